//! Cells that are runs of digits with the same text between them: times, addresses, ids.
//!
//! The runs are either columns *apart*, or are *joined* as the digits of one number in mixed radix.
//! With radixes of 24 and 60 that counts seconds, and the format need know nothing of calendars.
//!
//! ```text
//! the number of runs   the least digits of each (5)   joined (1)
//! if joined, from the least significant run up: its place (4), and but for the last its radix
//! the choices: 1 for each cell that is not odd
//! a column of the joined values, or one for each run
//! ```

use super::choices::{Choices, ODD};
use super::context::{Arena, CellReader, CellSample, CellWriter};
use super::digits::{self, BATCH, Digits, Divider, MAX_DIGITS, POWERS, is_padded_to};
use crate::Fault;
use crate::block::codec::{Reader, Writer};
use crate::block::column::choice_bits;
use crate::block::header;
use crate::block::lines::text::{Cell, Span, fetch_later};

const MAX_RUNS: usize = 12;

/// About what each column of the form takes beyond its values.
const OVERHEAD_BITS: usize = 100;

type Runs = [u64; MAX_RUNS];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grouping {
    Apart,
    Joined,
}

pub(super) struct Pattern {
    /// The text before each run, with the run's least digits, and the text after the last.
    runs: Vec<(Span, usize)>,
    suffix: Span,
    /// Empty if the runs are apart. Else their places and radixes, from the least significant up.
    radixes: Vec<(usize, u64)>,
}

impl Pattern {
    /// That of one cell, whose runs may be of any length.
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

    /// Shows each run of `cell` to `take`: its place, its value, its digits' count and the first.
    #[inline(always)]
    fn scan(
        &self,
        text: &[u8],
        cell: Span,
        mut take: impl FnMut(usize, u64, usize, u8) -> bool,
    ) -> bool {
        let (mut at, end, mut is_valid) = (cell.start(), cell.end(), true);
        for (place, &(before, _)) in self.runs.iter().enumerate() {
            if at + before.len() >= end {
                return false;
            }
            is_valid &= before.is_at(text, at);
            at += before.len();
            let (value, count) = digits::read(text, at, end - at);
            is_valid &= take(place, value, count, text[at]) & (count > 0);
            at += count;
        }
        is_valid && at + self.suffix.len() == end && self.suffix.is_at(text, at)
    }

    /// Whether printing the runs of `cell` gives it back.
    #[inline(always)]
    fn read(&self, text: &[u8], cell: Span, runs: &mut Runs) -> bool {
        self.scan(
            text,
            cell,
            #[inline(always)]
            |place, value, count, first| {
                runs[place] = value;
                is_padded_to(self.runs[place].1, count, first)
            },
        )
    }

    #[inline(always)]
    fn join(radixes: &[(usize, u64)], runs: &Runs) -> Option<u64> {
        let (mut value, mut fits) = (0u64, true);
        for &(place, radix) in radixes.iter().rev() {
            fits &= runs[place] < radix;
            value = value.wrapping_mul(radix).wrapping_add(runs[place]);
        }
        fits.then_some(value)
    }

    /// The radixes for runs like these, unless their number would be too large.
    fn radixes(&self, text: &[u8], pairs: &[[Runs; 2]]) -> Option<Vec<(usize, u64)>> {
        let most = |place: usize| pairs.iter().map(|pair| pair[0][place]).max().unwrap_or(0);
        let mut order = Vec::from_iter(0..self.runs.len());
        // A year that comes third goes first, and then whichever of the others can be the month.
        if order.len() >= 3 && most(2) >= 1000 && most(0).max(most(1)) <= 31 {
            let changes = |place: usize| pairs.iter().filter(|[a, b]| a[place] != b[place]).count();
            let month = usize::from((most(1) > 12, changes(1)) < (most(0) > 12, changes(0)));
            order[..3].copy_from_slice(&[2, month, 1 - month]);
        }
        let radix = |place: usize| match most(place) {
            ..60 if self.runs[place].0.of(text) == b":" => Some(60),
            ..24 if place > 2 => Some(24),
            ..32 => Some(32),
            32..60 => Some(60),
            most => POWERS
                .get((most.ilog10() as usize + 1).max(self.runs[place].1))
                .copied(),
        };
        let lower = order[1..]
            .iter()
            .rev()
            .map(|&place| Some((place, radix(place)?)));
        let mut radixes = lower.collect::<Option<Vec<_>>>()?;
        let room = radixes.iter().fold(u64::MAX >> 1, |room, it| room / it.1);
        radixes.push((order[0], room));
        (room > most(order[0])).then_some(radixes)
    }
}

/// The pattern of most of the cells, and its estimate.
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
        let note = |place: usize, _, count: usize, first: u8| {
            let (least, most, padded) = own[place];
            own[place] = (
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
    let of_run = |place: usize| {
        OVERHEAD_BITS + sample.bits_of_values(pairs.iter().map(|pair| pair.map(|runs| runs[place])))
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
        // One column is quicker, and may have a factor or be near its neighbour.
        if joined < bits + bits / 8 {
            (bits, pattern.radixes) = (bits.min(joined), radixes);
        }
    }
    bits +=
        sample.bits_as_text(|at| is_odd[at]) + choice_bits(pairs.len(), len) * sample.total / len;
    (!pairs.is_empty()).then_some((pattern, bits))
}

pub(super) fn write(
    out: &mut Writer,
    writer: &mut CellWriter,
    cells: &[Span],
    pattern: &Pattern,
    choices: &mut Choices,
) {
    let (pool, text, is_joined) = (out.context.pool, writer.text, !pattern.radixes.is_empty());
    let columns = if is_joined { 1 } else { pattern.runs.len() };
    let [mut all, mut values] = [(); 2].map(|()| pool.take::<Vec<u64>>());
    all.clear();
    out.context.kernel.run(
        #[inline(always)]
        || {
            let (mut runs, text, all) = ([0; MAX_RUNS], text, &mut *all);
            for (at, &cell) in cells.iter().enumerate() {
                fetch_later(text, cells, at);
                match pattern
                    .read(text, cell, &mut runs)
                    .then(|| Pattern::join(&pattern.radixes, &runs))
                    .flatten()
                {
                    Some(value) if is_joined => all.push(value),
                    Some(_) => all.extend(runs.iter().take(columns)),
                    None => {
                        choices.extend_to(at, 1);
                        choices.extend_to(at + 1, ODD);
                    }
                }
            }
        },
    );

    header::write_count(pattern.runs.len(), out.bits);
    for &(before, least) in &pattern.runs {
        writer.share(before);
        out.bits.write_bits(least as u64, 5);
    }
    writer.share(pattern.suffix);
    out.bits.write_bit(is_joined);
    for (index, &(place, radix)) in pattern.radixes.iter().enumerate() {
        out.bits.write_bits(place as u64, 4);
        if index + 1 < pattern.radixes.len() {
            header::write_number(radix, out.bits);
        }
    }
    choices.extend_to(cells.len(), 1);
    choices.write(out, 2);
    for column in 0..columns {
        values.clear();
        values.extend(all.iter().skip(column).step_by(columns));
        writer.write_values(out, &mut values);
    }
}

/// Prints those of the `cells` that are not odd, to their front.
pub(super) fn read(
    input: &mut Reader,
    reader: &mut CellReader,
    cells: &mut [Cell],
    choices: &mut Choices,
) -> Result<Grouping, Fault> {
    let pattern = read_pattern(input, reader)?;
    let (pool, is_joined) = (input.pool, !pattern.radixes.is_empty());
    let [mut all, mut values] = [(); 2].map(|()| pool.take::<Vec<u64>>());
    choices.read(input, cells.len(), 2)?;
    let count = cells.len() - choices.odd_count();
    if count * pattern.runs.len() > reader.arena.room() {
        return Err(Fault::BlockLength);
    }
    all.clear();
    for _ in 0..if is_joined { 1 } else { pattern.runs.len() } {
        reader.read_values(input, &mut values, count)?;
        all.extend_from_slice(&values);
    }

    let dividers = Vec::from_iter(
        pattern
            .radixes
            .iter()
            .map(|&(place, radix)| (place, Divider::new(radix))),
    );
    reader.arena.len = input.kernel.run(
        #[inline(always)]
        || {
            let (mut arena, mut runs) = (reader.arena.reborrow(), [[0; BATCH]; MAX_RUNS]);
            let mut digits = Vec::from_iter(pattern.runs.iter().map(|_| Digits::new()));
            for (first, cells) in (0..).step_by(BATCH).zip(cells[..count].chunks_mut(BATCH)) {
                let len = cells.len();
                if let Some((&(top, _), lower)) = dividers.split_last() {
                    let mut rest = [0; BATCH];
                    rest[..len].copy_from_slice(&all[first..first + len]);
                    for &(place, divider) in lower {
                        for (rest, run) in rest[..len].iter_mut().zip(&mut runs[place]) {
                            (*rest, *run) = divider.divide(*rest);
                        }
                    }
                    runs[top] = rest;
                } else {
                    for (run, column) in runs.iter_mut().zip(all.chunks(count)) {
                        run[..len].copy_from_slice(&column[first..first + len]);
                    }
                }
                print(&pattern, (&runs, &mut digits), &mut arena, cells)?;
            }
            Ok(arena.len)
        },
    )?;
    Ok(if is_joined {
        Grouping::Joined
    } else {
        Grouping::Apart
    })
}

/// Prints a batch of cells.
#[inline(always)]
fn print(
    pattern: &Pattern,
    (runs, digits): (&[[u64; BATCH]; MAX_RUNS], &mut [Digits]),
    arena: &mut Arena,
    cells: &mut [Cell],
) -> Result<(), Fault> {
    let mut is_fixed = true;
    for ((&(_, least), runs), digits) in pattern.runs.iter().zip(runs).zip(&mut *digits) {
        let runs = &runs[..cells.len()];
        digits.set(runs, least);
        is_fixed &= runs
            .iter()
            .fold(digits.words() == 1, |all, &run| all & (run < POWERS[least]));
    }
    // Cells of one length are copies of the first, with the digits changed of each run that varies.
    let (start, printed) = (arena.len, if is_fixed { 1 } else { cells.len() });
    for (index, cell) in cells[..printed].iter_mut().enumerate() {
        let start = arena.len;
        for (&(before, least), digits) in pattern.runs.iter().zip(&*digits) {
            arena.repeat(before)?;
            arena.len += match digits.words() {
                1 => digits.of::<1>(index).print(least, arena.window()?),
                2 => digits.of::<2>(index).print(least, arena.window()?),
                _ => digits.of::<3>(index).print(least, arena.window()?),
            };
        }
        if pattern.suffix.len > 0 {
            arena.repeat(pattern.suffix)?;
        }
        *cell = Span::new(start, arena.len).into();
    }
    let (first, mut end) = (Span::new(start, arena.len), 0);
    for cell in &mut cells[printed..] {
        arena.repeat(first)?;
        *cell = Span::new(arena.len - first.len(), arena.len).into();
    }
    for ((&(before, least), runs), digits) in pattern
        .runs
        .iter()
        .zip(runs)
        .zip(&*digits)
        .filter(|_| is_fixed)
    {
        end += before.len() + least;
        if runs[..cells.len()]
            .iter()
            .fold(true, |all, &run| all & (run == runs[0]))
        {
            continue;
        }
        // Pairs of digits, from the last. An odd first one is the second of the pair before.
        for back in (0..least).step_by(2) {
            let texts = arena.bytes[first.start()..arena.len].chunks_exact_mut(first.len());
            for (index, text) in texts.enumerate() {
                let [tens, ones] = digits.of::<1>(index).pair_before(back);
                text[end - least.min(back + 2)] = tens;
                text[end - back - 1] = ones;
            }
        }
    }
    Ok(())
}

fn read_pattern(input: &mut Reader, reader: &mut CellReader) -> Result<Pattern, Fault> {
    let (bits, mut runs, mut radixes) = (&mut input.bits, Vec::new(), Vec::<(usize, u64)>::new());
    let count = header::read_count(bits, MAX_RUNS)?;
    for _ in 0..count {
        runs.push((reader.piece()?, bits.read_bits(5)? as usize));
    }
    let suffix = reader.piece()?;
    for index in 0..count * usize::from(bits.read_bit()?) {
        let place = bits.read_bits(4)? as usize;
        let radix = if index + 1 < count {
            header::read_number(bits)?
        } else {
            1
        };
        if place >= count || radix == 0 || radixes.iter().any(|it| it.0 == place) {
            return Err(Fault::MalformedCells);
        }
        radixes.push((place, radix));
    }
    let is_valid = count > 0 && runs.iter().all(|run| (1..=MAX_DIGITS).contains(&run.1));
    is_valid
        .then_some(Pattern {
            runs,
            suffix,
            radixes,
        })
        .ok_or(Fault::MalformedCells)
}
