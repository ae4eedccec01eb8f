//! A slow decoder that follows docs/format.md line by line, and shares nothing with the library.
//! It panics on whatever that page calls an error.

mod columns;
mod filters;
mod lines;
mod matches;
mod records;
mod sorted;

use std::collections::BTreeSet;

/// The kinds of block in a segment after its shared text and its filter, and in each sort of stream.
const ANY: &[usize] = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13];
const BASIC: &[usize] = &[0, 1, 2];
const SYMBOLS: &[usize] = &[0, 1, 2, 4];
const TEXT: &[usize] = &[0, 1, 2, 4, 7, 9, 12];
const UTF8: &[usize] = &[0, 1, 2, 4, 7, 8, 9, 12];

fn unzigzag(n: u64) -> u64 {
    if n.is_multiple_of(2) { n / 2 } else { !(n / 2) }
}

enum Node {
    /// The symbols of its leaves, from the left. Their number is a power of two.
    Flat(Vec<u8>),
    Branch(Box<Node>, Box<Node>),
}

/// The content of a file, and the names of the format's features that it uses.
pub fn decode(file: &[u8]) -> (Vec<u8>, BTreeSet<String>) {
    let mut decoder = Decoder {
        file,
        bit: 0,
        work_left: 0,
        shared: Vec::new(),
        features: BTreeSet::new(),
    };
    let mut content = Vec::new();
    loop {
        content.extend(match &file[decoder.bit / 8..] {
            [0x89, b'H', b'U', b'F', ..] => decoder.frame(),
            [b'H', b'C', ..] => decoder.classic(),
            [] if decoder.bit > 0 => return (content, decoder.features),
            _ => panic!("not a member"),
        });
    }
}

struct Decoder<'a> {
    file: &'a [u8],
    bit: usize,
    work_left: usize,
    /// The latest shared text of the chunk.
    shared: Vec<u8>,
    features: BTreeSet<String>,
}

impl Decoder<'_> {
    fn field(&mut self, bits: usize) -> usize {
        self.bit += bits;
        let places = (self.bit - bits..self.bit).rev();
        places.fold(0, |sum, at| {
            2 * sum + usize::from(self.file[at / 8] >> (at % 8) & 1)
        })
    }

    fn align(&mut self) {
        self.bit = self.bit.next_multiple_of(8);
    }

    fn unary(&mut self) -> usize {
        (0..).find(|_| self.field(1) == 1).unwrap()
    }

    fn note(&mut self, feature: &str) {
        self.features.insert(feature.to_owned());
    }

    fn frame(&mut self) -> Vec<u8> {
        self.field(32);
        assert_eq!([self.field(8), self.field(8)], [1, 0], "version and flags");
        let size = self.field(32) as u64 | (self.field(32) as u64) << 32;
        match size {
            0 => self.note("empty frame"),
            u64::MAX => self.note("unknown size"),
            _ => {}
        }
        let (mut content, mut crc, mut last) = (Vec::new(), u32::MAX, size == 0);
        // The filtered bytes of the chunk so far, and how many more it has.
        let (mut chunk, mut to_come) = (Vec::new(), 0);
        // The stored bytes that the chunk may still have, and the earliest start of its next shared text.
        let (mut room, mut next_shared) = (0, 0);
        while !last {
            let [flags, length, stored, expected] = [8, 24, 24, 32].map(|bits| self.field(bits));
            let (original, later) = match flags & 4 {
                0 => (length, 0),
                _ => (1 << 20, length + (flags >> 3 << 24)),
            };
            assert!(
                flags < 4 || (flags & 0xC5 == 4 && (1..=127 << 20).contains(&later)),
                "flags"
            );
            assert!((1..=1 << 20).contains(&original) && stored <= original + later + 1);
            if flags & 2 == 0 {
                assert_eq!(to_come, 0, "chunk length");
                chunk.clear();
                self.shared.clear();
                (room, next_shared) = (original + later + (original + later).div_ceil(1 << 20), 0);
            } else {
                assert_eq!(to_come, original + later, "chunk length");
                self.note("long chunk");
            }
            to_come = later;
            let (end, start) = (self.bit + 8 * stored, chunk.len());
            room = room.checked_sub(stored).expect("stored lengths");
            if stored > original + 1 {
                self.note("long segment");
            }
            if self.shared_text(original + later) {
                assert!(start >= next_shared, "shared texts");
                next_shared = start + self.shared.len();
            }
            let ranges = self.filter(original);
            self.append_sequence(original, ANY, &mut chunk);
            let mut bytes = chunk[start..].to_vec();
            ranges.iter().for_each(|range| range.restore(&mut bytes));
            assert_eq!(self.bit, end, "stored length");
            for &byte in &bytes {
                crc = (0..8).fold(crc ^ u32::from(byte), |crc, _| {
                    (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320)
                });
            }
            assert_eq!(!crc as usize, expected, "checksum");
            content.extend(bytes);
            last = flags & 1 == 1;
        }
        assert!(size == u64::MAX || size == content.len() as u64, "size");
        content
    }

    fn number(&mut self) -> u64 {
        match self.field(6) {
            0 => 0,
            63 => self.wide(64),
            len => (1 << (len - 1)) + self.wide(len - 1),
        }
    }

    fn wide(&mut self, bits: usize) -> u64 {
        (0..bits).fold(0, |sum, bit| sum | (self.field(1) as u64) << bit)
    }

    fn number_up_to(&mut self, most: usize) -> usize {
        let number = self.number();
        assert!(number <= most as u64, "{number} is above {most}");
        number as usize
    }

    fn spend(&mut self, work: usize) {
        self.work_left = self.work_left.checked_sub(work).expect("work");
    }

    /// A sequence, in which these `kinds` of block may occur.
    fn sequence(&mut self, len: usize, kinds: &[usize]) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.append_sequence(len, kinds, &mut bytes);
        bytes
    }

    fn append_sequence(&mut self, len: usize, kinds: &[usize], bytes: &mut Vec<u8>) {
        if kinds != ANY {
            self.spend(len);
        }
        let end = bytes.len() + len;
        while bytes.len() < end {
            self.align();
            let kind = self.field(4);
            assert!(kinds.contains(&kind), "kind");
            self.note(
                "stored run huffman planes contexts records columns matches lines matches filter UTF-16 sorted excerpt"
                    .split(' ')
                    .nth(kind)
                    .unwrap(),
            );
            let n = if self.field(1) == 1 {
                end - bytes.len()
            } else {
                self.field(20) + 1
            };
            if kinds == ANY {
                self.work_left = 8 * n + 1024;
                if n < len {
                    self.note("split");
                }
            } else if [4, 7, 9].contains(&kind) {
                self.note(if kind == 4 {
                    "contexts in a stream"
                } else {
                    "matches in a stream"
                });
            }
            if kind == 12 && kinds != ANY {
                self.note("sorted in a stream");
            }
            let block = match kind {
                0 => {
                    self.align();
                    (0..n).map(|_| self.field(8) as u8).collect()
                }
                1 => vec![self.field(8) as u8; n],
                2 => {
                    assert!(n <= 262_144);
                    let tree = self.tree(32);
                    self.rows(&tree, n, true)
                }
                3 => self.planes(n),
                4 => self.contexts(n),
                5 | 6 => self.records(n, kind == 6),
                7 | 9 => self.matches(n, bytes, kind == 9),
                8 => self.lines(n),
                11 => self.utf16(n),
                12 => self.sorted(n),
                _ => self.excerpt(n),
            };
            assert_eq!(block.len(), n, "block length");
            bytes.extend(block);
        }
        self.align();
        assert_eq!(bytes.len(), end, "block length");
    }

    fn tree(&mut self, deepest: usize) -> Node {
        let mut stack = Vec::new();
        let mut root = loop {
            if self.field(1) == 1 {
                let bits = self.unary();
                assert!(bits <= 7);
                stack.push(Node::Flat(vec![0; 1 << bits]));
            } else if stack.len() == 1 {
                break stack.remove(0);
            } else {
                join_top_two(&mut stack);
            }
        };
        let mut empty = leaves(&mut root, 0);
        assert!(empty.iter().all(|&(depth, _)| depth <= deepest));
        let weight = |depth| empty.iter().filter(|leaf| leaf.0 == depth).count();
        let depth_code = build((0..=deepest).map(|depth| (weight(depth), depth as u8)));
        for symbol in self.set(empty.len()) {
            let depth = usize::from(self.code(&depth_code));
            *empty
                .remove(empty.iter().position(|leaf| leaf.0 == depth).unwrap())
                .1 = symbol;
        }
        root
    }

    fn set(&mut self, size: usize) -> Vec<u8> {
        let (mut symbols, mut end) = (Vec::new(), -1);
        while symbols.len() < size {
            let [distance, length] = [(); 2].map(|()| {
                let k = self.unary();
                (self.field(k) + (1 << k)) as i32
            });
            symbols.extend(
                (end + distance..)
                    .take(length as usize)
                    .map(|it| u8::try_from(it).unwrap()),
            );
            end += distance + length;
        }
        assert_eq!(symbols.len(), size);
        symbols
    }

    fn code(&mut self, node: &Node) -> u8 {
        match node {
            Node::Flat(symbols) => symbols[self.field(symbols.len().ilog2() as usize)],
            Node::Branch(left, right) => {
                let child = if self.field(1) == 0 { left } else { right };
                self.code(child)
            }
        }
    }

    fn rows(&mut self, node: &Node, n: usize, outer: bool) -> Vec<u8> {
        match node {
            Node::Flat(symbols) => {
                let bits = symbols.len().ilog2() as usize;
                let row = self.row(n * bits, outer);
                let field = |at: usize| {
                    (0..bits)
                        .map(|bit| row[at * bits + bit] << bit)
                        .sum::<usize>()
                };
                (0..n).map(|at| symbols[field(at)]).collect()
            }
            Node::Branch(left, right) => {
                let row = self.row(n, outer);
                let ones: usize = row.iter().sum();
                let children = [
                    self.rows(left, n - ones, outer),
                    self.rows(right, ones, outer),
                ];
                let mut children = children.map(Vec::into_iter);
                row.into_iter()
                    .map(|bit| children[bit].next().unwrap())
                    .collect()
            }
        }
    }

    fn row(&mut self, bits: usize, outer: bool) -> Vec<usize> {
        if bits >= 8192 {
            if outer && self.field(1) == 1 {
                self.note("coded row");
                let tree = self.tree(32);
                let bytes = self.rows(&tree, bits.div_ceil(8), false);
                return (0..bits)
                    .map(|at| usize::from(bytes[at / 8] >> (at % 8) & 1))
                    .collect();
            }
            self.note(if outer { "long row" } else { "long inner row" });
            self.align();
        }
        (0..bits).map(|_| self.field(1)).collect()
    }

    fn planes(&mut self, n: usize) -> Vec<u8> {
        let (width, rotated) = (1 << self.field(2), self.field(1) == 1);
        assert!(width > 1 && n.is_multiple_of(width));
        self.note(&format!("width {width}"));
        self.note(if rotated { "rotated" } else { "not rotated" });
        let planes: Vec<_> = (0..width)
            .map(|_| self.sequence(n / width, BASIC))
            .collect();
        let bytes: Vec<u8> = (0..n).map(|at| planes[at % width][at / width]).collect();
        let words = bytes
            .chunks(2)
            .map(|pair| u16::from_le_bytes([pair[0], pair[1]]));
        words
            .flat_map(|word| word.rotate_right(rotated.into()).to_le_bytes())
            .collect()
    }

    fn utf16(&mut self, n: usize) -> Vec<u8> {
        let is_big_endian = self.field(1) == 1;
        let len = self.number_up_to(n / 2 * 3);
        let (mut rest, mut bytes) = (
            self.sequence(len, UTF8).into_iter().map(u16::from),
            Vec::new(),
        );
        while let Some(first) = rest.next() {
            let (start, more) = match first {
                ..0x80 => (first, 0),
                0x80..0xE0 => (first % 32, 1),
                _ => (first % 16, 2),
            };
            let unit = (0..more).fold(start, |unit, _| 64 * unit + rest.next().unwrap() % 64);
            bytes.extend(if is_big_endian {
                unit.to_be_bytes()
            } else {
                unit.to_le_bytes()
            });
        }
        bytes
    }

    fn contexts(&mut self, n: usize) -> Vec<u8> {
        let size = self.field(8) + 1;
        let alphabet = self.set(size);
        let shared = self.field(8);
        let (mut tree_of, mut count) = ([0; 256], shared);
        for &byte in &alphabet {
            tree_of[usize::from(byte)] = if self.field(1) == 1 {
                count += 1;
                count - 1
            } else {
                self.note("shared tree");
                let number = self.field((0..).find(|bits| 1 << bits >= shared).unwrap());
                assert!(number < shared);
                number
            };
        }
        assert!(count <= 256 && count <= n / 64);
        let trees: Vec<Node> = (0..count).map(|_| self.tree(11)).collect();

        let mut bytes = Vec::new();
        for (stream, length) in [21; 8].map(|bits| self.field(bits)).into_iter().enumerate() {
            let end = self.bit + length;
            bytes.push(self.field(8) as u8);
            while bytes.len()
                < if stream < 7 {
                    (stream + 1) * (n / 8)
                } else {
                    n
                }
            {
                let tree = &trees[tree_of[usize::from(bytes[bytes.len() - 1])]];
                bytes.push(alphabet[usize::from(self.code(tree))]);
            }
            assert_eq!(self.bit, end, "stream length");
        }
        bytes
    }

    fn classic(&mut self) -> Vec<u8> {
        self.note("classic");
        let [_, size, leaf_count] = [16, 32, 16].map(|bits| self.field(bits));
        let mut stack = Vec::new();
        for _ in 0..2 * leaf_count - 1 {
            match self.field(1) {
                1 => stack.push(Node::Flat(vec![self.field(8) as u8])),
                _ => join_top_two(&mut stack),
            }
        }
        assert_eq!(stack.len(), 1);
        let content = (0..size).map(|_| self.code(&stack[0])).collect();
        self.align();
        content
    }
}

fn join_top_two(stack: &mut Vec<Node>) {
    let (right, left) = (stack.pop().unwrap(), stack.pop().unwrap());
    stack.push(Node::Branch(left.into(), right.into()));
}

/// The depth and the place for the symbol of each leaf, from the left.
fn leaves(node: &mut Node, depth: usize) -> Vec<(usize, &mut u8)> {
    match node {
        Node::Flat(symbols) => {
            let depth = depth + symbols.len().ilog2() as usize;
            symbols.iter_mut().map(|symbol| (depth, symbol)).collect()
        }
        Node::Branch(left, right) => [left, right]
            .into_iter()
            .flat_map(|child| leaves(child, depth + 1))
            .collect(),
    }
}

/// The Huffman tree for pairs of weight and symbol. The sort is stable, so the older stay first.
fn build(weights: impl Iterator<Item = (usize, u8)>) -> Node {
    let leaves = weights.filter(|&(weight, _)| weight > 0);
    let mut queue: Vec<_> = leaves
        .map(|(weight, symbol)| (weight, symbol, Node::Flat(vec![symbol])))
        .collect();
    while queue.len() > 1 {
        queue.sort_by_key(|&(weight, symbol, _)| (weight, symbol));
        let (left, right) = (queue.remove(0), queue.remove(0));
        queue.push((
            left.0 + right.0,
            0,
            Node::Branch(left.2.into(), right.2.into()),
        ));
    }
    queue.remove(0).2
}
