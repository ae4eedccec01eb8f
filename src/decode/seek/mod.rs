//! The `Read + Seek` adapter.

mod index;
mod overrun;

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use index::{Index, Mark};

use super::members::{Members, Part, State};
use super::stream::decode_chunks;
use crate::block::{BlockDecoder, max_encoded_len};
use crate::classic::{ClassicReader, Piece};
use crate::error::is_transient;
use crate::frame::{ChunkJob, Segment, SegmentHeader};
use crate::pipeline::Pipeline;
use crate::{CHUNK_LEN, Error, Fault, Format, Options, Reference};

/// Reads any part of compressed data without decoding what comes before it.
///
/// The decoder seeks from header to header, and decodes and verifies only the chunks that it needs.
/// It does not check the content that it skips. It remembers the positions of chunks, so a later
/// seek to a position that it has passed reads one chunk. A classic member has no chunks, and is
/// decoded from its start.
///
/// Positions count bytes of content, and may lie past its end. If the underlying reader cannot
/// seek, seeking forward still works, by reading.
///
/// The errors are those of a [`Decoder`](crate::Decoder), but none is final. After `WouldBlock` or
/// `TimedOut`, the same call continues where it stopped. The chunks after a damaged one can still
/// be read. The exception is a damaged short last chunk in a frame of unknown size. Nothing
/// confirms its length, so the positions after it are unknown.
///
/// This example extracts one file from a compressed tar archive, and reads only the headers of the
/// others:
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// fn extract(mut tar: impl Read + Seek, wanted: &str) -> std::io::Result<Vec<u8>> {
///     let mut header = [0; 512];
///     loop {
///         tar.read_exact(&mut header)?;
///         let size = u64::from_str_radix(&String::from_utf8_lossy(&header[124..135]), 8)
///             .map_err(std::io::Error::other)?;
///         if header.split(|&byte| byte == 0).next() == Some(wanted.as_bytes()) {
///             let mut content = Vec::new();
///             tar.take(size).read_to_end(&mut content)?;
///             return Ok(content);
///         }
///         tar.seek(SeekFrom::Current(size.next_multiple_of(512) as i64))?;
///     }
/// }
///
/// # let member = |name: &str, content: &[u8]| {
/// #     let mut bytes = format!("{name:\0<124}{:011o}{:\0<377}", content.len(), "").into_bytes();
/// #     bytes.extend(content);
/// #     bytes.resize(bytes.len().next_multiple_of(512), 0);
/// #     bytes
/// # };
/// let tar = [member("weights", &vec![7; 5_000_000]), member("notes", b"go go gophers")].concat();
/// let packed = Cursor::new(huff::compress(&tar, huff::Level::Default));
/// assert_eq!(extract(huff::SeekableDecoder::new(packed), "notes")?, b"go go gophers");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct SeekableDecoder<R> {
    members: Members<R>,
    index: Index,
    /// The caller's position in the content. `len` is the content's length, once its end has been
    /// reached.
    position: u64,
    len: Option<u64>,
    /// The walk's position in the content, or `None` after a permanent error.
    walked: Option<u64>,
    /// Whether skipped segments are checked for an [`overrun`]. That matters only for positions
    /// that are counted from the start.
    checks_hops: bool,
    /// The position of a long chunk that may have an overrun, which only decoding it can rule out.
    must_decode: Option<u64>,
    classic: Option<ClassicReader>,
    /// The format of the chunk or piece that was decoded last, and its start in the content.
    held: Option<(Format, u64)>,
    decoder: BlockDecoder,
    chunk: ChunkJob,
    piece: Piece,
}

impl<R: Read + Seek> SeekableDecoder<R> {
    /// Creates a decoder for the compressed data that starts at the current position of `reader`.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, Options::new())
    }

    /// A decoder that uses the kernel and the limits of `options`, and their threads for
    /// [`copy_to`](Self::copy_to).
    pub fn with_options(reader: R, options: Options) -> Self {
        Self {
            members: Members::new(reader, options),
            index: Index::default(),
            position: 0,
            len: None,
            walked: Some(0),
            checks_hops: true,
            must_decode: None,
            classic: None,
            held: None,
            decoder: BlockDecoder::new(options.kernel),
            chunk: ChunkJob::default(),
            piece: Piece::default(),
        }
    }

    /// Restores patches against a `reference`.
    #[must_use]
    pub fn reference(mut self, reference: &Reference) -> Self {
        self.decoder.reference = reference.clone();
        self
    }

    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        self.members.input.reader()
    }

    /// Returns the underlying reader. Its position is unspecified.
    pub fn into_inner(self) -> R {
        self.members.input.into_reader()
    }

    /// Writes the next `len` bytes, or all that are left, decoding on several threads, and flushes
    /// `writer`. Returns their number.
    ///
    /// # Errors
    /// If reading or writing fails, or the data is invalid. All the chunks before the fault have
    /// been written by then.
    pub fn copy_to(&mut self, mut writer: impl Write + Send, len: u64) -> Result<u64, Error>
    where
        R: Send,
    {
        let (start, end) = (self.position, self.position.saturating_add(len));
        let mut emit = |position: &mut u64, bytes: &[u8]| {
            let bytes = &bytes[..(end - *position).min(bytes.len() as u64) as usize];
            writer.write_all(bytes).map_err(Error::Write)?;
            *position += bytes.len() as u64;
            Ok(())
        };
        while self.position < end && self.load()? {
            let mut position = self.position;
            emit(&mut position, self.ready())?;
            self.position = position;
            let is_next = self.walked == Some(position) && self.members.is_between_chunks();
            if position == end || !is_next || self.classic.is_some() {
                continue;
            }
            // Free the buffers of a long chunk, since the threads have their own.
            if self.chunk.content().len() > CHUNK_LEN {
                (self.held, self.chunk) = (None, ChunkJob::default());
                self.decoder.shrink();
            }
            let mut pipeline = Pipeline::new(self.members.options);
            // The threads decode the chunks that are wanted whole. A chunk that is wanted only in
            // part is left to this loop.
            let (index, mut walked) = (&mut self.index, position);
            let passed = |members: &Members<R>, len: usize| {
                walked += len as u64;
                index.note(Mark::at(walked, members));
            };
            self.walked = None;
            let emit = |bytes: &[u8]| emit(&mut self.position, bytes);
            let classic = decode_chunks(
                &mut self.members,
                &mut pipeline,
                &self.decoder.reference,
                end - position,
                passed,
                emit,
            );
            self.walked = can_go_on(&classic)
                .then_some(walked)
                .filter(|_| self.position == walked && !self.members.is_within_chunk());
            self.classic = classic?;
        }
        writer.flush().map_err(Error::Write)?;
        Ok(self.position - start)
    }

    /// Seeks to the end of the last whole segment, in data that may be truncated or still growing.
    /// If the data does not end properly there, returns the error that a reader would get.
    ///
    /// This reads only headers, and is meant for reading the last bytes. If damage makes one header
    /// point exactly at a later one, the resulting position is too low. An ordinary seek from the
    /// end checks for that.
    ///
    /// # Errors
    /// If reading fails, or a header is damaged.
    pub fn seek_to_end_so_far(&mut self) -> Result<Option<Error>, Error> {
        let mut walked = self.rewind_unless_near(u64::MAX)?;
        self.checks_hops = false;
        let ended = self.walk_on(&mut walked, u64::MAX);
        self.checks_hops = true;
        let cut = match ended {
            Err(
                cut @ Error::Invalid {
                    fault: Fault::Empty | Fault::Truncated | Fault::Unfinished,
                    ..
                },
            ) => Some(cut),
            ended => ended.map(|()| None)?,
        };
        self.position = walked;
        Ok(cut)
    }

    /// Seeks back to the start of the chunk that holds the byte before the current position, and
    /// returns that start. Reading backwards in these steps decodes each needed chunk once.
    ///
    /// # Errors
    /// If reading fails, or that chunk is invalid.
    pub fn seek_back_a_chunk(&mut self) -> Result<u64, Error> {
        if let Some(before) = self.position.checked_sub(1) {
            self.position = before;
            let start = self.load()?.then_some(self.held).flatten().map(|it| it.1);
            self.position = start.or(self.len).unwrap_or(before);
        }
        Ok(self.position)
    }

    /// The decoded bytes from the current position on.
    fn ready(&self) -> &[u8] {
        let offset = |start: u64| usize::try_from(self.position.checked_sub(start)?).ok();
        let bytes = self.held.and_then(|(format, start)| match format {
            Format::Framed => self.chunk.content().get(offset(start)?..),
            Format::Classic => Some(self.piece.bytes_from(offset(start)?)),
        });
        bytes.unwrap_or_default()
    }

    /// Decodes the chunk at the current position if necessary, and returns whether there is a byte
    /// there.
    fn load(&mut self) -> Result<bool, Error> {
        if self.ready().is_empty() && self.len.is_none_or(|len| self.position < len) {
            self.walk_to(self.position)?;
        }
        Ok(!self.ready().is_empty())
    }

    /// Walks until the byte at `target` has been decoded, or the content has ended.
    fn walk_to(&mut self, target: u64) -> Result<(), Error> {
        let mut walked = self.rewind_unless_near(target)?;
        let done = self.walk_on(&mut walked, target);
        self.walked = can_go_on(&done).then_some(walked);
        done
    }

    /// Rewinds unless walking on is the quicker way to `target`. Returns the position to walk from.
    fn rewind_unless_near(&mut self, target: u64) -> Result<u64, Error> {
        match self.walked.take() {
            Some(walked) if (self.index.before(target).content..=target).contains(&walked) => {
                Ok(walked)
            }
            _ => self.rewind_for(target),
        }
    }

    /// Goes to the last mark before `target`, and returns its position.
    fn rewind_for(&mut self, target: u64) -> Result<u64, Error> {
        let mark = self.index.before(target);
        self.members.go_to(mark.checkpoint)?;
        self.classic = None;
        Ok(mark.content)
    }

    fn walk_on(&mut self, walked: &mut u64, target: u64) -> Result<(), Error> {
        while *walked <= target {
            if let Some(classic) = &mut self.classic {
                let (start, promised) = (*walked, classic.promised());
                self.held = None;
                if classic.next(&mut self.members.input, &mut self.piece)? {
                    *walked += promised - classic.promised();
                    self.held = Some((Format::Classic, start));
                } else {
                    self.classic = None;
                }
                continue;
            }
            if self.members.is_between_chunks() {
                self.index.note(Mark::at(*walked, &self.members));
            }
            match self.members.next()? {
                Some(Part::Segment(segment)) => *walked = self.pass(segment, *walked, target)?,
                Some(Part::EmptyFrame | Part::Break) => {}
                Some(Part::Classic(member)) => self.classic = Some(member),
                None => {
                    self.len = Some(*walked);
                    break;
                }
            }
        }
        Ok(())
    }

    /// Decodes or skips a segment whose content begins at `start`, and returns the walk's new
    /// position.
    fn pass(&mut self, segment: Segment, start: u64, target: u64) -> Result<u64, Error> {
        let (header, chunk_start) = (segment.header, start - segment.history as u64);
        let (len, end) = (header.original_len, start + header.original_len as u64);
        let is_wanted = target - chunk_start < segment.chunk_len() as u64;
        // A wrong length would shift all later positions. So the checksum is skipped only if the
        // segment is full, or its length is confirmed by the previous header, the frame's size or a
        // stored block.
        let is_sure = [
            CHUNK_LEN,
            segment.previous.original_len,
            segment.previous.following,
        ]
        .contains(&len)
            || segment.promised == Some(0)
            || header.stored_len == max_encoded_len(len);
        if !is_wanted && is_sure && self.must_decode != Some(chunk_start) {
            let hopped = self.hop_unless_overrun(segment);
            if hopped.inspect_err(|_| self.members.put_back(segment))? {
                return Ok(end);
            }
        }
        let has_history = self.held == Some((Format::Framed, chunk_start))
            && self.chunk.content().len() == segment.history;
        if segment.history > 0 && !has_history {
            // The start of the chunk was skipped on the way to another target, or is no longer in
            // memory.
            if !is_wanted {
                self.must_decode = Some(chunk_start);
            }
            return self.rewind_for(chunk_start);
        }
        self.go_to_blocks(segment)?;
        self.held = Some((Format::Framed, chunk_start));
        self.members.take(segment, &mut self.chunk)?;
        match self.chunk.decode(&mut self.decoder, |_| ()) {
            Err(_) if !is_wanted && !is_sure && self.is_length_confirmed(segment) => Ok(end),
            decoded => decoded.map(|()| end),
        }
    }

    /// Skips a `segment`, unless its stored length may [`overrun`] its blocks. Returns whether it
    /// did.
    fn hop_unless_overrun(&mut self, segment: Segment) -> Result<bool, Error> {
        if !self.checks_hops {
            return self.members.hop(segment).map(|()| true);
        }
        if !self.members.input.can_seek() {
            // The walk could not return to the start of a long chunk afterwards.
            if segment.chunk_len() > segment.header.original_len {
                return Ok(false);
            }
        } else if !overrun::is_worth_scanning(&segment) {
            self.members.hop(segment)?;
            if segment.header.last || self.members.break_ahead()?.is_none() {
                return Ok(true);
            }
        }
        self.go_to_blocks(segment)?;
        let (input, len) = (&mut self.members.input, segment.header.stored_len);
        if overrun::holds_header(input.peek_all(len)?) {
            return Ok(false);
        }
        input.consume(len);
        Ok(true)
    }

    /// Seeks to the stored bytes of the current `segment`, which may already have been skipped.
    fn go_to_blocks(&mut self, segment: Segment) -> Result<(), Error> {
        let (input, blocks) = (
            &mut self.members.input,
            segment.offset + SegmentHeader::LEN as u64,
        );
        if input.offset() == blocks {
            return Ok(());
        }
        input.go_to(blocks)
    }

    /// Whether the segments after a damaged `segment` add up to its frame's size. This seeks to the
    /// frame's end and back.
    fn is_length_confirmed(&mut self, segment: Segment) -> bool {
        if segment.promised.is_none() {
            return false;
        }
        let checkpoint = self.members.checkpoint();
        let mut hop_to_end = || {
            while matches!(self.members.state, State::Within(_))
                && let Some(Part::Segment(segment)) = self.members.next()?
            {
                self.members.hop(segment)?;
            }
            Ok::<(), Error>(())
        };
        let hopped = hop_to_end();
        self.members.go_to(checkpoint).is_ok() && hopped.is_ok()
    }
}

/// Whether the walk's position is still known after this `result`.
fn can_go_on<T>(result: &Result<T, Error>) -> bool {
    match result {
        Err(Error::Read(error)) => is_transient(error),
        other => other.is_ok(),
    }
}

impl<R: Read + Seek> BufRead for SeekableDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.load()?;
        Ok(self.ready())
    }

    fn consume(&mut self, len: usize) {
        self.position = self.position.saturating_add(len as u64);
    }
}

impl<R: Read + Seek> Read for SeekableDecoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = if out.is_empty() {
            0
        } else {
            self.fill_buf()?.read(out)?
        };
        self.consume(len);
        Ok(len)
    }
}

/// Only a seek from the end reads anything. The first such seek reads all the headers.
impl<R: Read + Seek> Seek for SeekableDecoder<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if matches!(to, SeekFrom::End(_)) && self.len.is_none() {
            self.walk_to(u64::MAX)?;
        }
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.len.and_then(|len| len.checked_add_signed(distance)),
        };
        let invalid = || io::Error::new(io::ErrorKind::InvalidInput, "no such position");
        self.position = position.ok_or_else(invalid)?;
        Ok(self.position)
    }
}

impl<R: Read + fmt::Debug> fmt::Debug for SeekableDecoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SeekableDecoder")
            .field("reader", self.members.input.reader())
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
