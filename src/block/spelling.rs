//! How a block's tree is written down: about 55 bytes for text, and 95 for all 256 bytes.
//!
//! ```text
//! nodes    in post-order: a flat subtree is 1 and its bits in unary, a branch is 0; then a last 0
//! bytes    which of them have a leaf, as runs of absent and present ones
//! depths   of each present byte, under a Huffman code for the shape's leaves per depth
//! ```

use super::leaves::Leaf;
use super::shape::{Builder, Node, Shape};
use crate::{BitReader, BitWriter, CodeTable, Fault, Tree};

/// The entries in the table of the depths' shorter codes.
const QUICK: usize = 64;
/// The length in an entry whose code has more bits than the table sees.
const TOO_LONG: u8 = 64;

/// Writes `shape`, which was made from `leaves`.
pub(super) fn write(shape: &Shape, leaves: &[Leaf], out: &mut BitWriter) {
    for &node in &shape.nodes {
        match node {
            Node::Flat { bits, .. } => out.write_bits(1 | 2 << bits, u32::from(bits) + 2),
            Node::Branch { .. } => out.write_bit(false),
        }
    }
    out.write_bit(false);

    let symbols: Vec<u8> = leaves.iter().map(|leaf| leaf.symbol).collect();
    write_set(&symbols, out);

    let codes = CodeTable::new(&depth_tree(shape));
    let depths: Vec<u8> = leaves.iter().map(|leaf| leaf.depth).collect();
    out.write_each(0, &depths, |_, depth| {
        let code = codes.get(depth).unwrap_or_default();
        (code.bits(), code.length())
    });
}

pub(super) fn read(bits: &mut BitReader) -> Result<Shape, Fault> {
    let mut builder = Builder::new();
    loop {
        if bits.read_bit()? {
            builder.flat(read_unary(bits)? as u8)?;
        } else if builder.is_whole() {
            break;
        } else {
            builder.branch()?;
        }
    }
    let mut shape = builder.finish()?;

    let symbols = read_set(bits, shape.at_depth.iter().sum::<u16>().into())?;

    // Nearly every depth has a code of a few bits, which one look-up in a loaded word finds.
    let tree = depth_tree(&shape);
    let mut quick = [[0, TOO_LONG]; QUICK];
    note_short_codes(&tree, tree.root(), 0, 0, &mut quick);
    let (mut word, mut used) = (bits.peek(), 0);
    let mut read_depth = || {
        if used > 48 {
            bits.skip(std::mem::take(&mut used)).ok()?;
            word = bits.peek();
        }
        if let [depth, length @ ..TOO_LONG] = quick[word as usize % QUICK] {
            (word, used) = (word >> length, used + usize::from(length));
            return Some(depth);
        }
        bits.skip(std::mem::take(&mut used)).ok()?;
        let depth = tree.decode(bits).ok();
        word = bits.peek();
        depth
    };
    shape.fill(symbols.into_iter().map_while(|symbol| {
        Some(Leaf {
            symbol,
            depth: read_depth()?,
        })
    }))?;
    bits.skip(used).map(|_| shape)
}

/// The Huffman tree whose symbols are depths, weighted by the leaves that the shape has there.
fn depth_tree(shape: &Shape) -> Tree {
    let weights = (0..).zip(shape.at_depth).filter(|&(_, count)| count > 0);
    Tree::from_weights(weights.map(|(depth, count)| (depth, count.into())))
        .expect("every shape has a leaf")
}

/// Enters each leaf under `node` at every index of `quick` that begins with its code.
fn note_short_codes(
    tree: &Tree,
    node: crate::tree::Node,
    path: usize,
    length: u8,
    quick: &mut [[u8; 2]; QUICK],
) {
    if let Some(depth) = node.symbol() {
        (path..quick.len())
            .step_by(1 << length)
            .for_each(|at| quick[at] = [depth, length]);
    } else if 1 << length < quick.len() {
        for (bit, child) in tree.children(node).into_iter().enumerate() {
            note_short_codes(tree, child, path | bit << length, length + 1, quick);
        }
    }
}

/// Writes ascending bytes as runs: each run's distance from the last, and its length.
pub(super) fn write_set(symbols: &[u8], out: &mut BitWriter) {
    // Counting the first distance from -1 keeps it above 0, like all the others.
    let mut end = -1;
    for run in symbols.chunk_by(|&a, &b| a + 1 == b) {
        write_gamma((i32::from(run[0]) - end) as u64, out);
        write_gamma(run.len() as u64, out);
        end = i32::from(run[0]) + run.len() as i32;
    }
}

/// Reads a set of `count` bytes.
pub(super) fn read_set(bits: &mut BitReader, count: usize) -> Result<Vec<u8>, Fault> {
    let mut symbols = Vec::with_capacity(count);
    let mut end = -1;
    while symbols.len() < count {
        let start = end + read_gamma(bits)?;
        end = start + read_gamma(bits)?;
        if end > 256 || symbols.len() + (end - start) as usize > count {
            return Err(Fault::MalformedTree);
        }
        symbols.extend((start..end).map(|symbol| symbol as u8));
    }
    Ok(symbols)
}

/// Elias's gamma code: the place of the top bit in unary, and then the bits below it.
fn write_gamma(number: u64, out: &mut BitWriter) {
    let top = number.ilog2();
    out.write_bits((number << 1 | 1) << top, 2 * top + 1);
}

#[inline]
fn read_gamma(bits: &mut BitReader) -> Result<i32, Fault> {
    let top = read_unary(bits)?;
    Ok(1 << top | bits.read_bits(top)? as i32)
}

/// Counts the zeros before the next one, of which no tree has more than 8.
#[inline]
fn read_unary(bits: &mut BitReader) -> Result<u32, Fault> {
    let zeros = bits.peek().trailing_zeros();
    if zeros > 8 {
        return Err(Fault::MalformedTree);
    }
    bits.skip(zeros as usize + 1).map(|_| zeros)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Kernel;
    use crate::block::leaves;
    use crate::testing::{seeded, skewed_bytes};

    fn fault(digits: &str) -> Fault {
        let mut bits = BitWriter::new();
        digits
            .chars()
            .filter(|&digit| digit != ' ')
            .for_each(|digit| bits.write_bit(digit == '1'));
        read(&mut BitReader::new(bits.as_bytes())).unwrap_err()
    }

    #[test]
    fn bad_spellings_are_named() {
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
            let leaves = leaves::Ranking::new(&Kernel::fastest().count(&data)).leaves();
            let shape = Shape::new(&leaves);
            let mut out = BitWriter::new();
            write(&shape, &leaves, &mut out);
            let mut bits = BitReader::new(out.as_bytes());
            prop_assert_eq!(&read(&mut bits).unwrap(), &shape);
            prop_assert_eq!(bits.bit_position(), out.bit_len());

            let mut found = Vec::new();
            shape.for_each_code(|leaf, _| found.push(leaf));
            found.sort_by_key(|leaf| leaf.symbol);
            prop_assert_eq!(found, leaves);
        }
    }
}
