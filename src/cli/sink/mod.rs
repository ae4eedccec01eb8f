//! Where output goes. A regular file appears complete or not at all; all else is written through.

mod draft;
mod pipe;
mod read_back;
mod sparse;

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use draft::Draft;
pub(super) use draft::directory_of;
use pipe::Pipe;
pub(super) use read_back::ReadBack;
use sparse::Sparse;

use super::console::{printable, write_failure};
use super::os::{self, Direction, Existing, Model, Refusals};
use super::source::{Source, ensure_distinct};
use super::task::{Durability, Place};

pub(super) struct Sink {
    pub(super) name: String,
    file: File,
    kind: Kind,
}

enum Kind {
    /// A stream, a device, or a file that somebody else has open.
    Through(Pipe),
    /// A regular file of its own.
    Own(Box<Draft>, Option<Sparse>),
}

/// What `-f` may write to under a name that the user did not type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occupant {
    RegularFile,
    Any,
}

/// What became of a finished output.
pub(super) enum Outcome {
    /// It is a file under its name.
    Saved(Refusals),
    /// It went to a stream or a device, and may be nowhere now.
    PassedOn,
}

impl Sink {
    fn stdout() -> Result<Self> {
        let name = "(stdout)".to_owned();
        let file = os::duplicate(io::stdout()).map_err(|error| write_failure(&name, &error))?;
        Ok(Self::through(name, file))
    }

    fn through(name: String, file: File) -> Self {
        Self {
            name,
            file,
            kind: Kind::Through(Pipe::default()),
        }
    }

    fn own(
        name: String,
        target: PathBuf,
        existing: Existing,
        replaced: Option<Metadata>,
    ) -> Result<Self> {
        let (draft, file) = Draft::create(target, existing, replaced)
            .map_err(|error| write_failure(&name, &error))?;
        Ok(Self {
            name,
            file,
            kind: Kind::Own(draft.into(), None),
        })
    }

    /// Opens standard output for what comes from `source`.
    pub(super) fn standard(source: &Source) -> Result<Self> {
        let sink = Self::stdout()?;
        // Not every system has metadata for every stream, but all do for files.
        let output = sink.file.metadata();
        output.map_or(Ok(()), |output| source.ensure_is_not(&output))?;
        Ok(sink)
    }

    /// Opens an output that the user named. A link is followed.
    pub(super) fn named(place: &Place, source: &Source, existing: Existing) -> Result<Self> {
        let Place::Path(path) = place else {
            return Self::standard(source);
        };
        let name = printable(path);
        let failure = |error| write_failure(&name, &error);
        let found = if_exists(fs::metadata(path)).map_err(failure)?;
        found
            .iter()
            .try_for_each(|found| source.ensure_is_not(found))?;
        match (follow_links(path, source).map_err(failure)?, found) {
            (Some(_), Some(found))
                if existing != Existing::Replace && (found.is_file() || os::is_disk(&found)) =>
            {
                Err(taken(&name, existing))
            }
            (Some(target), replaced)
                if names_a_file(&target) && replaced.as_ref().is_none_or(Metadata::is_file) =>
            {
                Self::own(name, target, existing, replaced)
            }
            (target, found) => {
                // A descriptor's file keeps what it holds, and its place in it if that can be had.
                let is_file = found.as_ref().is_some_and(Metadata::is_file);
                let stream = found.filter(|_| target.is_none()).and_then(standard_stream);
                let file = stream.map_or_else(
                    || OpenOptions::new().write(true).append(is_file).open(path),
                    Ok,
                );
                Ok(Self::through(name.clone(), file.map_err(failure)?))
            }
        }
    }

    /// Opens an output whose name comes from the input's. A link to a file is replaced itself.
    pub(super) fn derived(
        path: PathBuf,
        source: &Source,
        existing: Existing,
        occupant: Occupant,
    ) -> Result<Self> {
        let name = printable(&path);
        let Some(entry) =
            if_exists(fs::symlink_metadata(&path)).map_err(|error| write_failure(&name, &error))?
        else {
            return Self::own(name, path, existing, None);
        };
        if existing != Existing::Replace {
            return Err(taken(&name, existing));
        }
        ensure_not_planted(&path, &entry, source).map_err(|error| write_failure(&name, &error))?;
        if let Ok(behind) = fs::metadata(&path) {
            source.ensure_is_not(&behind)?;
            match (behind.is_file(), occupant) {
                (true, _) => {}
                (false, Occupant::RegularFile) => {
                    bail!("{name} already exists and is not a regular file")
                }
                (false, Occupant::Any) => return Self::named(&Place::Path(path), source, existing),
            }
        }
        Self::own(name, path, existing, entry.is_file().then_some(entry))
    }

    /// Opens an output that is to replace its own input, at `path`.
    pub(super) fn in_place(path: PathBuf, source: &Source, existing: Existing) -> Result<Self> {
        let name = printable(&path);
        let entry = fs::symlink_metadata(&path).map_err(|error| write_failure(&name, &error))?;
        let Some(original) = source.regular_file().filter(|it| os::same_file(it, &entry)) else {
            bail!("{name} is not a regular file, and cannot be replaced; use -o or -c");
        };
        if existing != Existing::Replace {
            return Err(taken(&name, existing));
        }
        let (draft, file) = Draft::in_place(path, original.clone())
            .map_err(|error| write_failure(&name, &error))?;
        Ok(Self {
            name,
            file,
            kind: Kind::Own(draft.into(), None),
        })
    }

    pub(super) fn is_in_place(&self) -> bool {
        matches!(&self.kind, Kind::Own(draft, _) if draft.is_in_place)
    }

    /// Opens a new file for `path`, if it can, without looking whether that name is taken. It is
    /// [finishing](Self::finish) that fails then, which saves a call where little work can be lost.
    pub(super) fn without_looking(path: &Path) -> Option<Self> {
        Self::own(printable(path), path.to_owned(), Existing::Keep, None).ok()
    }

    pub(super) fn is_own_file(&self) -> bool {
        matches!(self.kind, Kind::Own(..))
    }

    pub(super) fn is_terminal(&self) -> bool {
        !self.is_own_file() && self.file.is_terminal()
    }

    /// Leaves holes for zeros from here on, if this is a new file.
    pub(super) fn allow_holes(&mut self) {
        if let Kind::Own(_, sparse) = &mut self.kind {
            *sparse = Some(Sparse::default());
        }
    }

    /// Writes all of `bytes`, as the whole of the output.
    pub(super) fn deliver(
        mut self,
        bytes: &[u8],
        model: impl FnOnce() -> Model,
        durability: Durability,
    ) -> Result<()> {
        self.write_all(bytes)
            .map_err(|error| write_failure(&self.name, &error))?;
        self.finish(model, durability, None).map(drop)
    }

    /// Completes the output. A file takes after the `model`.
    pub(super) fn finish(
        self,
        model: impl FnOnce() -> Model,
        durability: Durability,
        read_back: Option<ReadBack>,
    ) -> Result<Outcome> {
        let Self { name, file, kind } = self;
        let existing = match &kind {
            Kind::Own(draft, _) => draft.existing,
            Kind::Through(_) => Existing::Replace,
        };
        let finish = || match kind {
            Kind::Own(draft, sparse) => {
                sparse.map_or(Ok(()), |sparse| sparse.finish(&file))?;
                draft
                    .publish(file, model(), durability, read_back)
                    .map(Outcome::Saved)
            }
            Kind::Through(_) => {
                // A pipe has no disk to be synced to, which is nothing to warn about.
                if durability == Durability::Synced {
                    Refusals::default().sync(&file)?;
                }
                os::close(file).map(|()| Outcome::PassedOn)
            }
        };
        finish().map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => taken(&name, existing),
            _ => write_failure(&name, &error),
        })
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.kind {
            Kind::Own(_, Some(sparse)) => sparse.write(&self.file, bytes).map(|()| bytes.len()),
            Kind::Own(_, None) => self.file.write(bytes),
            Kind::Through(pipe) => loop {
                match self.file.write(bytes) {
                    Ok(len) => {
                        pipe.note(&self.file, len);
                        return Ok(len);
                    }
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {
                        os::wait_for(&self.file, Direction::Write)
                    }
                    Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                        os::on_broken_pipe();
                        return Err(error);
                    }
                    Err(error) => return Err(error),
                }
            },
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes `text` to standard output.
pub(super) fn print(text: &[u8]) -> Result<()> {
    Sink::stdout()?.deliver(text, || Model::Stream, Durability::Cached)
}

/// Checks all inputs before the first is written, which could change a later one.
pub(super) fn ensure_stdout_is_no_input(inputs: &[Place]) -> Result<()> {
    let Ok(output) = os::duplicate(io::stdout()).and_then(|file| file.metadata()) else {
        return Ok(());
    };
    inputs.iter().try_for_each(|input| match input {
        Place::Path(path) => fs::metadata(path).map_or(Ok(()), |input| {
            ensure_distinct(&printable(path), &input, &output)
        }),
        Place::Standard => Ok(()),
    })
}

fn taken(name: &str, existing: Existing) -> anyhow::Error {
    match existing {
        Existing::KeepAsAsked => anyhow!("{name} already exists, and --no-clobber keeps it"),
        _ => anyhow!("{name} already exists; use -f to replace it"),
    }
}

/// Refuses the `entry` at `path` if another user may have put it there to catch the output.
fn ensure_not_planted(path: &Path, entry: &Metadata, source: &Source) -> io::Result<()> {
    if os::is_planted(
        entry,
        &fs::metadata(directory_of(path))?,
        source.regular_file(),
    ) {
        return Err(io::Error::other(
            "it belongs to another user, in a directory where anyone can put files; choose another name",
        ));
    }
    Ok(())
}

/// Whether `path` could be that of a regular file, as `new/` and `new/.` could not.
fn names_a_file(path: &Path) -> bool {
    let whole = path.as_os_str().as_encoded_bytes();
    path.file_name()
        .is_some_and(|name| whole.ends_with(name.as_encoded_bytes()) && !whole.ends_with(b"/."))
}

fn if_exists(metadata: io::Result<Metadata>) -> io::Result<Option<Metadata>> {
    match metadata {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// The name that `path` leads to, which need not exist. Gives nothing for an open descriptor's
/// alias, such as `/dev/stdout`: renaming onto its file would cut off whoever holds it.
fn follow_links(path: &Path, source: &Source) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..64 {
        let directory = directory_of(&path);
        let holds_descriptors =
            |real: PathBuf| real.starts_with("/proc") || real == Path::new("/dev/fd");
        if directory.canonicalize().is_ok_and(holds_descriptors) {
            return Ok(None);
        }
        let Ok(entry) = fs::symlink_metadata(&path) else {
            return Ok(Some(path));
        };
        ensure_not_planted(&path, &entry, source)?;
        if !entry.is_symlink() {
            return Ok(Some(path));
        }
        path = directory.join(fs::read_link(&path)?);
    }
    Err(io::Error::other("Too many levels of symbolic links"))
}

/// Standard output or standard error, if one of them is that file.
fn standard_stream(wanted: Metadata) -> Option<File> {
    let mut streams = [os::duplicate(io::stdout()), os::duplicate(io::stderr())]
        .into_iter()
        .flatten();
    streams.find(|stream| {
        stream
            .metadata()
            .is_ok_and(|stream| os::same_file(&stream, &wanted))
    })
}
