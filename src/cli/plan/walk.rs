//! Finding the inputs, in order.

use std::ffi::OsStr;
use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use super::names::{content_name, has_suffix};
use crate::cli::config::{Config, Decode, Destination, Encode, Operation, Place};
use crate::cli::message::{printable, read_failure};
use crate::cli::os;

pub(crate) enum Step {
    /// An input that the user named.
    Named(Place),
    /// A regular file under a directory that the user named, and the number of names in its path,
    /// counting from that directory.
    Found(PathBuf, usize),
    /// A directory that the user named comes next. Earlier inputs may still be changing it.
    Tree,
    /// An entry that is neither a regular file nor a directory.
    Skipped(PathBuf),
    Failed(anyhow::Error),
}

/// Visits the regular files under directories in the order of their names, and follows no link.
///
/// Each directory is listed completely before any output is added to it.
pub(crate) struct Walk<'a> {
    config: &'a Config,
    inputs: std::slice::Iter<'a, Place>,
    /// The entries that are still to be visited, in reverse order, each with its depth below the
    /// root. The root itself has no type.
    pending: Vec<(PathBuf, Option<FileType>, usize)>,
    root_name: Option<&'a OsStr>,
    /// Whether the root is its own output directory. Outputs are then added to the entries that
    /// have the root's name, so those are visited first.
    is_own_output: bool,
}

impl<'a> Walk<'a> {
    pub(crate) fn new(config: &'a Config) -> Self {
        Self {
            config,
            inputs: config.inputs.iter(),
            pending: Vec::new(),
            root_name: None,
            is_own_output: false,
        }
    }

    fn list(&mut self, directory: &Path, depth: usize) -> io::Result<()> {
        let entries = fs::read_dir(directory)?.map(|entry| {
            let entry = entry?;
            Ok((entry.path(), Some(entry.file_type()?), depth + 1))
        });
        let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
        let is_first = |path: &Path| self.is_own_output && path.file_name() == self.root_name;
        entries.sort_unstable_by(|(a, ..), (b, ..)| {
            (is_first(a).cmp(&is_first(b))).then_with(|| b.as_os_str().cmp(a.as_os_str()))
        });
        self.pending.append(&mut entries);
        Ok(())
    }
}

impl Iterator for Walk<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        while let Some((path, kind, depth)) = self.pending.pop() {
            match kind {
                Some(kind) if is_passed_over(self.config, &path, depth, kind.is_dir()) => {}
                Some(kind) if kind.is_file() && !is_meant(self.config, &path) => {}
                Some(kind) if kind.is_file() => {
                    return Some(Step::Found(
                        path,
                        depth + usize::from(self.root_name.is_some()),
                    ));
                }
                Some(kind) if !kind.is_dir() => return Some(Step::Skipped(path)),
                _ => {
                    if let Err(error) = self.list(&path, depth) {
                        return Some(Step::Failed(read_failure(&printable(path), &error)));
                    }
                }
            }
        }
        Some(
            match self
                .inputs
                .find(|it| !is_excluded_argument(self.config, it))?
            {
                Place::Path(root) if self.config.walk.is_some() && root.is_dir() => {
                    self.pending.push((root.clone(), None, 0));
                    (self.root_name, self.is_own_output) =
                        (root.file_name(), is_output_directory(self.config, root));
                    Step::Tree
                }
                place => Step::Named(place.clone()),
            },
        )
    }
}

/// Whether an argument is skipped. As with tar and rsync, patterns apply to arguments too.
pub(crate) fn is_excluded_argument(config: &Config, place: &Place) -> bool {
    let mut patterns = config.walk.iter().flatten();
    matches!(place, Place::Path(path) if path.file_name().is_some()
        && patterns.any(|it| it.matches(path, 0, || path.is_dir())))
}

/// Whether a walk skips the entry at `path`, which lies `depth` names below its root.
pub(crate) fn is_passed_over(
    config: &Config,
    path: &Path,
    depth: usize,
    is_directory: bool,
) -> bool {
    config
        .walk
        .iter()
        .flatten()
        .any(|it| it.matches(path, depth, || is_directory))
        || (is_directory && is_output_directory(config, path))
}

/// Whether the operation applies to a `file` of this name when a walk finds it.
pub(crate) fn is_meant(config: &Config, file: &Path) -> bool {
    let (suffix, name) = (&config.suffix, file.file_name().unwrap_or_default());
    let is_own = has_suffix(name, suffix);
    match (config.operation, &config.destination) {
        (Operation::Encode(Encode::Recompress { walks_own, .. }), _) => {
            content_name(name, suffix, false).is_some() && (walks_own || !is_own)
        }
        (Operation::Encode(_), _) => !is_own,
        (Operation::Decode(Decode::PassThrough | Decode::Cat), Destination::One(_)) => true,
        (Operation::Decode(_), _) => is_own,
    }
}

fn is_output_directory(config: &Config, directory: &Path) -> bool {
    let Destination::Under(outputs) = &config.destination else {
        return false;
    };
    let both = os::metadata(directory).ok().zip(os::metadata(outputs).ok());
    both.is_some_and(|(a, b)| os::is_same_file(&a, &b))
}
