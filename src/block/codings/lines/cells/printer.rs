//! Printing a column of numbers, a batch at a time.

use super::choices::{Choices, ODD};
use super::digits::{BATCH, Digits};
use super::shape::{MAX_TAIL, Shape};
use super::state::Arena;
use crate::block::codings::lines::text::Cell;
use crate::block::engine::{Reader, Scope, stream};
use crate::block::integers;
use crate::scratch::Scratch;
use crate::{Fault, Kernel};

/// Reads the tails of some `values`, and prints the values.
pub(super) fn print(
    input: &mut Reader,
    values: &[u64],
    scale: usize,
    shapes: &[Shape],
    choices: &Choices,
    arena: &mut Arena,
    cells: &mut [Cell],
) -> Result<(), Fault> {
    let (kernel, pool, count) = (input.kernel, input.pool, values.len());
    let mut tail_lens = pool.take::<Vec<u64>>();
    let (mut memory, has_tails) = (pool.take::<Scratch>(), input.bits.read_bit()?);
    let (tail_lens, _) =
        integers::read_into(input, &mut tail_lens, count * usize::from(has_tails), None)?;
    let total = tail_lens
        .iter()
        .fold(0, |sum, &len| len.saturating_add(sum));
    if total > arena.room() as u64 || tail_lens.iter().any(|&len| len > MAX_TAIL as u64) {
        return Err(Fault::MalformedCells);
    }
    let tails = memory.get(total as usize + MAX_TAIL);
    if has_tails {
        stream::read(input, &mut tails[..total as usize], Scope::Text)?;
    }

    let mut printer = Printer {
        digits: Digits::new(),
        scale,
        tail_lens,
        tails,
    };
    let runs = choices.runs().filter(|run| run.1 != ODD);
    let runs = runs.map(|(run, choice)| (run.len(), &shapes[choice - 1]));
    let least = shapes
        .iter()
        .map(|shape| shape.least_len(scale))
        .max()
        .unwrap_or(0);
    printer.print(kernel, values, runs, least, arena, cells)
}

struct Printer<'a> {
    digits: Digits,
    scale: usize,
    /// The lengths of the tails that have not been printed yet. This is empty if there are no
    /// tails. `tails` has their bytes, and padding.
    tail_lens: &'a [u64],
    tails: &'a [u8],
}

/// Consecutive values of one shape.
struct Run<'a> {
    shape: Shape,
    /// The index of the run's first value within its batch.
    first: usize,
    values: &'a [u64],
}

impl Printer<'_> {
    /// Prints `values` in `runs` of one shape each. No shape needs more than `least` digits.
    fn print<'s>(
        &mut self,
        kernel: Kernel,
        values: &[u64],
        mut runs: impl Iterator<Item = (usize, &'s Shape)>,
        least: usize,
        arena: &mut Arena,
        cells: &mut [Cell],
    ) -> Result<(), Fault> {
        kernel.run(
            #[inline(always)]
            || {
                let (mut run, mut local) = (runs.next(), arena.reborrow());
                for (values, cells) in values.chunks(BATCH).zip(cells.chunks_mut(BATCH)) {
                    let mut sizes = [0; BATCH];
                    for (size, &value) in sizes.iter_mut().zip(values) {
                        *size = (value as i64).unsigned_abs();
                    }
                    self.digits.set(&sizes, least);
                    let largest = sizes.iter().fold(0, |most, &size| most.max(size as u32));
                    let has_minus = values.iter().fold(0, |any, value| any | value) >> 63 == 1;
                    let (words, has_tails) = (self.digits.words(), !self.tail_lens.is_empty());
                    let mut done = 0;
                    while let Some((left, shape)) = run.as_mut().filter(|_| done < values.len()) {
                        let end = values.len().min(done + *left);
                        let (values, cells) = (&values[done..end], &mut cells[done..end]);
                        let part = Run {
                            shape: **shape,
                            first: done,
                            values,
                        };
                        match (words, shape.is_bare() && !has_tails) {
                            (1, _)
                                if !has_tails && shape.is_short(largest, has_minus, self.scale) =>
                            {
                                let digits = &self.digits.first_words()[done..];
                                shape.print_short(digits, values, self.scale, cells);
                            }
                            (1, true) => self.print_run::<1, true>(part, cells, &mut local)?,
                            (2, true) => self.print_run::<2, true>(part, cells, &mut local)?,
                            (1, _) => self.print_run::<1, false>(part, cells, &mut local)?,
                            (2, _) => self.print_run::<2, false>(part, cells, &mut local)?,
                            _ => self.print_run::<3, false>(part, cells, &mut local)?,
                        }
                        *left -= end - std::mem::replace(&mut done, end);
                        if *left == 0 {
                            run = runs.next();
                        }
                    }
                }
                arena.len = local.len;
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn print_run<const WORDS: usize, const IS_BARE: bool>(
        &mut self,
        Run {
            shape,
            first,
            values,
        }: Run,
        cells: &mut [Cell],
        arena: &mut Arena,
    ) -> Result<(), Fault> {
        for ((index, &value), cell) in (first..).zip(values).zip(cells) {
            let tail_len = if IS_BARE {
                0
            } else {
                self.tail_lens
                    .split_off_first()
                    .map_or(0, |&len| len as usize)
            };
            let (number, tail) = (self.digits.of::<WORDS>(index), self.tails);
            self.tails = &tail[tail_len..];
            *cell = shape
                .print::<WORDS, IS_BARE>(
                    arena,
                    number,
                    (value as i64) < 0,
                    tail,
                    tail_len,
                    self.scale,
                )?
                .into();
        }
        Ok(())
    }
}
