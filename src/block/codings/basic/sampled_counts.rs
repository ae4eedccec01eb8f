//! Counting bytes in a sample.
//!
//! Counting every byte takes a third of the time. For a long block, a sample gives good enough
//! counts of the common bytes. Bytes that the sample misses need codes too, and a much quicker
//! pass, [`Kernel::count_missed`], finds those.

use crate::kernel::{Counts, Kernel, STEP};

/// The number of sampled groups of 64 bytes that are counted in one call.
const BATCH: usize = 64;

/// Estimates the count of each byte value from one byte in `N`. The counts add up to the length.
pub(super) fn counts<const N: usize>(kernel: Kernel, bytes: &[u8]) -> Counts {
    let (mut counts, mut sample, mut index) = ([0; 256], [[0; STEP]; BATCH], 0u16);
    let (strides, rest) = bytes.split_at(bytes.len() - bytes.len() % (N * STEP));
    kernel.run(
        #[inline(always)]
        || {
            for batch in strides.chunks(BATCH * N * STEP) {
                for (step, stride) in sample.iter_mut().zip(batch.chunks_exact(N * STEP)) {
                    // Evenly spaced samples would see only one part of each record or page.
                    let start = usize::from(index.wrapping_pow(2).wrapping_mul(157));
                    step.copy_from_slice(&stride[start % ((N - 1) * STEP + 1)..][..STEP]);
                    index = index.wrapping_add(1);
                }
                let more = kernel.count(&sample.as_flattened()[..batch.len() / N]);
                for (count, more) in counts.iter_mut().zip(&more) {
                    *count += more * N as u32;
                }
            }
        },
    );
    rest.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::codings::basic::MIN_SAMPLED_BYTES;
    use crate::block::levels::FAST;
    use crate::block::tree::CodeLengths;
    use crate::testing::{seeded, skewed_bytes};

    /// The size of `bytes` under a code built from their sample, over their size under the optimal
    /// code.
    fn loss(bytes: &[u8]) -> f64 {
        let kernel = Kernel::fastest();
        let (mut sampled, counts) = (counts::<8>(kernel, bytes), kernel.count(bytes));
        assert_eq!(sampled.iter().sum::<u32>() as usize, bytes.len());
        kernel.count_missed(bytes, &mut sampled);
        assert_eq!(sampled.map(|it| it > 0), counts.map(|it| it > 0));
        let bits = |basis| CodeLengths::shortest(basis).code_bits(&counts).max(1) as f64;
        bits(&sampled) / bits(&counts)
    }

    #[test]
    fn records_of_any_size_are_seen_all_over() {
        for size in [448, 449, 511, 512, 513, 1024, 4096] {
            let byte = |position: usize| (position % size * 8 / size * 8 + position % 7) as u8;
            let loss = loss(&Vec::from_iter((0..FAST.part_len).map(byte)));
            assert!(loss < 1.03, "records of {size}: {loss}");
        }
    }

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn a_sample_misses_no_byte_and_costs_little(data in skewed_bytes(MIN_SAMPLED_BYTES..FAST.part_len)) {
            prop_assert!(loss(&data) < 1.01);
        }
    }
}
