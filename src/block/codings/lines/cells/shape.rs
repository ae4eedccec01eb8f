//! The *shape* of a number: the way it is printed. A cell has a shape only if printing its value in
//! that shape gives the cell's bytes.
//!
//! ```text
//! spaces   prefix   -   whole digits   point   places   tail   suffix
//! ```
//!
//! The value is in units of the column's last decimal place. Its *scale* is the number of decimal
//! places. A *tail* is any further digits.

use super::digits::{self, MAX_DIGITS, MAX_WORDS, POWERS, ZEROS, is_padded_to};
use super::state::{Arena, CellReader, CellWriter};
use crate::Fault;
use crate::block::codings::lines::text::{Cell, Span};
use crate::block::engine::{Reader, Writer, header};

/// The largest scale. `MAX_TAIL` is the most digits of a tail.
pub(super) const MAX_SCALE: usize = 18;
pub(super) const MAX_TAIL: usize = 32;

const MAX_WIDTH: usize = 63;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    prefix: Span,
    suffix: Span,
    /// The minimum length of a cell, which leading spaces fill.
    width: usize,
    /// The minimum digits before the point, which leading zeros fill. Trailing zeros are dropped
    /// down to `least_places` decimal places.
    least_digits: usize,
    least_places: usize,
    point: u8,
}

/// A value, and the length of its tail.
pub(super) type Reading = (u64, usize);

impl Shape {
    /// The likeliest shape of a `cell`, with its number of decimal places. If the column
    /// `is_padded`, leading spaces are treated as padding to a fixed width.
    pub(super) fn of(text: &[u8], cell: Span, is_padded: bool) -> Option<(Self, usize)> {
        let bytes = cell.of(text);
        let spaces = bytes
            .iter()
            .take_while(|&&byte| is_padded && byte == b' ')
            .count();
        let digits_at = |at: usize| {
            bytes
                .iter()
                .skip(at)
                .take_while(|it| it.is_ascii_digit())
                .count()
        };
        let mut first = bytes.iter().position(u8::is_ascii_digit)?;
        if matches!(bytes[spaces..first], [b'.'] | [b'-', b'.']) {
            first -= 1;
        }
        let whole = digits_at(first);
        let point = bytes
            .get(first + whole)
            .copied()
            .filter(|it| b".,".contains(it));
        let places = point.map_or(0, |_| digits_at(first + whole + 1));
        let end = first + whole + places + usize::from(places > 0);
        let shape = Self {
            prefix: Span::new(
                cell.start() + spaces,
                cell.start() + first - usize::from(bytes[..first].ends_with(b"-")),
            ),
            suffix: Span::new(cell.start() + end, cell.end()),
            width: if spaces > 0 { cell.len() } else { 0 },
            least_digits: if whole > 0 && bytes[first] != b'0' {
                1
            } else {
                whole
            },
            least_places: if bytes[end - 1] == b'0' { places } else { 0 },
            point: point.filter(|_| places > 0).unwrap_or(b'.'),
        };
        (shape.width <= MAX_WIDTH && whole <= MAX_DIGITS).then_some((shape, places))
    }

    /// This shape at a `scale`, and then a variant with the minus sign in its prefix, which `-0`
    /// needs.
    pub(super) fn variants(self, scale: usize) -> impl Iterator<Item = Self> {
        let plain = Self {
            least_places: self.least_places.min(scale),
            ..self
        };
        let prefix = Span {
            len: self.prefix.len + 1,
            ..self.prefix
        };
        [plain, Self { prefix, ..plain }]
            .into_iter()
            .filter(move |it| it.least_len(scale) <= 8 * MAX_WORDS)
    }

    /// Whether the suffix has no digits, so that a pattern would do no better.
    pub(super) fn is_plain(&self, text: &[u8]) -> bool {
        !self.suffix.of(text).iter().any(u8::is_ascii_digit)
    }

    /// The value and tail length of a `cell`, if it has this shape and its magnitude is below
    /// `limit`.
    #[inline(always)]
    pub(super) fn read(
        &self,
        text: &[u8],
        cell: Span,
        scale: usize,
        limit: u64,
    ) -> Option<Reading> {
        let (mut at, mut end, mut must_be_zero) = (cell.start(), cell.end(), false);
        if !self.is_bare() {
            if self.width > 0 {
                at += cell
                    .of(text)
                    .iter()
                    .take_while(|&&byte| byte == b' ')
                    .count();
                if cell.len() < self.width || (at > cell.start() && cell.len() > self.width) {
                    return None;
                }
            }
            let fits = end - at > self.prefix.len() + self.suffix.len();
            if !(fits
                && self.prefix.is_at(text, at)
                && self.suffix.is_at(text, end - self.suffix.len()))
            {
                return None;
            }
            (at, end) = (at + self.prefix.len(), end - self.suffix.len());
            must_be_zero = self.prefix.len > 0 && text[at - 1] == b'-';
        }
        if at == end {
            return None;
        }
        let is_negative = text[at] == b'-';
        at += usize::from(is_negative);
        let (whole, count) = digits::read(text, at, end - at);
        let mut is_valid = is_padded_to(self.least_digits, count, *text.get(at)?);
        at += count;
        let (mut fraction, mut places, mut tail) = (0, 0, 0);
        if at < end {
            (fraction, places) = digits::read(text, at + 1, scale.min(end - at - 1));
            is_valid &= (text[at] == self.point) & (at + 1 < end);
            tail = end - (at + 1 + places);
            if tail > 0 {
                let are_digits = text[end - tail..end].iter().all(u8::is_ascii_digit);
                is_valid &= places == scale && tail <= MAX_TAIL && are_digits;
            } else {
                is_valid &= is_padded_to(self.least_places, places, text[end - 1]);
            }
        } else {
            is_valid &= (self.least_places == 0) & (count > 0);
        }
        let size = whole
            .checked_mul(POWERS[scale])?
            .checked_add(fraction * POWERS[scale - places])?;
        is_valid &=
            (size < limit) & (size as i64 >= i64::from(is_negative)) & !(must_be_zero & (size > 0));
        let sign = u64::from(is_negative).wrapping_neg();
        is_valid.then_some(((size ^ sign).wrapping_sub(sign), tail))
    }

    /// The tail of `len` digits in a `cell` of this shape.
    pub(super) fn tail<'a>(&self, text: &'a [u8], cell: Span, len: usize) -> &'a [u8] {
        &text[cell.end() - self.suffix.len() - len..][..len]
    }

    /// Whether the shape has no padding, prefix or suffix.
    pub(super) fn is_bare(&self) -> bool {
        self.width | self.prefix.len() | self.suffix.len() == 0
    }

    /// The fewest digits that printing needs, including leading zeros.
    pub(super) fn least_len(&self, scale: usize) -> usize {
        self.least_digits + scale
    }

    /// Whether numbers up to a magnitude of `largest` print as at most eight bytes.
    #[inline(always)]
    pub(super) fn is_short(&self, largest: u32, has_minus: bool, scale: usize) -> bool {
        let room = 8 - usize::from(has_minus) - usize::from(scale > 0);
        self.prefix.len | self.suffix.len == 0
            && self.width <= 8
            && self.least_len(scale) <= room
            && u64::from(largest) < POWERS[room]
    }

    /// Prints `values` that [are short](Self::is_short) within one word each, given their `digits`.
    #[inline(always)]
    pub(super) fn print_short(
        self,
        digits: &[[u8; 8]],
        values: &[u64],
        scale: usize,
        cells: &mut [Cell],
    ) {
        // All lengths are in bits.
        let bits = |bytes: usize| 8 * bytes as u64;
        let (least_len, least_places) = (bits(self.least_len(scale)), bits(self.least_places));
        let (scale, width, point) = (bits(scale), bits(self.width), u64::from(self.point));
        let low = |word: u64, len: u64| word & !u64::MAX.unbounded_shl(len as u32);
        for ((&digits, &value), cell) in digits.iter().zip(values).zip(cells) {
            let digits = u64::from_le_bytes(digits);
            let mut len = (64 - u64::from((digits ^ ZEROS).trailing_zeros() & !7)).max(least_len);
            let mut word = digits.unbounded_shr(64 - len as u32);
            if scale > 0 {
                let whole = len - scale;
                let zeros = u64::from((digits ^ ZEROS).leading_zeros() & !7);
                let places = scale.saturating_sub(zeros).max(least_places);
                len = whole + places + places.min(8);
                word = low(
                    low(word, whole) | (word >> whole << 8 | point) << whole,
                    len,
                );
            }
            let minus = value >> 63;
            word = word << (8 * minus) | (minus * u64::from(b'-'));
            if width > 0 {
                let spaces = width.saturating_sub(len + 8 * minus);
                word =
                    word.unbounded_shl(spaces as u32) | low(u64::from_le_bytes([b' '; 8]), spaces);
            }
            *cell = Cell::short(word);
        }
    }

    /// Prints a number with the first `tail_len` bytes of the padded `tail`. `IS_BARE` must equal
    /// [`Self::is_bare`].
    #[inline(always)]
    pub(super) fn print<const WORDS: usize, const IS_BARE: bool>(
        &self,
        arena: &mut Arena,
        number: digits::Number<WORDS>,
        is_negative: bool,
        tail: &[u8],
        tail_len: usize,
        scale: usize,
    ) -> Result<Span, Fault> {
        let (start, count) = (arena.len, number.len().max(self.least_len(scale)));
        let places = match tail_len {
            0 => scale
                .saturating_sub(number.zeros_at_end())
                .max(self.least_places),
            _ => scale + tail_len,
        };
        let point = usize::from(is_negative) + count - scale;
        let len = point + places + usize::from(places > 0);
        if !IS_BARE && self.width > 0 {
            arena.window::<64>()?.fill(b' ');
            arena.len += self
                .width
                .saturating_sub(len + self.prefix.len() + self.suffix.len());
        }
        if !IS_BARE && self.prefix.len > 0 {
            arena.repeat(self.prefix)?;
        }
        let out = arena.window::<128>()?;
        out[0] = b'-';
        number.copy_last(count, out, is_negative.into());
        out[point % 32] = self.point;
        number.copy_last(scale, out, point % 32 + 1);
        if tail_len > 0 {
            out[(point + scale) % 32 + 1..][..MAX_TAIL].copy_from_slice(&tail[..MAX_TAIL]);
        }
        arena.len += len;
        if !IS_BARE && self.suffix.len > 0 {
            arena.repeat(self.suffix)?;
        }
        Ok(Span::new(start, arena.len))
    }

    pub(super) fn write(&self, out: &mut Writer, writer: &mut CellWriter) {
        let has_affixes = self.prefix.len + self.suffix.len > 0;
        out.bits.write_bit(has_affixes);
        if has_affixes {
            writer.add_piece(self.prefix);
            writer.add_piece(self.suffix);
        }
        header::write_field(self.width, 6, out.bits);
        header::write_field(self.least_digits, 5, out.bits);
        header::write_field(self.least_places, 5, out.bits);
        out.bits.write_bit(self.point == b',');
    }

    pub(super) fn read_from(
        input: &mut Reader,
        reader: &mut CellReader,
        scale: usize,
    ) -> Result<Self, Fault> {
        let (bits, mut affixes) = (&mut input.bits, [Span::default(); 2]);
        if bits.read_bit()? {
            affixes = [reader.piece()?, reader.piece()?];
        }
        let shape = Self {
            prefix: affixes[0],
            suffix: affixes[1],
            width: bits.read_bits(6)? as usize,
            least_digits: bits.read_bits(5)? as usize,
            least_places: bits.read_bits(5)? as usize,
            point: if bits.read_bit()? { b',' } else { b'.' },
        };
        let is_valid = shape.least_len(scale) <= 8 * MAX_WORDS && shape.least_places <= scale;
        is_valid.then_some(shape).ok_or(Fault::MalformedCells)
    }
}
