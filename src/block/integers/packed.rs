//! The last step for constant, short and evenly spread values: bit packing at a fixed width.
//!
//! ```text
//! base   width (7)   for each value, what it is above the base (width)
//! ```

use super::arithmetic::{bit_len, bounds};
use super::step::{Inner, Outcome, Step, Task, read_signed, write_signed};
use crate::Fault;
use crate::block::engine::{Reader, Writer};

pub(super) const STEP: Step = Step::plain(0, write, read);

/// Estimated bits that a byte stream and its tree take beyond the estimate from a sample.
const STREAM_BITS: usize = 24;

/// The most values that are packed without trying buckets, whose symbols may have matches.
const MAX_PACKED_LEN: usize = 256;

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let width = |(least, most): (i64, i64)| bit_len(most.abs_diff(least)) as usize;
    if values.len() > MAX_PACKED_LEN
        || width(bounds(values)) * values.len() > task.sample.plain_bits + STREAM_BITS
    {
        return Outcome::Declined;
    }
    write_all(out, values);
    Outcome::Written
}

/// Writes the packed `values`, after the step's tag.
pub(super) fn write_all(out: &mut Writer, values: &[u64]) {
    let (least, most) = out.env.kernel.run(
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
