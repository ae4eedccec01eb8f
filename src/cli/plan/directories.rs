//! The directories under `--output-dir`. Each *mirrors* a directory of inputs, and admits no more
//! users than that one. With `--rm` or `--synchronous`, each is synced before a file is put in it.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use crate::cli::config::Completion;
use crate::cli::message::{printable, write_failure};
use crate::cli::os::{self, Access, Handover, Metadata, MetadataErrors, directory_of};
use crate::cli::report::Report;

pub(crate) struct Directories {
    root: PathBuf,
    is_root_exposed: bool,
    is_synced: bool,
    umask: u32,
    /// For each output directory so far: the input directory that it last mirrored and whether it
    /// admits more users, or else why it is unusable. A failure is final, since a failed sync may
    /// seem to succeed the next time.
    known: HashMap<PathBuf, Result<(PathBuf, bool), String>>,
    /// The new directories. They belong to this user until the end, so that their future owners
    /// cannot redirect outputs.
    created: Vec<Created>,
    /// The topmost directories that have received outputs and admit more users than they should.
    exposed: Vec<PathBuf>,
}

struct Created {
    path: PathBuf,
    metadata: Metadata,
    handover: Option<Handover>,
    errors: MetadataErrors,
}

impl Directories {
    /// Creates `root` and its parents. `root` mirrors the `sources`, if there are any.
    pub(crate) fn new(root: &Path, sources: &[&Path], completion: Completion) -> Result<Self> {
        let mut this = Self {
            root: root.to_owned(),
            is_root_exposed: false,
            is_synced: completion >= Completion::Synced,
            umask: os::umask(),
            known: HashMap::new(),
            created: Vec::new(),
            exposed: Vec::new(),
        };
        this.make_root(root, sources)
            .map_err(|error| write_failure(&printable(root), &error))?;
        Ok(this)
    }

    fn make_root(&mut self, root: &Path, sources: &[&Path]) -> io::Result<()> {
        let is_missing = |it: &&Path| !it.as_os_str().is_empty() && !it.exists();
        let missing = Vec::from_iter(root.ancestors().take_while(is_missing));
        if let (Some(source), [_, ..], Some(_)) = (sources.first(), &missing[..], root.file_name())
        {
            fs::create_dir_all(directory_of(root))?;
            self.create(root, source)?;
        }
        fs::create_dir_all(root)?;
        missing.iter().try_for_each(|made| self.sync(made))?;
        for source in sources {
            self.is_root_exposed |= admits_more(root, source)?;
        }
        Ok(())
    }

    /// Creates the directory for the output of the input at `path`, whose last `depth` names are
    /// kept. Also returns whether it admits users who cannot reach the input.
    pub(crate) fn mirror(&mut self, path: &Path, depth: usize) -> Result<(PathBuf, bool)> {
        let (mut directory, mut exposed) = (
            self.root.clone(),
            self.is_root_exposed.then(|| self.root.clone()),
        );
        for source in Vec::from_iter(path.ancestors().take(depth).skip(1))
            .into_iter()
            .rev()
        {
            directory.extend(source.file_name());
            let is_current =
                |it: &Result<(PathBuf, bool), _>| it.as_ref().ok().is_none_or(|it| it.0 == source);
            if !self.known.get(&directory).is_some_and(is_current) {
                let state = self
                    .prepare(&directory, source)
                    .map(|it| (source.to_owned(), it));
                self.known
                    .insert(directory.clone(), state.map_err(|error| error.to_string()));
            }
            if self.known[&directory]
                .as_ref()
                .map_err(|message| anyhow!("{message}"))?
                .1
            {
                exposed.get_or_insert_with(|| directory.clone());
            }
        }
        let is_exposed = exposed.is_some();
        self.exposed
            .extend(exposed.filter(|it| self.exposed.last() != Some(it)));
        Ok((directory, is_exposed))
    }

    /// Creates the directory `path` unless it exists, and returns whether it admits more users than
    /// its `source`.
    fn prepare(&mut self, path: &Path, source: &Path) -> Result<bool> {
        let failure = |error| write_failure(&printable(path), &error);
        if os::symlink_metadata(path).is_err() {
            self.create(path, source).map_err(failure)?;
        }
        // A link there could lead out of the output directory, so only a real directory will do.
        if !os::symlink_metadata(path).map_err(failure)?.is_dir() {
            bail!("{} already exists and is not a directory", printable(path));
        }
        // Sync an existing directory too, since whoever created it may not have.
        self.sync(path)
            .and_then(|()| admits_more(path, source))
            .map_err(failure)
    }

    fn create(&mut self, path: &Path, source: &Path) -> io::Result<()> {
        let access = access_of(source)?.for_outputs(self.umask);
        match os::create_directory(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(()),
            made => made?,
        }
        // If setting the access is refused, the directory stays private.
        unless_refused(os::open_directory(path).and_then(|directory| {
            let (metadata, mut errors) = (os::symlink_metadata(path)?, MetadataErrors::default());
            if !os::is_same_file(&metadata, &os::metadata_of(&directory)?) {
                return Err(ErrorKind::NotADirectory.into());
            }
            let (handover, path) = (access.apply(&directory, &mut errors)?, path.to_owned());
            self.created.push(Created {
                path,
                metadata,
                handover,
                errors,
            });
            Ok(())
        }))
    }

    /// Syncs a directory and its name, if outputs are synced.
    fn sync(&self, path: &Path) -> io::Result<()> {
        if !self.is_synced {
            return Ok(());
        }
        unless_refused(os::open_directory(path).and_then(|directory| {
            unless_refused(os::sync(&directory))?;
            os::sync_directory(directory_of(path), &directory)
        }))
    }

    /// Gives the new directories to the owners of those that they mirror, from the deepest up.
    pub(crate) fn finish(mut self) -> Report {
        let mut report = Report::default();
        for path in &self.exposed {
            let warning = "admits more people than the directory that it stands for, so its new files are private";
            report.warn_of(&printable(path), warning);
        }
        while let Some(Created {
            path,
            metadata,
            handover,
            mut errors,
        }) = self.created.pop()
        {
            let hand_over = |handover: Handover| {
                let directory = os::open_directory(&path)?;
                if os::is_same_file(&metadata, &os::metadata_of(&directory)?) {
                    handover.make(&directory, &mut errors)?;
                }
                self.sync(&path)
            };
            if let Err(error) = unless_refused(handover.map_or(Ok(()), hand_over)) {
                report.fail(write_failure(&printable(&path), &error));
            }
            errors
                .warnings()
                .for_each(|it| report.warn_of(&printable(&path), it));
        }
        report
    }
}

fn access_of(directory: &Path) -> io::Result<Access> {
    Ok(Access::at(directory, &os::metadata(directory)?))
}

fn admits_more(directory: &Path, source: &Path) -> io::Result<bool> {
    Ok(access_of(directory)?.admits_more_than(&access_of(source)?))
}

fn unless_refused(done: io::Result<()>) -> io::Result<()> {
    match done {
        Err(error) if os::is_refusal(&error) => Ok(()),
        other => other,
    }
}
