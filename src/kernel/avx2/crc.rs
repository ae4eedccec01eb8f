//! A CRC by XORs alone, for CPUs that are slow at the multiplications that `crc32fast` uses.
//! The idea and the polynomial are from Chorba (arXiv 2412.16398).
//!
//! A CRC is the remainder of the data after division by a fixed polynomial, so adding a multiple of
//! that polynomial does not change it. One multiple has only five terms: x^300 + x^155 + x^117 +
//! x^89 + 1. Squaring it doubles each power, so the powers can count words instead of bits. So a
//! word can be dropped if it is added to four later words.
//!
//! ```text
//! words   0 ... 145 ... 183 ... 211 ... 300
//!         `------+-------+-------+-------'
//! ```

use std::ops::Range;

use crc32fast::Hasher;

use super::Avx2;
use crate::kernel::lanes::Lanes;

type Word = [u8; 32];

/// The degree of the five-term polynomial. `POWERS` has its three middle powers.
const DEGREE: usize = 300;
const POWERS: [usize; 3] = [155, 117, 89];

type Round = [Word; DEGREE];

/// The fewest rounds for which this method is faster, since the last round is summed twice.
const LEAST_ROUNDS: usize = 3;

/// The latest words, including everything that was added to them. Each new word replaces the
/// oldest.
#[repr(align(64))]
struct Ring(Round);

/// Runs [`take_rounds`] on AMD's CPUs before Zen 3, where it is faster because they multiply only 4
/// bytes a cycle. On other CPUs, returns its arguments unchanged.
#[inline]
pub(in crate::kernel) fn take_if_quicker(before: u32, bytes: &[u8]) -> (u32, &[u8]) {
    if bytes.len() >= LEAST_ROUNDS * size_of::<Round>()
        && is_x86_feature_detected!("sse4a")
        && !is_x86_feature_detected!("vpclmulqdq")
        && let Some(lanes) = Avx2::detect()
    {
        return take_rounds(lanes, before, bytes);
    }
    (before, bytes)
}

/// Continues the CRC `before` over the whole rounds in `bytes`. Returns the new CRC and the
/// remaining bytes.
fn take_rounds(lanes: impl Lanes, before: u32, bytes: &[u8]) -> (u32, &[u8]) {
    let rounds: &[Round] = bytes.as_chunks().0.as_chunks().0;
    let Some((last, earlier)) = rounds.split_last() else {
        return (before, bytes);
    };
    let Ring(ring) = &mut Ring([[0; _]; _]);
    ring[0][..4].copy_from_slice(&(!before).to_le_bytes());
    lanes.enable(
        #[inline(always)]
        || {
            for round in earlier {
                add_round::<true>(ring, round);
            }
            add_round::<false>(ring, last);
        },
    );
    let mut from_zeros = Hasher::new_with_initial(!0);
    from_zeros.update(ring.as_flattened());
    (from_zeros.finalize(), &bytes[size_of_val(rounds)..])
}

/// Adds the words of the `ring` to those of the `round`, and stores the sums in the ring. If the
/// round `IS_DROPPED` too, its words are also added to its own later words.
#[inline(always)]
fn add_round<const IS_DROPPED: bool>(ring: &mut Round, round: &Round) {
    // Split the round where a distance wraps around the ring, so that each loop has constant
    // distances.
    let [first, second, third] = POWERS.map(|power| DEGREE - power);
    add_words::<IS_DROPPED>(ring, round, 0..first);
    add_words::<IS_DROPPED>(ring, round, first..second);
    add_words::<IS_DROPPED>(ring, round, second..third);
    add_words::<IS_DROPPED>(ring, round, third..DEGREE);
}

#[inline(always)]
fn add_words<const IS_DROPPED: bool>(ring: &mut Round, round: &Round, positions: Range<usize>) {
    let start = positions.start;
    for position in positions {
        let mut word = round[position];
        add(&mut word, &ring[position]);
        for power in POWERS {
            if start + power < DEGREE {
                add(&mut word, &ring[position + power]);
            } else if IS_DROPPED {
                add(&mut word, &ring[position + power - DEGREE]);
            }
        }
        ring[position] = word;
    }
}

#[inline(always)]
fn add(sum: &mut Word, word: &Word) {
    for (sum, byte) in sum.iter_mut().zip(word) {
        *sum ^= byte;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::kernel::crc_after;
    use crate::kernel::portable::Portable;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn sums_any_number_of_rounds(data in vec(any::<u8>(), 0..5 * size_of::<Round>()), before: u32) {
            let (taken, left) = data.split_at(data.len() - data.len() % size_of::<Round>());
            let mut expected = Hasher::new_with_initial(before);
            expected.update(taken);
            prop_assert_eq!(take_rounds(Portable, before, &data), (expected.clone().finalize(), left));
            expected.update(left);
            prop_assert_eq!(crc_after(before, &data), expected.finalize());
        }
    }
}
