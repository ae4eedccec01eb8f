//! Walking through compressed data: from segment to segment, and from one member to the next that was
//! appended to it. Every way of decoding or describing goes by this one walk.

use std::io::{Read, Seek};

use crate::classic::{self, ClassicReader};
use crate::frame::{self, ChunkJob, Frame, FrameHeader, Segment, SegmentHeader};
use crate::input::Input;
use crate::{Error, Fault, Format, Options, Summary};

/// The formats that are often mistaken for ours: each magic number, its name, and a tool that opens it.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (b"\x1F\x8B", "gzip", "gunzip"),
    (b"\x28\xB5\x2F\xFD", "zstd", "unzstd"),
    (b"\xFD7zXZ\0", "xz", "unxz"),
    (b"BZh", "bzip2", "bunzip2"),
    (b"PK\x03\x04", "zip", "unzip"),
    (b"PK\x05\x06", "zip", "unzip"),
    (b"\x04\x22\x4D\x18", "lz4", "unlz4"),
    (b"7z\xBC\xAF\x27\x1C", "7z", "7z"),
];

/// The longest of all the magic numbers.
const MAGIC_LEN: usize = 6;

/// What the walk meets. Its header has been read, and the caller must take the rest of it from the
/// input before walking on.
pub(super) enum Part {
    Segment(Segment),
    EmptyFrame,
    Classic(ClassicReader),
}

/// Where the walk stands between two parts.
#[derive(Clone, Copy)]
pub(super) enum State {
    Start,
    Within(Frame),
    After(Format),
    /// Among zeros that follow a frame from this offset on.
    Padding(u64),
    End,
}

pub(super) struct Members<R> {
    pub(super) input: Input<R>,
    pub(super) state: State,
    /// A segment whose header was read, and whose stored bytes could not be. [`Self::next`] returns it
    /// again.
    unfinished: Option<Segment>,
    /// Where a frame first broke off and another began.
    first_restart: Option<u64>,
    pub(super) options: Options,
    summary: Summary,
}

impl<R: Read> Members<R> {
    pub(super) fn new(reader: R, options: Options) -> Self {
        Self {
            input: Input::new(reader),
            state: State::Start,
            unfinished: None,
            first_restart: None,
            options,
            summary: Summary::new(Format::Framed, 0, 0),
        }
    }

    /// The next part, or nothing at the end. After a failed read, it can be called again.
    pub(super) fn next(&mut self) -> Result<Option<Part>, Error> {
        if let Some(segment) = self.unfinished.take() {
            return Ok(Some(Part::Segment(segment)));
        }
        loop {
            if let Some(len) = self.unfinished_len()? {
                self.input.consume(len);
                self.first_restart.get_or_insert(self.input.offset());
                self.state = State::After(Format::Framed);
                continue;
            }
            self.state = match self.state {
                State::Within(mut frame) => {
                    let segment = frame.next_segment(&mut self.input)?;
                    let (len, limit) = (
                        segment.chunk_len(),
                        self.options.chunk_limit.unwrap_or(usize::MAX),
                    );
                    if len > limit {
                        return Err(Error::ChunkLimit { len, limit });
                    }
                    self.summary.original_size += segment.header.original_len as u64;
                    self.state = match segment.header.last {
                        true => State::After(Format::Framed),
                        false => State::Within(frame),
                    };
                    return Ok(Some(Part::Segment(segment)));
                }
                State::Start | State::After(_) => match Format::of(self.input.peek(MAGIC_LEN)?) {
                    Some(Format::Framed) => match Frame::open(&mut self.input)? {
                        Some(frame) => State::Within(frame),
                        None => {
                            self.state = State::After(Format::Framed);
                            return Ok(Some(Part::EmptyFrame));
                        }
                    },
                    Some(Format::Classic) => {
                        let member = ClassicReader::open(&mut self.input, self.options.kernel)?;
                        self.summary.original_size += member.promised();
                        self.summary.checksummed = false;
                        self.state = State::After(Format::Classic);
                        return Ok(Some(Part::Classic(member)));
                    }
                    None => self.where_no_member_starts()?,
                },
                State::Padding(start) => self.pass_zeros(start)?,
                State::End => {
                    return self
                        .first_restart
                        .map_or(Ok(None), |it| Err(Fault::Unfinished.at(it)));
                }
            };
        }
    }

    /// If a writer stopped here and another appended a frame, the bytes that are left of the first one's.
    ///
    /// A writer stops between two segments, or after a flush, which ends with the opening of a next frame.
    fn unfinished_len(&mut self) -> Result<Option<usize>, Error> {
        const OPENING: [u8; 6] = FrameHeader::OPENING;
        match self.state {
            State::Within(_) => {
                return Ok((self.input.peek(OPENING.len())? == OPENING).then_some(0));
            }
            State::Start | State::After(_) if self.input.peek(OPENING.len())? == OPENING => {}
            _ => return Ok(None),
        }
        if self.input.peek(2 * OPENING.len())?[OPENING.len()..] != OPENING {
            return Ok(None);
        }
        // The size of a sound frame may start with the same bytes, but not exceed 256 TiB.
        let headers = self.input.peek(FrameHeader::LEN + SegmentHeader::LEN)?;
        let is_sound = match headers[2 * OPENING.len()..].split_first_chunk() {
            Some(([0, 0], segment)) => segment
                .try_into()
                .is_ok_and(|it| SegmentHeader::parse(it).is_ok()),
            _ => false,
        };
        Ok((!is_sound).then_some(OPENING.len()))
    }

    /// Reads the stored bytes of the segment that was just met.
    pub(super) fn take(&mut self, segment: Segment, job: &mut ChunkJob) -> Result<(), Error> {
        let taken = job.take(segment, &mut self.input);
        taken.inspect_err(|_| self.unfinished = Some(segment))
    }

    /// Has [`Self::next`] return the `segment` that it has just returned once more.
    pub(super) fn put_back(&mut self, segment: Segment) {
        self.unfinished = Some(segment);
    }

    /// Whether the walk stands before a chunk or a member, and has read nothing of it.
    pub(super) fn is_between_chunks(&self) -> bool {
        self.unfinished.is_none() && !self.is_within_chunk()
    }

    /// Whether the next segment needs an earlier one.
    pub(super) fn is_within_chunk(&self) -> bool {
        match (self.unfinished, self.state) {
            (Some(segment), _) => segment.history > 0,
            (_, state) => matches!(state, State::Within(frame) if frame.is_within_chunk()),
        }
    }

    /// What has been walked so far.
    pub(super) fn summary(&self) -> Summary {
        Summary {
            compressed_size: self.input.offset() - self.summary.zero_padding,
            ..self.summary
        }
    }

    fn where_no_member_starts(&mut self) -> Result<State, Error> {
        let offset = self.input.offset();
        let start = self.input.peek(MAGIC_LEN)?;
        let cut = frame::MAGIC.starts_with(start) || classic::MAGIC.starts_with(start);
        let fault = match (self.state, start) {
            (State::Start, []) => Fault::Empty,
            (_, []) => return Ok(State::End),
            // The original `HC` programs ignore trailing bytes, so such files exist.
            (State::After(Format::Classic), _) => {
                self.summary.trailing_bytes = true;
                return Ok(State::End);
            }
            _ if cut => return Err(Fault::Truncated.at(offset + start.len() as u64)),
            (State::Start, _) => foreign(start).unwrap_or(Fault::NotHuff),
            _ => return Ok(State::Padding(offset)),
        };
        Err(fault.at(offset))
    }

    /// tar and dd fill their last block with zeros. Nothing else may follow a frame.
    fn pass_zeros(&mut self, start: u64) -> Result<State, Error> {
        let wanted = (self.input.offset() - start).clamp(1, 64 << 10);
        let bytes = self.input.peek(wanted as usize)?;
        if bytes.iter().any(|&byte| byte != 0) {
            return Err(Fault::TrailingBytes.at(start));
        }
        let len = bytes.len();
        self.input.consume(len);
        self.summary.zero_padding = self.input.offset() - start;
        Ok(if len == 0 {
            State::End
        } else {
            State::Padding(start)
        })
    }
}

impl<R: Read + Seek> Members<R> {
    /// Passes over the stored bytes of the segment that was just met.
    pub(super) fn hop(&mut self, segment: Segment) -> Result<(), Error> {
        let end = segment.offset + (SegmentHeader::LEN + segment.header.stored_len) as u64;
        let hopped = self.input.hop((end - self.input.offset()) as usize);
        hopped.inspect_err(|_| self.unfinished = Some(segment))
    }

    /// Goes back or forth to where the walk has stood between two parts.
    pub(super) fn go_to(&mut self, offset: u64, state: State) -> Result<(), Error> {
        self.input.go_to(offset)?;
        (self.state, self.unfinished) = (state, None);
        Ok(())
    }
}

/// The fault of data that starts like another compressor's.
fn foreign(start: &[u8]) -> Option<Fault> {
    let &(_, format, tool) = FOREIGN
        .iter()
        .find(|(magic, ..)| start.starts_with(magic))?;
    Some(Fault::Foreign { format, tool })
}
