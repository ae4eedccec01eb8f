//! Rescuing one frame, chunk by chunk.

use std::io::{Read, Seek, Write};

use super::file::{Blocks, Guess};
use super::ledger::{Certainty, Entry, Gap, Header, Ledger};
use super::resume::{Damage, Resumption};
use super::{Loss, LossKind, Rescue};
use crate::Error;
use crate::block::max_encoded_len;
use crate::frame::{CHUNK_LEN, ChunkHeader, FrameHeader};

/// How far a frame has been walked.
struct Walk {
    /// What its header says, which may itself be damaged.
    size: Option<u64>,
    /// The content so far, apart from that of gaps.
    len: u64,
    has_gap: bool,
    ledger: Ledger,
    /// Where the next chunk should be, and the header before it.
    offset: u64,
    previous: ChunkHeader,
}

impl Walk {
    fn lose(&mut self, len: u64) {
        self.len += len;
        self.ledger.entries.push(Entry::Lost(len));
    }

    fn lacking(&self) -> Option<u64> {
        self.size?
            .checked_sub(self.len)
            .filter(|&lacking| lacking > 0)
    }

    fn last_len(&self) -> Option<usize> {
        self.lacking()
            .map(|lacking| ((lacking - 1) % CHUNK_LEN as u64) as usize + 1)
    }
}

/// What follows a part of a frame.
enum Next {
    Chunk,
    /// The frame has ended, and a member may start at the walk's offset.
    Member,
    /// The same, but one may have been swallowed before it.
    LaterMember,
    /// Nothing more can be used. A cut chunk may still have whole blocks.
    Nothing {
        cut: Option<Guess>,
    },
}

impl<R: Read + Seek, W: Write, F: FnMut(Loss)> Rescue<R, W, F> {
    /// Rescues the frame at `start`, whose header may be damaged. Returns where the next member
    /// may start.
    pub(super) fn frame(&mut self, start: u64) -> Result<u64, Error> {
        let header = self.file.frame_at(start)?;
        let mut walk = Walk {
            size: header.and_then(|header| header.size),
            len: 0,
            has_gap: false,
            ledger: Ledger::default(),
            offset: start + FrameHeader::LEN as u64,
            previous: ChunkHeader::default(),
        };
        self.is_ours |= header.is_some();
        if walk.size == Some(0) && self.is_between_members(walk.offset)? {
            return Ok(walk.offset);
        }
        let next = loop {
            match self.step(&mut walk)? {
                Next::Chunk if walk.ledger.entries.len() < Ledger::MOST_ENTRIES => {}
                Next::Chunk => self.write_ledger(&mut walk, None)?,
                other => break other,
            }
        };

        let is_cut = matches!(next, Next::Nothing { cut: Some(_) }) || walk.offset > self.file.len;
        let in_gaps = walk
            .size
            .and_then(|size| size.checked_sub(walk.len))
            .filter(|_| !is_cut);
        let had_gap = walk.has_gap;
        self.write_ledger(&mut walk, in_gaps)?;
        match next {
            Next::Nothing { cut } => {
                if let Some(chunk) = cut {
                    let len = self.file.blocks(chunk)?.original_len;
                    self.out
                        .write(self.file.content(len), Some(LossKind::Unverified))?;
                    walk.len += len as u64;
                }
                if self.is_ours && (is_cut || self.displaced || !had_gap) {
                    self.out
                        .missing(walk.lacking().filter(|_| !had_gap).unwrap_or(0));
                }
                return Ok(self.file.len);
            }
            Next::LaterMember => self.displaced = true,
            Next::Member | Next::Chunk => {}
        }
        Ok(walk.offset)
    }

    /// Deals with the chunk that should be next.
    fn step(&mut self, walk: &mut Walk) -> Result<Next, Error> {
        let written = self.file.chunk_at(walk.offset, walk.previous.crc)?;
        if let Some(chunk) = written
            && self.file.verify(chunk)?
        {
            return self.keep(walk, chunk, Header::Intact);
        }
        if let Some(chunk) = self.repair(walk, written)? {
            return self.keep(walk, chunk, Header::Reconstructed);
        }
        match written {
            Some(chunk) if self.only_content_is_damaged(walk, chunk)? => {
                walk.lose(chunk.header.original_len as u64);
                self.move_past(walk, chunk)
            }
            _ => self.cross_gap(walk, written),
        }
    }

    /// If only a chunk's header is damaged, its blocks still tell their length, and either its
    /// checksum or that of the next chunk bears them out.
    fn repair(&mut self, walk: &Walk, written: Option<Guess>) -> Result<Option<Guess>, Error> {
        let bytes = self.file.bytes(walk.offset, ChunkHeader::LEN)?;
        let Ok(stated) = bytes.try_into().map(ChunkHeader::unchecked) else {
            return Ok(None);
        };
        let mut lens = vec![CHUNK_LEN];
        lens.extend(
            walk.last_len()
                .into_iter()
                .chain([stated.original_len])
                .filter(|len| (1..CHUNK_LEN).contains(len)),
        );
        lens.dedup();
        for original_len in lens {
            if !self.file.can_afford(4 * original_len, walk.offset) {
                continue;
            }
            let header = ChunkHeader {
                original_len,
                stored_len: max_encoded_len(original_len),
                ..stated
            };
            let mut chunk = Guess {
                offset: walk.offset,
                header,
                previous_crc: walk.previous.crc,
            };
            let Blocks {
                original_len: decoded,
                stored_len,
                crc,
            } = self.file.blocks(chunk)?;
            chunk.header = ChunkHeader {
                stored_len,
                crc,
                ..header
            };
            if decoded < original_len || written.is_some_and(|it| it.header == chunk.header) {
                continue;
            }
            let borne_out = match self.file.chunk_at(chunk.end(), crc)? {
                _ if crc == stated.crc => true,
                Some(next) => self.file.verify(next)?,
                None => false,
            };
            if borne_out && self.file.verify(chunk)? {
                return Ok(Some(chunk));
            }
        }
        Ok(None)
    }

    /// Whether the header of a chunk that fails has lengths that can be believed.
    fn only_content_is_damaged(&mut self, walk: &Walk, chunk: Guess) -> Result<bool, Error> {
        let ChunkHeader {
            last, original_len, ..
        } = chunk.header;
        if chunk.end() > self.file.len {
            return Ok(false);
        }
        Ok(match last {
            true => {
                walk.last_len() == Some(original_len) && self.is_between_members(chunk.end())?
            }
            false => original_len == CHUNK_LEN && self.file.chunk_at(chunk.end(), 0)?.is_some(),
        })
    }

    /// Looks for a place to go on from, and notes what lies before it as a gap.
    fn cross_gap(&mut self, walk: &mut Walk, written: Option<Guess>) -> Result<Next, Error> {
        let damage = Damage {
            offset: walk.offset,
            lacking: walk.lacking(),
            last_len: walk.last_len(),
            previous: walk.previous,
        };
        let start = walk.offset;
        let add_gap = |walk: &mut Walk, gap| {
            walk.has_gap = true;
            walk.ledger.entries.push(Entry::Gap(gap));
        };
        match self.file.resume_after(&damage)? {
            Some(Resumption::Chunk { chunk, before }) => {
                // If bytes were only put in between two chunks, nothing is lost.
                let next = Guess {
                    previous_crc: walk.previous.crc,
                    ..before
                };
                if self.file.verify(next)? {
                    return self.keep(walk, next, Header::Reconstructed);
                }
                let usual =
                    ChunkHeader::LEN + walk.previous.stored_len.max(before.header.stored_len);
                add_gap(walk, Gap::new(before.offset - start, usual as u64));
                walk.lose(CHUNK_LEN as u64);
                self.keep(walk, chunk, Header::Reconstructed)
            }
            Some(Resumption::Member { offset, last }) => {
                let is_own =
                    last.is_some_and(|last| Some(last.header.original_len) == damage.last_len);
                add_gap(walk, Gap::to_the_end(offset - start));
                walk.offset = offset;
                Ok(if is_own {
                    Next::Member
                } else {
                    Next::LaterMember
                })
            }
            None if start + ChunkHeader::LEN as u64 > self.file.len => {
                walk.offset = u64::MAX;
                Ok(Next::Nothing { cut: None })
            }
            None => {
                let cut = written.filter(|chunk| chunk.end() > self.file.len && self.is_ours);
                if cut.is_none() {
                    add_gap(walk, Gap::to_the_end(self.file.len - start));
                }
                Ok(Next::Nothing { cut })
            }
        }
    }

    /// Takes a chunk that has just been verified.
    fn keep(&mut self, walk: &mut Walk, chunk: Guess, header: Header) -> Result<Next, Error> {
        self.is_ours = true;
        walk.len += chunk.header.original_len as u64;
        if walk.ledger.entries.is_empty() {
            self.out
                .write(self.file.content(chunk.header.original_len), self.flaw())?;
        } else {
            walk.ledger.add_chunk(chunk, header);
        }
        self.move_past(walk, chunk)
    }

    /// No checksum covers the flag of the last chunk, so what follows has the last word.
    fn move_past(&mut self, walk: &mut Walk, chunk: Guess) -> Result<Next, Error> {
        (walk.offset, walk.previous) = (chunk.end(), chunk.header);
        let is_full = walk.size == Some(walk.len);
        let has_ended = match (chunk.header.last, is_full) {
            (true, true) => true,
            (false, false) => self.file.frame_at(walk.offset)?.is_some() && walk.size.is_none(),
            (true, false) if walk.size.is_none() || walk.has_gap => {
                self.file.chunk_at(walk.offset, 0)?.is_none()
            }
            _ => self.is_between_members(walk.offset)?,
        };
        Ok(if has_ended { Next::Member } else { Next::Chunk })
    }

    /// Writes all that has waited for the lengths of the gaps, which hold `total` bytes together.
    fn write_ledger(&mut self, walk: &mut Walk, total: Option<u64>) -> Result<(), Error> {
        let overshoots = walk.size.is_some_and(|size| walk.len > size);
        let certainty = if overshoots {
            Certainty::None
        } else {
            walk.ledger.settle(total)
        };
        let entries = std::mem::take(&mut walk.ledger).entries;
        let last_gap = entries
            .iter()
            .rposition(|entry| matches!(entry, Entry::Gap(_)));
        let was_displaced = self.displaced;
        for (index, entry) in entries.into_iter().enumerate() {
            match entry {
                Entry::Lost(len) => {
                    self.out.zeros(len)?;
                    self.displaced |= certainty == Certainty::None && last_gap.is_none();
                }
                Entry::Gap(gap) => {
                    self.out.zeros(gap.len)?;
                    self.displaced = was_displaced
                        || match certainty {
                            Certainty::All => false,
                            Certainty::AfterLastGap => Some(index) != last_gap,
                            Certainty::None => true,
                        };
                }
                Entry::Chunks { first, more } => self.write_again(first, more)?,
            }
        }
        Ok(())
    }

    fn write_again(&mut self, first: Guess, more: u64) -> Result<(), Error> {
        let mut next = Some(first);
        for _ in 0..=more {
            let chunk = next.ok_or(Error::InputChanged)?;
            if !self.file.verify(chunk)? {
                return Err(Error::InputChanged);
            }
            self.out
                .write(self.file.content(chunk.header.original_len), self.flaw())?;
            next = self.file.chunk_at(chunk.end(), chunk.header.crc)?;
        }
        Ok(())
    }
}
