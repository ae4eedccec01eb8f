//! The last step for the bits of floats: a stream for each byte of the values.
//!
//! ```text
//! width - 1 (3)   a stream for each byte, from the least significant; the last one has the sign
//! ```

use super::sample::{MIN_FLOAT_BITS, bits_as_planes, plane_count};
use super::step::{Inner, Outcome, Step, Task};
use crate::Fault;
use crate::block::engine::{Reader, Scope, Writer, stream};
use crate::block::support::cost::sample_positions;
use crate::scratch::Scratch;

pub(super) const STEP: Step = Step::plain(2, write, read);

/// The number of values that are sampled for the estimate.
const SAMPLE_LEN: usize = 1024;

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let (kernel, len) = (out.env.kernel, values.len());
    let sample = || Vec::from_iter(sample_positions(len, SAMPLE_LEN).map(|at| values[at]));
    let bits = task.sample.bits();
    if len < SAMPLE_LEN / 8
        || bits < MIN_FLOAT_BITS * len
        || bits_as_planes(kernel, &sample(), len) >= bits
    {
        return Outcome::Declined;
    }
    let width = plane_count(values);
    out.bits.write_bits(u64::from(width) - 1, 3);
    let mut memory = out.env.pool.take::<Scratch>();
    let plane = memory.get(len);
    for byte in 0..width {
        kernel.run(
            #[inline(always)]
            || {
                for (position, value) in plane.iter_mut().zip(values.iter()) {
                    *position = (value >> (8 * byte)) as u8;
                }
            },
        );
        stream::write(out, plane, Scope::Symbols);
    }
    Outcome::Written
}

fn read(input: &mut Reader, out: &mut [u64], _: Inner) -> Result<(), Fault> {
    let width = input.bits.read_bits(3)? as u32 + 1;
    let mut memory = input.pool.take::<Scratch>();
    let plane = memory.get(out.len());
    out.fill(0);
    for byte in 0..width {
        stream::read(input, plane, Scope::Symbols)?;
        let kept = if byte + 1 == width { u64::MAX } else { 0xFF };
        input.kernel.run(
            #[inline(always)]
            || {
                for (value, &part) in out.iter_mut().zip(plane.iter()) {
                    *value |= (part as i8 as u64 & kept) << (8 * byte);
                }
            },
        );
    }
    Ok(())
}
