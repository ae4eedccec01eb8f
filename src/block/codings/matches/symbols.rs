//! How the lengths and offsets of matches become bytes.
//!
//! All symbols are whole bytes in streams, with no raw bits, so that vector code can combine them.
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
//!
//! Those codes reach just past 1 MiB. A block of distant matches reaches across any chunk, and
//! differs as follows:
//!
//! ```text
//! code    248 to 255   distant: 569,407 + 2^24 (code - 248) + 65,536 a high byte + a middle and a low one
//! ```

use std::hint::select_unpredictable as select;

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

/// The repeat offsets: the two most recent distinct offsets, most recent first.
#[derive(Clone, Copy)]
pub(super) struct RepeatOffsets(pub(super) u32, pub(super) u32);

/// The codes of the two repeat offsets.
pub(super) const REP0: u8 = 0;
pub(super) const REP1: u8 = 1;

impl RepeatOffsets {
    /// The repeat offsets that a block starts with.
    pub(super) const FIRST: Self = Self(1, 2);

    /// The number that [`split_offset`] takes for the next match's `offset`.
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

/// The least literal length, and the least match length, for which a token holds its escape value.
pub(super) const MANY_LITERALS: u8 = 7;
pub(super) const LONG_MATCH: u8 = MIN_MATCH as u8 + 31;

/// The first codes that have one further byte, and two.
pub(super) const NEAR: u8 = 64;
pub(super) const FAR: u8 = 240;

const FIRST_FAR: u32 = NEAR as u32 + 256 * (FAR - NEAR) as u32;

/// The first code that has three further bytes, in a block of [`Reach::Chunk`].
pub(super) const DISTANT: u8 = 248;

const FIRST_DISTANT: u32 = FIRST_FAR + ((DISTANT - FAR) as u32) * (1 << 16);

/// The two kinds of block of matches, with their numbers in the format.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Segment = 7,
    Chunk = 9,
}

impl Reach {
    /// The farthest offset that has a code: 1,093,694, or a little over 128 MiB.
    pub(super) const fn max_offset(self) -> u32 {
        match self {
            Self::Segment => FIRST_FAR + ((256 - FAR as u32) << 16) - 2,
            Self::Chunk => FIRST_DISTANT + ((256 - DISTANT as u32) << 24) - 2,
        }
    }
}

#[inline(always)]
pub(super) fn token(literals: u32, len: u32) -> u8 {
    (literals.min(MANY_LITERALS.into()) | (len.min(LONG_MATCH.into()) - MIN_MATCH) << 3) as u8
}

/// The literal length and the match length that a token has.
#[inline(always)]
pub(super) fn lengths_of(token: u8) -> (u8, u8) {
    (token & 7, (token >> 3) + MIN_MATCH as u8)
}

/// Splits an offset into its code and its high, middle and low bytes. The argument is the offset
/// plus 1, or the code of a repeat offset. The code fits in a byte for offsets up to
/// [`Reach::max_offset`].
#[inline(always)]
pub(super) fn split_offset(offset: u32, reach: Reach) -> [u8; 4] {
    let [near, far, distant] =
        [NEAR.into(), FIRST_FAR, FIRST_DISTANT].map(|first| offset.wrapping_sub(first));
    let code = select(offset < NEAR.into(), offset, u32::from(NEAR) + (near >> 8));
    let code = select(offset < FIRST_FAR, code, u32::from(FAR) + (far >> 16));
    let is_distant = (reach == Reach::Chunk) & (offset >= FIRST_DISTANT);
    let code = select(is_distant, u32::from(DISTANT) + (distant >> 24), code);
    // All classes of offsets start at the same low byte, and the last two at the same middle byte.
    [
        code as u8,
        (distant >> 16) as u8,
        (far >> 8) as u8,
        near as u8,
    ]
}

/// Undoes [`split_offset`]. Returns 0 for a repeat offset. Bytes that the code does not have must
/// be 0.
#[inline(always)]
pub(super) fn join_offset([code, high, middle, low]: [u8; 4], reach: Reach) -> u32 {
    let first_distant = if reach == Reach::Chunk {
        DISTANT
    } else {
        u8::MAX
    };
    let [near, far, distant] =
        [NEAR, FAR, first_distant].map(|first| u32::from(code.saturating_sub(first)));
    let start = u32::from(code.min(NEAR).saturating_sub(1))
        + ((near - far) << 8)
        + ((far - distant) << 16)
        + (distant << 24);
    start + u32::from_le_bytes([low, middle, high, 0])
}
