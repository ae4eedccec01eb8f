//! What a coding is, and what it is handed to write and to read.
//!
//! A coding *bids* for the parts of a sequence that suit it. A bid is an estimate, and a recipe that
//! writes the part if the [chooser](super::chooser) asks for that.

use std::fmt::Display;
use std::ops::Range;

use super::header;
use crate::kernel::{Ahead, Checksum};
use crate::scratch::Pool;
use crate::{BitReader, BitWriter, Fault, Kernel, Level};

/// One kind of block.
pub(super) struct Codec {
    /// Its number in a block's header.
    pub(super) kind: u8,
    /// The narrowest scope in which it may occur.
    pub(super) scope: Scope,
    pub(super) search: Search,
    /// Reads what follows a block's header into a sequence, from the given place to its end.
    pub(super) read: fn(&mut Reader, &mut [u8], usize) -> Result<(), Fault>,
}

/// Which kinds of block a sequence may hold. Each scope takes in those before it.
///
/// A coding's own streams have a narrower scope than it does, and that bounds the nesting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Scope {
    /// Stored, run and Huffman blocks.
    Basic,
    /// Contexts too.
    Symbols,
    /// Matches too.
    Text,
    /// Any.
    Chunk,
}

/// The bids of one coding for some parts of a sequence, in order.
pub(super) type Bidder = for<'a> fn(PlanContext<'a>, &[Part<'a>]) -> Vec<Bid<'a>>;

/// How a coding comes by its bids.
pub(super) enum Search {
    /// It makes none of its own.
    None,
    /// It looks for a structure in the parts that no other coding has claimed. Its bids say where
    /// the structure begins and ends, and so cut the sequence.
    Claims(Bidder),
    /// It bids for whole parts of the sequence as it has been cut, one or several at a time.
    Competes(Bidder),
}

/// An offer to write a part.
pub(super) struct Bid<'a> {
    pub(super) part: Part<'a>,
    /// The estimated size, or 0 if only writing tells.
    pub(super) bits: usize,
    /// What it must save, in bits, to be worth its time.
    pub(super) time_price: usize,
    pub(super) recipe: Recipe<'a>,
}

/// Writes the blocks of a part, given the bits that they must beat. It gives `None`
/// if the part turns out not to suit its coding.
pub(super) type Recipe<'a> = Box<dyn FnOnce(&mut Writer, usize) -> Option<()> + 'a>;

impl<'a> Bid<'a> {
    pub(super) fn new(
        part: Part<'a>,
        bits: usize,
        recipe: impl FnOnce(&mut Writer, usize) -> Option<()> + 'a,
    ) -> Self {
        Self {
            part,
            bits,
            time_price: 0,
            recipe: Box::new(recipe),
        }
    }

    pub(super) fn with_time_price(self, time_price: usize) -> Self {
        Self { time_price, ..self }
    }
}

/// Some consecutive bytes of a sequence.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub(super) sequence: &'a [u8],
    pub(super) start: usize,
    pub(super) end: usize,
}

impl<'a> Part<'a> {
    pub(super) fn all_of(sequence: &'a [u8]) -> Self {
        Self {
            sequence,
            start: 0,
            end: sequence.len(),
        }
    }

    pub(super) fn bytes(self) -> &'a [u8] {
        &self.sequence[self.start..self.end]
    }

    pub(super) fn len(self) -> usize {
        self.end - self.start
    }

    /// The bytes from its start to the end of the sequence.
    pub(super) fn rest(self) -> usize {
        self.sequence.len() - self.start
    }

    /// The part for a `range` of its own bytes.
    pub(super) fn slice(self, range: Range<usize>) -> Self {
        Self {
            start: self.start + range.start,
            end: self.start + range.end,
            ..self
        }
    }

    /// It, cut into parts of `len` bytes and a shorter last one.
    pub(super) fn pieces(self, len: usize) -> impl Iterator<Item = Self> {
        let starts = (0..self.len()).step_by(len);
        starts.map(move |start| self.slice(start..self.len().min(start + len)))
    }
}

/// What every choice within one sequence goes by.
#[derive(Clone, Copy)]
pub(super) struct PlanContext<'a> {
    pub(super) kernel: Kernel,
    pub(super) level: Level,
    pub(super) scope: Scope,
    /// The length of the chunk that it is, or lies in.
    pub(super) chunk_len: usize,
    pub(super) pool: &'a Pool,
}

/// The bytes and integers that the streams and columns of a block may still give. This bounds the
/// time and the memory for reading a block by its length.
pub(super) struct Allowance(Option<usize>);

impl Allowance {
    pub(super) fn for_block(len: usize) -> Self {
        Self(Some(8 * len + 1024))
    }

    pub(super) fn spend(&mut self, len: usize) {
        self.0 = self.0.and_then(|left| left.checked_sub(len));
    }

    pub(super) fn check(&self) -> Result<(), Fault> {
        self.0.map(drop).ok_or(Fault::BlockLength)
    }
}

/// Where blocks are written to.
pub(super) struct Writer<'a, 'b> {
    pub(super) context: PlanContext<'a>,
    pub(super) codecs: &'static [Codec],
    pub(super) bits: &'a mut BitWriter<'b>,
    pub(super) ahead: Ahead,
    pub(super) allowance: Allowance,
    /// Whether the statistics of this chunk have lately changed too often to go by samples.
    pub(super) needs_exact_counts: bool,
}

impl<'a, 'b> Writer<'a, 'b> {
    pub(super) fn new(
        context: PlanContext<'a>,
        codecs: &'static [Codec],
        bits: &'a mut BitWriter<'b>,
    ) -> Self {
        Self {
            context,
            codecs,
            bits,
            ahead: Ahead::default(),
            allowance: Allowance::for_block(context.chunk_len),
            needs_exact_counts: false,
        }
    }

    /// Writes the header of a block for `part`.
    pub(super) fn start_block(&mut self, kind: u8, part: Part) {
        header::write(kind, part.len(), part.rest(), self.bits);
        if self.context.scope == Scope::Chunk && self.allowance.check().is_ok() {
            self.allowance = Allowance::for_block(part.len());
        }
    }
}

/// Where a block is read from.
pub(super) struct Reader<'a> {
    pub(super) kernel: Kernel,
    pub(super) pool: &'a Pool,
    pub(super) codecs: &'static [Codec],
    pub(super) bits: BitReader<'a>,
    pub(super) notes: Notes,
    pub(super) ahead: Ahead,
    pub(super) allowance: Allowance,
    /// A coding may give it the start of its block, if that is quicker than another pass. It is
    /// absent within another block.
    pub(super) checksum: Option<&'a mut Checksum>,
}

impl Reader<'_> {
    /// Reads the header of a block, in a sequence that still lacks `rest` bytes. Gives its length.
    pub(super) fn header(&mut self, rest: usize) -> Result<(&'static Codec, usize), Fault> {
        let start = self.bits.bit_position();
        let kind = header::read_kind(&mut self.bits)?;
        let codec = self.codecs.iter().find(|codec| codec.kind == kind);
        let codec = codec.ok_or(Fault::UnknownBlockKind(kind))?;
        let len = header::read_len(&mut self.bits, rest)?;
        self.notes.header_bits += self.bits.bit_position() - start;
        Ok((codec, len))
    }
}

/// What a reader notices about its block, for whoever lists a file.
#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) header_bits: usize,
    pub(crate) tree_bits: usize,
    pub(crate) has_coded_rows: bool,
    /// What it holds, in words.
    pub(crate) layout: Option<Box<dyn Display>>,
}
