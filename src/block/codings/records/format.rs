//! Writing and reading a block of records.
//!
//! ```text
//! header   layout   for each field:   a stream for each byte of its residuals, or else integers
//!                                     if it is decimal, a stream of its corrections, and one for
//!                                     each byte of its escapes
//! ```

use std::ops::Range;

use super::decimal::Corrections;
use super::layout::{Field, Kind, Layout};
use super::words;
use crate::Fault;
use crate::block::engine::{Bid, GaveUp, Part, Reader, Scope, Size, Writer, stream};
use crate::block::integers::{self, Hints};
use crate::kernel::{Grid, Kernel};
use crate::scratch::Scratch;

pub(super) fn bid(part: Part, layout: Layout, bits: usize) -> Bid {
    Bid::new(part, Size::About(bits), move |out| {
        write(out, part, &layout)
    })
}

/// Each field, with the range of its planes in the buffer.
fn fields(layout: &Layout, grid: Grid) -> Vec<(Field, Range<usize>)> {
    let mut end = 0;
    let with_planes = |&field: &Field| {
        let start = end;
        end += field.number.width * grid.stride;
        (field, start..end)
    };
    layout.fields.iter().map(with_planes).collect()
}

/// Fills `planes` with the residuals of some records, and returns the corrections of each decimal
/// field.
pub(super) fn residuals(
    kernel: Kernel,
    bytes: &[u8],
    layout: &Layout,
    planes: &mut [u8],
    grid: Grid,
    words: &mut Scratch,
) -> Vec<Option<Corrections>> {
    kernel.split_records(bytes, &layout.plane_starts(grid.stride), planes);
    let extra = |(field, range): (Field, Range<usize>)| {
        let (places, mut extra) = (field.number.decimals?, Corrections::default());
        extra.split_off(kernel, &mut planes[range], grid, places, words);
        Some(extra)
    };
    let extras = fields(layout, grid).into_iter().map(extra).collect();
    // Go from the last field to the first, so that the field before each is still unchanged.
    for (field, range) in fields(layout, grid).into_iter().rev() {
        let (before, own) = planes[..range.end].split_at_mut(range.start);
        field
            .predictor
            .subtract(kernel, own, before, grid, layout.scanline);
    }
    extras
}

/// Writes a block for `part`, which is whole records.
pub(super) fn write(out: &mut Writer, part: Part, layout: &Layout) -> Result<(), GaveUp> {
    out.block(layout.kind() as u8, part, |out| {
        write_body(out, part, layout)
    })
}

fn write_body(out: &mut Writer, part: Part, layout: &Layout) {
    layout.write(out.bits);
    let (kernel, pool) = (out.env.kernel, out.env.pool);
    let (mut words, mut memory) = (pool.take::<Scratch>(), pool.take::<Scratch>());
    let grid = Grid::new(part.len() / layout.size());
    let planes = memory.get(layout.size() * grid.stride);
    let extras = residuals(kernel, part.bytes(), layout, planes, grid, &mut words);
    for ((field, range), extra) in fields(layout, grid).into_iter().zip(extras) {
        if field.steps.is_some() {
            let mut values = pool.take::<Vec<u64>>();
            words::to_values(kernel, &planes[range], grid, &mut words, &mut values);
            let (lag, neighbour) = (Some(layout.scanline), None);
            integers::write(out, &mut values, Hints { lag, neighbour });
        } else {
            for plane in grid.planes(&planes[range]) {
                stream::write(out, plane, Scope::Basic);
            }
        }
        if let Some(extra) = extra {
            let (corrections, escapes) = (extra.corrections, extra.escapes);
            stream::write(out, &corrections, Scope::Basic);
            for plane in escapes.chunks((escapes.len() / field.number.width).max(1)) {
                stream::write(out, plane, Scope::Basic);
            }
        }
    }
}

pub(super) fn read(input: &mut Reader, kind: Kind, out: &mut [u8]) -> Result<(), Fault> {
    let start = input.bits.bit_position();
    let mut layout = Layout::read(kind, &mut input.bits)?;
    input.notes.header_bits += input.bits.bit_position() - start;
    if !out.len().is_multiple_of(layout.size()) {
        return Err(Fault::BlockLength);
    }
    let (kernel, pool) = (input.kernel, input.pool);
    let (mut words, mut memory) = (pool.take::<Scratch>(), pool.take::<Scratch>());
    let grid = Grid::new(out.len() / layout.size());
    let planes = memory.get(layout.size() * grid.stride);
    let mut decimals = Vec::new();
    for (index, (field, range)) in fields(&layout, grid).into_iter().enumerate() {
        let (before, own) = planes[..range.end].split_at_mut(range.start);
        if let Some(steps) = &mut layout.fields[index].steps {
            let mut buffer = pool.take::<Vec<u64>>();
            let values;
            (values, *steps) = integers::read_into(input, &mut buffer, grid.len, None)?;
            words::to_planes(kernel, own, grid, &mut words, values);
        } else {
            for plane in grid.planes_mut(own) {
                stream::read(input, plane, Scope::Basic)?;
            }
            field
                .predictor
                .add(kernel, own, before, grid, layout.scanline);
        }
        if let Some(places) = field.number.decimals {
            let extra = read_corrections(input, field.number.width, grid.len)?;
            decimals.push((range, places, extra));
        }
    }
    // Decimals are restored last, since the next field may have been predicted from their integers.
    for (range, places, extra) in decimals {
        extra.merge_into(kernel, &mut planes[range], grid, places, &mut words);
    }
    kernel.join_records(planes, &layout.plane_starts(grid.stride), out);
    input.notes.layout = Some(Box::new(layout));
    Ok(())
}

fn read_corrections(
    input: &mut Reader,
    width: usize,
    records: usize,
) -> Result<Corrections, Fault> {
    let mut extra = Corrections {
        corrections: vec![0; records],
        escapes: Vec::new(),
    };
    stream::read(input, &mut extra.corrections, Scope::Basic)?;
    let count = extra.escape_count(input.kernel);
    extra.escapes = vec![0; count * width];
    for plane in extra.escapes.chunks_mut(count.max(1)) {
        stream::read(input, plane, Scope::Basic)?;
    }
    Ok(extra)
}
