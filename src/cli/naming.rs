//! Where the output for an input goes, when the user has not named it.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, bail};

use super::console::{printable, write_failure};
use super::os;
use super::sink::directory_of;
use super::task::{Action, Durability, Outputs, Place, Task};

/// A file's name without the `suffix`, if it has that and more.
pub(super) fn without_suffix<'a>(name: &'a OsStr, suffix: &OsStr) -> Option<&'a OsStr> {
    let stem = name
        .as_encoded_bytes()
        .strip_suffix(suffix.as_encoded_bytes())?;
    #[cfg(unix)]
    let stem = Some(<OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(stem));
    #[cfg(not(unix))]
    let stem = str::from_utf8(stem).ok().map(OsStr::new);
    stem.filter(|stem| !stem.is_empty())
}

pub(super) fn has_suffix(path: &Path, suffix: &OsStr) -> bool {
    path.file_name()
        .is_some_and(|name| without_suffix(name, suffix).is_some())
}

pub(super) struct Naming<'a> {
    task: &'a Task,
    /// The outputs so far, if two inputs could come to the same one.
    claimed: Option<Mutex<HashSet<PathBuf>>>,
}

impl<'a> Naming<'a> {
    /// Creates the output directory, if there is to be one.
    pub(super) fn new(task: &'a Task) -> Result<Self> {
        let Outputs::Under(root) = &task.outputs else {
            return Ok(Self {
                task,
                claimed: None,
            });
        };
        let missing = root
            .ancestors()
            .take_while(|it| !it.as_os_str().is_empty() && !it.exists());
        let missing = Vec::from_iter(missing);
        fs::create_dir_all(root).map_err(|error| write_failure(&printable(root), &error))?;
        missing
            .into_iter()
            .try_for_each(|made| sync_entry(task, made))?;

        // Each input has a name of its own under the directory, unless it lacks one or shares it.
        let mut families = HashSet::new();
        let is_own = |input: &Place| match input {
            Place::Path(path) => path
                .file_name()
                .is_some_and(|name| families.insert(family(name, &task.suffix))),
            Place::Standard => true,
        };
        let may_collide = task.inputs.len() > 1 && !task.inputs.iter().all(is_own);
        Ok(Self {
            task,
            claimed: may_collide.then(Mutex::default),
        })
    }

    /// The output for the input at `path`, whose last `depth` names are to be kept under the output
    /// directory. Any directories that it needs are made.
    pub(super) fn output_for(&self, path: &Path, depth: usize) -> Result<PathBuf> {
        let name = self.output_name(path)?;
        let Outputs::Under(root) = &self.task.outputs else {
            return Ok(path.with_file_name(name));
        };
        let mut output = root.clone();
        let sources = Vec::from_iter(path.ancestors().take(depth).skip(1));
        for source in sources.into_iter().rev() {
            output.extend(source.file_name());
            self.ensure_directory(&output, source)?;
        }
        output.push(name);
        if let Some(claimed) = &self.claimed
            && !claimed
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(output.clone())
        {
            bail!(
                "{}: {} is already the output of another input",
                printable(path),
                printable(output)
            );
        }
        Ok(output)
    }

    fn output_name(&self, path: &Path) -> Result<OsString> {
        let (name, suffix) = (path.file_name().unwrap_or_default(), &self.task.suffix);
        let fault = match (self.task.action, without_suffix(name, suffix)) {
            (Action::Restore(_), Some(stem)) if stem != "." && stem != ".." => {
                return Ok(stem.to_owned());
            }
            (Action::Restore(_), Some(_)) => "no name is left for the output; use -o".to_owned(),
            (Action::Restore(_), None) => {
                format!(
                    "the name does not end in {}; use -o or -c for the output",
                    printable(suffix)
                )
            }
            (_, Some(_)) if !self.task.force => {
                format!(
                    "the name ends in {} already; use -f to compress it again",
                    printable(suffix)
                )
            }
            _ => return Ok(OsString::from_iter([name, suffix])),
        };
        bail!("{}: {fault}", printable(path))
    }

    /// A link there could lead out of the output directory, so only a real directory will do.
    fn ensure_directory(&self, path: &Path, source: &Path) -> Result<()> {
        let is_directory = || fs::symlink_metadata(path).is_ok_and(|entry| entry.is_dir());
        if is_directory() {
            return Ok(());
        }
        match fs::metadata(source).and_then(|model| os::create_directory(path, &model)) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                Err(write_failure(&printable(path), &error))
            }
            Err(_) if !is_directory() => {
                bail!("{} already exists and is not a directory", printable(path))
            }
            _ => sync_entry(self.task, path),
        }
    }
}

/// An input may go only once every directory on the way to its output is on disk.
fn sync_entry(task: &Task, directory: &Path) -> Result<()> {
    match (task.durability == Durability::Synced)
        .then(|| os::sync_directory(directory_of(directory)))
    {
        Some(Err(error)) if !os::is_refusal(&error) => {
            Err(write_failure(&printable(directory), &error))
        }
        _ => Ok(()),
    }
}

/// What a name has in common with those of its outputs, and of theirs, on any file system.
pub(super) fn family(mut name: &OsStr, suffix: &OsStr) -> OsString {
    while let Some(stem) = without_suffix(name, suffix) {
        name = stem;
    }
    name.to_ascii_lowercase()
}
