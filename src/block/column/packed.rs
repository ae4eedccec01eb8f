//! The last step for constants, short columns and evenly spread values: as many bits for each.
//!
//! ```text
//! base   width (7)   for each value, what it is above the base (width)
//! ```

use super::step::{Inner, Outcome, Step, Task, bit_len, bounds, read_signed, write_signed};
use crate::Fault;
use crate::block::codec::{Reader, Writer};

pub(super) const STEP: Step = Step {
    tag: 0,
    finding: None,
    estimate: |_| None,
    write,
    read,
};

/// About what a stream and its tree take beyond the estimate of a sample.
const STREAM_BITS: usize = 24;

/// A longer column is left to buckets, whose stream may well have matches.
const LONGEST: usize = 256;

#[expect(clippy::ptr_arg, reason = "all steps have one signature")]
fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let width = |(least, most): (i64, i64)| bit_len(most.abs_diff(least)) as usize;
    if values.len() > LONGEST
        || width(bounds(values)) * values.len() > task.sample.plain_bits + STREAM_BITS
    {
        return Outcome::Declined;
    }
    write_all(out, values);
    Outcome::Written
}

/// Writes what follows the tag.
pub(super) fn write_all(out: &mut Writer, values: &[u64]) {
    let (least, most) = out.context.kernel.run(
        #[inline(always)]
        || bounds(values),
    );
    let width = bit_len(most.abs_diff(least));
    write_signed(least as u64, out);
    out.bits.write_bits(width.into(), 7);
    for value in values.iter().take_while(|_| width > 0) {
        out.bits.write_bits(value.wrapping_sub(least as u64), width);
    }
}

fn read(input: &mut Reader, out: &mut [u64], _: Inner) -> Result<(), Fault> {
    let base = read_signed(input)?;
    match input.bits.read_bits(7)? as u32 {
        0 => out.fill(base),
        width @ ..=64 => {
            for value in out {
                *value = base.wrapping_add(input.bits.read_bits(width)?);
            }
        }
        _ => return Err(Fault::MalformedColumn),
    }
    Ok(())
}
