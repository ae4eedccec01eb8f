//! Writing a batch at a level that sorts.
//!
//! Sorting and the level's search for matches are both slow. So text is first written at the level's
//! baseline, and then sorted. It is searched only if a sample shows that the search may yet win.

use super::{Job, SegmentWriter, WrittenSegment, join};
use crate::BitWriter;
use crate::block::MAX_SEQUENCE;
use crate::block::codings::sorted;
use crate::block::engine::settings::Settings;
use crate::block::engine::{Env, Scope};
use crate::block::support::cost::OneIn;

/// The search for matches may do this much better on a whole batch than on a sample of it.
const SAMPLE_ERROR: OneIn = OneIn(16);

impl SegmentWriter {
    pub(super) fn write_sorted(
        &mut self,
        job: Job,
        baseline: &'static Settings,
        out: &mut BitWriter,
    ) -> Vec<WrittenSegment> {
        let (start, mut drafts) = (out.bit_len(), Vec::new());
        let mut segments = self.write_segments(job, out, Some(&mut drafts));
        let unsorted_len = (out.bit_len() - start) / 8;
        let contents = job.batch.chunks(MAX_SEQUENCE).zip(&drafts);
        let unsearched = Vec::from_iter(contents.filter(|(_, draft)| draft.is_baseline_only));
        let unsearched_len: usize = unsearched.iter().map(|(_, draft)| draft.blocks.len()).sum();
        let sample = unsearched.get(unsearched.len() / 2).map(|it| it.0);

        self.sort(job, &mut drafts, &mut segments);
        out.truncate(start);
        for (draft, segment) in drafts.into_iter().zip(&mut segments) {
            out.write_bytes(&[0; 16][..job.header_len]);
            out.write_bytes(&draft.blocks);
            segment.stored_len = draft.blocks.len();
        }
        let Some(batch) = sample else {
            return segments;
        };

        let sorted_len = (out.bit_len() - start) / 8;
        // Of a single segment, the sample would be all.
        if segments.len() > 1 {
            let [before, after] = [baseline, job.settings].map(|settings| {
                let sample = Job {
                    settings,
                    batch,
                    ..job
                };
                self.write_segments(sample, &mut BitWriter::new(), None)[0].stored_len as u64
            });
            let if_searched = (unsearched_len as u64 * after / before) as usize;
            if sorted_len < unsorted_len - unsearched_len + SAMPLE_ERROR.subtract_from(if_searched)
            {
                return segments;
            }
        }
        let mut searched = BitWriter::new();
        let others = self.write_segments(job, &mut searched, None);
        if searched.as_bytes().len() > sorted_len {
            return segments;
        }
        out.truncate(start);
        out.write_bytes(searched.as_bytes());
        others
    }

    /// Offers the text among the `drafts` to block sorting. That takes much memory, so all other is freed first.
    fn sort(&mut self, job: Job, drafts: &mut [sorted::Draft], segments: &mut [WrittenSegment]) {
        const SEGMENTS: usize = sorted::MAX_TEXT / MAX_SEQUENCE;
        (self.pool, self.sequence_pools) = Default::default();
        let sequence = if self.view.is_empty() {
            job.batch
        } else {
            self.view.bytes()
        };
        let env = Env {
            kernel: job.kernel,
            settings: job.settings,
            scope: Scope::Segment,
            segment_len: sequence.len().min(MAX_SEQUENCE),
            window: sequence.len(),
            pool: &self.pool,
            sequence_pools: &self.sequence_pools[0],
        };
        for (drafts, segments) in drafts
            .chunks_mut(SEGMENTS)
            .zip(segments.chunks_mut(SEGMENTS))
        {
            if let Some(changed) = sorted::replace_text(env, sequence, drafts) {
                join(&mut segments[changed]);
            }
        }
    }
}
