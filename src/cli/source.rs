//! Where input comes from. A regular file is read up to its size at opening, unless that is a lie.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use super::console::{cause, printable, read_failure};
use super::os;
use super::progress::Progress;
use super::task::Place;
use super::temporary::heed_signals;
use crate::CHUNK_LEN;

pub(super) struct Source {
    pub(super) name: String,
    /// Absent for standard input.
    pub(super) path: Option<PathBuf>,
    /// Whether a walk found it, rather than the user naming it.
    pub(super) was_found: bool,
    /// At opening.
    pub(super) metadata: Metadata,
    pub(super) progress: Progress,
    file: File,
    /// Where in the file the input begins, and how much of it has been read.
    start: u64,
    position: u64,
    extent: Extent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    /// There is a byte just before this length, and was none after it.
    Proven(u64),
    /// A small file says that it is this long. Those in `/proc` and `/sys` are wrong.
    Claimed(u64),
    Unknown,
}

impl Source {
    pub(super) fn open(place: &Place) -> Result<Self> {
        match place {
            Place::Standard => Self::new(None, false, os::duplicate(io::stdin())),
            Place::Path(path) => Self::new(Some(path), false, File::open(path)),
        }
    }

    /// Opens what a walk found to be a regular file.
    pub(super) fn open_found(path: &Path) -> Result<Self> {
        let source = Self::new(Some(path), true, os::open_found(path))?;
        if !source.metadata.is_file() {
            bail!("{}: not a regular file", source.name);
        }
        Ok(source)
    }

    fn new(path: Option<&Path>, was_found: bool, file: io::Result<File>) -> Result<Self> {
        let name = path.map_or_else(|| "(stdin)".to_owned(), printable);
        let open = || {
            let mut file = file?;
            let metadata = file.metadata()?;
            if metadata.is_dir() {
                return Err(io::Error::other(
                    "Is a directory (-r works on the files in it)",
                ));
            }
            let (start, extent) = match metadata.is_file().then(|| file.stream_position()) {
                Some(Ok(start)) => (start, measure(&mut file, &metadata, start)?),
                _ => (0, Extent::Unknown),
            };
            if !metadata.is_file() {
                os::widen_pipe(&file);
            }
            let (name, path, progress) = (name.clone(), path.map(Path::to_owned), Progress::Hidden);
            Ok(Self {
                name,
                path,
                was_found,
                metadata,
                progress,
                file,
                start,
                position: 0,
                extent,
            })
        };
        open().map_err(|error| read_failure(&name, &error))
    }

    /// The length, where it is certain. Only then can the source seek.
    pub(super) fn size(&self) -> Option<u64> {
        if let Extent::Proven(size) = self.extent {
            Some(size)
        } else {
            None
        }
    }

    /// What an output should take its mode, owner and times from.
    pub(super) fn model(&self) -> Option<&Metadata> {
        self.metadata.is_file().then_some(&self.metadata)
    }

    /// Ends the reading. If the file has changed since it was opened, gives a warning about that.
    pub(super) fn finish(&mut self) -> Result<Option<&'static str>> {
        self.progress = Progress::Hidden;
        if self.extent == Extent::Unknown {
            return Ok(None);
        }
        let now = self
            .file
            .metadata()
            .map_err(|error| read_failure(&self.name, &error))?;
        if now.len() < self.metadata.len() {
            return Err(read_failure(&self.name, &shrank()));
        }
        if now.len() > self.metadata.len() {
            return Ok(Some(
                "grew while being read; only the bytes it had at first were taken",
            ));
        }
        Ok(differs(&now, &self.metadata).then_some("was modified while being read"))
    }

    /// Removes the input, if its name still stands for the very regular file that was read.
    /// Returns whether it did.
    pub(super) fn remove(&self) -> Result<bool> {
        let Some(path) = &self.path else {
            return Ok(false);
        };
        let unchanged = |now: Metadata| {
            now.is_file() && os::same_file(&now, &self.metadata) && !differs(&now, &self.metadata)
        };
        if !fs::symlink_metadata(path).is_ok_and(unchanged) {
            return Ok(false);
        }
        let failure = |error| anyhow!("cannot remove {}: {}", self.name, cause(&error));
        fs::remove_file(path).map(|()| true).map_err(failure)
    }

    fn has_changed(&self) -> io::Result<bool> {
        Ok(differs(&self.file.metadata()?, &self.metadata))
    }

    fn read_file(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            heed_signals();
            if self.size().is_some() || os::is_ready(&self.file, true) {
                match self.file.read(buffer) {
                    Err(error) if error.kind() == ErrorKind::WouldBlock && !self.was_found => {}
                    result => return result,
                }
            }
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match self.extent {
            _ if buffer.is_empty() => 0,
            Extent::Unknown => self.read_file(buffer)?,
            Extent::Proven(size) | Extent::Claimed(size) if self.position < size => {
                let wanted = (size - self.position).min(buffer.len() as u64) as usize;
                let len = self.read_file(&mut buffer[..wanted])?;
                if len == 0 && (self.size().is_some() || self.has_changed()?) {
                    return Err(shrank());
                }
                len
            }
            Extent::Proven(_) => 0,
            // More bytes mean that the file has grown, or else that its size says nothing.
            Extent::Claimed(_) => match self.read_file(buffer)? {
                len @ 1.. if self.file.metadata()?.len() == self.metadata.len() => {
                    self.extent = Extent::Unknown;
                    len
                }
                _ => 0,
            },
        };
        self.position += len as u64;
        self.progress.advance(len as u64);
        Ok(len)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let size = self.size().ok_or(ErrorKind::NotSeekable)?;
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => size.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        let position = position.ok_or(ErrorKind::InvalidInput)?;
        self.file
            .seek(SeekFrom::Start(self.start.saturating_add(position)))?;
        self.position = position;
        Ok(position)
    }
}

/// Finds out how far the size of a regular file can be trusted. For one of a single chunk it does
/// not matter, since that is read whole before its size is written down.
fn measure(file: &mut File, metadata: &Metadata, start: u64) -> io::Result<Extent> {
    let size = metadata.len().saturating_sub(start);
    if size <= CHUNK_LEN as u64 {
        return Ok(Extent::Claimed(size));
    }
    let Ok(_) = file.seek(SeekFrom::Start(metadata.len() - 1)) else {
        return Ok(Extent::Unknown);
    };
    let ends_there = matches!(file.read(&mut [0; 2]), Ok(1));
    file.seek(SeekFrom::Start(start))?;
    let honest = ends_there || differs(&file.metadata()?, metadata);
    Ok(if honest {
        Extent::Proven(size)
    } else {
        Extent::Unknown
    })
}

fn differs(now: &Metadata, before: &Metadata) -> bool {
    now.len() != before.len() || now.modified().ok() != before.modified().ok()
}

fn shrank() -> io::Error {
    io::Error::other("the file shrank while being read")
}
