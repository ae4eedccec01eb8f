//! Encoded segments as plain data: lists of blocks whose bytes lie anywhere in the output.
//!
//! A block depends only on the content before it, and not on how that was coded. So any blocks can
//! be replaced by others with the same content, and their real sizes decide which stay.

use crate::BitWriter;
use crate::block::SEGMENT_LEN;
use crate::block::engine::Block;
use crate::scratch::Scratch;

#[derive(Clone)]
pub(super) struct SegmentDraft {
    /// The blocks, in order. Those of a shared text, a filter and a reference come first, and have
    /// no content.
    pub(super) blocks: Vec<Block>,
    /// The checksum of the segment's content.
    pub(super) crc: u32,
    /// Whether refining must skip this segment. That is so if it was stored without its filter or
    /// prefix, since its long repeats were found in bytes that it no longer has.
    pub(super) is_final: bool,
}

/// A segment that is ready for its header.
pub(crate) struct WrittenSegment {
    pub(crate) len: usize,
    pub(crate) stored_len: usize,
    /// The checksum of the segment's content alone.
    pub(crate) crc: u32,
    /// Whether the segment belongs to the same chunk as the one before it.
    pub(crate) continues: bool,
}

/// The total stored length of some `blocks`, in bytes.
pub(super) fn size<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> usize {
    blocks.into_iter().map(|it| it.bytes.len()).sum()
}

/// Replaces the blocks that have the same content as the `offer`, if the offer is smaller, and
/// returns whether it was. Its blocks must not start or end within those of the `drafts`, except
/// where they meet each other.
pub(super) fn keep_cheaper(drafts: &mut [SegmentDraft], offer: &[Block]) -> bool {
    let replaces = |new: &Block, old: &Block| {
        !old.content.is_empty() && new.content.contains(&old.content.start)
    };
    let replaced_size = |new: &Block| {
        let blocks = &drafts[new.content.start / SEGMENT_LEN].blocks;
        size(blocks.iter().filter(|old| replaces(new, old)))
    };
    if size(offer) >= offer.iter().map(replaced_size).sum() {
        return false;
    }
    for new in offer {
        let blocks = &mut drafts[new.content.start / SEGMENT_LEN].blocks;
        blocks.retain(|old| !replaces(new, old));
        let at = blocks.partition_point(|old| old.content.end < new.content.end);
        blocks.insert(at, new.clone());
    }
    true
}

/// Ends a chunk at each segment boundary that no later block copies across.
pub(super) fn cut_chunks(drafts: &[SegmentDraft]) -> Vec<WrittenSegment> {
    let (mut segments, mut reach) = (Vec::new(), usize::MAX);
    for (index, draft) in drafts.iter().enumerate().rev() {
        reach = draft
            .blocks
            .iter()
            .fold(reach, |it, block| it.min(block.reach));
        segments.push(WrittenSegment {
            len: draft.blocks.iter().map(|it| it.content.len()).sum(),
            stored_len: size(&draft.blocks),
            crc: draft.crc,
            continues: reach < index * SEGMENT_LEN,
        });
    }
    segments.reverse();
    segments
}

/// Rewrites `out` from byte `start` on to hold only the `drafts`, in order, each after `header_len`
/// zeros.
pub(super) fn serialise(
    drafts: &[SegmentDraft],
    header_len: usize,
    out: &mut BitWriter,
    start: usize,
    scratch: &mut Scratch,
) {
    let len: usize = drafts.iter().map(|it| header_len + size(&it.blocks)).sum();
    // If no block was replaced, the output is already in order.
    if start + len == out.as_bytes().len() {
        return;
    }
    let (ordered, mut end) = (scratch.get(len), 0);
    for draft in drafts {
        ordered[end..][..header_len].fill(0);
        end += header_len;
        for Block { bytes, .. } in &draft.blocks {
            ordered[end..][..bytes.len()].copy_from_slice(&out.as_bytes()[bytes.clone()]);
            end += bytes.len();
        }
    }
    out.truncate(8 * start);
    out.write_bytes(ordered);
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::block::engine::Bidder;

    fn block(content: Range<usize>, bytes: Range<usize>) -> Block {
        Block {
            reach: content.start,
            content,
            bidder: Bidder::Basic,
            bytes,
        }
    }

    fn draft(blocks: &[Block]) -> SegmentDraft {
        SegmentDraft {
            blocks: blocks.to_vec(),
            crc: 0,
            is_final: false,
        }
    }

    #[test]
    fn only_a_cheaper_offer_stays_and_the_filter_keeps_its_place() {
        let mut out = BitWriter::new();
        out.write_bytes(b"..\0faaaabbbbcccxxxxxxxxTTe");
        let [filter, a, b, c] = [(0..0, 3..4), (0..5, 4..8), (5..7, 8..12), (7..9, 12..15)]
            .map(|(content, bytes)| block(content, bytes));
        let drafts = &mut [draft(&[filter, a, b, c])];
        assert!(!keep_cheaper(drafts, &[block(0..7, 15..23)]));
        assert!(keep_cheaper(
            drafts,
            &[block(0..0, 23..25), block(0..7, 25..26)]
        ));
        serialise(drafts, 1, &mut out, 2, &mut Scratch::default());
        assert_eq!(out.as_bytes(), b"..\0TTfeccc");
    }

    #[test]
    fn a_chunk_ends_where_nothing_reaches_across() {
        let reaches = [
            0,
            SEGMENT_LEN,
            2 * SEGMENT_LEN,
            2 * SEGMENT_LEN - 1,
            4 * SEGMENT_LEN,
        ];
        let drafts = reaches.map(|reach| {
            draft(&[Block {
                reach,
                ..block(0..1, 0..1)
            }])
        });
        let continues = Vec::from_iter(cut_chunks(&drafts).iter().map(|it| it.continues));
        assert_eq!(continues, [false, false, true, true, false]);
    }
}
