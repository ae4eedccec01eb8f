//! The code table, laid out for writing a long stream.

use std::array::from_fn;

use crate::kernel::Kernel;
use crate::{BitWriter, Code, CodeTable, Tree};

/// Shorter inputs do not repay a table of pairs.
const PAIRS_FROM: u32 = 256 << 10;

/// A pair's entry holds its length in this many bits, and its codes above them.
const LENGTH_BITS: u32 = 6;
const TOO_LONG: u32 = (1 << LENGTH_BITS) - 1;

pub(super) struct Codes {
    /// Less than 4 GiB cannot make a code longer than 46 bits.
    singles: [Code; 256],
    /// By two bytes, read as a little-endian number.
    pairs: Option<Box<[u32; 1 << 16]>>,
}

impl Codes {
    /// For writing `size` bytes.
    pub(super) fn new(tree: &Tree, size: u32) -> Self {
        let table = CodeTable::new(tree);
        let singles: [Code; 256] = from_fn(|byte| table.get(byte as u8).unwrap_or_default());
        let pair = |index: usize| {
            let (first, second) = (singles[index % 256], singles[index / 256]);
            match first.length() + second.length() {
                length if length + LENGTH_BITS > 32 => TOO_LONG,
                length => {
                    ((first.bits() | second.bits() << first.length()) as u32) << LENGTH_BITS
                        | length
                }
            }
        };
        let pairs = (size >= PAIRS_FROM).then(|| (0..1 << 16).map(pair).collect::<Vec<_>>());
        Self {
            singles,
            pairs: pairs.and_then(|pairs| pairs.try_into().ok()),
        }
    }

    /// Appends the code of each byte.
    pub(super) fn write(&self, kernel: Kernel, data: &[u8], out: &mut BitWriter) {
        let single = |_, byte: u8| {
            let code = self.singles[usize::from(byte)];
            (code.bits(), code.length())
        };
        let Some(pairs) = self.pairs.as_deref() else {
            return out.write_each(0, data, single);
        };
        let four = move |_, &[a, b, c, d]: &[u8; 4]| {
            let first = pairs[usize::from(u16::from_le_bytes([a, b]))];
            let second = pairs[usize::from(u16::from_le_bytes([c, d]))];
            let later = u64::from(second >> LENGTH_BITS) << (first & TOO_LONG);
            (
                u64::from(first >> LENGTH_BITS) | later,
                (first & TOO_LONG) + (second & TOO_LONG),
            )
        };
        kernel.run(
            #[inline(always)]
            || out.write_groups(0, data, four, single),
        );
    }
}
