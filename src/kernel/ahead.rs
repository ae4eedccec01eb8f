//! Fetching memory into the cache while a loop is busy with other memory.

use std::ops::Range;

use super::STEP;

/// Input and output that will soon be needed. Nothing is ever read or written through this.
#[derive(Clone)]
pub(crate) struct Ahead {
    input: Range<*const u8>,
    output: Range<*const u8>,
}

impl Ahead {
    pub(crate) fn new(input: &[u8], output: &[u8]) -> Self {
        Self {
            input: input.as_ptr_range(),
            output: output.as_ptr_range(),
        }
    }

    /// Asks for the next few cache lines. Called once in four steps of the merges, this gets
    /// through about one block's input and output for each block.
    #[inline(always)]
    pub(super) fn fetch(&mut self) {
        fetch_lines(&mut self.input, 1);
        fetch_lines(&mut self.output, 2);
    }
}

#[inline(always)]
fn fetch_lines(memory: &mut Range<*const u8>, lines: usize) {
    if memory.is_empty() {
        return;
    }
    for _ in 0..lines {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has the instruction, and it is harmless at any address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(memory.start.cast());
        }
        memory.start = memory.start.wrapping_add(STEP);
    }
}
