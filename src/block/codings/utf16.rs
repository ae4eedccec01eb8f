//! UTF-16, which is turned into UTF-8 so that lines and matches see ordinary text.
//!
//! ```text
//! header   big-endian (1)   the length of the UTF-8, and a stream of it
//! ```
//!
//! Each 16-bit unit is converted by itself, including surrogates, as in CESU-8. So any bytes
//! round-trip.

use crate::block::engine::{
    Bid, Codec, Env, GaveUp, Part, Reader, Scope, Size, Writer, header, stream,
};
use crate::block::support::text::is_control;
use crate::scratch::Scratch;
use crate::{Fault, Kernel};

pub(crate) const CODEC: Codec = Codec {
    kind: 11,
    scope: Scope::Segment,
    read,
};

/// Bytes that are sampled at each `STRIDE`. A claim grows from a sample by whole `PIECE`s.
const SAMPLE: usize = 1024;
const STRIDE: usize = 32 << 10;
const PIECE: usize = 256;

/// The number of units that are converted at once if all of them are ASCII.
const RUN: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    LittleEndian,
    BigEndian,
}

impl Order {
    /// Converts a unit between little-endian and this byte order.
    #[inline(always)]
    fn apply(self, unit: u16) -> u16 {
        unit.rotate_left(8 * self as u32)
    }

    #[inline(always)]
    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(move |&unit| self.apply(u16::from_le_bytes(unit)))
    }

    /// Whether most units have the same high byte as the one before, as text in one script does.
    /// The halves of floats do not.
    fn keeps_to_a_script(self, bytes: &[u8]) -> bool {
        let pairs = self.units(bytes).zip(self.units(&bytes[2..]));
        4 * pairs.filter(|(a, b)| a ^ b < 0x100).count() >= bytes.len()
    }

    /// Counts the units of a sample that are control characters, white space, and ASCII of any
    /// kind.
    fn census(self, kernel: Kernel, bytes: &[u8]) -> [usize; 3] {
        kernel.run(
            #[inline(always)]
            || {
                let (mut controls, mut blanks, mut ascii) = (0u16, 0u16, 0u16);
                for unit in self.units(bytes) {
                    controls += u16::from((unit < 0x20) & is_control(unit as u8));
                    blanks += u16::from((unit == 0x20) | (unit == 0x0A));
                    ascii += u16::from(unit < 0x80);
                }
                [controls, blanks, ascii].map(usize::from)
            },
        )
    }
}

pub(super) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let mut bids = Vec::new();
    for &part in parts {
        let mut rest = part;
        while let Some((text, order)) = find(env.kernel, rest) {
            bids.push(Bid::new(text, Size::Unknown, move |out| {
                write(out, text, order)
            }));
            rest.start = text.end;
        }
    }
    bids
}

/// Finds the first range of UTF-16 in `part`. Chinese and Japanese with little ASCII are not found,
/// and would not gain.
fn find(kernel: Kernel, part: Part) -> Option<(Part, Order)> {
    let bytes = part.bytes();
    for middle in (bytes.len().min(STRIDE) / 4..bytes.len().saturating_sub(PIECE)).step_by(STRIDE) {
        let (mut best, mut most_blanks) = (None, 0);
        for order in [Order::LittleEndian, Order::BigEndian] {
            for start in [middle, middle + 1] {
                let sample = &bytes[start..bytes.len().min(start + SAMPLE)];
                let [controls, blanks, ascii] = order.census(kernel, sample);
                if controls == 0
                    && 16 * ascii >= sample.len()
                    && blanks > most_blanks
                    && order.keeps_to_a_script(sample)
                {
                    (best, most_blanks) = (Some((start, order)), blanks);
                }
            }
        }
        let Some((mut start, order)) = best else {
            continue;
        };
        let is_text =
            |piece: &[u8]| matches!(order.census(kernel, piece), [0 | 1, _, ascii] if ascii > 0);
        let mut end = start;
        while start > 1 && is_text(&bytes[start.saturating_sub(PIECE).max(start % 2)..start]) {
            start = start.saturating_sub(PIECE).max(start % 2);
        }
        while let Some(piece) = bytes[end..].chunks(PIECE).next().filter(|it| is_text(it)) {
            end += piece.len() / 2 * 2;
        }
        if end >= start + PIECE {
            return Some((part.slice(start..end), order));
        }
    }
    None
}

/// The most bytes of UTF-8 for `len` bytes of UTF-16. A unit takes up to three bytes.
fn max_utf8(len: usize) -> usize {
    len / 2 * 3
}

fn write(out: &mut Writer, part: Part, order: Order) -> Result<(), GaveUp> {
    let utf8 = &mut *out.env.pool.take::<Vec<u8>>();
    utf8.clear();
    out.env.kernel.run(
        #[inline(always)]
        || {
            for run in part.bytes().chunks(2 * RUN) {
                match run.first_chunk::<{ 2 * RUN }>() {
                    Some(run) if order.units(run).fold(0, |any, unit| any | unit) < 0x80 => {
                        utf8.extend(order.units(run).map(|unit| unit as u8))
                    }
                    _ => order.units(run).for_each(|unit| push_unit(unit, utf8)),
                }
            }
        },
    );
    out.block(CODEC.kind, part, |out| {
        header::write_field(order as usize, 1, out.bits);
        stream::write_counted(out, utf8, max_utf8(part.len()), Scope::Lines);
    })
}

fn push_unit(unit: u16, utf8: &mut Vec<u8>) {
    let [low, middle, high] = [0, 6, 12].map(|shift| (unit >> shift & 0x3F) as u8);
    match unit {
        ..0x80 => utf8.push(unit as u8),
        0x80..0x800 => utf8.extend([0xC0 | middle, 0x80 | low]),
        _ => utf8.extend([0xE0 | high, 0x80 | middle, 0x80 | low]),
    }
}

#[derive(Default)]
struct Utf8(Scratch);

fn read(input: &mut Reader, out: &mut [u8], start: usize) -> Result<(), Fault> {
    let order = [Order::LittleEndian, Order::BigEndian][input.bits.read_bits(1)? as usize];
    let (mut memory, out) = (input.pool.take::<Utf8>(), &mut out[start..]);
    let room = memory.0.get(max_utf8(out.len()));
    let len = stream::read_counted(input, room, Scope::Lines)?;
    let is_exact = input.kernel.run(
        #[inline(always)]
        || widen(&room[..len], order, out),
    );
    is_exact.ok_or(Fault::BlockLength)
}

/// Converts `utf8` to UTF-16. Returns `None` unless it fills `out` exactly.
#[inline(always)]
fn widen(mut utf8: &[u8], order: Order, out: &mut [u8]) -> Option<()> {
    let (units, odd) = out.as_chunks_mut::<2>();
    for run in units.chunks_mut(RUN) {
        if let (Some(run), Some((ascii, rest))) = (
            run.first_chunk_mut::<RUN>(),
            utf8.split_first_chunk::<RUN>(),
        ) && ascii.is_ascii()
        {
            for (unit, &byte) in run.iter_mut().zip(ascii) {
                *unit = order.apply(byte.into()).to_le_bytes();
            }
            utf8 = rest;
            continue;
        }
        for unit in run {
            let first = u16::from(*utf8.split_off_first()?);
            let mut next = || utf8.split_off_first().map(|&byte| u16::from(byte & 0x3F));
            let value = match first {
                ..0x80 => first,
                0x80..0xE0 => (first & 0x1F) << 6 | next()?,
                _ => first << 12 | next()? << 6 | next()?,
            };
            *unit = order.apply(value).to_le_bytes();
        }
    }
    (utf8.is_empty() && odd.is_empty()).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::tests::{decoded, round_trip, written};

    #[test]
    fn every_unit_comes_back_in_either_order() {
        let all = Vec::from_iter((0..=u16::MAX).flat_map(u16::to_le_bytes));
        // These units expand to the most bytes that a reader allows.
        let longest = [0xD8; 1000];
        for order in [Order::LittleEndian, Order::BigEndian] {
            for bytes in [&all[..], &longest] {
                assert!(round_trip(bytes, |out, part| write(out, part, order)) < 2 * bytes.len());
            }
        }
    }

    #[test]
    fn the_utf8_must_fill_the_block_exactly() {
        let outcome = |utf8: &[u8], len: usize| {
            let block = written(len, |out| {
                header::write(CODEC.kind, len, len, out.bits);
                out.bits.write_bits(0, 1);
                stream::write_counted(out, utf8, 99, Scope::Basic);
            });
            decoded(&block, len)
        };
        assert_eq!(outcome("a€".as_bytes(), 4), Ok(vec![b'a', 0, 0xAC, 0x20]));
        for (utf8, len) in [
            (&b"a"[..], 4),
            (b"abc", 4),
            (b"a\xE2\x82", 4),
            (b"ab", 5),
            (b"abcd", 2),
        ] {
            assert_eq!(outcome(utf8, len), Err(Fault::BlockLength), "{utf8:?}");
        }
    }
}
