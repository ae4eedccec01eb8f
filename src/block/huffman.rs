//! Huffman coding with the code bits grouped by tree node.
//!
//! The usual order is byte by byte, and then a decoder cannot find one code before it has the
//! last one's length. Here each node has a *row*, with the bit of every byte that passes through.
//!
//! ```text
//!      root             text    a b a c a     rows, in pre-order
//!     /    \            root    0 1 0 1 0     01010
//!    a     (b c)        (b c)     0   1       01
//! ```
//!
//! Encoding a branch sorts its bytes into left and right, and decoding merges the two again, both
//! 64 bytes at a step. The children's lengths are the zeros and the ones of the row.

use super::leaves::Leaf;
use super::shape::{Node, Shape};
use super::spelling;
use crate::kernel::{Counts, Kernel, Left, STEP};
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

/// The most bytes under one tree, which bounds the working memory.
pub(super) const MAX_LEN: usize = 256 << 10;

/// How rows get into the output and out of the input.
pub(super) trait Rows {
    /// Writes the first `count` bits of `row`, and may change the others.
    fn write(&mut self, row: &mut [u8], count: usize, out: &mut BitWriter);

    /// Reads `count` bits into `row`, with zeros to the end of a word, and counts the ones.
    fn read(&mut self, bits: &mut BitReader, count: usize, row: &mut [u8]) -> Result<usize, Fault>;
}

/// Rows as they are.
pub(super) struct RawRows(pub(super) Kernel);

impl Rows for RawRows {
    fn write(&mut self, row: &mut [u8], count: usize, out: &mut BitWriter) {
        out.append(self.0, row, count);
    }

    fn read(&mut self, bits: &mut BitReader, count: usize, row: &mut [u8]) -> Result<usize, Fault> {
        Ok(self
            .0
            .copy_bits(bits.bytes(), bits.skip(count)?, count, row))
    }
}

/// The working memory for writing and reading a tree and its rows.
///
/// Two buffers take turns: a node's bytes are in one, and its children's in the other.
pub(super) struct Huffman {
    kernel: Kernel,
    buffers: [Scratch; 2],
    rows: Scratch,
    /// The bits of all the trees that were read.
    pub(super) tree_bits: u64,
}

impl Huffman {
    pub(super) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            buffers: Default::default(),
            rows: Scratch::default(),
            tree_bits: 0,
        }
    }

    /// Writes the tree with these `leaves`, and the rows for `data`, which has these `counts`.
    pub(super) fn write(
        &mut self,
        data: &[u8],
        counts: &Counts,
        leaves: &[Leaf],
        rows: &mut dyn Rows,
        out: &mut BitWriter,
    ) {
        let shape = Shape::new(leaves);
        spelling::write(&shape, leaves, out);

        let (mut rank_of, mut below) = ([0; 256], [0; 257]);
        for (rank, &symbol) in shape.symbols_from(0)[..leaves.len()].iter().enumerate() {
            rank_of[usize::from(symbol)] = rank as u8;
            below[rank + 1] = below[rank] + counts[usize::from(symbol)] as usize;
        }
        let room = buffer_len(&shape, data.len());
        let [ranks, spare] = self.buffers.each_mut().map(|buffer| buffer.get(room));
        let ascii = leaves.iter().all(|leaf| leaf.symbol.is_ascii());
        self.kernel.translate(data, &rank_of, ascii, ranks);

        let row = self.rows.get(data.len() + 2 * STEP);
        let mut writer = Writer {
            kernel: self.kernel,
            shape: &shape,
            below,
            row,
            rows,
            out,
        };
        writer.node(shape.root(), 0, data.len(), ranks, spare);
    }

    /// Reads a tree and its rows, and fills `out` with the bytes that they stand for.
    pub(super) fn read(
        &mut self,
        bits: &mut BitReader,
        rows: &mut dyn Rows,
        out: &mut [u8],
    ) -> Result<(), Fault> {
        let start = bits.bit_position();
        let shape = spelling::read(bits)?;
        self.tree_bits += (bits.bit_position() - start) as u64;

        let (len, room) = (out.len(), buffer_len(&shape, out.len()));
        let [children, spare] = self.buffers.each_mut().map(|buffer| buffer.get(room));
        let stack = self
            .rows
            .get(shape.height() * row_len(len) + row_len(8 * len));
        let mut reader = Reader {
            kernel: self.kernel,
            shape: &shape,
            rows,
            bits,
        };
        let sources = reader.gather(shape.root(), len, stack, children, spare)?;
        reader.produce(sources, stack, children, out);
        Ok(())
    }
}

/// Room for `len` bytes, and for the padding that each level of the tree adds.
fn buffer_len(shape: &Shape, len: usize) -> usize {
    len + 2 * STEP * (shape.height() + 2)
}

/// Whole steps for `len` bytes.
fn whole(len: usize) -> usize {
    len.next_multiple_of(STEP)
}

/// Room for a row of `count` bits, and its padding.
fn row_len(count: usize) -> usize {
    whole(count / 8) + 2 * STEP
}

struct Writer<'a> {
    kernel: Kernel,
    shape: &'a Shape,
    /// How many of the bytes have a rank below each rank.
    below: [usize; 257],
    row: &'a mut [u8],
    rows: &'a mut dyn Rows,
    out: &'a mut BitWriter,
}

impl Writer<'_> {
    /// Writes the rows of a subtree, for the `len` ranks from `first` up that begin `ranks`.
    fn node(&mut self, index: usize, first: u8, len: usize, ranks: &mut [u8], spare: &mut [u8]) {
        match self.shape.nodes[index] {
            Node::Flat { bits: 0, .. } => {}
            Node::Flat { bits, .. } => {
                self.kernel
                    .pack(&ranks[..whole(len)], first, bits, self.row);
                self.rows.write(self.row, len * usize::from(bits), self.out);
            }
            Node::Branch { left, split } => {
                let lefts = self.below[usize::from(split)] - self.below[usize::from(first)];
                // The left child goes first and may use all that follows its bytes, so they lie last.
                let (right_ranks, left_ranks) = spare.split_at_mut(whole(len - lefts) + STEP);
                let is_leaf = matches!(
                    self.shape.nodes[usize::from(left)],
                    Node::Flat { bits: 0, .. }
                );
                let wanted = (!is_leaf).then_some(&mut *left_ranks);
                self.kernel
                    .partition(&ranks[..whole(len)], split, self.row, wanted, right_ranks);
                self.rows.write(self.row, len, self.out);
                self.node(left.into(), first, lefts, left_ranks, ranks);
                self.node(index - 1, split, len - lefts, spare, ranks);
            }
        }
    }
}

struct Reader<'a, 'b> {
    kernel: Kernel,
    shape: &'a Shape,
    rows: &'a mut dyn Rows,
    bits: &'a mut BitReader<'b>,
}

/// Where a node's bytes come from, once its row is read and its children are decoded.
enum Sources {
    Flat {
        first: u8,
        bits: u8,
    },
    /// The left child is a leaf, and the right child's bytes begin the buffer.
    LeafAndRight(u8),
    /// The left child's bytes begin the buffer, and the right child's begin here.
    LeftAndRight(usize),
}

impl Reader<'_, '_> {
    /// Reads the row of a node with `len` bytes to the start of `stack`, and decodes its children
    /// into `children`.
    fn gather(
        &mut self,
        index: usize,
        len: usize,
        stack: &mut [u8],
        children: &mut [u8],
        spare: &mut [u8],
    ) -> Result<Sources, Fault> {
        let left = match self.shape.nodes[index] {
            Node::Flat { first, bits } => {
                self.rows.read(self.bits, len * usize::from(bits), stack)?;
                return Ok(Sources::Flat { first, bits });
            }
            Node::Branch { left, .. } => usize::from(left),
        };
        let (row, stack) = stack.split_at_mut(row_len(len));
        let rights = self.rows.read(self.bits, len, row)?;
        if let Node::Flat { first, bits: 0 } = self.shape.nodes[left] {
            self.node(index - 1, rights, stack, children, spare)?;
            return Ok(Sources::LeafAndRight(self.shape.symbols_from(first)[0]));
        }
        let middle = whole(len - rights);
        self.node(left, len - rights, stack, children, spare)?;
        self.node(index - 1, rights, stack, &mut children[middle..], spare)?;
        Ok(Sources::LeftAndRight(middle))
    }

    fn produce(&self, sources: Sources, row: &[u8], children: &[u8], out: &mut [u8]) {
        let kernel = self.kernel;
        match sources {
            Sources::Flat { first, bits: 0 } => out.fill(self.shape.symbols_from(first)[0]),
            Sources::Flat { first, bits } => {
                kernel.unpack(row, bits, self.shape.symbols_from(first), out);
            }
            Sources::LeafAndRight(leaf) => kernel.merge(row, Left::Leaf(leaf), children, out),
            Sources::LeftAndRight(middle) => {
                kernel.merge(row, Left::Bytes(children), &children[middle..], out);
            }
        }
    }

    /// Decodes the `len` bytes of a node below the root to the start of `out`.
    fn node(
        &mut self,
        index: usize,
        len: usize,
        stack: &mut [u8],
        out: &mut [u8],
        spare: &mut [u8],
    ) -> Result<(), Fault> {
        let sources = self.gather(index, len, stack, spare, out)?;
        self.produce(sources, stack, spare, &mut out[..whole(len)]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::leaves;
    use crate::testing::{seeded, skewed_bytes};

    /// Checks that all kernels write the same bits and read them back, and returns their number.
    fn round_trip(data: &[u8], leaves: &[Leaf]) -> usize {
        let written = Kernel::available().map(|kernel| {
            let (mut huffman, mut out) = (Huffman::new(kernel), BitWriter::new());
            huffman.write(
                data,
                &kernel.count(data),
                leaves,
                &mut RawRows(kernel),
                &mut out,
            );
            let mut back = vec![0xA5; data.len()];
            let mut huffman = Huffman::new(kernel);
            let mut bits = BitReader::new(out.as_bytes());
            huffman
                .read(&mut bits, &mut RawRows(kernel), &mut back)
                .unwrap();
            assert!(
                back == data && bits.bit_position() == out.bit_len(),
                "{kernel:?}"
            );
            (out.bit_len() - huffman.tree_bits as usize, out.into_bytes())
        });
        let written: Vec<_> = written.collect();
        assert!(written.iter().all(|each| each == &written[0]));
        written[0].0
    }

    #[test]
    fn the_deepest_tree_fits_the_buffers_whichever_way_the_bytes_go() {
        let leaves: Vec<_> = (0..33)
            .map(|symbol| Leaf {
                symbol,
                depth: (symbol + 1).min(32),
            })
            .collect();
        for len in [1, 63, 64, 65, 1000] {
            assert_eq!(round_trip(&vec![32; len], &leaves), 32 * len);
            assert_eq!(round_trip(&vec![0; len], &leaves), len);
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn rows_hold_exactly_the_code_bits(data in skewed_bytes(1..6000)) {
            let counts = Kernel::fastest().count(&data);
            let leaves = leaves::optimal(&counts);
            prop_assert_eq!(round_trip(&data, &leaves), leaves::code_bits(&leaves, &counts));
        }
    }
}
