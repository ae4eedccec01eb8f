//! Cells of hexadecimal digits, such as hashes and UUIDs, packed two digits to a byte.
//!
//! ```text
//! a piece: the mask   upper case (1)   choices   a stream for each two digits
//! ```
//!
//! The *mask* is a cell with `0` in place of each digit. Each pair of digits has its own stream, so
//! pairs that never change cost nothing.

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

/// The number of cells that are sampled.
const SAMPLES: usize = 8;

/// Bytes on each side of a sampled cell in which a copy of it is sought.
const SOUGHT_BYTES: usize = 32 << 10;

/// The most positions that are tried in the search for a copy of a cell.
const MAX_CANDIDATES: usize = 64;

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

/// The positions of a mask's digits, in pairs. A digit that is left over is paired with itself.
fn digit_pairs(mask: &[u8]) -> Vec<[usize; 2]> {
    let positions = Vec::from_iter((0..mask.len()).filter(|&at| mask[at] == b'0'));
    positions
        .chunks(2)
        .map(|pair| [pair[0], pair[pair.len() - 1]])
        .collect()
}

/// Returns the mask that most `cells` fit. Returns `None` if the cells also occur elsewhere in the
/// text, since matches then code them better.
pub(super) fn plan(kernel: Kernel, writer: &CellWriter, cells: &[Span]) -> Option<Mask> {
    let (text, first) = (writer.text, cells[cells.len() / 2]);
    if cells.len() < MIN_CELLS || !(MIN_DIGITS..=MAX_LEN).contains(&first.len()) {
        return None;
    }
    // The mask is stored as a piece of text, so its zeros must not be the terminator.
    let mask = Some(Mask::of(first.of(text))).filter(|_| writer.terminator != b'0')?;
    let digits = mask.bytes.iter().filter(|&&byte| byte == b'0').count();
    let sample =
        || sample_positions(cells.len(), SAMPLES).filter(|&at| mask.fits(cells[at].of(text)));
    // A short column gets a short search, so that a table of many columns takes linear time.
    let distance = SOUGHT_BYTES.min(2 * cells.len() * first.len());
    let recurs = |&at: &usize| {
        let other = cells[(at + 1) % cells.len()].of(text);
        has_copy_nearby(kernel, text, cells[at], other, distance)
    };
    let is_hex = digits >= MIN_DIGITS.max(first.len() / 2) && sample().count() >= SAMPLES - 1;
    (is_hex && sample().filter(recurs).count() < SAMPLES / 4).then_some(mask)
}

/// Whether a `cell` of at least four bytes occurs again within `distance` bytes in the `text`.
///
/// The search is for the four bytes in which it differs most from an `other` cell of its column,
/// since all the cells may share the rest.
fn has_copy_nearby(kernel: Kernel, text: &[u8], cell: Span, other: &[u8], distance: usize) -> bool {
    let (start, bytes) = (cell.start().saturating_sub(distance), cell.of(text));
    let near = &text[start..text.len().min(cell.end() + distance)];
    let differences = |&at: &usize| {
        (at..at + 4)
            .filter(|&at| other.get(at) != Some(&bytes[at]))
            .count()
    };
    let key_at = (0..=bytes.len() - 4).max_by_key(differences).unwrap_or(0);
    let key = [0, 1, 2, 3].map(|at| bytes[key_at + at]);
    let (mut marks, mut buffer) = (Vec::new(), Vec::new());
    kernel.mark_windows(
        near,
        |[a, b, c, d]| (*a == key[0]) & (*b == key[1]) & (*c == key[2]) & (*d == key[3]),
        &mut marks,
    );
    let candidates = kernel
        .marked_positions(&marks, near.len(), &mut buffer)
        .iter();
    candidates
        .filter_map(|&at| (at as usize).checked_sub(key_at))
        .take(MAX_CANDIDATES)
        .any(|at| start + at != cell.start() && near[at..].starts_with(bytes))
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

/// Reads the cells that are not odd into the front of `cells`.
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
