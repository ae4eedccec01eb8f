//! Byte planes: a tree for each byte position of an array's numbers.
//!
//! The high bytes of measurements or weights hardly vary, while the low bytes are noise. One tree
//! for all of them compresses neither well. With separate planes, the high bytes shrink and the low
//! bytes are stored unchanged.
//!
//! ```text
//! header   log2 of the width (2)   rotated (1)   for each plane, a stream
//! ```

mod search;

use search::Numbers;

use crate::Fault;
use crate::block::engine::{Bid, Codec, Env, GaveUp, Part, Reader, Scope, Size, Writer, stream};
use crate::kernel::Rotation;
use crate::scratch::Scratch;

pub(crate) const CODEC: Codec = Codec {
    kind: 3,
    scope: Scope::Segment,
    read: |input, out, start| read(input, &mut out[start..]),
};

pub(super) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let mut bids = Vec::new();
    for part in parts {
        for array in search::find(env.kernel, part.bytes()) {
            let part = part.slice(array.range);
            bids.push(Bid::new(part, Size::About(array.bits), move |out| {
                write(out, part, array.numbers)
            }));
        }
    }
    bids
}

fn write(out: &mut Writer, part: Part, Numbers { width, rotation }: Numbers) -> Result<(), GaveUp> {
    let (kernel, mut memory) = (out.env.kernel, out.env.pool.take::<Scratch>());
    let planes = memory.get(part.len());
    kernel.split_planes(part.bytes(), width, rotation, planes);
    out.block(CODEC.kind, part, |out| {
        out.bits.write_bits(width.ilog2().into(), 2);
        out.bits.write_bit(rotation == Rotation::OneBit);
        for plane in planes.chunks(part.len() / width) {
            stream::write(out, plane, Scope::Basic);
        }
    })
}

fn read(input: &mut Reader, out: &mut [u8]) -> Result<(), Fault> {
    let width = 1 << input.bits.read_bits(2)?;
    let rotation = if input.bits.read_bit()? {
        Rotation::OneBit
    } else {
        Rotation::None
    };
    if width == 1 || !out.len().is_multiple_of(width) {
        return Err(Fault::BlockLength);
    }
    let (kernel, mut memory) = (input.kernel, input.pool.take::<Scratch>());
    let planes = memory.get(out.len());
    for plane in planes.chunks_mut(out.len() / width) {
        stream::read(input, plane, Scope::Basic)?;
    }
    kernel.join_planes(planes, width, rotation, out, input.checksum.as_deref_mut());
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::tests::round_trip;
    use crate::testing::{seeded, skewed_bytes};

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn planes_of_any_width_come_back(mut data in skewed_bytes(8..2000), log in 1..4u32, rotate: bool) {
            let rotation = if rotate { Rotation::OneBit } else { Rotation::None };
            let numbers = Numbers { width: 1 << log, rotation };
            data.truncate(data.len() / numbers.width * numbers.width);
            round_trip(&data, |out, part| write(out, part, numbers));
        }
    }
}
