//! Where the output for an input goes, when the user has not named it.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, bail};

use super::console::{Console, printable};
use super::directories::{Directories, Guard};
use super::foreign;
use super::sink::directory_of;
use super::task::{Action, Outputs, Place, Task};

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

/// The name for the content of a file, if its `name` has our `suffix` or a usual one of another format.
pub(super) fn content_name(name: &OsStr, suffix: &OsStr) -> Option<OsString> {
    let foreign = foreign::SUFFIXES
        .iter()
        .map(|&(old, new)| (OsStr::new(old), new));
    let mut suffixes = [(suffix, "")].into_iter().chain(foreign);
    suffixes.find_map(|(old, new)| {
        Some(OsString::from_iter([
            without_suffix(name, old)?,
            new.as_ref(),
        ]))
    })
}

pub(super) struct Naming<'a> {
    task: &'a Task,
    tree: Option<Mutex<Tree>>,
    /// The outputs so far, if two inputs could come to the same one.
    claimed: Option<Mutex<HashSet<PathBuf>>>,
}

/// What lies under the output directory.
struct Tree {
    root: PathBuf,
    root_guard: Guard,
    directories: Directories,
    /// The directory that the last warning was about.
    warned_of: Option<PathBuf>,
}

pub(super) struct Output {
    pub(super) path: PathBuf,
    /// Whether people can reach it who cannot reach its input.
    pub(super) is_exposed: bool,
    /// The directory that lets them, unless an earlier output has told of it.
    pub(super) culprit: Option<PathBuf>,
}

impl From<PathBuf> for Output {
    fn from(path: PathBuf) -> Self {
        Self {
            path,
            is_exposed: false,
            culprit: None,
        }
    }
}

impl<'a> Naming<'a> {
    /// Creates the output directory, if there is to be one.
    pub(super) fn new(task: &'a Task) -> Result<Self> {
        // Both a.gz and a.xz are restored to a.
        let is_foreign = |input: &Place| match input {
            Place::Path(path) => foreign::SUFFIXES
                .iter()
                .any(|it| has_suffix(path, it.0.as_ref())),
            Place::Standard => false,
        };
        let mixes_formats = task.recompresses()
            || (matches!(task.action, Action::Restore(_)) && task.inputs.iter().any(is_foreign));
        let Outputs::Under(root) = &task.outputs else {
            return Ok(Self {
                task,
                tree: None,
                claimed: mixes_formats.then(Mutex::default),
            });
        };
        // A tree without a name, such as `.`, goes straight into it.
        let nameless = task.inputs.iter().filter_map(|input| match input {
            Place::Path(path) if task.recursive && path.file_name().is_none() && path.is_dir() => {
                Some(path.as_path())
            }
            _ => None,
        });
        let mut directories = Directories::new(task.durability);
        let root_guard = directories.ensure_root(root, &Vec::from_iter(nameless))?;

        // Each input has a name of its own under the directory, unless it lacks one or shares it.
        let mut families = HashSet::new();
        let is_own = |input: &Place| match input {
            Place::Path(path) => path
                .file_name()
                .is_some_and(|name| families.insert(family(name, &task.suffix))),
            Place::Standard => true,
        };
        let may_collide = task.inputs.len() > 1 && !task.inputs.iter().all(is_own);
        let tree = Tree {
            root: root.clone(),
            root_guard,
            directories,
            warned_of: None,
        };
        Ok(Self {
            task,
            tree: Some(tree.into()),
            claimed: (may_collide || mixes_formats).then(Mutex::default),
        })
    }

    /// The output for the input at `path`, whose last `depth` names are to be kept under the output
    /// directory. Any directories that it needs are made, by one thread at a time.
    pub(super) fn output_for(&self, path: &Path, depth: usize) -> Result<Output> {
        let output = self.place(path, depth)?;
        if let Some(claimed) = &self.claimed
            && !claimed
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(identity(&output.path))
        {
            bail!(
                "{}: {} is already the output of another input",
                printable(path),
                printable(output.path)
            );
        }
        Ok(output)
    }

    fn place(&self, path: &Path, depth: usize) -> Result<Output> {
        let name = self.output_name(path)?;
        let Some(tree) = &self.tree else {
            return Ok(path.with_file_name(name).into());
        };
        let tree = &mut *tree.lock().unwrap_or_else(PoisonError::into_inner);
        let mut output = tree.root.clone();
        let mut culprit = (tree.root_guard == Guard::Weaker).then(|| output.clone());
        let models = Vec::from_iter(path.ancestors().take(depth).skip(1));
        for model in models.into_iter().rev() {
            output.extend(model.file_name());
            if tree.directories.ensure(&output, model)? == Guard::Weaker {
                culprit.get_or_insert_with(|| output.clone());
            }
        }
        output.push(name);
        Ok(Output {
            path: output,
            is_exposed: culprit.is_some(),
            culprit: culprit.filter(|it| tree.warned_of.replace(it.clone()).as_ref() != Some(it)),
        })
    }

    /// Completes the directories, once all outputs are in them.
    pub(super) fn finish(self, console: &Console) -> Result<()> {
        self.tree.map_or(Ok(()), |tree| {
            let tree = tree.into_inner().unwrap_or_else(PoisonError::into_inner);
            tree.directories.finish(console)
        })
    }

    fn output_name(&self, path: &Path) -> Result<OsString> {
        let (name, suffix) = (path.file_name().unwrap_or_default(), &self.task.suffix);
        let fault = match (self.task.action, content_name(name, suffix)) {
            (_, stem) if self.task.recompresses() => {
                return Ok(OsString::from_iter([
                    stem.as_deref().unwrap_or(name),
                    suffix,
                ]));
            }
            (Action::Restore(_), Some(stem)) if stem != "." && stem != ".." => return Ok(stem),
            (Action::Restore(_), Some(_)) => "no name is left for the output; use -o".to_owned(),
            (Action::Restore(_), None) => {
                format!(
                    "the name does not end in {}; use -o or -c for the output",
                    printable(suffix)
                )
            }
            _ if has_suffix(path, suffix) && !self.task.force => {
                format!(
                    "the name ends in {} already; use -f to compress it again",
                    printable(suffix)
                )
            }
            _ => return Ok(OsString::from_iter([name, suffix])),
        };
        bail!("{}: {fault}", printable(path))
    }
}

/// A `path` as it is however its directory was spelled.
fn identity(path: &Path) -> PathBuf {
    let directory = directory_of(path).canonicalize();
    directory.map_or_else(
        |_| path.to_owned(),
        |it| it.join(path.file_name().unwrap_or_default()),
    )
}

/// What a name has in common with those of its outputs, and of theirs, on any file system.
pub(super) fn family(name: &OsStr, suffix: &OsStr) -> OsString {
    let mut name = name.to_owned();
    while let Some(stem) = content_name(&name, suffix) {
        name = stem;
    }
    name.to_ascii_lowercase()
}
