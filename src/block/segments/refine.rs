//! Refining the drafts of a batch with a level's slow searches: its own parser, and block sorting.
//!
//! Parsing text is slow, and sorting usually compresses text better. So only one segment of text is
//! parsed before sorting. The others are parsed afterwards, and only while the results so far show
//! that the parser may still win. Sorting takes all of the text or none, so until then two versions
//! of the drafts are kept: with and without sorting.

use super::draft::{SegmentDraft, keep_cheaper, size};
use super::{Batch, SegmentWriter};
use crate::BitWriter;
use crate::block::SEGMENT_LEN;
use crate::block::codings::sorted;
use crate::block::engine::{Block, Writer};
use crate::block::support::cost::OneIn;

/// A segment counts as text if no more than this share of its blocks' bytes is for anything else.
const MAX_NOT_TEXT: OneIn = OneIn(8);

impl SegmentWriter {
    pub(super) fn refine(&self, batch: Batch, drafts: &mut Vec<SegmentDraft>, out: &mut BitWriter) {
        let size_of = |drafts: &[SegmentDraft], index: usize| size(&drafts[index].blocks);
        // `before` and `after` are the stored bytes of the parsed segments of text, at the baseline
        // and now.
        let (mut before, mut after, mut put_off) = (0, 0, Vec::new());
        for index in 0..drafts.len() {
            let old_size = size_of(drafts, index);
            let is_text =
                old_size - size(self.text(batch, &drafts[index])) < MAX_NOT_TEXT.of(old_size);
            if is_text && before > 0 {
                put_off.push(index);
                continue;
            }
            self.parse(batch, index, &mut [drafts], out);
            if is_text {
                (before, after) = (old_size, size_of(drafts, index));
            }
        }
        if !batch.is_sorted() {
            return;
        }
        let mut sorted = self.sort(batch, drafts, out);
        let mut unparsed: usize = put_off.iter().map(|&index| size_of(drafts, index)).sum();
        for index in put_off {
            let forecast = (unparsed as u64 * after as u64 / before as u64) as usize;
            if total(&sorted) + unparsed
                < total(drafts) + batch.settings.forecast_error.subtract_from(forecast)
            {
                break;
            }
            let old_size = size_of(drafts, index);
            self.parse(batch, index, &mut [drafts, &mut sorted], out);
            (before, after) = (before + old_size, after + size_of(drafts, index));
            unparsed -= old_size;
        }
        if total(&sorted) < total(drafts) {
            *drafts = sorted;
        }
    }

    /// Writes the segment at `index` with the level's own settings, and offers the result to all
    /// `versions` of the drafts. Each offer is the shortest run of blocks that ends where an old
    /// block does.
    fn parse(
        &self,
        batch: Batch,
        index: usize,
        versions: &mut [&mut [SegmentDraft]],
        out: &mut BitWriter,
    ) {
        if versions[0][index].is_final {
            return;
        }
        let (start, end, mut has_gained) = (index * SEGMENT_LEN, out.bit_len(), false);
        let segment = start..batch.bytes.len().min(start + SEGMENT_LEN);
        let blocks = self.choose(batch, segment, out, &mut |_| ());
        for drafts in versions {
            let ends = Vec::from_iter(drafts[index].blocks.iter().map(|it| it.content.end));
            for offer in blocks.split_inclusive(|it| ends.contains(&it.content.end)) {
                has_gained |= keep_cheaper(drafts, offer);
            }
        }
        if !has_gained {
            out.truncate(end);
        }
    }

    /// The `drafts`, with their text sorted where that makes them smaller.
    fn sort(
        &self,
        batch: Batch,
        drafts: &[SegmentDraft],
        out: &mut BitWriter,
    ) -> Vec<SegmentDraft> {
        // Sorting needs much memory, so the other buffers are freed. The parser then starts with
        // empty tables.
        self.free_scratch();
        self.searches.free_tables();
        let env = self.env(batch, batch.bytes.len().min(SEGMENT_LEN));
        let mut sorted = drafts.to_vec();
        for group in drafts.chunks(sorted::MAX_TEXT / SEGMENT_LEN) {
            let text = group.iter().flat_map(|it| self.text(batch, it));
            let contents = Vec::from_iter(text.map(|it| it.content.clone()));
            if let Some(offer) =
                sorted::offer(&mut Writer::new(env, out), self.filtered(batch), &contents)
            {
                keep_cheaper(&mut sorted, &offer);
            }
        }
        self.free_scratch();
        sorted
    }

    /// The blocks of a `draft` that the level would sort.
    fn text<'a>(
        &'a self,
        batch: Batch<'a>,
        draft: &'a SegmentDraft,
    ) -> impl Iterator<Item = &'a Block> {
        let may_gain =
            move |it: &&Block| batch.is_sorted() && sorted::may_gain(self.filtered(batch), it);
        draft.blocks.iter().filter(may_gain)
    }
}

fn total(drafts: &[SegmentDraft]) -> usize {
    size(drafts.iter().flat_map(|it| &it.blocks))
}
