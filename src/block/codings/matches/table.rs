//! The hash tables of the parsers, which give the latest earlier position with the same hash.
//!
//! ```text
//! entry   position modulo 2^24 (24)   tag (8)
//! ```
//!
//! The *tag* is further bits of the hash, and rejects most false candidates without reading their
//! bytes. The difference of two entries with the same tag is their offset, so these tables reach
//! back 16 MiB.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::block::settings::HashTable;
use crate::block::support::hash;
use crate::kernel::{common_prefix, padded_word_at, prefetch, word_at};

const TAG_BITS: u32 = 8;
const MAX_OFFSET: u32 = u32::MAX >> TAG_BITS;

/// The number of positions that are hashed at a time, in a vectorized loop.
const GROUP: usize = 64;

/// The most bytes that a table hashes.
const MAX_HASH_LEN: usize = 64;

/// The tables of one parser. They share one allocation, which can then lie in huge pages.
#[derive(Clone, Default)]
pub(super) struct Tables {
    entries: Vec<u32>,
    shapes: Vec<HashTable>,
}

impl Tables {
    /// Makes empty tables of these `shapes`, with fewer slots if a `window` of that many bytes
    /// needs no more.
    pub(super) fn reset(&mut self, shapes: impl IntoIterator<Item = HashTable>, window: usize) {
        let fitted = |shape: HashTable| HashTable {
            bits: shape.bits.min(window.max(2).ilog2() + 1),
            ..shape
        };
        self.shapes.clear();
        self.shapes.extend(shapes.into_iter().map(fitted));
        self.entries.clear();
        self.entries
            .resize(self.shapes.iter().map(|it| 1 << it.bits).sum(), 0);
    }

    /// Copies the entries of `other` if its tables have the same shapes, and returns whether it
    /// did.
    pub(super) fn copy_if_alike(&mut self, other: &Self) -> bool {
        let is_alike = self.shapes == other.shapes;
        if is_alike {
            self.entries.copy_from_slice(&other.entries);
        }
        is_alike
    }

    #[inline(always)]
    pub(super) fn hash_lens(&self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator {
        self.shapes.iter().map(|it| it.hash_len as usize)
    }

    #[inline(always)]
    pub(super) fn views(&mut self) -> impl Iterator<Item = TableView<'_>> {
        let mut rest = &mut self.entries[..];
        self.shapes.iter().map_while(move |shape| {
            Some(TableView {
                entries: rest.split_off_mut(..1 << shape.bits)?,
                hash_len: shape.hash_len,
            })
        })
    }

    /// Views of the first `N` tables.
    pub(super) fn first<const N: usize>(&mut self) -> [TableView<'_>; N] {
        let mut views = self.views();
        std::array::from_fn(|_| views.next().expect("the parser has made its tables"))
    }
}

/// The hashes of `hash_len` bytes at each of the first [`GROUP`] positions of some `words`.
#[inline(always)]
fn hash_group(words: &[u32], hash_len: u32) -> [u32; GROUP] {
    let (last_word, unused_bits) = (hash_len.max(4) as usize - 4, 8 * (4 - hash_len.min(4)));
    let mut hashes = [0; GROUP];
    for word in 0..last_word.div_ceil(4) + 1 {
        let words = &words[last_word.min(4 * word)..][..GROUP];
        for (hash, &word) in hashes.iter_mut().zip(words) {
            *hash = hash::mix32(*hash, word << unused_bits);
        }
    }
    hashes
}

/// Sets `words` to the next four bytes at each of the `positions` of `data`, and at enough more for
/// any table to hash them all. Bytes beyond the end are 0.
#[inline(always)]
pub(super) fn load_words(data: &[u8], positions: Range<usize>, words: &mut Vec<u32>) {
    let len = positions.len().next_multiple_of(GROUP) + GROUP + MAX_HASH_LEN;
    let bytes = &data[positions.start..data.len().min(positions.start + len + 3)];
    words.clear();
    words.extend(bytes.array_windows().map(|&word| u32::from_le_bytes(word)));
    words.extend((words.len()..bytes.len()).map(|at| padded_word_at(bytes, at) as u32));
    words.resize(len, 0);
}

/// A borrowed view of one hash table.
pub(super) struct TableView<'a> {
    pub(super) entries: &'a mut [u32],
    pub(super) hash_len: u32,
}

impl TableView<'_> {
    /// Inserts a `position`, and returns its candidate's offset, or 0. The table must hash 4 to 16
    /// bytes. `data` must have that many bytes at the position, and at least 8.
    #[inline(always)]
    pub(super) fn insert(&mut self, data: &[u8], position: usize) -> usize {
        let (word, bits) = (word_at(data, position), self.entries.len().ilog2());
        let hash = match self.hash_len.checked_sub(8) {
            Some(more @ 1..) => hash::of_prefix(
                word ^ word_at(data, position + more as usize).rotate_left(23),
                8,
            ),
            _ => hash::of_prefix(word, self.hash_len),
        };
        let new = entry(position as u32, (hash >> (64 - TAG_BITS - bits)) as u32);
        let offset = offset_between(
            std::mem::replace(&mut self.entries[(hash >> (64 - bits)) as usize], new),
            new,
        );
        select_unpredictable(offset <= MAX_OFFSET.min(position as u32), offset, 0) as usize
    }

    /// Inserts one position for each entry of `offsets`, from `start` on, and stores its
    /// candidate's offset in that entry, or 0. `words` come from [`load_words`].
    ///
    /// Nothing here waits for a comparison or a branch, which lets many cache misses overlap.
    #[inline(always)]
    pub(super) fn insert_all(&mut self, words: &[u32], start: usize, offsets: &mut [u32]) {
        let (bits, mask) = (self.entries.len().ilog2(), self.entries.len() - 1);
        let entries = &mut self.entries[..=mask];
        let mut next_hashes = hash_group(words, self.hash_len);
        for (first, offsets) in (0..).step_by(GROUP).zip(offsets.chunks_mut(GROUP)) {
            let hashes = std::mem::replace(
                &mut next_hashes,
                hash_group(&words[first + GROUP..], self.hash_len),
            );
            let ([mut slots, mut next_slots, mut new], first) =
                ([hashes; 3], (start + first) as u32);
            for (index, hash) in hashes.into_iter().enumerate() {
                slots[index] = hash >> (32 - bits);
                next_slots[index] = next_hashes[index] >> (32 - bits);
                new[index] = entry(first + index as u32, hash >> (32 - TAG_BITS - bits));
            }
            for (index, old) in offsets.iter_mut().take(GROUP).enumerate() {
                prefetch(entries, next_slots[index] as usize);
                *old = std::mem::replace(&mut entries[slots[index] as usize & mask], new[index]);
            }
            for (index, (found, &new)) in offsets.iter_mut().zip(&new).enumerate() {
                let offset = offset_between(*found, new);
                *found = offset * u32::from(offset <= MAX_OFFSET.min(first + index as u32));
            }
        }
    }

    /// Inserts one in `stride` of the `positions`, but none too near the end of `data`.
    #[inline(always)]
    pub(super) fn insert_some(&mut self, data: &[u8], positions: Range<usize>, stride: usize) {
        for index in 0..positions.len().div_ceil(stride) {
            let position = positions.start + index * stride;
            if position + 16 <= data.len() {
                self.insert(data, position);
            }
        }
    }

    /// Looks for a longer match with the same start, and returns its end and offset. It is sought
    /// where the bytes around this match's end occurred before. This match must be at least as long
    /// as the hashed length.
    #[inline(always)]
    pub(super) fn longer_match(
        &mut self,
        data: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Option<(usize, usize)> {
        let offset = if end + 10 <= data.len() {
            self.insert(data, end + 1 - self.hash_len as usize)
        } else {
            0
        };
        if offset == 0 || offset > start {
            return None;
        }
        let len = match_len(data, start - offset, start);
        (start + len > end + 1).then_some((start + len, offset))
    }
}

/// The entry for a `position`, with the low bits of `tag`.
#[inline(always)]
pub(super) fn entry(position: u32, tag: u32) -> u32 {
    position << TAG_BITS | tag & ((1 << TAG_BITS) - 1)
}

/// The offset from a `new` entry to an `old` one. It is above [`MAX_OFFSET`] if their tags differ.
#[inline(always)]
pub(super) fn offset_between(old: u32, new: u32) -> u32 {
    new.wrapping_sub(old).rotate_right(TAG_BITS)
}

/// The length of the match between positions `earlier` and `later`, up to the end of `data`.
#[inline(always)]
pub(super) fn match_len(data: &[u8], earlier: usize, later: usize) -> usize {
    let (later, mut len) = (&data[later..], 0);
    let earlier = &data[earlier..][..later.len()];
    while let (Some(a), Some(b)) = (earlier[len..].first_chunk(), later[len..].first_chunk()) {
        match common_prefix(a, b) {
            32 => len += 32,
            more => return len + more,
        }
    }
    len + later[len..]
        .iter()
        .zip(&earlier[len..])
        .take_while(|(a, b)| a == b)
        .count()
}

/// Bytes compared by one vector comparison.
pub(super) const SHORT_MATCH: usize = 32;

/// Like [`match_len`], but at most [`SHORT_MATCH`].
#[inline(always)]
pub(super) fn short_match_len(data: &[u8], earlier: usize, later: usize) -> usize {
    match (data[earlier..].first_chunk(), data[later..].first_chunk()) {
        (Some(a), Some(b)) => common_prefix(a, b),
        _ => match_len(data, earlier, later),
    }
}

/// Extends a match at `start` backwards, no further than `earliest`, and returns its new start.
#[inline(always)]
pub(super) fn extend_back(data: &[u8], mut start: usize, offset: usize, earliest: usize) -> usize {
    while start >= offset + 8 {
        let differing = word_at(data, start - 8) ^ word_at(data, start - offset - 8);
        let back = (differing.leading_zeros() as usize / 8).min(start - earliest);
        start -= back;
        if back < 8 {
            break;
        }
    }
    start
}
