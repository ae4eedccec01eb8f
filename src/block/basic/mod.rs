//! The codings that take bytes as they come: stored, run and Huffman.
//!
//! ```text
//! stored   header   zeros to a whole byte   the bytes
//! run      header   the byte (8)
//! ```
//!
//! [`split`] ends blocks where the statistics change, [`choose`] and [`runs`] pick the coding of
//! each, and [`huffman`] writes and reads that coding. They weigh exact or [`sampled_counts`] by
//! each level's [`tuning`].

mod choose;
mod huffman;
mod runs;
mod sampled_counts;
mod split;
mod tuning;

use choose::{Block, Plan};
use split::Splitter;
use tuning::{FAST, LevelTuning};

use super::codec::{Bid, Codec, Part, PlanContext, Reader, Scope, Search, Writer};
use super::cost::{Estimate, places};
use super::header;
use super::tree::MAX_LEN;
use crate::Fault;
use crate::kernel::{Ahead, Kernel};

const fn codec(kind: u8, read: fn(&mut Reader, &mut [u8], usize) -> Result<(), Fault>) -> Codec {
    Codec {
        kind,
        scope: Scope::Basic,
        search: Search::None,
        read,
    }
}

pub(super) const STORED: Codec = codec(0, |input, out, start| {
    let out = &mut out[start..];
    out.copy_from_slice(input.bits.read_bytes(out.len())?);
    Ok(())
});

pub(super) const RUN: Codec = codec(1, |input, out, start| {
    out[start..].fill(input.bits.read_bits(8)? as u8);
    Ok(())
});

pub(super) const HUFFMAN: Codec = codec(2, |input, out, start| {
    huffman::read(input, &mut out[start..])
});

/// About the bits of `bytes` under one tree.
pub(super) fn bits_under_one_tree(kernel: Kernel, bytes: &[u8]) -> usize {
    Estimate::sampled_bits::<4096>(kernel, bytes).unwrap_or_else(|| Estimate::of_any(kernel, bytes))
}

/// The bid that any other must beat, for a part that takes so many bits `under_one_tree`.
pub(super) fn bid<'a>(context: PlanContext<'a>, part: Part<'a>, under_one_tree: usize) -> Bid<'a> {
    // With a tree for each stretch it may take far less, which a few short ones show.
    const STRETCHES: usize = 6;
    const STRETCH: usize = 512;
    let (kernel, len) = (context.kernel, part.len());
    let of_stretch = |start: usize| {
        let counts = kernel.count(&part.bytes()[start..start + STRETCH]);
        Estimate::of(kernel, &counts, STRETCH).unbiased_code_bits()
    };
    let when_split = if len < 16 * STRETCH {
        usize::MAX
    } else {
        let sampled: usize = places(len - STRETCH, STRETCHES).map(of_stretch).sum();
        sampled / STRETCHES * len.div_ceil(STRETCH)
    };
    // Coded rows may take something off too.
    let bits = when_split.min(under_one_tree - under_one_tree / 16);
    Bid::new(part, bits, move |out, _| {
        write(out, part);
        Some(())
    })
}

/// Writes blocks that follow the statistics of `part`.
pub(super) fn write(out: &mut Writer, part: Part) {
    let (context, bytes) = (out.context, part.bytes());
    let (tuning, mut blocks) = (LevelTuning::of(context), Vec::new());
    // Many streams are noise, which a sample shows, and few change much.
    let is_stream = context.scope < Scope::Chunk;
    let sampled = is_stream.then(|| Estimate::sampled_bits::<4096>(context.kernel, bytes));
    if sampled.flatten() > Some(choose::most_bits(bytes)) {
        return write_stored(out, part);
    }
    let cells = if is_stream {
        tuning.cells_of_stream
    } else {
        tuning.cells_of_chunk
    };
    let mut splitter = context.pool.take::<Splitter>();
    for mut window in bytes.chunks(MAX_LEN) {
        let segments = splitter.split(context, window, cells, &mut out.needs_exact_counts);
        for (segment, counts) in segments {
            let bytes;
            (bytes, window) = window.split_at(segment.len);
            let nearly_alike = segment.bits < bytes.len() / 2;
            let runs =
                nearly_alike.then(|| runs::blocks(context.kernel, bytes, counts, segment.bits));
            if let Some(runs) = runs.flatten() {
                blocks.extend(runs);
            } else if segment.bits > choose::most_bits(bytes) {
                blocks.push(Block::stored(bytes));
            } else {
                blocks.push(choose::block(context.kernel, tuning.trees, bytes, counts));
            }
        }
    }
    let mut rest = part.rest();
    for block in &blocks {
        let row_trial = &|row: &[u8], earlier| choose::code_for_row(context, row, earlier);
        write_block(out, block, rest, row_trial);
        rest -= block.bytes.len();
    }
    out.bits.align();
}

pub(super) fn write_stored(out: &mut Writer, part: Part) {
    write_block(out, &Block::stored(part.bytes()), part.rest(), &|_, _| None);
}

/// All that `--fast` does: blocks of one length with raw rows, whose bytes are counted in a sample.
/// Each is shown to `inspect` while it is in the cache.
pub(super) fn write_fixed(out: &mut Writer, chunk: &[u8], inspect: &mut dyn FnMut(&[u8])) {
    let kernel = out.context.kernel;
    for part in Part::all_of(chunk).pieces(FAST.block_bytes) {
        let bytes = part.bytes();
        let mut counts;
        if bytes.len() < FAST.shortest_sampled {
            counts = kernel.count(bytes);
        } else {
            counts = sampled_counts::counts::<8>(kernel, bytes);
            kernel.count_missed(bytes, &mut counts);
        }
        let block = choose::block(kernel, FAST.trees, bytes, &counts);
        inspect(bytes);
        out.ahead = Ahead::after(bytes, out.bits.as_bytes());
        write_block(out, &block, part.rest(), &|_, _| None);
        out.bits.align();
    }
}

/// Writes a block, in a sequence that still lacks `rest` bytes.
fn write_block(out: &mut Writer, block: &Block, rest: usize, row_trial: huffman::RowTrial) {
    let (bytes, len) = (block.bytes, block.bytes.len());
    match &block.plan {
        Plan::Stored => {
            header::write(STORED.kind, len, rest, out.bits);
            out.bits.write_bytes(bytes);
        }
        Plan::Run => {
            header::write(RUN.kind, len, rest, out.bits);
            out.bits.write_bits(bytes[0].into(), 8);
        }
        Plan::Huffman(code) => {
            header::write(HUFFMAN.kind, len, rest, out.bits);
            huffman::write(out, code, bytes, row_trial);
        }
    }
}
