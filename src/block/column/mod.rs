//! Columns: integers of 64 bits, which know nothing of where they came from.
//!
//! A column goes through *steps*. Each takes something out of the integers and hands on the rest as
//! a column, until a last step puts them in streams and bits. All arithmetic wraps.
//!
//! ```text
//! column   tag (4)   what that step needs, which may hold further columns
//! ```
//!
//! A new step is one file, with a place in [`STEPS`] and in [`ORDER`].

mod buckets;
mod dictionary;
mod differences;
mod factor;
mod mask;
mod neighbour;
mod packed;
mod planes;
mod sample;
mod step;
#[cfg(test)]
mod tests;

pub(super) use sample::{Census, Sample, choice_bits};
pub(super) use step::Hints;
use step::{Inner, Outcome, Step, Task};

use super::codec::{Reader, Writer};
use crate::Fault;

/// The most integers in a column.
pub(super) const MAX_LEN: usize = 1 << 18;

/// The most columns that may lie one within another.
const MAX_DEPTH: usize = 16;

// The writer's deepest column has gone through each order once, and only one last step ends each.
const _: () = assert!(SIDE_ORDERS[1] + (SIDE_ORDERS[1] - SIDE_ORDERS[0]) < MAX_DEPTH);

/// No step pays for fewer integers.
const SHORTEST: usize = 5;

const TAG_BITS: u32 = 4;

/// By tag.
const STEPS: [&Step; 8] = [
    &packed::STEP,
    &buckets::STEP,
    &planes::STEP,
    &differences::STEP,
    &neighbour::STEP,
    &factor::STEP,
    &dictionary::STEP,
    &mask::STEP,
];

/// The order in which steps are offered a column. Each is taken if it pays.
const ORDER: [&Step; 10] = [
    &neighbour::STEP,
    &mask::STEP,
    &factor::STEP,
    &dictionary::STEP,
    &differences::STEP,
    &differences::STEP,
    &mask::STEP,
    &planes::STEP,
    &packed::STEP,
    &buckets::STEP,
];

/// Where in that order the columns begin that a step writes beside its main one, and those beside
/// them in turn. The last have no such steps, which bounds the depth.
const SIDE_ORDERS: [usize; 2] = [4, 7];

/// Writes `values`, and leaves garbage in them. The reader must know how many there are.
pub(super) fn write(out: &mut Writer, values: &mut Vec<u64>, hints: Hints) {
    assert!(values.len() <= MAX_LEN, "a column is too long");
    write_through(&ORDER, out, values, hints);
}

fn write_through(order: &[&Step], out: &mut Writer, values: &mut Vec<u64>, hints: Hints) {
    let (kernel, mut sample, mut declined) = (out.context.kernel, None, None);
    for &step in order {
        if values.is_empty() {
            return;
        }
        // Constants and short columns are packed, and a step that has declined would do so again.
        if sample.is_none()
            && (values.len() < SHORTEST || values.iter().all(|&value| value == values[0]))
        {
            out.allowance.spend(values.len());
            out.bits.write_bits(packed::STEP.tag.into(), TAG_BITS);
            return packed::write_all(out, values);
        } else if declined == Some(step.tag) {
            continue;
        }
        let task = Task {
            sample: sample
                .get_or_insert_with(|| Sample::new(kernel, values.len(), |at| values[at])),
            hints,
            write_side: if order.len() == ORDER.len() {
                |out, values| write_through(&ORDER[SIDE_ORDERS[0]..], out, values, Hints::default())
            } else {
                |out, values| write_through(&ORDER[SIDE_ORDERS[1]..], out, values, Hints::default())
            },
        };
        let (start, len) = (out.bits.bit_len(), values.len());
        out.bits.write_bits(step.tag.into(), TAG_BITS);
        match (step.write)(out, values, &task) {
            Outcome::Declined => {
                out.bits.truncate(start);
                declined = Some(step.tag);
                continue;
            }
            Outcome::HandedOn => (sample, declined) = (None, None),
            Outcome::Written => values.clear(),
        }
        out.allowance.spend(len);
    }
}

/// The estimated bits of a column through the one step that does most for it, if any does more
/// than differences do.
pub(super) fn estimate_with_steps(sample: &Sample) -> Option<usize> {
    STEPS
        .iter()
        .filter_map(|step| (step.estimate)(sample))
        .min()
}

/// The steps that a column went through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Steps(u16);

impl Steps {
    /// What they tell about the data, in words.
    pub(super) fn findings(self) -> impl Iterator<Item = &'static str> {
        let taken = STEPS.iter().filter(move |step| self.0 >> step.tag & 1 == 1);
        taken.filter_map(|step| step.finding)
    }
}

/// Fills `out`. The `neighbour` is the one that the writer had.
pub(super) fn read(
    input: &mut Reader,
    out: &mut [u64],
    neighbour: Option<&[u64]>,
) -> Result<Steps, Fault> {
    let mut steps = Steps::default();
    read_within(MAX_DEPTH, input, out, neighbour, &mut steps)?;
    Ok(steps)
}

/// Reads a column of `len` integers into a buffer that may have had any length.
pub(super) fn read_into<'a>(
    input: &mut Reader,
    buffer: &'a mut Vec<u64>,
    len: usize,
    neighbour: Option<&[u64]>,
) -> Result<(&'a mut [u64], Steps), Fault> {
    if len > MAX_LEN {
        return Err(Fault::BlockLength);
    }
    let values = step::room(buffer, len);
    let steps = read(input, values, neighbour)?;
    Ok((values, steps))
}

fn read_within(
    depth: usize,
    input: &mut Reader,
    out: &mut [u64],
    neighbour: Option<&[u64]>,
    steps: &mut Steps,
) -> Result<(), Fault> {
    if out.is_empty() {
        return Ok(());
    }
    let depth = depth.checked_sub(1).ok_or(Fault::Nesting)?;
    input.allowance.spend(out.len());
    input.allowance.check()?;
    let tag = input.bits.read_bits(TAG_BITS)? as u8;
    let step = STEPS.get(usize::from(tag));
    let step = step.ok_or(Fault::UnknownStep(tag))?;
    steps.0 |= 1 << tag;
    let read =
        &mut |input: &mut Reader, out: &mut [u64]| read_within(depth, input, out, None, steps);
    (step.read)(input, out, Inner { read, neighbour })
}
