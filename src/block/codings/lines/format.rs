//! Writing and reading a block of lines.
//!
//! All literals and text cells are stored in one stream, so that matches work across them. Each
//! *piece* of that stream ends with a *terminator*, a byte that does not occur in the block's
//! content.
//!
//! ```text
//! header   terminator (8)   the length of the text, and a stream of it
//!          the number of slots, and the index of each one's column   the same for instances' templates
//!          the cells of each column
//! ```

use std::fmt;

use super::cells::{self, Arena, CellReader, CellWriter, Content};
use super::fill::{ReadySlot, fill};
use super::first_use;
use super::table::{END, MAX_CELLS, Table};
use super::text::{Cell, Span};
use crate::Fault;
use crate::block::engine::{GaveUp, Reader, Scope, Writer, header, stream};
use crate::block::support::cost::Estimate;
use crate::kernel::{Counts, Kernel};
use crate::scratch::Scratch;

/// The role that a finder's column gets in the block.
#[derive(Clone, Copy)]
enum ColumnMapping {
    Column(u32),
    Literal(Span),
}

pub(super) fn write(
    out: &mut Writer,
    text: &[u8],
    table: &Table,
    terminator: u8,
) -> Result<(), GaveUp> {
    let pool = out.env.pool;
    let (mut pieces, mut indexes) = (pool.take::<Vec<u8>>(), pool.take::<Vec<u64>>());
    out.bits.write_bits(terminator.into(), 8);
    out.bits.align();
    let start = out.bits.bit_len() / 8;

    pieces.clear();
    let mut writer = CellWriter {
        text,
        pieces: &mut pieces,
        terminator,
        neighbour: &mut pool.take(),
        neighbours_gaps: Vec::new(),
        is_outermost: true,
    };
    writer.neighbour.clear();
    // A column whose cells are all equal becomes part of the templates, and the later columns are
    // renumbered.
    let (mut columns, mut mappings) = (Vec::new(), vec![ColumnMapping::Column(END)]);
    for cells in table.columns() {
        let is_constant = cells.iter().all(|cell| cell.equals(cells[0], text));
        columns.extend((!is_constant).then_some(cells));
        mappings.push(if is_constant {
            ColumnMapping::Literal(cells[0])
        } else {
            ColumnMapping::Column(columns.len() as u32)
        });
    }
    // The end of a template comes first, so that it has the index 0.
    indexes.clear();
    indexes.push(END.into());
    for slot in &table.slots {
        match mappings[slot.column as usize] {
            ColumnMapping::Literal(cell) => writer
                .pieces
                .extend([slot.literal, cell].iter().flat_map(|it| it.of(text))),
            ColumnMapping::Column(column) => {
                writer.add_piece(slot.literal);
                indexes.push(column.into());
            }
        }
    }
    // The finders end a block before it exceeds these limits.
    assert!(table.cells.len() <= max_cells(text.len()), "too many cells");
    header::write_count(indexes.len(), MAX_CELLS, out.bits);
    first_use::write(out, &mut indexes);
    indexes.clone_from(&table.instances);
    header::write_count(indexes.len(), MAX_CELLS, out.bits);
    first_use::write(out, &mut indexes);
    let mut cuts = Vec::new();
    for column in columns {
        let start = writer.pieces.len();
        cells::write(out, &mut writer, column);
        let (before, own) = writer.pieces.split_at(start);
        if are_unlike(
            out.env.kernel,
            &before[cuts.last().copied().unwrap_or(0)..],
            own,
        ) {
            cuts.push(start);
        }
    }

    // Templates repeat their literals, so the text can outgrow the block.
    let piece_count = || pieces.iter().filter(|&&byte| byte == terminator).count();
    if pieces.len() > max_text(text.len())
        || (pieces.len() > MAX_PIECES && piece_count() > MAX_PIECES)
    {
        return Err(GaveUp);
    }
    // The text is complete only now, but it is stored first.
    out.bits.align();
    let columns_len = out.bits.bit_len() / 8 - start;
    header::write_count(pieces.len(), max_text(text.len()), out.bits);
    stream::write_cut(out, &pieces, &cuts, Scope::Text);
    out.bits.align();
    out.bits.as_bytes_mut()[start..].rotate_left(columns_len);
    Ok(())
}

/// Whether two texts differ enough in their bytes for each to have trees of its own.
fn are_unlike(kernel: Kernel, a: &[u8], b: &[u8]) -> bool {
    const SAMPLE: usize = 1024;
    /// The bits that separate trees must save. The trees of a block of matches take a quarter of
    /// this, and most bytes are not literals.
    const PRICE: usize = 6000;
    let len = a.len().min(b.len());
    if len < SAMPLE {
        return false;
    }
    let [a, b] = [a, b].map(|text| kernel.count(&text[(text.len() - SAMPLE) / 2..][..SAMPLE]));
    let bits = |counts: &Counts, len| Estimate::of(kernel, counts, len).unbiased_code_bits();
    let together = bits(&std::array::from_fn(|byte| a[byte] + b[byte]), 2 * SAMPLE);
    together.saturating_sub(bits(&a, SAMPLE) + bits(&b, SAMPLE)) * (len / SAMPLE) > PRICE
}

#[derive(Default)]
struct LineBuffers {
    arena: Scratch,
    marks: Vec<u64>,
    terminators: Vec<u32>,
    slots: Vec<ReadySlot>,
    cells: Vec<Cell>,
    indexes: Vec<u64>,
    neighbour: Vec<u64>,
}

/// The most bytes of text in a block of `len` bytes.
fn max_text(len: usize) -> usize {
    4 * len + 1024
}

/// The most cells in a block of `len` bytes.
fn max_cells(len: usize) -> usize {
    MAX_CELLS.min(len + 1)
}

/// The most pieces in the text: literals, cells, and what lies around the digits of cells.
const MAX_PIECES: usize = 4 * MAX_CELLS;

pub(super) fn read(input: &mut Reader, out: &mut [u8]) -> Result<(), Fault> {
    let (kernel, mut memory) = (input.kernel, input.pool.take());
    let memory: &mut LineBuffers = &mut memory;
    let (marks, slots, cells) = (&mut memory.marks, &mut memory.slots, &mut memory.cells);
    let (indexes, neighbour) = (&mut memory.indexes, &mut memory.neighbour);
    let terminator = input.bits.read_bits(8)? as u8;
    input.bits.align();
    let len = header::read_count(&mut input.bits, max_text(out.len()))?;
    let bytes = memory.arena.get(len + out.len() + Arena::PADDING);
    stream::read(input, &mut bytes[..len], Scope::Text)?;
    kernel.mark(&bytes[..len], |byte| byte == terminator, marks);
    neighbour.clear();
    let mut reader = CellReader {
        arena: Arena { bytes, len },
        terminators: kernel.marked_positions(marks, MAX_PIECES, &mut memory.terminators),
        next_piece: 0,
        neighbour,
        is_outermost: true,
    };

    let count = header::read_count(&mut input.bits, MAX_CELLS)?;
    let (columns, column_count) = first_use::read(input, indexes, count)?;
    slots.clear();
    for &column in columns.iter().skip(1) {
        let literal = reader.piece()?;
        slots.push(ReadySlot::new(reader.arena.bytes, literal, column as u32));
    }
    let templates = Vec::from_iter(slots.split_inclusive(|slot| slot.column == END));
    let count = header::read_count(&mut input.bits, MAX_CELLS)?;
    let (instances, template_count) = first_use::read(input, indexes, count)?;
    if template_count != templates.len() || slots.last().is_none_or(|slot| slot.column != END) {
        return Err(Fault::MalformedCells);
    }

    // Each column has a cell for each use of each of its slots.
    let (mut uses, mut cursors) = (vec![0u64; templates.len()], vec![0u64; column_count]);
    match &mut uses[..] {
        [only] => *only = instances.len() as u64,
        uses => instances
            .iter()
            .for_each(|&instance| uses[instance as usize] += 1),
    }
    for (template, uses) in templates.iter().zip(uses) {
        template
            .iter()
            .for_each(|slot| cursors[slot.column as usize] += uses);
    }
    let total = cursors[1..].iter().sum::<u64>();
    if total > max_cells(out.len()) as u64 {
        return Err(Fault::MalformedCells);
    }
    cells.resize(cells.len().max(total as usize), Cell::default());
    let (mut summary, mut start) = (Summary::default(), 0);
    for cursor in &mut cursors[1..] {
        let end = start + *cursor;
        let content = cells::read(input, &mut reader, &mut cells[start as usize..end as usize])?;
        summary.0[content as usize] += 1;
        *cursor = std::mem::replace(&mut start, end);
    }
    input.notes.layout = Some(Box::new(summary));
    let text = reader.arena.bytes;
    let written = kernel.run(
        #[inline(always)]
        || fill(text, &templates, instances, cells, &mut cursors, out),
    );
    (written == Some(out.len()))
        .then_some(())
        .ok_or(Fault::BlockLength)
}

/// The number of columns with each kind of [`Content`].
#[derive(Default)]
struct Summary([usize; Content::ALL.len()]);

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let (total, mut separator) = (self.0.iter().sum(), ":");
        write!(f, "{total} column{}", plural(total))?;
        for (name, count) in Content::ALL.into_iter().zip(self.0).filter(|it| it.1 > 0) {
            write!(
                f,
                "{} {count} {name}{}",
                std::mem::replace(&mut separator, ","),
                plural(count)
            )?;
        }
        Ok(())
    }
}
