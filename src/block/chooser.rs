//! Choosing the codings for a sequence.
//!
//! First the codings that look for a structure claim the parts that have it, and the rest is cut
//! into plain parts. Then all the others may bid for those parts. The lowest claim on a part
//! is written, or else its lowest bid. So is any other whose estimate is below the size that came out, and the smallest stays.

use super::basic;
use super::codec::{Allowance, Bid, Codec, Part, PlanContext, Scope, Search, Writer};
use super::tree::MAX_LEN;
use crate::Level;
use crate::kernel::Ahead;

/// Writes `sequence` in the writer's scope. Each part is shown to `written` while it is in the cache.
pub(super) fn write(out: &mut Writer, sequence: &[u8], written: &mut dyn FnMut(&[u8])) {
    let context = out.context;
    let codecs = out
        .codecs
        .iter()
        .rev()
        .filter(|codec| codec.scope <= context.scope);
    let (parts, mut claims) = cut(context, codecs.clone(), sequence);
    let mut bids = Vec::new();
    for codec in codecs {
        if let Search::Competes(bidder) = codec.search {
            bids.extend(bidder(context, &parts));
        }
    }

    // Where the blocks of each part so far begin, in the sequence and among the bits.
    let mut starts = Vec::new();
    out.bits.align();
    for part in parts {
        let ends_here = |bid: &mut Bid| bid.part.end == part.end;
        let mut own = Vec::from_iter(claims.extract_if(.., ends_here));
        let (mut rivals, spanning): (Vec<_>, Vec<_>) = bids
            .extract_if(.., ends_here)
            .partition(|bid| bid.part.start == part.start);
        let mut held = Holding::at(out.bits.bit_len());
        // A claim with an estimate has beaten the basic blocks already.
        if own
            .first()
            .map_or(!rivals.is_empty(), |claim| claim.bits == 0)
        {
            let bits = basic::bits_under_one_tree(context.kernel, part.bytes());
            held.fallback = bits + 1024;
            rivals.push(basic::bid(context, part, bits));
        }
        for bids in [&mut own, &mut rivals] {
            bids.sort_by_key(|bid| bid.bits + bid.time_price);
        }
        out.ahead = Ahead::after(part.bytes(), out.bits.as_bytes());
        own.into_iter()
            .chain(rivals)
            .for_each(|bid| held.challenge(out, bid));
        if held.price.is_none() {
            basic::write(out, part);
        }
        starts.push((part.start, held.start));
        for bid in spanning {
            if let Some(first) = starts.iter().position(|it| it.0 == bid.part.start) {
                let mut held = Holding::at(starts[first].1);
                held.price = Some(out.bits.bit_len() - held.start);
                let before = held.price;
                held.challenge(out, bid);
                if held.price != before {
                    starts.truncate(first + 1);
                }
            }
        }
        written(part.bytes());
    }
}

/// Cuts `sequence` into parts, and gives them with the claims on them.
fn cut<'a>(
    context: PlanContext<'a>,
    codecs: impl Iterator<Item = &'static Codec>,
    sequence: &'a [u8],
) -> (Vec<Part<'a>>, Vec<Bid<'a>>) {
    let (mut claims, mut unclaimed) = (Vec::new(), vec![Part::all_of(sequence)]);
    for codec in codecs {
        if let Search::Claims(bidder) = codec.search {
            claims.extend(bidder(context, &unclaimed));
            claims.sort_by_key(|bid| bid.part.start);
            unclaimed = gaps(sequence, &claims);
        }
    }
    let plain = unclaimed.iter().flat_map(|gap| gap.pieces(MAX_LEN));
    let mut parts = Vec::from_iter(plain.chain(claims.iter().map(|bid| bid.part)));
    parts.sort_by_key(|part| part.start);
    parts.dedup_by_key(|part| part.start);
    (parts, claims)
}

/// The parts of `sequence` that lie between the `claims`, which are in order.
fn gaps<'a>(sequence: &'a [u8], claims: &[Bid]) -> Vec<Part<'a>> {
    let (mut gaps, mut done) = (Vec::new(), 0);
    let edges = claims.iter().map(|bid| (bid.part.start, bid.part.end));
    for (start, end) in edges.chain([(sequence.len(), 0)]) {
        gaps.extend((done < start).then(|| Part::all_of(sequence).slice(done..start)));
        done = end;
    }
    gaps
}

/// The best blocks so far for some bytes. They end the output.
struct Holding {
    /// Their first bit.
    start: usize,
    /// Their bits and the price of their time, once there are any.
    price: Option<usize>,
    /// What the basic blocks take under one tree.
    fallback: usize,
}

impl Holding {
    fn at(start: usize) -> Self {
        Self {
            start,
            price: None,
            fallback: usize::MAX / 2,
        }
    }

    /// Writes the `bid` if it stands a chance, and keeps the better of it and what was held.
    fn challenge(&mut self, out: &mut Writer, bid: Bid) {
        let hoped = hopeful(out.context, bid.bits) + bid.time_price;
        if self.price.is_some_and(|price| price <= hoped) {
            return;
        }
        let end = out.bits.bit_len();
        let is_valid = (bid.recipe)(out, self.price.unwrap_or(self.fallback)).is_some()
            && out.allowance.check().is_ok();
        out.bits.align();
        let bits = out.bits.bit_len() - end;
        if is_valid && self.price.is_none_or(|price| bits + bid.time_price < price) {
            let bytes = out.bits.as_bytes_mut();
            if end > self.start {
                bytes.copy_within(end / 8.., self.start / 8);
            }
            out.bits.truncate(self.start + bits);
            self.price = Some(bits + bid.time_price);
        } else {
            out.bits.truncate(end);
        }
        if out.context.scope == Scope::Chunk {
            out.allowance = Allowance::for_block(0);
        }
    }
}

/// The least that an estimate of so many `bits` is taken to turn out as.
fn hopeful(context: PlanContext, bits: usize) -> usize {
    match context.level {
        Level::Best => bits - bits / 4,
        _ => bits,
    }
}
