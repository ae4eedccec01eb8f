//! The commands' allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

use super::native::exit_with;

/// The line that is printed when memory runs out.
pub(super) static MESSAGE: OnceLock<&str> = OnceLock::new();

/// The system's allocator, except that a failed allocation ends the process with a message and
/// status 1.
pub struct Allocator;

/// Asks for huge pages for a large allocation. Matches jump about in a long chunk, and then miss
/// the TLB less often.
fn ask_for_huge_pages(memory: *mut u8, size: usize) {
    #[cfg(target_os = "linux")]
    if size >= 4 * crate::kernel::HUGE_PAGE {
        let before = memory.addr() % 4096;
        // SAFETY: the advice changes no byte, and the call fails harmlessly where it does not
        // apply.
        unsafe {
            libc::madvise(
                memory.wrapping_sub(before).cast(),
                before + size,
                libc::MADV_HUGEPAGE,
            )
        };
    }
    let _ = (memory, size);
}

/// Asks for huge pages for the next few MiB of the C library's heap. The buffers of a long input
/// then cost a few page faults instead of a thousand, which saves a tenth of the time on 3 MiB.
pub fn prepare_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use crate::kernel::HUGE_PAGE;
        static ONCE: std::sync::Once = std::sync::Once::new();
        ONCE.call_once(|| {
            // The heap must serve blocks of this size itself, and keep their memory once they are
            // freed.
            const HEAP_LEN: usize = 4 * HUGE_PAGE;
            for option in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
                // SAFETY: the call takes only integers.
                unsafe { libc::mallopt(option, (HEAP_LEN + HUGE_PAGE / 4) as libc::c_int) };
            }
            // This allocation makes the allocator ask for huge pages. The part before the first
            // huge page stays allocated and is never touched.
            let mut heap = Vec::<u8>::with_capacity(HEAP_LEN);
            heap.shrink_to(heap.as_ptr().addr().wrapping_neg() % HUGE_PAGE);
            std::hint::black_box(heap).leak();
        });
    }
}

fn or_give_up(memory: *mut u8, size: usize) -> *mut u8 {
    if !memory.is_null() {
        ask_for_huge_pages(memory, size);
        return memory;
    }
    exit_with(MESSAGE.get().copied().unwrap_or("out of memory\n"))
}

// SAFETY: every call goes to `System` unchanged, and so does every result that is returned.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_give_up(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_give_up(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_give_up(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}
