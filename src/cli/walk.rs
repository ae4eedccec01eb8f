//! Finding the inputs, in order.

use std::ffi::OsStr;
use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use super::console::{printable, read_failure};
use super::naming::has_suffix;
use super::os;
use super::task::{Action, Outputs, Place, Restoring, Task};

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
        match (self.task.action, &self.task.outputs) {
            (Action::Restore(Restoring::OrPassThrough), Outputs::One(_)) => true,
            (Action::Compress(_), _) => !has_suffix(file, &self.task.suffix),
            _ => has_suffix(file, &self.task.suffix),
        }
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
