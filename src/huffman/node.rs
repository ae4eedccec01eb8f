//! The nodes of a tree, and their order in the heap.

/// A leaf or a branch of a [`Tree`](crate::Tree). It means something only in its own tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(u16);

impl Node {
    pub(crate) fn leaf(symbol: u8) -> Self {
        Self(symbol.into())
    }

    pub(crate) fn branch(number: usize) -> Self {
        Self(256 + number as u16)
    }

    /// The byte, if this is a leaf.
    pub fn symbol(self) -> Option<u8> {
        u8::try_from(self.0).ok()
    }

    /// How many branches were made before this one, if it is a branch.
    pub fn branch_number(self) -> Option<usize> {
        self.index().checked_sub(256)
    }

    /// A number below 512 that no other node of the tree has: for a leaf, its byte.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A node with its weight. These sort by weight, then by byte (0 for a branch), then by age. All
/// three are packed into one number, so that comparing them is one instruction.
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
