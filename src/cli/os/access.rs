//! Who may read an output: never more people than could read its input.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::sync::LazyLock;

const SET_USER: u32 = 0o4000;
const SET_GROUP: u32 = 0o2000;

/// A mode, and whom it speaks of.
pub(in crate::cli) struct Access {
    mode: u32,
    group: Option<u32>,
    owner: Option<u32>,
    list: List,
}

/// An access control list. Where there is one, the group's bits of a mode bound all its entries.
enum List {
    /// Whatever the directory hands down.
    Inherited,
    None,
    Some(Vec<u8>),
}

impl Access {
    /// That of an input, unless it is a pipe or a socket, whose mode guards nothing.
    pub(in crate::cli) fn of(file: &File, metadata: &Metadata) -> Option<Self> {
        let kind = metadata.file_type();
        if kind.is_socket() || (kind.is_fifo() && is_anonymous(file, metadata)) {
            return None;
        }
        let access = Self::with_list(metadata, lists::of_file(file));
        Some(if kind.is_file() {
            access
        } else {
            Self {
                owner: None,
                ..access
            }
        })
    }

    /// That of a file which is about to be replaced. A redirection would leave it as it is.
    pub(in crate::cli) fn of_replaced(path: &Path, metadata: &Metadata) -> Self {
        let access = Self::with_list(metadata, lists::of_path(path));
        Self {
            mode: access.mode & 0o777,
            ..access
        }
    }

    /// That of a file which was just made, with all the rights that its directory and the umask
    /// allow.
    pub(in crate::cli) fn of_new(metadata: &Metadata) -> Self {
        Self {
            mode: metadata.mode() & 0o777,
            group: None,
            owner: None,
            list: List::Inherited,
        }
    }

    fn with_list(metadata: &Metadata, list: io::Result<Option<Vec<u8>>>) -> Self {
        // A list that cannot be read may shut out anyone.
        let mode = metadata.mode() & if list.is_ok() { 0o7777 } else { 0o7700 };
        let list = list.ok().flatten().map_or(List::None, List::Some);
        Self {
            mode,
            group: Some(metadata.gid()),
            owner: Some(metadata.uid()),
            list,
        }
    }

    /// This, but with no right that `other` lacks.
    pub(in crate::cli) fn within(self, other: &Self) -> Self {
        let shared = if matches!(self.list, List::Some(_)) {
            0o600
        } else {
            0o666
        };
        Self {
            mode: (self.mode | 0o600) & shared & other.mode,
            list: List::None,
            ..self
        }
    }

    /// Whether a file with this `metadata` can be read by a group or others that this shuts out.
    pub(in crate::cli) fn is_exceeded_by(&self, metadata: &Metadata) -> bool {
        let same_group = self.group == Some(metadata.gid());
        let allowed = if same_group {
            self.mode
        } else {
            for_any_group(self.mode)
        };
        metadata.mode() & !allowed & 0o044 != 0
    }

    /// Sets all but the owner on a file of ours, and returns what remains to be done. The owner must
    /// come last, since only with a privilege can a file be changed once it is somebody else's.
    pub(in crate::cli) fn apply(&self, file: &File) -> (Option<Handover>, io::Result<()>) {
        static USER: LazyLock<u32> = LazyLock::new(|| rustix::process::geteuid().as_raw());
        let has_group = |group| {
            fchown(file, None, Some(group)).is_ok()
                || file.metadata().is_ok_and(|it| it.gid() == group)
        };
        let same_group = self.group.is_none_or(has_group);
        let mut mode = if same_group {
            self.mode
        } else {
            for_any_group(self.mode) & !SET_GROUP
        };
        let is_listed = match &self.list {
            List::Inherited => true,
            List::None => mode & 0o070 == 0 || lists::remove(file),
            List::Some(list) => same_group && lists::set(file, list),
        };
        if !is_listed {
            mode &= !0o077;
        }
        let handover = self
            .owner
            .filter(|&owner| owner != *USER)
            .map(|owner| Handover { owner, mode });
        let for_now = if handover.is_some() {
            mode & !SET_USER
        } else {
            mode
        };
        (
            handover,
            file.set_permissions(Permissions::from_mode(for_now)),
        )
    }
}

/// A file's owner to be.
pub(in crate::cli) struct Handover {
    owner: u32,
    mode: u32,
}

impl Handover {
    /// Most users may not give a file away, and that is no failure.
    pub(in crate::cli) fn make(self, file: &File) -> io::Result<()> {
        match fchown(file, Some(self.owner), None) {
            // Giving it away clears these.
            Ok(()) if self.mode & (SET_USER | SET_GROUP) != 0 => {
                file.set_permissions(Permissions::from_mode(self.mode))
            }
            _ => Ok(()),
        }
    }
}

/// Under another group, anyone may be in it or not. So both get only the rights that both had.
fn for_any_group(mode: u32) -> u32 {
    let both = mode & (mode >> 3) & 0o7;
    mode & !0o077 | both << 3 | both
}

/// Whether a FIFO is a plain pipe, and not one with a name.
fn is_anonymous(file: &File, metadata: &Metadata) -> bool {
    #[cfg(target_os = "linux")]
    if rustix::fs::fstatfs(file).is_ok_and(|system| system.f_type == 0x5049_5045) {
        return true;
    }
    let _ = file;
    metadata.nlink() == 0
}

#[cfg(target_os = "linux")]
mod lists {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;

    use super::{File, Path, io};

    const NAME: &std::ffi::CStr = c"system.posix_acl_access";

    pub(super) fn of_file(file: &File) -> io::Result<Option<Vec<u8>>> {
        read(|list| fgetxattr(file, NAME, list))
    }

    pub(super) fn of_path(path: &Path) -> io::Result<Option<Vec<u8>>> {
        read(|list| getxattr(path, NAME, list))
    }

    fn read(get: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
        // Nearly every file has none, which a little room is enough to show.
        if let Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) = get(&mut [0; 4]) {
            return Ok(None);
        }
        let mut list = vec![0; 64 << 10];
        let len = get(&mut list)?;
        list.truncate(len);
        Ok(Some(list))
    }

    /// Whether the file now has that list.
    pub(super) fn set(file: &File, list: &[u8]) -> bool {
        fsetxattr(file, NAME, list, XattrFlags::empty()).is_ok()
    }

    /// Whether the file now has none.
    pub(super) fn remove(file: &File) -> bool {
        matches!(of_file(file), Ok(None)) || fremovexattr(file, NAME).is_ok()
    }
}

/// Lists work otherwise elsewhere, and are left alone there.
#[cfg(not(target_os = "linux"))]
mod lists {
    use super::{File, Path, io};

    pub(super) fn of_file(_: &File) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub(super) fn of_path(_: &Path) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub(super) fn set(_: &File, _: &[u8]) -> bool {
        false
    }

    pub(super) fn remove(_: &File) -> bool {
        true
    }
}
