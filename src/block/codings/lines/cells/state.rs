//! The state that the forms of a column share while a block is written or read.

use crate::block::codings::lines::text::Span;
use crate::block::engine::{Reader, Writer};
use crate::block::integers::{self, Hints, Sample};
use crate::block::support::cost::sample_positions;
use crate::{Fault, Kernel};

pub(crate) struct CellWriter<'a> {
    /// The block's content, which the cells are spans of.
    pub(crate) text: &'a [u8],
    /// The pieces for the block's stream of text.
    pub(crate) pieces: &'a mut Vec<u8>,
    pub(crate) terminator: u8,
    /// The values of the latest outermost form, which the next column may be predicted from.
    pub(crate) neighbour: &'a mut Vec<u64>,
    /// The indexes of that form's odd cells, if they are very few.
    pub(crate) neighbours_gaps: Vec<usize>,
    /// Whether the current form codes the whole column, and is not nested in another.
    pub(crate) is_outermost: bool,
}

impl CellWriter<'_> {
    pub(crate) fn add_piece(&mut self, piece: Span) {
        self.pieces.extend_from_slice(piece.of(self.text));
        self.pieces.push(self.terminator);
    }

    /// Writes the values of some cells.
    pub(super) fn write_values(&mut self, out: &mut Writer, values: &mut Vec<u64>) {
        let mut copy = out.env.pool.take::<Vec<u64>>();
        copy.clone_from(values);
        let (lag, neighbour) = (None, Some(&self.neighbour[..]));
        integers::write(out, values, Hints { lag, neighbour });
        if self.is_outermost {
            std::mem::swap(self.neighbour, &mut copy);
        }
    }
}

/// A buffer that holds the block's text, then the cells that have been printed, and then room for
/// more.
pub(crate) struct Arena<'a> {
    pub(crate) bytes: &'a mut [u8],
    pub(crate) len: usize,
}

impl Arena<'_> {
    /// Bytes past the end of the arena that copies of a fixed length may overwrite.
    pub(crate) const PADDING: usize = 512;

    pub(super) fn room(&self) -> usize {
        self.bytes.len() - self.len
    }

    /// Reborrows the arena by value, so that its length can stay in a register.
    pub(super) fn reborrow(&mut self) -> Arena<'_> {
        Arena {
            bytes: self.bytes,
            len: self.len,
        }
    }

    /// The next `N` bytes, if there is any room left.
    #[inline(always)]
    pub(super) fn window<const N: usize>(&mut self) -> Result<&mut [u8; N], Fault> {
        let room = self.bytes.get_mut(self.len..self.len + Self::PADDING / 2);
        room.and_then(<[u8]>::first_chunk_mut)
            .ok_or(Fault::BlockLength)
    }

    /// Appends a copy of an earlier `span` of the arena.
    #[inline(always)]
    pub(super) fn repeat(&mut self, span: Span) -> Result<(), Fault> {
        if let Some(&short) = self.bytes[span.start()..]
            .first_chunk::<32>()
            .filter(|_| span.len <= 32)
        {
            *self.window()? = short;
        } else {
            repeat_long(self.bytes, span, self.len)?;
        }
        self.len += span.len();
        Ok(())
    }
}

#[inline(never)]
fn repeat_long(bytes: &mut [u8], span: Span, at: usize) -> Result<(), Fault> {
    let has_room = at + span.len() + Arena::PADDING / 2 <= bytes.len();
    has_room
        .then(|| bytes.copy_within(span.start()..span.end(), at))
        .ok_or(Fault::BlockLength)
}

pub(crate) struct CellReader<'a> {
    pub(crate) arena: Arena<'a>,
    /// The end of each piece of text that has not been taken yet. The first piece starts at
    /// `next_piece`.
    pub(crate) terminators: &'a [u32],
    pub(crate) next_piece: u32,
    pub(crate) neighbour: &'a mut Vec<u64>,
    /// Whether the current form codes the whole column, and is not nested in another.
    pub(crate) is_outermost: bool,
}

impl CellReader<'_> {
    #[inline(always)]
    pub(crate) fn piece(&mut self) -> Result<Span, Fault> {
        let end = *self
            .terminators
            .split_off_first()
            .ok_or(Fault::MalformedCells)?;
        let start = std::mem::replace(&mut self.next_piece, end + 1);
        Ok(Span {
            start,
            len: end - start,
        })
    }

    /// Reads the `len` values that [`CellWriter::write_values`] wrote, and passes them to `print`.
    pub(super) fn with_values<T>(
        &mut self,
        input: &mut Reader,
        len: usize,
        print: impl FnOnce(&mut Reader, &mut Arena, &[u64]) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut values = input.pool.take::<Vec<u64>>();
        values.resize(len, 0);
        integers::read(input, &mut values, Some(self.neighbour))?;
        let printed = print(input, &mut self.arena, &values);
        if self.is_outermost {
            std::mem::swap(self.neighbour, &mut values);
        }
        printed
    }
}

/// A sample of cells from all over a column, each paired with the cell before it.
pub(super) struct CellSample<'a> {
    pub(super) kernel: Kernel,
    pub(super) text: &'a [u8],
    /// The number of cells in the column.
    pub(super) total: usize,
    pub(super) pairs: Vec<[Span; 2]>,
}

impl<'a> CellSample<'a> {
    pub(super) fn new(kernel: Kernel, text: &'a [u8], cells: &[Span]) -> Self {
        let positions = sample_positions(cells.len() - 1, (cells.len() / 32).clamp(12, 64));
        Self {
            kernel,
            text,
            total: cells.len(),
            pairs: positions.map(|at| [cells[at + 1], cells[at]]).collect(),
        }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Span> {
        self.pairs.iter().map(|pair| pair[0])
    }

    /// Estimates the bits to code as text the cells that `include` selects by their index in the
    /// sample. A prefix or suffix that a cell shares with the one before it is counted as a match.
    pub(super) fn bits_as_text(&self, include: impl Fn(usize) -> bool) -> usize {
        let bits = |(_, pair): (usize, &[Span; 2])| {
            let [cell, before] = pair.map(|it| it.of(self.text));
            let is_same = |(a, b): &(&u8, &u8)| a == b;
            let front = cell.iter().zip(before).take_while(is_same).count();
            let back = cell[front..]
                .iter()
                .rev()
                .zip(before.iter().rev())
                .take_while(is_same)
                .count();
            4 + 5 * (cell.len() - front - back) + (4 * (front + back)).min(16)
        };
        let counted = self.pairs.iter().enumerate().filter(|it| include(it.0));
        counted.map(bits).sum::<usize>() * self.total / self.pairs.len()
    }

    /// Estimated bits of the column's values, given those of the sampled pairs.
    pub(super) fn bits_of_values(&self, values: impl Iterator<Item = [u64; 2]>) -> usize {
        let (here, before): (Vec<_>, Vec<_>) = values.map(|[here, before]| (here, before)).unzip();
        let total = self.total * here.len() / self.pairs.len();
        Sample::of_pairs(self.kernel, total, here, before).bits()
    }
}
