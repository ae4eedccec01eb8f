//! Choosing the codings for a block list. These are all of the rules:
//!
//! 1. **Claims divide the input.** The level's claimants look for their structure, in order of
//!    priority. Each searches what the earlier ones have left. Each claim is a *part*. The rest is
//!    cut where the caller asks, and into parts of a fixed length.
//! 2. **Rivals bid** for whole parts, claimed or not. The basic coding bids too, unless a claim has
//!    an estimate, since such a claim has already beaten it.
//! 3. **Order.** On each part, the bids of unknown size come first, and then the others from the
//!    cheapest up. A *cost* is a size plus a time price. Rivals estimate low, so a claim goes
//!    before every rival that is not far cheaper.
//! 4. **Trial.** A bid is written if it is the first, or if its estimated cost, less the level's
//!    optimism, is below the real cost of the best so far. The bid with the lower real cost is
//!    kept. A bid may give up. At the top level, the level's *challenger* gets more optimism
//!    against a claim, and is also tried against any tiny cost.
//! 5. **Likely losers are skipped**, at some levels. A rival is not tried on a part that looks like
//!    the one on which its latest trial gained nothing.
//! 6. **Spans.** A bid for several parts is tried after the last of them, against all their blocks.

use std::ops::Range;

use super::{Bid, Bidder, Env, Part, Scope, Size, Terms, Writer};
use crate::block::settings::Search;
use crate::block::support::cost::{Estimate, OneIn};
use crate::block::support::sort::sort_by;
use crate::kernel::Prefetcher;

/// The output of one bid: a block, or a few in a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    pub(crate) content: Range<usize>,
    pub(crate) bidder: Bidder,
    /// The earliest position that is needed to decode the block. That is its own start, unless it
    /// copies earlier bytes.
    pub(crate) reach: usize,
    /// The block's range of the output.
    pub(crate) bytes: Range<usize>,
}

/// Writes the part `whole`, of up to 1 MiB, in the writer's scope. Calls `written` with the range
/// of each part while that is still in the cache.
pub(crate) fn write(
    out: &mut Writer,
    whole: Part,
    cuts: &[usize],
    written: &mut dyn FnMut(Range<usize>),
) -> Vec<Block> {
    let env = out.env;
    let (parts, claims) = cut(env, whole, cuts);
    let mut bids = Vec::from_iter(claims.into_iter().map(|bid| (Bidder::Claimant, bid)));
    for search in in_scope(env, env.settings.rivals) {
        let made = env.codings.bids(search, env, &parts);
        bids.extend(made.into_iter().map(|bid| (Bidder::Rival(search), bid)));
    }

    let (mut blocks, mut last_loss, mut reach) = (Vec::<Block>::new(), None, whole.start);
    out.bits.align();
    for part in parts {
        let (own, spans): (Vec<_>, Vec<_>) = bids
            .extract_if(.., |(_, bid)| bid.part.end == part.end)
            .partition(|(_, bid)| bid.part.start == part.start);
        out.prefetcher = Prefetcher::after(part.bytes(), out.bits.as_bytes());
        let block = write_part(env, out, part, own, reach, &mut last_loss);
        reach = reach.min(block.reach);
        blocks.push(block);
        for (bidder, bid) in spans {
            let Some(first) = blocks
                .iter()
                .position(|it| it.content.start == bid.part.start)
            else {
                continue;
            };
            let start = 8 * blocks[first].bytes.start;
            let to_beat = out.bits.bit_len() - start;
            let mut best = BestSoFar {
                start,
                cost: Some(to_beat),
                is_claim: false,
            };
            if best.may_lose_to(env, bidder, &bid)
                && let Some(block) = best.try_bid(out, bidder, bid, Terms { to_beat, reach })
            {
                blocks.truncate(first);
                blocks.push(block);
            }
        }
        written(part.start..part.end);
    }
    blocks
}

fn in_scope(env: Env, searches: &'static [Search]) -> impl Iterator<Item = Search> {
    let may_bid = move |&search: &Search| env.codings.scope(search) <= env.scope;
    searches.iter().copied().filter(may_bid)
}

/// Applies rule 1, and returns the parts and the claims, both in order. A claimant may make several
/// claims on one part.
fn cut<'a>(env: Env<'a>, whole: Part<'a>, cuts: &[usize]) -> (Vec<Part<'a>>, Vec<Bid<'a>>) {
    let (mut claims, mut unclaimed) = (Vec::new(), vec![whole]);
    for search in in_scope(env, env.settings.claimants) {
        claims.extend(env.codings.bids(search, env, &unclaimed));
        sort_by(&mut claims, |bid| bid.part.start as u64);
        let starts = [whole.start]
            .into_iter()
            .chain(claims.iter().map(|bid| bid.part.end));
        let ends = claims.iter().map(|bid| bid.part.start).chain([whole.end]);
        let gaps = starts.zip(ends).filter(|(start, end)| start < end);
        unclaimed = gaps
            .map(|(start, end)| Part {
                start,
                end,
                ..whole
            })
            .collect();
    }
    let plain = unclaimed.iter().flat_map(|&gap| {
        let within = cuts
            .iter()
            .copied()
            .filter(move |&it| gap.start < it && it < gap.end);
        let bounds = [gap.start]
            .into_iter()
            .chain(within.clone())
            .zip(within.chain([gap.end]));
        bounds
            .flat_map(move |(start, end)| Part { start, end, ..gap }.pieces(env.settings.part_len))
    });
    let mut parts = Vec::from_iter(plain.chain(claims.iter().map(|bid| bid.part)));
    sort_by(&mut parts, |part| part.start as u64);
    parts.dedup_by_key(|part| part.start);
    (parts, claims)
}

/// Applies rules 2 to 5 to the `bids` for one part.
fn write_part<'a>(
    env: Env<'a>,
    out: &mut Writer,
    part: Part<'a>,
    mut bids: Vec<(Bidder, Bid<'a>)>,
    reach: usize,
    last_loss: &mut Option<Contest>,
) -> Block {
    let mut basic_bits = usize::MAX / 2;
    let is_settled =
        |(bidder, bid): &(Bidder, Bid)| *bidder == Bidder::Claimant && bid.size != Size::Unknown;
    if !bids.is_empty() && !bids.iter().any(is_settled) {
        let bits = Estimate::under_one_tree(env.kernel, part.bytes());
        let size = Size::About(env.codings.basic_bits(env, part, bits));
        let write = move |out: &mut Writer| {
            out.basic(part);
            Ok(())
        };
        bids.push((Bidder::Basic, Bid::new(part, size, write)));
        // The extra bits allow for the trees and headers of basic blocks.
        basic_bits = bits + 1024;
    }
    sort_by(&mut bids, |(bidder, bid)| {
        let cost = match bid.size {
            Size::Unknown => 0,
            Size::About(bits) => 1 + (bits + bid.time_price) as u64,
        };
        match bidder {
            Bidder::Claimant => cost / CLAIM_LEAD,
            _ => cost.max(1),
        }
    });

    let mut best = BestSoFar {
        start: out.bits.bit_len(),
        cost: None,
        is_claim: false,
    };
    let mut winner = None;
    for (bidder, bid) in bids {
        let to_beat = best.cost.unwrap_or(basic_bits);
        let contest =
            Contest::of(bidder, &bid, to_beat).filter(|_| env.settings.skips_likely_losers);
        if !best.may_lose_to(env, bidder, &bid)
            || contest
                .zip(*last_loss)
                .is_some_and(|(now, lost)| now.is_like(lost))
        {
            continue;
        }
        let block = best.try_bid(out, bidder, bid, Terms { to_beat, reach });
        if contest.is_some() {
            let has_gained = |it: &Block| 8 * it.bytes.len() <= LEAST_GAIN.subtract_from(to_beat);
            *last_loss = contest.filter(|_| !block.as_ref().is_some_and(has_gained));
        }
        winner = block.or(winner);
    }
    winner.unwrap_or_else(|| {
        out.basic(part);
        best.block(out, part, Bidder::Basic, part.start)
    })
}

/// The cheapest blocks so far for one part. They are at the end of the output.
struct BestSoFar {
    /// The bit position at which the blocks start.
    start: usize,
    /// The cost of the blocks in bits, or `None` until there are any.
    cost: Option<usize>,
    /// Whether a claimant wrote the blocks.
    is_claim: bool,
}

impl BestSoFar {
    fn may_lose_to(&self, env: Env, bidder: Bidder, bid: &Bid) -> bool {
        let (Size::About(bits), Some(cost)) = (bid.size, self.cost) else {
            return true;
        };
        let challenger = (env.settings.challenger)
            .filter(|it| env.scope == Scope::Segment && bidder == Bidder::Rival(it.search));
        let optimism = match challenger {
            Some(challenger) if self.is_claim => challenger.optimism,
            _ => env.settings.optimism,
        };
        optimism.subtract_from(bits) + bid.time_price < cost
            || challenger.is_some_and(|it| cost < it.tiny_cost.of(8 * bid.part.len()))
    }

    /// Writes `bid`. If it is cheaper, its blocks replace the best so far.
    fn try_bid(
        &mut self,
        out: &mut Writer,
        bidder: Bidder,
        bid: Bid,
        terms: Terms,
    ) -> Option<Block> {
        let end = out.bits.bit_len();
        let written = (bid.trial)(out, terms);
        out.bits.align();
        let bits = out.bits.bit_len() - end;
        let wins = self.cost.is_none_or(|cost| bits + bid.time_price < cost);
        let (Ok(reach), true) = (written, wins) else {
            out.bits.truncate(end);
            return None;
        };
        if end > self.start {
            out.bits
                .as_bytes_mut()
                .copy_within(end / 8.., self.start / 8);
        }
        out.bits.truncate(self.start + bits);
        self.cost = Some(bits + bid.time_price);
        self.is_claim = bidder == Bidder::Claimant;
        Some(self.block(out, bid.part, bidder, reach))
    }

    fn block(&self, out: &Writer, part: Part, bidder: Bidder, reach: usize) -> Block {
        Block {
            content: part.start..part.end,
            bidder,
            reach,
            bytes: self.start / 8..out.bits.bit_len() / 8,
        }
    }
}

/// A claim is tried before a rival unless its estimate is this many times the rival's.
const CLAIM_LEAD: u64 = 3;

/// A trial that saves less than this share counts as having gained nothing.
const LEAST_GAIN: OneIn = OneIn(24);

/// A rival's prospects on one part, which rule 5 compares between parts.
#[derive(Clone, Copy)]
struct Contest {
    bidder: Bidder,
    /// The rival's estimate and the cost to beat, in bits for each KiB.
    rates: [usize; 2],
}

impl Contest {
    fn of(bidder: Bidder, bid: &Bid, to_beat: usize) -> Option<Self> {
        let (Bidder::Rival(_), Size::About(bits)) = (bidder, bid.size) else {
            return None;
        };
        let rates = [bits, to_beat].map(|bits| bits / bid.part.len().div_ceil(1024));
        Some(Self { bidder, rates })
    }

    /// Whether both rates are within a quarter of the `other`'s.
    fn is_like(self, other: Self) -> bool {
        let is_close = |at: usize| self.rates[at].abs_diff(other.rates[at]) < other.rates[at] / 4;
        self.bidder == other.bidder && is_close(0) && is_close(1)
    }
}
