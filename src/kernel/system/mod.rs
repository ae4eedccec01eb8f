//! The system calls that the commands need and that no crate wraps safely.

mod allocator;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod native;

pub use allocator::{Allocator, prepare_heap};
pub use native::*;

/// Links GCC's unwinder into a program, which then starts without loading `libgcc_s`. It is a macro
/// so that other users of the library link as they always do.
#[macro_export]
#[doc(hidden)]
macro_rules! link_unwinder {
    () => {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        #[link(name = "gcc_eh", kind = "static")]
        // SAFETY: the block declares nothing.
        unsafe extern "C" {}
    };
}

/// Prepares the process. The line `out_of_memory` is printed if an allocation fails.
pub fn start(out_of_memory: &'static str) {
    allocator::MESSAGE.get_or_init(|| out_of_memory);
    // The first process of a container gets only the signals that it handles.
    #[cfg(unix)]
    if std::process::id() == 1 {
        catch_fatal_signals();
    }
}
