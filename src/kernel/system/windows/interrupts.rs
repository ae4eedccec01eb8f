//! Ending on Ctrl-C, Ctrl-Break or a closed console without leaving a temporary file behind.
//!
//! Windows runs the handler on a new thread. The handler waits for all [`Hold`]s to end, removes
//! the [registered](Hold::register) files, and then lets the default handler end the process. The
//! crate `ctrlc` cannot do this, because Windows ends the process as soon as a handler for a closed
//! console returns, and that crate's handler returns before the work is done.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, MutexGuard, Once, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use windows_sys::Win32::Storage::FileSystem::{
    DeleteFileW, FILE_ATTRIBUTE_NORMAL, SetFileAttributesW,
};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::core::BOOL;

use super::WidePath;

/// The files to remove on an interrupt.
static TEMPORARIES: Mutex<Vec<WidePath>> = Mutex::new(Vec::new());

/// Each [`Hold`] has a read lock. The write lock is taken to end the process, and never released.
static HOLDS: RwLock<()> = RwLock::new(());

static IS_DEFERRING: AtomicBool = AtomicBool::new(false);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The longest wait for a [`StopDeferral`]. A closed console allows a process five seconds.
const MAX_DEFERRAL: Duration = Duration::from_secs(3);

/// The exit status after a closed pipe. Unix shells report the same for `SIGPIPE`.
const BROKEN_PIPE_STATUS: i32 = 141;

fn catch_interrupts() {
    static ONCE: Once = Once::new();
    // SAFETY: the handler has the signature that the call needs.
    ONCE.call_once(|| _ = unsafe { SetConsoleCtrlHandler(Some(on_interrupt), 1) });
}

extern "system" fn on_interrupt(_event: u32) -> BOOL {
    IS_INTERRUPTED.store(true, SeqCst);
    let start = Instant::now();
    while IS_DEFERRING.load(SeqCst) && start.elapsed() < MAX_DEFERRAL {
        std::thread::sleep(Duration::from_millis(5));
    }
    prepare_to_exit();
    0
}

fn prepare_to_exit() {
    std::mem::forget(HOLDS.write());
    remove_temporaries();
}

pub(super) fn remove_temporaries() {
    let all = TEMPORARIES.try_lock();
    all.iter()
        .flat_map(|it| it.iter())
        .for_each(WidePath::remove);
}

/// Exits without a message, as a filter does when its reader has closed the pipe.
pub fn on_broken_pipe() {
    prepare_to_exit();
    std::process::exit(BROKEN_PIPE_STATUS);
}

impl WidePath {
    /// Removes the file if possible, even if it is read-only. This does not allocate.
    pub fn remove(&self) {
        // SAFETY: the path ends in a zero.
        unsafe {
            SetFileAttributesW(self.0.as_ptr(), FILE_ATTRIBUTE_NORMAL);
            DeleteFileW(self.0.as_ptr());
        }
    }
}

/// Delays interrupts for as long as it lives. A thread may have only one at a time.
pub struct Hold {
    _lock: RwLockReadGuard<'static, ()>,
}

impl Hold {
    /// Starts a hold. After an interrupt, this blocks until the process ends.
    #[expect(clippy::new_without_default, reason = "making one changes the process")]
    pub fn new() -> Self {
        catch_interrupts();
        let _lock = HOLDS.read().unwrap_or_else(PoisonError::into_inner);
        Self { _lock }
    }

    /// Arranges for an interrupt to remove the file at `path`.
    pub fn register(&self, path: WidePath) {
        self.temporaries().push(path);
    }

    /// Undoes [`register`](Self::register).
    pub fn unregister(&self, path: &WidePath) {
        self.temporaries().retain(|it| it != path);
    }

    fn temporaries(&self) -> MutexGuard<'_, Vec<WidePath>> {
        TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Delays an interrupt by up to three seconds, so that the process can write its buffered data.
/// Only one may exist at a time.
pub struct StopDeferral(());

impl StopDeferral {
    /// Starts to delay interrupts.
    #[expect(clippy::new_without_default, reason = "making one changes the process")]
    pub fn new() -> Self {
        catch_interrupts();
        IS_DEFERRING.store(true, SeqCst);
        Self(())
    }
}

impl Drop for StopDeferral {
    fn drop(&mut self) {
        IS_DEFERRING.store(false, SeqCst);
        // After an interrupt, the handler's thread ends the process.
        while IS_INTERRUPTED.load(SeqCst) {
            std::thread::park();
        }
    }
}

/// Whether an interrupt is waiting for a [`StopDeferral`] to end.
pub fn is_stop_deferred() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}
