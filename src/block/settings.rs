//! The settings by which a level controls the chooser and the codings. [`levels`](super::levels)
//! has their values. None of them is part of the format.
//!
//! Time is weighed against size by giving it a *price*: the bits that a piece of work must save in
//! order to be done.

use super::SEGMENT_LEN;
use super::support::cost::OneIn;

/// The settings of one level.
pub(crate) struct Settings {
    /// The default length of the longest chunk, in bytes.
    pub(crate) chunk_len: usize,
    /// The greatest chunk length that the caller can set, in bytes.
    pub(crate) max_chunk_len: usize,
    /// Whether an input that fits one chunk may be cut in two, so that two threads have work.
    pub(crate) halves_inputs: bool,
    /// Whether machine code is filtered.
    pub(crate) filters: bool,
    /// Whether each chunk is decoded and compared by default.
    pub(crate) verifies: bool,
    /// A lower level that encodes each batch first. This level then refines those blocks, and so is
    /// never larger. The baseline has no baseline of its own.
    pub(crate) baseline: Option<&'static Settings>,
    /// Whether refining also offers the text of a batch to block sorting.
    pub(crate) sorts: bool,
    /// The margin for predicting the parser's result on sorted text from its result on the first
    /// segment. The rest is parsed only if gaining this much more would let the parser win.
    pub(crate) forecast_error: OneIn,

    /// The searches that look for a structure and claim its extent, highest priority first.
    pub(crate) claimants: &'static [Search],
    /// The searches that bid for the parts as they have been cut.
    pub(crate) rivals: &'static [Search],
    /// The longest unclaimed part, in bytes.
    pub(crate) part_len: usize,
    /// The share by which a bid is assumed to be smaller than its estimate, when deciding whether
    /// to try it.
    pub(crate) optimism: OneIn,
    /// Whether a rival skips a part that looks like one on which its trial has just gained nothing.
    pub(crate) skips_likely_losers: bool,
    pub(crate) challenger: Option<Challenger>,
    /// Whether lines and UTF-16 give up a part that is mostly long repeats.
    pub(crate) prefers_long_repeats: bool,

    pub(crate) parser: Parser,
    /// The number of probes for the estimate of matches, as a multiple of the usual number.
    pub(crate) probe_factor: usize,
    /// The shortest top-level part, in bytes, that is probed. A shorter one is tried as matches
    /// without an estimate.
    pub(crate) min_probed_len: usize,
    /// Whether a close trial of matches ends as soon as it falls behind.
    pub(crate) abandons_close_trials: bool,
    /// The time price of literals as differences, as a share of their block's size, or `None` if
    /// they are not tried.
    pub(crate) difference_price: Option<OneIn>,
    /// The time price of matches, as a share of their size.
    pub(crate) match_price: OneIn,
    /// The time price of contexts within a stream, which they make several times slower to read.
    pub(crate) context_price: OneIn,

    /// Whether basic blocks end where the statistics change, and may have coded rows. Otherwise
    /// each part is one block.
    pub(crate) adapts_blocks: bool,
    /// The price of an additional tree beyond its own bits, as a share of the segment's bytes. A
    /// short segment takes little time anyway, so a small gain is enough there.
    pub(crate) tree_price: OneIn,
    /// The number of slices that the block splitter starts with in each 256 KiB of a stream.
    pub(crate) slices_of_stream: usize,
    /// Whether the block splitter and the choice of differences may count a sample of the bytes.
    pub(crate) samples_counts: bool,
    /// Minimum saving, as a share of the row's size, for a row to be Huffman-coded.
    pub(crate) coded_row_saving: OneIn,
    /// The extra saving that a coded row needs for each earlier coded row in its block, in tree
    /// prices.
    pub(crate) tree_prices_per_coded_row: usize,
}

/// A rival that is tried at the top level even where its estimate does not promise a gain.
#[derive(Clone, Copy)]
pub(crate) struct Challenger {
    pub(crate) search: Search,
    /// The optimism that the challenger gets against a claim.
    pub(crate) optimism: OneIn,
    /// The challenger is tried against any cost below this share of a part's uncompressed bits,
    /// where estimates are unreliable.
    pub(crate) tiny_cost: OneIn,
}

/// A way to find the parts that suit a coding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    Utf16,
    Lines,
    Records,
    Planes,
    Matches,
    Arrays,
    Contexts,
    Sorted,
    #[cfg(test)]
    Broken,
}

/// The parser that finds and picks matches, with its effort.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parser {
    Greedy(GreedyEffort),
    Lazy(LazyEffort),
    Optimal(OptimalEffort),
}

/// The effort of the greedy parser.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct GreedyEffort {
    pub(crate) table: HashTable,
    /// The bytes to advance when two consecutive positions have no candidate: 2 or more.
    pub(crate) stride: usize,
    /// The stride grows by one for each 2^`skip_bits` bytes without a match.
    pub(crate) skip_bits: u32,
}

/// The effort of the lazy parser.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct LazyEffort {
    /// One table for short matches, and one for long ones.
    pub(crate) tables: [HashTable; 2],
    /// The most times that a match may be replaced by a longer one.
    pub(crate) depth: usize,
    /// The number of extra positions at the start of a match that are inserted into the tables.
    pub(crate) fill_len: usize,
    /// Whether more candidates are scored: both repeat offsets, and the near match beside a far
    /// one.
    pub(crate) is_thorough: bool,
}

/// The effort of the optimal parser.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct OptimalEffort {
    /// The hash tables, in order of their hashed lengths.
    pub(crate) tables: &'static [HashTable],
    /// The tables for a window of up to 2 MiB, if they differ. Short matches pay more often there.
    pub(crate) small_window_tables: Option<&'static [HashTable]>,
    /// The most times that each table is doubled, as the window doubles beyond 1 MiB.
    pub(crate) doublings: u32,
    /// A match of at least this many bytes is taken without comparing it with others.
    pub(crate) good_len: usize,
    /// Whether the search is deep: it keeps several arrivals at each position, prices every length
    /// of a match, tries more tables for a longer match, and parses more of the long repeats.
    pub(crate) is_deep: bool,
}

impl OptimalEffort {
    /// The tables for a `window` of that many bytes.
    pub(crate) fn tables_for(self, window: usize) -> impl Iterator<Item = HashTable> {
        let doublings = self.doublings.min((window / SEGMENT_LEN).max(1).ilog2());
        let tables = self
            .small_window_tables
            .filter(|_| window <= 2 * SEGMENT_LEN);
        tables
            .unwrap_or(self.tables)
            .iter()
            .map(move |&shape| HashTable {
                bits: shape.bits + doublings,
                ..shape
            })
    }
}

/// The shape of a parser's hash table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct HashTable {
    /// The number of bytes that are hashed: 4 to 16, or 3 to 64 for the optimal parser.
    pub(crate) hash_len: u32,
    /// The base-2 logarithm of the greatest number of slots.
    pub(crate) bits: u32,
}
