//! Finding where to go on after damage.
//!
//! A chunk is checked against the checksum in the header before it. So the search is for a *link*:
//! two headers in a row, the second of whose chunks is verified. The first is lost with the damage.
//!
//! But a compressed file that was stored inside the content has links too. Those lie within one
//! chunk of ours, so a *chain* of headers that reaches further than any chunk is surely ours. A
//! shorter one is believed only if it fits the frame's size, or nothing speaks of an inner file.

use std::io::{Read, Seek};

use super::file::{DamagedFile, Guess, LONGEST_CHUNK};
use crate::frame::{CHUNK_LEN, ChunkHeader, FrameHeader, MAGIC};
use crate::{Error, Format};

/// What is known where the damage begins.
pub(super) struct Damage {
    pub(super) offset: u64,
    /// The most content that the frame still lacks, and how long its last chunk is, if its size is
    /// known.
    pub(super) lacking: Option<u64>,
    pub(super) last_len: Option<usize>,
    /// The header of the chunk before.
    pub(super) previous: ChunkHeader,
}

pub(super) enum Resumption {
    /// A verified chunk, after one that may not be.
    Chunk { chunk: Guess, before: Guess },
    /// Another member, at this offset. The frame's last header may have survived.
    Member { offset: u64, last: Option<Guess> },
}

/// How a chain ends.
#[derive(Clone, Copy, PartialEq)]
enum End {
    /// It reaches further than any one chunk.
    Far,
    /// At the end of the file, or at a classic member.
    Clean,
    /// In the middle of a frame.
    Broken,
    /// After a last chunk, with other bytes to follow.
    Embedded,
}

struct Chain {
    end: End,
    /// The length of the first chunk in it that is flagged as last.
    last_len: Option<usize>,
    /// Where its final header is.
    final_offset: u64,
    headers: usize,
}

impl<R: Read + Seek> DamagedFile<R> {
    /// The first place after the `damage` that can be trusted.
    pub(super) fn resume_after(&mut self, damage: &Damage) -> Result<Option<Resumption>, Error> {
        let (mut from, mut seen_frame) = (damage.offset + 1, false);
        let follows_inner_file = self.holds_inner_file(damage)?;
        while let Some(offset) = self.next_header(from)? {
            from = offset + 1;
            let is_frame = self.frame_at(offset)?.is_some();
            let chain = self.follow(offset)?;
            if chain.headers < 2 || !self.can_afford(64 * chain.headers, offset) {
                continue;
            }
            seen_frame |= is_frame;
            // The rest of the file would be more than the frame can take even if it were stored.
            let outgrows_frame = |lacking: u64| {
                self.len - damage.offset
                    > lacking.saturating_add((lacking / CHUNK_LEN as u64 + 1) * 12)
            };
            let believed = match (chain.end, chain.last_len.zip(damage.last_len)) {
                (End::Far, _) => true,
                (End::Clean, _) if is_frame => damage.lacking.is_some_and(outgrows_frame),
                (End::Clean | End::Embedded, Some((found, expected))) if !is_frame => {
                    found == expected && !seen_frame
                }
                (End::Embedded, _) => false,
                (End::Clean | End::Broken, _) => !seen_frame && !follows_inner_file,
            };
            match self.link_at(offset, chain.headers)? {
                Some(resumption) if believed => return Ok(Some(resumption)),
                // It is a real chain, so none of ours starts among its chunks.
                Some(_) => from = from.max(chain.final_offset),
                None => {}
            }
        }
        Ok(None)
    }

    /// Whether the chunk before the damage is as good as stored, and has a full chunk's header in it.
    fn holds_inner_file(&mut self, damage: &Damage) -> Result<bool, Error> {
        let ChunkHeader {
            original_len,
            stored_len,
            ..
        } = damage.previous;
        let stored = self.bytes(damage.offset - stored_len as u64, stored_len)?;
        let is_header =
            |&bytes| ChunkHeader::parse(bytes).is_ok_and(|it| it.original_len == CHUNK_LEN);
        Ok(stored_len > original_len - original_len / 10 && stored.array_windows().any(is_header))
    }

    /// The first offset from `from` on at which a header of either kind may be.
    fn next_header(&mut self, mut from: u64) -> Result<Option<u64>, Error> {
        const PIECE: usize = 64 << 10;
        while from < self.len {
            let bytes = self.bytes(from, PIECE + ChunkHeader::LEN - 1)?;
            let may_be_header = |&bytes: &[u8; ChunkHeader::LEN]| match bytes[0] {
                0 | 1 => ChunkHeader::parse(bytes).is_ok(),
                _ => bytes.starts_with(&MAGIC),
            };
            if let Some(at) = bytes.array_windows().position(may_be_header) {
                return Ok(Some(from + at as u64));
            }
            from += PIECE as u64;
        }
        Ok(None)
    }

    /// Hops from header to header, from `start` on, checking nothing else.
    fn follow(&mut self, start: u64) -> Result<Chain, Error> {
        let mut chain = Chain {
            end: End::Broken,
            last_len: None,
            final_offset: start,
            headers: 0,
        };
        let (mut offset, mut within_frame) = (start, self.frame_at(start)?.is_none());
        loop {
            let next = if within_frame {
                let Some(chunk) = self.chunk_at(offset, 0)? else {
                    return Ok(chain);
                };
                within_frame = !chunk.header.last;
                chain.last_len = chain
                    .last_len
                    .or(chunk.header.last.then_some(chunk.header.original_len));
                chunk.end()
            } else if let Some(frame) = self.frame_at(offset)? {
                within_frame = frame.size != Some(0);
                offset + FrameHeader::LEN as u64
            } else {
                let is_classic = Format::of(self.bytes(offset, 2)?) == Some(Format::Classic);
                let is_padding = self.len < offset + (64 << 10) && self.ends_at(offset)?;
                chain.end = match offset > self.len {
                    true => End::Broken,
                    false if is_classic || is_padding => End::Clean,
                    false => End::Embedded,
                };
                return Ok(chain);
            };
            (chain.final_offset, offset) = (offset, next);
            chain.headers += 1;
            if chain.final_offset - start >= LONGEST_CHUNK {
                return Ok(Chain {
                    end: End::Far,
                    ..chain
                });
            }
            if chain.headers.is_multiple_of(64) && !self.can_afford(64 * 64, start) {
                return Ok(chain);
            }
        }
    }

    /// Where to resume, if the header at `offset` is followed by a chunk that is verified.
    fn link_at(&mut self, offset: u64, headers: usize) -> Result<Option<Resumption>, Error> {
        let first = self.chunk_at(offset, 0)?;
        let (member, chunk) = match first {
            Some(first) if !first.header.last => {
                (None, self.chunk_at(first.end(), first.header.crc)?)
            }
            _ => {
                let member = first.map_or(offset, |last| last.end());
                (
                    Some(member),
                    self.chunk_at(member + FrameHeader::LEN as u64, 0)?,
                )
            }
        };
        let work = |chunk: &Guess| chunk.header.original_len + chunk.header.stored_len + headers;
        let Some(chunk) = chunk.filter(|chunk| self.can_afford(work(chunk), offset)) else {
            return Ok(None);
        };
        Ok(match (self.verify(chunk)?, member) {
            (false, _) => None,
            (true, Some(offset)) => Some(Resumption::Member {
                offset,
                last: first,
            }),
            (true, None) => first.map(|before| Resumption::Chunk { chunk, before }),
        })
    }
}
