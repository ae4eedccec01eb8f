//! Reading another compressor's data. A [`Codec`] decodes each member. This module handles the
//! bytes between and after the members, by the same rules as for huff's own format.

use std::io::{self, ErrorKind, Read};

use super::codec::{Codec, Stop};
#[cfg(feature = "foreign")]
use super::decoders::for_member;
use super::file::Input;
use crate::FileType;
use crate::cli::config::Resources;
use crate::cli::report::{Report, TRAILING_ZEROS};

#[cfg(not(feature = "foreign"))]
fn for_member(_: FileType, _: &[u8]) -> Option<Box<dyn Codec>> {
    None
}

/// A reader of the content of gzip, zstd, xz or bzip2 data. Truncated data gives all that can be
/// decoded, and then an error of the kind `UnexpectedEof`.
pub(crate) struct ForeignReader<'a> {
    input: &'a mut Input,
    file_type: FileType,
    /// The decoder of the current member, or `None` between members.
    codec: Option<Box<dyn Codec>>,
    /// The reason why the decoder has stopped. It is handled after the bytes before it have been
    /// returned.
    stop: Option<Stop>,
    /// The widest window that is allowed, and the memory that is in use for other purposes, in
    /// bytes.
    widest_window: usize,
    other_memory: usize,
    /// The first byte of the latest member.
    first_byte: u8,
    /// The offset at which pzstd's latest index frame says that the next frame ends.
    indexed_end: Option<u64>,
    report: Report,
    /// The length of the content so far.
    pub(crate) len: u64,
    /// The length of the content whose members have ended, and so have been checked.
    pub(crate) verified_len: u64,
    /// The widest window so far, in bytes.
    pub(crate) window: usize,
    /// The reason to keep the file, if it holds more than its content.
    pub(crate) extra_use: Option<&'static str>,
}

impl<'a> ForeignReader<'a> {
    /// Creates a reader. Its window is limited to what the `resources` leave after `other_memory`
    /// bytes.
    pub(crate) fn new(
        input: &'a mut Input,
        file_type: FileType,
        resources: &Resources,
        other_memory: usize,
    ) -> Self {
        Self {
            report: Report::new(&input.name),
            input,
            file_type,
            codec: None,
            stop: None,
            widest_window: resources.widest_window(other_memory),
            other_memory,
            first_byte: 0,
            indexed_end: None,
            len: 0,
            verified_len: 0,
            window: 0,
            extra_use: None,
        }
    }

    /// The report on all that has been read.
    pub(crate) fn into_report(mut self) -> Report {
        self.report.original_size = Some(self.len);
        self.report
    }

    /// Opens the next member, and returns whether there is one.
    fn open_member(&mut self) -> io::Result<bool> {
        while self.file_type == FileType::Zstd && self.skip_frame()? {}
        let end = self.input.offset();
        while let zeros @ 1.. = self
            .input
            .peek(1)?
            .iter()
            .take_while(|&&it| it == 0)
            .count()
        {
            self.input.consume(zeros);
        }
        // Only xz allows zeros between its members.
        let zeros = self.input.offset() - end;
        let is_padded = zeros > 0 && !(self.file_type == FileType::Xz && zeros.is_multiple_of(4));
        let (name, start) = (
            self.file_type.name(),
            self.input.peek(FileType::PREFIX_LEN)?,
        );
        let trailing = || format!("trailing bytes after the {name} data (at byte {end})");
        match (start, FileType::of(start)) {
            ([], _) => {
                if self.report.compressed_size.is_none() && is_padded {
                    self.report.warn_and_keep_input(TRAILING_ZEROS);
                }
                self.report.compressed_size.get_or_insert(end);
                return Ok(false);
            }
            _ if is_padded => return Err(invalid(trailing())),
            (_, Some(next)) if next == self.file_type => {}
            (_, Some(next)) => {
                let next = next.name();
                return Err(invalid(format!(
                    "{}: {next} data is not supported there",
                    trailing()
                )));
            }
            (&[first, ..], _) if first == self.first_byte && start.len() < FileType::PREFIX_LEN => {
                let message = format!("truncated, or {}", trailing());
                return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
            }
            _ => return Err(invalid(trailing())),
        }
        (self.first_byte, self.codec) = (start[0], for_member(self.file_type, start));
        if self.codec.is_none() {
            return Err(invalid(format!("this build cannot read {name} data")));
        }
        if self.file_type == FileType::Gzip && self.is_bgzf()? {
            self.extra_use = Some("it is BGZF, whose index files need it");
        }
        Ok(true)
    }

    /// Whether a gzip member's extra field has the subfield `BC`, which the SAM specification
    /// defines.
    fn is_bgzf(&mut self) -> io::Result<bool> {
        const HAS_EXTRA: u8 = 4;
        let len = match *self.input.peek(12)? {
            [_, _, _, flags, _, _, _, _, _, _, low, high, ..] if flags & HAS_EXTRA != 0 => {
                usize::from(u16::from_le_bytes([low, high]))
            }
            _ => return Ok(false),
        };
        let mut fields = self
            .input
            .peek(12 + len)?
            .get(12..12 + len)
            .unwrap_or_default();
        while let &[_, _, low, high, ref rest @ ..] = fields
            && !fields.starts_with(b"BC\x02\0")
        {
            fields = rest
                .get(u16::from_le_bytes([low, high]).into()..)
                .unwrap_or_default();
        }
        Ok(fields.starts_with(b"BC\x02\0"))
    }

    /// Skips one of zstd's skippable frames, if one comes next. Records whether it holds user data,
    /// which is anything except pzstd's length of the next frame and the table of the seekable
    /// format.
    fn skip_frame(&mut self) -> io::Result<bool> {
        const TAIL_LEN: u64 = 9;
        if self
            .indexed_end
            .take()
            .is_some_and(|end| end != self.input.offset())
        {
            self.note_user_data();
        }
        let &[variant @ 0x50..=0x5F, 0x2A, 0x4D, 0x18, ref rest @ ..] = self.input.peek(8)? else {
            return Ok(false);
        };
        let len = rest
            .first_chunk()
            .map(|&it| u64::from(u32::from_le_bytes(it)));
        let (len, mut tail) = (len.ok_or_else(|| self.truncated())?, Vec::new());
        io::copy(
            &mut self.input.take(8 + len.saturating_sub(TAIL_LEN)),
            &mut io::sink(),
        )?;
        if (self.input.take(len.min(TAIL_LEN)).read_to_end(&mut tail)? as u64) < len.min(TAIL_LEN) {
            return Err(self.truncated());
        }
        match (variant, &tail[..]) {
            (_, []) => {}
            (0x50, &[a, b, c, d]) if self.is_frame_next()? => {
                self.indexed_end =
                    Some(self.input.offset() + u64::from(u32::from_le_bytes([a, b, c, d])));
                return Ok(false);
            }
            // An entry of the table has 8 bytes, or 12 with a checksum.
            (0x5E, &[a, b, c, d, flags, 0xB1, 0xEA, 0x92, 0x8F])
                if len
                    == TAIL_LEN
                        + u64::from(u32::from_le_bytes([a, b, c, d]))
                            * (8 + u64::from(flags >> 7) * 4) => {}
            _ => self.note_user_data(),
        }
        Ok(true)
    }

    /// Whether a zstd frame that is not skippable comes next.
    fn is_frame_next(&mut self) -> io::Result<bool> {
        Ok(matches!(self.input.peek(1)?, [0x28, ..]))
    }

    fn note_user_data(&mut self) {
        self.extra_use = Some("it holds user data in a skippable frame");
    }

    fn truncated(&self) -> io::Error {
        let message = format!(
            "truncated: the {} data ends too soon",
            self.file_type.name()
        );
        io::Error::new(ErrorKind::UnexpectedEof, message)
    }

    fn handle(&mut self, stop: Stop) -> io::Result<()> {
        let (name, mib) = (self.file_type.name(), |bytes: usize| {
            bytes.div_ceil(1 << 20)
        });
        Err(invalid(match stop {
            Stop::End => {
                (self.codec, self.verified_len) = (None, self.len);
                return Ok(());
            }
            Stop::NoChecksum => {
                self.report.lacks_checksum = true;
                return Ok(());
            }
            Stop::Window(window) if window <= self.widest_window => {
                self.window = self.window.max(window);
                return Ok(());
            }
            Stop::Window(window) => format!(
                "the {name} data needs a window of {} MiB, which is more than {} MiB; allow it with --memory {}M",
                mib(window),
                self.widest_window >> 20,
                mib(window) + mib(self.other_memory),
            ),
            Stop::Damaged => format!("damaged {name} data (before byte {})", self.input.offset()),
            Stop::InvalidOrNeedsDictionary => format!(
                "the {name} data is invalid, or else needs a dictionary or the file of --patch-from; try it with {name}"
            ),
            Stop::NeedsDictionary => {
                format!("the {name} data needs a dictionary; open it with {name} -D")
            }
            Stop::Unsupported => {
                format!("the {name} data has a filter or a window that is not supported")
            }
            Stop::OutOfMemory => format!(
                "out of memory for a {name} window of {} MiB",
                mib(self.window)
            ),
        }))
    }
}

fn invalid(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message)
}

impl Read for ForeignReader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty() {
            if let Some(stop) = self.stop.take() {
                self.handle(stop)?;
            }
            let Some(codec) = &mut self.codec else {
                match self.open_member()? {
                    true => continue,
                    false => break,
                }
            };
            // Let the decoder produce all that it can before waiting for more input.
            let waiting = self.input.peek(0)?;
            let (waiting_len, (read, written, stop)) = (waiting.len(), codec.decode(waiting, out));
            self.input.consume(read);
            self.len += written as u64;
            let is_starved = read == 0 && stop.is_none();
            self.stop = stop;
            if written > 0 {
                return Ok(written);
            }
            if is_starved && self.input.peek(waiting_len + 1)?.len() == waiting_len {
                return Err(self.truncated());
            }
        }
        Ok(0)
    }
}
