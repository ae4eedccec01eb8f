//! Delta coding, for counters, times and samples. Each value is replaced by its difference from the
//! one a *lag* before it.
//!
//! ```text
//! lag - 1   start, which is taken from the values that have none so far before them   integers
//! ```

use super::arithmetic::{bit_len, zigzag};
use super::step::{Inner, Outcome, Step, Task, read_signed, write_signed};
use crate::Fault;
use crate::block::engine::{Reader, Writer, header};
use crate::block::support::cost::sample_positions;

pub(super) const STEP: Step = Step::plain(3, write, read);

/// The longest lag that is tried without a hint. Interleaved series have a lag above 1.
const MAX_LAG: usize = 64;

/// The number of values on which each lag is tried.
const PROBES: usize = 24;

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let (kernel, sample, len) = (out.env.kernel, task.sample, values.len());
    let mut best = (sample.difference_bits, 1);
    if sample.bits() > 2 * len {
        let likeliest = kernel.run(
            #[inline(always)]
            || likeliest_lag(values),
        );
        let lags = likeliest.into_iter().chain(task.hints.lag);
        for lag in lags.filter(|lag| (2..len / 2).contains(lag)) {
            let positions = sample_positions(len - lag, sample.values.len());
            let some =
                Vec::from_iter(positions.map(|at| values[at + lag].wrapping_sub(values[at])));
            let bits = sample.bits_of(&some);
            best = best.min((bits + bits / 16 + 16 * lag, lag));
        }
    }
    let (bits, lag) = best;
    if bits + bits / 64 + 32 >= sample.plain_bits {
        return Outcome::Declined;
    }
    let start = values[0];
    header::write_count(lag - 1, len - 1, out.bits);
    write_signed(start, out);
    kernel.run(
        #[inline(always)]
        || {
            if lag == 1 {
                let mut before = start;
                for value in values.iter_mut() {
                    *value = value.wrapping_sub(std::mem::replace(&mut before, *value));
                }
                return;
            }
            for at in (0..len).rev() {
                values[at] =
                    values[at].wrapping_sub(at.checked_sub(lag).map_or(start, |at| values[at]));
            }
        },
    );
    Outcome::HandedOn
}

/// The lag at which the differences are shortest, if they are clearly shorter than at 1.
#[inline(always)]
fn likeliest_lag(values: &[u64]) -> Option<usize> {
    let longest = MAX_LAG.min(values.len() / 16);
    let mut weights = [0; MAX_LAG];
    for at in sample_positions(values.len() - longest, PROBES) {
        for (weight, later) in weights.iter_mut().zip(&values[at + 1..][..longest]) {
            *weight += bit_len(zigzag(later.wrapping_sub(values[at])));
        }
    }
    // A multiple of a lag scores about as well as the lag, so shorter lags get a bonus.
    let weighed = (1..=longest).map(|lag| (weights[lag - 1] + 2 * lag.ilog2(), lag));
    let (least, lag) = weighed.min()?;
    (least + weights[0] / 8 + (PROBES as u32) / 2 < weights[0]).then_some(lag)
}

fn read(input: &mut Reader, out: &mut [u64], inner: Inner) -> Result<(), Fault> {
    let lag = header::read_count(&mut input.bits, out.len() - 1)? + 1;
    let mut sum = read_signed(input)?;
    (inner.read)(input, out)?;
    if lag == 1 {
        for value in out {
            sum = sum.wrapping_add(*value);
            *value = sum;
        }
        return Ok(());
    }
    for value in &mut out[..lag] {
        *value = value.wrapping_add(sum);
    }
    for at in lag..out.len() {
        out[at] = out[at].wrapping_add(out[at - lag]);
    }
    Ok(())
}
