//! The sections "Frames" and "The classic format" of docs/format.md.

use super::trees::{Node, join_top_two};
use super::{ANY, Decoder, crc_after};

impl Decoder<'_> {
    pub(super) fn frame(&mut self) -> Vec<u8> {
        self.field(32);
        assert_eq!(self.field(8), 1, "version");
        let flags = self.field(8);
        self.expects_more = match flags {
            0 | 6 => false,
            3 | 5 => true,
            _ => panic!("flags"),
        };
        if flags != 0 {
            self.note("series");
        }
        let size = self.field(32) as u64 | (self.field(32) as u64) << 32;
        match size {
            0 => self.note("empty frame"),
            u64::MAX => self.note("unknown size"),
            _ => {}
        }
        let (mut content, mut crc, mut last) = (Vec::new(), 0, size == 0);
        // The filtered bytes of the chunk so far with their prefixes, and how many more it has.
        let (mut chunk, mut to_come) = (Vec::new(), 0);
        // The stored bytes that the chunk may still have, and the earliest start of its next shared text.
        let (mut room, mut next_shared) = (0, 0);
        // The bytes of all the prefixes in the chunk.
        let mut prefixed = 0;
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
                prefixed = 0;
                self.shared.clear();
                (room, next_shared) = (original + later + (original + later).div_ceil(1 << 20), 0);
            } else {
                assert_eq!(to_come, original + later, "chunk length");
                self.note("long chunk");
            }
            to_come = later;
            let (end, start) = (self.bit + 8 * stored, chunk.len() - prefixed);
            room = room.checked_sub(stored).expect("stored lengths");
            if stored > original + 1 {
                self.note("long segment");
            }
            let mut ranges = Vec::new();
            if let Some(prefix) = self.prefix() {
                if start > 0 {
                    self.note("prefix within a chunk");
                }
                prefixed += prefix.len();
                chunk.extend(prefix);
                assert!(chunk.len() + original <= 128 << 20, "window");
            } else {
                if self.shared_text(original + later) {
                    assert!(start >= next_shared, "shared texts");
                    next_shared = start + self.shared.len();
                }
                ranges = self.filter(original);
            }
            self.append_block_list(original, ANY, &mut chunk);
            let mut bytes = chunk[start + prefixed..].to_vec();
            ranges.iter().for_each(|range| range.restore(&mut bytes));
            assert_eq!(self.bit, end, "stored length");
            crc = crc_after(crc, &bytes);
            assert_eq!(crc as usize, expected, "checksum");
            content.extend(bytes);
            last = flags & 1 == 1;
        }
        assert!(size == u64::MAX || size == content.len() as u64, "size");
        content
    }

    pub(super) fn classic(&mut self) -> Vec<u8> {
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
