//! Who may read an output: nobody who could not read its input.
//!
//! [`Access::admits_more_than`] tests that rule, for files and directories. A new file or directory
//! meets it by copying its input's access. An existing one is checked against it.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::sync::LazyLock;

use super::acl;
use super::names::{self, TemporaryName};
use crate::cli::os::directory_of;
use crate::cli::os::metadata_errors::{MetadataErrors, is_refusal};

const SET_USER: u32 = 0o4000;
const SET_GROUP: u32 = 0o2000;
const READ: u32 = 0o4;
const SEARCH: u32 = 0o1;

static USER: LazyLock<u32> = LazyLock::new(|| rustix::process::geteuid().as_raw());

/// The permissions of a file: its mode, owner, group and access control list.
#[derive(Clone, PartialEq)]
pub(crate) struct Access {
    mode: u32,
    owner: u32,
    group: u32,
    /// The access control list, if any. The group bits of the mode then limit its entries.
    list: Option<Vec<u8>>,
    /// The number of the error, if the list could not be read.
    list_error: Option<i32>,
    /// The permission bit that gives access to content: read for a file, and search for a
    /// directory.
    right: u32,
}

impl Access {
    /// The access of an open file, unless it is an anonymous pipe or a socket, whose mode protects
    /// nothing.
    pub(crate) fn of(file: &File, metadata: &Metadata) -> Option<Self> {
        let kind = metadata.file_type();
        let is_stream = kind.is_socket() || (kind.is_fifo() && is_anonymous(file, metadata));
        (!is_stream).then(|| Self::new(metadata, acl::of_file(file)))
    }

    /// The access of the directory or file at `path`. A file's set-id bits are dropped, since its
    /// content is about to be replaced.
    pub(crate) fn at(path: &Path, metadata: &Metadata) -> Self {
        let kept = if metadata.is_dir() { 0o3777 } else { 0o777 };
        Self::new(metadata, acl::of_path(path)).masked(kept)
    }

    fn new(metadata: &Metadata, list: io::Result<Option<Vec<u8>>>) -> Self {
        Self {
            // A list that cannot be read might deny anyone, so only the owner's rights are kept.
            mode: metadata.mode() & if list.is_ok() { 0o7777 } else { 0o7700 },
            owner: metadata.uid(),
            group: metadata.gid(),
            list_error: list.as_ref().err().and_then(io::Error::raw_os_error),
            list: list.ok().flatten(),
            right: if metadata.is_dir() { SEARCH } else { READ },
        }
    }

    fn masked(&self, kept: u32) -> Self {
        Self {
            mode: self.mode & kept,
            ..self.clone()
        }
    }

    /// The access that a shell's redirection to `path` would leave, within the `limit` of an input.
    /// `replaced` describes the file that has that name now.
    pub(crate) fn of_redirection(
        path: &Path,
        replaced: Option<&Metadata>,
        limit: Option<&Self>,
    ) -> io::Result<Self> {
        let own = match replaced {
            Some(replaced) => Self::at(path, replaced),
            None => Self::of_new_file(directory_of(path))?,
        };
        Ok(match limit {
            Some(limit) if replaced.is_none() && own.admits_more_than(limit) => {
                own.like(limit).within(limit)
            }
            Some(limit) => own.within(limit),
            None => own,
        })
    }

    /// The access that the umask and the `directory`'s default list give a new file. Only the
    /// system knows the result, so this creates a file to find out.
    fn of_new_file(directory: &Path) -> io::Result<Self> {
        let of = |probe: &File| Ok(Self::new(&probe.metadata()?, acl::of_file(probe)));
        // Before Linux 6.0, some file systems ignored the umask for a file with no name.
        match names::open_unnamed(directory, 0o666).as_ref().map(of) {
            Some(Ok(access)) if access.mode & 0o666 != 0o666 => Ok(access),
            _ => of(&TemporaryName::with_mode(directory, 0o666)?.1),
        }
    }

    /// This access, for the owner alone.
    pub(crate) fn private(&self) -> Self {
        self.masked(!0o077)
    }

    /// The access of a directory that is made for the outputs of a directory with this access.
    pub(crate) fn for_outputs(&self, umask: u32) -> Self {
        Self {
            mode: self.mode & !umask | 0o700,
            ..self.clone()
        }
    }

    /// Whether this access may admit a user whom `input` denies, for any membership of groups.
    pub(crate) fn admits_more_than(&self, input: &Self) -> bool {
        const MOST_ENTRIES: usize = 64;
        let (ours, theirs) = (self.entries(), input.entries());
        let both = || ours.iter().chain(&theirs);
        if both().count() > MOST_ENTRIES {
            return self != input;
        }
        let (mut users, mut groups) = (vec![None], vec![None]);
        both().for_each(|entry| match entry.who {
            acl::Who::User(user) => users.push(Some(user)),
            acl::Who::Group(group) => groups.push(Some(group)),
            acl::Who::Others => {}
        });
        users.retain(|&user| user != Some(0) && user != Some(*USER));
        // A user may be admitted here by one group and denied in the input by another, so pairs of
        // groups are tested.
        let pairs = || {
            groups
                .iter()
                .flat_map(|&a| groups.iter().map(move |&b| [a, b]))
        };
        users.iter().any(|&user| {
            pairs().any(|groups| {
                let admits = |entries| acl::rights(entries, user, groups) & self.right != 0;
                admits(&ours) && !admits(&theirs)
            })
        })
    }

    /// Each entry with its effective rights. The owner counts as having all rights, since an owner
    /// can change the mode.
    fn entries(&self) -> Vec<acl::Entry> {
        let entry = |who, rights| acl::Entry { who, rights };
        let mask = self.mode >> 3 & 0o7;
        let mut entries = vec![entry(acl::Who::User(self.owner), 0o7)];
        match &self.list {
            Some(list) if mask != 0 => entries.extend(acl::masked(list, self.group, mask)),
            _ => entries.push(entry(acl::Who::Group(self.group), mask)),
        }
        entries.push(entry(acl::Who::Others, self.mode & 0o7));
        entries
    }

    /// Restricts this access as little as possible so that it admits no more than `input`. It
    /// changes the owner first, then removes the rights of others, and then those of the group.
    fn within(mut self, input: &Self) -> Self {
        if self.private().admits_more_than(input) {
            self.owner = *USER;
        }
        let mut choices = [0o777, 0o770].map(|kept| self.masked(kept)).into_iter();
        let fitting = choices.find(|choice| !choice.admits_more_than(input));
        fitting.unwrap_or_else(|| self.private())
    }

    /// This access of a new file, with the group of a `device` and no more than its rights.
    fn like(self, device: &Self) -> Self {
        Self {
            mode: self.mode & (device.mode | 0o600),
            group: device.group,
            list: None,
            ..self
        }
    }

    /// Restricts a `file` that is about to be overwritten so that it admits no more than this
    /// access. Returns whether that succeeded.
    pub(super) fn confine(&self, file: &File) -> io::Result<bool> {
        let now = || io::Result::Ok(Self::new(&file.metadata()?, acl::of_file(file)));
        if now()?.private().admits_more_than(self) {
            match fchown(file, Some(*USER), None) {
                Err(error) if is_refusal(&error) => return Ok(false),
                other => other?,
            }
        }
        if now()?.admits_more_than(self) {
            // Some file systems report success and do nothing, so only the resulting access counts.
            set_mode(file, 0o600, &mut MetadataErrors::default())?;
        }
        Ok(!now()?.admits_more_than(self))
    }

    /// Restores this access on a `file` that has been [confined](Self::confine).
    pub(super) fn restore(&self, file: &File) -> io::Result<()> {
        file.set_permissions(Permissions::from_mode(self.mode))?;
        fchown(file, Some(self.owner), None)
    }

    /// Sets everything except the owner on a new file, and returns the change of owner that
    /// remains. The owner must come last, since changing another user's file needs a privilege.
    pub(crate) fn apply(
        &self,
        file: &File,
        errors: &mut MetadataErrors,
    ) -> io::Result<Option<Handover>> {
        const SET_LIST: &str = "set its access control list";
        let same_group = match fchown(file, None, Some(self.group)) {
            Err(error) if is_refusal(&error) && file.metadata()?.gid() == self.group => true,
            Err(error) if takes_privilege(&error) => false,
            done => errors.allow("set its group", done)?,
        };
        let mut mode = if same_group {
            self.mode
        } else {
            for_any_group(self.mode) & !SET_GROUP
        };
        let is_listed = match (&self.list, self.list_error) {
            (_, Some(number)) => {
                errors.allow(SET_LIST, Err(io::Error::from_raw_os_error(number)))?
            }
            (None, _) => mode & 0o070 == 0 || errors.allow(SET_LIST, acl::remove(file))?,
            (Some(list), _) => same_group && errors.allow(SET_LIST, acl::set(file, list, mode))?,
        };
        if !is_listed {
            mode &= !0o077;
        }
        let owner = self.owner;
        let handover = (owner != *USER).then_some(Handover { owner, mode });
        let for_now = if handover.is_some() {
            mode & !SET_USER
        } else {
            mode
        };
        set_mode(file, for_now, errors).map(|()| handover)
    }
}

/// A pending change of a file's owner.
pub(crate) struct Handover {
    owner: u32,
    mode: u32,
}

impl Handover {
    pub(crate) fn make(self, file: &File, errors: &mut MetadataErrors) -> io::Result<()> {
        let is_given = match fchown(file, Some(self.owner), None) {
            Err(error) if takes_privilege(&error) => false,
            done => errors.allow("set its owner", done)?,
        };
        // Changing the owner clears the set-id bits.
        if is_given && self.mode & (SET_USER | SET_GROUP) != 0 {
            set_mode(file, self.mode, errors)?;
        }
        Ok(())
    }
}

fn set_mode(file: &File, mode: u32, errors: &mut MetadataErrors) -> io::Result<()> {
    let done = file.set_permissions(Permissions::from_mode(mode));
    errors.allow("set its mode", done).map(drop)
}

/// Whether an `error` only means that this user is not root. Only root may give a file to another
/// user or to a foreign group, on any file system, so that needs no warning.
fn takes_privilege(error: &io::Error) -> bool {
    *USER != 0 && error.raw_os_error() == Some(libc::EPERM)
}

/// The process's umask. Reading it changes it for a moment, so no other thread may be running.
#[allow(
    clippy::useless_conversion,
    reason = "a mode has 16 bits on some systems"
)]
pub(crate) fn umask() -> u32 {
    let mask = rustix::process::umask(rustix::fs::Mode::all());
    rustix::process::umask(mask);
    mask.as_raw_mode().into()
}

/// Keeps other users from reading a new draft. On Unix, its mode does that from the start.
pub(crate) fn protect_draft(_: &File, _: impl FnOnce() -> io::Result<Access>) -> io::Result<()> {
    Ok(())
}

/// Whether another user may have put this `entry` in its `directory` to catch an output. This is
/// the rule of Linux's `fs.protected_regular`, `fs.protected_fifos` and `fs.protected_symlinks`. A
/// file or FIFO that belongs to the owner of the `input` is allowed, since that user can read the
/// input anyway.
pub(crate) fn is_planted(entry: &Metadata, directory: &Metadata, input: Option<&Metadata>) -> bool {
    const STICKY_AND_OPEN: u32 = 0o1002;
    let input_owner = input.filter(|_| !entry.is_symlink()).map(Metadata::uid);
    directory.mode() & STICKY_AND_OPEN == STICKY_AND_OPEN
        && ![Some(*USER), Some(directory.uid()), input_owner].contains(&Some(entry.uid()))
}

/// The `mode` for a file that cannot keep its group. Anyone might be in the new group or not, so
/// the group and others get only the rights that both had.
fn for_any_group(mode: u32) -> u32 {
    let both = mode & (mode >> 3) & 0o7;
    mode & !0o077 | both << 3 | both
}

/// Whether a FIFO is an anonymous pipe, and not a named one.
fn is_anonymous(file: &File, metadata: &Metadata) -> bool {
    #[cfg(target_os = "linux")]
    if rustix::fs::fstatfs(file).is_ok_and(|system| system.f_type == 0x5049_5045) {
        return true;
    }
    let _ = file;
    metadata.nlink() == 0
}
