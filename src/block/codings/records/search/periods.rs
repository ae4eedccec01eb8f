//! Detecting where bytes are similar to those a short distance before, and at what distance.
//!
//! That distance is a *lag*, and its *weight* estimates the bits that the differences at that lag
//! would take. A lag's *gain* is the amount by which it weighs less than far lags do. The far lags
//! are multiples of 8. So an array whose numbers are unrelated to their neighbours, such as a
//! model's weights, shows no gain.

use std::ops::Range;

use super::probes::{MAX_SHORT_LAG, MIN_BYTES, PROBE_BYTES, part_for_each_probe, probe};
use super::{decimals, scanlines, tuning};
use crate::block::codings::records::layout::MAX_SIZE;
use crate::block::support::cost::Estimate;
use crate::block::support::sort::sort_by;
use crate::block::support::text::is_text;
use crate::block::support::viterbi;
use crate::kernel::{Kernel, STEP, WEIGHT_OF_A_BIT};

/// A segment is scored in windows of about this length, and boundaries are then refined in steps of
/// `SLICE` bytes.
const WINDOW: usize = 32 << 10;
const SLICE: usize = 2 << 10;

/// Each window is tried at all lags up to this, and at the one longer lag that suits its segment
/// best.
const NEAR_LAGS: usize = 64;
const FAR_LAGS: [usize; 4] = [8 * 37, 8 * 53, 8 * 67, 8 * 83];

/// One bit for each byte of a probe, in the unit of scores.
const BIT: i32 = (8 * STEP) as i32 * WEIGHT_OF_A_BIT as i32;

/// The score that a change of period must gain, summed over the windows after it.
const CHANGE: i32 = BIT;

/// A score for each period, which says how well it suits some bytes. Period 0 means no records, and
/// the last period means the longer lag.
type Scores = [i32; NEAR_LAGS + 2];

/// The scores of text, which is not examined further.
const TEXT: Scores = {
    let mut scores = [0; _];
    scores[0] = BIT;
    scores
};

/// The parts of `segment` that may hold records, each of one period, and the long lag that suits it
/// best.
pub(super) fn candidate_ranges(kernel: Kernel, segment: &[u8]) -> (Vec<Range<usize>>, usize) {
    if segment.len() < MIN_BYTES {
        return (Vec::new(), 0);
    }
    let window = segment.len().div_ceil(segment.len().div_ceil(WINDOW));
    let scanner = PeriodScanner::new(kernel, segment);
    let boundary = |start: usize, next: usize, periods| {
        let around = start.max((next - 1) * window)..segment.len().min((next + 1) * window);
        scanner.boundary(around, periods)
    };
    let (scores, mut candidates) = (scanner.scores_of_windows(window), Vec::new());
    for (range, period) in viterbi::ranges(&scores, CHANGE, segment.len(), boundary) {
        let candidate = (period > 0).then(|| without_text(segment, range));
        candidates.extend(candidate.filter(|range| {
            range.len() >= MIN_BYTES
                && (period > 2 || differences_may_pay(kernel, &segment[range.clone()], period))
        }));
    }
    (candidates, scanner.lags[NEAR_LAGS])
}

/// Whether the differences at this `lag` take at most a few more bits than the bytes themselves.
/// Machine code and databases also gain at the shortest lags, but only because neighbouring bytes
/// are of one class, such as digits.
fn differences_may_pay(kernel: Kernel, bytes: &[u8], lag: usize) -> bool {
    const PIECES: usize = 16;
    let [mut plain, mut differences] = [[[0; STEP]; PIECES]; 2];
    for (index, (plain, differences)) in plain.iter_mut().zip(&mut differences).enumerate() {
        let piece = &bytes[(bytes.len() - STEP - lag) * index / (PIECES - 1)..][..STEP + lag];
        plain.copy_from_slice(&piece[lag..]);
        for ((difference, byte), earlier) in differences.iter_mut().zip(plain).zip(piece) {
            *difference = byte.wrapping_sub(*earlier);
        }
    }
    let bits = |sample: &[u8]| {
        Estimate::of(kernel, &kernel.count(sample), sample.len()).unbiased_code_bits()
    };
    bits(differences.as_flattened()) * 15 < bits(plain.as_flattened()) * 16
}

/// Trims any text, such as a header, from the ends of `range`, to within a few hundred bytes.
fn without_text(segment: &[u8], mut range: Range<usize>) -> Range<usize> {
    const PIECE: usize = 4 * STEP;
    let is_text_at = |start: usize| is_text(segment, &[0, 1, 2, 3].map(|step| start + step * STEP));
    while range.len() >= PIECE && is_text_at(range.start) {
        range.start += PIECE;
    }
    while range.len() >= PIECE && is_text_at(range.end - PIECE) {
        range.end -= PIECE;
    }
    range
}

/// The lag beyond the near ones that suits `segment` best. It is the size of a long record, or of a
/// scanline. Records whose fields are unrelated to each other can be found in no other way.
fn longer_lag(kernel: Kernel, segment: &[u8]) -> usize {
    let mut lags = Vec::from_iter(NEAR_LAGS + 1..=MAX_SHORT_LAG);
    let all_over = probe(segment, 0..segment.len(), 0);
    if segment.len() < 2 * WINDOW || is_text(segment, &all_over) {
        return lags[0];
    }
    lags.push(scanlines::guess_scanline_bytes(kernel, segment));
    let positions = probe(segment, 0..segment.len(), lags[lags.len() - 1]);
    let mut weights = vec![0; lags.len()];
    kernel.weigh_lags(segment, &positions, &lags, &mut weights);
    weights
        .into_iter()
        .zip(lags)
        .min()
        .map_or(MAX_SHORT_LAG, |(_, lag)| lag)
}

struct PeriodScanner<'a> {
    kernel: Kernel,
    segment: &'a [u8],
    /// Whether a sample has decimals. The test is slow, so it is made in every window only then.
    has_decimals: bool,
    /// The near lags, the longer one and the far ones.
    lags: [usize; NEAR_LAGS + 1 + FAR_LAGS.len()],
}

impl<'a> PeriodScanner<'a> {
    fn new(kernel: Kernel, segment: &'a [u8]) -> Self {
        let step = (segment.len() / 16).max(PROBE_BYTES).min(segment.len());
        let positions = (step / 2..segment.len() - STEP).step_by(step);
        let mut positions = positions.filter(|&position| !is_text(segment, &[position]));
        let has_decimals =
            positions.any(|position| decimals::widths_at(&segment[position..]).next().is_some());

        let mut lags = std::array::from_fn(|index| index + 1);
        lags[NEAR_LAGS] = longer_lag(kernel, segment);
        lags[NEAR_LAGS + 1..].copy_from_slice(&FAR_LAGS);
        Self {
            kernel,
            segment,
            has_decimals,
            lags,
        }
    }

    /// Scores every second window, and those between them unless both their neighbours are noise.
    fn scores_of_windows(&self, window: usize) -> Vec<Scores> {
        let look = |index: usize| self.scores(index * window..(index + 1) * window);
        let is_noise = |scores: &Scores| {
            *scores != TEXT && scores[1..].iter().all(|&score| score < scores[0] / 2)
        };
        let count = self.segment.len().div_ceil(window);
        let evens = Vec::from_iter((0..count).step_by(2).map(look));
        let of_window = |index: usize| match &evens[index / 2..] {
            [even, ..] if index.is_multiple_of(2) => *even,
            [before, after, ..] if is_noise(before) && is_noise(after) => *before,
            _ => look(index),
        };
        (0..count).map(of_window).collect()
    }

    fn scores(&self, range: Range<usize>) -> Scores {
        let (kernel, segment) = (self.kernel, self.segment);
        let (positions, mut scores) = (probe(segment, range.clone(), FAR_LAGS[3]), [0; _]);
        if kernel.run(
            #[inline(always)]
            || is_text(segment, &positions),
        ) {
            return TEXT;
        }
        let mut weights = [0; NEAR_LAGS + 1 + FAR_LAGS.len()];
        // The end of a segment has no scanline after it.
        let mut lags = self.lags;
        if positions[7] + lags[NEAR_LAGS] + STEP > segment.len() {
            let earlier = probe(segment, range, lags[NEAR_LAGS]);
            kernel.weigh_lags(
                segment,
                &earlier,
                &lags[NEAR_LAGS..][..1],
                &mut weights[NEAR_LAGS..],
            );
            lags[NEAR_LAGS] = 0;
        }
        kernel.weigh_lags(segment, &positions, &lags, &mut weights);
        let far = weights[NEAR_LAGS + 1..].iter().sum::<u32>() as i32 / FAR_LAGS.len() as i32;
        for (lag, (score, weight)) in (1u32..).zip(scores[1..].iter_mut().zip(weights)) {
            // A multiple of a period scores about as well as the period, so shorter lags get a
            // small bonus.
            *score = far - weight as i32 - far * lag.ilog2() as i32 / 128;
        }
        scores[0] = tuning::MIN_GAIN.of(far as usize) as i32;
        if segment.len() < 4 * WINDOW {
            scores[0] += tuning::FURTHER_GAIN_IF_SHORT.of(far as usize) as i32;
        }
        // Decimals are worth finding even if each is unlike the one before.
        if self.has_decimals
            && scores.iter().all(|&score| score <= scores[0] + CHANGE)
            && let Some(width) = decimals::widths_at(&segment[positions[0]..]).next()
        {
            scores[width] = scores[0] + 2 * CHANGE;
        }
        scores
    }

    /// The position in `range` that best separates the first period from the second.
    fn boundary(&self, range: Range<usize>, [before, after]: [usize; 2]) -> usize {
        let (mut lead, mut best) = (0, (0, range.start));
        for start in range.clone().step_by(SLICE) {
            let end = range.end.min(start + SLICE);
            let scores = self.scores(start..end);
            lead += scores[before] - scores[after];
            best = best.max((lead, end));
        }
        best.1
    }
}

/// The weight of each lag up to the longest record, sampled from all over some bytes.
pub(super) struct Lags {
    /// The weights, indexed by lag.
    weights: Vec<u32>,
    far: u32,
    is_long: bool,
}

impl Lags {
    pub(super) fn of(kernel: Kernel, bytes: &[u8]) -> Self {
        // A record must occur often enough for its trees to pay.
        let longest = MAX_SHORT_LAG.min(bytes.len() / 128);
        let lags = Vec::from_iter((0..=longest).chain(FAR_LAGS));
        let mut weights = vec![0; lags.len()];
        let part = part_for_each_probe(bytes, 4);
        for start in (0..bytes.len()).step_by(part) {
            let positions = probe(bytes, start..start + part, FAR_LAGS[3]);
            kernel.weigh_lags(bytes, &positions, &lags, &mut weights);
        }
        let far = weights.drain(longest + 1..).sum::<u32>() / FAR_LAGS.len() as u32;
        Self {
            weights,
            far,
            is_long: bytes.len() >= PROBE_BYTES,
        }
    }

    /// Finds short scanlines: the two best lags that are whole records of `size` bytes and beat a
    /// lag of one record.
    pub(super) fn scanlines(&self, size: usize, least_records: usize) -> Vec<usize> {
        let weight = |lag: usize| self.weights.get(lag).copied().unwrap_or(0);
        let lags = (least_records * size..self.weights.len()).step_by(size);
        let mut lags = Vec::from_iter(lags.filter(|&lag| weight(lag) < weight(size)));
        sort_by(&mut lags, |&lag| weight(lag).into());
        lags.truncate(2);
        lags
    }

    /// Finds the size of wide records. One of the `scanlines` must be a multiple of it, and bytes
    /// at that lag must be far more alike than at any short lag. In an image they are only about as
    /// alike as neighbours.
    pub(super) fn wide_size(
        &self,
        kernel: Kernel,
        bytes: &[u8],
        scanlines: &[usize],
    ) -> Option<usize> {
        let longest = MAX_SIZE.min(bytes.len() / 128);
        if longest <= MAX_SHORT_LAG {
            return None;
        }
        let divisors = |scanline: usize| {
            (scanline.div_ceil(longest).max(1)..=scanline / (MAX_SHORT_LAG + 1))
                .filter(move |&it| scanline.is_multiple_of(it))
                .map(move |it| scanline / it)
        };
        let shortest = (1..self.weights.len()).min_by_key(|&lag| self.weights[lag])?;
        let lags = Vec::from_iter(
            [shortest]
                .into_iter()
                .chain(scanlines.iter().copied().flat_map(divisors)),
        );
        let (mut weights, part) = (vec![0; lags.len()], part_for_each_probe(bytes, 8));
        for start in (0..bytes.len()).step_by(part) {
            kernel.weigh_lags(
                bytes,
                &probe(bytes, start..start + part, longest),
                &lags,
                &mut weights,
            );
        }
        let least = weights
            .iter()
            .copied()
            .min()
            .filter(|&least| 2 * least < weights[0])?;
        let close = lags
            .iter()
            .zip(&weights)
            .filter(|&(_, &weight)| weight <= least + least / 4);
        close.map(|(&lag, _)| lag).min()
    }

    /// The record sizes that are worth an estimate, in ascending order. They are the shortest
    /// divisors of the best lag that have a fair part of its gain, most of it, and all of it.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let gain = |lag: usize| i64::from(self.far) - i64::from(self.weights[lag]);
        let Some(best) = (1..self.weights.len()).min_by_key(|&lag| self.weights[lag]) else {
            return Vec::new();
        };
        let shortest_with = |percent: i64| {
            (1..best)
                .find(|&lag| best % lag == 0 && 100 * gain(lag) >= percent * gain(best))
                .unwrap_or(best)
        };
        let mut sizes = vec![shortest_with(25), shortest_with(70), shortest_with(93)];
        sizes.sort_unstable();
        sizes.dedup();
        // Channels that are nearly equal, as in much music and in pale photos, look like one
        // channel.
        if let [size @ 1..=4] = sizes[..]
            && self.is_long
        {
            sizes.push(if size == 1 { 3 } else { 2 * size });
        }
        sizes
    }
}
