//! Putting off a fatal signal for long enough to clean up.
//!
//! The handlers only take a note. Every read and write looks at it, and no read waits for longer
//! than a tenth of a second, so this needs no thread, and only safe code.

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, OnceLock};

use signal_hook::consts::signal::*;
use signal_hook::{flag, low_level};

const FATAL: [c_int; 12] = [
    SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
    SIGVTALRM, SIGPROF,
];

/// The signal that was put off, or 0.
static CAUGHT: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Whether signals take their course at once. It is set up along with the handlers.
static FREE: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// Puts off fatal signals until [`if_caught`] or [`release`].
pub(in crate::cli) fn hold() {
    let install = || {
        let (free, ignored) = (Arc::new(AtomicBool::new(true)), ignored());
        for signal in FATAL
            .into_iter()
            .filter(|signal| ignored >> (signal - 1) & 1 == 0)
        {
            // A signal that cannot be handled stays as fatal as it was.
            let _ = flag::register_conditional_default(signal, Arc::clone(&free))
                .and_then(|_| flag::register_usize(signal, Arc::clone(&CAUGHT), signal as usize));
        }
        free
    };
    FREE.get_or_init(install).store(false, SeqCst);
}

/// Lets signals take their course again, starting with any that was put off.
pub(in crate::cli) fn release() {
    FREE.get().inspect(|free| free.store(true, SeqCst));
    if_caught(|| ());
}

/// If a signal was put off, cleans up and dies of it.
pub(in crate::cli) fn if_caught(clean_up: impl FnOnce()) {
    if let signal @ 1.. = CAUGHT.load(SeqCst) {
        clean_up();
        die_of(signal as c_int);
    }
}

/// Ends the way a filter does when its reader has had enough: silently.
pub(in crate::cli) fn die_of_broken_pipe() -> ! {
    die_of(SIGPIPE)
}

fn die_of(signal: c_int) -> ! {
    let _ = low_level::emulate_default_handler(signal);
    std::process::exit(1)
}

/// A bit for each signal that this process was told to ignore, as `nohup` does. Where the system
/// does not say, that is taken to be the hang-up signal.
fn ignored() -> u64 {
    let status = std::fs::read("/proc/self/status").unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1))
}
