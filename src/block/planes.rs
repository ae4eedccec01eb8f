//! Byte planes: a tree for each byte position of an array's numbers.
//!
//! The high bytes of measurements or weights hardly vary, while the low ones are noise. Under one
//! tree they blur together. Apart, the first shrink and the others are stored as they are.
//!
//! ```text
//! header   log2 of the width (2)   rotated (1)   for each plane, a sequence of plain blocks
//! ```

use super::header::{self, Kind};
use super::plain::Plain;
use crate::kernel::Kernel;
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// The bytes of one number: 2, 4 or 8.
    pub(super) width: usize,
    /// Whether each 16-bit word is first rotated left by one bit. That moves a float's sign out of
    /// the way, and all of its exponent into one byte.
    pub(super) rotate: bool,
}

pub(super) struct Planes {
    kernel: Kernel,
    planes: Scratch,
    /// The bits of the headers that were read inside planes.
    pub(super) header_bits: u64,
}

impl Planes {
    pub(super) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            planes: Scratch::default(),
            header_bits: 0,
        }
    }

    /// Writes one block for `data`, which is a whole number of numbers.
    pub(super) fn write(
        &mut self,
        plain: &mut Plain,
        data: &[u8],
        Layout { width, rotate }: Layout,
        last: bool,
        out: &mut BitWriter,
    ) {
        header::write(Kind::Planes, data.len(), last, out);
        out.write_bits(width.ilog2().into(), 2);
        out.write_bit(rotate);
        let planes = self.planes.get(data.len());
        self.kernel.split_planes(data, width, rotate, planes);
        for plane in planes.chunks(data.len() / width) {
            plain.write_plane(plane, out);
        }
    }

    /// Reads what follows the header.
    pub(super) fn read(
        &mut self,
        plain: &mut Plain,
        bits: &mut BitReader,
        out: &mut [u8],
    ) -> Result<(), Fault> {
        let (width, rotate) = (1 << bits.read_bits(2)?, bits.read_bit()?);
        if width == 1 || !out.len().is_multiple_of(width) {
            return Err(Fault::BlockLength);
        }
        let planes = self.planes.get(out.len());
        for mut rest in planes.chunks_mut(out.len() / width) {
            while !rest.is_empty() {
                let start = bits.bit_position();
                let (kind, block) = header::read(bits, &mut rest)?;
                self.header_bits += (bits.bit_position() - start) as u64;
                plain.read(kind, bits, block)?;
            }
        }
        self.kernel.join_planes(planes, width, rotate, out);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::Coder;
    use crate::testing::{seeded, skewed_bytes};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn reads_what_it_writes(mut data in skewed_bytes(8..20_000), log in 1..4u32, rotate: bool) {
            let (kernel, width) = (Kernel::fastest(), 1usize << log);
            data.truncate(data.len() / width * width);
            let mut out = BitWriter::new();
            let (mut plain, layout) = (Plain::new(kernel), Layout { width, rotate });
            Planes::new(kernel).write(&mut plain, &data, layout, true, &mut out);
            let mut back = vec![0xA5; data.len()];
            prop_assert_eq!(Coder::new(kernel).decode(out.as_bytes(), &mut back, |_| ()), Ok(()));
            prop_assert_eq!(back, data);
        }
    }
}
