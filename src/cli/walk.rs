//! Finding the inputs, in order.

use std::fs::{self, FileType, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use super::console::{printable, read_failure};
use super::naming::has_suffix;
use super::os;
use super::task::{Action, Outputs, Place, Task};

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
    /// Where the outputs of the current tree go, which is no part of it.
    outputs: Vec<PathBuf>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(task: &'a Task) -> Self {
        Self {
            task,
            inputs: task.inputs.iter(),
            pending: Vec::new(),
            outputs: Vec::new(),
        }
    }

    fn enter_tree(&mut self, root: &Path) {
        self.pending
            .push((root.to_owned(), None, root.file_name().map_or(0, |_| 1)));
        self.outputs.clear();
        if let Outputs::Under(directory) = &self.task.outputs {
            self.outputs.push(directory.clone());
            self.outputs
                .extend(root.file_name().map(|name| directory.join(name)));
        }
    }

    fn holds_outputs(&self, directory: &Path) -> bool {
        let is_it =
            |output: Metadata| fs::metadata(directory).is_ok_and(|it| os::same_file(&it, &output));
        self.outputs.iter().flat_map(fs::metadata).any(is_it)
    }

    /// A directory's entries are all listed before any output joins them.
    fn list(&mut self, directory: &Path, depth: usize) -> io::Result<()> {
        let entries = fs::read_dir(directory)?.map(|entry| {
            let entry = entry?;
            Ok((entry.path(), Some(entry.file_type()?), depth + 1))
        });
        let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
        entries.sort_unstable_by(|a, b| b.0.as_os_str().cmp(a.0.as_os_str()));
        self.pending.append(&mut entries);
        Ok(())
    }
}

impl Iterator for Walk<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        // Within a directory, only what the action is meant for is touched.
        let compressing = matches!(self.task.action, Action::Compress(_));
        while let Some((path, kind, depth)) = self.pending.pop() {
            match kind {
                Some(kind) if kind.is_file() => {
                    if has_suffix(&path, &self.task.suffix) != compressing {
                        return Some(Step::Found(path, depth));
                    }
                }
                Some(kind) if !kind.is_dir() => return Some(Step::Skipped(path)),
                Some(_) if self.holds_outputs(&path) => {}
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
