//! Fetching memory into the cache while a loop is busy with other memory.

use std::ops::Range;

use super::lanes::{STEP, Step};

/// The addresses of content and of compressed bytes that will soon be needed. Nothing is ever read
/// or written through this, so a wrong guess costs only time.
#[derive(Clone, Default)]
pub(crate) struct Prefetcher {
    content: Range<usize>,
    compressed: Range<usize>,
}

impl Prefetcher {
    /// Creates a prefetcher for the memory just after `content` and just after `compressed`, for as
    /// many bytes as `content` has.
    pub(crate) fn after(content: &[u8], compressed: &[u8]) -> Self {
        let after = |bytes: &[u8]| {
            let end = bytes.as_ptr_range().end.addr();
            end..end.wrapping_add(content.len())
        };
        Self {
            content: after(content),
            compressed: after(compressed),
        }
    }

    /// Targets the `content` that is about to be decoded, its `compressed` bytes, and a little
    /// beyond each. Memory that was already fetched is skipped.
    pub(crate) fn go_on_to(&mut self, content: &[u8], compressed: &[u8]) {
        let go_on = |range: &mut Range<usize>, bytes: &[u8], len: usize| {
            let start = bytes.as_ptr().addr();
            range.end = start.wrapping_add(len);
            if !(start..=range.end).contains(&range.start) {
                range.start = start;
            }
        };
        go_on(&mut self.content, content, content.len() + LEAD);
        go_on(&mut self.compressed, compressed, content.len() + LEAD);
    }

    /// Prefetches the next few cache lines. The loops over rows call this every four steps, which
    /// fetches about one block's content and compressed bytes for each block.
    #[inline(always)]
    pub(super) fn prefetch(&mut self) {
        prefetch_lines(&mut self.compressed, 1);
        prefetch_lines(&mut self.content, 2);
    }
}

/// Bytes past a block's end that are worth prefetching.
const LEAD: usize = 64 << 10;

#[inline(always)]
fn prefetch_lines(addresses: &mut Range<usize>, lines: usize) {
    if addresses.start >= addresses.end {
        return;
    }
    for _ in 0..lines {
        prefetch_line(addresses.start);
        addresses.start = addresses.start.wrapping_add(STEP);
    }
}

/// Prefetches the bytes a few steps past `step` into the first-level cache. The CPU does that by
/// itself for a loop over one buffer, but not for uneven strides through several.
#[inline(always)]
pub(super) fn prefetch_past(step: &Step) {
    prefetch_steps_past(step, 5);
}

/// Prefetches the bytes that lie `steps` steps past `step` into the first-level cache.
#[inline(always)]
pub(super) fn prefetch_steps_past(step: &Step, steps: usize) {
    prefetch(step, steps * STEP);
}

/// Prefetches the item at index `at` into the first-level cache. The index may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, and it is harmless at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(at).cast());
    }
    let _ = (items, at);
}

/// Prefetches the bytes one page past `step`. The CPU's own prefetching stops at the end of each
/// page.
#[inline(always)]
pub(super) fn prefetch_next_page(step: &Step) {
    prefetch_line(step.as_ptr().addr().wrapping_add(4096));
}

#[inline(always)]
fn prefetch_line(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, and it is harmless at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
    }
    let _ = address;
}
