//! POSIX access control lists, which Linux keeps in an extended attribute. Other systems have
//! different lists, and those are not read or set.
//!
//! ```text
//! | version: 32 | tag: 16 | rights: 16 | id: 32 | tag: 16 | rights: 16 | id: 32 | ...
//! ```

use std::fs::File;
use std::io;
use std::path::Path;

pub(crate) use attribute::{of_file, of_path};

const OWNER: u8 = 0x01;
const USER: u8 = 0x02;
const OWNING_GROUP: u8 = 0x04;
const GROUP: u8 = 0x08;
const MASK: u8 = 0x10;
const OTHERS: u8 = 0x20;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Who {
    User(u32),
    Group(u32),
    Others,
}

pub(crate) struct Entry {
    pub(crate) who: Who,
    pub(crate) rights: u32,
}

/// The entries of `list` that its `mask` limits, with the mask applied, for a file of this `group`.
pub(crate) fn masked(list: &[u8], group: u32, mask: u32) -> impl Iterator<Item = Entry> {
    let (entries, _) = list.get(4..).unwrap_or_default().as_chunks::<8>();
    entries
        .iter()
        .filter_map(move |&[tag, _, rights, _, id @ ..]| {
            let who = match tag {
                USER => Who::User(u32::from_le_bytes(id)),
                OWNING_GROUP => Who::Group(group),
                GROUP => Who::Group(u32::from_le_bytes(id)),
                _ => return None,
            };
            let rights = u32::from(rights) & mask;
            Some(Entry { who, rights })
        })
}

/// The rights of a `user` in `groups`, by the POSIX algorithm. `None` is an id that no entry has.
pub(crate) fn rights(entries: &[Entry], user: Option<u32>, groups: [Option<u32>; 2]) -> u32 {
    let of = |who| entries.iter().find(|it| it.who == who).map(|it| it.rights);
    let is_member =
        |entry: &&Entry| matches!(entry.who, Who::Group(id) if groups.contains(&Some(id)));
    let as_member = entries.iter().filter(is_member).map(|entry| entry.rights);
    user.and_then(|user| of(Who::User(user)))
        .or(as_member.reduce(|a, b| a | b))
        .or(of(Who::Others))
        .unwrap_or(0)
}

/// Sets a file's access control list. That also sets its mode, so the list is first restricted to
/// `mode`.
pub(crate) fn set(file: &File, list: &[u8], mode: u32) -> io::Result<()> {
    let mut list = list.to_vec();
    let (entries, _) = list.get_mut(4..).unwrap_or_default().as_chunks_mut::<8>();
    for [tag, _, rights, ..] in entries {
        match *tag {
            OWNER => *rights = (mode >> 6 & 0o7) as u8,
            MASK => *rights = (mode >> 3 & 0o7) as u8,
            OTHERS => *rights = (mode & 0o7) as u8,
            _ => {}
        }
    }
    attribute::set(file, Some(&list))
}

/// Removes a file's access control list.
pub(crate) fn remove(file: &File) -> io::Result<()> {
    of_file(file)?.map_or(Ok(()), |_| attribute::set(file, None))
}

#[cfg(target_os = "linux")]
mod attribute {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;

    use super::{File, Path, io};

    const NAME: &std::ffi::CStr = c"system.posix_acl_access";

    pub(crate) fn of_file(file: &File) -> io::Result<Option<Vec<u8>>> {
        read(|list| fgetxattr(file, NAME, list))
    }

    pub(crate) fn of_path(path: &Path) -> io::Result<Option<Vec<u8>>> {
        read(|list| getxattr(path, NAME, list))
    }

    fn read(get: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
        // Nearly every file has no list, and a tiny buffer is enough to find that out.
        if let Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) = get(&mut [0; 4]) {
            return Ok(None);
        }
        let mut list = vec![0; 64 << 10];
        let len = get(&mut list)?;
        list.truncate(len);
        Ok(Some(list))
    }

    pub(crate) fn set(file: &File, list: Option<&[u8]>) -> io::Result<()> {
        Ok(match list {
            Some(list) => fsetxattr(file, NAME, list, XattrFlags::empty()),
            None => fremovexattr(file, NAME),
        }?)
    }
}

#[cfg(not(target_os = "linux"))]
mod attribute {
    use super::{File, Path, io};

    pub(crate) fn of_file(_: &File) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub(crate) fn of_path(_: &Path) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub(crate) fn set(_: &File, _: Option<&[u8]>) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
