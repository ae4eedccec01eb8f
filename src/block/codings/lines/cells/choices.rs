//! The *variant* of its form that each cell is printed in. Variant 0 marks an *odd* cell, which
//! fits no variant and is coded separately. Most columns have long runs of one choice, so the
//! choices are run-length coded.
//!
//! ```text
//! the number of runs - 1   integers: their lengths - 1, but for the last
//! integers: their choices, each less the one before and 1, modulo the number of variants
//! ```

use std::ops::Range;

use crate::Fault;
use crate::block::codings::lines::text::Cell;
use crate::block::engine::{Reader, Writer, header};
use crate::block::integers::{self, Hints};

pub(super) const ODD: usize = 0;

#[derive(Default)]
pub(super) struct Choices {
    /// Each run's end and choice.
    ends: Vec<(u32, u8)>,
    /// The ascending indexes of odd cells that were removed before the form saw the column. They
    /// are put back when the choices are written.
    pub(super) gaps: Vec<usize>,
}

impl Choices {
    pub(super) fn clear(&mut self) {
        self.ends.clear();
        self.gaps.clear();
    }

    /// Assigns `choice` to all cells before `end` that have none yet.
    pub(super) fn extend_to(&mut self, end: usize, choice: usize) {
        // A block has at most 2^18 cells, and a form at most 33 variants.
        let run = (end as u32, choice as u8);
        match self.ends.last_mut() {
            Some(last) if last.1 == run.1 => *last = run,
            last if last.as_ref().map_or(0, |it| it.0) == run.0 => {}
            _ => self.ends.push(run),
        }
    }

    pub(super) fn runs(&self) -> impl DoubleEndedIterator<Item = (Range<usize>, usize)> {
        let start = |index: usize| {
            index
                .checked_sub(1)
                .map_or(0, |at| self.ends[at].0 as usize)
        };
        let runs = self.ends.iter().enumerate();
        runs.map(move |(index, &(end, choice))| (start(index)..end as usize, choice.into()))
    }

    pub(super) fn odd_runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.runs().filter(|run| run.1 == ODD).map(|run| run.0)
    }

    pub(super) fn odd_count(&self) -> usize {
        self.odd_runs().map(|run| run.len()).sum()
    }

    /// Spreads the regular `cells`, which lie at the front, to their final positions, and puts the
    /// `odd` ones between them.
    pub(super) fn merge(&self, cells: &mut [Cell], mut odd: &[Cell]) {
        for (run, choice) in self.runs().rev() {
            if odd.is_empty() {
                break;
            } else if choice == ODD {
                let last;
                (odd, last) = odd.split_at(odd.len() - run.len());
                cells[run].copy_from_slice(last);
            } else {
                cells.copy_within(run.start - odd.len()..run.end - odd.len(), run.start);
            }
        }
    }

    fn insert_gaps(&mut self) {
        let (gaps, mut inserted) = (std::mem::take(&mut self.gaps), 0);
        for (end, choice) in std::mem::take(&mut self.ends) {
            while let Some(&gap) = gaps
                .get(inserted)
                .filter(|&&gap| gap <= end as usize + inserted)
            {
                self.extend_to(gap, choice.into());
                self.extend_to(gap + 1, ODD);
                inserted += 1;
            }
            self.extend_to(end as usize + inserted, choice.into());
        }
    }

    pub(super) fn write(&mut self, out: &mut Writer, variants: usize) {
        if !self.gaps.is_empty() {
            self.insert_gaps();
        }
        let mut before = ODD;
        let mut lens = Vec::from_iter(self.runs().map(|run| run.0.len() as u64 - 1));
        let steps = self.runs().map(|(_, choice)| {
            (choice + variants - 1 - std::mem::replace(&mut before, choice)) % variants
        });
        lens.pop();
        let cell_count = self.ends.last().map_or(0, |run| run.0 as usize);
        header::write_count(lens.len(), cell_count - 1, out.bits);
        integers::write(out, &mut lens, Hints::default());
        integers::write(
            out,
            &mut steps.map(|step| step as u64).collect(),
            Hints::default(),
        );
    }

    /// Reads the choices of `len` cells, at least one. There are fewer than 256 `variants`.
    pub(super) fn read(
        &mut self,
        input: &mut Reader,
        len: usize,
        variants: usize,
    ) -> Result<(), Fault> {
        let count = header::read_count(&mut input.bits, len - 1)?;
        let [mut lens, mut steps] = [(); 2].map(|()| input.pool.take::<Vec<u64>>());
        let (lens, _) = integers::read_into(input, &mut lens, count, None)?;
        let (steps, _) = integers::read_into(input, &mut steps, count + 1, None)?;
        self.clear();
        let (mut end, mut choice) = (0, ODD);
        for (index, &step) in steps.iter().enumerate() {
            let rest = (len - end) as u64;
            let more = lens.get(index).map_or(rest, |len| len.saturating_add(1));
            if step >= variants as u64 || !(1..=rest).contains(&more) {
                return Err(Fault::MalformedCells);
            }
            (end, choice) = (end + more as usize, choice + step as usize + 1);
            choice -= if choice >= variants { variants } else { 0 };
            self.ends.push((end as u32, choice as u8));
        }
        Ok(())
    }
}
