//! Working memory that is reused from call to call.

use crate::kernel::{STEP, to_cache_line};

/// A buffer that starts on a cache line, so that the kernels' steps do not straddle two.
#[derive(Default)]
pub(crate) struct Scratch {
    bytes: Vec<u8>,
    start: usize,
}

impl Scratch {
    /// `len` bytes. They keep their contents for as long as no larger `len` is asked for.
    pub(crate) fn get(&mut self, len: usize) -> &mut [u8] {
        if self.bytes.len() < self.start + len {
            // Fresh zeroed memory costs nothing until it is touched; growing the old would copy it.
            self.bytes = vec![0; len + len / 8 + STEP];
            self.start = to_cache_line(&self.bytes);
        }
        &mut self.bytes[self.start..self.start + len]
    }

    /// The first `len` of the bytes that [`Self::get`] gave out.
    pub(crate) fn filled(&self, len: usize) -> &[u8] {
        &self.bytes[self.start..self.start + len]
    }
}
