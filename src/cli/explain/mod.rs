//! `huff --explain`: the textbook Huffman code of a whole input.

mod dot;
mod json;
mod measure;
mod svg;
mod text;

use anyhow::Result;

use super::console::{Console, read_failure};
use super::os::Model;
use super::sink::Sink;
use super::source::Source;
use super::task::{Form, Outputs, Task};
use crate::{Code, CodeTable, Histogram, Level, Node, Tree, classic};

const LEVELS: [Level; 5] = [
    Level::Fast,
    Level::Quick,
    Level::Default,
    Level::Best,
    Level::Max,
];

#[inline(never)]
pub(super) fn run(task: &Task, form: Form, console: &Console) -> Result<()> {
    let mut source = Source::open(&task.inputs[0])?;
    let sink = match &task.outputs {
        Outputs::One(place) => Sink::named(place, &source, task.existing_named())?,
        _ => Sink::standard(&source)?,
    };
    if let Some(progress) = &console.progress {
        progress.begin(&source.name, source.size());
        source.watch(progress.clone(), 1);
    }
    let levels = if matches!(form, Form::Text | Form::Json) {
        &LEVELS[..]
    } else {
        &[]
    };
    let threads = source
        .claimed_size()
        .map_or_else(|| task.threads.side_by_side(), |_| 1);
    let measured = measure::measure(&mut source, levels, task.options, threads);
    console.end_progress();
    let measured = measured.map_err(|error| read_failure(&source.name, &error))?;
    let facts = Facts::new(measured.histogram, measured.sizes);
    if let Some(warning) = source.finish()? {
        console.warn(&source.name, warning);
    }

    let mut report = String::new();
    match form {
        Form::Text => text::write(&facts, task.verbosity, &mut report),
        Form::Json => json::write(&facts, &mut report),
        Form::Dot => dot::write(&facts, &mut report),
        Form::Svg => svg::write(&facts, &mut report),
    }?;
    // The report is a new text, but tells of the input, and so is no more readable.
    let model = || match source.model() {
        Model::File(access, _) => Model::Limit(access),
        other => other,
    };
    sink.deliver(report.as_bytes(), model, task.durability)
}

/// All that any form of the report says.
struct Facts {
    histogram: Histogram,
    /// Absent for an empty input.
    tree: Option<Tree>,
    /// The bytes that occur, by falling count.
    symbols: Vec<Symbol>,
    /// How many of the input's bytes lie under each node.
    weights: [u64; 512],
    /// What each of [`LEVELS`] would write.
    framed_sizes: [u64; LEVELS.len()],
}

struct Symbol {
    byte: u8,
    count: u64,
    code: Code,
}

impl Facts {
    fn new(histogram: Histogram, framed_sizes: [u64; LEVELS.len()]) -> Self {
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
        symbols.sort_by_key(|symbol| std::cmp::Reverse(symbol.count));
        Self {
            histogram,
            tree,
            symbols,
            weights,
            framed_sizes,
        }
    }

    fn weight(&self, node: Node) -> u64 {
        self.weights[node.index()]
    }

    fn coded_bits(&self) -> u64 {
        self.symbols
            .iter()
            .map(|symbol| symbol.count * u64::from(symbol.code.length()))
            .sum()
    }

    fn mean_code_length(&self) -> f64 {
        self.coded_bits() as f64 / self.histogram.total().max(1) as f64
    }

    /// Absent if the input is too large for the format.
    fn classic_size(&self) -> Option<u64> {
        classic::compressed_size(&self.histogram)
    }

    /// The tree as the classic format would write it, in 0s and 1s, one string for each node.
    fn post_order(&self) -> Vec<(Node, String)> {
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
fn label(byte: u8) -> String {
    match byte {
        b' ' => "space".to_owned(),
        b'\t' | b'\n' | b'\r' => byte.escape_ascii().to_string(),
        b'!'..=b'~' => format!("'{}'", char::from(byte)),
        _ => format!("0x{byte:02X}"),
    }
}
