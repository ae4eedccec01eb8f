//! Step three of Huffman coding: a byte's code is the path to its leaf, 0 for left and 1 for right.
//!
//! The path to one leaf never passes through another leaf. So no code is a prefix of another, and
//! codes need no separators.

use std::fmt;

use crate::{Node, Tree};

/// The bits that stand for one byte. It prints as `0`s and `1`s, from the root down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Code {
    bits: u64,
    length: u32,
}

impl Code {
    /// The bits of the code. The step from the root is the least significant bit.
    pub fn bits(self) -> u64 {
        self.bits
    }

    /// The length of the code in bits, up to 64. It is 0 if the tree has only one leaf.
    pub fn length(self) -> u32 {
        self.length
    }

    /// This code with `bit` appended, or `None` if that would be longer than 64 bits.
    fn then(self, bit: u64) -> Option<Self> {
        Some(Self {
            bits: self.bits | bit.checked_shl(self.length)?,
            length: self.length + 1,
        })
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digit = |position| {
            if self.bits >> position & 1 == 1 {
                '1'
            } else {
                '0'
            }
        };
        f.pad(&(0..self.length).map(digit).collect::<String>())
    }
}

/// The code of each byte in a tree.
///
/// ```
/// use huff::{BitReader, BitWriter, CodeTable, Histogram, Tree};
///
/// let text = b"go go gophers";
/// let tree = Tree::build(&Histogram::of(text)).unwrap();
/// let table = CodeTable::new(&tree);
/// assert_eq!(table.get(b'g').unwrap().to_string(), "01");
///
/// let mut writer = BitWriter::new();
/// for &byte in text {
///     writer.write_code(table.get(byte).unwrap());
/// }
/// assert_eq!(writer.bit_len(), 37);
///
/// let mut reader = BitReader::new(writer.as_bytes());
/// for &byte in text {
///     assert_eq!(tree.decode(&mut reader), Ok(byte));
/// }
/// ```
#[derive(Clone, Debug)]
pub struct CodeTable {
    paths: [u64; 256],
    lengths: [Option<u8>; 256],
}

impl CodeTable {
    /// Builds the table by walking the tree and recording the path to each leaf.
    ///
    /// A tree from [`Tree::build`] is never deeper than the 64 bits of a [`Code`]. A tree from
    /// [`Tree::read`] can be. Its deeper leaves get no code in the table, though [`Tree::decode`]
    /// can still decode them.
    pub fn new(tree: &Tree) -> Self {
        let mut table = Self {
            paths: [0; 256],
            lengths: [None; 256],
        };
        tree.for_each_code(|symbol, code| {
            table.paths[usize::from(symbol)] = code.bits;
            table.lengths[usize::from(symbol)] = Some(code.length as u8);
        });
        table
    }

    /// The code of `symbol`, if it has one.
    #[inline]
    pub fn get(&self, symbol: u8) -> Option<Code> {
        let length = self.lengths[usize::from(symbol)]?.into();
        Some(Code {
            bits: self.paths[usize::from(symbol)],
            length,
        })
    }

    /// The bits and the length of the code of `symbol`. Both are 0 if it has no code.
    #[inline]
    pub(crate) fn field(&self, symbol: u8) -> (u64, u32) {
        let length = self.lengths[usize::from(symbol)].unwrap_or(0);
        (self.paths[usize::from(symbol)], length.into())
    }
}

impl Tree {
    /// Calls `visit` with each byte whose code fits a [`Code`], from left to right.
    pub(crate) fn for_each_code(&self, mut visit: impl FnMut(u8, Code)) {
        self.visit_leaves(self.root(), Code::default(), &mut visit);
    }

    fn visit_leaves(&self, node: Node, path: Code, visit: &mut impl FnMut(u8, Code)) {
        if let Some(symbol) = node.symbol() {
            return visit(symbol, path);
        }
        for (bit, child) in (0..).zip(self.children_of_branch(node)) {
            if let Some(longer) = path.then(bit) {
                self.visit_leaves(child, longer, visit);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BitReader, BitWriter, Histogram};

    #[test]
    fn codes_are_paths_from_the_root() {
        let table = CodeTable::new(&Tree::build(&Histogram::of(b"aaaabbcd")).unwrap());
        let codes = b"abcd".map(|byte| table.get(byte).unwrap().to_string());
        assert_eq!(codes, ["1", "01", "000", "001"]);
        assert_eq!(table.get(b'e'), None);
    }

    #[test]
    fn leaves_deeper_than_64_get_no_code() {
        let mut bits = BitWriter::new();
        (0..256).for_each(|symbol| bits.write_bits(symbol << 1 | 1, 9));
        (0..255).for_each(|_| bits.write_bit(false));
        let tree = Tree::read(&mut BitReader::new(bits.as_bytes()), 256).unwrap();
        let table = CodeTable::new(&tree);
        assert_eq!(table.get(63).map(Code::length), Some(64));
        assert_eq!(table.get(64), None);
        assert_eq!(tree.decode(&mut BitReader::new(&[0xFF; 32])), Ok(255));
    }
}
