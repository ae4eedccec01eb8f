//! A sparse index of a long reference, for finding the pages that some bytes resemble.
//!
//! It maps the hash at an [anchor](crate::block::support::anchors) to the *unit* of the reference
//! that has it. A longer reference has longer units and keeps fewer of its anchors, so the index
//! never takes more than 32 MiB.
//!
//! ```text
//! entry   unit + 1   tag: further bits of the hash
//! ```

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::block::codings::reference::{MAX_PAGES, PAGE};
use crate::block::support::anchors::Anchors;
use crate::block::support::hash::{self, BYTES_PER_ANCHOR};
use crate::kernel::{Kernel, prefetch};

/// Bytes that are hashed at each anchor. Shorter strings would repeat all over a table or a log.
const HASH_LEN: usize = 64;

/// The most anchors that are kept, and the most units.
const MAX_ENTRIES: u64 = 1 << 22;

/// A hit counts for the bytes on each side of it, up to this many times the distance between the
/// anchors that are kept.
const REACH: u64 = 16;

pub(super) struct Index {
    /// The hash table. The greater of two entries stays in a slot, so the order of insertion does
    /// not matter.
    table: Vec<AtomicU32>,
    reference_len: u64,
    unit_len: u64,
    tag_bits: u32,
    /// One anchor in this many is kept. It is a power of two.
    thinning: u64,
}

impl Index {
    /// The size in bytes of the index of a reference.
    pub(super) fn memory(reference_len: u64) -> usize {
        let anchors = (reference_len / BYTES_PER_ANCHOR as u64).min(MAX_ENTRIES);
        2 * anchors.next_power_of_two() as usize * size_of::<u32>()
    }

    pub(super) fn new(reference_len: u64) -> Self {
        let slots = Self::memory(reference_len) / size_of::<u32>();
        let unit_len = reference_len.div_ceil(MAX_ENTRIES).max(PAGE);
        Self {
            table: std::iter::repeat_with(AtomicU32::default)
                .take(slots)
                .collect(),
            reference_len,
            unit_len,
            tag_bits: (reference_len.div_ceil(unit_len) as u32).leading_zeros(),
            thinning: (reference_len / BYTES_PER_ANCHOR as u64)
                .div_ceil(MAX_ENTRIES)
                .next_power_of_two(),
        }
    }

    /// Calls `visit` with the position, the slot and the tag of each anchor in `bytes` that is
    /// kept.
    fn scan(&self, kernel: Kernel, bytes: &[u8], mut visit: impl FnMut(u64, &AtomicU32, u32)) {
        /// The slots for this many bytes of input are prefetched together.
        const BATCH: usize = 32 << 10;
        let (bits, mut anchors) = (self.table.len().ilog2(), Anchors::default());
        let is_kept = |hash: u64| hash & (self.thinning - 1) == 0;
        let fetch = |hash| {
            prefetch(
                &self.table,
                usize::from(is_kept(hash)) * hash::slot(hash, bits),
            )
        };
        for start in (0..bytes.len()).step_by(BATCH) {
            let batch = &bytes[start..bytes.len().min(start + BATCH + HASH_LEN)];
            for &(position, hash) in anchors.find::<HASH_LEN>(kernel, batch, fetch) {
                if is_kept(hash) {
                    let tag = (hash >> (64 - self.tag_bits)) as u32;
                    visit(
                        (start + position) as u64,
                        &self.table[hash::slot(hash, bits)],
                        tag,
                    );
                }
            }
        }
    }

    /// Inserts the `bytes` that the reference has at `start`.
    pub(super) fn insert(&self, kernel: Kernel, bytes: &[u8], start: u64) {
        self.scan(kernel, bytes, |position, slot, tag| {
            // There are at most `MAX_ENTRIES` units, and the tag leaves room for their number.
            let unit = ((start + position) / self.unit_len) as u32;
            slot.fetch_max((unit + 1) << self.tag_bits | tag, Relaxed);
        });
    }

    /// The ranges of pages that `bytes` most resemble, up to the most pages in a prefix.
    pub(super) fn pages_like(&self, kernel: Kernel, bytes: &[u8]) -> Vec<Range<u64>> {
        // Each hit is a position in `bytes` and the start of a unit. Sentinels at both ends of
        // `bytes` enclose the hits.
        let mut hits = vec![(0, 0)];
        self.scan(kernel, bytes, |position, slot, tag| {
            let entry = slot.load(Relaxed) ^ tag;
            if entry.trailing_zeros() >= self.tag_bits && entry != 0 {
                hits.push((
                    position,
                    u64::from((entry >> self.tag_bits) - 1) * self.unit_len,
                ));
            }
        });
        hits.push((bytes.len() as u64, 0));

        // A hit votes for the pages that line up with the bytes between its neighbours.
        let reach = (REACH * self.thinning * BYTES_PER_ANCHOR as u64).min(bytes.len() as u64);
        let mut votes = Vec::new();
        for &[(before, _), (position, unit), (after, _)] in hits.array_windows() {
            let start = unit.saturating_sub((position - before).min(reach));
            let end =
                (unit + self.unit_len + (after - position).min(reach)).min(self.reference_len);
            votes.extend((start / PAGE..end.div_ceil(PAGE)).take(MAX_PAGES));
        }
        votes.sort_unstable();
        let mut pages = Vec::from_iter(votes.chunk_by(u64::eq).map(|it| (it.len(), it[0])));
        pages.sort_unstable();
        let mut pages = Vec::from_iter(pages.iter().rev().take(MAX_PAGES).map(|it| it.1));
        pages.sort_unstable();
        let runs = pages.chunk_by(|page, next| page + 1 == *next);
        runs.map(|run| run[0]..run[0] + run.len() as u64).collect()
    }
}
