//! Where output goes. A regular file appears complete or not at all; all else is written through.

use std::fs::{self, File, FileTimes, Metadata, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::console::{printable, write_failure};
use super::os::{self, signals};
use super::source::Source;
use super::sparse::Sparse;
use super::task::Place;
use super::temporary::{Temporary, directory_of, heed_signals};

pub(super) struct Sink {
    pub(super) name: String,
    file: File,
    /// Present when the output is a regular file of its own.
    temporary: Option<Temporary>,
    replace: bool,
    sparse: Option<Sparse>,
}

/// What became of a finished output.
pub(super) enum Outcome {
    /// It is a file under its name.
    Saved,
    /// The same, but its mode or time could not be set.
    SavedPlainly(io::Error),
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
        os::widen_pipe(&file);
        Self {
            name,
            file,
            temporary: None,
            replace: false,
            sparse: None,
        }
    }

    fn beside(name: String, target: PathBuf, replace: bool) -> Result<Self> {
        let (temporary, file) =
            Temporary::create(target).map_err(|error| write_failure(&name, &error))?;
        Ok(Self {
            name,
            file,
            temporary: Some(temporary),
            replace,
            sparse: None,
        })
    }

    /// Opens an output that the user named. A file there is replaced, and a link is followed.
    pub(super) fn named(place: &Place, source: &Source) -> Result<Self> {
        let Place::Path(path) = place else {
            let sink = Self::stdout()?;
            let metadata = sink.file.metadata().map_err(|error| sink.failure(&error))?;
            return ensure_distinct(&source.name, &source.metadata, &metadata).map(|()| sink);
        };
        let name = printable(path);
        let failure = |error| write_failure(&name, &error);
        let existing = if_exists(fs::metadata(path)).map_err(failure)?;
        if let Some(existing) = &existing {
            ensure_distinct(&source.name, &source.metadata, existing)?;
        }
        match (follow_links(path).map_err(failure)?, existing) {
            (Some(target), None) => Self::beside(name, target, true),
            (Some(target), Some(existing)) if existing.is_file() => {
                Self::beside(name, target, true)
            }
            (target, existing) => {
                // A descriptor's file keeps what it holds, and its place in it if that can be had.
                let is_file = existing.as_ref().is_some_and(Metadata::is_file);
                let file = (existing
                    .filter(|_| target.is_none())
                    .and_then(standard_stream))
                .map_or_else(
                    || OpenOptions::new().write(true).append(is_file).open(path),
                    Ok,
                );
                Ok(Self::through(name.clone(), file.map_err(failure)?))
            }
        }
    }

    /// Opens an output whose name comes from the input's. Whatever is there gives way only to
    /// `force`, and a link to a file is then replaced itself.
    pub(super) fn derived(path: PathBuf, source: &Source, force: bool) -> Result<Self> {
        let name = printable(&path);
        let entry = if_exists(fs::symlink_metadata(&path));
        if entry
            .map_err(|error| write_failure(&name, &error))?
            .is_some()
            && !force
        {
            bail!("{name} already exists; use -f to replace it");
        }
        if let Ok(existing) = fs::metadata(&path) {
            ensure_distinct(&source.name, &source.metadata, &existing)?;
            match (existing.is_file(), source.was_found) {
                (true, _) => {}
                (false, true) => bail!("{name} already exists and is not a regular file"),
                (false, false) => return Self::named(&Place::Path(path), source),
            }
        }
        Self::beside(name, path, force)
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Leaves holes for zeros from here on, if this is a new file.
    pub(super) fn allow_holes(&mut self) {
        self.sparse = self.temporary.as_ref().map(|_| Sparse::default());
    }

    /// Writes all of `bytes`, as the whole of the output.
    pub(super) fn deliver(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes)
            .map_err(|error| self.failure(&error))?;
        self.finish(None, false).map(drop)
    }

    /// Completes the output. A file takes after `model`, and is on disk afterwards if `durable`.
    pub(super) fn finish(self, model: Option<&Metadata>, durable: bool) -> Result<Outcome> {
        let Self {
            name,
            file,
            temporary,
            replace,
            sparse,
        } = self;
        let finish = || {
            let Some(temporary) = temporary else {
                return os::close(file).map(|()| Outcome::PassedOn);
            };
            sparse.map_or(Ok(()), |sparse| sparse.finish(&file))?;
            let dated = model.map_or(Ok(()), |model| copy_times(&file, model));
            let marked = os::set_access(&file, model).and(dated);
            if durable {
                file.sync_all()?;
            }
            os::close(file)?;
            temporary.rename(replace)?;
            if durable {
                os::sync_directory(temporary.directory())?;
            }
            Ok(marked.map_or_else(Outcome::SavedPlainly, |()| Outcome::Saved))
        };
        finish().map_err(|error| write_failure(&name, &error))
    }

    fn failure(&self, error: &io::Error) -> anyhow::Error {
        write_failure(&self.name, error)
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        heed_signals();
        if let Some(sparse) = &mut self.sparse {
            return sparse.write(&self.file, bytes).map(|()| bytes.len());
        }
        loop {
            match self.file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                    signals::die_of_broken_pipe()
                }
                // Another process has made the stream non-blocking.
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    os::is_ready(&self.file, false);
                }
                result => return result,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes `text` to standard output.
pub(super) fn print(text: &[u8]) -> Result<()> {
    Sink::stdout()?.deliver(text)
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

fn ensure_distinct(name: &str, input: &Metadata, output: &Metadata) -> Result<()> {
    if os::feeds_itself(input, output) {
        bail!("{name}: the input and the output are the same file");
    }
    Ok(())
}

fn if_exists(metadata: io::Result<Metadata>) -> io::Result<Option<Metadata>> {
    match metadata {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// The name that `path` leads to, which need not exist. Gives nothing for an open descriptor's
/// alias, such as `/dev/stdout`: renaming onto its file would cut off whoever holds it.
fn follow_links(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..64 {
        let directory = directory_of(&path);
        let holds_descriptors =
            |real: PathBuf| real.starts_with("/proc") || real == Path::new("/dev/fd");
        if directory.canonicalize().is_ok_and(holds_descriptors) {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(target) => path = directory.join(target),
            Err(_) => return Ok(Some(path)),
        }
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

fn copy_times(file: &File, model: &Metadata) -> io::Result<()> {
    file.set_times(
        FileTimes::new()
            .set_accessed(model.accessed()?)
            .set_modified(model.modified()?),
    )
}
