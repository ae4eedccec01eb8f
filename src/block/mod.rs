//! Turning up to 1 MiB into a sequence of blocks, and back. There is no I/O here, and no threads.
//!
//! Each block starts on a whole byte with a [header] that names its coding:
//!
//! - [`plain`] blocks are stored, a run, or [`huffman`]-coded, perhaps with [`coded_rows`]. The
//!   encoder ends them where [`split`] says.
//! - [`planes`] hold an array of numbers, which [`survey`] found, as plain blocks.
//! - [`contexts`] let the previous byte choose the tree.

mod coded_rows;
mod contexts;
mod estimate;
mod header;
mod huffman;
mod leaves;
mod plain;
mod planes;
mod row;
mod shape;
mod spelling;
mod split;
mod survey;
mod tally;
#[cfg(test)]
mod tests;

use std::ops::Range;

use contexts::{ContextReader, Grouper};
use header::Kind;
pub(crate) use header::MAX_SEQUENCE;
use plain::Plain;
use planes::{Layout, Planes};
pub(crate) use tally::{Coding, Tally};

use crate::{BitReader, BitWriter, Fault, Kernel, Level};

/// The most bytes that `len` original ones are written as: those of one stored block.
pub(crate) const fn max_encoded_len(len: usize) -> usize {
    len + 1
}

/// The working memory of all the codings. Each takes its own when it is first used.
pub(crate) struct Coder {
    kernel: Kernel,
    plain: Plain,
    planes: Planes,
    grouper: Option<Grouper>,
    contexts: ContextReader,
    tally: Tally,
}

impl Coder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            plain: Plain::new(kernel),
            planes: Planes::new(kernel),
            grouper: None,
            contexts: ContextReader::new(kernel),
            tally: Tally::default(),
        }
    }

    /// Appends `data`, which is 1 to [`MAX_SEQUENCE`] bytes, to the whole bytes in `out`.
    pub(crate) fn encode(&mut self, data: &[u8], level: Level, out: &mut BitWriter) {
        let start = out.bit_len();
        self.plain.start_chunk(data.len(), level);
        match level {
            Level::Fast => self.plain.write_fixed(data, out),
            Level::Default => {
                for (range, layout) in survey::survey(self.kernel, data) {
                    self.write_stretch(data, range, layout, out);
                }
            }
            Level::Best => self.write_best(data, out),
        }
        out.align();
        if out.bit_len() - start > 8 * max_encoded_len(data.len()) {
            out.truncate(start);
            plain::write_stored(data, true, out);
        }
    }

    fn write_stretch(
        &mut self,
        data: &[u8],
        range: Range<usize>,
        layout: Option<Layout>,
        out: &mut BitWriter,
    ) {
        let last = range.end == data.len();
        match layout {
            Some(layout) => self
                .planes
                .write(&mut self.plain, &data[range], layout, last, out),
            None => self.plain.write_split(&data[range], last, out),
        }
        out.align();
    }

    /// Lets contexts compete, piece by piece, with what the default level writes.
    fn write_best(&mut self, data: &[u8], out: &mut BitWriter) {
        let mut grouper = self
            .grouper
            .take()
            .unwrap_or_else(|| Grouper::new(self.kernel));

        for (range, layout) in survey::survey(self.kernel, data) {
            let step = if layout.is_some() {
                range.len()
            } else {
                plain::WINDOW
            };
            for start in range.clone().step_by(step) {
                let piece = start..range.end.min(start + step);
                let write_usual =
                    |usual: &mut BitWriter| self.write_stretch(data, piece.clone(), layout, usual);
                grouper.offer(data, piece.clone(), layout.is_some(), write_usual, out);
            }
        }
        grouper.flush(data, out);
        self.grouper = Some(grouper);
    }

    /// Fills `out` from `encoded`, which must be exactly one sequence of blocks. A fault comes
    /// with the offset of its block. Each block is shown to `inspect` while it is in the cache.
    pub(crate) fn decode(
        &mut self,
        encoded: &[u8],
        out: &mut [u8],
        mut inspect: impl FnMut(&[u8]),
    ) -> Result<(), (usize, Fault)> {
        let (mut bits, mut rest) = (BitReader::new(encoded), out);
        let mut offset = 0;
        while !rest.is_empty() {
            // The chunk is all there, so bits that run out are a wrong length and not a cut file.
            let block = self
                .read_block(&mut bits, &mut rest)
                .map_err(|fault| match fault {
                    Fault::Truncated => (offset, Fault::BlockLength),
                    other => (offset, other),
                })?;
            inspect(block);
            offset = bits.bit_position() / 8;
        }
        if offset == encoded.len() {
            Ok(())
        } else {
            Err((offset, Fault::BlockLength))
        }
    }

    fn read_block<'a>(
        &mut self,
        bits: &mut BitReader,
        rest: &mut &'a mut [u8],
    ) -> Result<&'a [u8], Fault> {
        let (start, coded_rows) = (bits.bit_position(), self.plain.coded_rows());
        let (kind, out) = header::read(bits, rest)?;
        self.tally.header_bits += (bits.bit_position() - start) as u64;
        match kind {
            Kind::Planes => self.planes.read(&mut self.plain, bits, out)?,
            Kind::Contexts => self.contexts.read(bits, out)?,
            _ => self.plain.read(kind, bits, out)?,
        }
        bits.align();

        let coding = match kind {
            Kind::Stored => Coding::Stored,
            Kind::Run => Coding::Run,
            Kind::Huffman if self.plain.coded_rows() == coded_rows => Coding::Huffman,
            Kind::Huffman => Coding::CodedRows,
            Kind::Planes => Coding::Planes,
            Kind::Contexts => Coding::Contexts,
        };
        let share = &mut self.tally.shares[coding as usize];
        share.original += out.len() as u64;
        share.stored += ((bits.bit_position() - start) / 8) as u64;
        Ok(out)
    }

    /// What everything decoded so far was made of.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) fn tally(&self) -> Tally {
        Tally {
            tree_bits: self.plain.tree_bits() + self.contexts.tree_bits,
            header_bits: self.tally.header_bits + self.planes.header_bits,
            ..self.tally
        }
    }
}
