//! The finder for long repeats at any distance, by content-defined sampling.
//!
//! Only [anchors](crate::block::support::anchors) need be inserted and looked up. That takes a
//! small table and little time, and finds nearly every repeat of a few hundred bytes.

use std::ops::Range;

use super::table::{extend_back, match_len};
use crate::block::support::anchors::Anchors;
use crate::block::support::hash::{self, BYTES_PER_ANCHOR};
use crate::kernel::{Kernel, prefetch};

/// Bytes that are hashed at each anchor. No shorter repeat is reported.
const HASH_LEN: usize = 32;

/// Bytes that are scanned for anchors at a time.
const BATCH: usize = 32 << 10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    pub(crate) range: Range<usize>,
    pub(crate) offset: usize,
}

#[derive(Default)]
pub(super) struct LongFinder {
    /// The hash table. An entry has a position in its low bits, and a tag from the hash in the bits
    /// that the window does not need.
    table: Vec<u32>,
    position_mask: u32,
    anchors: Anchors,
    /// The repeats found since the last reset, in order and without overlap.
    pub(super) repeats: Vec<Repeat>,
}

impl LongFinder {
    /// Clears the finder, and sizes it for a `window` of at most 128 MiB.
    pub(super) fn reset(&mut self, window: usize) {
        let window = window.next_power_of_two().max(BYTES_PER_ANCHOR);
        self.repeats.clear();
        self.table.clear();
        self.table.resize(2 * window / BYTES_PER_ANCHOR, 0);
        self.position_mask = (window - 1) as u32;
    }

    /// Finds the repeats in `data` from `start` on. Their sources may lie anywhere in the data
    /// searched so far.
    pub(super) fn find(&mut self, kernel: Kernel, data: &[u8], start: usize) {
        let (bits, mut done) = (self.table.len().ilog2(), start);
        let end = data.len().saturating_sub(HASH_LEN);
        for batch in (start..end).step_by(BATCH) {
            let (first, last) = (batch.max(done), end.min(batch + BATCH));
            let bytes = &data[first.min(last)..last + HASH_LEN];
            let prefetch = |hash| prefetch(&self.table, hash::slot(hash, bits));
            for &(anchor, hash) in self.anchors.find::<HASH_LEN>(kernel, bytes, prefetch) {
                let at = first + anchor;
                let new = hash as u32 & !self.position_mask | at as u32;
                let old = std::mem::replace(&mut self.table[hash::slot(hash, bits)], new);
                // With equal tags, the difference of the entries is that of their positions.
                let offset = new.wrapping_sub(old) as usize;
                if at >= done
                    && (1..=at).contains(&offset)
                    && let len @ HASH_LEN.. = match_len(data, at - offset, at)
                {
                    let range = extend_back(data, at, offset, done)..at + len;
                    done = range.end;
                    self.repeats.push(Repeat { range, offset });
                }
            }
        }
    }

    /// The repeats, clipped to a `range`.
    pub(super) fn within(&self, range: Range<usize>) -> impl Iterator<Item = Repeat> {
        let first = self
            .repeats
            .partition_point(|it| it.range.end <= range.start);
        let overlapping = self.repeats[first..]
            .iter()
            .take_while(move |it| it.range.start < range.end);
        overlapping.map(move |it| Repeat {
            range: it.range.start.max(range.start)..it.range.end.min(range.end),
            ..*it
        })
    }
}

/// The repeats in `data` of at least `min_len` bytes, in order and without overlap.
pub(crate) fn long_repeats(kernel: Kernel, data: &[u8], min_len: usize) -> Vec<Repeat> {
    let mut finder = LongFinder::default();
    finder.reset(data.len());
    finder.find(kernel, data, 0);
    finder.repeats.retain(|it| it.range.len() >= min_len);
    finder.repeats
}

/// Counts the bytes from `cut` on that lie in long repeats of bytes before `cut`, and the bytes
/// that lie in no long repeat.
pub(crate) fn bytes_repeated_across(kernel: Kernel, data: &[u8], cut: usize) -> (usize, usize) {
    let mut finder = LongFinder::default();
    finder.reset(data.len());
    finder.find(kernel, &data[..cut], 0);
    finder.find(kernel, data, cut);
    let (mut crossing, mut unrepeated) = (0, data.len() - cut);
    for Repeat { range, offset } in finder.within(cut..data.len()) {
        crossing += usize::from(range.start - offset < cut) * range.len();
        unrepeated -= range.len();
    }
    (crossing, unrepeated)
}
