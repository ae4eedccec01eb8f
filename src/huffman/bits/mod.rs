//! Step four of Huffman coding: pack bits into bytes, and take them out again.
//!
//! Each byte is filled from its least significant bit, and a number is written lowest bit first.
//!
//! ```text
//! write 1, then 0, then the 8-bit number hgfedcba:    byte 0: fedcba01    byte 1: 000000hg
//! ```

mod packed;
mod reader;
mod writer;

pub(crate) use packed::{CodePair, look_up};
pub use reader::BitReader;
pub use writer::BitWriter;

/// The most bits that fit in one 64-bit load or store, whichever bit of a byte they start at.
const WORD_BITS: u32 = 56;

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;
    use crate::{Fault, Kernel};

    fn one_by_one(fields: impl Iterator<Item = (u64, u32)>) -> Vec<u8> {
        let bits: Vec<u8> = fields
            .flat_map(|(value, count)| {
                (0..count).map(move |position| (value >> position & 1) as u8)
            })
            .collect();
        bits.chunks(8)
            .map(|byte| byte.iter().rev().fold(0, |sum, bit| 2 * sum + bit))
            .collect()
    }

    #[test]
    fn truncating_leaves_no_stale_bits() {
        let mut bits = BitWriter::new();
        bits.write_bits(u64::MAX, 64);
        bits.truncate(3);
        bits.write_bytes(&[7]);
        bits.write_bit(false);
        assert_eq!(bits.as_bytes(), [7, 7, 0]);
    }

    #[test]
    fn a_buffer_that_runs_out_loses_nothing() {
        for len in 0..60 {
            let mut buffer = vec![0xFF; len];
            let mut bits = BitWriter::with_buffer(&mut buffer);
            (0..40).for_each(|_| bits.write_bits(1, 7));
            assert_eq!(bits.into_bytes(), one_by_one([(1, 7); 40].into_iter()));
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn reads_what_it_writes(fields in vec((any::<u64>(), 0..=64u32), 0..50)) {
            let mut writer = BitWriter::new();
            fields.iter().for_each(|&(value, count)| writer.write_bits(value, count));
            prop_assert_eq!(writer.as_bytes(), one_by_one(fields.iter().copied()));
            let mut reader = BitReader::new(writer.as_bytes());
            for (value, count) in fields {
                let expected = (u128::from(value) % (1 << count)) as u64;
                prop_assert_eq!(reader.read_bits(count), Ok(expected));
            }
            prop_assert_eq!(reader.read_bits(8), Err(Fault::Truncated));
        }

        #[test]
        fn bulk_writes_equal_single_ones(data in vec(any::<u8>(), 0..1500), longest in 1..=56u32) {
            let code = |byte: u8| {
                let count = u32::from(byte) % (longest + 1);
                (0x9E37_79B9_7F4A_7C15 % (1 << count), count)
            };
            let (mut whole, mut piece) = (BitWriter::new(), BitWriter::new());
            for part in data.chunks(longest as usize * 23) {
                piece.truncate(0);
                piece.write_each(part, code);
                whole.append(Kernel::fastest(), piece.as_bytes(), piece.bit_len());
            }
            prop_assert_eq!(whole.into_bytes(), one_by_one(data.into_iter().map(code)));
        }
    }
}
