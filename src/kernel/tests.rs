//! Tests that compare every kernel that the CPU has with plain reference loops.

use proptest::collection::vec;
use proptest::prelude::*;

use super::bytewise::WEIGHTS;
use super::{Alphabet, Checksum, Grid, Kernel, Left, Prefetcher, Rotation, STEP};
use crate::testing::{seeded, skewed_bytes};

const DIRT: u8 = 0xA5;

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[DIRT; STEP]].concat()
}

fn whole_steps(bytes: &[u8]) -> Vec<u8> {
    padded(bytes)[..bytes.len().next_multiple_of(STEP)].to_vec()
}

fn bit(bytes: &[u8], index: usize) -> u8 {
    bytes[index / 8] >> (index % 8) & 1
}

/// The planes of the low `width` bytes of some numbers, padded with junk.
fn planes_of(numbers: &[u64], width: usize) -> Vec<u8> {
    let grid = Grid::new(numbers.len());
    let mut planes = vec![DIRT; width * grid.stride];
    for (position, plane) in grid.planes_mut(&mut planes).enumerate() {
        for (byte, number) in plane.iter_mut().zip(numbers) {
            *byte = number.to_le_bytes()[position];
        }
    }
    planes
}

/// Numbers whose bytes are often 0 or 255, where carries go furthest.
fn numbers() -> impl Strategy<Value = Vec<u64>> {
    let byte = prop_oneof![Just(0), Just(255), any::<u8>()];
    vec(
        prop::array::uniform8(byte).prop_map(u64::from_le_bytes),
        1..400,
    )
}

#[test]
fn splits_and_joins_records_of_every_size() {
    for (size, records) in (1..=66)
        .chain([127, 255, 256])
        .flat_map(|size| [1, 63, 64, 65, 200].map(|it| (size, it)))
    {
        let data = Vec::from_iter((0..size * records).map(|at| (at * 167 + at / 251) as u8));
        let grid = Grid::new(records);
        let starts = Vec::from_iter((0..size).rev().map(|plane| plane * grid.stride));
        for kernel in Kernel::available() {
            let (mut planes, mut back) = (vec![DIRT; size * grid.stride], vec![DIRT; data.len()]);
            kernel.split_records(&data, &starts, &mut planes);
            let sorted = |at: usize| planes[starts[at % size] + at / size] == data[at];
            assert!(
                (0..data.len()).all(sorted),
                "{kernel:?}, {records} of {size}"
            );
            kernel.join_records(&planes, &starts, &mut back);
            assert!(back == data, "{kernel:?}, {records} of {size}");
        }
    }
}

#[test]
fn counts_long_runs_of_each_quarter_of_the_alphabet() {
    for kernel in Kernel::available() {
        for byte in [0, 1, 64, 127, 128, 255] {
            for len in [3967, 3968, 3969, 4095, 4096, 4097, 70_000] {
                let mut expected = [0; 256];
                expected[usize::from(byte)] = len;
                assert_eq!(
                    kernel.count(&vec![byte; len as usize]),
                    expected,
                    "{kernel:?}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn counts(text in vec(0..128u8, 0..5000), binary in skewed_bytes(0..9000)) {
        let data = [text, binary].concat();
        let mut expected = [0; 256];
        data.iter().for_each(|&byte| expected[usize::from(byte)] += 1);
        for kernel in Kernel::available() {
            prop_assert_eq!(kernel.count(&data), expected, "{:?}", kernel);
        }
    }

    #[test]
    fn finds_the_bytes_that_a_sample_missed(data in skewed_bytes(0..3000), sampled in 0..3000usize) {
        let sample = Kernel::fastest().count(&data[..sampled.min(data.len())]);
        let mut expected = sample;
        data.iter().for_each(|&byte| expected[usize::from(byte)] = sample[usize::from(byte)].max(1));
        for kernel in Kernel::available() {
            let mut counts = sample;
            kernel.count_missed(&data, &mut counts);
            prop_assert_eq!(counts, expected, "{:?}", kernel);
        }
    }

    #[test]
    fn predicts_and_restores(
        numbers in numbers(), width in prop::sample::select(vec![1, 2, 3, 4, 8]), lag in 1..200usize, differences in 0..4u8,
    ) {
        let (grid, unused) = (Grid::new(numbers.len()), 64 - 8 * width);
        let others: Vec<u64> = numbers.iter().rev().copied().collect();
        let mut residuals: Vec<u64> = numbers.iter().zip(&others).map(|(a, &b)| a.wrapping_sub(b)).collect();
        for lag in std::iter::repeat_n(1, differences.into()).chain([lag]) {
            for at in (lag..residuals.len()).rev() {
                residuals[at] = residuals[at].wrapping_sub(residuals[at - lag]);
            }
        }
        for residual in &mut residuals {
            *residual = *residual << 1 ^ ((*residual << unused) as i64 >> 63) as u64;
        }
        let holds = |planes: &[u8], numbers: &[u64]| grid.planes(planes).eq(grid.planes(&planes_of(numbers, width)));
        for kernel in Kernel::available() {
            let (planes, others) = (&mut planes_of(&numbers, width), planes_of(&others, width));
            kernel.subtract(planes, &others, grid);
            kernel.subtract_earlier(planes, grid, lag);
            (0..differences).for_each(|_| kernel.subtract_earlier(planes, grid, 1));
            kernel.zigzag(planes, grid);
            prop_assert!(holds(planes, &residuals), "{:?}", kernel);
            kernel.unzigzag_and_sum(planes, grid, differences);
            kernel.add_earlier(planes, grid, lag);
            kernel.add(planes, &others, grid);
            prop_assert!(holds(planes, &numbers), "{:?}", kernel);
        }
    }

    #[test]
    fn weighs_lags(data in skewed_bytes(500..600), positions in prop::array::uniform8(0..300usize), lag in 0..130usize) {
        let weight = |at: usize| WEIGHTS[usize::from((data[at + lag].wrapping_sub(data[at]) as i8).unsigned_abs().min(63))];
        let expected: u32 = positions.iter().flat_map(|&position| position..position + STEP).map(|at| u32::from(weight(at))).sum();
        for kernel in Kernel::available() {
            let mut sums = [7, 7];
            kernel.weigh_lags(&data, &positions, &[0, lag], &mut sums);
            prop_assert_eq!(sums, [7, 7 + expected], "{:?}", kernel);
        }
    }

    #[test]
    fn copies_bits(from in vec(any::<u8>(), 3..400), start in 0..12usize, spare in 0..12usize) {
        let count = 8 * from.len() - start - spare;
        for kernel in Kernel::available() {
            let mut to = vec![DIRT; count / 8 + STEP];
            kernel.copy_bits(&from, start, count, &mut to);
            prop_assert!((0..count).all(|at| bit(&to, at) == bit(&from, start + at)), "{:?}", kernel);
            let ones = (0..count).filter(|&index| bit(&from, index) == 1).count();
            prop_assert_eq!(kernel.count_ones(&padded(&from), count), ones, "{:?}", kernel);
        }
    }

    #[test]
    fn translates(mut data in vec(any::<u8>(), 0..400), table: [u8; 256], ascii: bool) {
        data.iter_mut().for_each(|byte| *byte >>= u8::from(ascii));
        let expected: Vec<u8> = data.iter().map(|&byte| table[usize::from(byte)]).collect();
        for kernel in Kernel::available() {
            let mut out = padded(&data);
            kernel.translate(&data, &table, if ascii { Alphabet::Ascii } else { Alphabet::Any }, &mut out);
            prop_assert_eq!(&out[..data.len()], &expected, "{:?}", kernel);
        }
    }

    #[test]
    fn partitions_and_merges(ranks in prop_oneof![vec(any::<u8>(), 0..400), vec(any::<u8>(), 2000..2200)], split: u8) {
        let (lefts, rights): (Vec<u8>, Vec<u8>) = ranks.iter().partition(|&&rank| rank < split);
        let with_leaf: Vec<u8> = ranks.iter().map(|&rank| if rank < split { 7 } else { rank }).collect();
        for kernel in Kernel::available() {
            for keep_left in [false, true] {
                let mut row = vec![DIRT; 8 * ranks.len().div_ceil(STEP)];
                let mut left = [&ranks[..], &[DIRT; STEP]].concat();
                let mut right = vec![DIRT; ranks.len() + STEP];
                let (apart, prefetcher) = (keep_left.then_some(&mut right[..]), &mut Prefetcher::default());
                let count = kernel.partition(&mut left, ranks.len(), split, &mut row, apart, prefetcher);
                if !keep_left {
                    right.clone_from(&left);
                }
                prop_assert_eq!(count, rights.len(), "{:?}", kernel);
                prop_assert!(!keep_left || left.starts_with(&lefts), "{:?}", kernel);
                prop_assert_eq!(&right[..rights.len()], &rights, "{:?}", kernel);
                for (index, &rank) in ranks.iter().enumerate() {
                    prop_assert_eq!(bit(&row, index), u8::from(rank >= split), "{:?}", kernel);
                }

                let (side, expected) =
                    if keep_left { (Left::Bytes(&left), &ranks) } else { (Left::Leaf(7), &with_leaf) };
                let mut out = vec![DIRT; ranks.len()];
                kernel.merge(&row, side, &right, &mut out, &mut Prefetcher::after(&row, &right), None);
                prop_assert_eq!(&out, expected, "{:?}", kernel);
            }
        }
    }

    #[test]
    fn sums_what_it_merges_and_joins(data in skewed_bytes(8000..10_000), before: u32, log in 1..4u32) {
        let (data, row) = (&data[..data.len() / 8 * 8], padded(&data));
        for kernel in Kernel::available() {
            let (mut checksum, mut expected) = (Checksum::after(before), crc32fast::Hasher::new_with_initial(before));
            let (mut out, prefetcher) = (vec![DIRT; data.len()], &mut Prefetcher::default());
            kernel.merge(&row, Left::Leaf(7), &row, &mut out, prefetcher, Some(&mut checksum));
            checksum.complete(&out);
            expected.update(&out);
            kernel.join_planes(data, 1 << log, Rotation::OneBit, &mut out, Some(&mut checksum));
            checksum.complete(&out);
            expected.update(&out);
            prop_assert_eq!(checksum.value(), expected.finalize(), "{:?}", kernel);
        }
    }

    #[test]
    fn packs_and_unpacks(
        data in vec(any::<u8>(), 0..400), bits in 1..8u8, first in 0..128u8, table: [u8; 256],
    ) {
        let width = usize::from(bits);
        let indexes: Vec<u8> = data.iter().map(|byte| byte >> (8 - bits)).collect();
        let ranks: Vec<u8> = indexes.iter().map(|index| first + index).collect();
        let expected: Vec<u8> = indexes.iter().map(|&index| table[usize::from(index)]).collect();
        for kernel in Kernel::available() {
            let mut row = vec![DIRT; (ranks.len() * width).div_ceil(8) + STEP];
            kernel.pack(&whole_steps(&ranks), first, bits, &mut row);
            for at in 0..ranks.len() * width {
                prop_assert_eq!(bit(&row, at), indexes[at / width] >> (at % width) & 1, "{:?}", kernel);
            }
            let mut out = vec![DIRT; ranks.len()];
            kernel.unpack(&row, bits, &table, &mut out, &mut Prefetcher::default());
            prop_assert_eq!(&out, &expected, "{:?}", kernel);
        }
    }

    #[test]
    fn splits_and_joins_planes(mut data in vec(any::<u8>(), 0..2000), log in 1..4u32, rotate: bool) {
        let width: usize = 1 << log;
        let rotation = if rotate { Rotation::OneBit } else { Rotation::None };
        data.truncate(data.len() / width * width);
        let rotated: Vec<u8> = (0..data.len())
            .map(|at| if rotate { data[at] << 1 | data[at ^ 1] >> 7 } else { data[at] })
            .collect();
        let expected: Vec<u8> =
            (0..width).flat_map(|plane| rotated.iter().skip(plane).step_by(width).copied()).collect();
        for kernel in Kernel::available() {
            let mut out = vec![DIRT; data.len()];
            kernel.split_planes(&data, width, rotation, &mut out);
            prop_assert_eq!(&out, &expected, "{:?}", kernel);
            kernel.join_planes(&expected, width, rotation, &mut out, None);
            prop_assert_eq!(&out, &data, "{:?}", kernel);
        }
    }

    #[test]
    fn marks_windows_and_lists_their_positions(data in vec(0..4u8, 0..700)) {
        let is_marked = |&[a, b, c]: &[u8; 3]| a + b == c;
        let expected = Vec::from_iter((0..).zip(data.array_windows()).filter(|it| is_marked(it.1)).map(|it| it.0));
        for kernel in Kernel::available() {
            let (mut marks, mut positions) = (vec![u64::MAX; 5], Vec::new());
            kernel.mark_windows(&data, is_marked, &mut marks);
            prop_assert_eq!(kernel.marked_positions(&marks, data.len(), &mut positions), &expected[..], "{:?}", kernel);
        }
    }

    #[test]
    fn finds_the_common_prefix(bytes: [u8; 32], len in 0..=32usize, bit in 0..8u8) {
        let mut other = bytes;
        other[len..].iter_mut().step_by(5).for_each(|byte| *byte ^= 1u8 << bit);
        prop_assert_eq!(super::common_prefix(&bytes, &other), len);
    }
}
