//! Finding the [runs](Run) of a damaged file, from front to back.
//!
//! A run is followed for as long as its chunks verify, can be mended, or are vouched for by the next
//! one. Then the bytes are searched, one by one, for the next *anchor*: a member's header, or a chunk
//! that verifies. Nothing is passed over unsearched but chunks that are proved to be chunks.

use std::io::{Read, Seek, Write};

use super::file::{Chunk, MAX_STORED_CHUNK};
use super::run::{End, Piece, Run, Start};
use super::{Loss, Rescue};
use crate::block::max_encoded_len;
use crate::frame::{CHUNK_LEN, ChunkHeader, FrameHeader, MAGIC};
use crate::{Error, Format, classic};

/// Where a run starts.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    /// A member should start here, though its header may be damaged.
    Member(u64),
    /// This chunk verifies.
    Verified(Chunk),
    /// The chunk after this one verifies.
    Link(Chunk),
    /// There is no further anchor, and the file ends at this offset.
    End(u64),
}

impl Anchor {
    fn offset(self) -> u64 {
        match self {
            Self::Member(offset) | Self::End(offset) => offset,
            Self::Verified(chunk) | Self::Link(chunk) => chunk.offset,
        }
    }
}

impl<R: Read + Seek, W: Write, F: FnMut(Loss)> Rescue<R, W, F> {
    /// Follows the run that starts at `anchor`, if there is one, and gives the next anchor with it.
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
            // Only the first chunk of a frame follows the checksum 0.
            Anchor::Verified(_) => {}
            Anchor::Link(chunk) => {
                run.start = Start::Orphan;
                run.add(chunk, Piece::Lost(chunk.header.original_len as u64));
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

    /// Takes the next chunk into `run`, or ends it and gives the next anchor.
    fn step(&mut self, run: &mut Run) -> Result<Option<Anchor>, Error> {
        // No checksum covers the last chunk's flag or the size, so either needs confirming.
        let (offset, is_full) = (run.span.end, run.size == Some(run.len));
        if (run.last.last && is_full) || ((run.last.last || is_full) && self.is_boundary(offset)?) {
            return self.close(run).map(Some);
        }
        if run.pieces.len() >= Self::MAX_WAITING {
            return self.search(offset, 0).map(Some);
        }
        let stated = self.file.chunk_at(offset, run.last.crc)?;
        match stated {
            Some(chunk) if self.file.verify(chunk)? => self.keep(run, chunk, false)?,
            _ => match (self.mend(run)?, stated) {
                (Some(chunk), _) => self.keep(run, chunk, true)?,
                (_, Some(chunk)) if self.file.verify_next(chunk)? => {
                    run.add(chunk, Piece::Lost(chunk.header.original_len as u64));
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

    /// Takes a chunk that has just verified. It is written at once if nothing before it waits.
    fn keep(&mut self, run: &mut Run, chunk: Chunk, mended: bool) -> Result<(), Error> {
        self.is_ours = true;
        if mended || run.last.last || std::mem::take(&mut run.header_is_damaged) {
            run.pieces.push(Piece::Mended);
        }
        run.add(chunk, Piece::Verified(chunk, 1));
        if self.waiting.is_empty() && !self.follows_gap && run.pieces.len() == 1 {
            run.pieces.clear();
            let content = self.file.content(chunk.header.original_len);
            self.out.write(content, None)?;
        }
        Ok(())
    }

    /// If only a chunk's header is damaged, its blocks still tell their length, and either its
    /// checksum or that of the next chunk bears them out.
    fn mend(&mut self, run: &Run) -> Result<Option<Chunk>, Error> {
        let offset = run.span.end;
        let bytes = self.file.bytes(offset, ChunkHeader::LEN)?;
        let Ok(stated) = bytes.try_into().map(ChunkHeader::unchecked) else {
            return Ok(None);
        };
        let lacking = run.size.map_or(0, |size| size.saturating_sub(run.len));
        let mut lens = vec![CHUNK_LEN as u64, lacking, stated.original_len as u64];
        lens.retain(|len| (1..=CHUNK_LEN as u64).contains(len));
        lens.dedup();
        for original_len in lens.into_iter().map(|len| len as usize) {
            let mut chunk = Chunk {
                offset,
                header: ChunkHeader {
                    original_len,
                    stored_len: max_encoded_len(original_len),
                    ..stated
                },
                previous_crc: run.last.crc,
            };
            chunk.header = self.file.decode(chunk)?;
            if chunk.header.original_len == original_len
                && (chunk.header.crc == stated.crc || self.file.verify_next(chunk)?)
                && self.file.verify(chunk)?
            {
                return Ok(Some(chunk));
            }
        }
        Ok(None)
    }

    /// Searches on from the end of `run`, where the header is as `stated`. Gives the next anchor,
    /// unless the run turns out to go on there.
    fn cross_damage(
        &mut self,
        run: &mut Run,
        stated: Option<Chunk>,
    ) -> Result<Option<Anchor>, Error> {
        // A header with nothing after it may be cut, and have the next member within it.
        let from = if run.len == 0 {
            run.span.start + 1
        } else {
            run.span.end
        };
        let next = self.search(from, run.last.crc)?;
        if let Anchor::Verified(chunk) = next
            && chunk.previous_crc != 0
        {
            // Bytes were inserted between two chunks, and nothing was lost.
            self.file.verify(chunk)?;
            return self.keep(run, chunk, true).map(|()| None);
        }
        // If only the content of some chunks is damaged, their headers still lead to the anchor.
        let (mut hopped, mut chunk) = (run.without_pieces(), stated);
        while let Some(lost) = chunk.filter(|chunk| chunk.end() <= next.offset())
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
            chunk = self.file.chunk_at(lost.end(), 0)?;
        }
        run.end = match stated {
            Some(chunk) if chunk.end() > next.offset() => End::Cut(Some(chunk)),
            _ if next.offset() < run.span.end + ChunkHeader::LEN as u64 => End::Cut(None),
            _ => End::Damaged,
        };
        Ok(Some(next))
    }

    /// A classic member has no checksum, so it ends at the next anchor at the latest.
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
        // A flipped bit changes where the member ends, so a wrong end casts doubt on all of it.
        let unreadable = self.file.unreadable.as_ref();
        let is_suspect = (run.end != End::Closed && !is_last)
            || unreadable.is_some_and(|(_, bad)| bad.start < next.offset() && start < bad.end);
        run.pieces.push(Piece::Classic { is_suspect });
        Ok(Some((run, next)))
    }

    /// The first anchor from `from` on. A chunk may follow the checksum `crc`.
    fn search(&mut self, mut from: u64, crc: u32) -> Result<Anchor, Error> {
        const STRIDE: usize = 4096;
        while from < self.file.len {
            let bytes = self.file.bytes(from, STRIDE + classic::MAX_HEADER_LEN)?;
            let may_start = |at: &usize| match bytes[*at] {
                0 | 1 => (bytes[*at..].first_chunk())
                    .is_some_and(|&header| ChunkHeader::parse(header).is_ok()),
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
            if let Some(chunk) = self.file.chunk_at(offset, 0)?
                && let Some(anchor) = self.try_chunk(chunk, crc)?
            {
                return Ok(anchor);
            }
            from = offset + 1;
        }
        Ok(Anchor::End(self.file.len))
    }

    /// Bytes can look like a chunk's header by chance or by design. So failed tries have a budget,
    /// which grows with the offset and keeps the search linear.
    fn try_chunk(&mut self, chunk: Chunk, crc: u32) -> Result<Option<Anchor>, Error> {
        let affordable = self.wasted <= 256 * MAX_STORED_CHUNK + 64 * chunk.offset;
        if !affordable || chunk.end() > self.file.len {
            return Ok(None);
        }
        if let Some(previous_crc) = self.file.verify_either(chunk, crc)? {
            return Ok(Some(Anchor::Verified(Chunk {
                previous_crc,
                ..chunk
            })));
        }
        self.wasted += chunk.header.original_len as u64;
        if let Some(next) = self.file.chunk_at(chunk.end(), chunk.header.crc)? {
            if self.file.verify(next)? {
                return Ok(Some(Anchor::Link(chunk)));
            }
            self.wasted += next.header.original_len as u64;
        }
        Ok(None)
    }
}
