//! Byte planes: a tree for each byte position of an array's numbers.
//!
//! The high bytes of measurements or weights hardly vary, while the low ones are noise. Under one
//! tree they blur together. Apart, the first shrink and the others are stored as they are.
//!
//! ```text
//! header   log2 of the width (2)   rotated (1)   for each plane, a sequence of basic blocks
//! ```

use super::{Block, Coder, Input, Output};
use crate::Fault;
use crate::kernel::Rotation;
use crate::scratch::Scratch;

/// The numbers of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::block) struct Numbers {
    /// The bytes of one number: 2, 4 or 8.
    pub(in crate::block) width: usize,
    /// A rotation moves a float's sign out of the way, and all of its exponent into one byte.
    pub(in crate::block) rotation: Rotation,
}

pub(in crate::block) struct Plan<'a> {
    pub(in crate::block) numbers: Numbers,
    /// The blocks of each plane.
    pub(in crate::block) planes: Vec<Vec<Block<'a>>>,
}

pub(super) type Memory = Scratch;

pub(super) fn write(coder: &mut Coder, plan: &Plan, _: &[u8], out: &mut Output) {
    out.bits.write_bits(plan.numbers.width.ilog2().into(), 2);
    out.bits
        .write_bit(plan.numbers.rotation == Rotation::OneBit);
    for plane in &plan.planes {
        coder.write_inner(plane, out);
    }
}

pub(super) fn read(coder: &mut Coder, input: &mut Input, out: &mut [u8]) -> Result<(), Fault> {
    let width = 1 << input.bits.read_bits(2)?;
    let rotation = if input.bits.read_bit()? {
        Rotation::OneBit
    } else {
        Rotation::None
    };
    if width == 1 || !out.len().is_multiple_of(width) {
        return Err(Fault::BlockLength);
    }
    // The coder is needed for the inner blocks, so this memory leaves it meanwhile.
    let mut memory = std::mem::take(&mut coder.memory.planes);
    let planes = memory.get(out.len());
    for plane in planes.chunks_mut(out.len() / width) {
        coder.read_inner(input, plane)?;
    }
    coder
        .kernel
        .join_planes(planes, width, rotation, out, input.checksum.as_deref_mut());
    coder.memory.planes = memory;
    Ok(())
}
