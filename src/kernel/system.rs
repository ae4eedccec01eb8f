//! Calls to Unix that no safe wrapper offers. The commands use them, and decide what to do with them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{CStr, c_int};
use std::fs::File;
use std::io;
use std::os::fd::{IntoRawFd, RawFd};
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

static WANTS_SIGPIPE: AtomicBool = AtomicBool::new(true);

/// Rust ignores `SIGPIPE` before `main`, so what the parent asked for is noted before that.
#[used]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func")
)]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn note_sigpipe() {
        WANTS_SIGPIPE.store(has_default_action(libc::SIGPIPE), SeqCst);
    }
    note_sigpipe
};

fn has_default_action(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_DFL
    }
}

/// Whether the process was started with `SIGPIPE` set to end it.
pub fn wants_sigpipe() -> bool {
    WANTS_SIGPIPE.load(SeqCst)
}

/// Has `handler` called for `signal`, unless that is ignored or handled already. The handler must
/// neither allocate nor wait for a lock.
pub fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
    if has_default_action(signal) {
        // SAFETY: zeros are a valid `sigaction`, and the handler has the signature that it needs.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handler as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

/// Removes a file if it can. A signal handler may call this.
pub fn unlink(directory: RawFd, name: &CStr) {
    // SAFETY: the name ends in a zero, and any number may be given for a descriptor.
    unsafe { libc::unlinkat(directory, name.as_ptr(), 0) };
}

/// Ends the process as `signal` does by default. A signal handler may call this.
pub fn die_of(signal: c_int) -> ! {
    // SAFETY: zeros are a valid set of signals, and these calls take nothing else but numbers.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        libc::sigaddset(&mut set, signal);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::raise(signal);
        // Process 1 cannot be killed, not even by itself. This is what a shell would report.
        libc::_exit(128 + signal)
    }
}

/// Network file systems report some failed writes only now.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was owned, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Keeps the C library from reserving 64 MiB of addresses for each thread.
pub fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes only numbers.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}

/// What [`Allocator`] calls before it gives up, which must not allocate. It returns the message.
pub static ON_OUT_OF_MEMORY: OnceLock<fn() -> &'static str> = OnceLock::new();

/// The system's allocator, but where that fails, the process ends with a message and status 1.
pub struct Allocator;

/// Matches jump about in a long chunk, and miss the TLB less often if its pages are huge.
fn ask_for_huge_pages(memory: *mut u8, size: usize) {
    #[cfg(target_os = "linux")]
    if size >= 4 * super::HUGE_PAGE {
        let before = memory.addr() % 4096;
        // SAFETY: the advice changes no byte, and the call fails harmlessly where it does not apply.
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
    let message = ON_OUT_OF_MEMORY
        .get()
        .map_or("out of memory\n", |last| last());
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
