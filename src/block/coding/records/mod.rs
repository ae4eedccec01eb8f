//! Records: predict each number from its neighbours, and code the planes of what is left.
//!
//! Samples, pixels and prices are each much like the one before, which no tree of bytes can see.
//! So a block is taken as records of one size, and each record as fields. From each field's number
//! a prediction is subtracted. The *residuals* are small, so their high bytes are nearly all zero.
//!
//! ```text
//! header   layout   for each field:   a sequence of basic blocks for each byte of its residuals
//!                                     if it is decimal, one for its corrections, and one for
//!                                     each byte of its escapes
//! ```

pub(in crate::block) mod decimal;
mod layout;
#[cfg(test)]
mod tests;

use decimal::Remainder;
pub(crate) use layout::Layout;
pub(in crate::block) use layout::{ByteOrder, Field, MAX_ROW, Number, Predictor, WIDTHS};

use super::{Block, Coder, Input, Output};
use crate::Fault;
use crate::kernel::{Grid, Kernel};
use crate::scratch::Scratch;

pub(in crate::block) struct Plan<'a> {
    pub(in crate::block) layout: &'a Layout,
    /// The blocks of each plane that [`Residuals::of`] gives.
    pub(in crate::block) planes: Vec<Vec<Block<'a>>>,
}

pub(super) type Memory = Residuals;

/// The planes that stand for some records.
#[derive(Default)]
pub(in crate::block) struct Residuals {
    planes: Scratch,
    /// One for each decimal field.
    remainders: Vec<Remainder>,
    words: Scratch,
}

impl Residuals {
    /// The planes for `bytes`, which are whole records, in the order that a block has them.
    pub(in crate::block) fn of(
        &mut self,
        kernel: Kernel,
        bytes: &[u8],
        layout: &Layout,
    ) -> Vec<&[u8]> {
        let grid = Grid::new(bytes.len() / layout.size());
        let planes = self.planes.get(layout.size() * grid.stride);
        kernel.split_records(bytes, &layout.plane_starts(grid.stride), planes);
        self.remainders.clear();
        for (field, range) in fields(layout, grid) {
            if let Some(places) = field.number.decimals {
                let mut remainder = Remainder::default();
                remainder.take_from(kernel, (&mut planes[range], grid), places, &mut self.words);
                self.remainders.push(remainder);
            }
        }
        // From the last field to the first, so that each finds the one before it unchanged.
        for (field, range) in fields(layout, grid).into_iter().rev() {
            let (before, own) = planes[..range.end].split_at_mut(range.start);
            field
                .predictor
                .subtract(kernel, own, before, grid, layout.row);
        }

        let (mut all, mut remainders) = (Vec::new(), self.remainders.iter());
        for (field, range) in fields(layout, grid) {
            all.extend(grid.planes(&planes[range]));
            if let Some(remainder) = field.number.decimals.and_then(|_| remainders.next()) {
                all.push(&remainder.corrections[..]);
                all.extend(
                    remainder
                        .escapes
                        .chunks((remainder.escapes.len() / field.number.width).max(1)),
                );
            }
        }
        all
    }
}

impl Predictor {
    /// Turns the numbers in `own` into residuals. The previous field's planes end `before`.
    fn subtract(self, kernel: Kernel, own: &mut [u8], before: &[u8], grid: Grid, row: usize) {
        if self.previous {
            kernel.subtract(own, &before[before.len() - own.len()..], grid);
        }
        if self.above {
            kernel.subtract_earlier(own, grid, row);
        }
        self.finish(kernel, own, grid);
    }

    /// The part of predicting that needs only the field's own neighbours.
    pub(in crate::block) fn finish(self, kernel: Kernel, own: &mut [u8], grid: Grid) {
        for _ in 0..self.differences {
            kernel.subtract_earlier(own, grid, 1);
        }
        if self != Self::default() {
            kernel.zigzag(own, grid);
        }
    }

    /// Undoes [`Self::subtract`].
    fn add(self, kernel: Kernel, own: &mut [u8], before: &[u8], grid: Grid, row: usize) {
        if self != Self::default() {
            kernel.unzigzag_and_sum(own, grid, self.differences);
        }
        if self.above {
            kernel.add_earlier(own, grid, row);
        }
        if self.previous {
            kernel.add(own, &before[before.len() - own.len()..], grid);
        }
    }
}

/// Each field, with where its planes lie.
fn fields(layout: &Layout, grid: Grid) -> Vec<(Field, std::ops::Range<usize>)> {
    let mut end = 0;
    let with_planes = |&field: &Field| {
        let start = end;
        end += field.number.width * grid.stride;
        (field, start..end)
    };
    layout.fields.iter().map(with_planes).collect()
}

pub(super) fn write(coder: &mut Coder, plan: &Plan, _: &[u8], out: &mut Output) {
    plan.layout.write(out.bits);
    for plane in &plan.planes {
        coder.write_inner(plane, out);
    }
}

pub(super) fn read(coder: &mut Coder, input: &mut Input, out: &mut [u8]) -> Result<(), Fault> {
    let start = input.bits.bit_position();
    let layout = Layout::read(&mut input.bits)?;
    input.notes.header_bits += input.bits.bit_position() - start;
    if !out.len().is_multiple_of(layout.size()) {
        return Err(Fault::BlockLength);
    }
    // The coder is needed for the inner blocks, so this memory leaves it meanwhile.
    let (kernel, mut memory) = (coder.kernel, std::mem::take(&mut coder.memory.records));
    let grid = Grid::new(out.len() / layout.size());
    let planes = memory.planes.get(layout.size() * grid.stride);
    let mut decimals = Vec::new();
    for (field, range) in fields(&layout, grid) {
        let (before, own) = planes[..range.end].split_at_mut(range.start);
        grid.planes_mut(own)
            .try_for_each(|plane| coder.read_inner(input, plane))?;
        field.predictor.add(kernel, own, before, grid, layout.row);
        if let Some(places) = field.number.decimals {
            decimals.push((
                range,
                places,
                read_remainder(coder, input, field.number.width, grid.len)?,
            ));
        }
    }
    // Only now, since the next field may have been predicted from the integers.
    for (range, places, remainder) in decimals {
        remainder.give_back(
            kernel,
            (&mut planes[range], grid),
            places,
            &mut memory.words,
        );
    }
    kernel.join_records(planes, &layout.plane_starts(grid.stride), out);
    coder.memory.records = memory;
    input.notes.layout = Some(layout);
    Ok(())
}

fn read_remainder(
    coder: &mut Coder,
    input: &mut Input,
    width: usize,
    records: usize,
) -> Result<Remainder, Fault> {
    let mut remainder = Remainder {
        corrections: vec![0; records],
        escapes: Vec::new(),
    };
    coder.read_inner(input, &mut remainder.corrections)?;
    let count = remainder.escape_count(coder.kernel);
    remainder.escapes = vec![0; count * width];
    for plane in remainder.escapes.chunks_mut(count.max(1)) {
        coder.read_inner(input, plane)?;
    }
    Ok(remainder)
}
