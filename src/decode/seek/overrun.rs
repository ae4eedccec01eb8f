//! Detecting an *overrun*: a segment's stored length that damage has made too long.
//!
//! No checksum covers a stored length. A wrong one nearly always points at an invalid header. But
//! it may point exactly at a later header, and seeking there would skip content unnoticed. The
//! skipped headers then lie inside what appear to be the segment's stored bytes, so a scan finds
//! them.

use crate::block::max_encoded_len;
use crate::classic;
use crate::frame::{FrameHeader, MAGIC, Segment, SegmentHeader};

/// Reading this many bytes takes about as long as a seek.
const SHORT_STORED_LEN: usize = 64 << 10;

/// Whether a `segment` should be scanned instead of skipped. That is so if it is short, ends its
/// frame, or is 1.5 times as long as the one before it. A segment of one stored block is exempt,
/// since only one length is possible for it.
pub(super) fn is_worth_scanning(segment: &Segment) -> bool {
    let (header, usual) = (segment.header, segment.previous.stored_len);
    header.stored_len <= SHORT_STORED_LEN
        || (header.stored_len != max_encoded_len(header.original_len)
            && (header.last || header.stored_len > usual + usual / 2))
}

/// Whether the `stored` bytes of a segment hold the header of a member, or that of a segment which
/// ends where they do.
pub(super) fn holds_header(stored: &[u8]) -> bool {
    /// The offset of the stored length in a segment's header.
    const LENGTH_AT: usize = 4;
    const STEP: usize = 256;
    let is_header = |at: usize| {
        let rest = &stored[at..];
        let segment = rest
            .first_chunk()
            .and_then(|&it| SegmentHeader::parse(it).ok());
        segment.is_some_and(|it| SegmentHeader::LEN + it.stored_len == rest.len())
            || FrameHeader::is_opening(rest)
            || classic::is_usual_header(rest)
    };
    // A segment's header is the shortest kind. Two bytes of each candidate are tested first, in a
    // loop that vectorizes.
    let count = stored.len().saturating_sub(SegmentHeader::LEN - 1);
    (0..count).step_by(STEP).any(|start| {
        let len = STEP.min(count - start);
        let [first, second, low, high] =
            [0, 1, LENGTH_AT, LENGTH_AT + 1].map(|at| &stored[start + at..][..len]);
        // Only the low 16 bits of the length are compared.
        let length_at_start = (count - 1 - start) as u16;
        let may_be_header = |at: usize| {
            let pair = |magic: &[u8]| (first[at] == magic[0]) & (second[at] == magic[1]);
            let length = u16::from(low[at]) | u16::from(high[at]) << 8;
            pair(&MAGIC)
                | pair(&classic::MAGIC)
                | (length == length_at_start.wrapping_sub(at as u16))
        };
        (0..len).fold(false, |any, at| any | may_be_header(at))
            && (0..len).any(|at| may_be_header(at) && is_header(start + at))
    })
}
