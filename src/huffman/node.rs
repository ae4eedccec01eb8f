//! The nodes of a tree, and their order in the heap.

/// A leaf or a branch of a [`Tree`](crate::Tree). A node is valid only in the tree that it came
/// from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(u16);

impl Node {
    pub(crate) fn leaf(symbol: u8) -> Self {
        Self(symbol.into())
    }

    pub(crate) fn branch(number: usize) -> Self {
        Self(256 + number as u16)
    }

    /// The byte that a leaf stands for, or `None` for a branch.
    pub fn symbol(self) -> Option<u8> {
        u8::try_from(self.0).ok()
    }

    /// The number of a branch, counting from 0 in the order of creation, or `None` for a leaf.
    pub fn branch_number(self) -> Option<usize> {
        self.index().checked_sub(256)
    }

    /// A number below 512 that identifies the node in its tree. A leaf's index is its byte.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A node with its weight, as an item of the heap. Items are ordered by weight, then by byte (0 for
/// a branch), then by age. All three are packed into one integer, so a comparison is one
/// instruction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Weighed(u64);

impl Weighed {
    pub(crate) fn new(node: Node, weight: u64) -> Self {
        Self(weight << 17 | u64::from(node.symbol().unwrap_or(0)) << 9 | u64::from(node.0))
    }

    pub(crate) fn node(self) -> Node {
        Node((self.0 % 512) as u16)
    }

    pub(crate) fn weight(self) -> u64 {
        self.0 >> 17
    }
}
