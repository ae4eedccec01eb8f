//! The code table, laid out for writing a long stream.

use std::array::from_fn;

use crate::huffman::bits::{CodePair, look_up};
use crate::kernel::Kernel;
use crate::{BitWriter, Code, CodeTable, Tree};

/// The least input, in bytes, for which building a table of pairs saves time.
const PAIRS_FROM: u32 = 256 << 10;

pub(super) struct Codes {
    /// The code of each byte. With less than 4 GiB of input, no code is longer than 46 bits.
    singles: [Code; 256],
    /// The joined codes of each pair of bytes, indexed by the pair as a little-endian number.
    pairs: Option<Box<[CodePair; 1 << 16]>>,
}

impl Codes {
    /// Builds the table for an input of `size` bytes.
    pub(super) fn new(tree: &Tree, size: u32) -> Self {
        let table = CodeTable::new(tree);
        let singles: [Code; 256] = from_fn(|byte| table.get(byte as u8).unwrap_or_default());
        let pair = |index: usize| {
            let (first, second) = (singles[index % 256], singles[index / 256]);
            let field = |code: Code| (code.bits() as u32, code.length());
            if first.length() + second.length() <= CodePair::MOST_BITS {
                CodePair::new(field(first), field(second))
            } else {
                CodePair::TOO_LONG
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
        let single = |byte: u8| {
            let code = self.singles[usize::from(byte)];
            (code.bits(), code.length())
        };
        let Some(pairs) = self.pairs.as_deref() else {
            return out.write_each(data, single);
        };
        let (batches, _) = data.as_chunks::<2>().0.as_chunks();
        kernel.run(
            #[inline(always)]
            || {
                let mut codes = [CodePair::TOO_LONG; CodePair::BATCH];
                for batch in batches {
                    look_up(pairs, batch, &mut codes);
                    if !out.write_pairs(&codes) {
                        out.write_each(batch.as_flattened(), single);
                    }
                }
            },
        );
        out.write_each(&data[size_of_val(batches)..], single);
    }
}
