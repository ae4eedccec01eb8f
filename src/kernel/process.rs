//! The commands' calls to Unix that no safe wrapper offers: signals, and running out of memory.
//!
//! This lies in `kernel/` because it is `unsafe`, but it is a module of `cli::os`, and no part of
//! the library uses it.
//!
//! A fatal signal must not leave a temporary file behind. So its handler removes those that are
//! [registered](Hold::register), and then lets the signal take its course. While a thread has a
//! [`Hold`], the signal is only noted, and the last hold to end deals with it.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{CString, c_int};
use std::fs::File;
use std::io;
use std::os::fd::{IntoRawFd, RawFd};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Mutex, Once, OnceLock, PoisonError};

/// The temporary files, each as a directory and a name in it. It is locked only under a hold.
static TEMPORARIES: Mutex<Vec<(RawFd, CString)>> = Mutex::new(Vec::new());

/// The number of holds, and from [`SIGNAL_SHIFT`] up the signal that has come, if any.
static STATE: AtomicU32 = AtomicU32::new(0);
const SIGNAL_SHIFT: u32 = 16;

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

/// Handles every signal that would end the process, but none that is ignored.
pub(in crate::cli) fn catch_fatal_signals() {
    use libc::{SIGCHLD, SIGCONT, SIGKILL, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};
    const OTHERS: [c_int; 9] = [
        SIGCHLD, SIGCONT, SIGKILL, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH,
    ];
    #[cfg(target_os = "linux")]
    let signals = 1..=libc::SIGRTMAX();
    #[cfg(not(target_os = "linux"))]
    let signals = (1..=libc::SIGPROF)
        .chain([libc::SIGUSR1, libc::SIGUSR2])
        .filter(|&it| it != libc::SIGIO);

    extern "C" fn on_signal(signal: c_int) {
        let noted = |state: u32| {
            (state >> SIGNAL_SHIFT == 0).then_some(state | (signal as u32) << SIGNAL_SHIFT)
        };
        if STATE.fetch_update(SeqCst, SeqCst, noted) == Ok(0) {
            die_of(signal);
        }
    }
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for signal in
            signals.filter(|signal| !OTHERS.contains(signal) && has_default_action(*signal))
        {
            // SAFETY: the handler uses atomics, a lock that it does not wait for, and system calls
            // that are allowed in a handler.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction = on_signal as extern "C" fn(c_int) as libc::sighandler_t;
                action.sa_flags = libc::SA_RESTART;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    });
}

fn remove_temporaries() {
    for (directory, name) in TEMPORARIES.try_lock().iter().flat_map(|all| all.iter()) {
        // SAFETY: the name ends in a zero, and any number may be given for a descriptor.
        unsafe { libc::unlinkat(*directory, name.as_ptr(), 0) };
    }
}

fn die_of(signal: c_int) -> ! {
    remove_temporaries();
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

/// Ends the way a filter does when its reader has had enough: silently. But if `SIGPIPE` was to be
/// ignored, it returns.
pub(in crate::cli) fn on_broken_pipe() {
    if WANTS_SIGPIPE.load(SeqCst) {
        let _hold = Hold::new();
        die_of(libc::SIGPIPE);
    }
}

/// Puts off fatal signals for as long as it lives. A thread has one at a time.
pub(in crate::cli) struct Hold(());

impl Hold {
    pub(in crate::cli) fn new() -> Self {
        catch_fatal_signals();
        // Once a signal has come, nothing new may begin, and the process is about to end.
        while STATE
            .fetch_update(SeqCst, SeqCst, |state| {
                (state >> SIGNAL_SHIFT == 0).then_some(state + 1)
            })
            .is_err()
        {
            std::thread::park();
        }
        Self(())
    }

    pub(in crate::cli) fn register(&self, directory: RawFd, name: CString) {
        TEMPORARIES
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push((directory, name));
    }

    pub(in crate::cli) fn unregister(&self, name: &CString) {
        TEMPORARIES
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|(_, other)| other != name);
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let state = STATE.fetch_sub(1, SeqCst) - 1;
        if state != 0 && state.trailing_zeros() >= SIGNAL_SHIFT {
            die_of((state >> SIGNAL_SHIFT) as c_int);
        }
    }
}

/// Network file systems report some failed writes only now.
pub(in crate::cli) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was owned, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Keeps the C library from reserving 64 MiB of addresses for each thread.
pub(in crate::cli) fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes only numbers.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}

/// What [`Allocator`] prints before it gives up.
pub(in crate::cli) static OUT_OF_MEMORY: OnceLock<&str> = OnceLock::new();

/// The system's allocator, but where that fails, the process ends with a message and status 1.
pub struct Allocator;

fn or_give_up(memory: *mut u8) -> *mut u8 {
    if !memory.is_null() {
        return memory;
    }
    remove_temporaries();
    let message = OUT_OF_MEMORY.get().copied().unwrap_or("out of memory\n");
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
        or_give_up(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_give_up(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        or_give_up(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}
