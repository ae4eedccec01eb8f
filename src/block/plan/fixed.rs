//! Planning for `--fast`: blocks of one length, whose bytes are counted in a sample.
//!
//! Counting every byte would take a third of the time. A sample tells the common bytes well enough,
//! and a much quicker pass finds those that it missed, since each of them needs a code too.

use super::basic;
use super::tuning::{FAST, Fixed};
use crate::block::coding::Block;
use crate::kernel::{Counts, Kernel, STEP};

/// A sample takes pieces of this many bytes, one from each so many.
const PIECE: usize = STEP;
const STRIDE: usize = 8 * PIECE;

/// The longest block has a sample of this length.
const LONGEST_SAMPLE: usize = FAST.block_bytes / STRIDE * PIECE;

/// A shorter block is counted in full: its sample would say too little.
const SHORTEST_SAMPLED: usize = 64 << 10;

/// Plans `chunk`, one block at a time.
pub(in crate::block) fn blocks<'a>(
    kernel: Kernel,
    tuning: &Fixed,
    chunk: &'a [u8],
) -> impl Iterator<Item = Block<'a>> {
    chunk.chunks(tuning.block_bytes).map(move |bytes| {
        let counts = match bytes.len() {
            ..SHORTEST_SAMPLED => kernel.count(bytes),
            _ => likely_counts(kernel, bytes),
        };
        basic::block(kernel, tuning.trees, bytes, &counts)
    })
}

/// About how often each byte occurs. Only those that do not occur at all get 0.
fn likely_counts(kernel: Kernel, bytes: &[u8]) -> Counts {
    let (mut sample, mut len) = ([[0; PIECE]; LONGEST_SAMPLE / PIECE], 0);
    let (strides, rest) = bytes.as_chunks::<STRIDE>();
    for (piece, stride) in sample.iter_mut().zip(strides) {
        // Pieces at even distances would see only one part of each record or page.
        let start =
            usize::from((len as u16).wrapping_pow(2).wrapping_mul(157)) % (STRIDE - PIECE + 1);
        piece.copy_from_slice(&stride[start..][..PIECE]);
        len += 1;
    }
    let mut counts = kernel.count(sample[..len].as_flattened());
    counts
        .iter_mut()
        .for_each(|count| *count *= (STRIDE / PIECE) as u32);
    rest.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    kernel.count_missed(bytes, &mut counts);
    counts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::tree::CodeLengths;
    use crate::testing::{seeded, skewed_bytes};

    /// How many times as long `bytes` get with a code from their sample as with the shortest.
    fn loss(bytes: &[u8]) -> f64 {
        let kernel = Kernel::fastest();
        let (likely, counts) = (likely_counts(kernel, bytes), kernel.count(bytes));
        assert_eq!(likely.map(|it| it > 0), counts.map(|it| it > 0));
        let bits = |basis| CodeLengths::shortest(basis).code_bits(&counts).max(1) as f64;
        bits(&likely) / bits(&counts)
    }

    #[test]
    fn records_of_any_size_are_seen_all_over() {
        for size in [448, 449, 511, 512, 513, 1024, 4096] {
            let byte = |place: usize| (place % size * 8 / size * 8 + place % 7) as u8;
            let loss = loss(&Vec::from_iter((0..FAST.block_bytes).map(byte)));
            assert!(loss < 1.03, "records of {size}: {loss}");
        }
    }

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn a_sample_misses_no_byte_and_costs_little(data in skewed_bytes(SHORTEST_SAMPLED..FAST.block_bytes)) {
            prop_assert!(loss(&data) < 1.01);
        }
    }
}
