//! Cells of hexadecimal digits, such as hashes and UUIDs, packed two digits to a byte.
//!
//! ```text
//! a piece: the mask   upper case (1)   choices   a stream for each two digits
//! ```
//!
//! The *mask* is a cell with `0` for each of its digits. Each pair of digits has its own stream, so those
//! that never change cost nothing.

use super::choices::{Choices, ODD};
use super::state::{CellReader, CellWriter};
use crate::block::codings::lines::text::{Cell, Span};
use crate::block::engine::{Reader, Scope, Writer, stream};
use crate::block::support::cost::sample_positions;
use crate::scratch::Scratch;
use crate::{Fault, Kernel};

/// The format's limit on the length of a mask.
const MAX_LEN: usize = 128;

const MIN_DIGITS: usize = 8;
const MIN_CELLS: usize = 64;

/// How many cells are sampled, and how far from each a copy of it is sought.
const SAMPLES: usize = 8;
const SOUGHT_BYTES: usize = 32 << 10;

const DIGITS: [&[u8; 16]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];

pub(super) struct Mask {
    bytes: Vec<u8>,
    is_upper: bool,
}

impl Mask {
    fn of(cell: &[u8]) -> Self {
        let is_upper = cell.iter().any(|byte| (b'A'..=b'F').contains(byte));
        let bytes = cell.iter().map(|&byte| masked(byte, is_upper)).collect();
        Self { bytes, is_upper }
    }

    #[inline(always)]
    fn fits(&self, cell: &[u8]) -> bool {
        let pairs = cell.iter().zip(&self.bytes);
        cell.len() == self.bytes.len()
            && pairs.fold(true, |all, (&byte, &own)| {
                all & (masked(byte, self.is_upper) == own)
            })
    }
}

#[inline(always)]
fn masked(byte: u8, is_upper: bool) -> u8 {
    let ten = if is_upper { b'A' } else { b'a' };
    if (byte.wrapping_sub(b'0') < 10) | (byte.wrapping_sub(ten) < 6) {
        b'0'
    } else {
        byte
    }
}

/// The positions of a mask's digits, in pairs. An odd one out makes a pair with itself.
fn digit_pairs(mask: &[u8]) -> Vec<[usize; 2]> {
    let positions = Vec::from_iter((0..mask.len()).filter(|&at| mask[at] == b'0'));
    positions
        .chunks(2)
        .map(|pair| [pair[0], pair[pair.len() - 1]])
        .collect()
}

/// The mask that most `cells` fit, unless they recur elsewhere in the text. Those stay text, for matches to find.
pub(super) fn plan(kernel: Kernel, writer: &CellWriter, cells: &[Span]) -> Option<Mask> {
    let (text, first) = (writer.text, cells[cells.len() / 2]);
    if cells.len() < MIN_CELLS || !(MIN_DIGITS..=MAX_LEN).contains(&first.len()) {
        return None;
    }
    // The mask is a piece, and its digits must not end it.
    let mask = Some(Mask::of(first.of(text))).filter(|_| writer.terminator != b'0')?;
    let digits = mask.bytes.iter().filter(|&&byte| byte == b'0').count();
    let sample = || {
        sample_positions(cells.len(), SAMPLES)
            .map(|at| cells[at])
            .filter(|cell| mask.fits(cell.of(text)))
    };
    let recurs = |cell: &Span| {
        let near = &text
            [cell.start().saturating_sub(SOUGHT_BYTES)..text.len().min(cell.end() + SOUGHT_BYTES)];
        let (cell, mut marks) = (cell.of(text), Vec::new());
        let tail: [u8; 4] = *cell.last_chunk().expect("it is long enough");
        kernel.mark_windows(
            near,
            |[a, b, c, d]| (*a == tail[0]) & (*b == tail[1]) & (*c == tail[2]) & (*d == tail[3]),
            &mut marks,
        );
        let mut starts = Vec::new();
        let starts = kernel
            .marked_positions(&marks, near.len(), &mut starts)
            .iter();
        starts
            .filter(|&&start| near[..start as usize + 4].ends_with(cell))
            .count()
            > 1
    };
    let is_hex = digits >= MIN_DIGITS.max(first.len() / 2) && sample().count() >= SAMPLES - 1;
    (is_hex && sample().filter(recurs).count() < SAMPLES / 4).then_some(mask)
}

#[derive(Default)]
struct Planes(Scratch);

pub(super) fn write(
    out: &mut Writer,
    writer: &mut CellWriter,
    cells: &[Span],
    mask: &Mask,
    choices: &mut Choices,
) {
    let (pairs, text, mut memory) = (
        digit_pairs(&mask.bytes),
        writer.text,
        out.env.pool.take::<Planes>(),
    );
    let mut fitting = out.env.pool.take::<Vec<Span>>();
    fitting.clear();
    out.env.kernel.run(
        #[inline(always)]
        || {
            for (index, &cell) in cells.iter().enumerate() {
                let fits = mask.fits(cell.of(text));
                choices.extend_to(index + 1, ODD + usize::from(fits));
                fitting.extend(fits.then_some(cell));
            }
        },
    );
    writer
        .pieces
        .extend(mask.bytes.iter().chain([&writer.terminator]));
    out.bits.write_bits(mask.is_upper.into(), 1);
    choices.write(out, 2);
    let (plane, value) = (memory.0.get(fitting.len()), |digit: u8| {
        (digit & 15) + 9 * (digit >> 6)
    });
    for [high, low] in pairs {
        for (byte, cell) in plane.iter_mut().zip(&*fitting) {
            *byte = value(text[cell.start() + high]) << 4 | value(text[cell.start() + low]);
        }
        stream::write(out, plane, Scope::Basic);
    }
}

/// Fills the front of `cells` with those that are not odd.
pub(super) fn read(
    input: &mut Reader,
    reader: &mut CellReader,
    cells: &mut [Cell],
    choices: &mut Choices,
) -> Result<(), Fault> {
    let (mask, arena) = (reader.piece()?, &mut reader.arena);
    let digits = DIGITS[input.bits.read_bits(1)? as usize];
    choices.read(input, cells.len(), 2)?;
    if mask.len() > MAX_LEN {
        return Err(Fault::MalformedCells);
    }
    let (first, count) = (arena.len, cells.len() - choices.odd_count());
    for cell in &mut cells[..count] {
        *cell = Span::new(arena.len, arena.len + mask.len()).into();
        arena.repeat(mask)?;
    }
    let mut memory = input.pool.take::<Planes>();
    let plane = memory.0.get(count);
    for [high, low] in digit_pairs(mask.of(arena.bytes)) {
        stream::read(input, plane, Scope::Basic)?;
        for (cell, &byte) in arena.bytes[first..]
            .chunks_exact_mut(mask.len())
            .zip(&*plane)
        {
            cell[high] = digits[usize::from(byte >> 4)];
            cell[low] = digits[usize::from(byte & 15)];
        }
    }
    Ok(())
}
