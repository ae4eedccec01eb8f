//! Writing a chunk, and checking that it comes back.
//!
//! A bug in a coding must not cost data. So a chunk whose coding panics, or whose blocks decode to
//! anything else, *falls back*: it is written again with basic blocks, and failing that it is stored.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::codings::basic;
use super::engine::settings::Settings;
use super::engine::{Env, Part, Scope, Writer, chooser};
use super::{BlockDecoder, MAX_SEQUENCE, levels, max_encoded_len};
use crate::kernel::{Checksum, crc_after};
use crate::scratch::{Pool, Scratch};
use crate::{BitWriter, Kernel, Options};

pub(crate) struct BlockEncoder {
    kernel: Kernel,
    settings: &'static Settings,
    pool: Pool,
    sequence_pool: Pool,
    /// Absent if chunks go out unchecked.
    verifier: Option<Verifier>,
}

/// What came of encoding a chunk.
#[derive(Clone, Copy, Default)]
pub(crate) struct Written {
    /// Of the chunk's content alone.
    pub(crate) crc: u32,
    pub(crate) fell_back: bool,
}

impl BlockEncoder {
    pub(crate) fn new(options: Options) -> Self {
        let (kernel, settings) = (options.kernel, levels::settings(options.level));
        let verifies = options.verify.unwrap_or(settings.verifies);
        Self {
            kernel,
            settings,
            pool: Pool::default(),
            sequence_pool: Pool::default(),
            verifier: verifies.then(|| Verifier::new(kernel)),
        }
    }

    /// Appends `chunk`, which is 1 to [`MAX_SEQUENCE`] bytes, to the whole bytes in `out`.
    pub(crate) fn encode(&mut self, chunk: &[u8], out: &mut BitWriter) -> Written {
        if chunk.len() == MAX_SEQUENCE {
            self.pool.trim();
            self.sequence_pool.trim();
        }
        let settings = self.settings;
        #[cfg(test)]
        let settings = super::broken::settings_for(chunk).unwrap_or(settings);
        if let Some(crc) = self.attempt(settings, chunk, out) {
            return Written {
                crc,
                fell_back: false,
            };
        }
        // Tests and fuzzers must see the bug that a fallback would hide.
        #[cfg(test)]
        debug_assert!(
            super::broken::settings_for(chunk).is_some(),
            "a chunk fell back"
        );
        #[cfg(not(test))]
        debug_assert!(false, "a chunk fell back");

        let crc = self.attempt(&levels::FAST, chunk, out).unwrap_or_else(|| {
            basic::write_stored(out, Part::all_of(chunk));
            crc_after(0, chunk)
        });
        Written {
            crc,
            fell_back: true,
        }
    }

    /// Appends `chunk` and gives its CRC, unless that panics or fails the check.
    fn attempt(
        &mut self,
        settings: &'static Settings,
        chunk: &[u8],
        out: &mut BitWriter,
    ) -> Option<u32> {
        let (start, mut crc) = (out.bit_len(), 0);
        // Nothing that a panic may leave half done outlives it: the output and the pools are reset.
        let is_sound = catch_unwind(AssertUnwindSafe(|| {
            self.write(settings, chunk, out, &mut |part| crc = crc_after(crc, part));
            let blocks = &out.as_bytes()[start / 8..];
            self.verifier
                .as_mut()
                .is_none_or(|it| it.restores(blocks, chunk, crc))
        }));
        if is_sound.unwrap_or(false) {
            return Some(crc);
        }
        out.truncate(start);
        (self.pool, self.sequence_pool) = Default::default();
        None
    }

    /// Appends the smallest of three: the chooser's blocks, those of the level's baseline, and one
    /// stored block.
    fn write(
        &self,
        settings: &'static Settings,
        chunk: &[u8],
        out: &mut BitWriter,
        written: &mut dyn FnMut(&[u8]),
    ) {
        let (start, whole) = (out.bit_len(), Part::all_of(chunk));
        let env = Env {
            kernel: self.kernel,
            settings,
            scope: Scope::Chunk,
            chunk_len: chunk.len(),
            pool: &self.pool,
            sequence_pool: &self.sequence_pool,
        };
        chooser::write(&mut Writer::new(env, out), whole, written);
        if let Some(baseline) = settings.baseline {
            let mut other = self.pool.take::<BitWriter<'static>>();
            other.truncate(0);
            self.write(baseline, chunk, &mut other, &mut |_| ());
            if other.bit_len() <= out.bit_len() - start {
                out.truncate(start);
                out.write_bytes(other.as_bytes());
            }
        }
        if out.bit_len() - start > 8 * max_encoded_len(chunk.len()) {
            out.truncate(start);
            basic::write_stored(out, whole);
        }
    }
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

    /// Whether `blocks` decode to `chunk`, and to the `crc` that is going to be stored with them.
    fn restores(&mut self, blocks: &[u8], chunk: &[u8], crc: u32) -> bool {
        let (mut checksum, mut rest) = (Checksum::after(0), Some(chunk));
        let content = self.content.get(chunk.len());
        let decoded = self
            .decoder
            .decode(blocks, content, &mut checksum, |block| {
                rest = rest.and_then(|rest| rest.strip_prefix(block.content));
            });
        decoded.is_ok() && rest == Some(&[]) && checksum.value() == crc
    }
}
