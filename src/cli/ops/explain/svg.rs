//! The tree as a self-contained SVG picture.
//!
//! Each leaf has its own slot, and a branch sits midway between its children. Nodes of one depth
//! then have separate slots below them, and cannot overlap. The picture has its own background, so
//! it looks the same on light and dark pages.

use std::fmt::{Result, Write};

use super::facts::{Facts, label};
use crate::{Node, Tree};

/// The most leaves in a tree that is drawn upright. A larger one is drawn sideways, since a page
/// scrolls down more easily than across.
const MOST_UPRIGHT_LEAVES: usize = 16;

const MARGIN: usize = 16;
/// The width of a character in pixels, which is generous for a 14-pixel monospace font.
const CHARACTER: usize = 9;
const LINE: usize = 18;
/// The length of an edge in pixels, from one node's border to the next one's.
const EDGE: usize = 40;

const INK: &str = "#1f2328";
const BIT_COLOURS: [&str; 2] = ["#0550ae", "#a40e26"];

pub(crate) fn write(facts: &Facts, out: &mut String) -> Result {
    let Some(tree) = &facts.tree else {
        write_start(160, 48, out)?;
        write_text(80, 24, INK, "empty input", out)?;
        return writeln!(out, "</svg>");
    };
    let picture = Picture::new(facts, tree);
    let nodes: Vec<Node> = tree.post_order().collect();
    let corners = || {
        nodes
            .iter()
            .map(|&node| (picture.centre(node), picture.size(node)))
    };
    let width = corners()
        .map(|((x, _), (width, _))| x + width / 2)
        .max()
        .unwrap_or(0);
    let height = corners()
        .map(|((_, y), (_, height))| y + height / 2)
        .max()
        .unwrap_or(0);
    write_start(width + MARGIN, height + MARGIN, out)?;
    tree.branches()
        .try_for_each(|(parent, _)| picture.write_edges(parent, out))?;
    nodes
        .iter()
        .try_for_each(|&node| picture.write_node(node, out))?;
    writeln!(out, "</svg>")
}

struct Picture<'a> {
    facts: &'a Facts,
    tree: &'a Tree,
    upright: bool,
    depths: [u8; 512],
    /// The position of each node's centre across the slots, in pixels.
    across: [usize; 512],
    /// The width of every branch.
    branch_width: usize,
}

impl<'a> Picture<'a> {
    fn new(facts: &'a Facts, tree: &'a Tree) -> Self {
        let upright = tree.leaf_count() <= MOST_UPRIGHT_LEAVES;
        let branch_width = (facts.histogram.total().to_string().len() + 2) * CHARACTER;
        let (mut depths, across) = ([0; 512], [0; 512]);
        for (parent, children) in tree.branches().rev() {
            for child in children {
                depths[child.index()] = depths[parent.index()] + 1;
            }
        }
        let mut picture = Self {
            facts,
            tree,
            upright,
            depths,
            across,
            branch_width,
        };

        let nodes: Vec<Node> = tree.post_order().collect();
        let breadth = |&node: &Node| {
            if upright {
                picture.size(node).0
            } else {
                picture.size(node).1
            }
        };
        let slot = nodes.iter().map(breadth).max().unwrap_or(0) + 6;
        let mut next = MARGIN + slot / 2;
        for node in nodes {
            picture.across[node.index()] = match tree.children(node) {
                Some([left, right]) => {
                    (picture.across[left.index()] + picture.across[right.index()]) / 2
                }
                None => {
                    next += slot;
                    next - slot
                }
            };
        }
        picture
    }

    /// A branch shows its weight. A leaf shows its byte, its weight and its code.
    fn lines(&self, node: Node) -> Vec<String> {
        let weight = self.facts.weight(node).to_string();
        let Some(leaf) = self
            .facts
            .symbols
            .iter()
            .find(|leaf| Some(leaf.byte) == node.symbol())
        else {
            return vec![weight];
        };
        let (label, code) = (label(leaf.byte), leaf.code);
        match (self.upright, code.length()) {
            (true, 0) => vec![label, format!("×{weight}")],
            (true, _) => vec![label, format!("×{weight}"), code.to_string()],
            (false, _) => vec![format!("{label} ×{weight} = {code}")],
        }
    }

    fn size(&self, node: Node) -> (usize, usize) {
        let lines = self.lines(node);
        let longest = lines
            .iter()
            .map(|line| line.chars().count())
            .max()
            .unwrap_or(0);
        let width = if node.symbol().is_some() {
            (longest.max(5) + 1) * CHARACTER
        } else {
            self.branch_width
        };
        (width, lines.len() * LINE + 6)
    }

    /// The distance in pixels from the root's side of the picture to the start of a node.
    fn along(&self, node: Node) -> usize {
        let branch = if self.upright {
            LINE + 6
        } else {
            self.branch_width
        };
        MARGIN + usize::from(self.depths[node.index()]) * (branch + EDGE)
    }

    fn point(&self, across: usize, along: usize) -> (usize, usize) {
        if self.upright {
            (across, along)
        } else {
            (along, across)
        }
    }

    fn centre(&self, node: Node) -> (usize, usize) {
        let (width, height) = self.size(node);
        let length = if self.upright { height } else { width };
        self.point(self.across[node.index()], self.along(node) + length / 2)
    }

    /// Draws the edges of a branch. Each leaves the parent, crosses to the child's slot, and has
    /// its bit on the last leg.
    fn write_edges(&self, parent: Node, out: &mut String) -> Result {
        for (bit, child) in self.tree.children(parent).into_iter().flatten().enumerate() {
            let (slot, end) = (self.across[child.index()], self.along(child));
            let fork = end - EDGE + 10;
            let points = [
                self.centre(parent),
                self.point(self.across[parent.index()], fork),
                self.point(slot, fork),
                self.point(slot, end),
            ];
            let points = points.map(|(x, y)| format!("{x},{y}")).join(" ");
            writeln!(
                out,
                r##"<polyline points="{points}" fill="none" stroke="#57606a"/>"##
            )?;
            let (x, y) = self.point(slot, (fork + end) / 2);
            writeln!(out, r##"<circle cx="{x}" cy="{y}" r="8" fill="#fff"/>"##)?;
            write_text(x, y, BIT_COLOURS[bit], &bit.to_string(), out)?;
        }
        Ok(())
    }

    fn write_node(&self, node: Node, out: &mut String) -> Result {
        let ((x, y), (width, height)) = (self.centre(node), self.size(node));
        let (left, top) = (x - width / 2, y - height / 2);
        let (radius, fill) = if node.symbol().is_some() {
            (4, "#fff8c5")
        } else {
            (12, "#eaeef2")
        };
        write!(
            out,
            r#"<rect x="{left}" y="{top}" width="{width}" height="{height}" "#
        )?;
        writeln!(out, r##"rx="{radius}" fill="{fill}" stroke="#57606a"/>"##)?;
        for (index, line) in self.lines(node).iter().enumerate() {
            write_text(x, top + 3 + index * LINE + LINE / 2, INK, line, out)?;
        }
        Ok(())
    }
}

fn write_start(width: usize, height: usize, out: &mut String) -> Result {
    write!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#
    )?;
    write!(out, r#"viewBox="0 0 {width} {height}" "#)?;
    writeln!(
        out,
        r#"font-family="monospace" font-size="14" text-anchor="middle">"#
    )?;
    writeln!(out, "<title>Huffman tree</title>")?;
    writeln!(
        out,
        r##"<rect width="100%" height="100%" rx="8" fill="#fff"/>"##
    )
}

/// Writes a line of text that is centred on a point.
fn write_text(x: usize, y: usize, colour: &str, text: &str, out: &mut String) -> Result {
    let text = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    writeln!(
        out,
        r#"<text x="{x}" y="{}" fill="{colour}">{text}</text>"#,
        y + 5
    )
}
