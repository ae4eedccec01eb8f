//! The default level's parser: one candidate from a hash table, and the first match found is taken.
//!
//! The latest offsets are tried first, and a match is stretched backwards over the
//! literals before it. The longer nothing is found, the more places are skipped, so noise is quick.

use std::ops::Range;

use super::symbols::{Match, PLACE_MASK, Recent, common_len, hash, word_at};
use crate::Kernel;
use crate::block::codec::Part;

const TABLE_BITS: u32 = 15;

/// The stride grows by one for each so many bytes without a match.
const PATIENCE: usize = 128;

/// Bytes that other codings took are entered at every so many places.
const SPARSE: usize = 32;

/// After a match of this length, a longer one is looked for.
const WORTH_A_SECOND_LOOK: usize = 12;

pub(super) struct Greedy {
    table: Box<[u32; 1 << TABLE_BITS]>,
    /// How many bits of it are in use.
    bits: u32,
    /// How many bytes are hashed, once that is settled.
    hashed: Option<u32>,
    /// The end of what the table covers.
    entered: usize,
}

impl Default for Greedy {
    fn default() -> Self {
        Self {
            table: vec![0; 1 << TABLE_BITS]
                .try_into()
                .expect("the lengths agree"),
            bits: 0,
            hashed: None,
            entered: 0,
        }
    }
}

impl Greedy {
    pub(super) fn reset(&mut self, sequence: &[u8]) {
        self.bits = (sequence.len().ilog2() + 1).min(TABLE_BITS);
        self.table[..1 << self.bits].fill(0);
        (self.hashed, self.entered) = (None, 0);
    }

    /// Appends the matches of `part` to some that end at `done`, and returns their new end. A literal
    /// takes about `literal_cost` bits.
    pub(super) fn parse(
        &mut self,
        kernel: Kernel,
        (done, part): (usize, Part),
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
        let (table, bits) = (&mut *self.table, self.bits);
        kernel.run(
            #[inline(always)]
            || match (hashed, bits) {
                (6, TABLE_BITS) => parse(
                    Table {
                        table,
                        hashed: 6,
                        bits: TABLE_BITS,
                    },
                    skipped,
                    (done, part),
                    matches,
                ),
                _ => parse(
                    Table {
                        table,
                        hashed,
                        bits,
                    },
                    skipped,
                    (done, part),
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

impl Table<'_> {
    /// Enters a `place`, and gives the one that it replaces and whether their hashes agree.
    #[inline(always)]
    fn enter(&mut self, word: u64, place: usize) -> (usize, bool) {
        let (slot, entry) = hash(word, self.hashed, self.bits, place);
        let old = std::mem::replace(&mut self.table[slot % (1 << TABLE_BITS)], entry);
        ((old & PLACE_MASK) as usize, old ^ entry <= PLACE_MASK)
    }
}

#[inline(always)]
fn parse(
    mut table: Table,
    skipped: Range<usize>,
    (mut done, part): (usize, Part),
    matches: &mut Vec<Match>,
) -> usize {
    let data = &part.sequence[..part.end];
    let limit = data.len().saturating_sub(10);
    for place in (skipped.start..skipped.end.min(limit)).step_by(SPARSE) {
        table.enter(word_at(data, place), place);
    }
    let mut offset = matches.last().map_or(Recent::FIRST.0, |it| it.offset) as usize;
    let mut recent = Recent(offset as u32, offset as u32);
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
                at += 2 + (at - done) / PATIENCE;
                continue;
            }
        }
        let mut end = start + differing.trailing_zeros() as usize / 8;
        if differing == 0 {
            end += common_len(data, end - offset, end);
        }
        // What also occurred with the bytes across the match's end may give a longer one.
        if end - start >= WORTH_A_SECOND_LOOK && end < limit {
            let across = end + 1 - table.hashed as usize;
            let (candidate, is_likely) = table.enter(word_at(data, across), across);
            if is_likely && candidate > across - start {
                let len = common_len(data, candidate - (across - start), start);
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
        recent = recent.after(offset as u32);
        // After an odd part of a record, the offset before that often fits again.
        while end < limit
            && (word_at(data, end - recent.1 as usize) ^ word_at(data, end)) << 24 == 0
        {
            (offset, recent) = (recent.1 as usize, Recent(recent.1, recent.0));
            let len = common_len(data, end - offset, end);
            matches.push(Match {
                literals: 0,
                len: len as u32,
                offset: recent.0,
            });
            end += len;
        }
        (done, at) = (end, end);
    }
    done
}
