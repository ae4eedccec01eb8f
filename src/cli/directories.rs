//! The directories under `--output-dir`. Each admits no more people than the one that it stands for,
//! and is on disk before a file in it counts as synced.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use super::console::{Console, printable, write_failure};
use super::os::{self, Access, Handover, Refusals};
use super::sink::directory_of;
use super::task::Durability;

/// How a directory for outputs compares with the one that their inputs lie in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Guard {
    AsGood,
    /// It was there before, and admits more people.
    Weaker,
}

pub(super) struct Directories {
    durability: Durability,
    umask: u32,
    /// For each so far, its latest model and how the two compare, or why it is unusable. A failure is
    /// final, since a sync that has failed may seem to succeed the next time.
    known: HashMap<PathBuf, Result<(PathBuf, Guard), String>>,
    /// New ones stay ours until the end, so that their owners cannot redirect what is written there.
    created: Vec<Created>,
}

struct Created {
    path: PathBuf,
    metadata: Metadata,
    handover: Option<Handover>,
    refusals: Refusals,
}

impl Directories {
    pub(super) fn new(durability: Durability) -> Self {
        Self {
            durability,
            umask: os::umask(),
            known: HashMap::new(),
            created: Vec::new(),
        }
    }

    /// Makes `root` and those above it. It stands for the `models`, if there are any.
    pub(super) fn ensure_root(&mut self, root: &Path, models: &[&Path]) -> Result<Guard> {
        let is_missing = |it: &&Path| !it.as_os_str().is_empty() && !it.exists();
        let missing = Vec::from_iter(root.ancestors().take_while(is_missing));
        let mut ensure = || {
            if let (Some(model), Some(_), Some(_)) =
                (models.first(), missing.first(), root.file_name())
            {
                fs::create_dir_all(directory_of(root))?;
                self.create(root, model)?;
            }
            fs::create_dir_all(root)?;
            missing.iter().try_for_each(|made| self.sync(made))?;
            let mut guards = models.iter().map(|model| guard(root, model));
            guards.try_fold(Guard::AsGood, |worst, guard| Ok(worst.max(guard?)))
        };
        ensure().map_err(|error| write_failure(&printable(root), &error))
    }

    /// Makes `path` for the outputs of what lies in `model`, unless it is there.
    pub(super) fn ensure(&mut self, path: &Path, model: &Path) -> Result<Guard> {
        match self.known.get(path) {
            Some(Ok((known, guard))) if known == model => return Ok(*guard),
            Some(Err(message)) => return Err(anyhow!("{message}")),
            _ => {}
        }
        let prepared = self.prepare(path, model);
        let state = match &prepared {
            Ok(guard) => Ok((model.to_owned(), *guard)),
            Err(error) => Err(error.to_string()),
        };
        self.known.insert(path.to_owned(), state);
        prepared
    }

    fn prepare(&mut self, path: &Path, model: &Path) -> Result<Guard> {
        let failure = |error| write_failure(&printable(path), &error);
        if fs::symlink_metadata(path).is_err() {
            self.create(path, model).map_err(failure)?;
        }
        // A link there could lead out of the output directory, so only a real directory will do.
        if !fs::symlink_metadata(path).map_err(failure)?.is_dir() {
            return Err(anyhow!(
                "{} already exists and is not a directory",
                printable(path)
            ));
        }
        // Whoever else made it may not have synced it.
        self.sync(path)
            .and_then(|()| guard(path, model))
            .map_err(failure)
    }

    fn create(&mut self, path: &Path, model: &Path) -> io::Result<()> {
        let access = access_of(model)?.for_outputs(self.umask);
        match os::create_directory(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(()),
            made => made?,
        }
        // Where this is refused, the directory stays private.
        unless_refused(os::open_directory(path).and_then(|directory| {
            let (metadata, mut refusals) = (fs::symlink_metadata(path)?, Refusals::default());
            if !os::same_file(&metadata, &directory.metadata()?) {
                return Err(ErrorKind::NotADirectory.into());
            }
            let handover = access.apply(&directory, &mut refusals)?;
            self.created.push(Created {
                path: path.to_owned(),
                metadata,
                handover,
                refusals,
            });
            Ok(())
        }))
    }

    /// Puts a directory and its name on disk, if outputs are to be.
    fn sync(&self, path: &Path) -> io::Result<()> {
        if self.durability == Durability::Cached {
            return Ok(());
        }
        unless_refused(os::open_directory(path).and_then(|directory| {
            unless_refused(directory.sync_all())?;
            os::sync_directory(directory_of(path), &directory)
        }))
    }

    /// Gives the new directories to the owners of their models, from the deepest up.
    pub(super) fn finish(mut self, console: &Console) -> Result<()> {
        while let Some(mut created) = self.created.pop() {
            let name = printable(&created.path);
            if let Some(handover) = created.handover {
                let handed_over = os::open_directory(&created.path).and_then(|directory| {
                    if os::same_file(&created.metadata, &directory.metadata()?) {
                        handover.make(&directory, &mut created.refusals)?;
                    }
                    self.sync(&created.path)
                });
                unless_refused(handed_over).map_err(|error| write_failure(&name, &error))?;
            }
            created
                .refusals
                .warnings()
                .for_each(|warning| console.warn(&name, warning));
        }
        Ok(())
    }
}

fn access_of(directory: &Path) -> io::Result<Access> {
    Ok(Access::at(directory, &fs::metadata(directory)?))
}

fn guard(directory: &Path, model: &Path) -> io::Result<Guard> {
    Ok(
        match access_of(directory)?.admits_more_than(&access_of(model)?) {
            true => Guard::Weaker,
            false => Guard::AsGood,
        },
    )
}

fn unless_refused(done: io::Result<()>) -> io::Result<()> {
    done.or_else(|error| {
        if os::is_refusal(&error) {
            Ok(())
        } else {
            Err(error)
        }
    })
}
