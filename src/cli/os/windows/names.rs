//! File names, and the temporary names of outputs, on Windows.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Component, Path, PathBuf};

use windows_sys::Win32::Foundation::{GENERIC_READ, GENERIC_WRITE};
use windows_sys::Win32::Storage::FileSystem::FILE_SHARE_DELETE;

use super::files::{despite_read_only, open_to_protect};
use crate::cli::os::common::{ExistingTarget, temporary_name};
use crate::system::{Hold, WidePath};

/// Whether names that differ only in case are the same name.
pub(crate) const IGNORES_CASE: bool = true;

/// Makes a name from a part of the encoded bytes of another. The encoding is WTF-8, which is UTF-8
/// that also allows the unpaired surrogates that a name may hold.
pub(crate) fn name_from_bytes(mut bytes: &[u8]) -> OsString {
    let mut units = Vec::new();
    while let Some(chunk) = bytes.utf8_chunks().next() {
        units.extend(chunk.valid().encode_utf16());
        bytes = match &bytes[chunk.valid().len()..] {
            [0xED, high, low, rest @ ..] => {
                units.push(0xD000 | u16::from(high & 0x3F) << 6 | u16::from(low & 0x3F));
                rest
            }
            rest => &rest[chunk.invalid().len()..],
        };
    }
    OsString::from_wide(&units)
}

/// Whether a name in `path` has a `*` or a `?`. No file can have such a name.
pub(super) fn has_wildcards(path: &Path) -> bool {
    let is_wild = |name: &OsStr| name.as_encoded_bytes().iter().any(|it| b"*?".contains(it));
    path.components()
        .any(|it| matches!(it, Component::Normal(name) if is_wild(name)))
}

/// The paths that an argument stands for, in order. The shells of Windows leave `*` and `?` to the
/// program. An argument that matches nothing stands for itself.
pub(crate) fn expand_wildcards(argument: &Path) -> Vec<PathBuf> {
    let matches = argument
        .to_str()
        .filter(|_| has_wildcards(argument))
        .and_then(|text| {
            // Brackets are ordinary characters on Windows, and two stars mean the same as one.
            let mut pattern = text.replace('[', "[[]");
            while pattern.contains("**") {
                pattern = pattern.replace("**", "*");
            }
            // These options ignore case.
            let paths = glob::glob_with(&pattern, glob::MatchOptions::default()).ok()?;
            // A directory that cannot be listed is kept, so that it is reported as an input.
            let paths = paths.map(|it| it.unwrap_or_else(|error| error.path().into()));
            Some(Vec::from_iter(paths)).filter(|it| !it.is_empty())
        });
    matches.unwrap_or_else(|| vec![argument.into()])
}

/// Returns `None`, since every file has a name on Windows.
pub(crate) fn create_unnamed(_: &Path) -> Option<File> {
    None
}

pub(crate) fn give_name(_: &File, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

/// A name that is removed when this is dropped, or when Ctrl-C ends the process.
pub(crate) struct TemporaryName {
    path: PathBuf,
    /// The path in the form that is registered for removal.
    wide: WidePath,
    /// Whether the file has been renamed, so that the temporary name no longer exists.
    is_renamed: bool,
}

impl TemporaryName {
    /// Creates an empty file in `directory`. Until it is closed, no other process can open it to
    /// read or write.
    pub(crate) fn create(directory: &Path) -> io::Result<(Self, File)> {
        let path = directory.join(temporary_name());
        let (wide, hold) = (WidePath::new(&path)?, Hold::new());
        let mut options = OpenOptions::new();
        // Sharing the right to delete lets the open file be renamed or removed.
        options
            .write(true)
            .create_new(true)
            .share_mode(FILE_SHARE_DELETE);
        let file = open_to_protect(&mut options, GENERIC_READ | GENERIC_WRITE, &path)?;
        hold.register(wide.clone());
        let name = Self {
            path,
            wide,
            is_renamed: false,
        };
        Ok((name, file))
    }

    pub(crate) fn give_to(_: &File, _: &Path) -> io::Result<Self> {
        Err(ErrorKind::Unsupported.into())
    }

    /// Gives the file the `target` name in the same directory, in one step.
    pub(crate) fn rename(&mut self, target: &OsStr, existing: ExistingTarget) -> io::Result<()> {
        let (target, hold) = (self.path.with_file_name(target), Hold::new());
        match existing {
            ExistingTarget::Keep => self.wide.rename_unless_taken(&WidePath::new(&target)?)?,
            ExistingTarget::Replace => {
                despite_read_only(&target, || fs::rename(&self.path, &target))?
            }
        }
        hold.unregister(&self.wide);
        self.is_renamed = true;
        Ok(())
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        if !self.is_renamed {
            let hold = Hold::new();
            self.wide.remove();
            hold.unregister(&self.wide);
        }
    }
}
