//! The commands' allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

use super::signals::remove_temporaries;

/// The line that is printed when memory runs out.
pub(super) static MESSAGE: OnceLock<&str> = OnceLock::new();

/// The system's allocator, but where that fails, the process ends with a message and status 1.
pub struct Allocator;

/// Matches jump about in a long chunk, and miss the TLB less often if its pages are huge.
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

fn or_give_up(memory: *mut u8, size: usize) -> *mut u8 {
    if !memory.is_null() {
        ask_for_huge_pages(memory, size);
        return memory;
    }
    remove_temporaries();
    let message = MESSAGE.get().copied().unwrap_or("out of memory\n");
    // SAFETY: the pointer comes with its length.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(1)
    }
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
