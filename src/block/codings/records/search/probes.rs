//! The positions at which bytes are compared with later ones.

use std::ops::Range;

use crate::kernel::STEP;

/// The shortest range, in bytes, that is searched for records.
pub(super) const MIN_BYTES: usize = 1024;

/// Bytes of input for each additional probe, or for a speculative search.
pub(super) const PROBE_BYTES: usize = 16 << 10;

/// The largest record size, in bytes, up to which every size is tried. A longer one is found in the
/// same way as a scanline.
pub(super) const MAX_SHORT_LAG: usize = 256;

/// The number of `bytes` that each probe covers, with up to `most` probes. Short data gets fewer
/// probes, so that the search stays a small share of the time.
pub(super) fn part_for_each_probe(bytes: &[u8], most: usize) -> usize {
    bytes
        .len()
        .div_ceil((bytes.len() / PROBE_BYTES).clamp(2, most))
}

/// Eight positions from all over `range`, at which 64 bytes at any lag up to `reach` lie within
/// `data`.
pub(super) fn probe(data: &[u8], range: Range<usize>, reach: usize) -> [usize; 8] {
    let last = data.len() - reach - STEP;
    let (start, end) = (range.start.min(last), range.end.min(last));
    std::array::from_fn(|index| start + (end - start) * (2 * index + 1) / 16)
}
