//! The three kinds of block that take bytes as they come, and the choice between them.
//!
//! ```text
//! stored     header, zeros to a whole byte, the bytes
//! run        header, the one byte that it repeats (8)
//! Huffman    header, tree, rows
//! ```

use super::coded_rows::CodedRows;
use super::estimate::{Estimate, tree_bits};
use super::header::{self, Kind};
use super::huffman::{Huffman, MAX_LEN};
use super::leaves::{self, Ranking};
use super::split::Splitter;
use crate::kernel::{Counts, Kernel};
use crate::{BitReader, BitWriter, Fault, Level};

/// The length of blocks where they are not fitted to the data.
const FIXED_LEN: usize = 128 << 10;

/// The most bytes that are split at a time.
pub(super) const WINDOW: usize = MAX_LEN;

/// About how many cells the splitter weighs in a window, and in a plane.
const WINDOW_CELLS: usize = 32;
const PLANE_CELLS: usize = 8;

pub(super) struct Plain {
    kernel: Kernel,
    splitter: Splitter,
    blocks: Blocks,
    /// What a further tree must save, in bits, to be worth the time of building and reading it.
    toll: usize,
}

/// Writes single blocks, while the splitter holds their counts.
struct Blocks {
    huffman: Huffman,
    rows: CodedRows,
}

impl Plain {
    pub(super) fn new(kernel: Kernel) -> Self {
        let blocks = Blocks {
            huffman: Huffman::new(kernel),
            rows: CodedRows::new(kernel),
        };
        Self {
            kernel,
            splitter: Splitter::default(),
            blocks,
            toll: 0,
        }
    }

    /// Readies for writing a chunk of `len` bytes. A short one is over quickly whatever is done to
    /// it, so there even a small gain is worth a tree.
    pub(super) fn start_chunk(&mut self, len: usize, level: Level) {
        self.toll = 64 + len / if level == Level::Best { 1024 } else { 512 };
    }

    /// Writes a whole sequence as blocks of one size, with raw rows.
    pub(super) fn write_fixed(&mut self, data: &[u8], out: &mut BitWriter) {
        let mut left = data.len();
        for block in data.chunks(FIXED_LEN) {
            left -= block.len();
            self.blocks.rows.start_block(None);
            self.blocks
                .write(block, &self.kernel.count(block), left == 0, out);
        }
    }

    /// Writes blocks that follow the statistics. `last` is whether `data` ends its sequence.
    pub(super) fn write_split(&mut self, data: &[u8], last: bool, out: &mut BitWriter) {
        self.write_parts(data, WINDOW_CELLS, last, out);
    }

    /// Writes one plane of an array. Many are noise, which a sample shows, and few change much.
    pub(super) fn write_plane(&mut self, plane: &[u8], out: &mut BitWriter) {
        match Estimate::sampled_bits::<4096>(self.kernel, plane) {
            Some(bits) if bits >= worthwhile_bits(plane.len()) => write_stored(plane, true, out),
            _ => self.write_parts(plane, PLANE_CELLS, true, out),
        }
    }

    fn write_parts(&mut self, data: &[u8], cells: usize, last: bool, out: &mut BitWriter) {
        let mut rest = data;
        for window in data.chunks(WINDOW) {
            for (part, counts) in self.splitter.split(self.kernel, window, cells, self.toll) {
                let block;
                (block, rest) = rest.split_at(part.len);
                if part.bits < worthwhile_bits(part.len) {
                    self.blocks.rows.start_block(Some(self.toll));
                    self.blocks
                        .write(block, counts, last && rest.is_empty(), out);
                } else {
                    write_stored(block, last && rest.is_empty(), out);
                }
            }
        }
    }

    /// Reads what follows the header of a block.
    pub(super) fn read(
        &mut self,
        kind: Kind,
        bits: &mut BitReader,
        out: &mut [u8],
    ) -> Result<(), Fault> {
        match kind {
            Kind::Stored => out.copy_from_slice(bits.read_bytes(out.len())?),
            Kind::Run => out.fill(bits.read_bits(8)? as u8),
            Kind::Huffman if out.len() > MAX_LEN => return Err(Fault::BlockLength),
            Kind::Huffman => self.blocks.huffman.read(bits, &mut self.blocks.rows, out)?,
            Kind::Planes | Kind::Contexts => return Err(Fault::Nesting),
        }
        Ok(())
    }

    /// The bits of all the trees that were read.
    pub(super) fn tree_bits(&self) -> u64 {
        self.blocks.huffman.tree_bits + self.blocks.rows.tree_bits()
    }

    /// How many of the rows that were read were coded.
    pub(super) fn coded_rows(&self) -> u64 {
        self.blocks.rows.coded
    }
}

impl Blocks {
    fn write(&mut self, data: &[u8], counts: &Counts, last: bool, out: &mut BitWriter) {
        if counts[usize::from(data[0])] as usize == data.len() {
            header::write(Kind::Run, data.len(), last, out);
            return out.write_bits(data[0].into(), 8);
        }
        // A flat subtree costs about 4 bits to name, and time, for which a long block can pay.
        let leaves = Ranking::new(counts).round(4 + data.len() / 4096).leaves();
        let bits = leaves::code_bits(&leaves, counts) + tree_bits(leaves.len());
        if bits >= worthwhile_bits(data.len()) {
            return write_stored(data, last, out);
        }
        header::write(Kind::Huffman, data.len(), last, out);
        self.huffman
            .write(data, counts, &leaves, &mut self.rows, out);
    }
}

pub(super) fn write_stored(data: &[u8], last: bool, out: &mut BitWriter) {
    header::write(Kind::Stored, data.len(), last, out);
    out.write_bytes(data);
}

/// Coding `len` bytes must beat this. Stored blocks are so much quicker that a hair is not enough.
fn worthwhile_bits(len: usize) -> usize {
    8 * len - len / 32
}
