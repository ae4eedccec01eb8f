//! Finding the pattern of a column's cells in a sample, and whether to join its runs.

use super::digits::POWERS;
use super::pattern::{MAX_RUNS, Pattern, Runs};
use super::state::CellSample;
use crate::block::codings::lines::text::Span;
use crate::block::integers::choice_bits;

/// Estimated bits that each integer stream of this form takes besides its values.
const OVERHEAD_BITS: usize = 100;

impl Pattern {
    /// The pattern of one cell, with no minimum lengths for its runs.
    fn of(text: &[u8], cell: Span) -> Option<Self> {
        let (mut runs, mut start, mut at) = (Vec::new(), cell.start(), cell.start());
        for alike in cell
            .of(text)
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        {
            if alike[0].is_ascii_digit() {
                (runs.len() < MAX_RUNS).then(|| runs.push((Span::new(start, at), 0)))?;
                start = at + alike.len();
            }
            at += alike.len();
        }
        let suffix = Span::new(start, at);
        (runs.len() > 1).then_some(Self {
            runs,
            suffix,
            radixes: Vec::new(),
        })
    }

    /// The radixes for joining runs like those sampled, or `None` if the joined number would be too
    /// large.
    fn radixes(&self, text: &[u8], pairs: &[[Runs; 2]]) -> Option<Vec<(usize, u64)>> {
        let most = |run_index: usize| {
            pairs
                .iter()
                .map(|pair| pair[0][run_index])
                .max()
                .unwrap_or(0)
        };
        let mut order = Vec::from_iter(0..self.runs.len());
        // In a date whose year comes third, the year is most significant, and then whichever other
        // run can be the month.
        if order.len() >= 3 && most(2) >= 1000 && most(0).max(most(1)) <= 31 {
            let changes = |run_index: usize| {
                pairs
                    .iter()
                    .filter(|[a, b]| a[run_index] != b[run_index])
                    .count()
            };
            let month = usize::from((most(1) > 12, changes(1)) < (most(0) > 12, changes(0)));
            order[..3].copy_from_slice(&[2, month, 1 - month]);
        }
        let radix = |run_index: usize| match most(run_index) {
            ..60 if self.runs[run_index].0.of(text) == b":" => Some(60),
            ..24 if run_index > 2 => Some(24),
            ..32 => Some(32),
            32..60 => Some(60),
            most => POWERS
                .get((most.ilog10() as usize + 1).max(self.runs[run_index].1))
                .copied(),
        };
        let lower = order[1..]
            .iter()
            .rev()
            .map(|&run_index| Some((run_index, radix(run_index)?)));
        let mut radixes = lower.collect::<Option<Vec<_>>>()?;
        let room = radixes.iter().fold(u64::MAX >> 1, |room, it| room / it.1);
        radixes.push((order[0], room));
        (room > most(order[0])).then_some(radixes)
    }
}

/// The pattern that fits most of the sampled cells, and its estimated bits.
pub(super) fn plan(sample: &CellSample) -> Option<(Pattern, usize)> {
    let (text, len) = (sample.text, sample.pairs.len());
    let support = |pattern: &Pattern| {
        sample
            .cells()
            .step_by(2)
            .filter(|&cell| pattern.scan(text, cell, |_, _, _, _| true))
            .count()
    };
    let candidates = [2, 1, 3]
        .into_iter()
        .filter_map(|at| Pattern::of(text, sample.pairs[at * len / 4][0]));
    let mut pattern = candidates
        .into_iter()
        .find(|pattern| 5 * support(pattern) >= len)?;

    // Runs that all have one length, or that begin with a zero, are padded.
    let mut lens = [(usize::MAX, 0, 0); MAX_RUNS];
    for cell in sample.cells() {
        let mut own = lens;
        let note = |run_index: usize, _, count: usize, first: u8| {
            let (least, most, padded) = own[run_index];
            own[run_index] = (
                least.min(count),
                most.max(count),
                if first == b'0' { count } else { padded },
            );
            true
        };
        if pattern.scan(text, cell, note) {
            lens = own;
        }
    }
    for (run, (least, most, padded)) in pattern.runs.iter_mut().zip(lens) {
        run.1 = if least == most && least <= 4 {
            least
        } else {
            padded.max(1)
        };
    }

    let (mut pairs, mut is_odd) = (Vec::with_capacity(len), Vec::with_capacity(len));
    for &[here, before] in &sample.pairs {
        let mut runs = [[0; MAX_RUNS]; 2];
        is_odd.push(!pattern.read(text, here, &mut runs[0]));
        if !pattern.read(text, before, &mut runs[1]) {
            runs[1] = runs[0];
        }
        pairs.extend((is_odd.last() == Some(&false)).then_some(runs));
    }
    let of_run = |run_index: usize| {
        OVERHEAD_BITS
            + sample.bits_of_values(pairs.iter().map(|pair| pair.map(|runs| runs[run_index])))
    };
    let mut bits = (0..pattern.runs.len()).map(of_run).sum::<usize>();
    if let Some(radixes) = pattern.radixes(text, &pairs) {
        let join = |[here, before]: &[Runs; 2]| {
            Some([
                Pattern::join(&radixes, here)?,
                Pattern::join(&radixes, before)?,
            ])
        };
        let joined = 2 * OVERHEAD_BITS + sample.bits_of_values(pairs.iter().filter_map(join));
        // Prefer joining. One stream is quicker, and may have a common factor or be close to its
        // neighbour.
        if joined < bits + bits / 8 {
            (bits, pattern.radixes) = (bits.min(joined), radixes);
        }
    }
    bits +=
        sample.bits_as_text(|at| is_odd[at]) + choice_bits(pairs.len(), len) * sample.total / len;
    (!pairs.is_empty()).then_some((pattern, bits))
}
