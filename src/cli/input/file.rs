//! An open input. A regular file is read up to its size at opening, unless that size proves to be
//! wrong.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use crate::cli::config::{Follow, Place};
use crate::cli::digest::Digest;
use crate::cli::message::{printable, read_failure};
use crate::cli::os::{self, Direction, FileId, Metadata};
use crate::cli::progress::Progress;
use crate::{CHUNK_LEN, FileType};

/// Bytes that are read at once to look ahead. A numeric sysctl needs a long first read, since a
/// read at any offset except 0 returns nothing.
const LOOKAHEAD_LEN: usize = 128 << 10;

/// The time between two checks of a followed file.
const FOLLOW_PAUSE: Duration = Duration::from_millis(100);

pub(crate) struct Input {
    /// The input's name, as it is printed.
    pub(crate) name: String,
    /// The input's path, or `None` for standard input.
    pub(crate) path: Option<PathBuf>,
    /// If a walk found the file, the number of names in its path, counting from the directory that
    /// the user named.
    pub(crate) depth: Option<usize>,
    pub(crate) file: File,
    /// The metadata at opening.
    pub(crate) metadata: Metadata,
    /// The digest of the bytes that have been read, each once, if one was started.
    pub(crate) digest: Option<Digest>,
    extent: Extent,
    /// The offset in the file at which the input begins, and the bytes read from there on.
    start: u64,
    position: u64,
    /// Bytes that were read ahead. The `unread` ones have not been consumed.
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// The input's format, or `None` until its first bytes have been examined.
    file_type: Option<Option<FileType>>,
    /// The progress bar, and the number of times that the input will be read.
    progress: Option<(Arc<Progress>, u8)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    /// The input has this many bytes.
    Known(u64),
    /// A short file reports this many bytes. Files in `/proc` and `/sys` report wrong sizes.
    Claimed(usize),
    /// All of the input is in the buffer.
    Loaded,
    /// The file is followed, so a read at its end waits for more. The number is its greatest length
    /// so far.
    Growing(Follow, u64),
    /// A followed file has been truncated, or another has taken its name.
    Rotated,
    Unknown,
}

impl Input {
    pub(crate) fn open(place: &Place) -> Result<Self> {
        match place {
            Place::Standard => Self::new(None, os::duplicate(io::stdin())),
            Place::Path(path) => Self::new(Some(path.clone()), os::open(path)),
        }
    }

    /// Opens a path that a walk found to be a regular file.
    pub(crate) fn open_found(path: PathBuf, depth: usize) -> Result<Self> {
        let file = os::open_regular(OpenOptions::new().read(true), &path);
        let mut input = Self::new(Some(path), file)?;
        if input.regular_file().is_none() {
            bail!("{}: not a regular file", input.name);
        }
        input.depth = Some(depth);
        Ok(input)
    }

    fn new(path: Option<PathBuf>, file: io::Result<File>) -> Result<Self> {
        let name = path.as_ref().map_or_else(|| "(stdin)".into(), printable);
        let failure = |error| read_failure(&name, &error);
        let mut file = file.map_err(failure)?;
        let metadata = os::metadata_of(&file).map_err(failure)?;
        let (start, extent) = measure(&mut file, &metadata, path.is_some()).map_err(failure)?;
        Ok(Self {
            name,
            path,
            depth: None,
            file,
            metadata,
            digest: None,
            extent,
            start,
            position: 0,
            buffer: Vec::new(),
            unread: 0..0,
            file_type: None,
            progress: None,
        })
    }

    /// Reads all of a file that claims to be short, which shows its true length.
    pub(crate) fn load_if_short(&mut self) -> io::Result<()> {
        let Extent::Claimed(claimed) = self.extent else {
            return Ok(());
        };
        // Asking for one byte more than the reported size detects the end without another call.
        let (room, mut len) = (
            if claimed == 0 {
                LOOKAHEAD_LEN
            } else {
                claimed + 1
            },
            0,
        );
        (self.buffer, self.extent) = (vec![0; room], Extent::Loaded);
        loop {
            match read_when_ready(&self.file, &mut self.buffer[len..]) {
                Ok(0) if len < claimed && self.has(is_modified)? => return Err(shrank()),
                Ok(more) if more > 0 && len + more < claimed => len += more,
                Ok(more) => break len += more,
                // The parts around a bad sector can still be read, and salvaged.
                Err(_) if claimed > 0 => break self.extent = Extent::Known(claimed as u64),
                Err(error) => return Err(error),
            }
        }
        // More bytes mean that the file has grown, or that its reported size is meaningless.
        if len > claimed && self.has(|now, before| now.len() != before.len())? {
            len = claimed;
        } else if len > claimed {
            self.extent = Extent::Unknown;
        }
        (self.unread, self.position) = (0..len, len as u64);
        self.advance_progress(len);
        Ok(())
    }

    /// The length in bytes, where it is certain. Only then can the input seek.
    pub(crate) fn size(&self) -> Option<u64> {
        match self.extent {
            Extent::Known(size) => Some(size),
            Extent::Loaded => Some(self.position),
            _ => None,
        }
    }

    /// All of the input, if it is short and has been loaded.
    pub(crate) fn loaded(&self) -> Option<&[u8]> {
        (self.extent == Extent::Loaded).then(|| &self.buffer[..self.unread.end])
    }

    /// If the input is a disk, finds its size so that it can seek.
    pub(crate) fn measure_disk(&mut self) -> io::Result<()> {
        if os::is_disk(&self.metadata) {
            self.start = self.file.stream_position()? - self.position;
            self.extent =
                Extent::Known(self.file.seek(SeekFrom::End(0))?.saturating_sub(self.start));
            self.rewind()?;
        }
        Ok(())
    }

    /// The format of the input, if it is compressed. The first call must come before any byte is
    /// consumed.
    pub(crate) fn file_type(&mut self) -> io::Result<Option<FileType>> {
        if self.file_type.is_none() {
            self.file_type = Some(FileType::of(self.peek(FileType::PREFIX_LEN)?));
        }
        Ok(self.file_type.flatten())
    }

    /// The metadata at opening, if the input is a regular file.
    pub(crate) fn regular_file(&self) -> Option<&Metadata> {
        Some(&self.metadata).filter(|it| it.is_file())
    }

    pub(crate) fn id(&self) -> FileId {
        os::file_id(&self.metadata)
    }

    /// Starts the digest. This must come before any byte is consumed.
    pub(crate) fn start_digest(&mut self) {
        self.digest
            .insert(Digest::default())
            .add(&self.buffer[self.unread.clone()]);
    }

    /// Shows the reading in the progress bar. The size is shown if this is the only input.
    pub(crate) fn watch(&mut self, progress: Arc<Progress>, is_only_input: bool) {
        progress.begin(&self.name, self.size().filter(|_| is_only_input));
        self.progress = Some((progress, 1));
    }

    /// Tells the progress bar that the input will be read twice.
    pub(crate) fn expect_two_passes(&mut self) {
        self.progress.iter_mut().for_each(|it| it.1 = 2);
    }

    /// The bytes that have been read ahead: at least `len`, or all that are left.
    pub(crate) fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.unread.len() < len && self.extent != Extent::Loaded {
            let (mut buffer, known) = (std::mem::take(&mut self.buffer), self.unread.len());
            if buffer.len() < len.max(LOOKAHEAD_LEN) {
                buffer.resize(len.max(LOOKAHEAD_LEN), 0);
            }
            buffer.copy_within(self.unread.clone(), 0);
            let more = self.read_file(&mut buffer[known..]);
            (self.buffer, self.unread) = (buffer, 0..known);
            match more? {
                0 => break,
                more => self.unread.end += more,
            }
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    /// Consumes `len` of the bytes that have been read ahead.
    pub(crate) fn consume(&mut self, len: usize) {
        self.unread.start += len;
    }

    /// The number of bytes that have been consumed.
    pub(crate) fn offset(&self) -> u64 {
        self.position - self.unread.len() as u64
    }

    /// Goes back to the start of a regular file, and from here on waits at its end for more.
    pub(crate) fn follow(&mut self, how: Follow) -> io::Result<()> {
        self.extent = Extent::Growing(how, self.metadata.len());
        self.rewind()
    }

    /// Whether a file that is followed by name has ended, so that the name should be opened again.
    pub(crate) fn is_rotated(&self) -> bool {
        self.extent == Extent::Rotated
    }

    /// Whether the file has changed since it was opened. `test` compares its metadata now with that
    /// at opening.
    fn has(&self, test: fn(&Metadata, &Metadata) -> bool) -> io::Result<bool> {
        Ok(test(&os::metadata_of(&self.file)?, &self.metadata))
    }

    /// Reads the bytes that follow those in the lookahead buffer.
    fn read_file(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match self.extent {
            Extent::Known(size) if self.position < size => {
                let wanted = (size - self.position).min(buffer.len() as u64) as usize;
                let len = match os::skip_hole(&self.file, &self.metadata, wanted)? {
                    len @ 1.. => {
                        buffer[..len].fill(0);
                        len
                    }
                    _ => read_when_ready(&self.file, &mut buffer[..wanted])?,
                };
                Some(len).filter(|&len| len > 0).ok_or_else(shrank)?
            }
            Extent::Known(_) | Extent::Loaded | Extent::Rotated => 0,
            Extent::Growing(how, longest) => self.read_growing(buffer, how, longest)?,
            Extent::Claimed(_) | Extent::Unknown => read_when_ready(&self.file, buffer)?,
        };
        if let Some(digest) = self.digest.as_mut().filter(|it| it.len == self.position) {
            digest.add(&buffer[..len]);
        }
        self.position += len as u64;
        self.advance_progress(len);
        Ok(len)
    }

    fn advance_progress(&self, len: usize) {
        if let Some((progress, passes)) = &self.progress {
            progress.advance(len as f64 / f64::from(*passes));
        }
    }

    /// Reads from a followed file, and waits for more bytes at its end. A seek may have gone past
    /// the end, so a truncation is detected only by a length below the `longest` so far.
    fn read_growing(
        &mut self,
        buffer: &mut [u8],
        how: Follow,
        mut longest: u64,
    ) -> io::Result<usize> {
        let name = self.path.as_ref().filter(|_| how == Follow::Name);
        loop {
            // A writer may keep writing to the old file until the new one has its first bytes.
            let named = name.and_then(|path| os::metadata(path).ok());
            let is_replaced = named.is_some_and(|it| it.len() > 0 && os::file_id(&it) != self.id());
            if let len @ 1.. = read_when_ready(&self.file, buffer)? {
                let end = self.start + self.position + len as u64;
                self.extent = Extent::Growing(how, longest.max(end));
                return Ok(len);
            }
            match self.file.metadata()?.len() {
                len if len >= longest && !is_replaced => longest = len,
                _ if name.is_none() => return Err(shrank()),
                _ => break,
            }
            std::thread::sleep(FOLLOW_PAUSE);
        }
        self.extent = Extent::Rotated;
        Ok(0)
    }
}

impl Read for Input {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() && !out.is_empty() {
            return self.read_file(out);
        }
        let len = (&self.buffer[self.unread.clone()]).read(out)?;
        self.consume(len);
        Ok(len)
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if matches!(self.extent, Extent::Claimed(_) | Extent::Unknown) {
            return Err(ErrorKind::NotSeekable.into());
        }
        let position = match to {
            SeekFrom::Current(0) => return Ok(self.offset()),
            SeekFrom::Current(offset) => self.offset().checked_add_signed(offset),
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.size().and_then(|size| size.checked_add_signed(offset)),
        };
        let position = position.ok_or(ErrorKind::InvalidInput)?;
        if self.extent == Extent::Loaded && position <= self.position {
            self.unread.start = position as usize;
            return Ok(position);
        }
        self.file
            .seek(SeekFrom::Start(self.start.saturating_add(position)))?;
        self.extent = self.size().map_or(self.extent, Extent::Known);
        (self.position, self.unread) = (position, 0..0);
        Ok(position)
    }
}

/// Returns the offset in a `file` at which the input begins, and what is known of its length.
fn measure(file: &mut File, metadata: &Metadata, is_named: bool) -> io::Result<(u64, Extent)> {
    if metadata.is_dir() {
        return Err(io::Error::other(
            "Is a directory (-r works on the files in it)",
        ));
    }
    // A file that another process opened may be at any offset. Outside Linux, that is also true of
    // a path such as `/dev/stdin`.
    let start = match is_named && cfg!(target_os = "linux") {
        true => Some(0),
        false => file.stream_position().ok(),
    };
    let Some(start) = start.filter(|_| metadata.is_file()) else {
        return Ok((0, Extent::Unknown));
    };
    let size = metadata.len().saturating_sub(start);
    if size <= CHUNK_LEN as u64 {
        return Ok((start, Extent::Claimed(size as usize)));
    }
    if file.seek(SeekFrom::Start(metadata.len() - 1)).is_err() {
        return Ok((start, Extent::Unknown));
    }
    // A bad sector at the end does not mean that the size is wrong.
    let is_bad_sector = |error: io::Error| !os::is_refusal(&error);
    let ends_there = file
        .read(&mut [0; 2])
        .map_or_else(is_bad_sector, |len| len == 1);
    file.seek(SeekFrom::Start(start))?;
    let is_true = ends_there || is_modified(&os::metadata_of(file)?, metadata);
    Ok((
        start,
        if is_true {
            Extent::Known(size)
        } else {
            Extent::Unknown
        },
    ))
}

/// Reads, and waits for a stream that another process has made non-blocking.
fn read_when_ready(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock && !file.metadata()?.is_file() => {
                os::is_ready(file, Direction::Read, None)?;
            }
            result => return result,
        }
    }
}

/// Whether a file's length or modification time has changed.
pub(crate) fn is_modified(now: &Metadata, before: &Metadata) -> bool {
    now.len() != before.len() || now.modified().ok() != before.modified().ok()
}

fn shrank() -> io::Error {
    io::Error::other("the file shrank while being read")
}
