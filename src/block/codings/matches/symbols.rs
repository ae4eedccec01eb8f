//! How the lengths and offsets of matches become bytes.
//!
//! All are whole bytes in streams, with no raw bits, so that vector code can put them together.
//!
//! ```text
//! token   literal length (3)   match length - 3 (5)
//!         The top value of either means that the length is in a stream of its own. There, 255
//!         means that it is among the long lengths.
//!
//! code    0            the first repeat offset
//!         1            the second repeat offset
//!         2 to 63      code - 1
//!         64 to 239    near: 63 + 256 (code - 64) + a low byte
//!         240 to 255   far: 45,119 + 65,536 (code - 240) + 256 a middle byte + a low byte
//! ```

use std::hint::select_unpredictable as select;

use crate::block::support::hash;
use crate::kernel::word_at;

/// Some literals, and the match after them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Match {
    pub(super) literals: u32,
    pub(super) len: u32,
    pub(super) offset: u32,
}

pub(super) const MIN_MATCH: u32 = 3;

/// Estimated bits of a match at an `offset`, on the low side.
#[inline(always)]
pub(super) fn rough_bits(offset: usize) -> usize {
    7 + (offset | 1).ilog2() as usize
}

/// The repeat offsets: the two latest distinct offsets, the later first.
#[derive(Clone, Copy)]
pub(super) struct RepeatOffsets(pub(super) u32, pub(super) u32);

/// The codes of the two repeat offsets.
pub(super) const REP0: u8 = 0;
pub(super) const REP1: u8 = 1;

impl RepeatOffsets {
    /// The repeat offsets that a block starts with.
    pub(super) const FIRST: Self = Self(1, 2);

    /// What [`split_offset`] takes for an `offset` that comes next.
    #[inline(always)]
    pub(super) fn number_for(self, offset: u32) -> u32 {
        select(
            offset == self.0,
            REP0.into(),
            select(offset == self.1, REP1.into(), offset + 1),
        )
    }

    #[inline(always)]
    pub(super) fn after(self, offset: u32) -> Self {
        Self(offset, select(offset == self.0, self.1, self.0))
    }
}

/// The literal length and the match length from which on a token holds its escape value.
pub(super) const MANY_LITERALS: u8 = 7;
pub(super) const LONG_MATCH: u8 = MIN_MATCH as u8 + 31;

/// The first codes that have one further byte, and two.
pub(super) const NEAR: u8 = 64;
pub(super) const FAR: u8 = 240;

const FIRST_FAR: u32 = NEAR as u32 + 256 * (FAR - NEAR) as u32;

/// The farthest offset that has a code: 1,093,694.
pub(super) const MAX_OFFSET: u32 = FIRST_FAR + ((256 - FAR as u32) << 16) - 2;

#[inline(always)]
pub(super) fn token(literals: u32, len: u32) -> u8 {
    (literals.min(MANY_LITERALS.into()) | (len.min(LONG_MATCH.into()) - MIN_MATCH) << 3) as u8
}

/// The literal length and the match length that a token has.
#[inline(always)]
pub(super) fn lengths_of(token: u8) -> (u8, u8) {
    (token & 7, (token >> 3) + MIN_MATCH as u8)
}

/// The code, the middle byte and the low byte of an offset plus 1, or of the code of a repeat offset.
/// The code fits a byte for offsets up to [`MAX_OFFSET`].
#[inline(always)]
pub(super) fn split_offset(offset: u32) -> [u8; 3] {
    let near = offset.wrapping_sub(NEAR.into());
    let far = offset.wrapping_sub(FIRST_FAR);
    let code = select(offset < NEAR.into(), offset, u32::from(NEAR) + (near >> 8));
    let code = select(offset < FIRST_FAR, code, u32::from(FAR) + (far >> 16));
    // Near and far offsets start at the same low byte.
    [code as u8, (far >> 8) as u8, near as u8]
}

/// The offset, or 0 for a repeat offset, given zeros for the bytes that a code does not have.
#[inline(always)]
pub(super) fn join_offset([code, middle, low]: [u8; 3]) -> u32 {
    let near = u32::from(code.saturating_sub(NEAR));
    let far = u32::from(code.saturating_sub(FAR));
    let start = u32::from(code.min(NEAR).saturating_sub(1)) + ((near - far) << 8) + (far << 16);
    start + (u32::from(middle) << 8) + u32::from(low)
}

/// For how many bytes those at `earlier` and at `later` agree, up to the end of `data`.
#[inline(always)]
pub(super) fn match_len(data: &[u8], earlier: usize, later: usize) -> usize {
    let mut len = 0;
    while later + len + 8 <= data.len() {
        match word_at(data, earlier + len) ^ word_at(data, later + len) {
            0 => len += 8,
            differing => return len + differing.trailing_zeros() as usize / 8,
        }
    }
    let rest = data[later + len..].iter().zip(&data[earlier + len..]);
    len + rest.take_while(|(a, b)| a == b).count()
}

/// A position in a sequence takes the low bits of an entry in a hash table.
pub(super) const POSITION_BITS: u32 = 20;
pub(super) const POSITION_MASK: u32 = (1 << POSITION_BITS) - 1;

/// Hashes the first `bytes` of a `word`. Gives a slot in a table of 2^`bits`, and an entry for
/// `position` whose spare bits are a *tag* from the hash. Tags reject most false candidates without
/// reading them.
#[inline(always)]
pub(super) fn hash(word: u64, bytes: u32, bits: u32, position: usize) -> (usize, u32) {
    let hash = hash::of_prefix(word, bytes);
    (
        (hash >> (64 - bits)) as usize,
        (hash >> 14) as u32 & !POSITION_MASK | position as u32,
    )
}
