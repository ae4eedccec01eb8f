//! What an instruction set must supply: a dozen operations on 64 bytes at a time.

use super::Counts;

/// The bytes that one step of a loop handles, which is the bits in one word of a row.
pub(crate) const STEP: usize = 64;

pub(super) type Step = [u8; STEP];

/// A value of an implementing type exists only if the CPU has its instructions.
///
/// Bit `i` of a `bits` word, counted from the least significant, belongs to byte `i` of a step.
pub(super) trait Lanes: Copy {
    /// One step, in registers.
    type Vector: Copy;
    /// A table of up to 256 bytes, laid out for [`Self::look_up`].
    type Table;

    /// Calls `work` from a function that is compiled for this instruction set.
    fn enable<T>(self, work: impl FnOnce() -> T) -> T;

    fn load(self, bytes: &Step) -> Self::Vector;

    fn store(self, vector: Self::Vector, out: &mut Step);

    /// Takes the next byte of `left` for each 0 in `bits`, and of `right` for each 1.
    fn merge(self, bits: u64, left: &Step, right: &Step, out: &mut Step);

    /// [`Self::merge`], where every left byte is `left`.
    fn merge_byte(self, bits: u64, left: u8, right: &Step, out: &mut Step);

    /// Moves the ranks below `split` to the start of `left` and the others to the start of
    /// `right`, and returns the bits that merge them again. The rest of both becomes garbage.
    fn partition(self, ranks: &Step, split: u8, left: Option<&mut Step>, right: &mut Step) -> u64;

    /// Prepares the first `2^BITS` entries.
    fn table<const BITS: usize>(self, entries: &[u8; 256]) -> Self::Table;

    /// Replaces each index, which is below `2^BITS`, by its entry.
    fn look_up<const BITS: usize>(self, table: &Self::Table, indexes: Self::Vector)
    -> Self::Vector;

    /// Packs the low `BITS` bits of each `rank - first`. The rest of `out` becomes garbage.
    fn pack<const BITS: usize>(self, ranks: &Step, first: u8, out: &mut Step);

    /// Spreads the first 64 fields of `BITS` bits to a byte each.
    fn unpack<const BITS: usize>(self, packed: &Step) -> Self::Vector;

    /// Deals 128 bytes into those at even places and those at odd places.
    fn unzip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];

    /// Undoes [`Self::unzip`].
    fn zip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];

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
    bytes[start..start + STEP]
        .try_into()
        .expect("the range is one step long")
}

/// The 64 bytes at `start`.
#[inline(always)]
pub(super) fn step_at_mut(bytes: &mut [u8], start: usize) -> &mut Step {
    (&mut bytes[start..start + STEP])
        .try_into()
        .expect("the range is one step long")
}
