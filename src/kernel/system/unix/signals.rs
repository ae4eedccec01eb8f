//! Ending on a fatal signal without leaving a temporary file behind.
//!
//! The handler removes the files that are [registered](Hold::register), and then ends the process
//! as the signal would have. It neither allocates nor waits for a lock. While a thread has a
//! [`Hold`], the handler only records the signal, and the last hold to end acts on it.

use std::ffi::{CString, c_int};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use rustix::fs::{AtFlags, CWD, unlinkat};

/// The names to remove on a fatal signal. The list is locked only under a hold.
static TEMPORARIES: Mutex<Vec<Arc<Temporary>>> = Mutex::new(Vec::new());

/// The low bits count the holds. The bits from [`SIGNAL_SHIFT`] up hold the pending signal, or 0.
static STATE: AtomicU32 = AtomicU32::new(0);
const SIGNAL_SHIFT: u32 = 16;

/// While a [`StopDeferral`] exists, the signal that it is delaying, or 0.
static DEFERRED: AtomicI32 = AtomicI32::new(NOT_DEFERRING);
const NOT_DEFERRING: c_int = -1;

/// The signals that ask a process to stop, which a [`StopDeferral`] delays.
const STOP_SIGNALS: [c_int; 3] = [libc::SIGTERM, libc::SIGINT, libc::SIGHUP];

static WANTS_SIGPIPE: AtomicBool = AtomicBool::new(true);

/// Records the inherited action for `SIGPIPE`. This runs before `main`, because Rust's runtime then
/// sets the signal to be ignored.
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

/// Installs the handler for every signal that would end the process, except those that are already
/// ignored or handled.
pub(crate) fn catch_fatal_signals() {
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

    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for signal in signals.filter(|it| !OTHERS.contains(it) && has_default_action(*it)) {
            // SAFETY: zeros are a valid `sigaction`. The handler has the signature that it needs,
            // and uses only atomics and calls that are async-signal-safe.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction = on_signal as extern "C" fn(c_int) as libc::sighandler_t;
                // A delayed signal must interrupt a write to a full pipe.
                if !STOP_SIGNALS.contains(&signal) {
                    action.sa_flags = libc::SA_RESTART;
                }
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    });
}

extern "C" fn on_signal(signal: c_int) {
    let defer = |it| (it != NOT_DEFERRING).then_some(signal);
    if STOP_SIGNALS.contains(&signal) && DEFERRED.fetch_update(SeqCst, SeqCst, defer).is_ok() {
        return;
    }
    let note = |state: u32| {
        (state >> SIGNAL_SHIFT == 0).then_some(state | (signal as u32) << SIGNAL_SHIFT)
    };
    if STATE.fetch_update(SeqCst, SeqCst, note) == Ok(0) {
        die_of(signal);
    }
}

/// Removes the temporary files, and ends the process as `signal` does by default.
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

pub(super) fn remove_temporaries() {
    TEMPORARIES
        .try_lock()
        .iter()
        .flat_map(|all| all.iter())
        .for_each(|it| it.remove());
}

/// Ends the process silently by `SIGPIPE`, as a filter does when its reader has closed the pipe.
/// Returns if that signal was ignored at the start.
pub fn on_broken_pipe() {
    if WANTS_SIGPIPE.load(SeqCst) {
        let _hold = Hold::new();
        die_of(libc::SIGPIPE);
    }
}

/// The name of a temporary file. It owns its directory's descriptor, so that stays open.
pub struct Temporary {
    /// The open directory, or `None` for the working directory.
    pub directory: Option<OwnedFd>,
    /// The file's path, relative to `directory`.
    pub name: CString,
}

impl Temporary {
    /// The directory that the name starts from.
    pub fn directory(&self) -> BorrowedFd<'_> {
        self.directory.as_ref().map_or(CWD, AsFd::as_fd)
    }

    /// Removes the file if possible.
    pub fn remove(&self) {
        let _ = unlinkat(self.directory(), self.name.as_c_str(), AtFlags::empty());
    }
}

/// Delays fatal signals for as long as it lives. A thread may have only one at a time.
pub struct Hold(());

impl Hold {
    /// Starts a hold. After a fatal signal, this blocks until the process ends.
    #[expect(clippy::new_without_default, reason = "making one changes the process")]
    pub fn new() -> Self {
        catch_fatal_signals();
        let add = |state| (state >> SIGNAL_SHIFT == 0).then_some(state + 1);
        while STATE.fetch_update(SeqCst, SeqCst, add).is_err() {
            std::thread::park();
        }
        Self(())
    }

    /// Arranges for a fatal signal to remove the file of this `name`.
    pub fn register(&self, name: Arc<Temporary>) {
        self.temporaries().push(name);
    }

    /// Undoes [`register`](Self::register).
    pub fn unregister(&self, name: &Arc<Temporary>) {
        self.temporaries().retain(|it| !Arc::ptr_eq(it, name));
    }

    fn temporaries(&self) -> MutexGuard<'_, Vec<Arc<Temporary>>> {
        TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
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

/// Delays `SIGTERM`, `SIGINT` and `SIGHUP` for as long as it lives, so that the process can write
/// its buffered data. Only one may exist at a time.
pub struct StopDeferral(());

impl StopDeferral {
    /// Starts to delay the signals.
    #[expect(clippy::new_without_default, reason = "making one changes the process")]
    pub fn new() -> Self {
        catch_fatal_signals();
        DEFERRED.store(0, SeqCst);
        Self(())
    }
}

impl Drop for StopDeferral {
    fn drop(&mut self) {
        if let signal @ 1.. = DEFERRED.swap(NOT_DEFERRING, SeqCst) {
            die_of(signal);
        }
    }
}

/// Whether a [`StopDeferral`] is delaying a signal.
pub fn is_stop_deferred() -> bool {
    DEFERRED.load(SeqCst) > 0
}
