//! The interface of a step of an integer stream.

use super::arithmetic::{unzigzag, zigzag};
use super::sample::Sample;
use crate::Fault;
use crate::block::engine::{Reader, Writer, header};

pub(super) struct Step {
    pub(super) tag: u8,
    /// A description of the data for which the step is used, such as "a common factor".
    pub(super) finding: Option<&'static str>,
    /// Estimated bits of the stream with this step, if a sample shows it to pay.
    pub(super) estimate: fn(&Sample) -> Option<usize>,
    /// Writes the step after its tag, if it saves enough. There is at least one value.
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
    /// The step would not save enough, and has left the values unchanged.
    Declined,
    /// The values are now those of the nested stream.
    HandedOn,
    /// The stream is complete.
    Written,
}

/// Facts about the values that the caller knows and that a step may use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints<'a> {
    /// Another stream that the reader will have too.
    pub(crate) neighbour: Option<&'a [u64]>,
    /// A distance at which the values may be similar.
    pub(crate) lag: Option<usize>,
}

/// The context for writing a step.
pub(super) struct Task<'a> {
    pub(super) sample: &'a Sample,
    pub(super) hints: Hints<'a>,
    /// Writes a side stream.
    pub(super) write_side: fn(&mut Writer, &mut Vec<u64>),
}

type ReadColumn<'a> = &'a mut dyn FnMut(&mut Reader, &mut [u64]) -> Result<(), Fault>;

/// The context for reading a step.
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
