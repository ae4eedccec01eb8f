//! Subtracting from each value its counterpart in a neighbouring stream, such as an opening price
//! from a closing one.
//!
//! ```text
//! integers
//! ```

use super::sample::Sample;
use super::step::{Inner, Outcome, Step, Task};
use crate::Fault;
use crate::block::engine::{Reader, Writer};

pub(super) const STEP: Step = Step::plain(4, write, read);

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let Some(others) = task.hints.neighbour.filter(|it| it.len() == values.len()) else {
        return Outcome::Declined;
    };
    let rest = Sample::new(out.env.kernel, values.len(), |at| {
        values[at].wrapping_sub(others[at])
    });
    if !task.sample.is_beaten_by(rest.bits()) {
        return Outcome::Declined;
    }
    for (value, other) in values.iter_mut().zip(others) {
        *value = value.wrapping_sub(*other);
    }
    Outcome::HandedOn
}

fn read(input: &mut Reader, out: &mut [u64], inner: Inner) -> Result<(), Fault> {
    let others = inner.neighbour.filter(|it| it.len() == out.len());
    let others = others.ok_or(Fault::MalformedColumn)?;
    (inner.read)(input, out)?;
    for (value, other) in out.iter_mut().zip(others) {
        *value = value.wrapping_add(*other);
    }
    Ok(())
}
