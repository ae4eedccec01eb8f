//! Files on Unix.

use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::stat::{Mode, umask};

/// A standard stream as a plain file, with no buffer and no errors hidden.
pub(in crate::cli) fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

pub(in crate::cli) fn same_file(a: &Metadata, b: &Metadata) -> bool {
    let disks = a.file_type().is_block_device() && b.file_type().is_block_device();
    (a.dev(), a.ino()) == (b.dev(), b.ino()) || (disks && a.rdev() == b.rdev())
}

/// Whether writing to `output` would change what is read from `input`. A terminal or a socket
/// can be both without harm.
pub(in crate::cli) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    let kind = input.file_type();
    same_file(input, output) && !kind.is_char_device() && !kind.is_socket()
}

/// Opens a file that a walk found. Should it have been swapped since, this neither follows a link
/// nor waits for a FIFO.
pub(in crate::cli) fn open_found(path: &Path) -> io::Result<File> {
    let flags = OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK;
    OpenOptions::new()
        .read(true)
        .custom_flags(flags.bits())
        .open(path)
}

/// Whether a read, or else a write, would go ahead. Waits a tenth of a second for that.
pub(in crate::cli) fn is_ready(file: &File, to_read: bool) -> bool {
    let event = if to_read {
        PollFlags::POLLIN
    } else {
        PollFlags::POLLOUT
    };
    let ready = poll(&mut [PollFd::new(file.as_fd(), event)], 100u8);
    !matches!(ready, Ok(0) | Err(nix::Error::EINTR))
}

/// If this is a pipe, lets it hold a whole chunk, which saves many a switch between processes.
pub(in crate::cli) fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = nix::fcntl::fcntl(file, nix::fcntl::FcntlArg::F_SETPIPE_SZ(1 << 20));
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}

/// Gives `file` the mode of `model`, and its owner and group where that is permitted. With no
/// model, gives it the mode of any new file.
pub(in crate::cli) fn set_access(file: &File, model: Option<&Metadata>) -> io::Result<()> {
    let Some(model) = model else {
        let mask = umask(Mode::all());
        umask(mask);
        #[allow(
            clippy::useless_conversion,
            reason = "a mode has 16 bits on some systems"
        )]
        return file.set_permissions(Permissions::from_mode(0o666 & !u32::from(mask.bits())));
    };
    let mut mode = model.mode() & 0o7777;
    if fchown(file, None, Some(model.gid())).is_err() {
        // Other people are in the group now, and its former members count as others.
        let both = mode & (mode >> 3) & 0o7;
        mode = mode & 0o5700 | both << 3 | both;
    }
    if fchown(file, Some(model.uid()), None).is_err() {
        mode &= !0o4000;
    }
    file.set_permissions(Permissions::from_mode(mode))
}

/// Network file systems report some failed writes only now.
pub(in crate::cli) fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

pub(in crate::cli) fn sync_directory(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}
