//! Writing a chunk, and checking that it comes back.
//!
//! A bug in a coding must not cost data. So a chunk whose coding panics, or whose blocks decode to
//! anything else, *falls back*: it is written again with basic blocks, and failing that it is stored.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::codec::{Part, PlanContext, Scope, Writer};
use super::header::{MAX_SEQUENCE, max_encoded_len};
use super::table::CODECS;
use super::{BlockDecoder, basic, chooser};
use crate::kernel::{Checksum, crc_after};
use crate::scratch::{Pool, Scratch};
use crate::{BitWriter, Kernel, Level, Options};

pub(crate) struct BlockEncoder {
    kernel: Kernel,
    level: Level,
    pool: Pool,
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
        let Options { kernel, level, .. } = options;
        let verifies = options.verify.unwrap_or(level != Level::Fast);
        Self {
            kernel,
            level,
            pool: Pool::default(),
            verifier: verifies.then(|| Verifier::new(kernel)),
        }
    }

    /// Appends `chunk`, which is 1 to [`MAX_SEQUENCE`] bytes, to the whole bytes in `out`.
    pub(crate) fn encode(&mut self, chunk: &[u8], out: &mut BitWriter) -> Written {
        if chunk.len() == MAX_SEQUENCE {
            self.pool.trim();
        }
        if let Some(crc) = self.attempt(self.level, chunk, out) {
            return Written {
                crc,
                fell_back: false,
            };
        }
        // Tests and fuzzers must see the bug that a fallback would hide.
        #[cfg(test)]
        debug_assert!(super::broken::is_victim(chunk), "a chunk fell back");
        #[cfg(not(test))]
        debug_assert!(false, "a chunk fell back");

        let crc = self.attempt(Level::Fast, chunk, out).unwrap_or_else(|| {
            basic::write_stored(
                &mut self.writer(Level::Fast, chunk, out),
                Part::all_of(chunk),
            );
            crc_after(0, chunk)
        });
        Written {
            crc,
            fell_back: true,
        }
    }

    /// Appends `chunk` at a `level` and gives its CRC, unless that panics or fails the check.
    fn attempt(&mut self, level: Level, chunk: &[u8], out: &mut BitWriter) -> Option<u32> {
        let start = out.bit_len();
        // Nothing that a panic may leave half done outlives it: the output and the pool are reset.
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let crc = self.write(level, chunk, out);
            let blocks = &out.as_bytes()[start / 8..];
            let verifier = self.verifier.as_mut();
            verifier
                .is_none_or(|it| it.restores(blocks, chunk, crc))
                .then_some(crc)
        }));
        checked.ok().flatten().or_else(|| {
            out.truncate(start);
            self.pool = Pool::default();
            None
        })
    }

    fn writer<'a, 'b>(
        &'a self,
        level: Level,
        chunk: &[u8],
        out: &'a mut BitWriter<'b>,
    ) -> Writer<'a, 'b> {
        let context = PlanContext {
            kernel: self.kernel,
            level,
            scope: Scope::Chunk,
            chunk_len: chunk.len(),
            pool: &self.pool,
        };
        #[cfg(test)]
        if super::broken::is_victim(chunk) {
            return Writer::new(context, super::broken::CODECS, out);
        }
        Writer::new(context, CODECS, out)
    }

    /// Gives the CRC, which is summed a part at a time while that is in the cache.
    fn write(&self, level: Level, chunk: &[u8], out: &mut BitWriter) -> u32 {
        let (start, mut crc) = (out.bit_len(), 0);
        let mut sum = |part: &[u8]| crc = crc_after(crc, part);
        if level == Level::Fast {
            basic::write_fixed(&mut self.writer(level, chunk, out), chunk, &mut sum);
        } else {
            chooser::write(
                &mut self.writer(Level::Default, chunk, out),
                chunk,
                &mut sum,
            );
        }
        // The default's blocks stay unless these are smaller, so `--best` is never larger.
        if level == Level::Best {
            let mut best = self.pool.take::<BitWriter<'static>>();
            best.truncate(0);
            chooser::write(
                &mut self.writer(level, chunk, &mut best),
                chunk,
                &mut |_| (),
            );
            if best.bit_len() < out.bit_len() - start {
                out.truncate(start);
                out.write_bytes(best.as_bytes());
            }
        }
        if out.bit_len() - start > 8 * max_encoded_len(chunk.len()) {
            out.truncate(start);
            basic::write_stored(&mut self.writer(level, chunk, out), Part::all_of(chunk));
        }
        crc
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
