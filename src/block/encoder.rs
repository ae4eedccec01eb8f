//! Writing a chunk at each level.

use super::codec::{Part, PlanContext, Scope, Writer};
use super::header::{MAX_SEQUENCE, max_encoded_len};
use super::table::CODECS;
use super::{basic, chooser};
use crate::scratch::Pool;
use crate::{BitWriter, Kernel, Level};

pub(crate) struct BlockEncoder {
    kernel: Kernel,
    level: Level,
    pool: Pool,
}

impl BlockEncoder {
    pub(crate) fn new(kernel: Kernel, level: Level) -> Self {
        let pool = Pool::default();
        Self {
            kernel,
            level,
            pool,
        }
    }

    /// Appends `chunk`, which is 1 to [`MAX_SEQUENCE`] bytes, to the whole
    /// bytes in `out`. All of it is shown to `inspect`, a part at a time while that is in the cache.
    pub(crate) fn encode(
        &mut self,
        chunk: &[u8],
        out: &mut BitWriter,
        mut inspect: impl FnMut(&[u8]),
    ) {
        let start = out.bit_len();
        if chunk.len() == MAX_SEQUENCE {
            self.pool.trim();
        }
        let context = |level| PlanContext {
            kernel: self.kernel,
            level,
            scope: Scope::Chunk,
            chunk_len: chunk.len(),
            pool: &self.pool,
        };
        if self.level == Level::Fast {
            let out = &mut Writer::new(context(Level::Fast), CODECS, out);
            basic::write_fixed(out, chunk, &mut inspect);
        } else {
            let out = &mut Writer::new(context(Level::Default), CODECS, out);
            chooser::write(out, chunk, &mut inspect);
        }
        // The default's blocks stay unless these are smaller, so `--best` is never larger.
        if self.level == Level::Best {
            let mut best = self.pool.take::<BitWriter<'static>>();
            best.truncate(0);
            let writer = &mut Writer::new(context(Level::Best), CODECS, &mut best);
            chooser::write(writer, chunk, &mut |_| ());
            if best.bit_len() < out.bit_len() - start {
                out.truncate(start);
                out.write_bytes(best.as_bytes());
            }
        }
        if out.bit_len() - start > 8 * max_encoded_len(chunk.len()) {
            out.truncate(start);
            let out = &mut Writer::new(context(self.level), CODECS, out);
            basic::write_stored(out, Part::all_of(chunk));
        }
    }
}
