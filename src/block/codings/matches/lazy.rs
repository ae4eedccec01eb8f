//! The lazy parser: where a match is found, those that start a byte or two later compete with it.
//!
//! It has two hash tables. That for short matches gives near candidates, and that for long ones gives
//! candidates that are worth a far offset. All are scored without branches, so their cache misses overlap.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::parse::{Parse, Parser};
use super::symbols::RepeatOffsets;
use super::table::{Slots, Table, extend_back, match_len, short_match_len};
use crate::kernel::{Kernel, word_at};

/// How many bytes each table hashes, and the most bits of its size.
const SHORT: (u32, u32) = (5, 16);
const LONG: (u32, u32) = (12, 17);

/// In a smaller window, offsets are short and so are the matches that pay.
const SMALL_WINDOW: usize = 128 << 10;
const SMALL_HASHED: (u32, u32) = (4, 7);

/// The stride grows by one for each this many bytes without a match.
const SKIP_BYTES: usize = 256;

/// Of bytes that are not parsed, one position in this many is entered.
const SKIPPED_STRIDE: usize = 5;

/// How often a match may be traded for a longer one.
const RETRIES: usize = 4;

/// Scores are in bits: what a byte saves, usually and where literals are cheap; what a match must save; and what a later start costs.
const BYTE_SCORE: u32 = 5;
const CHEAP_BYTE_SCORE: u32 = 2;
const MIN_SCORE: u32 = 8;
const DELAY_PRICE: u32 = 3;

#[derive(Default)]
pub(super) struct Lazy {
    short: Table,
    long: Table,
    is_small: bool,
}

impl Lazy {
    fn slots(&mut self) -> (Slots<'_>, Slots<'_>) {
        let (short, long) = if self.is_small {
            SMALL_HASHED
        } else {
            (SHORT.0, LONG.0)
        };
        (self.short.slots(short), self.long.slots(long))
    }
}

impl Parser for Lazy {
    fn reset(&mut self, window: usize) {
        self.short.reset(window, SHORT.1);
        self.long.reset(window, LONG.1);
        self.is_small = window < SMALL_WINDOW;
    }

    fn enter(&mut self, _: Kernel, data: &[u8], positions: Range<usize>) {
        self.slots().1.enter_some(data, positions, SKIPPED_STRIDE);
    }

    fn parse(&mut self, parse: &mut Parse, positions: Range<usize>) {
        let (mut short, mut long) = self.slots();
        short.hashed = parse.hashed.unwrap_or(short.hashed);
        parse.kernel.run(
            #[inline(always)]
            || match (
                short.fixed::<{ 1 << SHORT.1 }>(SHORT.0),
                long.fixed::<{ 1 << LONG.1 }>(LONG.0),
            ) {
                (Some(short), Some(long)) => run(short, long, parse, positions),
                _ => run(short, long, parse, positions),
            },
        );
    }
}

/// A match's score, length, delay and offset, from the top bits down. So the higher of two is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64);

#[inline(always)]
fn run(mut short: Slots, mut long: Slots, parse: &mut Parse, positions: Range<usize>) {
    let (data, mut repeats) = (
        parse.data,
        RepeatOffsets(parse.last_offset(), parse.last_offset()),
    );
    // Only long matches are sought where literals are cheap.
    let byte_score = if short.hashed < 8 {
        BYTE_SCORE
    } else {
        CHEAP_BYTE_SCORE
    };
    let limit = data.len().saturating_sub(20);
    let (mut at, stop) = (positions.start.max(1), positions.end.min(limit));
    while at < stop {
        let (near, far, repeat) = (
            short.enter(data, at),
            long.enter(data, at),
            repeats.0 as usize,
        );
        if (near | far == 0)
            & ((word_at(data, at + 1 - repeat) ^ word_at(data, at + 1)) as u32 != 0)
        {
            at += 1 + (at - parse.done) / SKIP_BYTES;
            continue;
        }
        let scored = |delay: u32, offset: usize, offset_bits: u32| {
            let start = at + delay as usize;
            let len = short_match_len(data, start - offset, start) as u32;
            let score = (byte_score * len).saturating_sub(offset_bits + DELAY_PRICE * delay);
            let score = select((len >= 4) & (offset != 0), score, 0);
            Candidate(u64::from(score << 8 | len << 2 | delay) << 32 | offset as u64)
        };
        let found = |delay: u32, near: usize, far: usize| {
            let offset = select(far != 0, far, near);
            scored(delay, offset, (offset | 1).ilog2())
        };
        let Candidate(best) = found(0, near, far)
            .max(scored(1, repeat, 0))
            .max(found(
                1,
                short.enter(data, at + 1),
                long.enter(data, at + 1),
            ))
            .max(found(2, 0, long.enter(data, at + 2)));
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
        if len >= long.hashed as usize {
            end += match_len(data, end - offset, end);
            for _ in 0..RETRIES {
                let Some(longer) = long.longer_match(data, start..end) else {
                    break;
                };
                (end, offset) = longer;
            }
        }
        parse.push(extend_back(data, start, offset, parse.done)..end, offset);
        repeats = repeats.after(offset as u32);
        // Later matches mostly start near one of this match's ends.
        short.enter_some(data, at + 2..at + 4, 1);
        long.enter_some(data, at + 3..at + 4, 1);
        short.enter_some(data, end - 3..end, 1);
        long.enter_some(data, end - 4..end, 1);
        // After a field that differs, the second repeat offset often fits again.
        at = end;
        while at < limit && (word_at(data, at - repeats.1 as usize) ^ word_at(data, at)) as u32 == 0
        {
            repeats = RepeatOffsets(repeats.1, repeats.0);
            parse.push(
                at..at + match_len(data, at - repeats.0 as usize, at),
                repeats.0 as usize,
            );
            at = parse.done;
        }
    }
}
