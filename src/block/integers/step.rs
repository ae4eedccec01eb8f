//! What a step of an integer stream is.

use super::arithmetic::{unzigzag, zigzag};
use super::sample::Sample;
use crate::Fault;
use crate::block::engine::{Reader, Writer, header};

pub(super) struct Step {
    pub(super) tag: u8,
    /// What its use says about the data, as in "fields with a common factor".
    pub(super) finding: Option<&'static str>,
    /// Estimated bits of the stream with this step, if a sample shows it to pay.
    pub(super) estimate: fn(&Sample) -> Option<usize>,
    /// Writes what follows the tag, if the step pays. There is at least one value.
    pub(super) write: Write,
    pub(super) read: Read,
}

type Write = fn(&mut Writer, &mut Vec<u64>, &Task) -> Outcome;
type Read = fn(&mut Reader, &mut [u64], Inner) -> Result<(), Fault>;

impl Step {
    /// A step that has no finding and no estimate.
    pub(super) const fn plain(tag: u8, write: Write, read: Read) -> Self {
        Self {
            tag,
            finding: None,
            estimate: |_| None,
            write,
            read,
        }
    }
}

pub(super) enum Outcome {
    /// The step does not pay, and has left the values as they were.
    Declined,
    /// The values are now those of the nested stream.
    HandedOn,
    /// The stream is complete.
    Written,
}

/// What the caller knows about the values that may help.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints<'a> {
    /// Another stream that the reader will have too.
    pub(crate) neighbour: Option<&'a [u64]>,
    /// A distance at which the values may be alike.
    pub(crate) lag: Option<usize>,
}

/// What a step's writer goes by.
pub(super) struct Task<'a> {
    pub(super) sample: &'a Sample,
    pub(super) hints: Hints<'a>,
    /// Writes a side stream.
    pub(super) write_side: fn(&mut Writer, &mut Vec<u64>),
}

type ReadColumn<'a> = &'a mut dyn FnMut(&mut Reader, &mut [u64]) -> Result<(), Fault>;

/// What a step's reader goes by.
pub(super) struct Inner<'a> {
    /// Reads a nested stream.
    pub(super) read: ReadColumn<'a>,
    pub(super) neighbour: Option<&'a [u64]>,
}

/// The first `len` elements of a reused `buffer`.
pub(super) fn room(buffer: &mut Vec<u64>, len: usize) -> &mut [u64] {
    if buffer.len() < len {
        buffer.resize(len, 0);
    }
    &mut buffer[..len]
}

/// Writes a signed value, in few bits if it is small.
pub(super) fn write_signed(value: u64, out: &mut Writer) {
    header::write_number(zigzag(value), out.bits);
}

pub(super) fn read_signed(input: &mut Reader) -> Result<u64, Fault> {
    header::read_number(&mut input.bits).map(unzigzag)
}
