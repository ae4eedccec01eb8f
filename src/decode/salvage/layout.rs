//! Assembling the runs: deciding which of them belong to one frame, and how much content was lost
//! between them.

use std::collections::VecDeque;
use std::io::{Read, Seek, Write};

use super::file::{MAX_STORED_SEGMENT, Segment};
use super::run::{End, Piece, Run, Start};
use super::{Loss, LossKind, Rescue};
use crate::Error;
use crate::frame::{CHUNK_LEN, SegmentHeader};

const FULL: u64 = CHUNK_LEN as u64;

/// The fewest bytes that a segment takes.
const MIN_STORED_SEGMENT: u64 = 13;

/// The number of later runs that are searched for the end of a frame.
const LOOKAHEAD: usize = 1024;

/// The runs of one member.
struct Member<'a>(Vec<&'a Run>);

impl Member<'_> {
    fn len(&self) -> u64 {
        self.0.iter().map(|run| run.len).sum()
    }

    /// The length in bytes of the gap between each run and the next.
    fn gaps(&self) -> impl Iterator<Item = u64> {
        let pairs = self.0.array_windows();
        pairs.map(|[before, after]| after.span.start - before.span.end)
    }

    /// The least and the greatest stored length of the member's full segments, in bytes.
    fn full_segments(&self) -> (u64, u64) {
        let each = self.0.iter().filter_map(|run| run.full_segments);
        let all = each.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        all.unwrap_or((MAX_STORED_SEGMENT, MAX_STORED_SEGMENT))
    }

    /// Estimates the bytes of content that a `gap` held. If the member's segments are tiny, a long
    /// gap more likely held segments that compressed less well.
    fn likely_len(&self, gap: u64) -> u64 {
        let (usual, least) = (self.full_segments().1, gap.div_ceil(MAX_STORED_SEGMENT));
        ((gap + usual / 2) / usual).clamp(least, 8 * least) * FULL
    }

    /// Whether `gap` bytes could have held `len` bytes of content. This keeps a damaged size from
    /// filling a disk with zeros.
    fn can_hold(&self, gap: u64, len: u64) -> bool {
        let generous = 1024 + 8 * (gap / self.full_segments().0);
        len.div_ceil(FULL) <= generous.min(gap / MIN_STORED_SEGMENT + 1)
    }

    /// The total content of the member's gaps, if its stated size leaves whole segments for each
    /// gap.
    fn len_of_gaps(&self) -> Option<u64> {
        let len = self.0[0].size?.checked_sub(self.len())?;
        let fits = self.0.iter().any(|run| run.is_flushed)
            || (len.is_multiple_of(FULL) && len / FULL >= self.gaps().count() as u64);
        (fits && self.can_hold(self.gaps().sum(), len)).then_some(len)
    }

    /// Whether the gaps are about as long as segments with `len` bytes of content would be. If not,
    /// the last run may be the end of another member whose size has the same remainder.
    fn gaps_bear_out(&self, len: u64) -> bool {
        let ((fewest, most), segments) = (self.full_segments(), len / FULL);
        let slack = if fewest == most { 0 } else { most / 16 };
        let usual = segments * fewest.saturating_sub(slack)..=segments * (most + slack);
        len.is_multiple_of(FULL)
            && !self.0.iter().any(|run| run.is_flushed)
            && usual.contains(&self.gaps().sum())
    }
}

/// The later runs that belong to a member, and the content that was lost before each.
#[derive(Default)]
struct Sequel {
    /// Indexes among the later runs, in ascending order.
    runs: Vec<usize>,
    gap_lens: Vec<u64>,
    /// Whether the last run is known to end this member, and not another.
    is_certain: bool,
}

impl Sequel {
    fn of(first: &Run, later: &VecDeque<Run>) -> Self {
        if first.end == End::Closed || first.start == Start::Classic {
            return Self::default();
        }
        let with = |runs: &[usize]| {
            let rest = runs.iter().map(|&at| &later[at]);
            Member([first].into_iter().chain(rest).collect())
        };
        let (runs, total) = Self::by_size(later, with).unwrap_or_else(|| {
            // If the frame states no size, each orphan is assigned to the member before it.
            let (mut runs, mut len) = (Vec::new(), first.len);
            for (at, run) in later.iter().enumerate() {
                len += run.len;
                if run.start != Start::Orphan || first.size.is_some_and(|size| len > size) {
                    break;
                }
                runs.push(at);
                if run.end == End::Closed {
                    break;
                }
            }
            (runs, None)
        });
        let member = with(&runs);
        let mut spare = first
            .size
            .map_or(u64::MAX, |size| size.saturating_sub(member.len()));
        let gap_lens = member.gaps().enumerate().map(|(index, gap)| {
            let to_come = (runs.len() - 1 - index) as u64;
            let len = match total {
                Some(_) if to_come == 0 => spare,
                _ => (member.likely_len(gap)).min(spare.saturating_sub(to_come * FULL)),
            };
            spare -= len;
            len
        });
        Self {
            gap_lens: gap_lens.collect(),
            is_certain: total.is_some_and(|total| member.gaps_bear_out(total)),
            runs,
        }
    }

    /// Looks for an orphan that ends the frame at its stated size. The orphans before it are
    /// included if the size has room for them, and otherwise only those that cannot be the content
    /// of a damaged segment.
    fn by_size<'a>(
        later: &VecDeque<Run>,
        with: impl Fn(&[usize]) -> Member<'a>,
    ) -> Option<(Vec<usize>, Option<u64>)> {
        let mut on_the_way = Vec::new();
        for (at, run) in later.iter().enumerate().take(LOOKAHEAD) {
            match (run.start, run.end) {
                (Start::Orphan, End::Closed) => {
                    let mut runs = [&on_the_way[..], &[at]].concat();
                    for _ in 0..2 {
                        if let total @ Some(_) = with(&runs).len_of_gaps() {
                            return Some((runs, total));
                        }
                        runs.retain(|&other| other == at || !later[other].may_be_content);
                    }
                }
                (Start::Orphan, _) => {
                    on_the_way.push(at);
                    continue;
                }
                _ => {}
            }
            if !run.may_be_content {
                break;
            }
        }
        None
    }
}

impl<R: Read + Seek, W: Write, F: FnMut(Loss)> Rescue<R, W, F> {
    /// Writes all the waiting runs.
    pub(super) fn lay_out(&mut self) -> Result<(), Error> {
        let mut runs = std::mem::take(&mut self.waiting);
        // A compressed file inside a damaged segment lies after a gap, and is no longer than a
        // segment.
        let is_joined = |before: &Run, _: &Run| before.gap == 0;
        for stretch in runs.chunk_by_mut(is_joined) {
            let last = &stretch[stretch.len() - 1];
            let (len, gap) = (last.span.end - stretch[0].span.start, last.gap);
            for run in stretch {
                run.may_be_content = self.follows_gap && len < MAX_STORED_SEGMENT;
            }
            self.follows_gap = gap > 0;
        }
        let mut runs = VecDeque::from(runs);
        while let Some(first) = runs.pop_front() {
            let sequel = Sequel::of(&first, &runs);
            let passed = sequel.runs.last().map_or(0, |last| last + 1);
            let (mut own, mut others) = (vec![first], Vec::new());
            for (at, run) in runs.drain(..passed).enumerate() {
                match sequel.runs.binary_search(&at) {
                    Ok(_) => own.push(run),
                    Err(_) => others.push(run),
                }
            }
            // Within a member whose end is certain, any other run is content of a damaged segment.
            // Otherwise it is written afterwards.
            if !sequel.is_certain {
                others.into_iter().rev().for_each(|it| runs.push_front(it));
            }
            self.write_member(&own, &sequel)?;
        }
        Ok(())
    }

    fn write_member(&mut self, runs: &[Run], sequel: &Sequel) -> Result<(), Error> {
        let (member, last) = (Member(runs.iter().collect()), &runs[runs.len() - 1]);
        let size = runs[0].size;
        let len = member.len() + sequel.gap_lens.iter().sum::<u64>();
        let is_whole = last.end == End::Closed && size == Some(len);
        let size_disagrees = size.is_some_and(|size| size < len || (size > len && last.last.last));
        // The headers of lost segments may overstate their lengths. The member must not exceed its
        // stated size because of that.
        let lost = runs.iter().map(|run| run.lost).sum();
        let mut excess = size.map_or(0, |size| len.saturating_sub(size));
        excess *= u64::from(excess <= lost);

        let was_displaced = self.out.is_displaced;
        for (index, run) in runs.iter().enumerate() {
            let is_placed = sequel.is_certain && index == runs.len() - 1;
            if index > 0 {
                self.out.zeros(sequel.gap_lens[index - 1])?;
                self.out.is_displaced = was_displaced || !is_placed;
            }
            let is_doubtful = runs[if is_placed { 0 } else { index }].may_be_content;
            let flaw = is_doubtful.then_some(LossKind::Doubtful);
            for &piece in &run.pieces {
                match piece {
                    Piece::Verified(first, count) => self.write_segments(first, count, flaw)?,
                    Piece::Lost(len) => {
                        let cut = excess.min(len - 1);
                        excess -= cut;
                        self.out.zeros(len - cut)?;
                        self.out.is_displaced |= !is_whole && (len != FULL || size_disagrees);
                    }
                    Piece::Mended => self.out.note(LossKind::Mended, 0),
                    Piece::Classic { is_suspect } => {
                        let flaw = is_suspect.then_some(LossKind::Unverified).or(flaw);
                        let emit = |bytes: &[u8]| self.out.write(bytes, flaw);
                        self.file.classic(run.span.clone(), emit)?;
                    }
                }
            }
            self.out.is_displaced |= is_doubtful;
        }
        let lacking = size.and_then(|size| size.checked_sub(len));
        self.write_end(&member, last, lacking.filter(|&lacking| lacking > 0))
    }

    /// Reports, and where possible fills with zeros, the content that a member is `lacking` after
    /// its `last` run.
    fn write_end(
        &mut self,
        member: &Member,
        last: &Run,
        mut lacking: Option<u64>,
    ) -> Result<(), Error> {
        let next = last.span.end + last.gap;
        match (last.end, lacking) {
            (End::Closed, None) => return Ok(()),
            (End::Damaged, Some(len)) if member.can_hold(last.gap, len) => self.out.zeros(len)?,
            (end, _) => {
                if let End::Cut(Some(mut segment)) = end {
                    let stored = last.gap.saturating_sub(SegmentHeader::LEN as u64);
                    segment.header.stored_len = stored as usize;
                    // The segment's matches may copy from the earlier segments of its chunk.
                    for &earlier in &last.open_chunk {
                        self.file.verify(earlier)?;
                    }
                    let len = self.file.decode(segment)?.original_len as u64;
                    let len = len.min(lacking.unwrap_or(len));
                    let blocks = self.file.content(len as usize);
                    self.out.write(blocks, Some(LossKind::Unverified))?;
                    lacking = lacking.map(|lacking| lacking - len);
                }
                // Report the missing length only at the end of the file. Elsewhere, such a range
                // would cover the content that follows.
                let is_last = next == self.file.len && end != End::Damaged;
                let len = lacking.filter(|_| is_last).unwrap_or(0);
                self.out.note(LossKind::Missing, len);
            }
        }
        // Whole members may have been lost in the gap.
        self.out.is_displaced = true;
        Ok(())
    }

    /// Writes segments that were verified earlier. On a failing disk, reading them or the earlier
    /// segments of their chunk may fail this time.
    fn write_segments(
        &mut self,
        first: Segment,
        count: u64,
        flaw: Option<LossKind>,
    ) -> Result<(), Error> {
        let mut next = Some(first);
        for _ in 0..count {
            let Some(segment) = next else {
                self.out.note(LossKind::Missing, 0);
                self.out.is_displaced = true;
                break;
            };
            let len = segment.header.original_len;
            match self.file.verify(segment)? {
                true => self.out.write(self.file.content(len), flaw)?,
                false if self.file.unreadable.is_some() || segment.header.continues => {
                    self.out.zeros(len as u64)?
                }
                false => return Err(Error::InputChanged),
            }
            next = self.file.segment_at(segment.end(), segment.header.crc)?;
        }
        Ok(())
    }
}
