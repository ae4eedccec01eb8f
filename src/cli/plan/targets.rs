//! The target of each input, checked against the run's other inputs and outputs.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow, bail};

use super::directories::Directories;
use super::names::{has_suffix, output_name};
use super::walk::{is_excluded_argument, is_meant, is_passed_over};
use crate::FileType;
use crate::cli::config::{Config, Decode, Destination, Operation, Place};
use crate::cli::input::{Input, ReferenceFile};
use crate::cli::message::{failure, printable};
use crate::cli::os::{self, ExistingTarget, FileId, directory_of};
use crate::cli::output::{Target, ensure_distinct};
use crate::cli::report::Report;

pub(crate) struct Plan<'a> {
    config: &'a Config,
    reference: &'a ReferenceFile,
    /// The output directories, with `--output-dir`.
    directories: Option<Mutex<Directories>>,
    /// The files that no output may replace. This is `None` unless an output could replace one,
    /// which takes `-f` and several inputs.
    protected: Option<Mutex<HashMap<FileId, Role>>>,
    /// The directories that are walked, if files are protected.
    roots: Vec<(FileId, &'a Path)>,
}

enum Role {
    Input,
    /// The file is the output of the input with this id.
    Output(FileId),
}

impl<'a> Plan<'a> {
    /// Examines all the named inputs before work starts, since working on one could change a later
    /// one. Creates the output directory, if there is one.
    pub(crate) fn new(config: &'a Config, reference: &'a ReferenceFile) -> Result<Self> {
        let places = config
            .inputs
            .iter()
            .filter(|it| !is_excluded_argument(config, it));
        let paths = places.filter_map(|place| match place {
            Place::Path(path) => Some(path.as_path()),
            Place::Standard => None,
        });
        if !config.has_one_input() && writes_to_stdout(config) {
            let output = os::duplicate(io::stdout()).and_then(|it| os::metadata_of(&it));
            for path in paths.clone() {
                if let (Ok(input), Ok(output)) = (os::metadata(path), &output) {
                    ensure_distinct(&printable(path), &input, output)?;
                }
            }
        }
        let trees = paths
            .clone()
            .filter(|it| config.walk.is_some() && it.is_dir());
        let directories = match &config.destination {
            // A tree without a name, such as `.`, goes straight into the output directory.
            Destination::Under(root) => {
                let nameless = Vec::from_iter(trees.clone().filter(|it| it.file_name().is_none()));
                Some(Directories::new(root, &nameless, config.completion)?.into())
            }
            _ => None,
        };
        let (mut protected, mut roots) = (None, Vec::new());
        if config.existing_derived() == ExistingTarget::Replace && !config.has_one_input() {
            let stdin = config
                .inputs
                .contains(&Place::Standard)
                .then(|| os::metadata_of(&os::duplicate(io::stdin())?));
            let files = paths
                .flat_map(ids_at)
                .chain(stdin.and_then(Result::ok).as_ref().map(os::file_id));
            protected = Some(Mutex::new(files.map(|id| (id, Role::Input)).collect()));
            roots.extend(
                trees.filter_map(|path| Some((os::file_id(&os::metadata(path).ok()?), path))),
            );
        }
        Ok(Self {
            config,
            reference,
            directories,
            protected,
            roots,
        })
    }

    /// Returns the target for an `input`, and creates any directories that it needs.
    pub(crate) fn target_for(&self, input: &mut Input) -> Result<Target> {
        let target = self.unchecked_target_for(input)?;
        let is_reference = match &target {
            _ if self.config.reference.is_none() => false,
            Target::Named(path) | Target::InPlace(path) | Target::Derived { path, .. } => {
                ids_at(path).any(|id| self.reference.is(id))
            }
            Target::Stdout => {
                let output = os::duplicate(io::stdout()).and_then(|it| os::metadata_of(&it));
                output.is_ok_and(|it| self.reference.is(os::file_id(&it)))
            }
            Target::Nowhere => false,
        };
        if is_reference {
            bail!(
                "{}: {} is the reference, and is not written to",
                input.name,
                target.name()
            );
        }
        Ok(target)
    }

    fn unchecked_target_for(&self, input: &mut Input) -> Result<Target> {
        let (config, path) = match (&self.config.destination, input.path.clone()) {
            (Destination::Nowhere, _) => return Ok(Target::Nowhere),
            (Destination::One(Place::Path(path)), _) => return Ok(Target::Named(path.clone())),
            (Destination::One(Place::Standard), _) | (_, None) => return Ok(Target::Stdout),
            (_, Some(path)) => (self.config, path),
        };
        let (name, is_beside) = (
            path.file_name().unwrap_or_default(),
            self.directories.is_none(),
        );
        let is_own = has_suffix(name, &config.suffix);
        if config.operation.recompresses() && is_beside && is_own {
            return Ok(Target::InPlace(path));
        }
        let decodes = !config.operation.compresses() || config.operation.recompresses();
        let file_type = (decodes && !is_own)
            .then(|| input.file_type().ok()?)
            .flatten();
        // If the file is not compressed at all, report that instead of its wrong name.
        if config.operation == Operation::Decode(Decode::Decompress)
            && !is_own
            && matches!(file_type, None | Some(FileType::Other { .. }))
            && let Ok(Err(error)) = input.peek(0).map(|start| crate::decompress(start, 0))
        {
            return Err(failure(&input.name, "", error));
        }
        let name = output_name(name, config, file_type == Some(FileType::Gzip));
        let name = name.map_err(|fault| anyhow!("{}: {fault}", input.name))?;
        let (path, is_exposed) = match &self.directories {
            Some(directories) => {
                let (directory, is_exposed) =
                    lock(directories).mirror(&path, input.depth.unwrap_or(1))?;
                (directory.join(name), is_exposed)
            }
            None => (path.with_file_name(name), false),
        };
        self.ensure_unprotected(&path, input)?;
        let may_be_stream = is_beside && input.depth.is_none();
        Ok(Target::Derived {
            path,
            may_be_stream,
            is_exposed,
        })
    }

    /// Protects the file that has just been written for the input of that id.
    pub(crate) fn note_output(&self, target: &Target, input: FileId) {
        if let (Some(protected), Target::Derived { path, .. } | Target::InPlace(path)) =
            (&self.protected, target)
            && let Some(file) = os::symlink_metadata(path).ok().filter(|it| it.is_file())
        {
            lock(protected).insert(os::file_id(&file), Role::Output(input));
        }
    }

    /// Completes the directories, once all outputs are in them.
    pub(crate) fn finish(self) -> Report {
        let directories = self
            .directories
            .map(|it| it.into_inner().unwrap_or_else(PoisonError::into_inner));
        directories.map(Directories::finish).unwrap_or_default()
    }

    /// Fails if the file at `target` is another input of the run, or the output of another.
    fn ensure_unprotected(&self, target: &Path, input: &Input) -> Result<()> {
        let Some(protected) = &self.protected else {
            return Ok(());
        };
        let (name, own) = (printable(target), input.id());
        // An output that is its own input is refused when it is opened.
        for id in ids_at(target).filter(|&id| id != own) {
            match lock(protected).get(&id) {
                Some(&Role::Output(source)) if source == own => {}
                Some(Role::Output(_)) => bail!(
                    "{}: {name} is already the output of another input",
                    input.name
                ),
                None if !self.is_walked(target) => {}
                _ => bail!(
                    "{}: {name} is another input, and is not replaced",
                    input.name
                ),
            }
        }
        Ok(())
    }

    /// Whether a walk of this run finds the file at `path`.
    fn is_walked(&self, path: &Path) -> bool {
        if self.roots.is_empty() || !is_meant(self.config, path) || path.is_symlink() {
            return false;
        }
        let Ok(directory) = directory_of(path).canonicalize() else {
            return true;
        };
        let real = directory.join(path.file_name().unwrap_or_default());
        (1..).zip(directory.ancestors()).any(|(depth, ancestor)| {
            let id = os::metadata(ancestor).ok().as_ref().map(os::file_id);
            self.roots
                .iter()
                .filter(|it| Some(it.0) == id)
                .any(|(_, root)| {
                    let found =
                        PathBuf::from_iter([root, real.strip_prefix(ancestor).unwrap_or(&real)]);
                    let mut steps = found.ancestors().zip((1..=depth).rev());
                    steps.all(|(step, at)| !is_passed_over(self.config, step, at, at < depth))
                })
        })
    }
}

fn writes_to_stdout(config: &Config) -> bool {
    match &config.destination {
        Destination::Nowhere => config.operation == Operation::Decode(Decode::List),
        Destination::One(place) => *place == Place::Standard,
        _ => config.inputs.contains(&Place::Standard),
    }
}

/// The id of the entry at `path` and, if that is a link, of the file that it leads to.
fn ids_at(path: &Path) -> impl Iterator<Item = FileId> + use<> {
    let entry = os::symlink_metadata(path).ok();
    let behind = entry
        .as_ref()
        .filter(|it| it.is_symlink())
        .and_then(|_| os::metadata(path).ok());
    entry.into_iter().chain(behind).map(|it| os::file_id(&it))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
