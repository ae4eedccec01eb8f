//! Dividing out a common factor of the values' differences, as with prices in millionths or seconds
//! stored as nanoseconds.
//!
//! Each value is a base plus the factor times a quotient, except for a few *exceptions*.
//!
//! ```text
//! base   factor   the number of exceptions   integers: their positions   one of their values
//! integers: the quotients
//! ```

use super::sample::Sample;
use super::step::{Inner, Outcome, Step, Task, read_signed, write_signed};
use crate::Fault;
use crate::block::engine::{Reader, Writer, header};
use crate::block::support::cost::common_factor;

pub(super) const STEP: Step = Step {
    tag: 5,
    finding: Some("a common factor"),
    estimate: |sample| find(sample).map(|it| it.1),
    write,
    read,
};

/// At most one value in this many is an exception.
const VALUES_PER_EXCEPTION: usize = 4;

/// Divides exactly, by multiplying with an inverse modulo 2^64.
#[derive(Clone, Copy)]
struct Divisor {
    base: u64,
    factor: u64,
    /// The inverse of the factor's odd part. `limit` is the largest magnitude of a quotient.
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

/// Finds a factor, and estimates the bits with it. The ends of the sample are left out, since they
/// are the likeliest to hold other data.
fn find(sample: &Sample) -> Option<(Divisor, usize)> {
    let len = sample.values.len();
    let middle = len / 4..len - len / 4;
    let base = sample.values[len / 2];
    let both = sample.values[middle.clone()]
        .iter()
        .chain(&sample.before[middle]);
    let divisor = Divisor::new(base, common_factor(base, both.copied())?);
    let pairs = sample.values.iter().zip(&sample.before);
    let (values, before): (Vec<_>, Vec<_>) = pairs
        .filter_map(|(&values, &before)| divisor.quotient(values).zip(divisor.quotient(before)))
        .unzip();
    let exception_bits = 80 * (len - values.len()) * sample.total / len;
    let bits =
        Sample::of_pairs(sample.kernel, sample.total, values, before).bits() + exception_bits;
    sample.is_beaten_by(bits).then_some((divisor, bits))
}

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let Some((divisor, bits)) = find(task.sample) else {
        return Outcome::Declined;
    };
    let (mut positions, mut exceptions, mut latest) = (Vec::new(), Vec::new(), 0);
    for (position, value) in (0..).zip(values.iter_mut()) {
        // An exception repeats the previous quotient, which keeps the differences small.
        latest = divisor.quotient(*value).unwrap_or_else(|| {
            positions.push(position);
            exceptions.push(*value);
            latest
        });
        *value = latest;
    }
    let (base, factor) = (divisor.base, divisor.factor);
    if positions.len() > values.len() / VALUES_PER_EXCEPTION
        || bits + 16 * positions.len() > task.sample.bits()
    {
        restore(values, base, factor, &positions, &exceptions);
        return Outcome::Declined;
    }
    write_signed(base, out);
    header::write_number(factor, out.bits);
    header::write_count(
        positions.len(),
        values.len() / VALUES_PER_EXCEPTION,
        out.bits,
    );
    (task.write_side)(out, &mut positions);
    (task.write_side)(out, &mut exceptions);
    Outcome::HandedOn
}

/// Turns quotients back into values, and puts in the exceptions. The `positions` must be valid
/// indexes.
fn restore(values: &mut [u64], base: u64, factor: u64, positions: &[u64], exceptions: &[u64]) {
    for value in values.iter_mut() {
        *value = value.wrapping_mul(factor).wrapping_add(base);
    }
    for (&position, &exception) in positions.iter().zip(exceptions) {
        values[position as usize] = exception;
    }
}

fn read(input: &mut Reader, out: &mut [u64], inner: Inner) -> Result<(), Fault> {
    let (base, factor) = (read_signed(input)?, header::read_number(&mut input.bits)?);
    let count = header::read_count(&mut input.bits, out.len() / VALUES_PER_EXCEPTION)?;
    let (mut positions, mut exceptions) = (vec![0; count], vec![0; count]);
    (inner.read)(input, &mut positions)?;
    (inner.read)(input, &mut exceptions)?;
    (inner.read)(input, out)?;
    if positions
        .iter()
        .any(|&position| position >= out.len() as u64)
    {
        return Err(Fault::MalformedColumn);
    }
    restore(out, base, factor, &positions, &exceptions);
    Ok(())
}
