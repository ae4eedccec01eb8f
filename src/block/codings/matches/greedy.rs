//! The greedy parser: one candidate from a hash table, and the first match found is taken.
//!
//! The repeat offsets are tried first, and a match is extended backwards over the literals before it.
//! The longer nothing is found, the more positions are skipped, so noise is quick.

use std::ops::Range;

use super::symbols::{Match, POSITION_MASK, RepeatOffsets, hash, match_len};
use crate::Kernel;
use crate::block::engine::Part;
use crate::kernel::word_at;

const TABLE_BITS: u32 = 15;

/// The stride grows by one for each this many bytes without a match.
const SKIP_BYTES: usize = 128;

/// In parts that other codings took, one position in this many is entered.
const SKIPPED_STRIDE: usize = 32;

/// After a match of this length, a longer one is looked for.
const MIN_RETRIED_LEN: usize = 12;

#[derive(Default)]
pub(super) struct Greedy {
    table: Vec<u32>,
    /// The logarithm of the number of slots in use.
    bits: u32,
    /// How many bytes are hashed, once that is settled.
    hashed: Option<u32>,
    /// The end of what the table covers.
    entered: usize,
}

impl Greedy {
    pub(super) fn reset(&mut self, sequence: &[u8]) {
        self.bits = (sequence.len().ilog2() + 1).min(TABLE_BITS);
        if self.table.is_empty() {
            self.table = vec![0; 1 << TABLE_BITS];
        }
        self.table[..1 << self.bits].fill(0);
        (self.hashed, self.entered) = (None, 0);
    }

    /// Appends the matches of `part` to some that end at `done`, and returns their new end. A literal
    /// takes about `literal_cost` bits.
    pub(super) fn parse(
        &mut self,
        kernel: Kernel,
        part: Part,
        done: usize,
        literal_cost: usize,
        matches: &mut Vec<Match>,
    ) -> usize {
        // Short matches pay only where offsets are short and literals are dear.
        let hashed = *self
            .hashed
            .get_or_insert(match (literal_cost, part.sequence.len()) {
                (..2, _) => 8,
                (_, ..16_384) => 4,
                (_, ..131_072) => 5,
                _ => 6,
            });
        let skipped = std::mem::replace(&mut self.entered, part.end)..part.start;
        let table = self.table.first_chunk_mut().expect("it was reset");
        let bits = self.bits;
        kernel.run(
            #[inline(always)]
            // Constants make the usual case quicker.
            || match (hashed, bits) {
                (6, TABLE_BITS) => parse(
                    Table::new(table, 6, TABLE_BITS),
                    skipped,
                    part,
                    done,
                    matches,
                ),
                _ => parse(
                    Table::new(table, hashed, bits),
                    skipped,
                    part,
                    done,
                    matches,
                ),
            },
        )
    }
}

struct Table<'a> {
    table: &'a mut [u32; 1 << TABLE_BITS],
    hashed: u32,
    bits: u32,
}

impl<'a> Table<'a> {
    #[inline(always)]
    fn new(table: &'a mut [u32; 1 << TABLE_BITS], hashed: u32, bits: u32) -> Self {
        Self {
            table,
            hashed,
            bits,
        }
    }

    /// Enters a `position`, and gives the one that it replaces and whether their hashes agree.
    #[inline(always)]
    fn enter(&mut self, word: u64, position: usize) -> (usize, bool) {
        let (slot, entry) = hash(word, self.hashed, self.bits, position);
        let old = std::mem::replace(&mut self.table[slot % (1 << TABLE_BITS)], entry);
        ((old & POSITION_MASK) as usize, old ^ entry <= POSITION_MASK)
    }
}

#[inline(always)]
fn parse(
    mut table: Table,
    skipped: Range<usize>,
    part: Part,
    mut done: usize,
    matches: &mut Vec<Match>,
) -> usize {
    let data = &part.sequence[..part.end];
    let limit = data.len().saturating_sub(10);
    for position in (skipped.start..skipped.end.min(limit)).step_by(SKIPPED_STRIDE) {
        table.enter(word_at(data, position), position);
    }
    let mut offset = matches
        .last()
        .map_or(RepeatOffsets::FIRST.0, |it| it.offset) as usize;
    let mut repeats = RepeatOffsets(offset as u32, offset as u32);
    let mut at = part.start.max(1);
    while at < limit {
        let (word, next_word) = (word_at(data, at), word_at(data, at + 1));
        let (candidate, is_likely) = table.enter(word, at);
        let (next_candidate, next_is_likely) = table.enter(next_word, at + 1);
        let mut start = at + 1;
        let mut differing = word_at(data, start - offset) ^ next_word;
        if differing << (64 - 8 * (table.hashed.max(6) - 2)) != 0 {
            if is_likely
                && let near = word_at(data, candidate) ^ word
                && near as u32 == 0
            {
                (start, offset, differing) = (at, at - candidate, near);
            } else if next_is_likely
                && let near = word_at(data, next_candidate) ^ next_word
                && near as u32 == 0
            {
                (offset, differing) = (start - next_candidate, near);
            } else {
                at += 2 + (at - done) / SKIP_BYTES;
                continue;
            }
        }
        let mut end = start + differing.trailing_zeros() as usize / 8;
        if differing == 0 {
            end += match_len(data, end - offset, end);
        }
        // What also occurred with the bytes across the match's end may give a longer one.
        if end - start >= MIN_RETRIED_LEN && end < limit {
            let across = end + 1 - table.hashed as usize;
            let (candidate, is_likely) = table.enter(word_at(data, across), across);
            if is_likely && candidate > across - start {
                let len = match_len(data, candidate - (across - start), start);
                if start + len > end + 2 {
                    (end, offset) = (start + len, across - candidate);
                }
            }
        }
        while start >= offset + 8 {
            let differing = word_at(data, start - 8) ^ word_at(data, start - offset - 8);
            let back = (differing.leading_zeros() as usize / 8).min(start - done);
            start -= back;
            if back < 8 {
                break;
            }
        }
        matches.push(Match {
            literals: (start - done) as u32,
            len: (end - start) as u32,
            offset: offset as u32,
        });
        if end < limit {
            table.enter(word_at(data, at + 2), at + 2);
            table.enter(word_at(data, end - 2), end - 2);
        }
        repeats = repeats.after(offset as u32);
        // After a field that differs, the second repeat offset often fits again.
        while end < limit
            && (word_at(data, end - repeats.1 as usize) ^ word_at(data, end)) << 24 == 0
        {
            (offset, repeats) = (repeats.1 as usize, RepeatOffsets(repeats.1, repeats.0));
            let len = match_len(data, end - offset, end);
            matches.push(Match {
                literals: 0,
                len: len as u32,
                offset: repeats.0,
            });
            end += len;
        }
        (done, at) = (end, end);
    }
    done
}
