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
use crate::block::plain::WINDOW;
use crate::kernel::Kernel;

pub(in crate::block) struct Grouper {
    kernel: Kernel,
    writer: ContextWriter,
    /// The newest piece's pairs.
    piece: Pairs,
    /// The group: where it lies, its pairs and its estimated size.
    range: Range<usize>,
    pairs: Pairs,
    bits: usize,
    /// Its pieces as other blocks, unless one was so clear a case that it was not tried that way.
    usual: Vec<u8>,
    usual_is_whole: bool,
    piece_usual: BitWriter<'static>,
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
            usual_is_whole: true,
            piece_usual: BitWriter::new(),
        }
    }

    /// Takes the next piece of `data`. `write_usual` writes the blocks that it would otherwise be,
    /// and an `array` may do much better that way than its counts suggest.
    pub(in crate::block) fn offer(
        &mut self,
        data: &[u8],
        piece: Range<usize>,
        array: bool,
        write_usual: impl FnOnce(&mut BitWriter),
        out: &mut BitWriter,
    ) {
        let total = |costs: &[Cost; 256]| costs.iter().map(Cost::least).sum::<usize>();
        let (kernel, toll) = (self.kernel, toll(data));
        kernel.run(
            #[inline(always)]
            || self.piece.count(data, piece.clone()),
        );
        let costs = self.piece.costs(kernel, None, toll);
        let alone = total(&costs);

        // Splitting and coded rows seldom save a sixth, except on data that is nearly all alike.
        let clear_win = 5 * piece.len() / 2..self.piece.bits_without_contexts(kernel) * 5 / 6;
        let is_clear = piece.len() == WINDOW && !array && clear_win.contains(&alone);
        self.piece_usual.truncate(0);
        if !is_clear {
            write_usual(&mut self.piece_usual);
        }
        let usual_bits = if is_clear {
            usize::MAX
        } else {
            self.piece_usual.bit_len()
        };

        let joined = (!self.range.is_empty())
            .then(|| total(&self.pairs.costs(kernel, Some(&self.piece), toll)))
            .filter(|&joined| joined <= self.bits + alone.min(usual_bits));
        if joined.is_none() {
            self.flush(data, out);
            // Later pieces may help to pay for the trees, but the codes must win by themselves.
            if costs.iter().map(|cost| cost.own).sum::<usize>() >= usual_bits {
                return out.write_bytes(self.piece_usual.as_bytes());
            }
            self.range.start = piece.start;
        }
        (self.range.end, self.bits) = (piece.end, joined.unwrap_or(alone));
        self.pairs.add(kernel, &self.piece);
        self.usual.extend_from_slice(self.piece_usual.as_bytes());
        self.usual_is_whole &= !is_clear;
    }

    /// Writes the group in the smaller way, and starts afresh.
    pub(in crate::block) fn flush(&mut self, data: &[u8], out: &mut BitWriter) {
        let (range, start) = (std::mem::take(&mut self.range), out.bit_len());
        let usual_bits = if self.usual_is_whole {
            8 * self.usual.len()
        } else {
            usize::MAX
        };
        let promising = max_trees(range.len()) > 0 && self.bits < usual_bits;
        if promising {
            header::write(Kind::Contexts, range.len(), range.end == data.len(), out);
            let model = Model::new(self.kernel, &self.pairs, range.len(), toll(data));
            self.writer.write(&data[range], &model, out);
            out.align();
        }
        if !promising || out.bit_len() - start >= usual_bits {
            out.truncate(start);
            out.write_bytes(&self.usual);
        }
        self.pairs.clear();
        self.usual.clear();
        self.usual_is_whole = true;
    }
}

/// What a tree must save beyond its own size, in bits, to be worth its time in this chunk.
fn toll(chunk: &[u8]) -> usize {
    chunk.len() / 2048
}
