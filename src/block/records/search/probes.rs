//! Where bytes are compared with those some way further on.

use std::ops::Range;

use crate::kernel::STEP;

/// Fewer bytes are not worth a search.
pub(super) const SHORTEST: usize = 1024;

/// So many bytes repay a search on the off chance, and each further probe.
pub(super) const LONG: usize = 16 << 10;

/// Every size of record up to this is tried. A longer one is found as a row is.
pub(super) const LONGEST_TRIED: usize = 256;

/// How much of `bytes` each probe stands for, with at `most` so many. Short data gets fewer, so
/// that the search stays a small part of the time.
pub(super) fn part_for_each_probe(bytes: &[u8], most: usize) -> usize {
    bytes.len().div_ceil((bytes.len() / LONG).clamp(2, most))
}

/// Eight steps from all over `range`, which any lag up to `reach` keeps within `data`.
pub(super) fn probe(data: &[u8], range: Range<usize>, reach: usize) -> [usize; 8] {
    let last = data.len() - reach - STEP;
    let (start, end) = (range.start.min(last), range.end.min(last));
    std::array::from_fn(|index| start + (end - start) * (2 * index + 1) / 16)
}
