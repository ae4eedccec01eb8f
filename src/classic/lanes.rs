//! Decoding stretches of a code stream: by table, several stretches at once, or bit by bit.

use std::ops::Range;

use crate::kernel::{Kernel, bits_at};
use crate::tree::Node;
use crate::{CodeTable, Tree};

/// The bits that one look-up sees, and the look-ups that one load from the stream is good for.
const TABLE_BITS: usize = 13;
const BATCH: usize = 4;

/// Decoding may write this far past its last byte.
pub(super) const OVERRUN: usize = 4;

/// A stretch of the stream that is being decoded.
#[derive(Clone, Debug)]
pub(super) struct Lane {
    /// The bits still to do.
    pub(super) bits: Range<usize>,
    /// Where in the tree the bits so far have led: to the root between codes.
    pub(super) node: Node,
    /// Where the next byte goes.
    pub(super) out: usize,
}

/// A tree, prepared for decoding.
pub(super) struct Code {
    kernel: Kernel,
    pub(super) tree: Tree,
    /// For each value of the next bits: up to three whole codes' bytes, their length from bit 24,
    /// and their number from bit 30. All zero where the first code is longer.
    table: Option<Box<[u32; 1 << TABLE_BITS]>>,
    /// The length of the shortest code.
    pub(super) shortest: usize,
    /// The largest number that divides every code's length.
    pub(super) grain: usize,
}

impl Code {
    /// For decoding `size` bytes. Few of them do not repay a table.
    pub(super) fn new(kernel: Kernel, tree: Tree, size: u32) -> Self {
        let depths = tree.depths();
        let lengths = || {
            depths[..256]
                .iter()
                .map(|&depth| usize::from(depth))
                .filter(|&n| n > 0)
        };
        let shortest = lengths().min().unwrap_or(1);
        let divides_all = |&grain: &usize| lengths().all(|length| length % grain == 0);
        let grain = (1..=shortest).rfind(divides_all).unwrap_or(1);
        let table = (size >= 8192).then(|| table(&tree));
        Self {
            kernel,
            tree,
            table,
            shortest,
            grain,
        }
    }

    pub(super) fn root(&self) -> Node {
        self.tree.root()
    }

    /// Follows the next bit of a lane, and gives the byte if that completes a code.
    #[inline(always)]
    pub(super) fn step(&self, bytes: &[u8], lane: &mut Lane) -> Option<u8> {
        let bit = bytes[lane.bits.start / 8] >> (lane.bits.start % 8) & 1;
        let child = self.tree.children(lane.node)[usize::from(bit)];
        lane.bits.start += 1;
        lane.node = if child.symbol().is_some() {
            self.root()
        } else {
            child
        };
        child.symbol()
    }

    /// Decodes each lane to its last bit, which may be in the middle of a code.
    pub(super) fn decode<const N: usize>(
        &self,
        bytes: &[u8],
        lanes: &mut [Lane; N],
        out: &mut [u8],
    ) {
        for lane in lanes.iter_mut().filter(|lane| lane.node != self.root()) {
            self.walk(bytes, lane, out);
        }
        self.kernel.run(
            #[inline(always)]
            || self.sprint(bytes, lanes, out),
        );
        for lane in lanes {
            self.kernel.run(
                #[inline(always)]
                || self.sprint(bytes, std::array::from_mut(lane), out),
            );
            while !lane.bits.is_empty() {
                self.walk(bytes, lane, out);
            }
        }
    }

    /// Goes bit by bit to the end of one code, or of the lane.
    #[inline(always)]
    fn walk(&self, bytes: &[u8], lane: &mut Lane, out: &mut [u8]) {
        while !lane.bits.is_empty() {
            if let Some(byte) = self.step(bytes, lane) {
                out[lane.out] = byte;
                lane.out += 1;
                return;
            }
        }
    }

    /// Goes by table until a lane is near its end. While one lane waits for a look-up, the CPU
    /// gets on with the others.
    #[inline(always)]
    fn sprint<const N: usize>(&self, bytes: &[u8], lanes: &mut [Lane; N], out: &mut [u8]) {
        let (Some(table), Some(last)) = (self.table.as_deref(), out.len().checked_sub(4)) else {
            return;
        };
        let rounds_left = |lane: &Lane| lane.bits.len() / (BATCH * TABLE_BITS);
        while let Some(rounds @ 1..) = lanes.iter().map(rounds_left).min() {
            let mut positions = lanes.each_ref().map(|lane| lane.bits.start);
            let mut ends = lanes.each_ref().map(|lane| lane.out);
            let mut stuck = [false; N];
            for _ in 0..rounds {
                // A marker bit moves down with each word, and shows how much of it was used.
                let mut words = [0; N];
                for (word, &position) in words.iter_mut().zip(&positions) {
                    *word = bits_at(bytes, position) | 1 << 63;
                }
                for _ in 0..BATCH {
                    for (word, end) in words.iter_mut().zip(&mut ends) {
                        let entry = table[*word as usize % table.len()];
                        assert!(*end <= last, "the output has room to overrun");
                        out[*end..][..4].copy_from_slice(&entry.to_le_bytes());
                        *word = word.wrapping_shr(entry >> 24);
                        *end += (entry >> 30) as usize;
                    }
                }
                for (position, word) in positions.iter_mut().zip(words) {
                    *position += word.leading_zeros() as usize;
                }
                // A lane that got nowhere is at a code that is too long for the table.
                if words.iter().fold(0, |any, word| any | word) >> 63 == 1 {
                    stuck = words.map(|word| word >> 63 == 1);
                    break;
                }
            }
            for (index, lane) in lanes.iter_mut().enumerate() {
                (lane.bits.start, lane.out) = (positions[index], ends[index]);
                if stuck[index] {
                    self.walk(bytes, lane, out);
                }
            }
        }
    }
}

fn table(tree: &Tree) -> Box<[u32; 1 << TABLE_BITS]> {
    // The first code that each value of the bits begins with, as its byte and length.
    let (codes, mut firsts) = (CodeTable::new(tree), vec![(0, u8::MAX); 1 << TABLE_BITS]);
    for (byte, code) in (0..=255).filter_map(|byte| Some((byte, codes.get(byte)?))) {
        if code.length() as usize <= TABLE_BITS {
            let places = firsts[code.bits() as usize..]
                .iter_mut()
                .step_by(1 << code.length());
            places.for_each(|first| *first = (byte, code.length() as u8));
        }
    }
    let entry = |bits: usize| {
        let (mut entry, mut used) = (0, 0);
        for count in 0..3 {
            let (byte, length) = firsts[bits >> used];
            if used + usize::from(length) > TABLE_BITS {
                break;
            }
            used += usize::from(length);
            entry += u32::from(byte) << (8 * count) | u32::from(length) << 24 | 1 << 30;
        }
        entry
    };
    let entries: Vec<u32> = (0..1 << TABLE_BITS).map(entry).collect();
    entries
        .try_into()
        .expect("there is one entry for each value")
}
