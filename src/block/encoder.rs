//! Writing a batch as segments, and checking that it comes back.
//!
//! Each segment may copy from all the earlier ones of its batch. Chunks follow from what they do: a
//! chunk ends wherever no later match reaches back across.
//!
//! A bug in a coding must not cost data. So a batch in which a coding panics, or whose blocks decode to
//! anything else, *falls back*: it is written again with basic blocks, and failing that it is stored.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::codings::{basic, filter};
use super::engine::settings::Settings;
use super::engine::{Env, Part, Scope, SequencePools, Writer, chooser};
use super::{BlockDecoder, MAX_SEQUENCE, levels, max_encoded_len};
use crate::kernel::{Checksum, crc_after};
use crate::scratch::{Pool, Scratch};
use crate::{BitWriter, Kernel, Options};

pub(crate) struct BlockEncoder {
    kernel: Kernel,
    settings: &'static Settings,
    memory: Memory,
    /// Absent if batches go out unchecked.
    verifier: Option<Verifier>,
}

#[derive(Default)]
struct Memory {
    pool: Pool,
    /// For the level itself, and for its baseline.
    sequence_pools: [SequencePools; 2],
    view: filter::View,
}

/// What came of encoding a batch.
#[derive(Default)]
pub(crate) struct Written {
    pub(crate) segments: Vec<WrittenSegment>,
    fell_back: bool,
}

pub(crate) struct WrittenSegment {
    pub(crate) len: usize,
    pub(crate) stored_len: usize,
    /// Of the segment's content alone.
    pub(crate) crc: u32,
    /// Whether it belongs to the same chunk as the segment before it.
    pub(crate) continues: bool,
}

impl Written {
    pub(crate) fn fallback_chunks(&self) -> u64 {
        u64::from(self.fell_back) * self.segments.len() as u64
    }
}

impl BlockEncoder {
    pub(crate) fn new(options: Options) -> Self {
        let (kernel, settings) = (options.kernel, levels::settings(options.level));
        let verifies = options.verify.unwrap_or(settings.verifies);
        Self {
            kernel,
            settings,
            memory: Memory::default(),
            verifier: verifies.then(|| Verifier::new(kernel)),
        }
    }

    /// Appends the segments of `batch` to the whole bytes in `out`, each after `header_len` zeros.
    pub(crate) fn encode(
        &mut self,
        batch: &[u8],
        header_len: usize,
        out: &mut BitWriter,
    ) -> Written {
        let settings = self.settings;
        #[cfg(test)]
        let settings = super::broken::settings_for(batch).unwrap_or(settings);
        if let Some(segments) = self.attempt(settings, batch, header_len, out) {
            return Written {
                segments,
                fell_back: false,
            };
        }
        // Tests and fuzzers must see the bug that a fallback would hide.
        #[cfg(test)]
        debug_assert!(
            super::broken::settings_for(batch).is_some(),
            "a batch fell back"
        );
        #[cfg(not(test))]
        debug_assert!(false, "a batch fell back");

        let basic = self.attempt(&levels::FAST, batch, header_len, out);
        let store = |bytes: &[u8]| {
            out.write_bytes(&vec![0; header_len]);
            basic::write_stored(out, Part::all_of(bytes));
            WrittenSegment {
                len: bytes.len(),
                stored_len: max_encoded_len(bytes.len()),
                crc: crc_after(0, bytes),
                continues: false,
            }
        };
        let segments = basic.unwrap_or_else(|| batch.chunks(MAX_SEQUENCE).map(store).collect());
        Written {
            segments,
            fell_back: true,
        }
    }

    /// Appends `batch`, unless that panics or fails the check.
    fn attempt(
        &mut self,
        settings: &'static Settings,
        batch: &[u8],
        header_len: usize,
        out: &mut BitWriter,
    ) -> Option<Vec<WrittenSegment>> {
        let start = out.bit_len();
        // Nothing that a panic may leave half done outlives it: the output and the memory are reset.
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let segments = self.write_batch(settings, batch, header_len, out);
            let (verifier, bytes) = (self.verifier.as_mut(), &out.as_bytes()[start / 8..]);
            verifier
                .is_none_or(|it| it.restores(batch, &segments, header_len, bytes))
                .then_some(segments)
        }));
        checked.ok().flatten().or_else(|| {
            out.truncate(start);
            self.memory = Memory::default();
            None
        })
    }

    fn write_batch(
        &mut self,
        settings: &'static Settings,
        batch: &[u8],
        header_len: usize,
        out: &mut BitWriter,
    ) -> Vec<WrittenSegment> {
        let (memory, mut segments) = (&mut self.memory, Vec::<WrittenSegment>::new());
        let (mut finder, mut is_filtered) = (filter::Finder::default(), false);
        for segment in Part::all_of(batch).pieces(MAX_SEQUENCE) {
            if segment.len() == MAX_SEQUENCE {
                memory.pool.trim();
                memory
                    .sequence_pools
                    .iter()
                    .flat_map(|it| &it[..Scope::Segment as usize])
                    .for_each(Pool::trim);
            }
            out.write_bytes(&[0; 16][..header_len]);
            let (start, batch) = (out.bit_len(), &batch[..segment.end]);
            let ranges = if settings.filters {
                finder.find(self.kernel, batch, segment.start)
            } else {
                Vec::new()
            };
            filter::write(&ranges, segment, out);
            is_filtered |= !ranges.is_empty();
            let sequence = match is_filtered {
                true => memory
                    .view
                    .filtered(self.kernel, batch, segment.start, &ranges),
                false => batch,
            };
            let env = Env {
                kernel: self.kernel,
                settings,
                scope: Scope::Segment,
                segment_len: segment.len(),
                window: segment.sequence.len(),
                pool: &memory.pool,
                sequence_pools: &memory.sequence_pools[0],
            };
            // The checksum goes a part at a time, while that is in the cache.
            let (mut crc, mut summed, part) = (
                0,
                segment.start,
                Part {
                    sequence,
                    ..segment
                },
            );
            let mut reach = write_segment(env, &memory.sequence_pools[1], part, out, &mut |len| {
                crc = crc_after(crc, &batch[summed..summed + len]);
                summed += len;
            });
            if out.bit_len() - start > 8 * max_encoded_len(segment.len()) {
                out.truncate(start);
                basic::write_stored(out, Part::all_of(segment.bytes()));
                reach = None;
                if is_filtered {
                    memory.view.filtered(self.kernel, batch, segment.start, &[]);
                }
            }
            let stored_len = (out.bit_len() - start) / 8;
            segments.push(WrittenSegment {
                len: segment.len(),
                stored_len,
                crc,
                continues: false,
            });
            let joined = reach.map_or(segments.len(), |reach| reach / MAX_SEQUENCE + 1);
            segments[joined..]
                .iter_mut()
                .for_each(|it| it.continues = true);
        }
        memory.view.clear();
        segments
    }
}

/// Appends the chooser's blocks, or those of the level's baseline if they are no larger. Gives their
/// [reach](Writer::reach).
fn write_segment(
    env: Env,
    baseline_pools: &SequencePools,
    segment: Part,
    out: &mut BitWriter,
    written: &mut dyn FnMut(usize),
) -> Option<usize> {
    let write = |env: Env, out: &mut BitWriter, written: &mut dyn FnMut(usize)| {
        let mut writer = Writer::new(env, out);
        writer.segment_start = segment.start;
        chooser::write(&mut writer, segment, &[], &mut |bytes| written(bytes.len()));
        writer.reach
    };
    let start = out.bit_len();
    let reach = write(env, out, written);
    let Some(settings) = env.settings.baseline else {
        return reach;
    };
    let mut other = env.pool.take::<BitWriter<'static>>();
    other.truncate(0);
    let other_reach = write(
        Env {
            settings,
            sequence_pools: baseline_pools,
            ..env
        },
        &mut other,
        &mut |_| (),
    );
    if other.bit_len() > out.bit_len() - start {
        return reach;
    }
    out.truncate(start);
    out.write_bytes(other.as_bytes());
    other_reach
}

/// An ordinary decoder. It shares no memory with the encoder, whose leftovers could hide a fault.
struct Verifier {
    decoder: BlockDecoder,
    content: Scratch,
}

impl Verifier {
    fn new(kernel: Kernel) -> Self {
        Self {
            decoder: BlockDecoder::new(kernel),
            content: Scratch::default(),
        }
    }

    /// Whether the `segments` in `bytes` decode to `batch`, and to the checksums that they are going to get.
    fn restores(
        &mut self,
        mut batch: &[u8],
        segments: &[WrittenSegment],
        header_len: usize,
        mut bytes: &[u8],
    ) -> bool {
        let mut end = 0;
        let are_right = segments.iter().all(|segment| {
            let (blocks, original);
            (blocks, bytes) = bytes[header_len..].split_at(segment.stored_len);
            (original, batch) = batch.split_at(segment.len);
            let (history, mut checksum) =
                (if segment.continues { end } else { 0 }, Checksum::after(0));
            end = history + segment.len;
            let chunk = self.content.grow(end);
            let decoded = self
                .decoder
                .decode(blocks, chunk, history, &mut checksum, |_| ());
            decoded.is_ok() && chunk[history..] == *original && checksum.value() == segment.crc
        });
        are_right && batch.is_empty() && bytes.is_empty()
    }
}
