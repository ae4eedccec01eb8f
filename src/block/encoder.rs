//! Encoding a batch, and checking that it decodes to the input.
//!
//! A bug in a coding must not lose data. So if a coding panics, or the blocks decode to anything
//! else, the batch *falls back*: it is written again with basic blocks. If that fails too, it is
//! stored.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use super::codings::basic;
use super::codings::reference::ReferenceBlock;
use super::engine::Part;
use super::reference::Window;
use super::segments::{Batch, SegmentWriter, WrittenSegment};
use super::settings::Settings;
use super::{BlockDecoder, Reference, SEGMENT_LEN, levels, max_encoded_len};
use crate::kernel::crc_after;
use crate::{BitWriter, Error, Kernel, Options};

/// From this batch length on, the writer and the check each free their scratch memory while the
/// other works. That saves up to 12 MiB, and takes little time compared with so long a batch.
const MIN_LONG_BATCH: usize = 4 * SEGMENT_LEN;

pub(crate) struct BlockEncoder {
    kernel: Kernel,
    settings: &'static Settings,
    /// The segment writer. The mutex is never locked, and only keeps the encoder `Sync` although
    /// the writer has cells.
    writer: Mutex<SegmentWriter>,
    /// The decoder for the check, or `None` if batches are not checked. It shares no memory with
    /// the writer, whose leftovers could hide a fault.
    verifier: Option<BlockDecoder>,
    reference: Reference,
    /// The next batch with its prefixes, if it is a patch.
    window: Window,
}

/// The result of encoding a batch.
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
    pub(crate) fn new(options: Options, reference: &Reference) -> Self {
        let (kernel, settings) = (options.kernel, levels::settings(options.level));
        let verifies = options.verify.unwrap_or(settings.verifies);
        Self {
            kernel,
            settings,
            writer: Mutex::default(),
            verifier: verifies.then(|| BlockDecoder::new(kernel)),
            // A level without rivals has no matches, and so cannot use a reference.
            reference: if settings.rivals.is_empty() {
                Reference::default()
            } else {
                reference.clone()
            },
            window: Window::default(),
        }
    }

    /// Reads the bytes of the reference that a `batch` resembles, if any. Call this just before
    /// [`encode`](Self::encode).
    pub(crate) fn fetch(&mut self, batch: &[u8]) -> Result<(), Error> {
        self.reference.prepare(self.kernel, batch, &mut self.window)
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

        self.window.clear();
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
        let segments = basic.unwrap_or_else(|| batch.chunks(SEGMENT_LEN).map(store).collect());
        Written {
            segments,
            fell_back: true,
        }
    }

    /// Appends the segments of `batch`. Returns `None` if that panics or fails the check.
    fn attempt(
        &mut self,
        settings: &'static Settings,
        batch: &[u8],
        header_len: usize,
        out: &mut BitWriter,
    ) -> Option<Vec<WrittenSegment>> {
        let start = out.bit_len();
        let batch = Batch {
            kernel: self.kernel,
            settings,
            bytes: batch,
            header_len,
            patch: self.window.patch(),
        };
        // After a panic, the output and the memory are reset, so nothing half done is used again.
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let writer = self.writer.get_mut().ok()?;
            let segments = writer.write(batch, out);
            let bytes = &out.as_bytes()[start / 8..];
            let is_right = (self.verifier.as_mut())
                .is_none_or(|decoder| verify(decoder, writer, batch, &segments, bytes));
            is_right.then_some(segments)
        }));
        checked.ok().flatten().or_else(|| {
            out.truncate(start);
            self.writer = Mutex::default();
            None
        })
    }
}

/// Whether the `segments` in `bytes` decode to the `batch`, with the checksums that their headers
/// will get.
fn verify(
    decoder: &mut BlockDecoder,
    writer: &mut SegmentWriter,
    batch: Batch,
    segments: &[WrittenSegment],
    mut bytes: &[u8],
) -> bool {
    let is_long = batch.bytes.len() >= MIN_LONG_BATCH;
    if is_long {
        writer.free_scratch();
    }
    let (chunk, mut rest, mut end) = (writer.lend_buffer(), batch.bytes, 0);
    let are_right = segments.iter().enumerate().all(|(index, segment)| {
        let (mut blocks, original);
        (blocks, bytes) = bytes[batch.header_len..].split_at(segment.stored_len);
        (original, rest) = rest.split_at(segment.len);
        end *= usize::from(segment.continues);
        if let Some((block, stored_len)) = ReferenceBlock::read(blocks) {
            let Some(prefix) = batch.patch.and_then(|it| it.prefix_named(index, &block)) else {
                return false;
            };
            chunk.grow(end + prefix.len())[end..].copy_from_slice(prefix);
            (blocks, end) = (&blocks[stored_len..], end + prefix.len());
        }
        end += segment.len;
        decoder.restores(blocks, chunk.grow(end), original, segment.crc)
    });
    if is_long {
        decoder.shrink();
    }
    are_right && rest.is_empty() && bytes.is_empty()
}
