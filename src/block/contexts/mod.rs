//! Contexts: the previous byte chooses the tree.
//!
//! After a `q` comes a `u`, and a tree for what follows `q` knows it. Each byte now depends on the
//! one before, so rows are of no use: the codes lie in text order, in several [`streams`].
//!
//! ```text
//! header
//! alphabet    its size - 1 (8), and its bytes as runs
//! sharing     the number of shared trees (8); for each byte of the alphabet, 1 if what follows it
//!             has a tree of its own, or else 0 and the number of a shared tree
//! trees       the shared ones and then the others, whose symbols are places in the alphabet
//! streams
//! ```

mod group;
mod model;
mod streams;

pub(super) use group::Grouper;
use model::Model;
use streams::{DecodeTables, EncodeTables, MAX_CODE};

use super::leaves::Ranking;
use super::shape::Shape;
use super::spelling;
use crate::kernel::Kernel;
use crate::{BitReader, BitWriter, Fault};

/// The most trees in a block of `len` bytes, so that filling their tables is in proportion to it.
fn max_trees(len: usize) -> usize {
    (len / 64).min(256)
}

/// The bits that tell `count` things apart.
fn bits_for(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}

struct ContextWriter {
    kernel: Kernel,
    tables: EncodeTables,
}

impl ContextWriter {
    fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            tables: EncodeTables::default(),
        }
    }

    /// Writes what follows the header.
    fn write(&mut self, data: &[u8], model: &Model, out: &mut BitWriter) {
        let alphabet = &model.alphabet;
        out.write_bits(alphabet.len() as u64 - 1, 8);
        spelling::write_set(alphabet, out);

        out.write_bits(model.shared as u64, 8);
        for &context in alphabet {
            let tree = usize::from(model.tree_after[usize::from(context)]);
            out.write_bit(tree >= model.shared);
            if tree < model.shared {
                out.write_bits(tree as u64, bits_for(model.shared));
            }
        }

        self.tables.clear();
        for counts in &model.trees {
            // A rare byte is going to get a code that is worth this much, so let the tree know.
            let floor = counts.iter().sum::<u32>() >> MAX_CODE;
            let mut by_place = [0; 256];
            for (weight, &byte) in by_place.iter_mut().zip(alphabet) {
                let count = counts[usize::from(byte)];
                *weight = if count > 0 { count.max(floor) } else { 0 };
            }
            let leaves = Ranking::new(&by_place).limit(MAX_CODE.into()).leaves();
            let shape = Shape::new(&leaves);
            spelling::write(&shape, &leaves, out);
            self.tables.push(&shape, alphabet);
        }
        self.tables.write(self.kernel, data, &model.tree_after, out);
    }
}

pub(super) struct ContextReader {
    kernel: Kernel,
    tables: DecodeTables,
    /// The bits of all the trees that were read, with their alphabets and sharing.
    pub(super) tree_bits: u64,
}

impl ContextReader {
    pub(super) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            tables: DecodeTables::default(),
            tree_bits: 0,
        }
    }

    /// Reads what follows the header.
    pub(super) fn read(&mut self, bits: &mut BitReader, out: &mut [u8]) -> Result<(), Fault> {
        let start = bits.bit_position();
        let size = bits.read_bits(8)? as usize + 1;
        let alphabet = spelling::read_set(bits, size)?;

        let shared = bits.read_bits(8)? as usize;
        let (mut tree_after, mut trees) = ([0; 256], shared);
        for &context in &alphabet {
            let own = bits.read_bit()?;
            let tree = if own {
                trees
            } else {
                bits.read_bits(bits_for(shared))? as usize
            };
            if !own && tree >= shared {
                return Err(Fault::MalformedTree);
            }
            trees += usize::from(own);
            tree_after[usize::from(context)] = tree as u8;
        }
        if trees > max_trees(out.len()) {
            return Err(Fault::TooManyTrees);
        }

        for tree in 0..trees {
            self.tables.set(tree, &spelling::read(bits)?, &alphabet)?;
        }
        self.tree_bits += (bits.bit_position() - start) as u64;
        self.tables.read(self.kernel, bits, &tree_after, out)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::model::Pairs;
    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    /// The format has room for several shared trees, though the encoder makes one at most.
    #[test]
    fn reads_several_shared_trees() {
        let (kernel, data) = (Kernel::fastest(), b"abcabdacd".repeat(40));
        let tree_after = std::array::from_fn(|byte| byte as u8 % 3);
        let mut trees = vec![[0; 256]; 3];
        for pair in data.windows(2) {
            trees[usize::from(pair[0] % 3)][usize::from(pair[1])] += 1;
        }
        let model = Model {
            alphabet: b"abcd".to_vec(),
            trees,
            shared: 3,
            tree_after,
        };
        let (mut out, mut back) = (BitWriter::new(), vec![0; data.len()]);
        ContextWriter::new(kernel).write(&data, &model, &mut out);
        ContextReader::new(kernel)
            .read(&mut BitReader::new(out.as_bytes()), &mut back)
            .unwrap();
        assert_eq!(back, data);
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn reads_what_it_writes(mut data in skewed_bytes(64..20_000), memory in 0..=255u8) {
            for at in 1..data.len() {
                data[at] = data[at].wrapping_add(data[at - 1] & memory);
            }
            let kernel = Kernel::fastest();
            let mut pairs = Pairs::new();
            pairs.count(&data, 0..data.len());
            let mut out = BitWriter::new();
            let model = Model::new(kernel, &pairs, data.len(), 0);
            ContextWriter::new(kernel).write(&data, &model, &mut out);

            let mut bits = BitReader::new(out.as_bytes());
            let mut back = vec![0xA5; data.len()];
            prop_assert_eq!(ContextReader::new(kernel).read(&mut bits, &mut back), Ok(()));
            prop_assert!(back == data);
            prop_assert_eq!(bits.bit_position(), out.bit_len());
        }
    }
}
