//! The list of matches that a parser adds to.

use std::ops::Range;

use super::symbols::{Match, RepeatOffsets};
use super::table::match_len;
use crate::kernel::{Kernel, word_at};

/// The matches of one block so far.
pub(super) struct Parse<'a> {
    pub(super) kernel: Kernel,
    /// The input, up to the end of the block.
    pub(super) data: &'a [u8],
    /// The shortest match that is worth seeking, in bytes, if the probes suggest an unusual one.
    pub(super) hash_len: Option<u32>,
    /// Whether the literals may be written as differences.
    pub(super) may_subtract: bool,
    pub(super) matches: &'a mut Vec<Match>,
    /// The end of the last match, or the start of the block.
    pub(super) done: usize,
}

impl Parse<'_> {
    /// Adds a match. A block is at most 1 MiB long and a chunk 128 MiB, so lengths and offsets fit
    /// in 32 bits.
    #[inline(always)]
    pub(super) fn push(&mut self, range: Range<usize>, offset: usize) {
        let (literals, len) = ((range.start - self.done) as u32, range.len() as u32);
        self.matches.push(Match {
            literals,
            len,
            offset: offset as u32,
        });
        self.done = range.end;
    }

    /// Adds matches at the second of the `repeats`, for as long as one follows immediately and
    /// starts before `limit`. That offset often matches again after a field that differs. Returns
    /// the new repeat offsets.
    #[inline(always)]
    pub(super) fn push_second_repeats(
        &mut self,
        mut repeats: RepeatOffsets,
        limit: usize,
    ) -> RepeatOffsets {
        loop {
            let (data, at, offset) = (self.data, self.done, repeats.1 as usize);
            if at >= limit || (word_at(data, at - offset) ^ word_at(data, at)) as u32 != 0 {
                return repeats;
            }
            self.push(at..at + match_len(data, at - offset, at), offset);
            repeats = RepeatOffsets(repeats.1, repeats.0);
        }
    }

    /// The repeat offsets, as derived from the last few matches.
    pub(super) fn repeats(&self) -> RepeatOffsets {
        let latest = &self.matches[self.matches.len().saturating_sub(16)..];
        let after = |repeats: RepeatOffsets, it: &Match| repeats.after(it.offset);
        latest.iter().fold(RepeatOffsets::FIRST, after)
    }

    /// Lengthens the last match if this one continues it. Otherwise adds it, and returns true.
    #[inline(always)]
    pub(super) fn push_or_extend(&mut self, range: Range<usize>, offset: usize) -> bool {
        match self.matches.last_mut() {
            Some(last) if range.start == self.done && last.offset as usize == offset => {
                last.len += range.len() as u32;
                self.done = range.end;
                false
            }
            _ => {
                self.push(range, offset);
                true
            }
        }
    }
}
