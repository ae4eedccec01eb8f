//! The finder for logs, JSON and XML: a word with a digit is a cell, and so is the value of a key or
//! a tag. The rest of a line is its template.
//!
//! The templates form a trie, whose nodes are slots. Each remembers the child that followed it
//! last, so a line of a usual kind is compared but never hashed. A row that ends within its line
//! goes on from a root of its own.

use super::table::{END, MAX_COLUMNS, MOST_ROWS, Slot, Table};
use super::text::{Span, next_mark};
use crate::block::codec::PlanContext;
use crate::block::hash::mix;
use crate::block::interner::Interner;

/// A row ends after so many cells, whether or not its line does.
const LONGEST_ROW: u32 = 512;

/// Within a list it ends after so many, so that lists of all lengths share a few templates.
const LONGEST_LIST: u32 = 16;

/// Past so many different slots, the text is left to matches.
const MAX_NODES: usize = 1 << 15;

/// And so it is if new templates take a third of it, and so many bytes more.
const PATIENCE: usize = 6 << 10;

/// So many cells in a row with only punctuation between them get a column each. The rest share one.
const LONGEST_CHAIN: u32 = 16;

/// Words that recur in a row are counted if they do so within so many slots.
const LONGEST_RECORD: u32 = 64;

/// A column is known by at most so many bytes before its cells.
const LONGEST_KEY: usize = 24;

/// Text with no line end in so many bytes has its rows end after `},`.
const ENDLESS: usize = 16 << 10;

#[derive(Clone, Copy)]
struct Node {
    slot: Slot,
    /// The start of its literal.
    head: u64,
    parent: u32,
    /// The child that followed last, or for the end of a template, that template's number.
    next: u32,
    depth: u32,
    /// If a row ends with its cell, the root of the next row. Otherwise 0.
    next_root: u32,
    /// The hash of the latest key with a letter, and how many slots have had none since.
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
struct Memory {
    /// A bit for each byte: where a cell or a row may be near, where a word ends, and a value.
    marks: [Vec<u64>; 3],
    trie: Trie,
}

#[derive(Default)]
struct Trie {
    nodes: Vec<Node>,
    children: Interner,
    columns: Interner,
    templates: u32,
    /// How many bytes all the literals of the nodes have.
    literal_bytes: usize,
    /// The cells in the order of the text, each with its column.
    cells: Vec<(Span, u32)>,
}

/// Cuts as much of `text` as one block can hold, and returns its length.
pub(super) fn cut(context: PlanContext, text: &[u8], table: &mut Table) -> Option<usize> {
    let (kernel, mut memory) = (context.kernel, context.pool.take());
    let Memory {
        marks: [events, word_ends, value_ends],
        trie,
    } = &mut *memory;
    let is_endless = text[text.len() / 4..]
        .iter()
        .take(ENDLESS)
        .all(|&byte| byte != b'\n');
    let cut_after = if is_endless { b'}' } else { b'\n' };
    // From `0` to `>` are the digits, and what comes before the values of JSON and XML.
    let is_event = |byte: u8| {
        (byte.wrapping_sub(b'0') <= 14) & (byte != b';') & (byte != b'<')
            | (byte == b'\n')
            | (byte == cut_after)
    };
    kernel.mark(text, is_event, events);
    kernel.mark(text, |byte| !is_in_word(byte), word_ends);
    kernel.mark(
        text,
        |byte| (byte == b'"') | (byte == b'\n') | (byte == b'<'),
        value_ends,
    );
    trie.reset();

    let mut scanner = Scanner {
        text,
        word_ends,
        value_ends,
        tag_value_end: 0,
    };
    let len = kernel.run(
        #[inline(always)]
        || {
            // Where the literal starts that is being read, and where the search goes on.
            let (mut node, mut start, mut at) = (0, 0, 0);
            loop {
                at = next_mark(events, at, text.len());
                let (row_end, root) = match text.get(at) {
                    None => (at, 0),
                    Some(b'\n') => (at + 1, 0),
                    Some(b'}') if text.get(at + 1) == Some(&b',') => (at + 2, 0),
                    Some(_) => {
                        let Some(cell) = scanner.cell_at(at, start, node == 0) else {
                            at += 1;
                            continue;
                        };
                        node = trie.child(text, node, Span::new(start, cell.start()), false)?;
                        let Node {
                            slot, next_root, ..
                        } = trie.nodes[node];
                        trie.cells.push((cell, slot.column));
                        (start, at) = (cell.end(), cell.end());
                        if next_root == 0 {
                            continue;
                        }
                        (at, next_root as usize)
                    }
                };
                trie.end_row(text, node, Span::new(start, row_end), table)?;
                (node, start, at) = (root, row_end, row_end);
                let most = trie
                    .cells
                    .len()
                    .max(2 * table.rows.len())
                    .max(table.slots.len());
                if at == text.len() || most >= 2 * MOST_ROWS {
                    return Some(at);
                }
                if trie.literal_bytes > PATIENCE + at / 3
                    || trie.nodes.len() > PATIENCE / 8 + trie.cells.len() / 4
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
    // `-`, `.`, the digits and `:` are neighbours, but for `/`.
    let is_letter = (byte | 0x20).wrapping_sub(b'a') < 26;
    is_letter | (byte.wrapping_sub(b'-') <= 13) & (byte != b'/') | (byte == b'_') | (byte == b'+')
}

struct Scanner<'a> {
    text: &'a [u8],
    word_ends: &'a [u64],
    value_ends: &'a [u64],
    /// Where the value after the latest `>` ends. A run of `>` shares it, which keeps the scan linear.
    tag_value_end: usize,
}

impl Scanner<'_> {
    /// The cell that the event at `at` belongs to or announces. It starts no sooner than `earliest`.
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
                // A comma may set off the fraction of a time.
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

    /// The node for a `literal` after `parent`, with a cell after it or else at the end of a row.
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
            let Node {
                slot, parent: its, ..
            } = nodes[index + 1];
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

    /// The slot's column is known by the words before it, and by how often they came in its row.
    /// After mere punctuation it is known by that, and by its place after the latest words.
    #[cold]
    fn add_node(&mut self, text: &[u8], parent: usize, literal: Span, is_end: bool) -> Option<()> {
        let (before, bytes) = (self.nodes[parent], literal.of(text));
        let last = &bytes[bytes.len().saturating_sub(LONGEST_KEY)..];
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
                    LONGEST_CHAIN.min(before.chain + 1)
                };
                (
                    before.anchor,
                    chain,
                    mix(mix(before.anchor, hash(last)), chain.into()),
                )
            }
        };
        let column = if is_end {
            END
        } else {
            self.columns.intern(key, |_| true)? as u32 + 1
        };
        let is_in_list = (chain == LONGEST_CHAIN || (chain == 1 && opens_list))
            && self
                .latest_slots(parent)
                .any(|node| node.slot.column == column);
        let longest = if is_in_list {
            LONGEST_LIST
        } else {
            LONGEST_ROW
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

    /// The `node` and those shortly before it in its row.
    fn latest_slots(&self, node: usize) -> impl Iterator<Item = &Node> {
        let node = &self.nodes[node];
        std::iter::successors(Some(node), |node| Some(&self.nodes[node.parent as usize]))
            .take(node.depth.min(LONGEST_RECORD) as usize)
    }

    /// The root for rows that begin within a line, whose columns go on from where it had got to.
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
    fn end_row(
        &mut self,
        text: &[u8],
        node: usize,
        literal: Span,
        table: &mut Table,
    ) -> Option<()> {
        let last = self.child(text, node, literal, true)?;
        let mut node = self.nodes[last];
        table.rows.push(node.next.into());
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

    /// A counting sort by column.
    fn sort_cells(&self, table: &mut Table) {
        let mut counts = vec![0; self.columns.keys().len() + 1];
        let mut uses = vec![0; self.templates as usize];
        table.rows.iter().for_each(|&row| uses[row as usize] += 1);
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
