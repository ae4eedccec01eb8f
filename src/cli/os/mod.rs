//! The interface to the operating system. `unix/` and `windows/` each implement every item that is
//! listed here, in files of the same names.
//!
//! | File | Job |
//! |---|---|
//! | `metadata` | A file's identity, type and times |
//! | `files` | Opening, syncing and removing files and directories |
//! | `names` | File names, and the temporary names of outputs |
//! | `access` | Who may read an output |
//! | `streams` | Pipes, terminals and live logs |
//! | `limits` | The process's limits on memory and open files |

mod common;
mod metadata_errors;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod native;
// This part of the code for Windows only handles text, so its tests run on every system.
#[cfg(all(test, not(windows)))]
#[path = "windows/sddl.rs"]
mod sddl;

pub(crate) use common::{Direction, ExistingTarget, directory_of, is_same_file, is_same_name};
pub(crate) use metadata_errors::{MetadataErrors, is_refusal};
pub(crate) use native::access::{Access, Handover, is_planted, protect_draft, umask};
pub(crate) use native::files::{
    close, create_directory, evict, may_overwrite_after, open, open_directory, open_regular,
    overwrite, remove_file, skip_hole, sync, sync_directory,
};
pub(crate) use native::limits::{memory_limit, spare_descriptors};
pub(crate) use native::metadata::{
    FileId, Metadata, change_time, feeds_itself, file_id, is_disk, link_count, metadata,
    metadata_of, symlink_metadata,
};
pub(crate) use native::names::{
    IGNORES_CASE, TemporaryName, create_unnamed, expand_wildcards, give_name, name_from_bytes,
};
pub(crate) use native::streams::{
    ATOMIC_WRITE_LEN, begin_log, can_poll, duplicate, free_terminal_width, has_logger, is_ready,
    widen_pipe,
};

pub use crate::system::Allocator;
pub(crate) use crate::system::{
    StopDeferral, is_stop_deferred, on_broken_pipe, prepare_heap, start,
};
