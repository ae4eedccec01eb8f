//! The optimal parser's match finder.
//!
//! For a match of any length, the nearest source is the cheapest. So there is a hash table for each
//! of several lengths, which gives the latest position where that many bytes occurred. A whole span
//! is looked up at once, so the cache misses overlap. In a binary tree they could not.

use super::SPAN;
use crate::block::codings::matches::symbols::MIN_MATCH;
use crate::block::codings::matches::table::{Tables, load_words, match_len};
use crate::block::engine::Part;
use crate::block::settings::OptimalEffort;
use crate::kernel::prefetch;

/// The sources of far candidates are prefetched this many positions ahead.
const AHEAD: usize = 8;

/// The most matches that are found at one position.
const MAX_FOUND: usize = 16;

/// The matches at one position, as offsets and lengths.
#[derive(Default)]
pub(super) struct Found {
    matches: [(u32, u32); MAX_FOUND],
    count: usize,
    longest: usize,
}

impl Found {
    #[inline(always)]
    pub(super) fn matches(&self) -> &[(u32, u32)] {
        &self.matches[..self.count]
    }

    /// Adds a match, unless it is shorter than `min_len`.
    #[inline(always)]
    fn add(&mut self, offset: u32, len: usize, min_len: usize) {
        self.matches[self.count] = (offset, len as u32);
        self.count += usize::from(len >= min_len);
        self.longest = self.longest.max(len);
    }
}

#[derive(Default)]
pub(super) struct Candidates {
    pub(super) tables: Tables,
    words: Vec<u32>,
    /// For each table, an offset for each position of the latest span, or 0.
    offsets: Vec<[u32; SPAN + AHEAD]>,
}

impl Candidates {
    pub(super) fn reset(&mut self, effort: OptimalEffort, window: usize) {
        self.tables.reset(effort.tables_for(window), window);
        self.offsets.resize(self.tables.hash_lens().len(), [0; _]);
    }

    /// Inserts the positions of a `span`, and keeps their candidates.
    #[inline(always)]
    pub(super) fn insert(&mut self, span: Part) {
        load_words(span.data, span.start..span.end, &mut self.words);
        for (mut table, offsets) in self.tables.views().zip(&mut self.offsets) {
            table.insert_all(&self.words, span.start, &mut offsets[..span.len()]);
        }
    }

    /// Prefetches the sources for a position a little after the one at `index` of the `span`.
    #[inline(always)]
    pub(super) fn prefetch(&self, span: Part, index: usize) {
        for offsets in &self.offsets[1..] {
            let later = index + AHEAD;
            prefetch(
                span.data,
                (span.start + later).wrapping_sub(offsets[later] as usize),
            );
        }
    }

    /// Sets `found` to the matches at `index` of the `span`, roughly nearest first.
    #[inline(always)]
    pub(super) fn find(&self, span: Part, index: usize, found: &mut Found) {
        let (at, mut latest) = (span.start + index, 0);
        (found.count, found.longest) = (0, 0);
        for offsets in &self.offsets {
            let offset = offsets[index];
            if offset != 0 && offset != std::mem::replace(&mut latest, offset) {
                let len = match_len(span.data, at - offset as usize, at);
                found.add(offset, len, MIN_MATCH as usize);
            }
        }
    }

    /// Adds matches that are longer than all those `found`. A longer match must contain the bytes
    /// around the end of the longest one, so it is sought where those bytes occurred before.
    #[inline(always)]
    pub(super) fn find_longer(&self, span: Part, index: usize, found: &mut Found, is_deep: bool) {
        // A deep search tries two tables each time. A shallow one tries one, and does not try to
        // extend short matches.
        let (tries, mut before) = if is_deep { (2, 0) } else { (1, 7) };
        let at = span.start + index;
        while before < found.longest
            && index + found.longest < span.len()
            && found.count + 2 <= MAX_FOUND
        {
            before = found.longest;
            let tables = self.tables.hash_lens().zip(&self.offsets).rev();
            for (hash_len, offsets) in tables.filter(|it| it.0 <= before).take(tries) {
                let offset = offsets[index + before + 1 - hash_len];
                if (1..=at).contains(&(offset as usize)) {
                    let len = match_len(span.data, at - offset as usize, at);
                    found.add(offset, len, found.longest + 1);
                }
            }
        }
    }
}
