//! The section "Blocks" of docs/format.md, and the kinds that take few lines.

use super::trees::Node;
use super::{ANY, BASIC, Decoder, UTF8};

impl Decoder<'_> {
    /// A block list, in which these `kinds` of block may occur.
    pub(super) fn block_list(&mut self, len: usize, kinds: &[usize]) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.append_block_list(len, kinds, &mut bytes);
        bytes
    }

    pub(super) fn append_block_list(&mut self, len: usize, kinds: &[usize], bytes: &mut Vec<u8>) {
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

    fn planes(&mut self, n: usize) -> Vec<u8> {
        let (width, rotated) = (1 << self.field(2), self.field(1) == 1);
        assert!(width > 1 && n.is_multiple_of(width));
        self.note(&format!("width {width}"));
        self.note(if rotated { "rotated" } else { "not rotated" });
        let planes: Vec<_> = (0..width)
            .map(|_| self.block_list(n / width, BASIC))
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
            self.block_list(len, UTF8).into_iter().map(u16::from),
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
}
