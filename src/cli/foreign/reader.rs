//! Reading another compressor's data. A crate decodes each member, and what lies between and after the
//! members is judged here, as for our own format.

use std::io::{self, BufRead, ErrorKind, Read};
use std::sync::{Arc, OnceLock};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::{Foreign, OPENING_LEN};
use crate::cli::console::cause;
use crate::cli::done::{Done, TRAILING_ZEROS};

/// The most history that a header may ask for. It is zstd's own limit, and twice what `xz -9` needs.
const MAX_WINDOW: u32 = 128 << 20;

pub(in crate::cli) struct Reader<R: Read> {
    format: Foreign,
    /// Absent at the end, and after an error.
    member: Option<Member<R>>,
    /// What went wrong underneath a decoder, which may not pass that on as it is.
    trouble: Arc<OnceLock<io::Error>>,
    done: Done,
    /// The content's length at the start of this member.
    member_start: u64,
}

enum Member<R: Read> {
    Gzip(Box<GzDecoder<Input<R>>>),
    Zstd(Box<StreamingDecoder<Input<R>, FrameDecoder>>),
    Xz(Box<XzReader<Input<R>>>),
    Bzip2(Box<BzDecoder<Input<R>>>),
}

impl<R: Read> Reader<R> {
    pub(in crate::cli) fn new(format: Foreign, reader: R) -> io::Result<Self> {
        let mut this = Self {
            format,
            member: None,
            trouble: Arc::default(),
            done: Done::copied(0),
            member_start: 0,
        };
        let input = Input {
            reader,
            buffer: vec![0; 128 << 10],
            unread: 0..0,
            offset: 0,
            trouble: this.trouble.clone(),
        };
        this.open_next(input).map(|()| this)
    }

    /// What came of it, once it has been read to its end.
    pub(in crate::cli) fn done(&self) -> Done {
        self.done.clone()
    }

    /// Opens the member that comes next, if there is one.
    fn open_next(&mut self, mut input: Input<R>) -> io::Result<()> {
        while let (Foreign::Zstd, &[0x50..=0x5F, 0x2A, 0x4D, 0x18, a, b, c, d]) =
            (self.format, input.peek(8)?)
        {
            let len = 8 + u64::from(u32::from_le_bytes([a, b, c, d]));
            if io::copy(&mut input.by_ref().take(len), &mut io::sink())? < len {
                return Err(self.truncated());
            }
        }
        let end = input.offset;
        while let zeros @ 1.. = input
            .peek(512)?
            .iter()
            .take_while(|&&byte| byte == 0)
            .count()
        {
            input.consume(zeros);
        }
        // xz alone allows for zeros between its members.
        let is_padded = input.offset > end
            && !(self.format == Foreign::Xz && (input.offset - end).is_multiple_of(4));
        let opening = input.peek(OPENING_LEN)?;
        if opening.is_empty() {
            (self.done.compressed_size, self.done.ignored) =
                (Some(end), is_padded.then_some(TRAILING_ZEROS));
            return Ok(());
        }
        if is_padded || Foreign::of(opening) != Some(self.format) {
            return Err(invalid(format!(
                "trailing bytes after the {} data (at byte {end})",
                self.format.name()
            )));
        }
        let member = match self.format {
            Foreign::Gzip => Member::Gzip(GzDecoder::new(input).into()),
            Foreign::Bzip2 => Member::Bzip2(BzDecoder::new(input).into()),
            Foreign::Xz => {
                self.done.checksummed &= opening[7] != 0;
                // The limit is in KiB, and covers the decoder's tables too.
                Member::Xz(XzReader::new_mem_limit(input, false, MAX_WINDOW / 1024 + 1024).into())
            }
            Foreign::Zstd => {
                match StreamingDecoder::new_with_max_window_size(input, MAX_WINDOW.into()) {
                    Ok(decoder) => Member::Zstd(decoder.into()),
                    Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                        return Err(self.explain(ErrorKind::OutOfMemory.into()));
                    }
                    Err(error) => return Err(self.explain(io::Error::other(error))),
                }
            }
        };
        (self.member, self.member_start) = (Some(member), self.done.original_size);
        Ok(())
    }

    /// Ends a `member` that has given all its content.
    fn close(&mut self, member: Member<R>) -> io::Result<Input<R>> {
        Ok(match member {
            Member::Gzip(decoder) => decoder.into_inner(),
            Member::Xz(decoder) => decoder.into_inner(),
            Member::Bzip2(decoder) => decoder.into_inner(),
            // This decoder leaves the checks to its caller.
            Member::Zstd(decoder) => {
                let (input, frame) = decoder.into_parts();
                let stored = frame.get_checksum_from_data();
                self.done.checksummed &= stored.is_some();
                if (stored.is_some() && stored != frame.get_calculated_checksum())
                    || ![0, self.done.original_size - self.member_start]
                        .contains(&frame.content_size())
                {
                    return Err(invalid(
                        "damaged zstd data: the checksum or the size is wrong".into(),
                    ));
                }
                input
            }
        })
    }

    fn truncated(&self) -> io::Error {
        invalid(format!(
            "truncated: the {} data ends too soon",
            self.format.name()
        ))
    }

    /// A decoder's `error`, in words that name its cause.
    fn explain(&self, error: io::Error) -> io::Error {
        let name = self.format.name();
        match (self.trouble.get(), error.kind()) {
            (Some(trouble), _) if trouble.kind() == ErrorKind::UnexpectedEof => self.truncated(),
            (Some(trouble), _) => io::Error::other(cause(trouble)),
            (_, ErrorKind::OutOfMemory) => invalid(format!(
                "the {name} data needs a window of more than 128 MiB; open it with {name}"
            )),
            _ => invalid(format!("damaged {name} data: {error}")),
        }
    }
}

fn invalid(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message)
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.member.take_if(|_| !out.is_empty()) {
            let read = match &mut member {
                Member::Gzip(decoder) => decoder.read(out),
                Member::Zstd(decoder) => decoder.read(out),
                Member::Xz(decoder) => decoder.read(out),
                Member::Bzip2(decoder) => decoder.read(out),
            };
            if let len @ 1.. = read.map_err(|error| self.explain(error))? {
                self.done.original_size += len as u64;
                self.member = Some(member);
                return Ok(len);
            }
            let input = self.close(member)?;
            self.open_next(input)?;
        }
        Ok(0)
    }
}

/// A buffered reader that can look ahead, and notes when a decoder meets its end or a failure.
struct Input<R> {
    reader: R,
    buffer: Vec<u8>,
    unread: std::ops::Range<usize>,
    offset: u64,
    trouble: Arc<OnceLock<io::Error>>,
}

impl<R: Read> Input<R> {
    /// The next `len` bytes, or all that are left.
    fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.unread.len() < len {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
            match self.reader.read(&mut self.buffer[self.unread.end..])? {
                0 => break,
                more => self.unread.end += more,
            }
        }
        Ok(&self.buffer[self.unread.start..][..len.min(self.unread.len())])
    }
}

impl<R: Read> BufRead for Input<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        match self.peek(1) {
            Ok([]) => drop(self.trouble.set(ErrorKind::UnexpectedEof.into())),
            Ok(_) => {}
            Err(error) => return Err(self.trouble.get_or_init(|| error).kind().into()),
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    fn consume(&mut self, len: usize) {
        self.unread.start += len;
        self.offset += len as u64;
    }
}

impl<R: Read> Read for Input<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}
