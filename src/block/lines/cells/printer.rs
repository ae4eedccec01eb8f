//! Printing a column of numbers, a batch at a time.

use super::choices::{Choices, ODD};
use super::context::Arena;
use super::digits::{BATCH, Digits};
use super::shape::{MAX_TAIL, Shape};
use crate::block::codec::{Reader, Scope};
use crate::block::lines::text::Cell;
use crate::block::{column, stream};
use crate::scratch::Scratch;
use crate::{Fault, Kernel};

/// Reads the tails of some `values`, and prints them.
pub(super) fn print(
    input: &mut Reader,
    (values, scale): (&[u64], usize),
    (shapes, choices): (&[Shape], &Choices),
    arena: &mut Arena,
    cells: &mut [Cell],
) -> Result<(), Fault> {
    let (kernel, pool, count) = (input.kernel, input.pool, values.len());
    let mut tail_lens = pool.take::<Vec<u64>>();
    let (mut memory, has_tails) = (pool.take::<Scratch>(), input.bits.read_bit()?);
    let (tail_lens, _) =
        column::read_into(input, &mut tail_lens, count * usize::from(has_tails), None)?;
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
    printer.print(kernel, values, (runs, least), arena, cells)
}

struct Printer<'a> {
    digits: Digits,
    scale: usize,
    /// Those still to come. There are no lengths if there are no tails, and the tails are padded.
    tail_lens: &'a [u64],
    tails: &'a [u8],
}

impl Printer<'_> {
    /// Prints `values` in `runs` of one shape each, none of which looks at more than `least` digits.
    fn print<'s>(
        &mut self,
        kernel: Kernel,
        values: &[u64],
        (mut runs, least): (impl Iterator<Item = (usize, &'s Shape)>, usize),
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
                    let extremes = (
                        sizes
                            .iter()
                            .fold(0, |most, &size| most.max(size as u32))
                            .into(),
                        values.iter().fold(0, |any, value| any | value) >> 63 == 1,
                    );
                    let extremes = if self.digits.words() == 1 {
                        extremes
                    } else {
                        (u64::MAX, true)
                    };
                    let mut done = 0;
                    while let Some((left, shape)) = run.as_mut().filter(|_| done < values.len()) {
                        let end = values.len().min(done + *left);
                        let batch = (**shape, done, &values[done..end], &mut cells[done..end]);
                        match (
                            self.digits.words(),
                            shape.is_bare() && self.tail_lens.is_empty(),
                        ) {
                            _ if self.tail_lens.is_empty()
                                && shape.is_short(extremes, self.scale) =>
                            {
                                shape.print_short(
                                    (&self.digits.first_words()[done..], batch.2),
                                    self.scale,
                                    batch.3,
                                );
                            }
                            (1, true) => self.print_run::<1, true>(batch, &mut local)?,
                            (2, true) => self.print_run::<2, true>(batch, &mut local)?,
                            (1, false) => self.print_run::<1, false>(batch, &mut local)?,
                            (2, false) => self.print_run::<2, false>(batch, &mut local)?,
                            _ => self.print_run::<3, false>(batch, &mut local)?,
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

    /// Prints some values of one shape, from the `first` of the batch on.
    #[inline(always)]
    fn print_run<const WORDS: usize, const IS_BARE: bool>(
        &mut self,
        (shape, first, values, cells): (Shape, usize, &[u64], &mut [Cell]),
        arena: &mut Arena,
    ) -> Result<(), Fault> {
        for ((index, &value), cell) in (first..).zip(values).zip(cells) {
            let mut tail = (&[0; MAX_TAIL], 0);
            if !IS_BARE && let Some(&len) = self.tail_lens.split_off_first() {
                tail = (
                    self.tails.first_chunk().expect("they are padded"),
                    len as usize,
                );
                self.tails = &self.tails[tail.1..];
            }
            let number = (self.digits.of::<WORDS>(index), (value as i64) < 0);
            *cell = shape
                .print::<WORDS, IS_BARE>(arena, number, tail, self.scale)?
                .into();
        }
        Ok(())
    }
}
