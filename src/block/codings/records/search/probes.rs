//! The positions at which bytes are compared with later ones.

use std::ops::Range;

use crate::kernel::STEP;

/// A shorter range is not searched.
pub(super) const MIN_BYTES: usize = 1024;

/// The bytes of input that pay for one more probe, or for a speculative search.
pub(super) const PROBE_BYTES: usize = 16 << 10;

/// Every record size up to this is tried. A longer one is found in the same way as a scanline.
pub(super) const MAX_SHORT_LAG: usize = 256;

/// How many of the `bytes` each probe stands for, with up to `most` probes. Short data gets fewer, so
/// that the search stays a small share of the time.
pub(super) fn part_for_each_probe(bytes: &[u8], most: usize) -> usize {
    bytes
        .len()
        .div_ceil((bytes.len() / PROBE_BYTES).clamp(2, most))
}

/// Eight positions from all over `range`, at which 64 bytes at any lag up to `reach` lie within `data`.
pub(super) fn probe(data: &[u8], range: Range<usize>, reach: usize) -> [usize; 8] {
    let last = data.len() - reach - STEP;
    let (start, end) = (range.start.min(last), range.end.min(last));
    std::array::from_fn(|index| start + (end - start) * (2 * index + 1) / 16)
}
