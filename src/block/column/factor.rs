//! A common factor of the values' differences: prices in millionths, seconds as nanoseconds.
//!
//! A value is a base plus the factor times a quotient. A few *exceptions* need not be.
//!
//! ```text
//! base   factor   the number of exceptions   a column of their places   one of their values
//! a column of the quotients
//! ```

use super::sample::Sample;
use super::step::{Inner, Outcome, Step, Task, read_signed, write_signed};
use crate::Fault;
use crate::block::codec::{Reader, Writer};
use crate::block::cost::common_factor;
use crate::block::header;

pub(super) const STEP: Step = Step {
    tag: 5,
    finding: Some("a common factor"),
    estimate: |sample| find(sample).map(|it| it.1),
    write,
    read,
};

/// At most one value in so many is an exception.
const RAREST: usize = 4;

/// Divides exactly, by multiplying with an inverse modulo 2^64.
#[derive(Clone, Copy)]
struct Divisor {
    base: u64,
    factor: u64,
    /// The inverse of the factor's odd part, and the largest size of a quotient.
    inverse: u64,
    limit: u64,
}

impl Divisor {
    fn new(base: u64, factor: u64) -> Self {
        let odd = factor >> factor.trailing_zeros();
        // Each round of Newton's method doubles the three bits that are right at first.
        let refine = |it: u64, _| it.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(it)));
        Self {
            base,
            factor,
            inverse: (0..5).fold(odd, refine),
            limit: (u64::MAX >> 1) / factor,
        }
    }

    #[inline(always)]
    fn quotient(self, value: u64) -> Option<u64> {
        let offset = value.wrapping_sub(self.base);
        let quotient =
            ((offset as i64 >> self.factor.trailing_zeros()) as u64).wrapping_mul(self.inverse);
        let is_small = (quotient as i64).unsigned_abs() <= self.limit;
        (is_small && quotient.wrapping_mul(self.factor) == offset).then_some(quotient)
    }
}

/// The factor and the estimate. The ends of a column are the likeliest to hold something else.
fn find(sample: &Sample) -> Option<(Divisor, usize)> {
    let len = sample.here.len();
    let middle = len / 4..len - len / 4;
    let base = sample.here[len / 2];
    let both = sample.here[middle.clone()]
        .iter()
        .chain(&sample.before[middle]);
    let divisor = Divisor::new(base, common_factor(base, both.copied())?);
    let pairs = sample.here.iter().zip(&sample.before);
    let (here, before): (Vec<_>, Vec<_>) = pairs
        .filter_map(|(&here, &before)| divisor.quotient(here).zip(divisor.quotient(before)))
        .unzip();
    let exception_bits = 80 * (len - here.len()) * sample.total / len;
    let bits = Sample::of_pairs(sample.kernel, sample.total, here, before).bits() + exception_bits;
    sample.is_beaten_by(bits).then_some((divisor, bits))
}

#[expect(clippy::ptr_arg, reason = "all steps have one signature")]
fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let Some((divisor, bits)) = find(task.sample) else {
        return Outcome::Declined;
    };
    let (mut places, mut exceptions, mut latest) = (Vec::new(), Vec::new(), 0);
    for (place, value) in (0..).zip(values.iter_mut()) {
        // Repeating the quotient before keeps the differences small.
        latest = divisor.quotient(*value).unwrap_or_else(|| {
            places.push(place);
            exceptions.push(*value);
            latest
        });
        *value = latest;
    }
    if places.len() > values.len() / RAREST || bits + 16 * places.len() > task.sample.bits() {
        restore(values, (divisor.base, divisor.factor), &places, &exceptions);
        return Outcome::Declined;
    }
    write_signed(divisor.base, out);
    header::write_number(divisor.factor, out.bits);
    header::write_count(places.len(), values.len() / RAREST, out.bits);
    (task.write_side)(out, &mut places);
    (task.write_side)(out, &mut exceptions);
    Outcome::HandedOn
}

/// Turns quotients into values. The `places` lie among them.
fn restore(values: &mut [u64], (base, factor): (u64, u64), places: &[u64], exceptions: &[u64]) {
    for value in values.iter_mut() {
        *value = value.wrapping_mul(factor).wrapping_add(base);
    }
    for (&place, &exception) in places.iter().zip(exceptions) {
        values[place as usize] = exception;
    }
}

fn read(input: &mut Reader, out: &mut [u64], inner: Inner) -> Result<(), Fault> {
    let (base, factor) = (read_signed(input)?, header::read_number(&mut input.bits)?);
    let count = header::read_count(&mut input.bits, out.len() / RAREST)?;
    let (mut places, mut exceptions) = (vec![0; count], vec![0; count]);
    (inner.read)(input, &mut places)?;
    (inner.read)(input, &mut exceptions)?;
    (inner.read)(input, out)?;
    if places.iter().any(|&place| place >= out.len() as u64) {
        return Err(Fault::MalformedColumn);
    }
    restore(out, (base, factor), &places, &exceptions);
    Ok(())
}
