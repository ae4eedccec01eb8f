//! The file that an output is written to until it is complete, and how it then takes its place.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Seek};
use std::path::{Path, PathBuf};

use super::ReadBack;
use crate::cli::os::{self, Access, Existing, Hold, Model, Refusals, TemporaryName};
use crate::cli::source::is_untouched;
use crate::cli::spool;
use crate::cli::task::Durability;

const PRIVATE: u16 = 0o600;

pub(super) struct Draft {
    target: PathBuf,
    pub(super) existing: Existing,
    /// The regular file that had the target's name at the start.
    replaced: Option<Metadata>,
    /// Whether that file is the input. It is then never overwritten, nor replaced once it has changed.
    pub(super) is_in_place: bool,
    home: Home,
}

enum Home {
    Unnamed,
    Named(TemporaryName),
    /// The target's directory takes no new file, so the target will be overwritten.
    Elsewhere,
}

impl Draft {
    /// Creates an empty file that only its owner can read.
    pub(super) fn create(
        target: PathBuf,
        existing: Existing,
        replaced: Option<Metadata>,
    ) -> io::Result<(Self, File)> {
        let (home, file) = match new_file(directory_of(&target), PRIVATE) {
            Err(error) if replaced.is_some() && forbids_replacing(&error) => {
                os::open_regular(OpenOptions::new().write(true), &target)?;
                (Home::Elsewhere, spool::create()?)
            }
            made => made?,
        };
        Ok((
            Self {
                target,
                existing,
                replaced,
                is_in_place: false,
                home,
            },
            file,
        ))
    }

    /// The same, for a target that is the input, as it was in the `original` metadata.
    pub(super) fn in_place(target: PathBuf, original: Metadata) -> io::Result<(Self, File)> {
        let (draft, file) = Self::create(target, Existing::Replace, None)?;
        Ok((
            Self {
                replaced: Some(original),
                is_in_place: true,
                ..draft
            },
            file,
        ))
    }

    /// Makes the complete `file` the target, taking after the `model`. To be durable, it is synced
    /// twice: its content before it has the name, and then its link count and its owner.
    pub(super) fn publish(
        mut self,
        file: File,
        model: Model,
        durability: Durability,
        read_back: Option<ReadBack>,
    ) -> io::Result<Refusals> {
        let (access, times) = self.access_and_times(model)?;
        let mut finishing = Finishing {
            access,
            times,
            durability,
            read_back,
            refusals: Refusals::default(),
        };
        if matches!(self.home, Home::Elsewhere) {
            finishing
                .read_back
                .iter()
                .try_for_each(|it| it.check(&file))?;
            return self.overwrite(file, finishing);
        }
        let mut handover = finishing.mark(&file)?;
        finishing.sync_and_check(&file)?;
        let mut file = file;
        if matches!(self.home, Home::Unnamed) && !self.name(&file)? {
            // Neither way to name it is open here, so its content moves to a file that has a name.
            let (name, mut copy) = TemporaryName::create(directory_of(&self.target), PRIVATE)?;
            self.home = Home::Named(name);
            file.rewind()?;
            io::copy(&mut file, &mut copy)?;
            (handover, file) = (finishing.mark(&copy)?, copy);
            finishing.sync_and_check(&file)?;
        }
        if let Home::Named(name) = &mut self.home {
            os::close(file.try_clone()?)?;
            if let Some(original) = self.replaced.as_ref().filter(|_| self.is_in_place)
                && !is_untouched(&fs::symlink_metadata(&self.target)?, original)
            {
                return Err(io::Error::other(
                    "it has changed since it was opened, and is left as it is",
                ));
            }
            match name.rename(
                self.target.file_name().ok_or(ErrorKind::IsADirectory)?,
                self.existing,
            ) {
                Err(error)
                    if self.replaced.is_some()
                        && !self.is_in_place
                        && forbids_replacing(&error) =>
                {
                    finishing.refusals = Refusals::default();
                    return self.overwrite(file, finishing);
                }
                renamed => renamed?,
            }
        }
        let was_unnamed = matches!(
            std::mem::replace(&mut self.home, Home::Elsewhere),
            Home::Unnamed
        );
        finishing
            .conclude(file, handover, &self.target)
            .inspect_err(|_| drop(was_unnamed.then(|| fs::remove_file(&self.target))))
    }

    fn access_and_times(&self, model: Model) -> io::Result<(Access, Option<fs::FileTimes>)> {
        // What a redirection by the shell would leave.
        let redirected = || match &self.replaced {
            Some(replaced) => Ok(Access::at(&self.target, replaced)),
            None => access_of_new_file(directory_of(&self.target)),
        };
        Ok(match model {
            Model::File(access, times) => (access, times),
            Model::Limit(input) => match redirected()? {
                new if self.replaced.is_none() && new.admits_more_than(&input) => {
                    (new.like(&input).within(&input), None)
                }
                access => (access.within(&input), None),
            },
            Model::Stream => (redirected()?, None),
        })
    }

    /// Gives an unnamed file the target's name or, if that is taken, a temporary one. Says whether
    /// it could.
    fn name(&mut self, file: &File) -> io::Result<bool> {
        if self.replaced.is_none() {
            match os::give_name(file, &self.target) {
                Err(error)
                    if error.kind() == ErrorKind::AlreadyExists
                        && self.existing != Existing::Replace =>
                {
                    return Err(error);
                }
                Err(_) => {}
                Ok(()) => return Ok(true),
            }
        }
        let name = TemporaryName::give_to(file, directory_of(&self.target));
        Ok(name.map(|name| self.home = Home::Named(name)).is_ok())
    }

    /// Copies the complete `file` into a target that can be written but not replaced.
    fn overwrite(self, mut file: File, mut finishing: Finishing) -> io::Result<Refusals> {
        let reads = finishing.read_back.is_some();
        let mut target =
            os::open_regular(OpenOptions::new().read(reads).write(true), &self.target)?;
        let is_the_same = |replaced: &Metadata| {
            target
                .metadata()
                .is_ok_and(|now| os::same_file(&now, replaced))
        };
        if !self.replaced.as_ref().is_some_and(is_the_same) {
            return Err(io::Error::other(
                "another file has taken its name meanwhile",
            ));
        }
        let (len, old) = (
            file.metadata()?.len(),
            Access::of(&target, &target.metadata()?),
        );
        {
            let _hold = Hold::new();
            let prepared =
                finishing
                    .access
                    .confine(&target)
                    .and_then(|is_confined| match is_confined {
                        true => os::reserve(&target, len),
                        false => Err(io::Error::other(
                            "it cannot be replaced, nor be made as private as the input",
                        )),
                    });
            if prepared.is_err() {
                // The first error is the one to tell.
                let _ = old.map(|old| old.restore(&target));
                return prepared.map(|()| finishing.refusals);
            }
            file.rewind()?;
            io::copy(&mut file, &mut target)?;
            target.set_len(len)?;
        }
        let handover = finishing.mark(&target)?;
        if reads {
            finishing.sync_and_check(&target)?;
        }
        finishing.conclude(target, handover, &self.target)
    }
}

/// What is done to a file once its content is complete.
struct Finishing {
    access: Access,
    times: Option<fs::FileTimes>,
    durability: Durability,
    read_back: Option<ReadBack>,
    refusals: Refusals,
}

impl Finishing {
    fn mark(&mut self, file: &File) -> io::Result<Option<os::Handover>> {
        self.set_times(file)?;
        self.access.apply(file, &mut self.refusals)
    }

    fn set_times(&mut self, file: &File) -> io::Result<()> {
        let done = self.times.map_or(Ok(()), |times| file.set_times(times));
        self.refusals.allow("set its time", done).map(drop)
    }

    fn sync_and_check(&mut self, file: &File) -> io::Result<()> {
        self.sync(file)?;
        let Some(read_back) = &self.read_back else {
            return Ok(());
        };
        read_back.check(file)?;
        // Reading has changed the access time.
        self.set_times(file)
    }

    fn sync(&mut self, file: &File) -> io::Result<()> {
        match self.durability {
            Durability::Synced => self.refusals.sync(file),
            Durability::Cached => Ok(()),
        }
    }

    /// The last steps, once `file` has the name `path`.
    fn conclude(
        mut self,
        file: File,
        handover: Option<os::Handover>,
        path: &Path,
    ) -> io::Result<Refusals> {
        handover.map_or(Ok(()), |it| it.make(&file, &mut self.refusals))?;
        self.sync(&file)?;
        if self.durability == Durability::Synced {
            let synced = os::sync_directory(directory_of(path), &file);
            self.refusals.allow("sync its directory", synced)?;
        }
        os::close(file).map(|()| self.refusals)
    }
}

fn new_file(directory: &Path, mode: u16) -> io::Result<(Home, File)> {
    match os::create_unnamed(directory, mode) {
        Some(file) => Ok((Home::Unnamed, file)),
        None => {
            TemporaryName::create(directory, mode).map(|(name, file)| (Home::Named(name), file))
        }
    }
}

/// Only the system knows what its umask and the directory's default list give, so this makes a probe.
fn access_of_new_file(directory: &Path) -> io::Result<Access> {
    let access = |probe: &File| {
        Access::of(probe, &probe.metadata()?).ok_or(io::Error::from(ErrorKind::InvalidData))
    };
    // Before Linux 6.0, some file systems ignored the umask for a file with no name.
    match os::create_unnamed(directory, 0o666).as_ref().map(access) {
        Some(Ok(access)) if !access.is_unmasked() => Ok(access),
        _ => access(&TemporaryName::create(directory, 0o666)?.1),
    }
}

/// Whether the error is that of a mount point, or of a directory that is not ours to change.
fn forbids_replacing(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(
        error.kind(),
        ResourceBusy | CrossesDevices | PermissionDenied | ReadOnlyFilesystem
    )
}

pub(in crate::cli) fn directory_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
