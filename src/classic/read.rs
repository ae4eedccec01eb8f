//! Reading the classic format, without reading past its end.
//!
//! A classic file does not store its compressed length, and another file may follow it. But each
//! remaining byte of content takes at least the shortest code, which gives a lower bound on the
//! remaining length. So the file is read in rounds, each up to that bound.

use std::io::Read;

use super::header::{Header, tree_bits};
use super::piece::{PIECE_LEN, Piece};
use super::tracks::DecodeTable;
use crate::input::Input;
use crate::pipeline::Pipeline;
use crate::{Error, Kernel, Node};

pub(crate) struct ClassicReader {
    table: DecodeTable,
    taken: Taken,
    decoded: Decoded,
}

/// The progress of reading the stream of codes.
struct Taken {
    code_bits: u64,
    /// The bits of the next byte that belong to the tree.
    tree_bits: usize,
}

/// The progress of decoding the stream of codes.
struct Decoded {
    node: Node,
    bytes_left: u32,
}

impl ClassicReader {
    /// Reads a header whose magic number has been recognized.
    pub(crate) fn open(input: &mut Input<impl Read>, kernel: Kernel) -> Result<Self, Error> {
        let (Header { size, tree }, tree_bits) = Header::read(input)?;
        let decoded = Decoded {
            node: tree.root(),
            bytes_left: size,
        };
        let taken = Taken {
            code_bits: 0,
            tree_bits,
        };
        Ok(Self {
            table: DecodeTable::new(kernel, tree, size),
            taken,
            decoded,
        })
    }

    /// The bytes of content that have not been decoded yet.
    pub(crate) fn promised(&self) -> u64 {
        self.decoded.bytes_left.into()
    }

    /// The length of the stored tree, in bits.
    pub(crate) fn tree_bits(&self) -> u64 {
        tree_bits(self.table.tree.leaf_count()) as u64
    }

    /// Decodes the next piece on this thread, and returns whether there was one.
    pub(crate) fn next(
        &mut self,
        input: &mut Input<impl Read>,
        piece: &mut Piece,
    ) -> Result<bool, Error> {
        self.next_within(input, piece, u64::MAX)
    }

    /// Like [`Self::next`], for an input that has only `available` more bytes.
    pub(crate) fn next_within(
        &mut self,
        input: &mut Input<impl Read>,
        piece: &mut Piece,
        available: u64,
    ) -> Result<bool, Error> {
        let mut certain = self.certain_bytes().min(available);
        if !self.taken.read(input, &mut certain, piece)? {
            return Ok(false);
        }
        piece.guess(&self.table);
        self.decoded.take_in(&self.table, piece);
        Ok(true)
    }

    /// Decodes all that is left on the threads of `pipeline`, and passes it to `emit`.
    pub(crate) fn drain(
        &mut self,
        input: &mut Input<impl Read + Send>,
        pipeline: &mut Pipeline<Piece>,
        mut emit: impl FnMut(&[u8]) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        while let mut certain @ 1.. = self.certain_bytes() {
            let guess = |piece: &mut Piece| {
                piece.guess(&self.table);
                Ok(())
            };
            pipeline.run(
                |piece| self.taken.read(input, &mut certain, piece),
                || guess,
                |piece| {
                    self.decoded.take_in(&self.table, piece);
                    piece.parts().try_for_each(&mut emit)
                },
            )?;
        }
        Ok(())
    }

    /// A lower bound on the bytes of input that still belong to this file.
    fn certain_bytes(&self) -> u64 {
        let shortest = self.table.shortest as u64;
        let code_bits = match self.promised() {
            0 => 0,
            left if self.decoded.node == self.table.root() => left * shortest,
            left => 1 + (left - 1) * shortest,
        };
        (self.taken.tree_bits as u64 + code_bits).div_ceil(8)
    }
}

impl Taken {
    /// Reads one piece from the `certain` bytes, and returns whether any were left.
    fn read(
        &mut self,
        input: &mut Input<impl Read>,
        certain: &mut u64,
        piece: &mut Piece,
    ) -> Result<bool, Error> {
        let len = (*certain).min(PIECE_LEN as u64);
        if len > 0 {
            let bits = self.tree_bits..8 * len as usize;
            piece.read(input, bits.clone(), self.code_bits)?;
            self.tree_bits = 0;
            self.code_bits += bits.len() as u64;
            *certain -= len;
        }
        Ok(len > 0)
    }
}

impl Decoded {
    fn take_in(&mut self, table: &DecodeTable, piece: &mut Piece) {
        self.bytes_left -= piece.correct(table, &mut self.node, self.bytes_left as usize) as u32;
    }
}
