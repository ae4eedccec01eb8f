//! Finding the length of a *scanline*: the distance to the record above, in an image or another
//! grid.
//!
//! There are up to 65,536 distances to try. So a few dozen distinctive bytes are compared at all of
//! them, and only the most promising distances are then weighed in full.

use super::probes::{MAX_SHORT_LAG, PROBE_BYTES, part_for_each_probe, probe};
use crate::block::support::scan::count_while;
use crate::block::support::sort::sort_by;
use crate::kernel::{Kernel, STEP};

/// The most bytes in a scanline.
const MAX_SCANLINE_BYTES: usize = 64 << 10;

/// The number of bytes that are compared at every distance. They are chosen from `CANDIDATES`
/// bytes.
const PROBE_POSITIONS: usize = 32;
const CANDIDATES: usize = 4 * PROBE_POSITIONS;

/// The number of distances that are weighed in full. Up to `WINNERS` of them get an estimate.
const FINALISTS: usize = 4;
const WINNERS: usize = 3;

/// The likeliest lengths of a scanline in bytes, best first. They are whole records of `size`
/// bytes.
pub(super) fn find(kernel: Kernel, bytes: &[u8], size: usize) -> Vec<usize> {
    let longest = MAX_SCANLINE_BYTES.min(bytes.len() / 4) / size;
    if longest < 4 || bytes.len() < PROBE_BYTES {
        return Vec::new();
    }
    let reach = (longest * size + 1).next_multiple_of(4 * STEP);
    let misses = misses(kernel, bytes, &probe_positions(bytes, size, reach), reach);

    // Short distances do well in any smooth data, but a scanline does far better than half of one.
    let (mut finalists, mut last, root) = (Vec::new(), 1, longest.isqrt());
    while last < longest {
        let first = last + 1;
        last = longest.min(last + last.clamp(root, 4 * root));
        let (least, scanline) = match size {
            // Looking at every distance is quicker than picking out those of whole records.
            ..8 => {
                let (least, at) = least_of(kernel, &misses[first * size..=last * size]);
                (least, first + (at + size / 2) / size)
            }
            _ => (first..=last)
                .map(|scanline| (misses[scanline * size], scanline))
                .min()
                .unwrap_or_default(),
        };
        let least = u32::from(least);
        if 5 * least < 4 * u32::from(misses[scanline / 2 * size]) {
            // Among many long distances, some do well by chance.
            finalists.push((least * (8 + scanline.ilog2()), scanline));
        }
    }
    sort_by(&mut finalists, by_score);
    finalists.truncate(FINALISTS);

    // A finalist may be a little to the side of the record above, or a few scanlines up.
    let mut scanlines = Vec::new();
    for (position, (_, scanline)) in finalists.into_iter().enumerate() {
        for scanline in (1..=if position < 2 { 5 } else { 1 }).map(|up| (scanline + up / 2) / up) {
            scanlines.extend(
                (scanline.saturating_sub(2)..=scanline + 2)
                    .filter(|scanline| (4..=longest).contains(scanline)),
            );
        }
    }
    scanlines.sort_unstable();
    scanlines.dedup();
    let lags = Vec::from_iter(scanlines.iter().map(|scanline| scanline * size));
    let (mut weights, part) = (vec![0; lags.len()], part_for_each_probe(bytes, 8));
    for start in (0..bytes.len()).step_by(part) {
        kernel.weigh_lags(
            bytes,
            &probe(bytes, start..start + part, longest * size),
            &lags,
            &mut weights,
        );
    }
    let mut ranked = Vec::from_iter(
        lags.into_iter()
            .zip(weights)
            .map(|(lag, weight)| (weight * (64 + lag.ilog2()), lag)),
    );
    sort_by(&mut ranked, by_score);
    // A distance that scores far worse than the best is not worth an estimate.
    let close = ranked
        .iter()
        .take(WINNERS)
        .filter(|(weight, _)| *weight <= ranked[0].0 + ranked[0].0 / 8);
    close.map(|&(_, lag)| lag).collect()
}

/// A quick guess at the length of a scanline in bytes, for 8 KiB or more whose record size is
/// unknown.
pub(super) fn guess_scanline_bytes(kernel: Kernel, bytes: &[u8]) -> usize {
    let reach = (MAX_SCANLINE_BYTES.min(bytes.len() / 4) + 1).next_multiple_of(4 * STEP);
    // The probes lie close together, so that all of them read the same memory.
    let middle = (bytes.len() - reach) / 2;
    let probe_positions: [usize; 16] = std::array::from_fn(|index| middle + 129 * index);
    MAX_SHORT_LAG
        + least_of(
            kernel,
            &misses(kernel, bytes, &probe_positions, reach)[MAX_SHORT_LAG..],
        )
        .1
}

/// The least of some `misses`, and where it first occurs.
fn least_of(kernel: Kernel, misses: &[u16]) -> (u16, usize) {
    kernel.run(
        #[inline(always)]
        || {
            let least = misses.iter().fold(u16::MAX, |least, &miss| least.min(miss));
            (least, count_while::<_, 32>(misses, |miss| miss != least))
        },
    )
}

/// The most that the difference between two bytes counts.
const MAX_MISS: u8 = 15;

#[inline(always)]
fn miss(a: u8, b: u8) -> u8 {
    (a.wrapping_sub(b) as i8).unsigned_abs().min(MAX_MISS)
}

/// The positions of some distinctive bytes, each with `reach` bytes from it on.
fn probe_positions(bytes: &[u8], size: usize, reach: usize) -> Vec<usize> {
    // A distinctive byte is close to the same byte of the next record, and differs from those of
    // far records.
    let (room, records) = (bytes.len() - reach, (reach - 1) / size);
    let mut candidates: [u64; CANDIDATES] = std::array::from_fn(|index| {
        let position = (room / CANDIDATES * index + index * index % 61).min(room - 1);
        let miss_at =
            |record: usize| u64::from(miss(bytes[position], bytes[position + record * size]));
        let score =
            miss_at(records) + miss_at(records * 3 / 7) + 2 * (u64::from(MAX_MISS) - miss_at(1));
        !score << 40 | (index as u64 * 77 % 256) << 32 | position as u64
    });
    let (probe_positions, ..) = candidates.select_nth_unstable(PROBE_POSITIONS);
    probe_positions
        .iter()
        .map(|&key| key as u32 as usize)
        .collect()
}

/// For each distance below `reach`, the total difference between the bytes at `probe_positions` and
/// the bytes that far after them.
fn misses(kernel: Kernel, bytes: &[u8], probe_positions: &[usize], reach: usize) -> Vec<u16> {
    let mut misses = vec![0u16; reach];
    kernel.run(
        #[inline(always)]
        || {
            // The sum of sixteen differences fits in a byte.
            for group in probe_positions.as_chunks::<16>().0 {
                let onward = group.map(|position| &bytes[position..][..reach]);
                for (index, misses) in misses
                    .as_chunks_mut::<{ 4 * STEP }>()
                    .0
                    .iter_mut()
                    .enumerate()
                {
                    let mut sums = [0u8; 4 * STEP];
                    for onward in onward {
                        let (probed, others) =
                            (onward[0], &onward.as_chunks::<{ 4 * STEP }>().0[index]);
                        for (sum, &other) in sums.iter_mut().zip(others) {
                            *sum += miss(probed, other);
                        }
                    }
                    for (total, sum) in misses.iter_mut().zip(sums) {
                        *total += u16::from(sum);
                    }
                }
            }
        },
    );
    misses
}

/// The key that sorts distances by their scores, and those of one score from the shortest up.
fn by_score(&(score, distance): &(u32, usize)) -> u64 {
    u64::from(score) << 32 | distance as u64
}
