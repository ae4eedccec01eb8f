//! The Huffman code of an input, and its size at the main levels.

use crate::{Code, CodeTable, Histogram, Level, Node, Tree, classic};

/// The levels whose sizes are reported.
pub(crate) const LEVELS: [Level; 5] = [
    Level::Fast,
    Level::Quick,
    Level::Default,
    Level::Best,
    Level::Max,
];

/// The facts that every form of the report is made from.
pub(crate) struct Facts {
    pub(crate) histogram: Histogram,
    /// The Huffman tree, or `None` for an empty input.
    pub(crate) tree: Option<Tree>,
    /// The bytes that occur, by falling count.
    pub(crate) symbols: Vec<Symbol>,
    /// The number of the input's bytes under each node.
    weights: [u64; 512],
    /// The bytes that each of [`LEVELS`] would write.
    pub(crate) framed_sizes: [u64; LEVELS.len()],
}

pub(crate) struct Symbol {
    pub(crate) byte: u8,
    pub(crate) count: u64,
    pub(crate) code: Code,
}

impl Facts {
    pub(crate) fn new(histogram: Histogram, framed_sizes: [u64; LEVELS.len()]) -> Self {
        let (tree, mut symbols, mut weights) = (Tree::build(&histogram), Vec::new(), [0; 512]);
        if let Some(tree) = &tree {
            let table = CodeTable::new(tree);
            for (byte, count) in histogram.symbols() {
                weights[usize::from(byte)] = count;
                symbols.push(Symbol {
                    byte,
                    count,
                    code: table.get(byte).unwrap_or_default(),
                });
            }
            for (parent, [left, right]) in tree.branches() {
                weights[parent.index()] = weights[left.index()] + weights[right.index()];
            }
        }
        symbols.sort_by_cached_key(|symbol| u64::MAX - symbol.count);
        Self {
            histogram,
            tree,
            symbols,
            weights,
            framed_sizes,
        }
    }

    pub(crate) fn weight(&self, node: Node) -> u64 {
        self.weights[node.index()]
    }

    pub(crate) fn coded_bits(&self) -> u64 {
        self.symbols
            .iter()
            .map(|symbol| symbol.count * u64::from(symbol.code.length()))
            .sum()
    }

    pub(crate) fn mean_code_length(&self) -> f64 {
        self.coded_bits() as f64 / self.histogram.total().max(1) as f64
    }

    /// The size in bytes in the classic format, or `None` if the input is too large for it.
    pub(crate) fn classic_size(&self) -> Option<u64> {
        classic::compressed_size(&self.histogram)
    }

    /// The tree as the classic format would write it, in 0s and 1s, one string for each node.
    pub(crate) fn post_order(&self) -> Vec<(Node, String)> {
        let Some(tree) = &self.tree else {
            return Vec::new();
        };
        let mut written = crate::BitWriter::new();
        tree.write(&mut written);
        let mut bits = crate::BitReader::new(written.as_bytes());
        let mut digit = || {
            if bits.read_bit() == Ok(true) {
                '1'
            } else {
                '0'
            }
        };
        let with_digits = |node: Node| {
            let len = if node.symbol().is_some() { 9 } else { 1 };
            (node, (0..len).map(|_| digit()).collect())
        };
        tree.post_order().map(with_digits).collect()
    }
}

/// A byte as printable ASCII.
pub(crate) fn label(byte: u8) -> String {
    match byte {
        b' ' => "space".to_owned(),
        b'\t' | b'\n' | b'\r' => byte.escape_ascii().to_string(),
        b'!'..=b'~' => format!("'{}'", char::from(byte)),
        _ => format!("0x{byte:02X}"),
    }
}
