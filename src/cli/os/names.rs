//! Files that have no name yet, or a temporary one, and giving them their real one.

use std::ffi::{CStr, CString, OsStr};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, openat, renameat, unlinkat};
use rustix::io::Errno;

use super::{Existing, Hold, temporary_name};

/// A new file in `directory` that has no name, and so cannot be left behind. Gives nothing where
/// that is not to be had.
pub(in crate::cli) fn create_unnamed(directory: &Path, mode: u16) -> Option<File> {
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

/// Gives an unnamed file a name that nothing has.
pub(in crate::cli) fn give_name(file: &File, path: &Path) -> io::Result<()> {
    link(file, CWD, path)
}

fn link(file: &File, directory: BorrowedFd, name: &Path) -> io::Result<()> {
    // The direct way takes a privilege on older kernels, and the other takes /proc.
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
pub(in crate::cli) struct TemporaryName {
    /// The directory if it could be opened, so that no path grows too long, and else its path.
    handle: Option<OwnedFd>,
    prefix: PathBuf,
    /// Absent once the file has its real name.
    name: Option<CString>,
}

impl TemporaryName {
    /// Creates an empty file in `directory`.
    pub(in crate::cli) fn create(directory: &Path, mode: u16) -> io::Result<(Self, File)> {
        let flags = OFlags::CREATE | OFlags::EXCL | OFlags::RDWR | OFlags::CLOEXEC;
        Self::new(directory, |directory, name| {
            Ok(openat(directory, name, flags, permissions(mode))?.into())
        })
    }

    /// Names an unnamed `file` in `directory`.
    pub(in crate::cli) fn give_to(file: &File, directory: &Path) -> io::Result<Self> {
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
        let handle = openat(
            CWD,
            directory,
            flags | OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        )
        .ok();
        let prefix = if handle.is_some() {
            PathBuf::new()
        } else {
            directory.to_owned()
        };
        let path = prefix.join(temporary_name());
        let name = CString::new(path.clone().into_os_string().into_vec())?;
        let mut temporary = Self {
            handle,
            prefix,
            name: None,
        };

        let hold = Hold::new();
        let made = make(temporary.directory(), &path)?;
        hold.register(temporary.directory().as_raw_fd(), name.clone());
        temporary.name = Some(name);
        Ok((temporary, made))
    }

    fn directory(&self) -> BorrowedFd<'_> {
        self.handle.as_ref().map_or(CWD, AsFd::as_fd)
    }

    /// Gives the file the `target` name in the same directory, in one step.
    pub(in crate::cli) fn rename(&mut self, target: &OsStr, existing: Existing) -> io::Result<()> {
        let (directory, target) = (self.directory(), self.prefix.join(target));
        let (hold, name) = (
            Hold::new(),
            self.name.as_ref().ok_or(io::ErrorKind::NotFound)?,
        );
        if existing == Existing::Replace {
            renameat(directory, name, directory, &target)?;
        } else {
            match linkat(directory, name, directory, &target, AtFlags::empty()) {
                // The temporary name goes when this is dropped.
                done @ (Ok(()) | Err(Errno::EXIST)) => return Ok(done?),
                // Some file systems have no links.
                Err(_) => rename_unless_taken(directory, name, &target)?,
            }
        }
        hold.unregister(name);
        self.name = None;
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
    // An empty file of our own holds the name until it is replaced.
    let flags = OFlags::CREATE | OFlags::EXCL | OFlags::WRONLY | OFlags::CLOEXEC;
    openat(directory, target, flags, Mode::empty())?;
    renameat(directory, name, directory, target).inspect_err(|_| {
        let _ = unlinkat(directory, target, AtFlags::empty());
    })
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if let Some(name) = &self.name {
            let hold = Hold::new();
            let _ = unlinkat(self.directory(), name, AtFlags::empty());
            hold.unregister(name);
        }
    }
}
