//! Finding records in data that says nothing about itself.
//!
//! | Step | Finds |
//! |---|---|
//! | [`periods`] | Which parts of a chunk are worth a search, and the likely sizes of their records |
//! | [`rows`] | The length of a row, if they lie in rows |
//! | [`fields`] | Where in a record its numbers begin and end, and which are [`decimals`] |
//! | [`predictors`] | How best to predict each, by its cost in a [`sample`] |

mod decimals;
mod fields;
mod periods;
mod predictors;
mod rows;
mod sample;

use std::ops::Range;

use periods::{Lags, SHORTEST};
use sample::{Effort, Sample};

use super::Terms;
use crate::block::coding::records::{Layout, MAX_ROW};

/// A block has about this many bytes, or this many records if they take more. Planes must be long
/// for their trees and coded rows to pay, and blocks short to stay in the cache.
const BLOCK_BYTES: usize = 256 << 10;
const BLOCK_RECORDS: usize = 32 << 10;

/// Fewer records in a row are better seen as one longer record.
const SHORTEST_ROW: usize = 6;

/// The parts of `chunk` that are better coded as records, in order, each a block long.
pub(super) fn find(terms: Terms, chunk: &[u8]) -> Vec<(Range<usize>, Layout)> {
    let mut blocks = Vec::new();
    for suspect in periods::suspects(terms, chunk) {
        let mut search = Search::new(terms, &chunk[suspect.clone()]);
        let (mut start, mut latest) = (suspect.start, None::<Found>);
        while suspect.end - start >= SHORTEST {
            let block = |start: usize, len: usize| start..block_end(start..suspect.end, len);
            let still_fits =
                |found: &Found| found.fits(terms, &chunk[block(start, found.block_len())]);
            if !latest.as_ref().is_some_and(still_fits) {
                let view = block(start, search.view_len());
                latest = search.best(&chunk[view.clone()]);
                start = latest
                    .as_ref()
                    .map_or(view.end, |found| start + found.offset);
            }
            if let Some(found) = &latest {
                let len = block(start, found.block_len()).len();
                let end = start + len - len % found.layout.size();
                blocks.push((start..end, found.layout.clone()));
                start = end;
            }
        }
    }
    blocks
}

/// The end of the first of some equal blocks, each of about `len` bytes, that fill `range`.
fn block_end(range: Range<usize>, len: usize) -> usize {
    range.start + range.len() / ((range.len() + len / 2) / len).max(1)
}

/// A layout for records that start `offset` bytes into what was searched.
struct Found {
    offset: usize,
    layout: Layout,
    /// The estimated bits for each KiB.
    rate: usize,
}

impl Found {
    fn row(&self) -> Option<usize> {
        self.layout
            .fields
            .iter()
            .any(|field| field.predictor.above)
            .then_some(self.layout.row)
    }

    /// The first row of a block has none above it, so it should be a small part.
    fn block_len(&self) -> usize {
        BLOCK_BYTES.max(self.layout.size() * BLOCK_RECORDS.max(64 * self.row().unwrap_or(0)))
    }

    /// Whether it does about as well on these records as on those that it was found for.
    fn fits(&self, terms: Terms, bytes: &[u8]) -> bool {
        let drift = terms.tuning.records.drift.of(self.rate);
        self.rate_for(terms, bytes, Effort::Usual)
            .is_some_and(|rate| rate.abs_diff(self.rate) <= drift)
    }

    /// The estimated bits for each KiB of these records, if there are enough for a sample.
    fn rate_for(&self, terms: Terms, bytes: &[u8], effort: Effort) -> Option<usize> {
        let (size, skipped) = (self.layout.size(), self.row().unwrap_or(0));
        let mut sample = Sample::new(terms.kernel, bytes, size, skipped, effort)?;
        sample.set_row(self.row());
        let (mut bits, mut offset, mut previous) = (0, 0, None);
        for field in &self.layout.fields {
            let column = sample.column(offset, field.number);
            bits += sample.cost(&column, previous.as_ref(), field.predictor);
            offset += field.number.width;
            previous = Some(column);
        }
        Some(rate(bits, bytes))
    }

    /// Whether it beats `shorter` records, whose estimate for the `view` was higher. Small samples
    /// see different parts of it, and flatter long records, so a close call takes larger ones.
    fn holds_up_against(&self, shorter: &Self, terms: Terms, view: &[u8]) -> bool {
        let rate = |it: &Self| it.rate_for(terms, &view[it.offset..], Effort::CloseCall);
        self.rate < terms.tuning.records.close_call.less_than(shorter.rate)
            || rate(self).zip(rate(shorter)).is_some_and(|(own, other)| {
                own < terms.tuning.records.saving_per_doubt.less_than(other)
            })
    }
}

fn rate(bits: usize, bytes: &[u8]) -> usize {
    (1024 * bits as u64 / bytes.len() as u64) as usize
}

/// What is known of a suspect as a whole.
struct Search {
    terms: Terms,
    /// The bytes that a record may have, ascending, and those that a row may have.
    sizes: Vec<usize>,
    rows: Vec<usize>,
    /// Whether those come from a layout that was found.
    is_settled: bool,
    /// Whether the latest search found nothing.
    has_failed: bool,
}

impl Search {
    fn new(terms: Terms, bytes: &[u8]) -> Self {
        let lags = Lags::of(terms.kernel, bytes);
        let mut sizes = lags.sizes();
        // The low bytes of decimals repeat at odd lags, which can hide their size.
        let widths = Vec::from_iter(decimals::widths_at(&bytes[bytes.len() / 2..]));
        sizes.retain(|size| widths.first().is_none_or(|width| size % width == 0));
        sizes.extend(widths);
        sizes.sort_unstable();
        sizes.dedup();
        let rows_of = |&size: &usize| {
            [
                rows::find(terms.kernel, bytes, size),
                lags.rows(size, SHORTEST_ROW),
            ]
            .concat()
        };
        let rows = sizes.first().map(rows_of).unwrap_or_default();
        Self {
            terms,
            sizes,
            rows,
            is_settled: false,
            has_failed: false,
        }
    }

    /// How much to search next. After a failure that is more, since another is likely.
    fn view_len(&self) -> usize {
        let least = if self.has_failed {
            4 * BLOCK_BYTES
        } else {
            BLOCK_BYTES
        };
        least.max(self.sizes.last().map_or(0, |size| size * BLOCK_RECORDS))
    }

    /// How many records of `size` bytes a row of `view` may have. The record above and those beside
    /// it are hard to tell apart, so the first guess brings its neighbours.
    fn rows_of(&self, size: usize, view: &[u8]) -> Vec<usize> {
        let rows = self.rows.iter().filter(|&bytes| bytes % size == 0);
        let mut rows = Vec::from_iter(rows.map(|bytes| bytes / size));
        if let Some(&first) = rows
            .first()
            .filter(|_| !self.is_settled && view.len() >= BLOCK_BYTES / 2)
        {
            rows.extend([first - 1, first + 1]);
        }
        rows.retain(|row| (SHORTEST_ROW..=MAX_ROW.min(view.len() / size / 2)).contains(row));
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// The best layout for a part of the suspect, if it clearly beats the other codings.
    fn best(&mut self, view: &[u8]) -> Option<Found> {
        let Terms { kernel, tuning, .. } = self.terms;
        let (mut best, mut to_beat) = (None::<Found>, None);
        for &size in &self.sizes {
            let rows = self.rows_of(size, view);
            let Some(mut sample) = Sample::new(
                kernel,
                view,
                size,
                rows.iter().copied().max().unwrap_or(0),
                Effort::Usual,
            ) else {
                break;
            };
            let (raw_bits, unpredicted) = sample.unpredicted();
            let cuts = fields::cut(kernel, &sample);
            predictors::choose_row(&mut sample, &cuts, &rows);
            let chosen = predictors::choose(&tuning.records, &sample, &cuts, &raw_bits);

            // Longer records have shorter planes, and their smaller samples flatter them more. And
            // a row, which takes time, may only be standing in for a longer record.
            let doublings = (size / self.sizes[0]).ilog2() as usize;
            let has_row = chosen.fields.iter().any(|field| field.predictor.above);
            let doubts = doublings * doublings + 2 * usize::from(has_row);
            let bits = chosen.bits + doubts * tuning.records.saving_per_doubt.of(chosen.bits);
            let other_codings = || {
                let for_runs = tuning.records.saving_among_runs.of(unpredicted) / 256
                    * sample.repeats().pow(2)
                    / 256;
                tuning.records.saving.less_than(unpredicted) - for_runs
            };
            if bits < *to_beat.get_or_insert_with(other_codings) {
                let layout = Layout {
                    fields: chosen.fields,
                    row: sample.row().unwrap_or(1),
                };
                let found = Found {
                    offset: chosen.offset,
                    layout,
                    rate: rate(chosen.bits, view),
                };
                if best
                    .as_ref()
                    .is_none_or(|shorter| found.holds_up_against(shorter, self.terms, view))
                {
                    (best, to_beat) = (Some(found), Some(bits));
                }
            }
        }
        self.has_failed = best.is_none();
        // The next block's records and rows are going to be the same.
        if let Some(found) = &best {
            self.sizes = vec![found.layout.size()];
            match found.row() {
                Some(row) => self.rows = vec![row * found.layout.size()],
                None => self.rows.truncate(1),
            }
            self.is_settled = true;
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kernel;
    use crate::block::plan::tuning::DEFAULT;

    /// Bytes that each stray a little from the one so many places before.
    fn drifting(lag: usize) -> Vec<u8> {
        let (mut bytes, mut state) = (
            Vec::from_iter((0..lag).map(|at| (at * at * 37) as u8)),
            1u32,
        );
        for at in 0..200_000 {
            state = state.wrapping_mul(747_796_405).wrapping_add(1);
            bytes.push(bytes[at].wrapping_add((state >> 30) as u8));
        }
        bytes
    }

    #[test]
    fn the_best_lags_are_offered_as_rows() {
        assert_eq!(
            Lags::of(Kernel::fastest(), &drifting(84)).rows(4, SHORTEST_ROW),
            [84, 168]
        );
    }

    #[test]
    fn longer_records_that_win_by_the_luck_of_a_sample_do_not_hold_up() {
        let (bytes, twice_as_long) = (drifting(3), drifting(6));
        let terms = Terms::new(Kernel::fastest(), &DEFAULT, &bytes);
        let [shorter, mut longer] =
            [&bytes, &twice_as_long].map(|it| Search::new(terms, it).best(it).unwrap());
        assert_eq!([shorter.layout.size(), longer.layout.size()], [3, 6]);
        longer.rate = shorter.rate * 9 / 10;
        assert!(!longer.holds_up_against(&shorter, terms, &bytes));
        assert!(longer.holds_up_against(&shorter, terms, &twice_as_long));
    }
}
