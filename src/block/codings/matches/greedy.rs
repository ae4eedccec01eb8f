//! The greedy parser: one candidate from a hash table, and the first match found is taken.
//!
//! The last offset is tried first, and a match is extended backwards over the literals before it.
//! The longer no match is found, the more positions are skipped, so incompressible data goes
//! quickly.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::parse::Parse;
use super::table::{SHORT_MATCH, TableView, Tables, extend_back, match_len, short_match_len};
use crate::block::settings::{GreedyEffort, HashTable};
use crate::kernel::word_at;

pub(super) fn reset(tables: &mut Tables, shape: HashTable, window: usize) {
    // Short matches pay only where offsets are short.
    let hash_len = match window {
        ..16_384 => 4,
        16_384..131_072 => 5,
        _ => shape.hash_len,
    };
    tables.reset([HashTable { hash_len, ..shape }], window);
}

pub(super) fn parse(
    [mut table]: [TableView; 1],
    effort: GreedyEffort,
    parse: &mut Parse,
    positions: Range<usize>,
) {
    table.hash_len = parse.hash_len.unwrap_or(table.hash_len);
    parse.kernel.run_scalar(
        #[inline(always)]
        || run(table, effort, parse, positions),
    );
}

#[inline(always)]
fn run(mut table: TableView, effort: GreedyEffort, parse: &mut Parse, positions: Range<usize>) {
    let (data, mut repeats) = (parse.data, parse.repeats());
    let limit = data.len().saturating_sub(10);
    let (mut at, stop) = (positions.start.max(1), positions.end.min(limit));
    while at < stop {
        let (candidate, next_candidate) = (table.insert(data, at), table.insert(data, at + 1));
        let repeat = repeats.0 as usize;
        let is_repeat = (word_at(data, at + 1 - repeat) ^ word_at(data, at + 1))
            << (64 - 8 * (table.hash_len.max(6) - 2))
            == 0;
        // One branch is mispredicted less often than one for each candidate.
        let mut offset = select(
            is_repeat,
            repeat,
            select(candidate != 0, candidate, next_candidate),
        );
        if offset == 0 {
            at += effort.stride + ((at - parse.done) >> effort.skip_bits);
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
            (end, offset) = table
                .longer_match(data, start..end)
                .unwrap_or((end, offset));
        }
        parse.push(extend_back(data, start, offset, parse.done)..end, offset);
        if end < limit {
            table.insert(data, at + 2);
            table.insert(data, end - 2);
        }
        repeats = parse.push_second_repeats(repeats.after(offset as u32), limit);
        at = parse.done;
    }
}
