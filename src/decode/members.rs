//! Walking through compressed data, from segment to segment and from member to member. Every
//! decoder, and the inspector, uses this one walk.

use std::io::{Read, Seek};

use super::file_type::{FileType, fault_of_unknown};
use super::writers::Writers;
use crate::classic::{self, ClassicReader};
use crate::frame::{self, ChunkJob, Frame, FrameHeader, Segment, SegmentHeader, Series};
use crate::input::Input;
use crate::pipeline::THREAD_BYTES;
use crate::{Error, Fault, Format, Options, Summary};

const OPENING_LEN: usize = FrameHeader::OPENING.len();

/// The next item of the walk. Its header has been read, and the caller must read or skip the rest
/// of it before walking on.
pub(super) enum Part {
    Segment(Segment),
    EmptyFrame,
    Classic(ClassicReader),
    /// A frame has broken off, perhaps within a chunk, and another frame follows.
    Break,
}

/// The state of the walk between two parts.
#[derive(Clone, Copy, Default)]
pub(super) enum State {
    #[default]
    Start,
    Within(Frame),
    After(Format),
    /// Inside a run of zeros that follows a frame and starts at this offset.
    Padding(u64),
    End,
}

/// The state from which the walk can resume between two parts. The default is the start of the
/// data.
#[derive(Clone, Copy, Default)]
pub(super) struct Checkpoint {
    offset: u64,
    state: State,
    writers: Writers,
}

pub(super) struct Members<R> {
    pub(super) input: Input<R>,
    pub(super) state: State,
    /// A segment whose header was read, but whose stored bytes could not be read. [`Self::next`]
    /// returns it again.
    unfinished: Option<Segment>,
    writers: Writers,
    pub(super) options: Options,
    summary: Summary,
}

impl<R: Read> Members<R> {
    pub(super) fn new(reader: R, options: Options) -> Self {
        Self {
            input: Input::new(reader),
            state: State::Start,
            unfinished: None,
            writers: Writers::default(),
            options,
            summary: Summary::new(Format::Framed, 0, 0),
        }
    }

    /// Returns the next part, or `None` at the end. It can be called again after a failed read.
    pub(super) fn next(&mut self) -> Result<Option<Part>, Error> {
        if let Some(segment) = self.unfinished.take() {
            return Ok(Some(Part::Segment(segment)));
        }
        loop {
            if let Some(len) = self.break_ahead()? {
                self.input.consume(len);
                self.writers.note_break(self.input.offset());
                self.state = State::After(Format::Framed);
                return Ok(Some(Part::Break));
            }
            let offset = self.input.offset();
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
                State::Start | State::After(_) => match Format::of(self.input.peek(OPENING_LEN)?) {
                    Some(Format::Framed) => match self.open_frame()? {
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
                        self.writers.note_member(Series::None, offset);
                        self.state = State::After(Format::Classic);
                        return Ok(Some(Part::Classic(member)));
                    }
                    None => self.where_no_member_starts()?,
                },
                State::Padding(start) => self.pass_zeros(start)?,
                State::End => return self.writers.finish(offset).map(|()| None),
            };
        }
    }

    /// Reads a frame's header. Returns `None` for an empty frame.
    fn open_frame(&mut self) -> Result<Option<Frame>, Error> {
        let offset = self.input.offset();
        let header = FrameHeader::parse(self.input.array()?).map_err(|it| it.at(offset))?;
        self.writers.note_member(header.series, offset);
        Ok(Frame::new(header))
    }

    /// If a frame breaks off here and another follows, the number of bytes that remain of the
    /// first.
    ///
    /// A writer that is killed stops between two segments, or after the opening of its next frame.
    pub(super) fn break_ahead(&mut self) -> Result<Option<usize>, Error> {
        let is_between_members = match self.state {
            State::Within(_) => false,
            State::Start | State::After(_) => true,
            State::Padding(_) | State::End => return Ok(None),
        };
        if !FrameHeader::is_opening(self.input.peek(OPENING_LEN)?) {
            return Ok(None);
        }
        if !is_between_members {
            return Ok(Some(0));
        }
        // The size field of an intact frame can look like an opening too.
        let is_break = FrameHeader::is_opening(&self.input.peek(2 * OPENING_LEN)?[OPENING_LEN..])
            && !frame::starts_with_sound_frame(&mut self.input, self.options.kernel)?;
        Ok(is_break.then_some(OPENING_LEN))
    }

    /// Reads the stored bytes of the segment that [`Self::next`] just returned.
    pub(super) fn take(&mut self, segment: Segment, job: &mut ChunkJob) -> Result<(), Error> {
        let taken = job.take(segment, &mut self.input);
        taken.inspect_err(|_| self.unfinished = Some(segment))?;
        let (mut footprint, cap) = (
            job.footprint(),
            self.options.memory_cap.unwrap_or(usize::MAX),
        );
        if THREAD_BYTES + footprint.bytes() <= cap {
            return Ok(());
        }
        // The error gives the memory for the whole chunk, so its later segments are counted too.
        while self.is_within_chunk()
            && let Ok(Some(Part::Segment(next))) = self.next()
            && let Ok(blocks) = self.input.peek_all(next.header.stored_len)
        {
            footprint.add(next.chunk_len(), blocks);
            self.input.consume(next.header.stored_len);
        }
        let needed = THREAD_BYTES + footprint.bytes();
        Err(Error::MemoryCap { needed, cap })
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            offset: self.input.offset(),
            state: self.state,
            writers: self.writers,
        }
    }

    /// Makes [`Self::next`] return the same `segment` again.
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

    /// The totals for the data that has been walked so far.
    pub(super) fn summary(&self) -> Summary {
        Summary {
            compressed_size: self.input.offset() - self.summary.zero_padding,
            ..self.summary
        }
    }

    fn where_no_member_starts(&mut self) -> Result<State, Error> {
        let offset = self.input.offset();
        let start = match self.state {
            State::Start => self.input.peek(FileType::PREFIX_LEN)?,
            _ => self.input.peek(OPENING_LEN)?,
        };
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
            (State::Start, _) => fault_of_unknown(start),
            _ => return Ok(State::Padding(offset)),
        };
        Err(fault.at(offset))
    }

    /// Skips the zeros with which tar and dd fill their last block. Any other byte after them is an
    /// error.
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
    /// Skips the stored bytes of the segment that [`Self::next`] just returned.
    pub(super) fn hop(&mut self, segment: Segment) -> Result<(), Error> {
        let end = segment.offset + (SegmentHeader::LEN + segment.header.stored_len) as u64;
        let hopped = self.input.hop((end - self.input.offset()) as usize);
        hopped.inspect_err(|_| self.unfinished = Some(segment))
    }

    /// Resumes the walk at a `checkpoint`, which may lie before or after the current position.
    pub(super) fn go_to(&mut self, checkpoint: Checkpoint) -> Result<(), Error> {
        self.input.go_to(checkpoint.offset)?;
        (self.state, self.writers, self.unfinished) = (checkpoint.state, checkpoint.writers, None);
        Ok(())
    }
}
