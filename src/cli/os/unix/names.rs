//! File names on Unix: creating an output without a name or under a temporary one, and giving it
//! its final name.

use std::ffi::{CStr, CString, OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, openat, renameat, unlinkat};
use rustix::io::Errno;

use crate::cli::os::common::{ExistingTarget, temporary_name};
use crate::system::{Hold, Temporary};

/// Whether names that differ only in case are the same name. On Unix that depends on the file
/// system, so they are taken to differ.
pub(crate) const IGNORES_CASE: bool = false;

/// The mode of a file that only its owner can read.
const PRIVATE: u16 = 0o600;

/// Makes a name from a part of the encoded bytes of another.
pub(crate) fn name_from_bytes(bytes: &[u8]) -> OsString {
    OsString::from_vec(bytes.to_vec())
}

/// The paths that an argument stands for. On Unix, the shell has already expanded its wildcards.
pub(crate) fn expand_wildcards(argument: &Path) -> Vec<PathBuf> {
    vec![argument.into()]
}

/// Creates a private file in `directory` that has no name, and so cannot be left behind. Returns
/// `None` if the system or the file system has no such files.
pub(crate) fn create_unnamed(directory: &Path) -> Option<File> {
    open_unnamed(directory, PRIVATE)
}

pub(super) fn open_unnamed(directory: &Path, mode: u16) -> Option<File> {
    #[cfg(target_os = "linux")]
    let flags = Some(OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC);
    #[cfg(not(target_os = "linux"))]
    let flags = None;
    openat(CWD, directory, flags?, permissions(mode))
        .ok()
        .map(File::from)
}

#[allow(
    clippy::useless_conversion,
    reason = "a mode has 16 bits on some systems"
)]
fn permissions(mode: u16) -> Mode {
    Mode::from_raw_mode(mode.into())
}

/// Links an unnamed file at `path`. Fails if that exists.
pub(crate) fn give_name(file: &File, path: &Path) -> io::Result<()> {
    link(file, CWD, path)
}

fn link(file: &File, directory: BorrowedFd, name: &Path) -> io::Result<()> {
    // Linking the descriptor itself needs a privilege on older kernels. The alternative needs
    // /proc.
    #[cfg(target_os = "linux")]
    {
        use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
        static IS_REFUSED: AtomicBool = AtomicBool::new(false);
        if !IS_REFUSED.load(Relaxed) {
            match linkat(file, "", directory, name, AtFlags::EMPTY_PATH) {
                Err(Errno::NOENT | Errno::PERM) => IS_REFUSED.store(true, Relaxed),
                done => return Ok(done?),
            }
        }
    }
    let alias = format!("/proc/self/fd/{}", file.as_raw_fd());
    Ok(linkat(
        CWD,
        alias,
        directory,
        name,
        AtFlags::SYMLINK_FOLLOW,
    )?)
}

/// A name that is removed when this is dropped, or when a signal ends the process.
pub(crate) struct TemporaryName {
    name: Arc<Temporary>,
    /// The directory's path if it could not be opened, and otherwise empty. Names are relative to
    /// the open directory where possible, so that no path gets too long.
    prefix: PathBuf,
    /// Whether the file has been renamed, so that the temporary name no longer exists.
    is_renamed: bool,
}

impl TemporaryName {
    /// Creates an empty, private file in `directory`.
    pub(crate) fn create(directory: &Path) -> io::Result<(Self, File)> {
        Self::with_mode(directory, PRIVATE)
    }

    pub(super) fn with_mode(directory: &Path, mode: u16) -> io::Result<(Self, File)> {
        let flags = OFlags::CREATE | OFlags::EXCL | OFlags::RDWR | OFlags::CLOEXEC;
        Self::new(directory, |directory, name| {
            Ok(openat(directory, name, flags, permissions(mode))?.into())
        })
    }

    /// Gives an unnamed `file` a temporary name in `directory`.
    pub(crate) fn give_to(file: &File, directory: &Path) -> io::Result<Self> {
        Ok(Self::new(directory, |directory, name| link(file, directory, name))?.0)
    }

    fn new<T>(
        directory: &Path,
        make: impl FnOnce(BorrowedFd, &Path) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        #[cfg(target_os = "linux")]
        let flags = OFlags::PATH;
        #[cfg(not(target_os = "linux"))]
        let flags = OFlags::RDONLY;
        let flags = flags | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let handle = openat(CWD, directory, flags, Mode::empty()).ok();
        let prefix = handle
            .as_ref()
            .map_or(directory, |_| Path::new(""))
            .to_owned();
        let path = prefix.join(temporary_name());
        let name = CString::new(path.clone().into_os_string().into_vec())?;
        let (name, hold) = (
            Arc::new(Temporary {
                directory: handle,
                name,
            }),
            Hold::new(),
        );
        let made = make(name.directory(), &path)?;
        hold.register(name.clone());
        Ok((
            Self {
                name,
                prefix,
                is_renamed: false,
            },
            made,
        ))
    }

    /// Gives the file the `target` name in the same directory, in one step.
    pub(crate) fn rename(&mut self, target: &OsStr, existing: ExistingTarget) -> io::Result<()> {
        let (directory, name) = (self.name.directory(), &self.name.name);
        let (target, hold) = (self.prefix.join(target), Hold::new());
        if existing == ExistingTarget::Replace {
            renameat(directory, name, directory, &target)?;
        } else {
            match linkat(directory, name, directory, &target, AtFlags::empty()) {
                // The temporary name is removed when this is dropped.
                done @ (Ok(()) | Err(Errno::EXIST)) => return Ok(done?),
                // Some file systems have no hard links.
                Err(_) => rename_unless_taken(directory, name, &target)?,
            }
        }
        hold.unregister(&self.name);
        self.is_renamed = true;
        Ok(())
    }
}

fn rename_unless_taken(directory: BorrowedFd, name: &CStr, target: &Path) -> Result<(), Errno> {
    #[cfg(target_os = "linux")]
    match rustix::fs::renameat_with(
        directory,
        name,
        directory,
        target,
        rustix::fs::RenameFlags::NOREPLACE,
    ) {
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
        done => return done,
    }
    // Reserve the name with an empty file, and then replace that.
    let flags = OFlags::CREATE | OFlags::EXCL | OFlags::WRONLY | OFlags::CLOEXEC;
    openat(directory, target, flags, Mode::empty())?;
    renameat(directory, name, directory, target).inspect_err(|_| {
        let _ = unlinkat(directory, target, AtFlags::empty());
    })
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if !self.is_renamed {
            let hold = Hold::new();
            self.name.remove();
            hold.unregister(&self.name);
        }
    }
}
