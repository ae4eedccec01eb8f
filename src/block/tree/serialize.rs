//! Storing a block's tree. It takes about 55 bytes for text, and 95 for all 256 bytes.
//!
//! ```text
//! nodes    in post-order: a flat subtree is 1 and its bits in unary, a branch is 0; then a last 0
//! bytes    the set of those that have a leaf
//! depths   of each of those bytes, under a Huffman code for the shape's leaves per depth
//! ```

use super::shape::{MAX_FLAT_BITS, Node};
use super::{ByteSet, CodeLengths, Shape};
use crate::{BitReader, BitWriter, CodeTable, Fault, Tree};

/// The number of bits that index the table for decoding depths.
const TABLE_BITS: u32 = 6;

/// The longest code for a depth, in bits. The weights of the depths add up to 256 at most.
const LONGEST_CODE: u32 = 12;

impl Shape {
    /// Writes this shape, which was arranged from `lengths`.
    pub(crate) fn write(&self, lengths: &CodeLengths, out: &mut BitWriter) {
        out.write_fields(self.nodes.iter().map(|&node| match node {
            Node::Flat { bits, .. } => (1 | 2 << bits, u32::from(bits) + 2),
            Node::Branch { .. } => (0, 1),
        }));
        out.write_bit(false);
        lengths.symbols.write(out);

        let (mut depths, mut len) = ([0; 256], 0);
        lengths.symbols.for_each(|byte| {
            depths[len % 256] = lengths.depths[usize::from(byte)];
            len += 1;
        });
        let codes = CodeTable::new(&self.depth_tree());
        out.write_each(&depths[..len], |depth| codes.field(depth));
    }

    /// Reads a tree into this shape.
    pub(crate) fn read(&mut self, bits: &mut BitReader) -> Result<(), Fault> {
        self.clear();
        loop {
            let word = bits.peek();
            bits.skip(1)?;
            if word & 1 == 1 {
                let flat_bits = (word >> 1)
                    .trailing_zeros()
                    .min(u32::from(MAX_FLAT_BITS) + 1);
                self.push_flat(flat_bits as u8)?;
                bits.skip(flat_bits as usize + 1)?;
            } else if self.is_whole() {
                break;
            } else {
                self.push_branch()?;
            }
        }
        self.close()?;
        let symbols = ByteSet::read(bits, self.leaf_count)?;

        // Nearly every depth has a code of a few bits, which one look-up in a loaded word finds.
        let tree = self.depth_tree();
        let table = short_codes(&tree);
        let (mut word, mut used, mut position) = (bits.peek(), 0, bits.bit_position());
        let filled = self.fill(symbols, |_| {
            if used > 56 - LONGEST_CODE {
                position += std::mem::take(&mut used) as usize;
                word = bits.peek_at(position);
            }
            let (depth, length) = match table[word as usize % table.len()] {
                Some(entry) => entry,
                None => long_code(&tree, word),
            };
            (word, used) = (word >> length, used + u32::from(length));
            depth
        });
        bits.skip(position + used as usize - bits.bit_position())?;
        filled
    }

    /// The Huffman tree whose symbols are depths, weighted by the leaves that the shape has there.
    fn depth_tree(&self) -> Tree {
        let weights = (0..).zip(self.at_depth).filter(|&(_, count)| count > 0);
        Tree::from_weights(weights.map(|(depth, count)| (depth, count.into())))
            .expect("every shape has a leaf")
    }
}

/// A decoding table, indexed by the next bits. An entry has the symbol and length of the code that
/// those bits begin with, or `None` if the code is longer.
fn short_codes(tree: &Tree) -> [Option<(u8, u8)>; 1 << TABLE_BITS] {
    let mut table = [None; _];
    tree.for_each_code(|symbol, code| {
        if code.length() <= TABLE_BITS {
            for entry in table[code.bits() as usize..]
                .iter_mut()
                .step_by(1 << code.length())
            {
                *entry = Some((symbol, code.length() as u8));
            }
        }
    });
    table
}

#[cold]
fn long_code(tree: &Tree, word: u64) -> (u8, u8) {
    let bytes = word.to_le_bytes();
    let mut bits = BitReader::new(&bytes);
    let symbol = tree.decode(&mut bits).expect("a word holds any code");
    (symbol, bits.bit_position() as u8)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Kernel;
    use crate::testing::{seeded, skewed_bytes};

    fn fault(digits: &str) -> Fault {
        let mut bits = BitWriter::new();
        digits
            .chars()
            .filter(|&digit| digit != ' ')
            .for_each(|digit| bits.write_bit(digit == '1'));
        Shape::default()
            .read(&mut BitReader::new(bits.as_bytes()))
            .unwrap_err()
    }

    #[test]
    fn bad_trees_are_named() {
        assert_eq!(
            fault("0"),
            Fault::MalformedTree,
            "a branch with no children"
        );
        assert_eq!(
            fault("1 000000001"),
            Fault::MalformedTree,
            "a flat subtree of 8 bits"
        );
        assert_eq!(
            fault(&"1 00000001".repeat(3)),
            Fault::MalformedTree,
            "384 leaves"
        );
        assert_eq!(
            fault(&("11".repeat(34) + &"0".repeat(34))),
            Fault::TreeTooDeep
        );
        assert_eq!(
            fault("11 0  1 010"),
            Fault::MalformedTree,
            "two bytes for one leaf"
        );
        assert_eq!(
            fault("11 0  000000001 10000000 1"),
            Fault::MalformedTree,
            "byte 256"
        );
        assert_eq!(
            fault("11 101 0 0  1 011  000"),
            Fault::MalformedTree,
            "three at depth 1"
        );
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn reads_what_it_writes(data in skewed_bytes(0..5000)) {
            let lengths = CodeLengths::shortest(&Kernel::fastest().count(&data));
            let [mut shape, mut copy] = [Shape::default(), Shape::default()];
            shape.arrange(&lengths);
            let mut out = BitWriter::new();
            shape.write(&lengths, &mut out);
            let mut bits = BitReader::new(out.as_bytes());
            copy.read(&mut bits).unwrap();
            prop_assert_eq!(&copy.nodes, &shape.nodes);
            prop_assert_eq!(bits.bit_position(), out.bit_len());

            let mut depths = [0; 256];
            copy.for_each_code(|byte, _, length| depths[usize::from(byte)] = length);
            prop_assert_eq!(depths, lengths.depths);
        }
    }
}
