//! Writing a batch as segments, in five passes:
//!
//! 1. **Filter** the machine code.
//! 2. **Encode** each segment, at the level's baseline if it has one. That gives a [`draft`].
//! 3. **[Refine](refine)**: the level's slow searches offer other blocks, and the cheaper ones
//!    stay.
//! 4. **Cut chunks**. A segment may copy from all the earlier ones of its batch, and a chunk ends
//!    wherever none does.
//! 5. **Serialise**: put the blocks that stayed in order.

mod draft;
mod refine;

use std::ops::Range;

use draft::SegmentDraft;
pub(crate) use draft::WrittenSegment;

use super::codings::reference::ReferenceBlock;
use super::codings::{Searches, basic, filter};
use super::engine::{Bidder, Block, Codings, Env, Part, Prefix, Scope, Writer, chooser};
use super::reference::Patch;
use super::settings::Settings;
use super::{SEGMENT_LEN, max_encoded_len};
use crate::kernel::crc_after;
use crate::scratch::{Pool, Scratch};
use crate::{BitWriter, Kernel};

/// Input that is encoded together, with its settings.
#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    pub(super) kernel: Kernel,
    pub(super) settings: &'static Settings,
    pub(super) bytes: &'a [u8],
    /// The number of zero bytes that are reserved before each segment, for its header.
    pub(super) header_len: usize,
    pub(super) patch: Option<Patch<'a>>,
}

impl Batch<'_> {
    /// Whether the batch's text is offered to block sorting. A patch has no room for a shared text.
    fn is_sorted(self) -> bool {
        self.settings.sorts && self.patch.is_none()
    }

    /// The block that names the prefix of the segment at `index`, if it has one.
    fn reference_block(&self, index: usize) -> Option<&ReferenceBlock> {
        self.patch?.blocks[index].as_ref()
    }

    /// The position in the window where the segment at `index` starts, or its prefix if it has one.
    fn origin(self, index: usize) -> usize {
        self.patch
            .map_or(index * SEGMENT_LEN, |it| it.origin(index))
    }
}

#[derive(Default)]
pub(super) struct SegmentWriter {
    pool: Pool,
    searches: Searches,
    /// The batch with its filters applied. It is empty if there are none.
    view: filter::View,
}

impl SegmentWriter {
    /// Appends the segments of a `batch` to the whole bytes in `out`.
    pub(super) fn write(&mut self, batch: Batch, out: &mut BitWriter) -> Vec<WrittenSegment> {
        let start = out.as_bytes().len();
        let filters = self.filter(batch);
        let mut drafts = self.encode(batch, &filters, out);
        if batch.settings.baseline.is_some() {
            self.refine(batch, &mut drafts, out);
        }
        let mut segments = draft::cut_chunks(&drafts);
        draft::serialise(&drafts, batch.header_len, out, start, self.view.buffer());
        // A segment that has lost its prefix ends the window, so the later ones start another.
        if drafts.len() < filters.len() {
            let rest = Batch {
                bytes: &batch.bytes[drafts.len() * SEGMENT_LEN..],
                patch: batch.patch.and_then(|it| it.after(drafts.len())),
                ..batch
            };
            segments.extend(self.write(rest, out));
        }
        segments
    }

    /// Lends a buffer until the next batch. It holds no bytes of the previous batch.
    pub(super) fn lend_buffer(&mut self) -> &mut Scratch {
        self.view.erased()
    }

    pub(super) fn free_scratch(&self) {
        self.pool.clear();
    }

    /// Fills the view, and returns the filtered ranges of each segment.
    fn filter(&mut self, batch: Batch) -> Vec<Vec<filter::Filtered>> {
        let (Batch { kernel, bytes, .. }, mut finder) = (batch, filter::Finder::default());
        self.view.truncate(0);
        let filter = |segment: Part| {
            // Filtered bytes would no longer match those of a reference.
            let ranges = match batch.settings.filters
                && batch.patch.is_none()
                && !is_one_run(segment.bytes())
            {
                true => finder.find(kernel, &bytes[..segment.end], segment.start),
                false => Vec::new(),
            };
            if !ranges.is_empty() || !self.view.is_empty() {
                self.view
                    .filter(kernel, bytes, segment.start..segment.end, &ranges);
            }
            ranges
        };
        Part::all_of(bytes)
            .pieces(SEGMENT_LEN)
            .map(filter)
            .collect()
    }

    /// Writes each segment after its header, at the level's baseline. It stops after a segment that
    /// had to be stored without its prefix.
    fn encode(
        &mut self,
        batch: Batch,
        filters: &[Vec<filter::Filtered>],
        out: &mut BitWriter,
    ) -> Vec<SegmentDraft> {
        let settings = batch.settings.baseline.unwrap_or(batch.settings);
        self.searches.begin(Scope::Segment);
        let mut drafts = Vec::new();
        for (segment, ranges) in Part::all_of(batch.bytes).pieces(SEGMENT_LEN).zip(filters) {
            let reference_block = batch.reference_block(drafts.len());
            out.write_bytes(&[0; 16][..batch.header_len]);
            let (start, content) = (out.as_bytes().len(), segment.start..segment.end);
            let written = |content, out: &BitWriter| Block {
                content,
                bidder: Bidder::Basic,
                reach: segment.start,
                bytes: start..out.as_bytes().len(),
            };
            filter::write(ranges, segment, out);
            reference_block.inspect(|it| it.write(out));
            let (mut blocks, mut crc) = (vec![written(segment.start..segment.start, out)], 0);
            // Each part is added to the checksum while it is still in the cache.
            let sum = &mut |part| crc = crc_after(crc, &batch.bytes[part]);
            blocks.extend(self.choose(Batch { settings, ..batch }, content.clone(), out, sum));

            let has_grown = draft::size(&blocks) > max_encoded_len(segment.len());
            if has_grown {
                out.truncate(8 * start);
                basic::write_stored(out, Part::all_of(segment.bytes()));
                blocks = vec![written(content.clone(), out)];
            }
            let is_final = has_grown && (!ranges.is_empty() || reference_block.is_some());
            if has_grown && !ranges.is_empty() {
                self.view.filter(batch.kernel, batch.bytes, content, &[]);
            }
            drafts.push(SegmentDraft {
                blocks,
                crc,
                is_final,
            });
            if has_grown && reference_block.is_some() {
                break;
            }
        }
        drafts
    }

    /// Appends the chooser's blocks for a `segment`. A run of one byte, as in the unused space of a
    /// disk, needs no search.
    fn choose(
        &self,
        batch: Batch,
        segment: Range<usize>,
        out: &mut BitWriter,
        written: &mut dyn FnMut(Range<usize>),
    ) -> Vec<Block> {
        if segment.len() == SEGMENT_LEN {
            self.pool.trim();
        }
        self.searches.begin_segment();
        let bytes = &batch.bytes[segment.clone()];
        if batch.settings.adapts_blocks && is_one_run(bytes) {
            let start = out.as_bytes().len();
            basic::write_run(out, bytes, bytes.len());
            out.align();
            written(segment.clone());
            return vec![Block {
                reach: segment.start,
                content: segment,
                bidder: Bidder::Basic,
                bytes: start..out.as_bytes().len(),
            }];
        }
        // The chooser counts positions in the window, which has the prefixes too.
        let (index, data) = (
            segment.start / SEGMENT_LEN,
            batch.patch.map_or(self.filtered(batch), |it| it.window),
        );
        let (origin, block) = (batch.origin(index), batch.reference_block(index));
        let env = Env {
            origin,
            prefix: block.map(|it| Prefix {
                len: it.prefix_len(),
                is_fixed: it.is_whole(),
            }),
            ..self.env(batch, segment.len())
        };
        let shift = env.prefix_range().end - segment.start;
        let part = Part::all_of(&data[..shift + segment.end])
            .slice(shift + segment.start..shift + segment.end);
        let unshifted = |range: Range<usize>| range.start - shift..range.end - shift;
        let out = &mut Writer::new(env, out);
        let mut blocks = chooser::write(out, part, &[], &mut |range| written(unshifted(range)));
        for block in &mut blocks {
            let earliest = (0..=index).rfind(|&it| batch.origin(it) <= block.reach);
            block.reach = earliest.unwrap_or(0) * SEGMENT_LEN;
            block.content = unshifted(block.content.clone());
        }
        blocks
    }

    /// The bytes that the blocks of a `batch` encode, which are filtered if it has any filter.
    fn filtered<'a>(&'a self, batch: Batch<'a>) -> &'a [u8] {
        match self.view.is_empty() {
            true => batch.bytes,
            false => self.view.bytes(),
        }
    }

    fn env(&self, batch: Batch, segment_len: usize) -> Env<'_> {
        Env {
            kernel: batch.kernel,
            settings: batch.settings,
            scope: Scope::Segment,
            segment_len,
            window: batch.patch.map_or(batch.bytes.len(), |it| it.window.len()),
            origin: 0,
            prefix: None,
            pool: &self.pool,
            codings: &self.searches,
        }
    }
}

fn is_one_run(bytes: &[u8]) -> bool {
    bytes.len() > 1 && bytes[1..] == bytes[..bytes.len() - 1]
}
