//! Bids: how a coding offers to write a part. The [chooser](super::chooser) picks among them.

use super::{Env, GaveUp, Part, Scope, Writer};

/// How a coding finds the parts that suit it.
pub(crate) struct Search {
    /// The narrowest scope in which its blocks may occur.
    pub(crate) scope: Scope,
    /// Gives its bids for some parts of one sequence. Both are in order.
    pub(crate) bids: for<'a> fn(Env<'a>, &[Part<'a>]) -> Vec<Bid<'a>>,
}

/// An offer to write a part.
pub(crate) struct Bid<'a> {
    pub(crate) part: Part<'a>,
    pub(crate) size: Size,
    /// Bits that are added to its size when bids are compared, because it is slow to write or read.
    pub(crate) time_price: usize,
    /// Whether its coding is all but sure to win the part.
    pub(crate) is_favorite: bool,
    /// Whether its trial ends once it falls behind, and so takes little time when there is little to beat.
    pub(crate) gives_up_early: bool,
    pub(super) write: Trial<'a>,
}

/// The size that a bid expects to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Size {
    /// Only writing it tells.
    Unknown,
    /// An estimate in bits.
    About(usize),
}

/// Writes a bid's blocks. It is told the bits that they must beat, so that it can give up early.
type Trial<'a> = Box<dyn FnOnce(&mut Writer, usize) -> Result<(), GaveUp> + 'a>;

impl<'a> Bid<'a> {
    pub(crate) fn new(
        part: Part<'a>,
        size: Size,
        write: impl FnOnce(&mut Writer, usize) -> Result<(), GaveUp> + 'a,
    ) -> Self {
        Self {
            part,
            size,
            time_price: 0,
            is_favorite: false,
            gives_up_early: false,
            write: Box::new(write),
        }
    }

    pub(crate) fn with_time_price(self, time_price: usize) -> Self {
        Self { time_price, ..self }
    }
}
