//! A run: segments that follow each other with no gap, or a classic member.

use std::ops::Range;

use super::file::Segment;
use crate::frame::{CHUNK_LEN, MAX_CHUNK_LEN, SegmentHeader};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Frame,
    /// The run starts inside a frame whose earlier segments are lost or lie before a gap.
    Orphan,
    Classic,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// The run ends its member.
    Closed,
    /// The next run or the end of the file comes too soon, perhaps within this segment.
    Cut(Option<Segment>),
    /// Unusable bytes follow the run.
    Damaged,
}

/// A part of a run, as it will be written.
#[derive(Clone, Copy)]
pub(super) enum Piece {
    /// Verified segments: the first of them, and their number.
    Verified(Segment, u64),
    /// A segment that fails to verify, with the length that its header states.
    Lost(u64),
    /// A header was damaged here, but no content was lost.
    Mended,
    Classic {
        is_suspect: bool,
    },
}

#[derive(Clone)]
pub(super) struct Run {
    pub(super) start: Start,
    pub(super) end: End,
    /// The run's range in the file. `gap` unusable bytes follow it.
    pub(super) span: Range<u64>,
    pub(super) gap: u64,
    /// The size in the frame's header. For a classic member, the bytes of content that are missing.
    pub(super) size: Option<u64>,
    pub(super) header_is_damaged: bool,
    /// The bytes of content in the run, of which `lost` are lost.
    pub(super) len: u64,
    pub(super) lost: u64,
    /// The pieces that have not been written yet.
    pub(super) pieces: Vec<Piece>,
    /// The verified segments of a chunk that has more to come.
    pub(super) open_chunk: Vec<Segment>,
    /// The header of the run's latest segment.
    pub(super) last: SegmentHeader,
    /// The least and the greatest stored length of the run's full segments, in bytes.
    pub(super) full_segments: Option<(u64, u64)>,
    /// Whether a short segment has another after it, as in a stream that was flushed.
    pub(super) is_flushed: bool,
    /// Whether the run may be a compressed file that was stored inside a damaged segment.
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
            open_chunk: Vec::new(),
            last: SegmentHeader::default(),
            full_segments: None,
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

    pub(super) fn add(&mut self, segment: Segment, piece: Piece) {
        let (len, stored) = (segment.header.original_len, segment.end() - segment.offset);
        if len == CHUNK_LEN {
            let (fewest, most) = self.full_segments.unwrap_or((stored, stored));
            self.full_segments = Some((fewest.min(stored), most.max(stored)));
        }
        self.is_flushed |= len < CHUNK_LEN && !segment.header.last;
        match piece {
            Piece::Verified(..)
                if segment.header.following > 0
                    && self.open_chunk.len() < MAX_CHUNK_LEN / CHUNK_LEN =>
            {
                self.open_chunk.push(segment)
            }
            _ => self.open_chunk.clear(),
        }
        self.len += len as u64;
        (self.span.end, self.last) = (segment.end(), segment.header);
        match (self.pieces.last_mut(), piece) {
            (Some(Piece::Verified(_, count)), Piece::Verified(..)) => *count += 1,
            _ => self.pieces.push(piece),
        }
        if let Piece::Lost(len) = piece {
            self.lost += len;
        }
    }

    /// Ends the frame here. Where the size and the last segment's flag disagree, the checksums tell
    /// which is damaged, unless segments may be missing.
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
