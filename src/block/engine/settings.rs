//! The fields by which a level steers the chooser and the codings. [`levels`](crate::block::levels) has
//! their values. None of them is part of the format.
//!
//! Time is weighed against size by giving it a *price*: the bits that some work must save to be done.

use super::{Bid, Env, Part, Search, Writer};
use crate::block::support::cost::OneIn;

/// All that a level means.
pub(crate) struct Settings {
    /// The longest chunk, unless the caller says otherwise.
    pub(crate) chunk_len: usize,
    /// The longest chunk, whatever the caller says.
    pub(crate) max_chunk_len: usize,
    /// Whether machine code is filtered.
    pub(crate) filters: bool,
    /// Whether each chunk is decoded and compared, unless the caller says otherwise.
    pub(crate) verifies: bool,
    /// A lower level at which each segment is also written. The smaller result stays, so this level is
    /// never larger than that one. It has no baseline of its own.
    pub(crate) baseline: Option<&'static Settings>,
    /// Whether the text of a batch is sorted as one, once its segments are written. It needs a baseline.
    pub(crate) sorts: bool,

    /// The codings that look for a structure and claim its extent, highest priority first.
    pub(crate) claimants: &'static [Search],
    /// The codings that bid for the parts as they have been cut.
    pub(crate) rivals: &'static [Search],
    /// The coding that takes any bytes.
    pub(crate) basic: Basic,
    /// The share by which a bid may turn out smaller than its estimate, and is tried in that hope.
    pub(crate) optimism: OneIn,
    /// Whether a rival sits out a part that looks like one on which its trial has just gained nothing.
    pub(crate) skips_likely_losers: bool,

    pub(crate) parser: Parser,
    /// Whether the literals between matches may be differences.
    pub(crate) subtracts_literals: bool,
    /// Whether the estimate for matches always takes its larger number of probes.
    pub(crate) probes_densely: bool,
    /// The time price of matches, as a share of their size.
    pub(crate) match_price: OneIn,
    /// The same for contexts within a stream, which they make several times slower to read.
    pub(crate) context_price: OneIn,

    /// The price of one more tree beyond its own bits, as a share of the segment's bytes. A short one is
    /// over quickly whatever is done to it, so there a small gain will do.
    pub(crate) tree_price: OneIn,
    /// How many slices the block splitter weighs in each 256 KiB of a stream.
    pub(crate) slices_of_stream: usize,
    /// Whether the block splitter may count a sample of the bytes.
    pub(crate) samples_counts: bool,
    /// What Huffman-coding a row must save of it.
    pub(crate) coded_row_saving: OneIn,
    /// What it must save besides, in tree prices, for each row of its block that was coded before.
    pub(crate) tree_prices_per_coded_row: usize,
}

/// A way to write stored, run and Huffman blocks.
pub(crate) struct Basic {
    /// The longest part that no coding has claimed.
    pub(crate) part_len: usize,
    /// Its bid for a part, given the estimated bits of that under one tree.
    pub(crate) bid: for<'a> fn(Env<'a>, Part<'a>, usize) -> Bid<'a>,
    pub(crate) write: fn(&mut Writer, Part),
}

/// How matches are found and picked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parser {
    Greedy,
    Lazy,
    /// With its hash tables doubled in size up to this many times, as the window is beyond 1 MiB.
    Optimal {
        doublings: u32,
    },
}
