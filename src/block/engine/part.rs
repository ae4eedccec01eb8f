//! A range of the input, which is what a coding bids for.

use std::ops::Range;

/// A range of the bytes of a segment or a stream.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    /// The whole content of the block list, preceded by the earlier segments of its batch.
    pub(crate) data: &'a [u8],
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl<'a> Part<'a> {
    pub(crate) fn all_of(data: &'a [u8]) -> Self {
        Self {
            data,
            start: 0,
            end: data.len(),
        }
    }

    pub(crate) fn bytes(self) -> &'a [u8] {
        &self.data[self.start..self.end]
    }

    pub(crate) fn len(self) -> usize {
        self.end - self.start
    }

    /// The number of bytes from the part's start to the end of the block list.
    pub(crate) fn rest(self) -> usize {
        self.data.len() - self.start
    }

    /// The part for a `range` that is counted from this part's start.
    pub(crate) fn slice(self, range: Range<usize>) -> Self {
        Self {
            start: self.start + range.start,
            end: self.start + range.end,
            ..self
        }
    }

    /// Cuts the part into parts of `len` bytes and a shorter last one.
    pub(crate) fn pieces(self, len: usize) -> impl Iterator<Item = Self> {
        let starts = (0..self.len()).step_by(len);
        starts.map(move |start| self.slice(start..self.len().min(start + len)))
    }
}
