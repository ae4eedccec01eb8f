//! Finding records in data whose layout is unknown.
//!
//! | Step | Finds |
//! |---|---|
//! | [`periods`] | Which parts of a segment are worth a search, and the likely sizes of their records |
//! | [`scanlines`] | The length of a scanline, if they lie in a grid |
//! | [`fields`] | Where in a record its numbers begin and end, and which are [`decimals`] |
//! | [`predictors`] | How best to predict each, by its cost in a [`sample`] |

mod decimals;
mod fields;
mod periods;
mod predictors;
mod probes;
mod sample;
mod scanlines;
mod tuning;

use std::ops::Range;

use periods::Lags;
use probes::MIN_BYTES;
use sample::{Effort, Sample};

use crate::Kernel;
use crate::block::codings::records::layout::{Layout, MAX_SCANLINE};

/// The target length of a block in bytes, unless `BLOCK_RECORDS` records take more. Planes must be
/// long enough to pay for their trees and coded rows, and blocks short enough to stay in the cache.
const BLOCK_BYTES: usize = 256 << 10;
const BLOCK_RECORDS: usize = 32 << 10;

/// A *rate* is the estimated bits for this many bytes, which makes ranges of different lengths
/// comparable.
const RATE_BYTES: usize = 1 << 16;

/// The fewest records in a scanline. Fewer are better treated as one longer record.
const MIN_SCANLINE: usize = 6;

/// A range that is better coded as one block of records.
pub(super) struct Block {
    pub(super) range: Range<usize>,
    pub(super) layout: Layout,
    /// The estimated bits of each field.
    pub(super) field_bits: Vec<usize>,
}

/// The blocks of records in `segment`, in order.
pub(super) fn find(kernel: Kernel, segment: &[u8]) -> Vec<Block> {
    let mut blocks = Vec::new();
    let (candidates, long_lag) = periods::candidate_ranges(kernel, segment);
    for candidate in candidates {
        let mut search = Search::new(kernel, &segment[candidate.clone()], long_lag);
        let (mut start, mut latest) = (candidate.start, None::<Found>);
        while candidate.end - start >= MIN_BYTES {
            let block = |start: usize, len: usize| start..block_end(start..candidate.end, len);
            let mut rates = latest.as_ref().and_then(|found| {
                found.rates_if_fitting(kernel, &segment[block(start, found.block_len())])
            });
            if rates.is_none() {
                let view = block(start, search.view_len());
                latest = search.best(&segment[view.clone()]);
                start = latest
                    .as_ref()
                    .map_or(view.end, |found| start + found.offset);
            }
            if let Some(found) = &latest {
                let len = block(start, found.block_len()).len();
                let end = start + len - len % found.layout.size();
                let rates = rates.take().unwrap_or_else(|| found.rates.clone());
                let field_bits = rates
                    .iter()
                    .map(|rate| rate * (end - start) / RATE_BYTES)
                    .collect();
                blocks.push(Block {
                    range: start..end,
                    layout: found.layout.clone(),
                    field_bits,
                });
                start = end;
            }
        }
    }
    blocks
}

/// Divides `range` into equal blocks of about `len` bytes, and returns the end of the first.
fn block_end(range: Range<usize>, len: usize) -> usize {
    range.start + range.len() / ((range.len() + len / 2) / len).max(1)
}

/// A layout for records that start `offset` bytes into the searched range.
struct Found {
    offset: usize,
    layout: Layout,
    /// The estimated bits of each field, for each [`RATE_BYTES`] of records.
    rates: Vec<usize>,
}

impl Found {
    fn scanline(&self) -> Option<usize> {
        self.layout
            .fields
            .iter()
            .any(|field| field.predictor.above)
            .then_some(self.layout.scanline)
    }

    /// The length of a block in bytes. Its first scanline has none above it, so that scanline
    /// should be a small share of the block.
    fn block_len(&self) -> usize {
        BLOCK_BYTES.max(self.layout.size() * BLOCK_RECORDS.max(64 * self.scanline().unwrap_or(0)))
    }

    fn rate(&self) -> usize {
        self.rates.iter().sum()
    }

    /// The layout's rates on the records in `bytes`, if they are about as good as on the records
    /// that it was found for.
    fn rates_if_fitting(&self, kernel: Kernel, bytes: &[u8]) -> Option<Vec<usize>> {
        let fits = |rates: &Vec<usize>| {
            rates.iter().sum::<usize>().abs_diff(self.rate()) <= tuning::DRIFT.of(self.rate())
        };
        self.rates_for(kernel, bytes, Effort::Usual).filter(fits)
    }

    /// The layout's rates on the records in `bytes`, if there are enough for a sample.
    fn rates_for(&self, kernel: Kernel, bytes: &[u8], effort: Effort) -> Option<Vec<usize>> {
        let (size, skipped) = (self.layout.size(), self.scanline().unwrap_or(0));
        let mut sample = Sample::new(kernel, bytes, size, skipped, effort)?;
        sample.set_scanline(self.scanline());
        let (mut rates, mut offset, mut previous) = (Vec::new(), 0, None);
        for field in &self.layout.fields {
            let numbers = sample.field(offset, field.number);
            rates.push(rate(
                sample.cost(&numbers, previous.as_ref(), field.predictor),
                bytes,
            ));
            offset += field.number.width;
            previous = Some(numbers);
        }
        Some(rates)
    }

    /// Whether this layout really beats one of `shorter` records, whose estimate for the `view` was
    /// higher. Small samples see different parts of the view and favour long records, so a close
    /// result is estimated again from larger samples.
    fn holds_up_against(&self, shorter: &Self, kernel: Kernel, view: &[u8]) -> bool {
        let rate = |it: &Self| {
            Some(
                it.rates_for(kernel, &view[it.offset..], Effort::CloseCall)?
                    .iter()
                    .sum::<usize>(),
            )
        };
        self.rate() < tuning::CLOSE_CALL.subtract_from(shorter.rate())
            || rate(self)
                .zip(rate(shorter))
                .is_some_and(|(own, other)| own < tuning::COMPLEXITY_PENALTY.subtract_from(other))
    }
}

fn rate(bits: usize, bytes: &[u8]) -> usize {
    (RATE_BYTES as u64 * bits as u64 / bytes.len() as u64) as usize
}

/// The search within one candidate range.
struct Search {
    kernel: Kernel,
    /// The possible sizes of a record in bytes, ascending. `scanlines` has the possible lengths of
    /// a scanline in bytes.
    sizes: Vec<usize>,
    scanlines: Vec<usize>,
    /// Whether the latest search found nothing.
    has_failed: bool,
}

impl Search {
    fn new(kernel: Kernel, bytes: &[u8], long_lag: usize) -> Self {
        let lags = Lags::of(kernel, bytes);
        let mut sizes = lags.sizes();
        // The low bytes of decimals repeat at odd lags, which can hide their size.
        sizes.extend(decimals::widths_at(&bytes[bytes.len() / 2..]));
        sizes.sort_unstable();
        sizes.dedup();
        let scanlines_of = |&size: &usize| {
            [
                scanlines::find(kernel, bytes, size),
                lags.scanlines(size, MIN_SCANLINE),
            ]
            .concat()
        };
        let scanlines = sizes.first().map(scanlines_of).unwrap_or_default();
        if let Some(wide) = lags.wide_size(kernel, bytes, &[&scanlines[..], &[long_lag]].concat()) {
            sizes.push(wide);
        }
        Self {
            kernel,
            sizes,
            scanlines,
            has_failed: false,
        }
    }

    /// The number of bytes to search next. It is larger after a failed search, since another
    /// failure is likely.
    fn view_len(&self) -> usize {
        let least = if self.has_failed {
            4 * BLOCK_BYTES
        } else {
            BLOCK_BYTES
        };
        least.max(self.sizes.last().map_or(0, |size| size * BLOCK_RECORDS))
    }

    /// The possible lengths of a scanline of `view`, in records of `size` bytes.
    fn scanlines_of(&self, size: usize, view: &[u8]) -> Vec<usize> {
        let scanlines = self.scanlines.iter().filter(|&bytes| bytes % size == 0);
        let mut scanlines = Vec::from_iter(scanlines.map(|bytes| bytes / size));
        scanlines.retain(|scanline| {
            (MIN_SCANLINE..=MAX_SCANLINE.min(view.len() / size / 2)).contains(scanline)
        });
        scanlines.sort_unstable();
        scanlines.dedup();
        scanlines
    }

    /// The best layout for a part of the candidate, if it clearly beats the other codings.
    fn best(&mut self, view: &[u8]) -> Option<Found> {
        let kernel = self.kernel;
        let (mut best, mut to_beat) = (None::<Found>, None);
        for &size in &self.sizes {
            let scanlines = self.scanlines_of(size, view);
            let Some(mut sample) = Sample::new(
                kernel,
                view,
                size,
                scanlines.iter().copied().max().unwrap_or(0),
                Effort::Usual,
            ) else {
                break;
            };
            let (raw_bits, unpredicted) = sample.unpredicted();
            let cuts = fields::cut(kernel, &sample);
            predictors::choose_scanline(&mut sample, &cuts, &scanlines);
            let chosen = predictors::choose(&sample, &cuts, &raw_bits);

            // Longer records have shorter planes, and their smaller samples underestimate more. A
            // scanline takes time, and may only be standing in for a longer record.
            let doublings = (size / self.sizes[0]).ilog2().min(5) as usize;
            let has_scanline = chosen.fields.iter().any(|field| field.predictor.above);
            let complexity = doublings * doublings + 2 * usize::from(has_scanline);
            let bits = chosen.field_bits.iter().sum();
            let bits = bits + complexity * tuning::COMPLEXITY_PENALTY.of(bits);
            if bits < *to_beat.get_or_insert(tuning::SAVING.subtract_from(unpredicted)) {
                let layout = Layout {
                    fields: chosen.fields,
                    scanline: sample.scanline().unwrap_or(1),
                };
                let rates = chosen
                    .field_bits
                    .iter()
                    .map(|&bits| rate(bits, view))
                    .collect();
                let found = Found {
                    offset: chosen.offset,
                    layout,
                    rates,
                };
                if best
                    .as_ref()
                    .is_none_or(|shorter| found.holds_up_against(shorter, kernel, view))
                {
                    (best, to_beat) = (Some(found), Some(bits));
                }
            }
        }
        self.has_failed = best.is_none();
        // The next block is likely to have the same record size and scanline.
        if let Some(found) = &best {
            self.sizes = vec![found.layout.size()];
            match found.scanline() {
                Some(scanline) => self.scanlines = vec![scanline * found.layout.size()],
                None => self.scanlines.truncate(1),
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Bytes that each differ a little from the one `lag` before.
    fn drifting(lag: usize) -> Vec<u8> {
        let mut bytes = Vec::from_iter((0..lag).map(|at| (at * at * 37) as u8));
        let mut state = 1u32;
        for at in 0..200_000 {
            state = state.wrapping_mul(747_796_405).wrapping_add(1);
            bytes.push(bytes[at].wrapping_add((state >> 30) as u8));
        }
        bytes
    }

    #[test]
    fn the_best_lags_are_offered_as_rows() {
        assert_eq!(
            Lags::of(Kernel::fastest(), &drifting(84)).scanlines(4, MIN_SCANLINE),
            [84, 168]
        );
    }
}
