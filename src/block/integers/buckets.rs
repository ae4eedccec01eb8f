//! The usual last step: a Huffman-coded symbol for each value's logarithmic bucket, and raw extra
//! bits.
//!
//! The symbol holds the value's length in bits, and the first few bits after its highest one. The
//! *precision* is the number of those bits. With a precision of 2:
//!
//! ```text
//! value      0 .. 7    8 9   10 11   12 13   14 15   16 .. 19
//! symbol     0 .. 7     8      9      10      11        12
//! raw bits     0        1      1       1       1         2
//!
//! base   zigzag (1)   precision (3)   a stream of the symbols   the raw bits
//! ```

use super::arithmetic::{bit_len, bounds, unzigzag};
use super::sample::{Origin, bucket};
use super::step::{Inner, Outcome, Step, Task, read_signed, write_signed};
use crate::block::engine::{Reader, Scope, Writer, stream};
use crate::block::support::cost::Estimate;
use crate::kernel::{Kernel, padded_word_at};
use crate::scratch::Scratch;
use crate::{BitReader, Fault};

pub(super) const STEP: Step = Step::plain(1, write, read);

/// The most raw bits that one load or store takes.
const WORD_BITS: u32 = 56;

/// Below this many values, a tree with fewer leaves may save more than a finer precision does.
const SHORT_LEN: usize = 4096;

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let (kernel, mut memory) = (out.env.kernel, out.env.pool.take::<Scratch>());
    let symbols = memory.get(values.len());
    let (origin, longest) = kernel.run(
        #[inline(always)]
        || {
            let (least, most) = bounds(values);
            let origin = Origin::of(&task.sample.values, least, most);
            let mut any = 0;
            for value in values.iter_mut() {
                *value = origin.distance(*value);
                any |= *value;
            }
            (origin, bit_len(any))
        },
    );
    // Every symbol must fit in a byte. At a precision of 2, even those of 64-bit values do.
    let fits = |&precision: &u32| (longest.saturating_sub(precision) + 1) << precision <= 256;
    let finest = (2..8).rev().find(fits).unwrap_or(2);
    let mut precision = finest;
    let raw_bits = find_symbols(kernel, values, precision, symbols);
    if values.len() < SHORT_LEN && longest > 4 {
        let fine = Estimate::of_any(kernel, symbols) + raw_bits;
        let coarse = find_symbols(kernel, values, 1, symbols) + Estimate::of_any(kernel, symbols);
        if coarse < fine {
            precision = 1;
        } else {
            find_symbols(kernel, values, finest, symbols);
        }
    }

    write_signed(origin.base, out);
    out.bits.write_bit(origin.is_zigzag);
    out.bits.write_bits(precision.into(), 3);
    stream::write(out, symbols, Scope::Text);
    if longest > WORD_BITS {
        for &value in values.iter() {
            out.bits.write_bits(value, bucket(value, precision).1);
        }
    } else if longest > precision + 1 {
        kernel.run(
            #[inline(always)]
            || {
                for batch in values.chunks(1024) {
                    out.bits.write_fields(batch.iter().map(|&value| {
                        let shift = bucket(value, precision).1;
                        (value & ((1 << shift) - 1), shift)
                    }));
                }
            },
        );
    }
    Outcome::Written
}

/// Fills `symbols`, and returns the number of raw bits that go with them.
fn find_symbols(kernel: Kernel, values: &[u64], precision: u32, symbols: &mut [u8]) -> usize {
    kernel.run(
        #[inline(always)]
        move || {
            let mut raw_bits = 0;
            let is_direct = values.iter().fold(0, |any, value| any | value) >> precision < 2;
            for (&value, symbol) in values.iter().zip(symbols) {
                let shift;
                (*symbol, shift) = if is_direct {
                    (value as u8, 0)
                } else {
                    bucket(value, precision)
                };
                raw_bits += shift as usize;
            }
            raw_bits
        },
    )
}

fn read(input: &mut Reader, out: &mut [u64], _: Inner) -> Result<(), Fault> {
    let (base, is_zigzag) = (read_signed(input)?, input.bits.read_bit()?);
    let precision = input.bits.read_bits(3)? as u32;
    let mut memory = input.pool.take::<Scratch>();
    let symbols = memory.get(out.len());
    stream::read(input, symbols, Scope::Text)?;

    let bits = &mut input.bits;
    input.kernel.run(
        #[inline(always)]
        move || {
            add_raw_bits(symbols, precision, bits, out)?;
            for value in out {
                *value = base.wrapping_add(if is_zigzag { unzigzag(*value) } else { *value });
            }
            Ok(())
        },
    )
}

#[inline(always)]
fn add_raw_bits(
    symbols: &[u8],
    precision: u32,
    bits: &mut BitReader,
    out: &mut [u64],
) -> Result<(), Fault> {
    let shift_of = |symbol: u8| (u32::from(symbol) >> precision).saturating_sub(1);
    let start_of =
        |symbol: u8, shift: u32| u64::from(u32::from(symbol) - (shift << precision)) << shift;
    let highest = symbols.iter().fold(0, |most, &symbol| most.max(symbol));
    match shift_of(highest) {
        0 => {
            for (&symbol, value) in symbols.iter().zip(out) {
                *value = symbol.into();
            }
        }
        1..=WORD_BITS => {
            // A first, vectorized pass decodes what each symbol holds, which leaves little for the
            // serial pass over the raw bits.
            let (bytes, mut position) = (bits.bytes(), bits.bit_position());
            for (symbols, values) in symbols.chunks(256).zip(out.chunks_mut(256)) {
                let mut shifts = [0u8; 256];
                for ((&symbol, value), shift) in symbols.iter().zip(&mut *values).zip(&mut shifts) {
                    *shift = shift_of(symbol) as u8;
                    *value = start_of(symbol, shift_of(symbol));
                }
                for (value, &shift) in values.iter_mut().zip(&shifts) {
                    *value |= padded_word_at(bytes, position / 8) >> (position % 8)
                        & ((1 << (shift % 64)) - 1);
                    position += usize::from(shift);
                }
            }
            bits.skip(position - bits.bit_position())?;
        }
        longest if longest + precision < 64 => {
            for (&symbol, value) in symbols.iter().zip(out) {
                *value = start_of(symbol, shift_of(symbol)) | bits.read_bits(shift_of(symbol))?;
            }
        }
        _ => return Err(Fault::MalformedColumn),
    }
    Ok(())
}
