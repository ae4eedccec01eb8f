//! Deciding which stretches of a sequence become contexts blocks.
//!
//! So many trees pay off only over a long stretch, and only while the statistics hold. So pieces
//! join a group for as long as the estimates favour that. The group is then coded, and kept if it
//! really is smaller than the blocks that its pieces would otherwise be.

use std::ops::Range;

use super::model::{Cost, Model, Pairs};
use super::{ContextWriter, max_trees};
use crate::BitWriter;
use crate::block::header::{self, Kind};
use crate::kernel::Kernel;

pub(in crate::block) struct Grouper {
    kernel: Kernel,
    writer: ContextWriter,
    /// The newest piece's pairs.
    piece: Pairs,
    /// The group: where it lies, its pairs, its estimated size, and its pieces as other blocks.
    range: Range<usize>,
    pairs: Pairs,
    bits: usize,
    usual: Vec<u8>,
}

impl Grouper {
    pub(in crate::block) fn new(kernel: Kernel) -> Self {
        let (writer, piece, pairs) = (ContextWriter::new(kernel), Pairs::new(), Pairs::new());
        Self {
            kernel,
            writer,
            piece,
            range: 0..0,
            pairs,
            bits: 0,
            usual: Vec::new(),
        }
    }

    /// Takes the next piece of `data`, along with the `usual` blocks for it.
    pub(in crate::block) fn offer(
        &mut self,
        data: &[u8],
        piece: Range<usize>,
        usual: &[u8],
        out: &mut BitWriter,
    ) {
        let total = |costs: &[Cost; 256]| costs.iter().map(Cost::least).sum::<usize>();
        self.piece.count(data, piece.clone());
        let costs = self.piece.costs(self.kernel, None);
        let alone = total(&costs);

        let joined = (!self.range.is_empty())
            .then(|| total(&self.pairs.costs(self.kernel, Some(&self.piece))))
            .filter(|&joined| joined <= self.bits + alone.min(8 * usual.len()));
        if joined.is_none() {
            self.flush(data, out);
            // Later pieces may help to pay for the trees, but the codes must win by themselves.
            if costs.iter().map(|cost| cost.own).sum::<usize>() >= 8 * usual.len() {
                return out.write_bytes(usual);
            }
            self.range.start = piece.start;
        }
        (self.range.end, self.bits) = (piece.end, joined.unwrap_or(alone));
        self.pairs.add(self.kernel, &self.piece);
        self.usual.extend_from_slice(usual);
    }

    /// Writes the group in the smaller way, and starts afresh.
    pub(in crate::block) fn flush(&mut self, data: &[u8], out: &mut BitWriter) {
        let range = std::mem::take(&mut self.range);
        let (start, usual_bits) = (out.bit_len(), 8 * self.usual.len());
        let promising = max_trees(range.len()) > 0 && self.bits < usual_bits;
        if promising {
            header::write(Kind::Contexts, range.len(), range.end == data.len(), out);
            let model = Model::new(self.kernel, &self.pairs, range.len());
            self.writer.write(&data[range], &model, out);
            out.align();
        }
        if !promising || out.bit_len() - start >= usual_bits {
            out.truncate(start);
            out.write_bytes(&self.usual);
        }
        self.pairs.clear();
        self.usual.clear();
    }
}
