//! Finding the [runs](Run) of a damaged file, from front to back.
//!
//! A run is followed for as long as its segments verify, can be mended, or are confirmed by the
//! next segment's checksum. Then the file is searched byte by byte for the next *anchor*: a
//! member's header, or a segment that verifies. Only bytes that are proved to be segments are
//! skipped without a search.

use std::io::{Read, Seek, Write};

use super::file::{MAX_STORED_SEGMENT, Segment};
use super::run::{End, Piece, Run, Start};
use super::{Loss, LossKind, Rescue};
use crate::block::max_encoded_len;
use crate::frame::{CHUNK_LEN, FrameHeader, MAGIC, SegmentHeader};
use crate::{Error, Format, classic};

/// Where a run starts.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    /// A member should start here, though its header may be damaged.
    Member(u64),
    /// This segment verifies.
    Verified(Segment),
    /// The segment after this one verifies.
    Link(Segment),
    /// There is no further anchor, and the file ends at this offset.
    End(u64),
}

impl Anchor {
    fn offset(self) -> u64 {
        match self {
            Self::Member(offset) | Self::End(offset) => offset,
            Self::Verified(segment) | Self::Link(segment) => segment.offset,
        }
    }
}

impl<R: Read + Seek, W: Write, F: FnMut(Loss)> Rescue<R, W, F> {
    /// Follows the run that starts at `anchor`, if there is one. Returns the run and the next
    /// anchor.
    pub(super) fn follow(&mut self, anchor: Anchor) -> Result<Option<(Run, Anchor)>, Error> {
        let offset = anchor.offset();
        let mut run = Run::new(offset);
        match anchor {
            Anchor::End(_) => return Ok(None),
            Anchor::Member(_) => {
                if let Some(found) = self.follow_classic(offset)? {
                    return Ok(Some(found));
                }
                let header = self.file.frame_at(offset)?;
                self.is_ours |= header.is_some();
                run.size = header.and_then(|header| header.size);
                run.span.end += FrameHeader::LEN as u64;
                run.header_is_damaged = header.is_none();
            }
            // Only the first segment of a frame follows the checksum 0.
            Anchor::Verified(_) => {}
            Anchor::Link(segment) => {
                run.start = Start::Orphan;
                run.add(segment, Piece::Lost(segment.header.original_len as u64));
            }
        }
        let next = loop {
            if let Some(next) = self.step(&mut run)? {
                break next;
            }
        };
        run.span.end = run.span.end.min(next.offset());
        if run.end != End::Closed {
            run.gap = next.offset() - run.span.end;
        }
        Ok(Some((run, next)))
    }

    /// Adds the next segment to `run`, or else ends the run and returns the next anchor.
    fn step(&mut self, run: &mut Run) -> Result<Option<Anchor>, Error> {
        // No checksum covers the last segment's flag or the size, so either needs confirming.
        let (offset, is_full) = (run.span.end, run.size == Some(run.len));
        if (run.last.last && is_full) || ((run.last.last || is_full) && self.is_boundary(offset)?) {
            return self.close(run).map(Some);
        }
        if run.pieces.len() >= Self::MAX_WAITING {
            return self.search(offset, 0).map(Some);
        }
        let stated = self.file.segment_at(offset, run.last.crc)?;
        match stated {
            Some(segment) if self.file.verify(segment)? => self.keep(run, segment, false)?,
            _ => match (self.mend(run)?, stated) {
                (Some(segment), _) => self.keep(run, segment, true)?,
                (_, Some(segment)) if self.file.verify_next(segment)? => {
                    run.add(segment, Piece::Lost(segment.header.original_len as u64));
                }
                _ if run.last.last => return self.close(run).map(Some),
                _ => return self.cross_damage(run, stated),
            },
        }
        Ok(None)
    }

    /// Whether a member starts at `offset`, or the file ends there.
    fn is_boundary(&mut self, offset: u64) -> Result<bool, Error> {
        let is_member = Format::of(self.file.bytes(offset, MAGIC.len())?).is_some();
        Ok(is_member || (offset <= self.file.len && self.file.ends_at(offset)?))
    }

    fn close(&mut self, run: &mut Run) -> Result<Anchor, Error> {
        run.close();
        Ok(match self.file.ends_at(run.span.end)? {
            true => {
                self.summary.zero_padding = self.file.len - run.span.end;
                Anchor::End(self.file.len)
            }
            false => Anchor::Member(run.span.end),
        })
    }

    /// Adds a segment that has just verified. It is written at once if nothing before it is
    /// waiting.
    fn keep(&mut self, run: &mut Run, segment: Segment, mended: bool) -> Result<(), Error> {
        self.is_ours = true;
        // No checksum covers the flags that link a header to the one before it.
        let (header, has_previous) = (segment.header, run.len > 0);
        let misjoined = has_previous
            && run.last.following != usize::from(header.continues) * header.rest_of_chunk();
        if std::mem::take(&mut run.header_is_damaged) || mended || misjoined || run.last.last {
            run.pieces.push(Piece::Mended);
        }
        run.add(segment, Piece::Verified(segment, 1));
        let is_first = matches!(run.pieces[..], [_] | [Piece::Mended, _]);
        if self.waiting.is_empty() && !self.follows_gap && is_first {
            if run.pieces.drain(..).len() == 2 {
                self.out.note(LossKind::Mended, 0);
            }
            let content = self.file.content(segment.header.original_len);
            self.out.write(content, None)?;
        }
        Ok(())
    }

    /// Tries to repair a segment whose header alone is damaged. Its blocks still give its lengths,
    /// and either its own checksum or the next segment's confirms them.
    fn mend(&mut self, run: &Run) -> Result<Option<Segment>, Error> {
        let offset = run.span.end;
        let bytes = self.file.bytes(offset, SegmentHeader::LEN)?;
        let Ok(stated) = bytes.try_into().map(SegmentHeader::unchecked) else {
            return Ok(None);
        };
        let lacking = run.size.map_or(0, |size| size.saturating_sub(run.len));
        let others = [
            run.last.following,
            run.last.original_len,
            stated.original_len,
        ]
        .map(|len| len as u64);
        let mut lens = [&[CHUNK_LEN as u64, lacking][..], &others].concat();
        lens.retain(|len| (1..=CHUNK_LEN as u64).contains(len));
        lens.dedup();
        let shared_len = self.file.shared_text_len(offset)?;
        for original_len in lens.into_iter().map(|len| len as usize) {
            let mut segment = Segment {
                offset,
                header: SegmentHeader {
                    original_len,
                    stored_len: max_encoded_len(original_len + shared_len),
                    ..stated
                },
                previous_crc: run.last.crc,
            };
            segment.header = self.file.decode(segment)?;
            if segment.header.original_len == original_len
                && (segment.header.crc == stated.crc
                    || self.file.verify_next_of_decoded(segment)?)
                && self.file.verify(segment)?
            {
                return Ok(Some(segment));
            }
        }
        Ok(None)
    }

    /// Searches from the end of `run`, where the header is as `stated`. Returns the next anchor, or
    /// `None` if the run turns out to continue there.
    fn cross_damage(
        &mut self,
        run: &mut Run,
        stated: Option<Segment>,
    ) -> Result<Option<Anchor>, Error> {
        // A run with only a header may have been truncated inside that header, so the next member
        // may start there.
        let from = if run.len == 0 {
            run.span.start + 1
        } else {
            run.span.end
        };
        let next = self.search(from, run.last.crc)?;
        if let Anchor::Verified(segment) = next
            && segment.previous_crc != 0
        {
            // Bytes were inserted between two segments, and nothing was lost.
            self.file.verify(segment)?;
            return self.keep(run, segment, true).map(|()| None);
        }
        // If only the content of some segments is damaged, their headers still lead to the anchor.
        let (mut hopped, mut segment) = (run.without_pieces(), stated);
        while let Some(lost) = segment.filter(|segment| segment.end() <= next.offset())
            && hopped.pieces.len() < Self::MAX_WAITING
        {
            hopped.add(lost, Piece::Lost(lost.header.original_len as u64));
            let arrives = match next {
                Anchor::Link(_) => !lost.header.last && lost.end() == next.offset(),
                Anchor::End(_) => lost.header.last && self.file.ends_at(lost.end())?,
                _ => lost.header.last && lost.end() == next.offset(),
            };
            if arrives && run.size.is_none_or(|size| hopped.len <= size) {
                hopped.pieces.splice(..0, run.pieces.drain(..));
                *run = hopped;
                return Ok(None);
            }
            segment = self.file.segment_at(lost.end(), 0)?;
        }
        run.end = match stated {
            Some(segment) if segment.end() > next.offset() => End::Cut(Some(segment)),
            _ if next.offset() < run.span.end + SegmentHeader::LEN as u64 => End::Cut(None),
            _ => End::Damaged,
        };
        Ok(Some(next))
    }

    /// Follows a classic member. It has no checksum, so it ends at the next anchor at the latest.
    fn follow_classic(&mut self, start: u64) -> Result<Option<(Run, Anchor)>, Error> {
        if Format::of(self.file.bytes(start, MAGIC.len())?) != Some(Format::Classic) {
            return Ok(None);
        }
        let limit = match self.after_classic {
            Some(known) if known.offset() > start => known,
            _ => self.search(start + 1, 0)?,
        };
        self.after_classic = Some(limit);
        let Some((end, lacking)) = self.file.classic(start..limit.offset(), |_| Ok(()))? else {
            return Ok(None);
        };
        (self.is_ours, self.summary.checksummed) = (true, false);
        let mut run = Run::new(start);
        (run.start, run.span.end, run.size) = (Start::Classic, end, Some(lacking));
        let is_last = matches!(limit, Anchor::End(_));
        let next = match Format::of(self.file.bytes(end, MAGIC.len())?) {
            Some(_) if lacking == 0 => Anchor::Member(end),
            _ => limit,
        };
        if is_last && end < next.offset() {
            self.summary.trailing_bytes = true;
            self.summary.compressed_size = end;
        } else {
            run.gap = next.offset() - end;
        }
        run.end = match (lacking, run.gap) {
            (0, 0) => End::Closed,
            (_, 0) => End::Cut(None),
            _ => End::Damaged,
        };
        // A flipped bit moves the end of the member, so if the end is wrong, none of the member can
        // be trusted.
        let unreadable = self.file.unreadable.as_ref();
        let is_suspect = (run.end != End::Closed && !is_last)
            || unreadable.is_some_and(|(_, bad)| bad.start < next.offset() && start < bad.end);
        run.pieces.push(Piece::Classic { is_suspect });
        Ok(Some((run, next)))
    }

    /// Finds the first anchor from offset `from` on. A segment there may continue the checksum
    /// `crc`.
    fn search(&mut self, mut from: u64, crc: u32) -> Result<Anchor, Error> {
        const STRIDE: usize = 4096;
        while from < self.file.len {
            let bytes = self.file.bytes(from, STRIDE + classic::MAX_HEADER_LEN)?;
            let may_start = |at: &usize| match bytes[*at] {
                ..0x40 => (bytes[*at..].first_chunk())
                    .is_some_and(|&header| SegmentHeader::parse(header).is_ok()),
                first if first == MAGIC[0] => bytes[*at..].starts_with(&MAGIC),
                first => first == classic::MAGIC[0] && classic::is_usual_header(&bytes[*at..]),
            };
            let Some(at) = (0..bytes.len().min(STRIDE)).find(may_start) else {
                from += STRIDE as u64;
                continue;
            };
            let (offset, first) = (from + at as u64, bytes[at]);
            if first == classic::MAGIC[0] || self.file.frame_at(offset)?.is_some() {
                return Ok(Anchor::Member(offset));
            }
            if let Some(segment) = self.file.segment_at(offset, 0)?
                && let Some(anchor) = self.try_segment(segment, crc)?
            {
                return Ok(anchor);
            }
            from = offset + 1;
        }
        Ok(Anchor::End(self.file.len))
    }

    /// Tests whether a candidate segment is an anchor. Other bytes can look like a header, by
    /// chance or by design. So failed tests have a budget that grows with the offset, which keeps
    /// the search linear.
    fn try_segment(&mut self, segment: Segment, crc: u32) -> Result<Option<Anchor>, Error> {
        let affordable = self.wasted <= 256 * MAX_STORED_SEGMENT + 64 * segment.offset;
        if !affordable || segment.end() > self.file.len {
            return Ok(None);
        }
        let (header, next) = (
            segment.header,
            self.file.segment_at(segment.end(), segment.header.crc)?,
        );
        // In random bytes, one position in 256 looks like the header of a continued segment.
        let is_joined = next
            .is_some_and(|it| it.header.continues && it.header.rest_of_chunk() == header.following);
        if header.following > 0 && (header.continues || !is_joined) {
            return Ok(None);
        }
        if !header.continues {
            if let Some(previous_crc) = self.file.verify_either(segment, crc)? {
                return Ok(Some(Anchor::Verified(Segment {
                    previous_crc,
                    ..segment
                })));
            }
            self.wasted += self.file.work_of(segment)?;
        }
        if let Some(next) = next {
            if self.file.verify(next)? {
                return Ok(Some(Anchor::Link(segment)));
            }
            self.wasted += self.file.work_of(next)?;
        }
        Ok(None)
    }
}
