//! The report as text.

use std::fmt::{Result, Write};

use super::facts::{Facts, label};
use crate::cli::config::Verbosity;
use crate::cli::message::percent;
use crate::{Node, Tree};

pub(crate) fn write(facts: &Facts, verbosity: Verbosity, out: &mut String) -> Result {
    match facts.symbols.len() {
        0 => writeln!(out, "The input is empty, so there is no tree and no code.")?,
        _ => write_table(facts, out)?,
    }
    if facts.symbols.len() == 1 {
        writeln!(
            out,
            "\nWith one symbol the tree is a lone leaf, and its code has no bits."
        )?;
    }
    write_totals(facts, out)?;
    if let Some(tree) = facts
        .tree
        .as_ref()
        .filter(|_| verbosity == Verbosity::Verbose)
    {
        writeln!(out, "\nTree")?;
        write_subtree(facts, tree, tree.root(), "  ", "  ", out)?;
        write_merges(facts, tree, out)?;
        writeln!(
            out,
            "\nPost-order serialization (a leaf is 1 and its byte, lowest bit first)"
        )?;
        for (node, bits) in facts.post_order() {
            writeln!(out, "  {bits:<9}  {}", name(node))?;
        }
    }
    Ok(())
}

fn write_table(facts: &Facts, out: &mut String) -> Result {
    let width = facts.symbols[0].count.to_string().len().max("count".len());
    writeln!(out, "symbol  {:>width$}    share  length  code", "count")?;
    for symbol in &facts.symbols {
        let share = 100.0 * symbol.count as f64 / facts.histogram.total() as f64;
        let (label, count, length) = (label(symbol.byte), symbol.count, symbol.code.length());
        let code = if length == 0 {
            "(none)".to_owned()
        } else {
            symbol.code.to_string()
        };
        writeln!(
            out,
            "{label:<6}  {count:>width$}  {share:>6.2}%  {length:>6}  {code}"
        )?;
    }
    Ok(())
}

fn write_totals(facts: &Facts, out: &mut String) -> Result {
    let (bytes, coded) = (facts.histogram.total(), facts.coded_bits());
    let share = |part, whole| {
        if whole == 0 {
            String::new()
        } else {
            format!(" ({})", percent(part, whole))
        }
    };
    writeln!(
        out,
        "\nentropy           {:.4} bits per byte",
        facts.histogram.entropy()
    )?;
    writeln!(
        out,
        "mean code length  {:.4} bits per byte",
        facts.mean_code_length()
    )?;
    writeln!(out, "before            {} bits", 8 * bytes)?;
    writeln!(
        out,
        "after             {coded} bits{}",
        share(coded, 8 * bytes)
    )?;

    writeln!(
        out,
        "\nAs a file, with trees and headers, {bytes} bytes become"
    )?;
    let sizes = facts
        .framed_sizes
        .map(Some)
        .into_iter()
        .chain([facts.classic_size()]);
    for (option, size) in ["--fast", "-3", "default", "--best", "--max", "--classic"]
        .into_iter()
        .zip(sizes)
    {
        match size {
            Some(size) => writeln!(out, "  {option:<16}{size} bytes{}", share(size, bytes))?,
            None => writeln!(out, "  {option:<16}nothing: it holds less than 4 GiB")?,
        }
    }
    Ok(())
}

/// Draws `node` after `lead`, and the lines below it after `indent`.
fn write_subtree(
    facts: &Facts,
    tree: &Tree,
    node: Node,
    lead: &str,
    indent: &str,
    out: &mut String,
) -> Result {
    writeln!(out, "{lead}{} ({})", name(node), facts.weight(node))?;
    if let Some(children) = tree.children(node) {
        let strokes = [("+-0- ", "|    "), ("`-1- ", "     ")];
        for (child, (edge, below)) in children.into_iter().zip(strokes) {
            let (lead, indent) = (format!("{indent}{edge}"), format!("{indent}{below}"));
            write_subtree(facts, tree, child, &lead, &indent, out)?;
        }
    }
    Ok(())
}

fn write_merges(facts: &Facts, tree: &Tree, out: &mut String) -> Result {
    writeln!(
        out,
        "\nMerges (each takes the two lightest nodes off the heap)"
    )?;
    let weighed = |node| format!("{} ({})", name(node), facts.weight(node));
    let width = "space ()".len() + facts.histogram.total().to_string().len();
    for (parent, children) in tree.branches() {
        let [left, right] = children.map(weighed);
        writeln!(
            out,
            "  {left:<width$} + {right:<width$} = {}",
            weighed(parent)
        )?;
    }
    Ok(())
}

/// A leaf's byte, or the number of the merge that made a branch.
fn name(node: Node) -> String {
    let merge = node
        .branch_number()
        .map(|number| format!("#{}", number + 1));
    node.symbol().map(label).or(merge).unwrap_or_default()
}
