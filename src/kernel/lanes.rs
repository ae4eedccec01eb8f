//! The operations on 64 bytes at a time that an instruction set must supply.

use super::Counts;
use super::sought::Sought;

/// Bytes handled by one step of a loop. This equals the bits in one word of a row.
pub(crate) const STEP: usize = 64;

pub(super) type Step = [u8; STEP];

/// A value of an implementing type exists only if the CPU has its instructions.
///
/// Bit `i` of a `bits` word, counted from the least significant, belongs to byte `i` of a step.
pub(super) trait Lanes: Copy {
    /// One step, in registers.
    type Vector: Copy;
    /// A table of up to 256 bytes, laid out for [`Self::translate`] and [`Self::unpack`].
    type Table;

    /// Calls `work` from a function that is compiled for this instruction set.
    fn enable<T>(self, work: impl FnOnce() -> T) -> T;

    fn load(self, bytes: &Step) -> Self::Vector;

    fn store(self, vector: Self::Vector, out: &mut Step);

    /// Takes the next byte of `left` for each 0 in `bits`, and of `right` for each 1.
    fn merge(self, bits: u64, left: &Step, right: &Step, out: &mut Step);

    /// [`Self::merge`], where every left byte is `left`.
    fn merge_byte(self, bits: u64, left: u8, right: &Step, out: &mut Step);

    /// Returns a bit for each rank: 0 if it is below `split`, and 1 otherwise.
    fn compare(self, ranks: &Step, split: u8) -> u64;

    /// Undoes [`Self::merge`]. What `left` and `right` hold after their bytes is garbage.
    fn partition(self, bits: &[u8; 8], ranks: &Step, left: Option<&mut Step>, right: &mut Step);

    /// Whether any byte of the `steps` is in the `set`.
    fn has_any(self, set: &Sought, steps: &[Step]) -> bool;

    /// Prepares the first `2^BITS` entries.
    fn table<const BITS: usize>(self, entries: &[u8; 256]) -> Self::Table;

    /// Replaces each index, which is below `2^BITS`, by its entry.
    fn translate<const BITS: usize>(self, table: &Self::Table, indexes: &Step, out: &mut Step);

    /// Packs the low `BITS` bits of each `rank - first`. The rest of `out` becomes garbage.
    fn pack<const BITS: usize>(self, ranks: &Step, first: u8, out: &mut Step);

    /// Replaces each of the first 64 fields of `BITS` bits by its entry.
    fn unpack<const BITS: usize>(self, table: &Self::Table, packed: &Step, out: &mut Step);

    /// Separates 128 bytes into those at even positions and those at odd positions.
    fn unzip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];

    /// Undoes [`Self::unzip`].
    fn zip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];

    /// One step from its four quarters.
    fn load_quarters(self, quarters: [&[u8; 16]; 4]) -> Self::Vector;

    /// The four quarters of a step.
    #[inline(always)]
    fn quarters(self, vector: Self::Vector) -> [[u8; 16]; 4] {
        let mut quarters = [[0; 16]; 4];
        self.store(vector, step_at_mut(quarters.as_flattened_mut(), 0));
        quarters
    }

    /// Shuffles each quarter by the same `indexes`, which are below 16.
    fn shuffle(self, vector: Self::Vector, indexes: &[u8; 16]) -> Self::Vector;

    /// Rotates each little-endian 16-bit word by `LEFT` bits. `RIGHT` is `16 - LEFT`.
    fn rotate<const LEFT: i32, const RIGHT: i32>(self, words: Self::Vector) -> Self::Vector;

    #[inline(always)]
    fn count(self, data: &[u8]) -> Counts {
        super::count::count(data)
    }
}

/// The 64 bytes at `start`.
#[inline(always)]
pub(super) fn step_at(bytes: &[u8], start: usize) -> &Step {
    // Written this way, the bounds check is one comparison for each step of a loop.
    let last = bytes.len().checked_sub(STEP).expect("the slice is padded");
    assert!(start <= last, "the slice is padded");
    bytes[start..].first_chunk().expect("the slice is padded")
}

/// The 64 bytes at `start`.
#[inline(always)]
pub(super) fn step_at_mut(bytes: &mut [u8], start: usize) -> &mut Step {
    let last = bytes.len().checked_sub(STEP).expect("the slice is padded");
    assert!(start <= last, "the slice is padded");
    bytes[start..]
        .first_chunk_mut()
        .expect("the slice is padded")
}

/// The number of `bytes` before the first one that starts a cache line.
pub(crate) fn to_cache_line(bytes: &[u8]) -> usize {
    bytes.len().min(bytes.as_ptr().addr().wrapping_neg() % STEP)
}
