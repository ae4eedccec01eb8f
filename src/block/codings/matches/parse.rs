//! The list of matches that a parser adds to.

use std::ops::Range;

use super::symbols::{Match, RepeatOffsets};
use crate::Kernel;

/// The matches of one block so far.
pub(super) struct Parse<'a> {
    pub(super) kernel: Kernel,
    /// The input, up to the end of the block.
    pub(super) data: &'a [u8],
    /// The length of the shortest matches that are worth seeking, if the probes say that it is unusual.
    pub(super) hash_len: Option<u32>,
    pub(super) matches: &'a mut Vec<Match>,
    /// The end of the last match, or the start of the block.
    pub(super) done: usize,
}

impl Parse<'_> {
    /// Adds a match. A block is at most 1 MiB long and a chunk 128 MiB, so all of it fits 32 bits.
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

    /// The first repeat offset.
    #[inline(always)]
    pub(super) fn last_offset(&self) -> u32 {
        self.matches
            .last()
            .map_or(RepeatOffsets::FIRST.0, |it| it.offset)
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
