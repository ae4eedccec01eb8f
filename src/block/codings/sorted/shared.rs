//! A text that the segments of a chunk share, and the blocks that are excerpts of it.
//!
//! ```text
//! shared text   header   1   its length   the sorted text
//! excerpt       header   0   where it starts in the latest shared text of its chunk
//! ```
//!
//! The block of a shared text starts a segment, and has no content itself.

use super::{MAX_TEXT, text};
use crate::block::engine::{Codec, GaveUp, Part, Reader, Scope, Writer, header, max_work};
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

/// The codec for excerpts. [`SharedText::read`] handles a shared text at the start of a segment.
pub(crate) const CODEC: Codec = Codec {
    kind: 13,
    scope: Scope::Segment,
    read: |input, out, start| {
        if input.bits.read_bit()? {
            return Err(Fault::Nesting);
        }
        let (out, text) = (&mut out[start..], input.shared_text);
        let from = header::read_count(&mut input.bits, text.len())?;
        out.copy_from_slice(text[from..].get(..out.len()).ok_or(Fault::BlockLength)?);
        Ok(())
    },
};

pub(super) fn write_text(out: &mut Writer, text: &[u8]) -> Result<(), GaveUp> {
    out.block(CODEC.kind, Part::all_of(text), |out| {
        out.bits.write_bit(true);
        header::write_count(text.len(), MAX_TEXT, out.bits);
        text::write(out, text);
        out.bits.align();
    })
}

/// Writes `part` as the bytes of the shared text from `from` on.
pub(super) fn write_excerpt(out: &mut BitWriter, part: Part, from: usize) {
    header::write(CODEC.kind, part.len(), part.rest(), out);
    out.write_bit(false);
    header::write_count(from, MAX_TEXT - part.len(), out);
    out.align();
}

/// If the `blocks` of a segment start with a shared text, its length in bytes.
pub(crate) fn shared_text_len(blocks: &[u8]) -> Option<usize> {
    read_opening(&mut BitReader::new(blocks))
}

fn read_opening(bits: &mut BitReader) -> Option<usize> {
    // The two bits say that the block fills its block list, and that it is not an excerpt.
    let is_text = header::read_kind(bits) == Ok(CODEC.kind) && bits.read_bits(2) == Ok(0b11);
    is_text.then(|| header::read_count(bits, MAX_TEXT).ok())?
}

/// The latest shared text of a chunk.
#[derive(Default)]
pub(crate) struct SharedText {
    bytes: Scratch,
    len: usize,
    /// The offset in the chunk of the segment that holds the text.
    origin: usize,
}

impl SharedText {
    pub(crate) fn bytes(&self) -> &[u8] {
        self.bytes.filled(self.len)
    }

    /// Advances to the segment at `start` in its chunk, and reads its shared text. Returns whether
    /// it has one.
    pub(crate) fn read(&mut self, input: &mut Reader, start: usize) -> Result<bool, Fault> {
        if start <= self.origin {
            (self.origin, self.len) = (0, 0);
        }
        let mut bits = input.bits.clone();
        let Some(len) = read_opening(&mut bits) else {
            return Ok(false);
        };
        // Texts may not overlap, so that a chunk's texts together are no longer than the chunk.
        if start < self.origin + std::mem::take(&mut self.len) {
            return Err(Fault::BlockLength);
        }
        (input.bits, input.work_left) = (bits, max_work(len));
        text::read(input, self.bytes.get(len))?;
        (self.origin, self.len) = (start, len);
        Ok(true)
    }
}
