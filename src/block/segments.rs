//! Writing a batch as segments.
//!
//! Each segment may copy from all the earlier ones of its batch. Chunks follow from what they do: a
//! chunk ends wherever no later match or excerpt reaches back across.

use super::codings::{basic, filter, sorted};
use super::engine::chooser::{self, Stretch};
use super::engine::settings::Settings;
use super::engine::{Env, Part, Scope, SequencePools, Writer};
use super::support::cost::OneIn;
use super::{MAX_SEQUENCE, max_encoded_len};
use crate::kernel::crc_after;
use crate::scratch::Pool;
use crate::{BitWriter, Kernel};

/// The search for matches may do this much better on a whole batch than on a sample of it.
const SAMPLE_ERROR: OneIn = OneIn(16);

pub(crate) struct WrittenSegment {
    pub(crate) len: usize,
    pub(crate) stored_len: usize,
    /// Of the segment's content alone.
    pub(crate) crc: u32,
    /// Whether it belongs to the same chunk as the segment before it.
    pub(crate) continues: bool,
}

#[derive(Default)]
pub(super) struct SegmentWriter {
    pool: Pool,
    /// For the first writing of each segment, and for the second at a level that has a baseline.
    sequence_pools: [SequencePools; 2],
    view: filter::View,
}

/// What is known of the blocks of a segment.
#[derive(Default)]
struct Blocks {
    /// As in [`Writer::reach`].
    reach: Option<usize>,
    /// Their bytes are counted from the start of the output.
    stretches: Vec<Stretch>,
}

/// What the parts of a batch's writing have in common.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub(super) kernel: Kernel,
    pub(super) settings: &'static Settings,
    pub(super) batch: &'a [u8],
    /// The zeros that go before each segment.
    pub(super) header_len: usize,
}

impl SegmentWriter {
    /// Appends the segments of a batch to the whole bytes in `out`.
    pub(super) fn write(&mut self, job: Job, out: &mut BitWriter) -> Vec<WrittenSegment> {
        match job.settings.baseline.filter(|_| job.settings.sorts) {
            Some(baseline) => self.write_sorted(job, baseline, out),
            None => self.write_segments(job, out, None),
        }
    }

    /// Sorting and the level's search for matches are both slow. So text is first written at the `baseline`
    /// and sorted, and is searched only if a sample shows that the search may yet win.
    fn write_sorted(
        &mut self,
        job: Job,
        baseline: &'static Settings,
        out: &mut BitWriter,
    ) -> Vec<WrittenSegment> {
        let (start, mut drafts) = (out.bit_len(), Vec::new());
        let mut segments = self.write_segments(job, out, Some(&mut drafts));
        let unsorted_len = (out.bit_len() - start) / 8;
        let hurried = Vec::from_iter(
            job.batch
                .chunks(MAX_SEQUENCE)
                .zip(&drafts)
                .filter(|it| it.1.is_hurried),
        );
        let hurried_len: usize = hurried.iter().map(|it| it.1.blocks.len()).sum();
        let sample = hurried.get(hurried.len() / 2).map(|it| it.0);
        self.sort(job, &mut drafts, &mut segments);
        out.truncate(start);
        for (draft, segment) in drafts.into_iter().zip(&mut segments) {
            out.write_bytes(&[0; 16][..job.header_len]);
            out.write_bytes(&draft.blocks);
            segment.stored_len = draft.blocks.len();
        }
        let Some(sample) = sample else {
            return segments;
        };
        let (sorted_len, mut searched) = ((out.bit_len() - start) / 8, BitWriter::new());
        let [quick, slow] = [baseline, job.settings].map(|settings| {
            searched.truncate(0);
            self.write_segments(
                Job {
                    settings,
                    batch: sample,
                    ..job
                },
                &mut searched,
                None,
            )[0]
            .stored_len as u64
        });
        let least = SAMPLE_ERROR.subtract_from((hurried_len as u64 * slow / quick) as usize);
        if sorted_len + hurried_len < unsorted_len + least {
            return segments;
        }
        searched.truncate(0);
        let others = self.write_segments(job, &mut searched, None);
        if searched.as_bytes().len() > sorted_len {
            return segments;
        }
        out.truncate(start);
        out.write_bytes(searched.as_bytes());
        others
    }

    /// Given `drafts`, it hurries through text, and adds a draft for each segment.
    fn write_segments(
        &mut self,
        job: Job,
        out: &mut BitWriter,
        mut drafts: Option<&mut Vec<sorted::Draft>>,
    ) -> Vec<WrittenSegment> {
        let Job {
            kernel,
            settings,
            batch,
            header_len,
        } = job;
        let (mut segments, mut finder) = (Vec::<WrittenSegment>::new(), filter::Finder::default());
        self.view.clear();
        for segment in Part::all_of(batch).pieces(MAX_SEQUENCE) {
            if segment.len() == MAX_SEQUENCE {
                self.trim();
            }
            out.write_bytes(&[0; 16][..header_len]);
            let (start, so_far) = (out.bit_len() / 8, &batch[..segment.end]);
            let ranges = match settings.filters {
                true => finder.find(kernel, so_far, segment.start),
                false => Vec::new(),
            };
            filter::write(&ranges, segment, out);
            let is_filtered = !ranges.is_empty() || !self.view.is_empty();
            let sequence = match is_filtered {
                true => self.view.filtered(kernel, so_far, segment.start, &ranges),
                false => so_far,
            };
            let env = Env {
                kernel,
                settings,
                scope: Scope::Segment,
                segment_len: segment.len(),
                window: batch.len(),
                pool: &self.pool,
                sequence_pools: &self.sequence_pools[0],
            };
            // The checksum goes a part at a time, while that is in the cache.
            let (mut crc, mut summed) = (0, segment.start);
            let sum = &mut |bytes: &[u8]| {
                crc = crc_after(crc, &batch[summed..summed + bytes.len()]);
                summed += bytes.len();
            };
            let part = Part {
                sequence,
                ..segment
            };
            let first = Env {
                settings: settings.baseline.unwrap_or(settings),
                ..env
            };
            let mut blocks = write_blocks(first, part, out, sum);
            let is_hurried =
                drafts.is_some() && sorted::suits(sequence, out.as_bytes(), &blocks.stretches);
            if settings.baseline.is_some() && !is_hurried {
                improve(
                    Env {
                        sequence_pools: &self.sequence_pools[1],
                        ..env
                    },
                    part,
                    out,
                    &mut blocks,
                );
            }
            if out.bit_len() / 8 - start > max_encoded_len(segment.len()) {
                out.truncate(8 * start);
                basic::write_stored(out, Part::all_of(segment.bytes()));
                blocks = Blocks::default();
                if is_filtered {
                    self.view.filtered(kernel, so_far, segment.start, &[]);
                }
            }
            segments.push(WrittenSegment {
                len: segment.len(),
                stored_len: out.bit_len() / 8 - start,
                crc,
                continues: false,
            });
            if let Some(reach) = blocks.reach {
                join(&mut segments[reach / MAX_SEQUENCE..]);
            }
            if let Some(drafts) = &mut drafts {
                drafts.push(sorted::Draft {
                    blocks: out.as_bytes()[start..].to_vec(),
                    stretches: moved(blocks.stretches, start, 0),
                    is_hurried,
                });
            }
        }
        segments
    }

    /// Frees the memory that the last segment did not use, but for what lasts a whole batch.
    fn trim(&self) {
        let of_streams = self
            .sequence_pools
            .iter()
            .flat_map(|it| &it[..Scope::Segment as usize]);
        of_streams.chain([&self.pool]).for_each(Pool::trim);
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

/// Puts some segments in one chunk.
fn join(segments: &mut [WrittenSegment]) {
    segments[1..].iter_mut().for_each(|it| it.continues = true);
}

/// The `stretches`, after their blocks have moved from one position to another.
fn moved(mut stretches: Vec<Stretch>, from: usize, to: usize) -> Vec<Stretch> {
    for Stretch { blocks, .. } in &mut stretches {
        *blocks = blocks.start - from + to..blocks.end - from + to;
    }
    stretches
}

/// Appends the chooser's blocks for a `segment`.
fn write_blocks(
    env: Env,
    segment: Part,
    out: &mut BitWriter,
    written: &mut dyn FnMut(&[u8]),
) -> Blocks {
    let mut writer = Writer::new(env, out);
    writer.segment_start = segment.start;
    let stretches = chooser::write(&mut writer, segment, &[], written);
    Blocks {
        reach: writer.reach,
        stretches,
    }
}

/// Writes a `segment` again, and replaces the `blocks` for it that end `out` if that is smaller.
fn improve(env: Env, segment: Part, out: &mut BitWriter, blocks: &mut Blocks) {
    let (start, mut other) = (
        blocks.stretches[0].blocks.start,
        env.pool.take::<BitWriter<'static>>(),
    );
    other.truncate(0);
    let Blocks { reach, stretches } = write_blocks(env, segment, &mut other, &mut |_| ());
    if 8 * start + other.bit_len() < out.bit_len() {
        out.truncate(8 * start);
        out.write_bytes(other.as_bytes());
        *blocks = Blocks {
            reach,
            stretches: moved(stretches, 0, start),
        };
    }
}
