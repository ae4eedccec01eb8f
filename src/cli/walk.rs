//! Finding the inputs, in order.

use std::ffi::OsStr;
use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use glob::MatchOptions;

use super::console::{printable, read_failure};
use super::naming::{content_name, has_suffix};
use super::os;
use super::task::{Action, InputMode, Outputs, Place, Restoring, Task};

pub(super) enum Step {
    /// An input that the user named.
    Named(Place),
    /// A regular file under a directory that the user named, so many names deep counting that one.
    Found(PathBuf, usize),
    /// A directory that the user named comes next. Earlier inputs may still be changing it.
    Tree,
    Skipped(PathBuf),
    Failed(anyhow::Error),
}

/// Visits the regular files under directories in the order of their names, and follows no link.
pub(super) struct Walk<'a> {
    task: &'a Task,
    inputs: std::slice::Iter<'a, Place>,
    /// The entries that are still to be visited, last first, with their depths.
    pending: Vec<(PathBuf, Option<FileType>, usize)>,
    /// The name of the current tree, if it is its own output directory. Outputs then join the entries
    /// of that name, so those are visited first.
    first: Option<&'a OsStr>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(task: &'a Task) -> Self {
        Self {
            task,
            inputs: task.inputs.iter(),
            pending: Vec::new(),
            first: None,
        }
    }

    fn enter_tree(&mut self, root: &'a Path) {
        self.pending
            .push((root.to_owned(), None, root.file_name().map_or(0, |_| 1)));
        self.first = root.file_name().filter(|_| self.is_output_directory(root));
    }

    fn is_output_directory(&self, directory: &Path) -> bool {
        let Outputs::Under(outputs) = &self.task.outputs else {
            return false;
        };
        let both = fs::metadata(directory).ok().zip(fs::metadata(outputs).ok());
        both.is_some_and(|(a, b)| os::same_file(&a, &b))
    }

    /// Within a directory, only what the action is meant for is touched.
    fn is_meant(&self, file: &Path) -> bool {
        let (suffix, name) = (&self.task.suffix, file.file_name().unwrap_or_default());
        let is_own = has_suffix(file, suffix);
        match (self.task.action, self.task.input_mode, &self.task.outputs) {
            (_, InputMode::Restored { walks_own }, _) => {
                content_name(name, suffix).is_some() && (walks_own || !is_own)
            }
            (
                Action::Restore(Restoring::OrPassThrough | Restoring::Anything),
                _,
                Outputs::One(_),
            ) => true,
            (Action::Compress(_), ..) => !is_own,
            _ => is_own,
        }
    }

    /// Whether a pattern matches all of `path`, or what follows one of its slashes.
    fn is_excluded(&self, path: &Path) -> bool {
        let options = MatchOptions {
            require_literal_separator: true,
            ..MatchOptions::new()
        };
        self.task.excluded.iter().any(|pattern| {
            let path = path.to_string_lossy();
            let starts = path
                .match_indices(std::path::is_separator)
                .map(|(at, _)| at + 1);
            starts
                .chain([0])
                .any(|start| pattern.matches_with(&path[start..], options))
        })
    }

    /// A directory's entries are all listed before any output joins them.
    fn list(&mut self, directory: &Path, depth: usize) -> io::Result<()> {
        let entries = fs::read_dir(directory)?.map(|entry| {
            let entry = entry?;
            Ok((entry.path(), Some(entry.file_type()?), depth + 1))
        });
        let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
        entries.sort_unstable_by(|a, b| b.0.as_os_str().cmp(a.0.as_os_str()));
        if self.first.is_some() {
            entries.sort_by_key(|(path, ..)| path.file_name() == self.first);
        }
        self.pending.append(&mut entries);
        Ok(())
    }
}

impl Iterator for Walk<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        while let Some((path, kind, depth)) = self.pending.pop() {
            match kind {
                Some(_) if self.is_excluded(&path) => {}
                Some(kind) if kind.is_file() => {
                    if self.is_meant(&path) {
                        return Some(Step::Found(path, depth));
                    }
                }
                Some(kind) if !kind.is_dir() => return Some(Step::Skipped(path)),
                Some(_) if self.is_output_directory(&path) => {}
                _ => {
                    if let Err(error) = self.list(&path, depth) {
                        return Some(Step::Failed(read_failure(&printable(path), &error)));
                    }
                }
            }
        }
        Some(match self.inputs.next()? {
            Place::Path(path) if self.task.recursive && path.is_dir() => {
                self.enter_tree(path);
                Step::Tree
            }
            place => Step::Named(place.clone()),
        })
    }
}
