//! The header of a classic file: `HC`, the size, the leaf count and the tree.

use std::io::Read;

use crate::input::Input;
use crate::{BitReader, BitWriter, Error, Fault, Tree};

pub(crate) const MAGIC: [u8; 2] = *b"HC";

/// The length of the header before the tree, in bytes.
const FIXED_LEN: usize = 8;

/// The length of a stored tree in bits: nine for each leaf, and one for each branch.
pub(super) const fn tree_bits(leaf_count: usize) -> usize {
    10 * leaf_count - 1
}

pub(crate) const MAX_HEADER_LEN: usize = FIXED_LEN + tree_bits(256).div_ceil(8);

/// Whether `bytes` start with a header as the format's encoders write it, with leaves for `00` and
/// `FF`. Random bytes do so about once in 2^50.
pub(crate) fn is_usual_header(bytes: &[u8]) -> bool {
    let has_both_ends = |(Header { tree, .. }, _)| {
        let symbols = tree.post_order().filter_map(|node| node.symbol());
        symbols.filter(|symbol| matches!(symbol, 0 | 0xFF)).count() == 2
    };
    bytes.starts_with(&MAGIC) && Header::read(&mut Input::new(bytes)).is_ok_and(has_both_ends)
}

pub(super) struct Header {
    pub(super) size: u32,
    pub(super) tree: Tree,
}

impl Header {
    pub(super) fn write(&self, out: &mut BitWriter) {
        out.write_bytes(&MAGIC);
        out.write_bits(self.size.into(), 32);
        out.write_bits(self.tree.leaf_count() as u64, 16);
        self.tree.write(out);
    }

    /// Reads a header whose magic number has been recognized.
    ///
    /// A tree has an odd number of bits, so the codes begin inside its last byte. That byte is left
    /// in the input. The second result is the number of its bits that belong to the tree.
    pub(super) fn read(input: &mut Input<impl Read>) -> Result<(Self, usize), Error> {
        let start = input.offset();
        let fixed = input
            .peek_all(FIXED_LEN)?
            .try_into()
            .expect("that many bytes were asked for");
        let [_, _, size @ .., low, high]: [u8; FIXED_LEN] = fixed;
        let leaf_count = u16::from_le_bytes([low, high]);
        if !(2..=256).contains(&leaf_count) {
            return Err(Fault::LeafCount(leaf_count).at(start));
        }

        let tree_bits = tree_bits(leaf_count.into());
        let (start, len) = (start + FIXED_LEN as u64, FIXED_LEN + tree_bits.div_ceil(8));
        let bytes = &input.peek_all(len)?[FIXED_LEN..];
        let tree = match Tree::read(&mut BitReader::new(bytes), leaf_count.into()) {
            Ok(tree) => tree,
            Err(Fault::Truncated) => return Err(Fault::MalformedTree.at(start)),
            Err(fault) => return Err(fault.at(start)),
        };
        input.consume(len - 1);
        Ok((
            Self {
                size: u32::from_le_bytes(size),
                tree,
            },
            tree_bits % 8,
        ))
    }
}
