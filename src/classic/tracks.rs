//! Decoding stretches of a code stream: by table, several stretches at once, or bit by bit.

use std::ops::Range;

use crate::kernel::{Kernel, bits_at};
use crate::{CodeTable, Node, Tree};

/// The number of bits that index the decoding table.
const TABLE_BITS: usize = 13;
const BATCH: usize = 4;

/// Bytes that decoding may overwrite past its last byte of output.
pub(super) const OVERRUN: usize = 4;

/// A stretch of the stream that is being decoded.
#[derive(Clone, Debug)]
pub(super) struct Track {
    /// The range of bits that has not been decoded yet.
    pub(super) bits: Range<usize>,
    /// The node that the bits so far lead to. It is the root between two codes.
    pub(super) node: Node,
    /// The position of the next byte in the output.
    pub(super) out: usize,
}

/// A tree, prepared for decoding.
pub(super) struct DecodeTable {
    kernel: Kernel,
    pub(super) tree: Tree,
    /// The decoding table, indexed by the next bits. An entry has the bytes of up to three whole
    /// codes, their total length from bit 24, and their number from bit 30. It is 0 if the first
    /// code is longer than the index.
    entries: Option<Box<[u32; 1 << TABLE_BITS]>>,
    /// The length of the shortest code, in bits.
    pub(super) shortest: usize,
    /// The greatest common divisor of the code lengths.
    pub(super) grain: usize,
}

impl DecodeTable {
    /// Prepares to decode `size` bytes. A short input gets no table, since building one would take
    /// longer.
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
        let entries = (size >= 8192).then(|| entries(&tree));
        Self {
            kernel,
            tree,
            entries,
            shortest,
            grain,
        }
    }

    pub(super) fn root(&self) -> Node {
        self.tree.root()
    }

    /// Follows the next bit of a track, and returns the byte if that completes a code.
    #[inline(always)]
    pub(super) fn step(&self, bytes: &[u8], track: &mut Track) -> Option<u8> {
        let bit = bytes[track.bits.start / 8] >> (track.bits.start % 8) & 1;
        let child = self.tree.children_of_branch(track.node)[usize::from(bit)];
        track.bits.start += 1;
        track.node = if child.symbol().is_some() {
            self.root()
        } else {
            child
        };
        child.symbol()
    }

    /// Decodes each track to its last bit, which may be in the middle of a code.
    pub(super) fn decode<const N: usize>(
        &self,
        bytes: &[u8],
        tracks: &mut [Track; N],
        out: &mut [u8],
    ) {
        for track in tracks.iter_mut().filter(|track| track.node != self.root()) {
            self.walk(bytes, track, out);
        }
        self.kernel.run_scalar(
            #[inline(always)]
            || self.sprint(bytes, tracks, out),
        );
        for track in tracks {
            self.kernel.run_scalar(
                #[inline(always)]
                || self.sprint(bytes, std::array::from_mut(track), out),
            );
            while !track.bits.is_empty() {
                self.walk(bytes, track, out);
            }
        }
    }

    /// Decodes bit by bit to the end of one code, or of the track.
    #[inline(always)]
    fn walk(&self, bytes: &[u8], track: &mut Track, out: &mut [u8]) {
        while !track.bits.is_empty() {
            if let Some(byte) = self.step(bytes, track) {
                out[track.out] = byte;
                track.out += 1;
                return;
            }
        }
    }

    /// Decodes by table until one track is near its end. The tracks are interleaved, so the CPU
    /// works on the others while one waits for a look-up.
    #[inline(always)]
    fn sprint<const N: usize>(&self, bytes: &[u8], tracks: &mut [Track; N], out: &mut [u8]) {
        let (Some(table), Some(last)) = (self.entries.as_deref(), out.len().checked_sub(4)) else {
            return;
        };
        let rounds_left = |track: &Track| track.bits.len() / (BATCH * TABLE_BITS);
        while let Some(rounds @ 1..) = tracks.iter().map(rounds_left).min() {
            let mut positions = tracks.each_ref().map(|track| track.bits.start);
            let mut ends = tracks.each_ref().map(|track| track.out);
            let mut stuck = [false; N];
            for _ in 0..rounds {
                // A marker bit is shifted down with each word, and shows how many of the word's
                // bits were used.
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
                // A track that has not advanced is at a code that is too long for the table.
                if words.iter().fold(0, |any, word| any | word) >> 63 == 1 {
                    stuck = words.map(|word| word >> 63 == 1);
                    break;
                }
            }
            for (index, track) in tracks.iter_mut().enumerate() {
                (track.bits.start, track.out) = (positions[index], ends[index]);
                if stuck[index] {
                    self.walk(bytes, track, out);
                }
            }
        }
    }
}

fn entries(tree: &Tree) -> Box<[u32; 1 << TABLE_BITS]> {
    // For each index of the table, the byte and the length of the first code in it.
    let (codes, mut firsts) = (CodeTable::new(tree), vec![(0, u8::MAX); 1 << TABLE_BITS]);
    for (byte, code) in (0..=255).filter_map(|byte| Some((byte, codes.get(byte)?))) {
        if code.length() as usize <= TABLE_BITS {
            let entries = firsts[code.bits() as usize..]
                .iter_mut()
                .step_by(1 << code.length());
            entries.for_each(|first| *first = (byte, code.length() as u8));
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
