//! Bids: how a coding offers to write a part. The [chooser](super::chooser) picks among them.

use super::{Env, GaveUp, Part, Scope, Writer};
use crate::block::settings::Search;

/// The codings, as the engine sees them.
pub(crate) trait Codings {
    /// The narrowest scope in which a `search` may bid.
    fn scope(&self, search: Search) -> Scope;

    /// The bids of a `search` for some parts of one block list. The parts and the bids are both in
    /// order.
    fn bids<'a>(&'a self, search: Search, env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>>;

    /// The estimated bits of a part as basic blocks, given those under one tree.
    fn basic_bits(&self, env: Env, part: Part, under_one_tree: usize) -> usize;

    /// Writes stored, run and Huffman blocks, which can code any bytes.
    fn write_basic(&self, out: &mut Writer, part: Part);

    /// Clears the state of the previous block list of this `scope`.
    fn begin(&self, scope: Scope);
}

/// The source of a bid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bidder {
    Claimant,
    Rival(Search),
    Basic,
}

/// An offer to write a part.
pub(crate) struct Bid<'a> {
    pub(crate) part: Part<'a>,
    pub(crate) size: Size,
    /// Bits that are added to the bid's size when bids are compared, to account for its time to
    /// write or read.
    pub(crate) time_price: usize,
    pub(crate) trial: Trial<'a>,
}

/// The size that a bid expects to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Size {
    /// The size is known only once the bid has been written.
    Unknown,
    /// An estimate in bits.
    About(usize),
}

/// A function that writes a bid's blocks, and returns their [reach](super::Block::reach).
type Trial<'a> = Box<dyn FnOnce(&mut Writer, Terms) -> Result<usize, GaveUp> + 'a>;

/// The conditions under which a bid is written.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// The size in bits that the bid must beat. It may give up once it cannot.
    pub(crate) to_beat: usize,
    /// The reach of the segment's blocks so far.
    pub(crate) reach: usize,
}

impl<'a> Bid<'a> {
    /// Creates a bid for blocks that do not depend on earlier bytes.
    pub(crate) fn new(
        part: Part<'a>,
        size: Size,
        write: impl FnOnce(&mut Writer) -> Result<(), GaveUp> + 'a,
    ) -> Self {
        Self {
            part,
            size,
            time_price: 0,
            trial: Box::new(move |out, _| write(out).map(|()| part.start)),
        }
    }

    pub(crate) fn with_time_price(self, time_price: usize) -> Self {
        Self { time_price, ..self }
    }
}
