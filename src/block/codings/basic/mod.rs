//! The basic codings, which need no structure in the bytes: stored, run and Huffman.
//!
//! ```text
//! stored   header   zeros to a whole byte   the bytes
//! run      header   the byte (8)
//! ```
//!
//! [`split`] ends blocks where the statistics change, [`choose`] and [`runs`] pick the coding of
//! each block, and [`huffman`] writes and reads Huffman blocks. The choices use exact counts or
//! [`sampled_counts`], and the [`prices`] that stand for time.

mod choose;
mod huffman;
mod prices;
mod runs;
mod sampled_counts;
mod split;

use std::cell::Cell;

use choose::{Block, Plan};
use prices::{ADAPTIVE_TREES, FIXED_TREES};
use split::Splitter;

use crate::block::engine::{Codec, Part, Reader, Scope, Writer, header};
use crate::block::support::cost::{Estimate, sample_positions};
use crate::block::tree::MAX_LEN;
use crate::{BitWriter, Fault, Kernel};

const fn codec(kind: u8, read: fn(&mut Reader, &mut [u8], usize) -> Result<(), Fault>) -> Codec {
    Codec {
        kind,
        scope: Scope::Basic,
        read,
    }
}

pub(crate) const STORED: Codec = codec(0, |input, out, start| {
    let out = &mut out[start..];
    out.copy_from_slice(input.bits.read_bytes(out.len())?);
    Ok(())
});

pub(crate) const RUN: Codec = codec(1, |input, out, start| {
    out[start..].fill(input.bits.read_bits(8)? as u8);
    Ok(())
});

pub(crate) const HUFFMAN: Codec = codec(2, |input, out, start| {
    huffman::read(input, &mut out[start..])
});

/// The shortest fixed-size block, in bytes, whose counts are sampled. A shorter one is counted in
/// full.
const MIN_SAMPLED_BYTES: usize = 64 << 10;

/// The number of slices that the splitter starts with in each window of a segment.
const SLICES_OF_SEGMENT: usize = 32;

/// Estimates the bits of `bytes` as basic blocks. `under_one_tree` is their estimated bits with a
/// single tree.
pub(super) fn estimate(kernel: Kernel, bytes: &[u8], under_one_tree: usize) -> usize {
    // The number of slices that are sampled to see whether a tree for each slice would save much.
    const SAMPLE_SLICES: usize = 6;
    const SLICE_LEN: usize = 512;
    let len = bytes.len();
    let of_slice = |start: usize| {
        let counts = kernel.count(&bytes[start..start + SLICE_LEN]);
        Estimate::of(kernel, &counts, SLICE_LEN).unbiased_code_bits()
    };
    let when_split = if len < 16 * SLICE_LEN {
        usize::MAX
    } else {
        let sampled: usize = sample_positions(len - SLICE_LEN, SAMPLE_SLICES)
            .map(of_slice)
            .sum();
        sampled / SAMPLE_SLICES * len.div_ceil(SLICE_LEN)
    };
    // Assume that coded rows save up to a sixteenth.
    when_split.min(under_one_tree - under_one_tree / 16)
}

/// Writes `part` as basic blocks that end where its statistics change.
pub(super) fn write_adaptive(out: &mut Writer, part: Part, needs_exact_counts: &Cell<bool>) {
    let (env, bytes) = (out.env, part.bytes());
    let mut blocks = Vec::new();
    let slices = if env.scope < Scope::Segment {
        env.settings.slices_of_stream
    } else {
        SLICES_OF_SEGMENT
    };
    let mut splitter = env.pool.take::<Splitter>();
    for mut window in bytes.chunks(MAX_LEN) {
        let groups = splitter.split(env, window, slices, needs_exact_counts);
        for (group, counts) in groups {
            let bytes;
            (bytes, window) = window.split_at(group.len);
            let nearly_alike = group.bits < bytes.len() / 2;
            let runs = nearly_alike.then(|| runs::blocks(env.kernel, bytes, counts, group.bits));
            if let Some(runs) = runs.flatten() {
                blocks.extend(runs);
            } else if group.bits > choose::most_bits(bytes) {
                blocks.push(Block::stored(bytes));
            } else {
                blocks.push(choose::block(env.kernel, ADAPTIVE_TREES, bytes, counts));
            }
        }
    }
    let mut rest = part.rest();
    for block in &blocks {
        let row_trial = &|row: &[u8], earlier| choose::code_for_row(env, row, earlier);
        write_block(out, block, rest, row_trial);
        rest -= block.bytes.len();
    }
    out.bits.align();
}

pub(crate) fn write_stored(out: &mut BitWriter, part: Part) {
    header::write(STORED.kind, part.len(), part.rest(), out);
    out.write_bytes(part.bytes());
}

/// Writes a run block for `bytes`, which are all equal. `rest` is the bytes that the block list
/// still needs.
pub(crate) fn write_run(out: &mut BitWriter, bytes: &[u8], rest: usize) {
    header::write(RUN.kind, bytes.len(), rest, out);
    out.write_bits(bytes[0].into(), 8);
}

/// Writes `part` as one block, with raw rows and sampled counts.
pub(super) fn write_fixed(out: &mut Writer, part: Part) {
    let (kernel, bytes) = (out.env.kernel, part.bytes());
    let mut counts;
    if bytes.len() < MIN_SAMPLED_BYTES {
        counts = kernel.count(bytes);
    } else {
        counts = sampled_counts::counts::<8>(kernel, bytes);
        kernel.count_missed(bytes, &mut counts);
    }
    let block = choose::block(kernel, FIXED_TREES, bytes, &counts);
    write_block(out, &block, part.rest(), &|_, _| None);
    out.bits.align();
}

/// Writes a planned block. `rest` is the bytes that the block list still needs.
fn write_block(out: &mut Writer, block: &Block, rest: usize, row_trial: huffman::RowTrial) {
    let (bytes, len) = (block.bytes, block.bytes.len());
    match &block.plan {
        Plan::Stored => {
            header::write(STORED.kind, len, rest, out.bits);
            out.bits.write_bytes(bytes);
        }
        Plan::Run => write_run(out.bits, bytes, rest),
        Plan::Huffman(code) => {
            header::write(HUFFMAN.kind, len, rest, out.bits);
            huffman::write(out, code, bytes, row_trial);
        }
    }
}
