//! Encoding a batch, and checking that it comes back.
//!
//! A bug in a coding must not cost data. So a batch in which a coding panics, or whose blocks decode to
//! anything else, *falls back*: it is written again with basic blocks, and failing that it is stored.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::codings::basic;
use super::engine::Part;
use super::engine::settings::Settings;
use super::segments::{Job, SegmentWriter, WrittenSegment};
use super::{BlockDecoder, MAX_SEQUENCE, levels, max_encoded_len};
use crate::kernel::crc_after;
use crate::scratch::Scratch;
use crate::{BitWriter, Kernel, Options};

/// From this length on, the writer and the check each free their scratch memory while the other works. That
/// saves up to 12 MiB, and takes little time beside so long a batch.
const MIN_LONG_BATCH: usize = 4 * MAX_SEQUENCE;

pub(crate) struct BlockEncoder {
    kernel: Kernel,
    settings: &'static Settings,
    writer: SegmentWriter,
    /// Absent if batches go out unchecked. Its memory has none of the writer's leftovers, which could hide a fault.
    verifier: Option<BlockDecoder>,
}

/// What came of encoding a batch.
#[derive(Default)]
pub(crate) struct Written {
    pub(crate) segments: Vec<WrittenSegment>,
    fell_back: bool,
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
            writer: SegmentWriter::default(),
            verifier: verifies.then(|| BlockDecoder::new(kernel)),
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
        let job = Job {
            kernel: self.kernel,
            settings,
            batch,
            header_len,
        };
        // Nothing that a panic may leave half done outlives it: the output and the memory are reset.
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let segments = self.writer.write(job, out);
            let is_right = self.verify(job, &segments, &out.as_bytes()[start / 8..]);
            is_right.then_some(segments)
        }));
        checked.ok().flatten().or_else(|| {
            out.truncate(start);
            self.writer = SegmentWriter::default();
            None
        })
    }

    /// Whether the `segments` in `bytes` pass the check, if there is one.
    fn verify(&mut self, job: Job, segments: &[WrittenSegment], bytes: &[u8]) -> bool {
        let Some(decoder) = &mut self.verifier else {
            return true;
        };
        let is_long = job.batch.len() >= MIN_LONG_BATCH;
        if is_long {
            self.writer.free_scratch();
        }
        let is_right = restores(decoder, self.writer.lend_buffer(), job, segments, bytes);
        if is_long {
            *decoder = BlockDecoder::new(job.kernel);
        }
        is_right
    }
}

/// Whether the `segments` in `bytes` decode to the batch of the `job`, and to the checksums that they are going to get.
fn restores(
    decoder: &mut BlockDecoder,
    chunk: &mut Scratch,
    job: Job,
    segments: &[WrittenSegment],
    mut bytes: &[u8],
) -> bool {
    let (mut batch, mut end) = (job.batch, 0);
    let are_right = segments.iter().all(|segment| {
        let (blocks, original);
        (blocks, bytes) = bytes[job.header_len..].split_at(segment.stored_len);
        (original, batch) = batch.split_at(segment.len);
        end = segment.len + if segment.continues { end } else { 0 };
        decoder.restores(blocks, chunk.grow(end), original, segment.crc)
    });
    are_right && batch.is_empty() && bytes.is_empty()
}
