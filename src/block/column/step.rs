//! What a step of a column is.

use super::sample::Sample;
use crate::Fault;
use crate::block::codec::{Reader, Writer};
use crate::block::header;

pub(super) struct Step {
    pub(super) tag: u8,
    /// What its use says about the data, as in "fields with a common factor".
    pub(super) finding: Option<&'static str>,
    /// The bits of the column with this step, if it is one that a sample shows to pay.
    pub(super) estimate: fn(&Sample) -> Option<usize>,
    /// Writes what follows the tag, if the step pays. There is at least one value.
    pub(super) write: fn(&mut Writer, &mut Vec<u64>, &Task) -> Outcome,
    pub(super) read: fn(&mut Reader, &mut [u64], Inner) -> Result<(), Fault>,
}

pub(super) enum Outcome {
    /// The step does not pay, and has left the values as they were.
    Declined,
    /// The values are now those of the next column.
    HandedOn,
    /// The column is complete.
    Written,
}

/// What a column's owner knows that may help.
#[derive(Clone, Copy, Default)]
pub(in crate::block) struct Hints<'a> {
    /// A column that the reader will have too.
    pub(in crate::block) neighbour: Option<&'a [u64]>,
    /// A distance at which the values may be alike.
    pub(in crate::block) lag: Option<usize>,
}

/// What a step's writer goes by.
pub(super) struct Task<'a> {
    pub(super) sample: &'a Sample,
    pub(super) hints: Hints<'a>,
    /// Writes a column beside the one that is handed on.
    pub(super) write_side: fn(&mut Writer, &mut Vec<u64>),
}

type ReadColumn<'a> = &'a mut dyn FnMut(&mut Reader, &mut [u64]) -> Result<(), Fault>;

/// What a step's reader goes by.
pub(super) struct Inner<'a> {
    /// Reads a column within this one.
    pub(super) read: ReadColumn<'a>,
    pub(super) neighbour: Option<&'a [u64]>,
}

/// The first `len` places of a reused `buffer`.
pub(super) fn room(buffer: &mut Vec<u64>, len: usize) -> &mut [u64] {
    if buffer.len() < len {
        buffer.resize(len, 0);
    }
    &mut buffer[..len]
}

/// Renumbers 0, -1, 1, -2, 2 as 0, 1, 2, 3, 4.
#[inline(always)]
pub(super) fn zigzag(value: u64) -> u64 {
    value << 1 ^ (value as i64 >> 63) as u64
}

#[inline(always)]
pub(super) fn unzigzag(value: u64) -> u64 {
    value >> 1 ^ (value & 1).wrapping_neg()
}

#[inline(always)]
pub(super) fn bit_len(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// The least and the greatest of some values, which have signs.
#[inline(always)]
pub(super) fn bounds(values: &[u64]) -> (i64, i64) {
    let widen = |(least, most): (i64, i64), &it: &u64| (least.min(it as i64), most.max(it as i64));
    values.iter().fold((i64::MAX, i64::MIN), widen)
}

/// Writes a value that has a sign, in few bits if it is small.
pub(super) fn write_signed(value: u64, out: &mut Writer) {
    header::write_number(zigzag(value), out.bits);
}

pub(super) fn read_signed(input: &mut Reader) -> Result<u64, Fault> {
    header::read_number(&mut input.bits).map(unzigzag)
}
