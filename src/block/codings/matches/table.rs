//! The hash tables of the parsers, which give the latest earlier position with the same hash.
//!
//! ```text
//! entry   position modulo 2^24 (24)   tag (8)
//! ```
//!
//! The *tag* is more bits of the hash, and rejects most false candidates without reading them. The
//! difference of two entries with one tag is their offset, so these tables reach back 16 MiB.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::block::support::hash;
use crate::kernel::{common_prefix, prefetch, word_at};

const TAG_BITS: u32 = 8;
const MAX_OFFSET: u32 = u32::MAX >> TAG_BITS;

/// How many positions are hashed at a time, in a loop that the compiler vectorizes.
const GROUP: usize = 64;

/// The most bytes that a table hashes.
const MAX_HASHED: usize = 32;

#[derive(Default)]
pub(super) struct Table {
    entries: Vec<u32>,
}

impl Table {
    /// Empties it, and gives it up to 2^`most_bits` slots for a `window` of that many bytes.
    pub(super) fn reset(&mut self, window: usize, most_bits: u32) {
        self.entries.clear();
        self.entries
            .resize(1 << most_bits.min(window.max(2).ilog2() + 1), 0);
    }

    pub(super) fn slots(&mut self, hashed: u32) -> Slots<'_> {
        Slots {
            entries: &mut self.entries,
            hashed,
        }
    }

    /// Enters all the `positions` of `data` by their next `HASHED` bytes, and gives each one's candidate
    /// in `offsets`, or 0. Those too near the end of `data` have none.
    ///
    /// Nothing here waits for a comparison or a branch, so many cache misses are under way at once.
    #[inline(always)]
    pub(super) fn enter_all<const HASHED: usize>(
        &mut self,
        data: &[u8],
        positions: Range<usize>,
        offsets: &mut [u32],
    ) {
        let entries = &mut self.entries[..];
        let (bits, mask) = (entries.len().ilog2(), entries.len() - 1);
        let entries = &mut entries[..=mask];
        for (start, offsets) in positions
            .clone()
            .step_by(GROUP)
            .zip(offsets[..positions.len()].chunks_mut(GROUP))
        {
            let mut padded;
            let bytes: &[u8; GROUP + MAX_HASHED] = match data[start..].first_chunk() {
                Some(bytes) => bytes,
                None => {
                    padded = [0; _];
                    padded[..data.len() - start].copy_from_slice(&data[start..]);
                    &padded
                }
            };
            // Every fourth position is hashed from whole words side by side, which vectors can load.
            let (mut slots, mut new) = ([[0u32; GROUP / 4]; 4], [[0u32; GROUP / 4]; 4]);
            for phase in 0..4 {
                for lane in 0..GROUP / 4 {
                    let hash = hash::of_bytes::<HASHED>(&bytes[4 * lane + phase..]);
                    slots[phase][lane] = hash >> (32 - bits);
                    new[phase][lane] = entry(
                        (start + 4 * lane + phase) as u32,
                        hash >> (32 - TAG_BITS - bits),
                    );
                }
            }
            for &slot in slots.as_flattened() {
                prefetch(entries, slot as usize);
            }
            for (lane, found) in offsets.chunks_mut(4).enumerate().take(GROUP / 4) {
                let slots = [
                    slots[0][lane],
                    slots[1][lane],
                    slots[2][lane],
                    slots[3][lane],
                ];
                let new = [new[0][lane], new[1][lane], new[2][lane], new[3][lane]];
                for ((found, slot), new) in found.iter_mut().zip(slots).zip(new) {
                    *found = new
                        .wrapping_sub(std::mem::replace(&mut entries[slot as usize & mask], new));
                }
            }
            for (index, found) in offsets.iter_mut().enumerate() {
                let offset = found.rotate_right(TAG_BITS);
                *found = if offset <= MAX_OFFSET.min((start + index) as u32) {
                    offset
                } else {
                    0
                };
            }
        }
    }
}

/// A table in use, a position at a time.
pub(super) struct Slots<'a> {
    pub(super) entries: &'a mut [u32],
    /// How many bytes are hashed, 4 to 16.
    pub(super) hashed: u32,
}

impl Slots<'_> {
    /// The same, if it has `LEN` slots and hashes that many bytes. A loop is quicker with both as constants.
    #[inline(always)]
    pub(super) fn fixed<const LEN: usize>(&mut self, hashed: u32) -> Option<Slots<'_>> {
        let entries = self
            .entries
            .first_chunk_mut::<LEN>()
            .filter(|_| self.hashed == hashed)?;
        Some(Slots { entries, hashed })
    }

    /// Enters a `position`, and gives its candidate's offset, or 0. Its hashed bytes must exist, and at least 8.
    #[inline(always)]
    pub(super) fn enter(&mut self, data: &[u8], position: usize) -> usize {
        let (word, bits) = (word_at(data, position), self.entries.len().ilog2());
        let hash = match self.hashed.checked_sub(8) {
            Some(more @ 1..) => hash::of_prefix(
                word ^ word_at(data, position + more as usize).rotate_left(23),
                8,
            ),
            _ => hash::of_prefix(word, self.hashed),
        };
        let new = entry(position as u32, (hash >> (64 - TAG_BITS - bits)) as u32);
        let offset = offset_between(
            std::mem::replace(&mut self.entries[(hash >> (64 - bits)) as usize], new),
            new,
        );
        select_unpredictable(offset <= MAX_OFFSET.min(position as u32), offset, 0) as usize
    }

    /// Enters one in `stride` of the `positions`, but none too near the end of `data`.
    #[inline(always)]
    pub(super) fn enter_some(&mut self, data: &[u8], positions: Range<usize>, stride: usize) {
        for index in 0..positions.len().div_ceil(stride) {
            let position = positions.start + index * stride;
            if position + 16 <= data.len() {
                self.enter(data, position);
            }
        }
    }

    /// The end and the offset of a longer match from the same start. It is sought where the bytes across
    /// this one's end occurred before. This match must be at least as long as what is hashed.
    #[inline(always)]
    pub(super) fn longer_match(
        &mut self,
        data: &[u8],
        Range { start, end }: Range<usize>,
    ) -> Option<(usize, usize)> {
        let offset = if end + 10 <= data.len() {
            self.enter(data, end + 1 - self.hashed as usize)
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

/// For how many bytes those at `earlier` and at `later` agree, up to the end of `data`.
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

/// What one comparison covers.
pub(super) const SHORT_MATCH: usize = 32;

/// [`match_len`], up to [`SHORT_MATCH`].
#[inline(always)]
pub(super) fn short_match_len(data: &[u8], earlier: usize, later: usize) -> usize {
    match (data[earlier..].first_chunk(), data[later..].first_chunk()) {
        (Some(a), Some(b)) => common_prefix(a, b),
        _ => match_len(data, earlier, later),
    }
}

/// Where a match at `start` really starts, but no sooner than `earliest`.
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
