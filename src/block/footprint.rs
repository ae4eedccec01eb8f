//! Estimating the memory for decoding a chunk, from the first bytes of its segments.

use super::codings::reference::{MAX_WINDOW_LEN, ReferenceBlock};
use super::codings::{filter, sorted};

/// Undoing the Burrows–Wheeler transform takes this many bytes for each byte of a shared text.
const BYTES_PER_SORTED_BYTE: usize = 5;

/// The sizes of the buffers for decoding one chunk, in bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Footprint {
    content_len: usize,
    stored_len: usize,
    /// The length of the chunk's longest shared text.
    shared_len: usize,
    /// The bytes of a reference that the chunk names.
    prefix_len: usize,
    /// Whether a second copy of the content is needed, to hold filtered bytes or prefixes.
    has_filter: bool,
}

impl Footprint {
    /// The greatest footprint of a chunk of `content_len` bytes, at a level that `sorts` or not.
    pub(crate) fn greatest(content_len: usize, sorts: bool) -> Self {
        Self {
            content_len,
            stored_len: content_len,
            shared_len: usize::from(sorts) * content_len.min(sorted::MAX_TEXT),
            prefix_len: 0,
            has_filter: true,
        }
    }

    /// Counts the `blocks` of one more segment, in a chunk of `content_len` bytes.
    pub(crate) fn add(&mut self, content_len: usize, blocks: &[u8]) {
        let shared_len = sorted::shared_text_len(blocks);
        self.content_len = content_len;
        self.stored_len += blocks.len();
        if let Some((block, _)) = ReferenceBlock::read(blocks) {
            self.prefix_len = MAX_WINDOW_LEN.min(self.prefix_len + block.prefix_len());
            self.has_filter = true;
        }
        self.shared_len = self.shared_len.max(shared_len.unwrap_or(0));
        // A filter may follow a shared text, and only decoding would find it there, so one is
        // assumed.
        self.has_filter |= shared_len.is_some() || filter::is_first_of(blocks);
    }

    pub(crate) fn with_filter(self) -> Self {
        Self {
            has_filter: true,
            ..self
        }
    }

    pub(crate) fn bytes(self) -> usize {
        self.stored_len
            + self.prefix_len
            + BYTES_PER_SORTED_BYTE * self.shared_len
            + (1 + usize::from(self.has_filter)) * self.content_len
    }
}
