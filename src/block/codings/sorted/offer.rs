//! Offering a shared sorted text, and excerpts of it, as a replacement for finished blocks that
//! hold text.

use std::ops::Range;

use super::{MIN_TEXT, shared};
use crate::block::engine::{Bidder, Block, Part, Writer};
use crate::block::settings::Search;
use crate::block::support::cost::OneIn;
use crate::block::support::text::is_mostly_text;
use crate::block::{MAX_STORED_LEN, SEGMENT_LEN, max_encoded_len};

/// A part that compresses to less than this share of its length is a copy of an earlier one, and
/// cannot gain from sorting.
const COPIED: OneIn = OneIn(256);

/// An upper bound on the stored length of an excerpt, in bytes.
const MAX_EXCERPT_LEN: usize = 16;

/// Whether sorting might beat a `block` of a `batch`. It never does on programs and numbers, and
/// seldom on lines.
pub(crate) fn may_gain(batch: &[u8], block: &Block) -> bool {
    let content = &batch[block.content.clone()];
    matches!(
        block.bidder,
        Bidder::Basic | Bidder::Rival(Search::Matches | Search::Contexts)
    ) && content.len() >= MIN_TEXT
        && block.bytes.len() > MAX_EXCERPT_LEN.max(COPIED.of(content.len()))
        && is_mostly_text(content)
}

/// Writes a shared text and its excerpts for the `contents` of some blocks, which lie within
/// [`MAX_TEXT`](super::MAX_TEXT) bytes of a `batch`. Returns `None` if the format cannot hold them.
pub(crate) fn offer(
    out: &mut Writer,
    batch: &[u8],
    contents: &[Range<usize>],
) -> Option<Vec<Block>> {
    let reach = contents.first()?.start / SEGMENT_LEN * SEGMENT_LEN;
    let block = |content, start, out: &Writer| Block {
        content,
        bidder: Bidder::Rival(Search::Sorted),
        reach,
        bytes: start..out.bits.as_bytes().len(),
    };
    let text = Vec::from_iter(contents.iter().map(|it| &batch[it.clone()])).concat();
    let start = out.bits.as_bytes().len();
    shared::write_text(out, &text).ok()?;
    let mut blocks = vec![block(reach..reach, start, out)];
    if blocks[0].bytes.len() + max_encoded_len(SEGMENT_LEN) > MAX_STORED_LEN {
        return None;
    }
    let mut from = 0;
    for run in contents.chunk_by(|a, b| a.end == b.start && b.start % SEGMENT_LEN != 0) {
        let (content, start) = (
            run[0].start..run[run.len() - 1].end,
            out.bits.as_bytes().len(),
        );
        let segment_end = content.end.next_multiple_of(SEGMENT_LEN).min(batch.len());
        let part = Part::all_of(&batch[..segment_end]).slice(content.clone());
        shared::write_excerpt(out.bits, part, from);
        from += content.len();
        blocks.push(block(content, start, out));
    }
    Some(blocks)
}
