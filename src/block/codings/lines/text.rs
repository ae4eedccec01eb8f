//! Spans of text, and marks on its bytes.

use crate::block::support::hash::mix;
use crate::kernel::{Kernel, padded_word_at};

/// A range of bytes in a text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) start: u32,
    pub(super) len: u32,
}

impl Span {
    /// Creates a span. A block and its text are a few MiB at most, so positions fit in 32 bits.
    #[inline(always)]
    pub(super) fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            len: (end - start) as u32,
        }
    }

    #[inline(always)]
    pub(super) fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub(super) fn end(self) -> usize {
        self.start() + self.len()
    }

    #[inline(always)]
    pub(super) fn of(self, text: &[u8]) -> &[u8] {
        &text[self.start()..self.end()]
    }

    /// The span's first eight bytes, padded with zeros.
    #[inline(always)]
    pub(super) fn head(self, text: &[u8]) -> u64 {
        padded_word_at(text, self.start()) & !u64::MAX.unbounded_shl(8 * self.len)
    }

    /// Whether the span is so short that no other text has the same [hash](Self::hash).
    #[inline(always)]
    pub(super) fn has_unique_hash(self) -> bool {
        self.len < 8
    }

    #[inline(always)]
    pub(super) fn hash(self, text: &[u8]) -> u64 {
        if self.has_unique_hash() {
            return self.head(text) | u64::from(self.len) << 56;
        }
        let (mut hash, mut at) = (u64::from(self.len), self.start());
        while at + 8 < self.end() {
            hash = mix(hash, padded_word_at(text, at));
            at += 8;
        }
        mix(hash, padded_word_at(text, self.end() - 8)) | 1 << 63
    }

    /// Whether the bytes of `text` at `start` equal this span's. `text` must be long enough.
    #[inline(always)]
    pub(super) fn is_at(self, text: &[u8], start: usize) -> bool {
        let differing =
            |at: usize| padded_word_at(text, self.start() + at) ^ padded_word_at(text, start + at);
        let (mut any, mut at) = (0, 0);
        while at + 8 < self.len() {
            any |= differing(at);
            at += 8;
        }
        any | differing(at).unbounded_shl(8 * (at + 8 - self.len()) as u32) == 0
    }

    #[inline(always)]
    pub(super) fn equals(self, other: Self, text: &[u8]) -> bool {
        self.len == other.len && self.is_at(text, other.start())
    }
}

/// A decoded cell. Up to eight bytes of ASCII with no NUL are stored inline, and anything else as a
/// span.
///
/// Most numbers are that short, and then need no other memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell(u64);

impl Cell {
    /// An inline cell whose bytes are those of `word` up to the first zero.
    #[inline(always)]
    pub(super) fn short(word: u64) -> Self {
        Self(word)
    }

    /// The inline bytes and their number, or else the span.
    #[inline(always)]
    pub(super) fn unpack(self) -> Result<([u8; 8], usize), Span> {
        match self.0 >> 63 {
            0 => Ok((
                self.0.to_le_bytes(),
                8 - self.0.leading_zeros() as usize / 8,
            )),
            _ => Err(Span {
                start: self.0 as u32,
                len: (self.0 << 1 >> 33) as u32,
            }),
        }
    }
}

impl From<Span> for Cell {
    #[inline(always)]
    fn from(span: Span) -> Self {
        Self(1 << 63 | u64::from(span.len) << 32 | u64::from(span.start))
    }
}

pub(super) fn contains(kernel: Kernel, text: &[u8], wanted: u8) -> bool {
    kernel.run(
        #[inline(always)]
        || text.iter().fold(false, |any, &byte| any | (byte == wanted)),
    )
}

/// The first marked position from `from` on, or `end` if there is none.
#[inline(always)]
pub(super) fn next_mark(marks: &[u64], from: usize, end: usize) -> usize {
    let mut index = from / 64;
    // Testing two words at once avoids a branch on which of them has the mark.
    if let Some(&[low, high]) = marks.get(index..index + 2) {
        let near = ((u128::from(high) << 64 | u128::from(low)) >> (from % 64)) as u64;
        if near != 0 {
            return from + near.trailing_zeros() as usize;
        }
    }
    let mut word = marks
        .get(index)
        .map_or(0, |word| word & u64::MAX << (from % 64));
    while word == 0 {
        index += 1;
        match marks.get(index) {
            Some(&next) => word = next,
            None => return end,
        }
    }
    64 * index + word.trailing_zeros() as usize
}
