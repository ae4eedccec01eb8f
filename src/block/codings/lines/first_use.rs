//! Indexes of items that are numbered in the order of their first use.
//!
//! A new item always has the next number, so the code 0 stands for it. An old item is coded either
//! by its number, or by its distance back from the next number. The distance suits items that
//! repeat only for a while.
//!
//! ```text
//! indexes      0 1 0 2 2 1          from the back (1)   integers
//! as numbers   0 0 1 0 3 2
//! from back    0 0 2 0 1 2
//! ```

use crate::Fault;
use crate::block::engine::{Reader, Writer};
use crate::block::integers::{self, Hints, Sample};

/// Writes `indexes`, and overwrites them in the process.
pub(super) fn write(out: &mut Writer, indexes: &mut Vec<u64>) {
    let (kernel, mut from_back) = (out.env.kernel, out.env.pool.take::<Vec<u64>>());
    let mut next = 0;
    from_back.clear();
    from_back.extend(indexes.iter_mut().map(|index| {
        let distance = next - *index;
        next += u64::from(distance == 0);
        *index = if distance == 0 { 0 } else { *index + 1 };
        distance
    }));
    let bits = |codes: &[u64]| Sample::new(kernel, codes.len(), |at| codes[at]).bits();
    // With few items the two ways cost the same.
    let is_from_back = next > 16 && bits(&from_back) < bits(indexes);
    out.bits.write_bit(is_from_back);
    let codes = if is_from_back {
        &mut from_back
    } else {
        indexes
    };
    integers::write(out, codes, Hints::default());
}

/// Reads `len` indexes, and returns them with the number of distinct items.
pub(super) fn read<'a>(
    input: &mut Reader,
    buffer: &'a mut Vec<u64>,
    len: usize,
) -> Result<(&'a [u64], usize), Fault> {
    let is_from_back = input.bits.read_bit()?;
    let (indexes, _) = integers::read_into(input, buffer, len, None)?;
    let (mut next, mut is_valid) = (0u64, true);
    for index in indexes.iter_mut() {
        let code = *index;
        is_valid &= code <= next;
        let old = if is_from_back {
            next.wrapping_sub(code)
        } else {
            code.wrapping_sub(1)
        };
        *index = std::hint::select_unpredictable(code == 0, next, old);
        next += u64::from(code == 0);
    }
    is_valid
        .then_some((&*indexes, next as usize))
        .ok_or(Fault::MalformedCells)
}
