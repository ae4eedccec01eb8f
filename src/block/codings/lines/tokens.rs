//! The finder for logs, JSON and XML: a word with a digit is a cell, and so is the value of a key
//! or a tag. The rest of a line is its template.
//!
//! The templates form a trie whose nodes are slots. Each node remembers the child that followed it
//! last, so a line of a common kind is only compared, never hashed. If an instance ends in the
//! middle of a line, the next instance starts from a separate root.

use super::table::{END, MAX_COLUMNS, MAX_INSTANCES, Slot, Table};
use super::text::{Span, next_mark};
use crate::block::engine::Env;
use crate::block::support::cost::OneIn;
use crate::block::support::hash::mix;
use crate::block::support::interner::Interner;

/// An instance ends after this many cells, whether or not its line does.
const MAX_TEMPLATE_CELLS: u32 = 512;

/// Within a list an instance ends after this many cells, so that lists of all lengths share a few
/// templates.
const MAX_LIST_CELLS: u32 = 16;

/// The finder gives up once the trie has more nodes than this.
const MAX_NODES: usize = 1 << 15;

/// The finder gives up once new templates exceed a third of the input by this many bytes.
const NEW_TEMPLATE_BYTES: usize = 6 << 10;

/// For a long text, this share of its length replaces [`NEW_TEMPLATE_BYTES`], since a log may open
/// with many different lines.
const PREAMBLE: OneIn = OneIn(24);

/// The finder gives up once more than this share of the cells has needed a new node, beyond an
/// allowance for the start. In HTML a fifth of them do, and there matches are as small and three
/// times as quick.
const NEW_NODES: OneIn = OneIn(8);

/// This many consecutive cells with only punctuation between them get a column each. Any further
/// ones share a column.
const MAX_CHAIN: u32 = 16;

/// A key that recurs within this many slots of a template gets a new column each time.
const KEY_LOOKBACK: u32 = 64;

/// A column is identified by at most this many bytes before its cells.
const MAX_KEY_LEN: usize = 24;

/// In text with no line end in this many bytes, instances end after `},`.
const MAX_LINE_LEN: usize = 16 << 10;

#[derive(Clone, Copy)]
struct Node {
    slot: Slot,
    /// The first eight bytes of the node's literal.
    head: u64,
    parent: u32,
    /// The child that followed this node last. For the end of a template, the template's number.
    next: u32,
    depth: u32,
    /// If an instance ends with this node's cell, the root of the next instance. Otherwise 0.
    next_root: u32,
    /// The hash of the latest key with a letter. `chain` counts the slots since then.
    anchor: u64,
    chain: u32,
}

/// The node before the first slot of a line. As a child, it matches nothing.
const ROOT: Node = Node {
    slot: Slot {
        literal: Span {
            start: 0,
            len: u32::MAX,
        },
        column: END,
    },
    head: 0,
    parent: 0,
    next: 0,
    depth: 0,
    next_root: 0,
    anchor: 0,
    chain: 0,
};

#[derive(Default)]
struct TemplateFinder {
    /// Three bitmaps of the text: bytes that may announce a cell or end an instance, ends of words,
    /// and ends of values.
    marks: [Vec<u64>; 3],
    trie: Trie,
}

#[derive(Default)]
struct Trie {
    nodes: Vec<Node>,
    children: Interner,
    columns: Interner,
    templates: u32,
    /// The total length of the nodes' literals, in bytes.
    literal_bytes: usize,
    /// The cells in the order of the text, each with its column.
    cells: Vec<(Span, u32)>,
}

/// Cuts as much of `text` as one block can hold, and returns its length.
pub(super) fn cut(env: Env, text: &[u8], table: &mut Table) -> Option<usize> {
    let (kernel, mut memory) = (env.kernel, env.pool.take());
    let TemplateFinder {
        marks: [events, word_ends, value_ends],
        trie,
    } = &mut *memory;
    let is_endless = text[text.len() / 4..]
        .iter()
        .take(MAX_LINE_LEN)
        .all(|&byte| byte != b'\n');
    let cut_after = if is_endless { b'}' } else { b'\n' };
    // The bytes from `0` to `>` are the digits, and the punctuation that comes before a value in
    // JSON or XML.
    let is_event = |byte: u8| {
        (byte.wrapping_sub(b'0') <= 14) & (byte != b';') & (byte != b'<')
            | (byte == b'\n')
            | (byte == cut_after)
    };
    kernel.mark(text, is_event, events);
    kernel.mark(text, |byte| !is_in_word(byte), word_ends);
    let ends_value = |byte| (byte == b'"') | (byte == b'\n') | (byte == b'<');
    kernel.mark(text, ends_value, value_ends);
    trie.reset();
    let spare_bytes = NEW_TEMPLATE_BYTES.max(PREAMBLE.of(text.len()));
    let spare_nodes = (NEW_TEMPLATE_BYTES / 8).max(spare_bytes / 16);

    let mut scanner = Scanner {
        text,
        word_ends,
        value_ends,
        tag_value_end: 0,
    };
    let len = kernel.run_scalar(
        #[inline(always)]
        || {
            // `start` is where the current literal starts, and `at` is where the search continues.
            let (mut node, mut start, mut at) = (0, 0, 0);
            loop {
                at = next_mark(events, at, text.len());
                let (instance_end, root) = match text.get(at) {
                    None => (at, 0),
                    Some(b'\n') => (at + 1, 0),
                    Some(b'}') if text.get(at + 1) == Some(&b',') => (at + 2, 0),
                    Some(_) => {
                        let Some(cell) = scanner.cell_at(at, start, node == 0) else {
                            at += 1;
                            continue;
                        };
                        node = trie.child(text, node, Span::new(start, cell.start()), false)?;
                        let next_root = trie.nodes[node].next_root;
                        trie.cells.push((cell, trie.nodes[node].slot.column));
                        (start, at) = (cell.end(), cell.end());
                        if next_root == 0 {
                            continue;
                        }
                        (at, next_root as usize)
                    }
                };
                trie.end_instance(text, node, Span::new(start, instance_end), table)?;
                (node, start, at) = (root, instance_end, instance_end);
                let most = trie
                    .cells
                    .len()
                    .max(2 * table.instances.len())
                    .max(table.slots.len());
                if at == text.len() || most >= 2 * MAX_INSTANCES {
                    return Some(at);
                }
                if trie.literal_bytes > spare_bytes + at / 3
                    || trie.nodes.len() > spare_nodes + NEW_NODES.of(trie.cells.len())
                {
                    return None;
                }
            }
        },
    )?;
    trie.sort_cells(table);
    Some(len)
}

#[inline(always)]
fn is_in_word(byte: u8) -> bool {
    // `-`, `.`, the digits and `:` are consecutive in ASCII, except for `/`.
    let is_letter = (byte | 0x20).wrapping_sub(b'a') < 26;
    is_letter | (byte.wrapping_sub(b'-') <= 13) & (byte != b'/') | (byte == b'_') | (byte == b'+')
}

struct Scanner<'a> {
    text: &'a [u8],
    word_ends: &'a [u64],
    value_ends: &'a [u64],
    /// The end of the value after the latest `>`. A run of `>` reuses it, which keeps the scan
    /// linear.
    tag_value_end: usize,
}

impl Scanner<'_> {
    /// The cell that the marked byte at `at` belongs to or comes before. The cell starts no earlier
    /// than `earliest`.
    #[inline(always)]
    fn cell_at(&mut self, at: usize, earliest: usize, is_first: bool) -> Option<Span> {
        let (text, word_ends, value_ends) = (self.text, self.word_ends, self.value_ends);
        let byte = |at: usize| text.get(at).copied().unwrap_or(0);
        let word_end = |from| next_mark(word_ends, from, text.len());
        let value_end = |from| next_mark(value_ends, from, text.len());
        let quoted = |start: usize| {
            let mut end = value_end(start);
            while byte(end) == b'<' || (byte(end) == b'"' && text[end - 1] == b'\\') {
                end = value_end(end + 1);
            }
            Span::new(start, end)
        };
        match text[at] {
            b'0'..=b'9' => {
                let (mut start, mut end) = (at, word_end(at));
                while start > earliest
                    && (text[start - 1].is_ascii_alphabetic() || text[start - 1] == b'-')
                {
                    start -= 1;
                }
                // Padding belongs to the number, but indentation does not.
                while !is_first && start > earliest + 1 && text[start - 2..start] == *b"  " {
                    start -= 1;
                }
                // A comma may come before the fraction of a second.
                if byte(end) == b','
                    && end - start >= 8
                    && text[end - 3] == b':'
                    && byte(end + 1).is_ascii_digit()
                {
                    end = word_end(end + 1);
                }
                Some(Span::new(start, end))
            }
            b':' if byte(at.wrapping_sub(1)) == b'"' => {
                let start = at + 1 + usize::from(byte(at + 1) == b' ');
                match byte(start) {
                    b'"' => Some(quoted(start + 1)),
                    // A list of strings is one cell.
                    b'[' if byte(start + 1) == b'"' => {
                        let mut end = quoted(start + 2).end();
                        while byte(end) == b'"' && !b"]}:".contains(&byte(end + 1)) {
                            end = quoted(end + 1).end();
                        }
                        Some(Span::new(start + 2, end))
                    }
                    first => is_in_word(first).then(|| Span::new(start, word_end(start))),
                }
            }
            b'=' if byte(at + 1) == b'"' => Some(quoted(at + 2)),
            b'>' if byte(at + 1) > b' ' => {
                if self.tag_value_end <= at {
                    self.tag_value_end = value_end(at + 1);
                }
                let end = self.tag_value_end;
                (end > at + 1 && byte(end) == b'<' && byte(end + 1) == b'/')
                    .then(|| Span::new(at + 1, end))
            }
            _ => None,
        }
    }
}

impl Trie {
    fn reset(&mut self) {
        self.nodes.clear();
        self.nodes.push(ROOT);
        self.children.reset(256);
        self.columns.reset(64);
        self.cells.clear();
        (self.templates, self.literal_bytes) = (0, 0);
    }

    /// Finds or adds the node for a `literal` after `parent`. A cell follows the literal unless it
    /// `is_end` of the template.
    #[inline(always)]
    fn child(&mut self, text: &[u8], parent: usize, literal: Span, is_end: bool) -> Option<usize> {
        let guess = self.nodes[parent].next as usize;
        let Node { slot, head, .. } = self.nodes[guess];
        let is_alike = (slot.column == END) == is_end
            && slot.literal.len == literal.len
            && head == literal.head(text);
        if is_alike && (literal.len <= 8 || slot.literal.is_at(text, literal.start())) {
            return Some(guess);
        }
        let nodes = &self.nodes;
        let is_same = |index: usize| {
            let (slot, its) = (nodes[index + 1].slot, nodes[index + 1].parent);
            its as usize == parent
                && (slot.column == END) == is_end
                && slot.literal.equals(literal, text)
        };
        let key = literal.hash(text) ^ mix(u64::from(is_end), 2 * parent as u64);
        let node = self.children.intern(key, is_same)? + 1;
        if node == self.nodes.len() {
            self.add_node(text, parent, literal, is_end)?;
        }
        self.nodes[parent].next = node as u32;
        Some(node)
    }

    /// Adds a node, and assigns its column. The column is identified by the words before the cell,
    /// and by how often they have occurred in the template. A cell after mere punctuation is
    /// identified by that punctuation, and by its distance from the latest words.
    #[cold]
    fn add_node(&mut self, text: &[u8], parent: usize, literal: Span, is_end: bool) -> Option<()> {
        let (before, bytes) = (self.nodes[parent], literal.of(text));
        let last = &bytes[bytes.len().saturating_sub(MAX_KEY_LEN)..];
        let hash = |bytes: &[u8]| {
            bytes
                .iter()
                .filter(|&&it| it != b' ')
                .fold(1, |hash, &it| mix(hash, it.into()))
        };
        let opens_list = last.contains(&b'[');
        let (anchor, chain, key) = match last.iter().position(u8::is_ascii_alphabetic) {
            Some(first) => {
                let words = hash(&last[first..]) << 16;
                let earlier = self
                    .latest_slots(parent)
                    .find(|node| node.anchor >> 16 == words >> 16)
                    .map_or(0, |node| node.anchor - words + 1);
                (words + earlier, 0, words + earlier)
            }
            // A bracket begins another list like the one before.
            None => {
                let chain = if opens_list {
                    1
                } else {
                    MAX_CHAIN.min(before.chain + 1)
                };
                let key = mix(mix(before.anchor, hash(last)), chain.into());
                (before.anchor, chain, key)
            }
        };
        let column = if is_end {
            END
        } else {
            self.columns.intern(key, |_| true)? as u32 + 1
        };
        let is_in_list = (chain == MAX_CHAIN || (chain == 1 && opens_list))
            && self
                .latest_slots(parent)
                .any(|node| node.slot.column == column);
        let longest = if is_in_list {
            MAX_LIST_CELLS
        } else {
            MAX_TEMPLATE_CELLS
        };
        let (index, depth) = (self.nodes.len(), before.depth + 1);
        self.literal_bytes += literal.len();
        self.nodes.push(Node {
            slot: Slot { literal, column },
            head: literal.head(text),
            parent: parent as u32,
            next: if is_end { self.templates } else { 0 },
            depth,
            next_root: 0,
            anchor,
            chain,
        });
        if !is_end && depth >= longest {
            self.nodes[index].next_root = self.root_after(anchor, chain)?;
        }
        (self.nodes.len() <= MAX_NODES && column as usize <= MAX_COLUMNS).then_some(())
    }

    /// The `node` and those shortly before it in its template.
    fn latest_slots(&self, node: usize) -> impl Iterator<Item = &Node> {
        let node = &self.nodes[node];
        std::iter::successors(Some(node), |node| Some(&self.nodes[node.parent as usize]))
            .take(node.depth.min(KEY_LOOKBACK) as usize)
    }

    /// The root for instances that begin within a line, whose columns continue from `anchor` and
    /// `chain`.
    fn root_after(&mut self, anchor: u64, chain: u32) -> Option<u32> {
        let is_root = |index: usize| self.nodes[index + 1].depth == 0;
        let node = self.children.intern(mix(anchor, chain.into()), is_root)? + 1;
        if node == self.nodes.len() {
            self.nodes.push(Node {
                anchor,
                chain,
                ..ROOT
            });
        }
        Some(node as u32)
    }

    #[inline(always)]
    fn end_instance(
        &mut self,
        text: &[u8],
        node: usize,
        literal: Span,
        table: &mut Table,
    ) -> Option<()> {
        let last = self.child(text, node, literal, true)?;
        let mut node = self.nodes[last];
        table.instances.push(node.next.into());
        if node.next == self.templates {
            self.templates += 1;
            let first = table.slots.len();
            while node.depth > 0 {
                table.slots.push(node.slot);
                node = self.nodes[node.parent as usize];
            }
            table.slots[first..].reverse();
        }
        Some(())
    }

    /// Groups the cells by column, with a counting sort.
    fn sort_cells(&self, table: &mut Table) {
        let mut counts = vec![0; self.columns.keys().len() + 1];
        let mut uses = vec![0; self.templates as usize];
        table
            .instances
            .iter()
            .for_each(|&instance| uses[instance as usize] += 1);
        for (slots, uses) in table
            .slots
            .split_inclusive(|slot| slot.column == END)
            .zip(uses)
        {
            slots
                .iter()
                .for_each(|slot| counts[slot.column as usize] += uses);
        }
        let (ends, mut start) = (&mut table.column_ends, 0);
        for count in &counts[1..] {
            ends.push(start);
            start += count;
        }
        table.cells.resize(self.cells.len(), Span::default());
        for &(cell, column) in &self.cells {
            let end = &mut ends[column as usize - 1];
            table.cells[*end] = cell;
            *end += 1;
        }
    }
}
