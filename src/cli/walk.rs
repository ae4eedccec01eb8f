//! Finding the inputs. One that fails does not stop the others.

use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::console::{Console, printable, read_failure};
use super::source::Source;
use super::task::{Action, EXTENSION, Place, Task};

/// Calls `work` on each input in turn.
pub(super) fn each(task: &Task, console: &Console, mut work: impl FnMut(Source) -> Result<()>) {
    // Within a directory, only what the action is meant for is touched.
    let compressing = matches!(task.action, Action::Compress(_));
    for input in &task.inputs {
        match input {
            Place::Path(path) if task.recursive && path.is_dir() => {
                files_under(path, console, |path| {
                    if has_extension(path) != compressing {
                        console.check(Source::open_found(path).and_then(&mut work));
                    }
                });
            }
            _ => console.check(Source::open(input).and_then(&mut work)),
        }
    }
}

pub(super) fn has_extension(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == EXTENSION)
}

/// Visits the regular files under `root` in the order of their names, and follows no link.
fn files_under(root: &Path, console: &Console, mut visit: impl FnMut(&Path)) {
    let list = |directory: &Path| {
        entries(directory).unwrap_or_else(|error| {
            console.check(Err(read_failure(&printable(directory), &error)));
            Vec::new()
        })
    };
    let mut pending = list(root);
    while let Some((path, kind)) = pending.pop() {
        if kind.is_dir() {
            pending.extend(list(&path));
        } else if kind.is_file() {
            visit(&path);
        } else {
            console.warn(&printable(&path), "skipped, since it is not a regular file");
        }
    }
}

/// A directory's entries, last name first. They are all listed before any output joins them.
fn entries(directory: &Path) -> io::Result<Vec<(PathBuf, FileType)>> {
    let entries = fs::read_dir(directory)?.map(|entry| {
        let entry = entry?;
        Ok((entry.path(), entry.file_type()?))
    });
    let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by(|a, b| b.0.cmp(&a.0));
    Ok(entries)
}
