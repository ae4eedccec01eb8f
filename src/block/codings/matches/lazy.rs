//! The lazy parser: where a match is found, those that start a byte or two later compete with it.
//!
//! The parser has two hash tables. The table for short matches gives near candidates, and the table
//! for long matches gives candidates that are worth a far offset. All candidates are scored without
//! branches, so their cache misses overlap.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::parse::Parse;
use super::table::{TableView, Tables, extend_back, match_len, short_match_len};
use crate::block::settings::{HashTable, LazyEffort};
use crate::kernel::word_at;

/// Below this window size in bytes, offsets are short, so shorter matches are worth taking.
const SMALL_WINDOW: usize = 128 << 10;
const SMALL_HASH_LENS: [u32; 2] = [4, 7];

/// The stride grows by one for each this many bytes without a match.
const SKIP_BYTES: usize = 256;

/// Scores, in bits: the saving for each matched byte, normally and where literals are cheap; the
/// minimum saving for a match; and the cost of starting a byte later.
const BYTE_SCORE: u32 = 5;
const CHEAP_BYTE_SCORE: u32 = 2;
const MIN_SCORE: u32 = 8;
const DELAY_PRICE: u32 = 3;

pub(super) fn reset(tables: &mut Tables, mut shapes: [HashTable; 2], window: usize) {
    if window < SMALL_WINDOW {
        [shapes[0].hash_len, shapes[1].hash_len] = SMALL_HASH_LENS;
    }
    tables.reset(shapes, window);
}

pub(super) fn parse(
    [mut short, long]: [TableView; 2],
    effort: LazyEffort,
    parse: &mut Parse,
    positions: Range<usize>,
) {
    short.hash_len = parse.hash_len.unwrap_or(short.hash_len);
    parse.kernel.run_scalar(
        #[inline(always)]
        || run(short, long, effort, parse, positions),
    );
}

/// A match's score, length, delay and offset, from the top bits down. So the greater of two
/// candidates is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64);

/// Scores the matches that start at one position, or a `delay` of up to 2 bytes after it.
#[derive(Clone, Copy)]
struct Scorer<'a> {
    data: &'a [u8],
    at: usize,
    byte_score: u32,
}

impl Scorer<'_> {
    #[inline(always)]
    fn scored(self, delay: u32, offset: usize, offset_bits: u32) -> Candidate {
        let start = self.at + delay as usize;
        let len = short_match_len(self.data, start - offset, start) as u32;
        let score = (self.byte_score * len).saturating_sub(offset_bits + DELAY_PRICE * delay);
        let score = select((len >= 4) & (offset != 0), score, 0);
        Candidate(u64::from(score << 8 | len << 2 | delay) << 32 | offset as u64)
    }

    /// The candidate of the long table if there is one, or else that of the short table.
    #[inline(always)]
    fn found(self, delay: u32, near: usize, far: usize) -> Candidate {
        let offset = select(far != 0, far, near);
        self.scored(delay, offset, (offset | 1).ilog2())
    }
}

#[inline(always)]
fn run(
    mut short: TableView,
    mut long: TableView,
    effort: LazyEffort,
    parse: &mut Parse,
    positions: Range<usize>,
) {
    let (data, mut repeats) = (parse.data, parse.repeats());
    // Only long matches are sought where literals are cheap.
    let byte_score = if short.hash_len < 8 {
        BYTE_SCORE
    } else {
        CHEAP_BYTE_SCORE
    };
    let limit = data.len().saturating_sub(20);
    let (mut at, stop) = (positions.start.max(1), positions.end.min(limit));
    while at < stop {
        let (near, far, repeat) = (
            short.insert(data, at),
            long.insert(data, at),
            repeats.0 as usize,
        );
        if (near | far == 0)
            & ((word_at(data, at + 1 - repeat) ^ word_at(data, at + 1)) as u32 != 0)
        {
            at += 1 + (at - parse.done) / SKIP_BYTES;
            continue;
        }
        let scorer = Scorer {
            data,
            at,
            byte_score,
        };
        let mut best = scorer
            .found(0, near, far)
            .max(scorer.scored(1, repeat, 0))
            .max(scorer.found(1, short.insert(data, at + 1), long.insert(data, at + 1)))
            .max(scorer.found(2, 0, long.insert(data, at + 2)));
        if effort.is_thorough {
            best = best
                .max(scorer.found(0, near, 0))
                .max(scorer.scored(0, repeat, 0))
                .max(scorer.scored(1, repeats.1 as usize, 2))
                .max(scorer.scored(2, repeat, 0));
        }
        let Candidate(best) = best;
        if best >> 40 < MIN_SCORE.into() {
            at += 2;
            continue;
        }
        let (start, len, mut offset) = (
            at + (best >> 32 & 3) as usize,
            (best >> 34 & 63) as usize,
            best as u32 as usize,
        );
        let mut end = start + len;
        if len >= long.hash_len as usize {
            end += match_len(data, end - offset, end);
            for _ in 0..effort.depth {
                let Some(longer) = long.longer_match(data, start..end) else {
                    break;
                };
                (end, offset) = longer;
            }
        }
        parse.push(extend_back(data, start, offset, parse.done)..end, offset);
        // Later matches mostly start near one of this match's ends.
        short.insert_some(data, at + 2..at + 4, 1);
        long.insert_some(data, at + 3..at + 4, 1);
        for position in at + 4..(at + 4 + effort.fill_len).min(end - 4).min(limit) {
            short.insert(data, position);
            long.insert(data, position);
        }
        short.insert_some(data, end - 3..end, 1);
        long.insert_some(data, end - 4..end, 1);
        repeats = parse.push_second_repeats(repeats.after(offset as u32), limit);
        at = parse.done;
    }
}
