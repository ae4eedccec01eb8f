//! The report as JSON.

use std::fmt::{Result, Write};

use serde_json::{Value, json};

use super::facts::Facts;
use crate::{Node, Tree};

pub(crate) fn write(facts: &Facts, out: &mut String) -> Result {
    let bytes = facts.histogram.total();
    let symbols = facts.symbols.iter().map(|symbol| {
        json!({
            "byte": symbol.byte,
            "count": symbol.count,
            "share": symbol.count as f64 / bytes as f64,
            "length": symbol.code.length(),
            "code": symbol.code.to_string(),
        })
    });
    let child = |node: Node| match node.symbol() {
        Some(byte) => json!({ "byte": byte }),
        None => json!({ "merge": node.branch_number() }),
    };
    let merges = facts.tree.iter().flat_map(Tree::branches).map(|(parent, [left, right])| {
        json!({ "left": child(left), "right": child(right), "weight": facts.weight(parent) })
    });
    let [fast, quick, default, best, max] = facts.framed_sizes;
    let report = json!({
        "bytes": bytes,
        "original_bits": 8 * bytes,
        "coded_bits": facts.coded_bits(),
        "entropy": facts.histogram.entropy(),
        "mean_code_length": facts.mean_code_length(),
        "sizes": { "fast": fast, "quick": quick, "default": default, "best": best, "max": max, "classic": facts.classic_size() },
        "symbols": symbols.collect::<Value>(),
        "merges": merges.collect::<Value>(),
        "post_order": facts.post_order().into_iter().map(|(_, bits)| bits).collect::<String>(),
    });
    writeln!(out, "{report:#}")
}
