//! Writing a batch as segments.
//!
//! Each segment may copy from all the earlier ones of its batch. Chunks follow from what they do: a
//! chunk ends wherever no later match or excerpt reaches back across.

mod sorting;

use super::codings::{basic, filter, sorted};
use super::engine::chooser::{self, Stretch};
use super::engine::settings::Settings;
use super::engine::{Env, Part, Scope, SequencePools, Writer};
use super::{MAX_SEQUENCE, max_encoded_len};
use crate::kernel::crc_after;
use crate::scratch::{Pool, Scratch};
use crate::{BitWriter, Kernel};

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

    /// A buffer for use until the next batch. It has no bytes of the last one.
    pub(super) fn lend_buffer(&mut self) -> &mut Scratch {
        self.view.erased()
    }

    pub(super) fn free_scratch(&mut self) {
        self.pool = Pool::default();
    }

    /// Given `drafts`, it adds one for each segment, and writes those that suit sorting at the baseline alone.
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
        for pools in &self.sequence_pools {
            pools[Scope::Segment as usize].begin_sequence();
        }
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
            let is_baseline_only =
                drafts.is_some() && sorted::suits(sequence, out.as_bytes(), &blocks.stretches);
            if settings.baseline.is_some() && !is_baseline_only {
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
                    is_baseline_only,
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
        of_streams.for_each(|it| it.pool.trim());
        self.pool.trim();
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
