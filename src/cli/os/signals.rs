//! Ending without leaving a temporary file behind: on a fatal signal, or with no memory left.
//!
//! The handler removes the files that are [registered](Hold::register), and then lets the signal take
//! its course. While a thread has a [`Hold`], the signal is only noted, and the last hold to end deals
//! with it.

use std::ffi::{CString, c_int};
use std::os::fd::RawFd;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicU32};
use std::sync::{Mutex, Once, OnceLock, PoisonError};

use crate::system;

/// The temporary files, each as a directory and a name in it. It is locked only under a hold.
static TEMPORARIES: Mutex<Vec<(RawFd, CString)>> = Mutex::new(Vec::new());

/// The number of holds, and from [`SIGNAL_SHIFT`] up the signal that has come, if any.
static STATE: AtomicU32 = AtomicU32::new(0);
const SIGNAL_SHIFT: u32 = 16;

/// Whether there is a [`StopDeferral`], and if so the signal that it has put off, or 0.
static DEFERRED: AtomicI32 = AtomicI32::new(NOT_DEFERRING);
const NOT_DEFERRING: c_int = -1;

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
        let asks_to_stop = [libc::SIGTERM, libc::SIGINT, libc::SIGHUP].contains(&signal);
        if asks_to_stop
            && DEFERRED
                .fetch_update(SeqCst, SeqCst, |it| (it != NOT_DEFERRING).then_some(signal))
                .is_ok()
        {
            return;
        }
        let noted = |state: u32| {
            (state >> SIGNAL_SHIFT == 0).then_some(state | (signal as u32) << SIGNAL_SHIFT)
        };
        if STATE.fetch_update(SeqCst, SeqCst, noted) == Ok(0) {
            die_of(signal);
        }
    }
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for signal in signals.filter(|signal| !OTHERS.contains(signal)) {
            system::catch(signal, on_signal);
        }
    });
}

/// Sets what is printed if memory runs out.
pub(in crate::cli) fn on_out_of_memory(message: &'static str) {
    static MESSAGE: OnceLock<&str> = OnceLock::new();
    MESSAGE.get_or_init(|| message);
    system::ON_OUT_OF_MEMORY.get_or_init(|| {
        || {
            remove_temporaries();
            MESSAGE.get().copied().unwrap_or_default()
        }
    });
}

fn remove_temporaries() {
    for (directory, name) in TEMPORARIES.try_lock().iter().flat_map(|all| all.iter()) {
        system::unlink(*directory, name);
    }
}

fn die_of(signal: c_int) -> ! {
    remove_temporaries();
    system::die_of(signal)
}

/// Ends the way a filter does when its reader has had enough: silently. But if `SIGPIPE` was to be
/// ignored, it returns.
pub(in crate::cli) fn on_broken_pipe() {
    if system::wants_sigpipe() {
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

/// Puts off the signals that ask a process to stop for as long as it lives, so that it can write what it has.
/// There is one at a time.
pub(in crate::cli) struct StopDeferral(());

impl StopDeferral {
    pub(in crate::cli) fn new() -> Self {
        catch_fatal_signals();
        DEFERRED.store(0, SeqCst);
        Self(())
    }

    /// Whether such a signal has come.
    pub(in crate::cli) fn has_signal(&self) -> bool {
        DEFERRED.load(SeqCst) > 0
    }
}

impl Drop for StopDeferral {
    fn drop(&mut self) {
        if let signal @ 1.. = DEFERRED.swap(NOT_DEFERRING, SeqCst) {
            die_of(signal);
        }
    }
}
