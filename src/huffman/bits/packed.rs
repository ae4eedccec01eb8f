//! Writing a long stream of codes quickly, by joining several codes for each store.
//!
//! The position of a store depends on the lengths of all earlier codes, so stores run one after
//! another. Joining neighbouring codes has no such dependency, and the compiler vectorizes it.
//!
//! ```text
//! codes   a  b  c  d  e  f  g  h   ->   ab  cd  ef  gh   ->   abcd  efgh   ->   abcdefgh
//! ```

use super::writer::Field;
use super::{BitWriter, WORD_BITS};

/// The joined codes of two bytes. The low byte is their length in bits, and their bits lie above
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct CodePair(u32);

impl CodePair {
    /// The number of pairs that are written at a time.
    pub(crate) const BATCH: usize = 256;

    /// Marks a pair whose codes together take more than [`Self::MOST_BITS`].
    pub(crate) const TOO_LONG: Self = Self(0x80);
    pub(crate) const MOST_BITS: u32 = 24;

    /// Joins two codes, which together must take at most [`Self::MOST_BITS`].
    #[inline(always)]
    pub(crate) fn new((first, first_len): (u32, u32), (second, second_len): (u32, u32)) -> Self {
        Self((first | second << first_len) << 8 | (first_len + second_len))
    }
}

/// Fills `entries` by looking up each pair of bytes in a table.
///
/// This is not inlined, because with a kernel's vector instructions it takes twice as long.
#[inline(never)]
pub(crate) fn look_up<T: Copy, const N: usize>(
    table: &[T; 1 << 16],
    pairs: &[[u8; 2]; N],
    entries: &mut [T; N],
) {
    for (entries, pairs) in entries
        .as_chunks_mut::<8>()
        .0
        .iter_mut()
        .zip(pairs.as_chunks::<8>().0)
    {
        for (entry, &pair) in entries.iter_mut().zip(pairs) {
            *entry = table[usize::from(u16::from_le_bytes(pair))];
        }
    }
}

/// Appends `second` to `first`. Both, and the result, are laid out as in a [`CodePair`]. The result
/// must fit in 64 bits.
#[inline(always)]
fn join(first: u64, second: u64) -> u64 {
    first.wrapping_add(second & 0xFF) | (second & !0xFF) << (first % 64)
}

#[inline(always)]
fn field(&joined: &u64) -> Field {
    (joined >> 8, (joined & 0xFF) as u32)
}

impl BitWriter<'_> {
    /// Appends the `pairs` and returns true. Returns false if one of them is [too
    /// long](CodePair::TOO_LONG).
    #[inline(always)]
    pub(crate) fn write_pairs(&mut self, pairs: &[CodePair; CodePair::BATCH]) -> bool {
        if pairs.iter().fold(0, |any, pair| any | pair.0) & CodePair::TOO_LONG.0 != 0 {
            return false;
        }
        let mut fours = [0; CodePair::BATCH / 2];
        for (four, [first, second]) in fours.iter_mut().zip(pairs.as_chunks().0) {
            *four = join(first.0.into(), second.0.into());
        }
        let (mut eights, mut longest) = ([0; CodePair::BATCH / 4], 0);
        for (eight, &[first, second]) in eights.iter_mut().zip(fours.as_chunks().0) {
            *eight = join(first, second);
            longest = longest.max((*eight & 0xFF) as u32);
        }
        if longest <= WORD_BITS {
            self.write_fields(eights.iter().map(field));
        } else {
            self.write_fields(fours.iter().map(field));
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn pairs_equal_single_codes(seeds: [[u32; 2]; CodePair::BATCH], shortest in 0..=12u32, spread in 0..4u32, head in 0..8u32) {
            let code = |seed: u32| {
                let len = (shortest + (seed >> 16) % (spread + 1)).min(CodePair::MOST_BITS / 2);
                (seed % (1 << len), len)
            };
            let [mut bulk, mut single] = [(); 2].map(|()| BitWriter::new());
            bulk.write_bits(0x55, head);
            single.write_bits(0x55, head);
            for (bits, len) in seeds.as_flattened().iter().map(|&seed| code(seed)) {
                single.write_bits(bits.into(), len);
            }
            let mut pairs = seeds.map(|[first, second]| CodePair::new(code(first), code(second)));
            prop_assert!(bulk.write_pairs(&pairs));
            pairs[seeds[0][0] as usize % CodePair::BATCH] = CodePair::TOO_LONG;
            prop_assert!(!bulk.write_pairs(&pairs));
            prop_assert_eq!((bulk.bit_len(), bulk.as_bytes()), (single.bit_len(), single.as_bytes()));
        }
    }
}
