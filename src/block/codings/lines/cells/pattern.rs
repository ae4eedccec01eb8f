//! The pattern form, for cells that are runs of digits with the same text between them, such as
//! times, addresses and ids.
//!
//! The runs are either kept *apart*, each as an integer stream, or *joined* as the digits of one
//! number in mixed radix. With radixes of 24 and 60, a joined time counts seconds, so the format
//! needs no knowledge of calendars.
//!
//! ```text
//! the number of runs   the least digits of each (5)   joined (1)
//! if joined, from the least significant run up: its index (4), and but for the last its radix
//! the choices: 1 for each cell that is not odd
//! integers: the joined values, or one for each run
//! ```

use super::choices::{Choices, ODD};
use super::digits::{self, BATCH, Digits, Divider, MAX_DIGITS, POWERS, is_padded_to};
use super::state::{Arena, CellReader, CellWriter};
use crate::Fault;
use crate::block::codings::lines::text::{Cell, Span};
use crate::block::engine::{Reader, Writer, header};
use crate::kernel::padded_word_at;

pub(super) const MAX_RUNS: usize = 12;

pub(super) type Runs = [u64; MAX_RUNS];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grouping {
    Apart,
    Joined,
}

pub(super) struct Pattern {
    /// The text before each run, with the run's minimum number of digits.
    pub(super) runs: Vec<(Span, usize)>,
    /// The text after the last run.
    pub(super) suffix: Span,
    /// Empty if the runs are apart. Otherwise each run's index and radix, from the least
    /// significant up.
    pub(super) radixes: Vec<(usize, u64)>,
}

impl Pattern {
    /// Calls `take` for each run of `cell`, with its index, value, number of digits and first
    /// digit. Returns whether the cell fits the pattern and `take` accepted every run.
    #[inline(always)]
    pub(super) fn scan(
        &self,
        text: &[u8],
        cell: Span,
        mut take: impl FnMut(usize, u64, usize, u8) -> bool,
    ) -> bool {
        let (mut at, end, mut is_valid) = (cell.start(), cell.end(), true);
        for (run_index, &(before, _)) in self.runs.iter().enumerate() {
            if at + before.len() >= end {
                return false;
            }
            is_valid &= before.is_at(text, at);
            at += before.len();
            let (value, count) = digits::read(text, at, end - at);
            is_valid &= take(run_index, value, count, text[at]) & (count > 0);
            at += count;
        }
        is_valid && at + self.suffix.len() == end && self.suffix.is_at(text, at)
    }

    /// Reads the `runs` of a `cell`, and returns whether printing them gives the same cell.
    #[inline(always)]
    pub(super) fn read(&self, text: &[u8], cell: Span, runs: &mut Runs) -> bool {
        self.scan(
            text,
            cell,
            #[inline(always)]
            |run_index, value, count, first| {
                runs[run_index] = value;
                is_padded_to(self.runs[run_index].1, count, first)
            },
        )
    }

    #[inline(always)]
    pub(super) fn join(radixes: &[(usize, u64)], runs: &Runs) -> Option<u64> {
        let (mut value, mut fits) = (0u64, true);
        for &(run_index, radix) in radixes.iter().rev() {
            fits &= runs[run_index] < radix;
            value = value.wrapping_mul(radix).wrapping_add(runs[run_index]);
        }
        fits.then_some(value)
    }
}

/// A quick reader for cells that differ from a model only in their digits, with at most eight
/// digits to a run. Reading them a word at a time makes time series a fifth faster to compress.
struct FixedWidth {
    /// For each word of the model: its offset, its bytes, and a mask of the bytes that a cell must
    /// share.
    words: Vec<(usize, u64, u64)>,
    /// The offset and the length of each run.
    runs: Vec<(usize, usize)>,
    len: usize,
}

impl FixedWidth {
    /// The reader for cells in which every run has its minimum number of digits.
    fn of(pattern: &Pattern, text: &[u8]) -> Option<Self> {
        let (mut model, mut runs) = (Vec::new(), Vec::new());
        for &(before, least) in &pattern.runs {
            model.extend(before.of(text));
            runs.push((model.len(), least));
            model.resize(model.len() + least, b'0');
        }
        model.extend(pattern.suffix.of(text));
        let last = model
            .len()
            .checked_sub(8)
            .filter(|_| runs.iter().all(|run| (2..=8).contains(&run.1)))?;
        let word = |at: usize| {
            (
                at,
                padded_word_at(&model, at),
                (digits::non_digits(padded_word_at(&model, at)) >> 7) * 0xFF,
            )
        };
        let words = (0..last).step_by(8).chain([last]).map(word).collect();
        Some(Self {
            words,
            runs,
            len: model.len(),
        })
    }

    #[inline(always)]
    fn read(&self, text: &[u8], cell: Span, runs: &mut Runs) -> bool {
        if cell.len() != self.len {
            return false;
        }
        let mut wrong = 0;
        for &(at, model, fixed) in &self.words {
            let word = padded_word_at(text, cell.start() + at);
            wrong |= (word ^ model) & fixed | digits::non_digits(word) & !fixed;
        }
        for (&(at, len), run) in self.runs.iter().zip(runs) {
            *run = digits::value_of(padded_word_at(text, cell.start() + at), len);
        }
        wrong == 0
    }
}

/// A buffer for the values of all the runs. It has its own type so that the pool does not lend so
/// large a buffer for other uses.
#[derive(Default)]
struct AllRuns(Vec<u64>);

pub(super) fn write(
    out: &mut Writer,
    writer: &mut CellWriter,
    cells: &[Span],
    pattern: &Pattern,
    choices: &mut Choices,
) {
    let (pool, text, is_joined) = (out.env.pool, writer.text, !pattern.radixes.is_empty());
    let columns = if is_joined { 1 } else { pattern.runs.len() };
    let (mut memory, mut values) = (pool.take(), pool.take::<Vec<u64>>());
    let AllRuns(all) = &mut *memory;
    all.clear();
    let fixed_width = FixedWidth::of(pattern, text);
    out.env.kernel.run_scalar(
        #[inline(always)]
        || {
            let (mut runs, text, all) = ([0; MAX_RUNS], text, &mut *all);
            for (at, &cell) in cells.iter().enumerate() {
                let fits = fixed_width
                    .as_ref()
                    .is_some_and(|fixed_width| fixed_width.read(text, cell, &mut runs))
                    || pattern.read(text, cell, &mut runs);
                match fits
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

    header::write_count(pattern.runs.len(), MAX_RUNS, out.bits);
    for &(before, least) in &pattern.runs {
        writer.add_piece(before);
        assert!((1..=MAX_DIGITS).contains(&least), "no longer run is read");
        header::write_field(least, 5, out.bits);
    }
    writer.add_piece(pattern.suffix);
    out.bits.write_bit(is_joined);
    for (index, &(run_index, radix)) in pattern.radixes.iter().enumerate() {
        header::write_field(run_index, 4, out.bits);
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

/// Prints the cells that are not odd, to the front of `cells`.
pub(super) fn read(
    input: &mut Reader,
    reader: &mut CellReader,
    cells: &mut [Cell],
    choices: &mut Choices,
) -> Result<Grouping, Fault> {
    let pattern = read_pattern(input, reader)?;
    let is_joined = !pattern.radixes.is_empty();
    let mut memory = input.pool.take();
    let AllRuns(all) = &mut *memory;
    choices.read(input, cells.len(), 2)?;
    let count = cells.len() - choices.odd_count();
    if count * pattern.runs.len() > reader.arena.room() {
        return Err(Fault::BlockLength);
    }
    all.clear();
    for _ in 0..if is_joined { 1 } else { pattern.runs.len() } {
        reader.with_values(input, count, |_, _, values| {
            all.extend_from_slice(values);
            Ok(())
        })?;
    }

    let dividers = Vec::from_iter(
        pattern
            .radixes
            .iter()
            .map(|&(run_index, radix)| (run_index, Divider::new(radix))),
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
                    for &(run_index, divider) in lower {
                        // The upper parts of times seldom change.
                        if is_constant(&rest[..len]) {
                            let (quotient, remainder) = divider.divide(rest[0]);
                            (rest, runs[run_index]) = ([quotient; BATCH], [remainder; BATCH]);
                            continue;
                        }
                        for (rest, run) in rest[..len].iter_mut().zip(&mut runs[run_index]) {
                            (*rest, *run) = divider.divide(*rest);
                        }
                    }
                    runs[top] = rest;
                } else {
                    for (run, column) in runs.iter_mut().zip(all.chunks(count)) {
                        run[..len].copy_from_slice(&column[first..first + len]);
                    }
                }
                print(&pattern, &runs, &mut digits, &mut arena, cells)?;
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

#[inline(always)]
fn is_constant(values: &[u64]) -> bool {
    values
        .iter()
        .fold(0, |any, value| any | (value ^ values[0]))
        == 0
}

/// Prints a batch of cells.
#[inline(always)]
fn print(
    pattern: &Pattern,
    runs: &[[u64; BATCH]; MAX_RUNS],
    digits: &mut [Digits],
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
    // If all cells have one length, each is a copy of the first with the varying runs patched.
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
        if is_constant(&runs[..cells.len()]) {
            continue;
        }
        // Digits are patched in pairs, from the last. A lone first digit is written twice, and the
        // second write counts.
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
        let run_index = bits.read_bits(4)? as usize;
        let radix = if index + 1 < count {
            header::read_number(bits)?
        } else {
            1
        };
        if run_index >= count || radix == 0 || radixes.iter().any(|it| it.0 == run_index) {
            return Err(Fault::MalformedCells);
        }
        radixes.push((run_index, radix));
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
