//! Literals as differences from the bytes at the latest offset.
//!
//! Among records and machine code, a match often ends at a number that is a little more than it was in the
//! earlier copy. The difference then recurs, where the number does not. That holds most for the first
//! literal after a match, so those get a stream of their own. Literals before a block's first match stay as
//! they are.

use std::ops::Range;

use super::symbols::Match;
use crate::BitWriter;
use crate::block::engine::{Env, Part, Scope, Writer, stream};
use crate::block::support::cost::{Estimate, OneIn};

/// The time price of differences, as a share of the literals' bits. They are read without the kernel.
const PRICE: OneIn = OneIn(100);

/// Which literals of a block are differences.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Differences {
    None,
    /// The first after each match.
    First,
    All,
}

impl Differences {
    pub(super) const BITS: u32 = 2;
    /// Indexed by their number in the format.
    pub(super) const EACH: [Self; 3] = [Self::None, Self::First, Self::All];

    /// Turns the differences in a `run` of literals back into bytes.
    #[inline(always)]
    pub(super) fn undo(self, out: &mut [u8], run: Range<usize>, offset: usize) {
        let len = if self == Self::All { run.len() } else { 1 };
        for at in run.take(len) {
            out[at] = out[at].wrapping_add(out[at - offset]);
        }
    }
}

/// The literals of a block in two streams.
pub(super) struct Split {
    pub(super) differences: Differences,
    pub(super) firsts: Vec<u8>,
    pub(super) others: Vec<u8>,
}

/// The literals that the `matches` leave of a `part`, as differences, if that is smaller than the `plain` ones.
pub(super) fn split(env: Env, part: Part, matches: &[Match], plain: &[u8]) -> Option<Split> {
    let (data, mut at) = (part.data, part.start + matches[0].literals as usize);
    let (mut firsts, mut others) = (Vec::new(), data[part.start..at].to_vec());
    let mut differences = others.clone();
    for (index, it) in matches.iter().enumerate() {
        at += it.len as usize;
        let end = matches
            .get(index + 1)
            .map_or(part.end, |next| at + next.literals as usize);
        let difference = |at: usize| data[at].wrapping_sub(data[at - it.offset as usize]);
        if at < end {
            firsts.push(difference(at));
            others.extend_from_slice(&data[at + 1..end]);
            differences.extend((at + 1..end).map(difference));
        }
        at = end;
    }
    let estimate = |bytes: &[u8]| Estimate::of_any(env.kernel, bytes);
    let (differences, others) = match estimate(&differences) < estimate(&others) {
        true => (Differences::All, differences),
        false => (Differences::First, others),
    };
    // The estimates know nothing of contexts, so real sizes decide.
    let written = |bytes: &[u8]| {
        let mut bits = BitWriter::new();
        stream::write(&mut Writer::new(env, &mut bits), bytes, Scope::Symbols);
        bits.bit_len()
    };
    let wins = |bits: &dyn Fn(&[u8]) -> usize| {
        bits(&firsts) + bits(&others) + 32 < PRICE.subtract_from(bits(plain))
    };
    (wins(&estimate) && wins(&written)).then_some(Split {
        differences,
        firsts,
        others,
    })
}
