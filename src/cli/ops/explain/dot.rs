//! The tree in Graphviz's DOT language.

use std::fmt::{Result, Write};

use super::facts::{Facts, label};

pub(crate) fn write(facts: &Facts, out: &mut String) -> Result {
    writeln!(
        out,
        "digraph huffman {{\n  ordering=out;\n  node [fontname=monospace];"
    )?;
    let Some(tree) = &facts.tree else {
        return writeln!(out, "  empty [shape=plaintext, label=\"empty input\"];\n}}");
    };
    for node in tree.post_order() {
        let (id, weight) = (node.index(), facts.weight(node));
        if let Some(byte) = node.symbol() {
            let text = label(byte)
                .replace('\\', r"\\")
                .replace('"', r#"\""#)
                .replace('&', "&amp;");
            writeln!(out, "  n{id} [shape=box, label=\"{text}\\n{weight}\"];")?;
            continue;
        }
        writeln!(out, "  n{id} [label=\"{weight}\"];")?;
        for (bit, child) in tree.children(node).into_iter().flatten().enumerate() {
            writeln!(out, "  n{id} -> n{} [label=\"{bit}\"];", child.index())?;
        }
    }
    writeln!(out, "}}")
}
