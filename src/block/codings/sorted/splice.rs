//! Replacing the text among some finished segments by excerpts of one sorted text.
//!
//! A block depends only on the content before it, and not on how that was coded. So any blocks can be
//! swapped for others of the same content, and the real sizes decide.

use std::ops::Range;

use super::{MIN_TEXT, shared};
use crate::block::codings::{basic, contexts, matches};
use crate::block::engine::chooser::Stretch;
use crate::block::engine::{Env, Part, Writer, header};
use crate::block::support::cost::OneIn;
use crate::block::support::text::is_mostly_text;
use crate::block::{MAX_SEQUENCE, MAX_STORED_LEN, max_encoded_len};
use crate::{BitReader, BitWriter};

/// A part that takes less than this share of its bytes is a copy of an earlier one, and has nothing to gain.
const COPIED: OneIn = OneIn(256);

/// More than an excerpt takes, in bytes. Sorting must save this much, and a part must take it to be replaced.
const MIN_GAIN: usize = 16;

/// A segment's blocks, which may yet change.
pub(crate) struct Draft {
    pub(crate) blocks: Vec<u8>,
    /// The parts of the segment, and their bytes among the blocks.
    pub(crate) stretches: Vec<Stretch>,
    /// Whether it was written at the level's baseline alone, because it [suits] sorting.
    pub(crate) is_baseline_only: bool,
}

/// Sorts the text of up to 16 consecutive `drafts`, whose content lies in `batch`. If that is smaller, it
/// replaces their blocks for it, and gives the range of those that now belong to one chunk.
pub(crate) fn replace_text(env: Env, batch: &[u8], drafts: &mut [Draft]) -> Option<Range<usize>> {
    let (mut text, mut replaced_len, mut excerpts) = (Vec::new(), 0, Vec::new());
    for (index, draft) in drafts.iter().enumerate() {
        for stretch in draft
            .stretches
            .iter()
            .filter(|it| may_gain(batch, &draft.blocks, it))
        {
            text.extend_from_slice(&batch[stretch.content.clone()]);
            replaced_len += stretch.blocks.len();
            match excerpts.last_mut() {
                Some((of, Stretch { content, blocks }))
                    if *of == index && content.end == stretch.content.start =>
                {
                    (content.end, blocks.end) = (stretch.content.end, stretch.blocks.end)
                }
                _ => excerpts.push((index, stretch.clone())),
            }
        }
    }
    let changed = excerpts.first()?.0..excerpts.last()?.0 + 1;
    let mut out = BitWriter::new();
    shared::write_text(&mut Writer::new(env, &mut out), &text).ok()?;
    let sorted_len = out.as_bytes().len();
    if sorted_len + MIN_GAIN * excerpts.len() >= replaced_len.min(text.len())
        || sorted_len + max_encoded_len(MAX_SEQUENCE) > MAX_STORED_LEN
    {
        return None;
    }
    let mut from = 0;
    for own in excerpts.chunk_by(|a, b| a.0 == b.0) {
        let (draft, mut done) = (&mut drafts[own[0].0], 0);
        let segment_end = draft.stretches.last().map_or(0, |it| it.content.end);
        for (_, Stretch { content, blocks }) in own {
            out.write_bytes(&draft.blocks[done..blocks.start]);
            shared::write_excerpt(
                &mut out,
                Part::all_of(&batch[..segment_end]).slice(content.clone()),
                from,
            );
            (done, from) = (blocks.end, from + content.len());
        }
        out.write_bytes(&draft.blocks[done..]);
        draft.blocks = std::mem::take(&mut out).into_bytes();
    }
    Some(changed)
}

/// Whether most of the `blocks` for some `stretches` of a `batch` would be offered for sorting.
pub(crate) fn suits(batch: &[u8], blocks: &[u8], stretches: &[Stretch]) -> bool {
    let (offered, others): (Vec<_>, Vec<_>) =
        stretches.iter().partition(|it| may_gain(batch, blocks, it));
    let len = |stretches: Vec<&Stretch>| stretches.iter().map(|it| it.blocks.len()).sum::<usize>();
    len(offered) > 7 * len(others)
}

/// Whether sorting has a chance against the blocks of a `stretch`. It has none on programs and numbers,
/// and little on lines.
fn may_gain(batch: &[u8], blocks: &[u8], stretch: &Stretch) -> bool {
    let (content, blocks) = (
        &batch[stretch.content.clone()],
        &blocks[stretch.blocks.clone()],
    );
    let kind = header::read_kind(&mut BitReader::new(blocks));
    [
        basic::HUFFMAN,
        contexts::CODEC,
        matches::NEAR_CODEC,
        matches::FAR_CODEC,
    ]
    .iter()
    .any(|it| kind == Ok(it.kind))
        && content.len() >= MIN_TEXT
        && blocks.len() > MIN_GAIN.max(COPIED.of(content.len()))
        && is_mostly_text(content)
}
