//! Where input comes from. A regular file is read up to its size at opening, unless that is a lie.

mod changes;

use std::fs::{File, FileTimes, Metadata, OpenOptions};
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use changes::differs;
pub(super) use changes::{Removal, is_untouched};

use super::console::{printable, read_failure};
use super::digest::Digest;
use super::os::{self, Access, Direction, Model};
use super::progress::Progress;
use super::task::Place;
use crate::CHUNK_LEN;

/// The least that the first read of a file asks for. A numeric sysctl ends at any offset but 0.
pub(super) const FIRST_READ: usize = 32 << 10;

/// How long a followed file is left alone before it is looked at again.
const FOLLOW_PAUSE: Duration = Duration::from_millis(100);

pub(super) struct Source {
    pub(super) name: String,
    /// Absent for standard input.
    pub(super) path: Option<PathBuf>,
    /// If a walk found it, how many names deep it lies.
    pub(super) depth: Option<usize>,
    /// At opening. Not every system has any for a stream.
    metadata: Option<Metadata>,
    file: File,
    /// Where in the file the input begins, and how much of it has been read.
    start: u64,
    position: u64,
    extent: Extent,
    /// Where in a growing file the latest read ended.
    read_end: u64,
    /// Bytes that were read and given back.
    unread: Cursor<Vec<u8>>,
    /// The bar, and how much of a byte is done by reading it once.
    progress: Option<(Arc<Progress>, f64)>,
    /// Of the bytes that have been read, each once, if the input is to be removed.
    pub(super) digest: Option<Digest>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    /// There is a byte just before this length, and was none after it.
    Proven(u64),
    /// A small file says that it is this long. Those in `/proc` and `/sys` are wrong.
    Claimed(u64),
    /// The same, and it has been read to there.
    Exhausted,
    /// Its end is only where it has got to, so a read there waits for more.
    Growing,
    Unknown,
}

impl Source {
    pub(super) fn open(place: &Place) -> Result<Self> {
        match place {
            Place::Standard => Self::new(None, os::duplicate(io::stdin())),
            Place::Path(path) => Self::new(Some(path.clone()), File::open(path)),
        }
    }

    /// Opens what a walk found to be a regular file.
    pub(super) fn open_found(path: PathBuf, depth: usize) -> Result<Self> {
        let file = os::open_regular(OpenOptions::new().read(true), &path);
        let source = Self::new(Some(path), file)?;
        if !source.metadata.as_ref().is_some_and(Metadata::is_file) {
            bail!("{}: not a regular file", source.name);
        }
        Ok(Self {
            depth: Some(depth),
            ..source
        })
    }

    fn new(path: Option<PathBuf>, file: io::Result<File>) -> Result<Self> {
        let name = path
            .as_ref()
            .map_or_else(|| "(stdin)".to_owned(), printable);
        let inspect = |mut file: File| {
            let metadata = match file.metadata() {
                Err(_) if path.is_none() && !cfg!(unix) => {
                    return Ok((file, None, 0, Extent::Unknown));
                }
                metadata => metadata?,
            };
            if metadata.is_dir() {
                return Err(io::Error::other(
                    "Is a directory (-r works on the files in it)",
                ));
            }
            // A file that somebody else opened may stand anywhere, and some systems let a path
            // stand for such a file.
            let is_fresh = path.is_some() && cfg!(target_os = "linux");
            let start = metadata.is_file().then(|| {
                if is_fresh {
                    Ok(0)
                } else {
                    file.stream_position()
                }
            });
            let (start, extent) = match start {
                // One chunk is read whole before its size is written down, so that needs no proof.
                Some(Ok(start)) => match metadata.len().saturating_sub(start) {
                    size if size <= CHUNK_LEN as u64 => (start, Extent::Claimed(size)),
                    _ => (start, measure(&mut file, &metadata, start)?),
                },
                _ => (0, Extent::Unknown),
            };
            Ok((file, Some(metadata), start, extent))
        };
        let (file, metadata, start, extent) = file
            .and_then(inspect)
            .map_err(|error| read_failure(&name, &error))?;
        Ok(Self {
            name,
            path,
            depth: None,
            metadata,
            file,
            start,
            position: 0,
            extent,
            read_end: 0,
            unread: Cursor::default(),
            progress: None,
            digest: None,
        })
    }

    /// The length, where it is certain. Only then can the source seek.
    pub(super) fn size(&self) -> Option<u64> {
        if let Extent::Proven(size) = self.extent {
            Some(size)
        } else {
            None
        }
    }

    /// Makes the length certain for a small file or a disk too, if it can. Nothing has been read yet.
    pub(super) fn prove_size(&mut self) -> io::Result<()> {
        match (self.extent, &self.metadata) {
            (Extent::Claimed(1..), Some(metadata)) => {
                self.extent = measure(&mut self.file, metadata, self.start)?;
            }
            (Extent::Unknown, Some(metadata)) if os::is_disk(metadata) => {
                self.start = self.file.stream_position()?;
                let end = self.file.seek(SeekFrom::End(0))?;
                self.extent = Extent::Proven(end.saturating_sub(self.start));
                self.rewind()?;
            }
            _ => {}
        }
        Ok(())
    }

    /// The length that a file of one chunk says it has.
    pub(super) fn claimed_size(&self) -> Option<usize> {
        if let Extent::Claimed(size) = self.extent {
            Some(size as usize)
        } else {
            None
        }
    }

    pub(super) fn model(&self) -> Model {
        let access = self
            .metadata
            .as_ref()
            .and_then(|it| Some((Access::of(&self.file, it)?, it)));
        match access {
            Some((access, metadata)) if metadata.is_file() => {
                let times = metadata.accessed().ok().zip(metadata.modified().ok());
                Model::File(
                    access,
                    times.map(|(read, written)| {
                        FileTimes::new().set_accessed(read).set_modified(written)
                    }),
                )
            }
            Some((access, _)) => Model::Limit(access),
            None => Model::Stream,
        }
    }

    /// Its metadata at opening, if it is a regular file.
    pub(super) fn regular_file(&self) -> Option<&Metadata> {
        self.metadata.as_ref().filter(|it| it.is_file())
    }

    pub(super) fn ensure_is_not(&self, output: &Metadata) -> Result<()> {
        self.metadata
            .as_ref()
            .map_or(Ok(()), |input| ensure_distinct(&self.name, input, output))
    }

    /// Shows what is read from here on in the bar. All of it is going to be read so many times.
    pub(super) fn watch(&mut self, progress: Arc<Progress>, passes: u8) {
        self.progress = Some((progress, 1.0 / f64::from(passes)));
    }

    /// Fills `buffer` as far as the input reaches, and says how far that is.
    pub(super) fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while let more @ 1.. = self.read(&mut buffer[len..])? {
            len += more;
        }
        Ok(len)
    }

    /// The next `len` bytes, or all that are left, which stay to be read.
    pub(super) fn peek(&mut self, len: usize) -> io::Result<Vec<u8>> {
        // What a read gives beyond that saves the next one.
        let (mut bytes, mut filled) = (vec![0; len.max(512)], 0);
        let read = loop {
            match self.read(&mut bytes[filled..]) {
                Ok(more) if more > 0 && filled + more < len => filled += more,
                last => break last.map(|more| filled += more),
            }
        };
        self.unread(&bytes[..filled]);
        bytes.truncate(filled.min(len));
        read.map(|()| bytes)
    }

    /// Goes back to the start of a regular file, and from here on waits at its end for more.
    pub(super) fn follow(&mut self) -> io::Result<()> {
        self.extent = Extent::Growing;
        self.rewind()
    }

    /// Waits until a read would not have to, for up to `timeout` if there is any. Says whether that is so.
    pub(super) fn is_ready(&self, timeout: Option<Duration>) -> io::Result<bool> {
        os::is_ready(&self.file, Direction::Read, timeout)
    }

    /// Gives back the bytes that were read last, to be read again.
    pub(super) fn unread(&mut self, bytes: &[u8]) {
        let waiting = &self.unread.get_ref()[self.unread.position() as usize..];
        self.unread = Cursor::new([bytes, waiting].concat());
    }

    /// Whether the file has changed since it was opened, by the `test` of now against then.
    fn has(&self, test: fn(&Metadata, &Metadata) -> bool) -> io::Result<bool> {
        let now = self.file.metadata()?;
        Ok(self
            .metadata
            .as_ref()
            .is_some_and(|before| test(&now, before)))
    }

    fn read_file(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock && self.depth.is_none() => {
                    os::wait_for(&self.file, Direction::Read);
                }
                result => return result,
            }
        }
    }

    fn read_growing(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A seek may have gone past the end, so only a length that falls tells of a truncation.
        let mut longest = self
            .metadata
            .as_ref()
            .map_or(0, Metadata::len)
            .max(self.read_end);
        loop {
            if let len @ 1.. = self.read_file(buffer)? {
                self.read_end = self.start + self.position + len as u64;
                return Ok(len);
            }
            match self.file.metadata()?.len() {
                len if len < longest => return Err(shrank()),
                len => longest = len,
            }
            std::thread::sleep(FOLLOW_PAUSE);
        }
    }

    /// Asks for more than is claimed, which shows the end without another call.
    fn read_claimed(&mut self, buffer: &mut [u8], left: usize) -> io::Result<usize> {
        match self.read_file(buffer)? {
            0 if left > 0 && self.has(differs)? => Err(shrank()),
            // More bytes mean that the file has grown, or else that its size says nothing.
            len if len > left && !self.has(|now, before| now.len() != before.len())? => {
                self.extent = Extent::Unknown;
                Ok(len)
            }
            len if len >= left && buffer.len() > left => {
                self.extent = Extent::Exhausted;
                Ok(left)
            }
            len => Ok(len),
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let len @ 1.. = self.unread.read(buffer)? {
            return Ok(len);
        }
        let len = match self.extent {
            _ if buffer.is_empty() => 0,
            Extent::Claimed(_) if self.position == 0 && buffer.len() < FIRST_READ => {
                let mut first = vec![0; FIRST_READ];
                let len = self.read(&mut first)?;
                self.unread(&first[..len]);
                return self.unread.read(buffer);
            }
            Extent::Unknown => self.read_file(buffer)?,
            Extent::Growing => self.read_growing(buffer)?,
            Extent::Claimed(size) => self.read_claimed(buffer, (size - self.position) as usize)?,
            Extent::Proven(size) if self.position < size => {
                let wanted = (size - self.position).min(buffer.len() as u64) as usize;
                Some(self.read_file(&mut buffer[..wanted])?)
                    .filter(|&len| len > 0)
                    .ok_or_else(shrank)?
            }
            Extent::Proven(_) | Extent::Exhausted => 0,
        };
        if let Some(digest) = self.digest.as_mut().filter(|it| it.len == self.position) {
            digest.add(&buffer[..len]);
        }
        self.position += len as u64;
        if let Some((progress, share)) = &self.progress {
            progress.advance(len as f64 * share);
        }
        Ok(len)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if self.size().is_none() && self.extent != Extent::Growing {
            return Err(ErrorKind::NotSeekable.into());
        }
        let waiting = self.unread.get_ref().len() as u64 - self.unread.position();
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size().and_then(|size| size.checked_add_signed(offset)),
            SeekFrom::Current(offset) => (self.position - waiting).checked_add_signed(offset),
        };
        let position = position.ok_or(ErrorKind::InvalidInput)?;
        self.file
            .seek(SeekFrom::Start(self.start.saturating_add(position)))?;
        (self.position, self.unread) = (position, Cursor::default());
        Ok(position)
    }
}

/// Finds out whether the size of a regular file, which is more than `start`, can be trusted.
fn measure(file: &mut File, metadata: &Metadata, start: u64) -> io::Result<Extent> {
    let Ok(_) = file.seek(SeekFrom::Start(metadata.len() - 1)) else {
        return Ok(Extent::Unknown);
    };
    // A bad sector at the end is no sign of a false size.
    let is_bad_sector = |error: io::Error| !os::is_refusal(&error);
    let ends_there = file
        .read(&mut [0; 2])
        .map_or_else(is_bad_sector, |len| len == 1);
    file.seek(SeekFrom::Start(start))?;
    let honest = ends_there || differs(&file.metadata()?, metadata);
    Ok(if honest {
        Extent::Proven(metadata.len() - start)
    } else {
        Extent::Unknown
    })
}

pub(super) fn ensure_distinct(name: &str, input: &Metadata, output: &Metadata) -> Result<()> {
    if os::feeds_itself(input, output) {
        bail!("{name}: the input and the output are the same file");
    }
    Ok(())
}

fn shrank() -> io::Error {
    io::Error::other("the file shrank while being read")
}
