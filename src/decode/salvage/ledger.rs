//! The parts of one frame, from its first loss on, and working out how long each gap's content was.
//!
//! A *gap* is damage that has swallowed headers, and with them the number of its chunks. The frame's
//! size tells what all gaps hold together, but only once all that follows them has been counted.

use super::file::{Guess, LONGEST_CHUNK};
use crate::frame::CHUNK_LEN;

const FULL: u64 = CHUNK_LEN as u64;

/// The fewest bytes that a chunk takes.
const SHORTEST_CHUNK: u64 = 13;

pub(super) enum Entry {
    /// Verified chunks: one, and `more` after it that are as their headers say.
    Chunks {
        first: Guess,
        more: u64,
    },
    /// Lost content of a known length.
    Lost(u64),
    Gap(Gap),
}

/// Whether a chunk can be found again by going on from the one before it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Header {
    Intact,
    Reconstructed,
}

pub(super) struct Gap {
    /// The content that it has at least, and at most, and most likely.
    least: u64,
    most: u64,
    pub(super) len: u64,
}

impl Gap {
    /// For `stored` bytes of chunks, beside chunks that take up to `usual` bytes each.
    pub(super) fn new(stored: u64, usual: u64) -> Self {
        let least = stored.div_ceil(LONGEST_CHUNK);
        // Beside chunks that are next to nothing, a long gap is likelier to be a different one.
        let likely = ((stored + usual / 2) / usual.max(SHORTEST_CHUNK)).min(8 * least);
        let most = (stored / SHORTEST_CHUNK).max(least);
        Self {
            least: least * FULL,
            most: most.saturating_mul(FULL),
            len: likely.clamp(least, most).saturating_mul(FULL),
        }
    }

    /// The same, but it ends the frame, so that its last chunk may be short. Without a size, none
    /// of it is made up.
    pub(super) fn to_the_end(stored: u64) -> Self {
        let gap = Self::new(stored, LONGEST_CHUNK);
        Self {
            least: gap.least.saturating_sub(FULL - 1),
            len: 0,
            ..gap
        }
    }
}

/// How much of the content after the gaps is where it belongs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Certainty {
    All,
    AfterLastGap,
    None,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub(super) entries: Vec<Entry>,
    /// Where the latest entry's chunks end, if another may join them.
    joins_at: Option<u64>,
}

impl Ledger {
    /// Past this, the gaps are guessed, so that memory stays bounded.
    pub(super) const MOST_ENTRIES: usize = 1 << 16;

    pub(super) fn add_chunk(&mut self, chunk: Guess, header: Header) {
        match self.entries.last_mut() {
            Some(Entry::Chunks { more, .. })
                if header == Header::Intact && self.joins_at == Some(chunk.offset) =>
            {
                *more += 1
            }
            _ => self.entries.push(Entry::Chunks {
                first: chunk,
                more: 0,
            }),
        }
        self.joins_at = Some(chunk.end());
    }

    /// Gives the gaps their lengths, which add up to `total`, if that is known.
    pub(super) fn settle(&mut self, total: Option<u64>) -> Certainty {
        let mut gaps = Vec::from_iter(self.entries.iter_mut().filter_map(|entry| match entry {
            Entry::Gap(gap) => Some(gap),
            _ => None,
        }));
        let sum = |part: fn(&Gap) -> u64| {
            gaps.iter()
                .fold(0u64, |sum, gap| sum.saturating_add(part(gap)))
        };
        let (mut least, most) = (sum(|gap| gap.least), sum(|gap| gap.most));
        // Bytes that were inserted make a gap look longer than it is. But one that ends the frame
        // holds its last chunk, so if the size leaves nothing for that, the size is wrong.
        if let ([gap], Some(total)) = (&mut gaps[..], total)
            && total < least
            && total.is_multiple_of(FULL)
            && (total > 0 || least.is_multiple_of(FULL))
        {
            (gap.least, least) = (total, total);
        }
        // Only a gap that ends the frame can hold part of a chunk.
        let fits = |total: &u64| {
            (least..=most).contains(total)
                && (total.is_multiple_of(FULL) || !least.is_multiple_of(FULL))
        };
        let Some(total) = total.filter(fits) else {
            // Without gaps, only a size that is not reached speaks of chunks that left no trace.
            return if gaps.is_empty() && total.is_none() {
                Certainty::All
            } else {
                Certainty::None
            };
        };
        let (count, mut spare) = (gaps.len(), total - least);
        // Among several gaps, only one chunk for each is beyond doubt.
        let certainty = if count == 1 || total <= count as u64 * FULL {
            Certainty::All
        } else {
            Certainty::AfterLastGap
        };
        for (index, gap) in gaps.iter_mut().enumerate() {
            let more = if index + 1 == count {
                spare
            } else {
                gap.len.saturating_sub(gap.least).min(spare / FULL * FULL)
            };
            gap.len = gap.least + more;
            spare -= more;
        }
        certainty
    }
}
