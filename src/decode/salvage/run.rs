//! A run: chunks that follow each other with no gap, or a classic member.

use std::ops::Range;

use super::file::Chunk;
use crate::frame::{CHUNK_LEN, ChunkHeader};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Frame,
    /// Within a frame whose earlier chunks lie before a gap, if anywhere.
    Orphan,
    Classic,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// Its member ends with it.
    Closed,
    /// The next run or the end of the file comes too soon, perhaps within this chunk.
    Cut(Option<Chunk>),
    /// Bytes follow that are of no use.
    Damaged,
}

/// What there is to write for a part of a run.
#[derive(Clone, Copy)]
pub(super) enum Piece {
    /// This many verified chunks, from this one on.
    Verified(Chunk, u64),
    /// A chunk that fails, with the length that its header states.
    Lost(u64),
    /// A header was damaged here, and nothing was lost by it.
    Mended,
    Classic {
        is_suspect: bool,
    },
}

#[derive(Clone)]
pub(super) struct Run {
    pub(super) start: Start,
    pub(super) end: End,
    /// Its range in the file. `gap` unusable bytes follow it.
    pub(super) span: Range<u64>,
    pub(super) gap: u64,
    /// The size in its frame's header. For a classic member, the bytes that it lacks.
    pub(super) size: Option<u64>,
    pub(super) header_is_damaged: bool,
    /// The length of its content, of which `lost` bytes are lost.
    pub(super) len: u64,
    pub(super) lost: u64,
    /// All that has not been written yet.
    pub(super) pieces: Vec<Piece>,
    /// The header of its latest chunk.
    pub(super) last: ChunkHeader,
    /// The fewest and the most bytes that one of its full chunks takes.
    pub(super) full_chunks: Option<(u64, u64)>,
    /// Whether a short chunk has another after it, as in a stream that was flushed.
    pub(super) is_flushed: bool,
    /// Whether it may be a compressed file that lay within the content of a damaged chunk.
    pub(super) may_be_content: bool,
}

impl Run {
    pub(super) fn new(offset: u64) -> Self {
        Self {
            start: Start::Frame,
            end: End::Damaged,
            span: offset..offset,
            gap: 0,
            size: None,
            header_is_damaged: false,
            len: 0,
            lost: 0,
            pieces: Vec::new(),
            last: ChunkHeader::default(),
            full_chunks: None,
            is_flushed: false,
            may_be_content: false,
        }
    }

    pub(super) fn without_pieces(&mut self) -> Self {
        let pieces = std::mem::take(&mut self.pieces);
        let copy = self.clone();
        self.pieces = pieces;
        copy
    }

    pub(super) fn add(&mut self, chunk: Chunk, piece: Piece) {
        let (len, stored) = (chunk.header.original_len, chunk.end() - chunk.offset);
        if len == CHUNK_LEN {
            let (fewest, most) = self.full_chunks.unwrap_or((stored, stored));
            self.full_chunks = Some((fewest.min(stored), most.max(stored)));
        }
        self.is_flushed |= len < CHUNK_LEN && !chunk.header.last;
        self.len += len as u64;
        (self.span.end, self.last) = (chunk.end(), chunk.header);
        match (self.pieces.last_mut(), piece) {
            (Some(Piece::Verified(_, count)), Piece::Verified(..)) => *count += 1,
            _ => self.pieces.push(piece),
        }
        if let Piece::Lost(len) = piece {
            self.lost += len;
        }
    }

    /// Ends the frame here. Where the size and the last chunk's flag disagree, the checksums tell
    /// which is damaged, unless chunks may be missing.
    pub(super) fn close(&mut self) {
        self.end = End::Closed;
        let Some(size) = self.size else { return };
        if size == self.len && (self.last.last || size == 0) {
            return;
        }
        let may_go_on = self.last.original_len == CHUNK_LEN || self.is_flushed;
        if size > self.len && may_go_on {
            self.end = End::Cut(None);
        } else if size == self.len || self.lost == 0 {
            self.size = Some(self.len);
            self.pieces.push(Piece::Mended);
        }
    }
}
