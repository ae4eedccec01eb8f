//! The greedy parser: one candidate from a hash table, and the first match found is taken.
//!
//! The last offset is tried first, and a match is extended backwards over the literals before it. The
//! longer nothing is found, the more positions are skipped, so noise is quick.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::parse::{Parse, Parser};
use super::table::{SHORT_MATCH, Slots, Table, extend_back, match_len, short_match_len};
use crate::kernel::{Kernel, word_at};

const TABLE_BITS: u32 = 16;

/// The stride grows by one for each this many bytes without a match.
const SKIP_BYTES: usize = 128;

/// Of bytes that are not parsed, one position in this many is entered.
const SKIPPED_STRIDE: usize = 16;

#[derive(Default)]
pub(super) struct Greedy {
    table: Table,
    /// How many bytes are hashed.
    hashed: u32,
}

impl Parser for Greedy {
    fn reset(&mut self, window: usize) {
        self.table.reset(window, TABLE_BITS);
        // Short matches pay only where offsets are short.
        self.hashed = match window {
            ..16_384 => 4,
            16_384..131_072 => 5,
            _ => 6,
        };
    }

    fn enter(&mut self, _: Kernel, data: &[u8], positions: Range<usize>) {
        self.table
            .slots(self.hashed)
            .enter_some(data, positions, SKIPPED_STRIDE);
    }

    fn parse(&mut self, parse: &mut Parse, positions: Range<usize>) {
        let mut slots = self.table.slots(parse.hashed.unwrap_or(self.hashed));
        parse.kernel.run(
            #[inline(always)]
            || match slots.fixed::<{ 1 << TABLE_BITS }>(6) {
                Some(slots) => run(slots, parse, positions),
                None => run(slots, parse, positions),
            },
        );
    }
}

#[inline(always)]
fn run(mut slots: Slots, parse: &mut Parse, positions: Range<usize>) {
    let (data, mut repeat) = (parse.data, parse.last_offset() as usize);
    let limit = data.len().saturating_sub(10);
    let (mut at, stop) = (positions.start.max(1), positions.end.min(limit));
    while at < stop {
        let (candidate, next_candidate) = (slots.enter(data, at), slots.enter(data, at + 1));
        let is_repeat = (word_at(data, at + 1 - repeat) ^ word_at(data, at + 1))
            << (64 - 8 * (slots.hashed.max(6) - 2))
            == 0;
        // One branch is mispredicted less often than one for each candidate.
        let mut offset = select(
            is_repeat,
            repeat,
            select(candidate != 0, candidate, next_candidate),
        );
        if offset == 0 {
            at += 2 + (at - parse.done) / SKIP_BYTES;
            continue;
        }
        let start = at + usize::from(is_repeat | (candidate == 0));
        let mut end = start + short_match_len(data, start - offset, start);
        if end - start < 4 {
            at += 2;
            continue;
        }
        if end - start >= SHORT_MATCH {
            end += match_len(data, end - offset, end);
            (end, offset) = slots
                .longer_match(data, start..end)
                .unwrap_or((end, offset));
        }
        parse.push(extend_back(data, start, offset, parse.done)..end, offset);
        repeat = offset;
        if end < limit {
            slots.enter(data, at + 2);
            slots.enter(data, end - 2);
        }
        at = end;
    }
}
