//! Choosing the codings for a sequence. These are all of the rules:
//!
//! 1. **Claims cut.** The level's claimants look for their structure, in order of priority, each in what
//!    the earlier ones have left. Each claim is a *part*, and the rest is cut where the caller asks, and into
//!    parts of one length.
//! 2. **Rivals bid** for whole parts, claimed or not. The basic coding bids too, unless a claim has an
//!    estimate, which it then has beaten already.
//! 3. **Order.** On each part the claims are tried first, and then the rivals. Within each group, bids of
//!    unknown size come first, and then the others from the cheapest up. A *cost* is a size plus a time price.
//! 4. **Trial.** A bid is written if none has been yet, or if its estimated cost, less the level's optimism,
//!    is below the real cost of the best so far. The lower real cost stays. A bid may give up. One
//!    that does so early is also tried against any tiny cost, since estimates say little down there.
//! 5. **Likely losers sit out**, at levels that say so: a rival is not tried on a part that looks like the
//!    one on which its latest trial gained nothing. Nor is a claim of unknown size, where a rival is the favorite.
//! 6. **Spans.** A bid for several parts is tried after the last of them, against all their blocks.

use std::ops::Range;

use super::{Bid, Env, Part, Search, Size, Writer};
use crate::block::support::cost::{Estimate, OneIn};
use crate::kernel::Prefetcher;

/// Who made a bid.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bidder {
    Claimant,
    /// With its index among the level's rivals.
    Rival(usize),
    Basic,
}

/// Some whole blocks: their bytes in the sequence, and in the output.
#[derive(Clone)]
pub(crate) struct Stretch {
    pub(crate) content: Range<usize>,
    pub(crate) blocks: Range<usize>,
}

/// Writes the part `whole`, of up to 1 MiB, in the writer's scope. Its bytes are shown to `written`, a part at a time
/// while that is in the cache. Gives a stretch for each bid that has won.
pub(crate) fn write(
    out: &mut Writer,
    whole: Part,
    cuts: &[usize],
    written: &mut dyn FnMut(&[u8]),
) -> Vec<Stretch> {
    let env = out.env;
    let (parts, claims) = cut(env, whole, cuts);
    let mut bids = Vec::from_iter(claims.into_iter().map(|bid| (Bidder::Claimant, bid)));
    for (index, search) in in_scope(env, env.settings.rivals).enumerate() {
        bids.extend(
            (search.bids)(env, &parts)
                .into_iter()
                .map(|bid| (Bidder::Rival(index), bid)),
        );
    }

    let (mut stretches, mut last_loss) = (Vec::new(), None);
    out.bits.align();
    for part in parts {
        let (own, spans): (Vec<_>, Vec<_>) = bids
            .extract_if(.., |(_, bid)| bid.part.end == part.end)
            .partition(|(_, bid)| bid.part.start == part.start);
        let start = out.bits.bit_len() / 8;
        out.prefetcher = Prefetcher::after(part.bytes(), out.bits.as_bytes());
        write_part(env, out, part, own, &mut last_loss);
        stretches.push(Stretch {
            content: part.start..part.end,
            blocks: start..out.bits.bit_len() / 8,
        });
        for (_, bid) in spans {
            let Some(first) = stretches
                .iter()
                .position(|it| it.content.start == bid.part.start)
            else {
                continue;
            };
            let start = 8 * stretches[first].blocks.start;
            let bits = out.bits.bit_len() - start;
            let mut best = BestSoFar {
                start,
                cost: Some(bits),
            };
            if best.may_lose_to(env, &bid) && best.try_bid(out, bid, bits).is_some() {
                stretches.truncate(first + 1);
                (stretches[first].content.end, stretches[first].blocks.end) =
                    (part.end, out.bits.bit_len() / 8);
            }
        }
        written(part.bytes());
    }
    stretches
}

fn in_scope(env: Env, searches: &'static [Search]) -> impl Iterator<Item = &'static Search> {
    searches
        .iter()
        .filter(move |search| search.scope <= env.scope)
}

/// Rule 1. Gives the parts and the claims, both in order. A claimant may make several claims on one part.
fn cut<'a>(env: Env<'a>, whole: Part<'a>, cuts: &[usize]) -> (Vec<Part<'a>>, Vec<Bid<'a>>) {
    let (mut claims, mut unclaimed) = (Vec::new(), vec![whole]);
    for search in in_scope(env, env.settings.claimants) {
        claims.extend((search.bids)(env, &unclaimed));
        claims.sort_by_key(|bid| bid.part.start);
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
        bounds.flat_map(move |(start, end)| {
            Part { start, end, ..gap }.pieces(env.settings.basic.part_len)
        })
    });
    let mut parts = Vec::from_iter(plain.chain(claims.iter().map(|bid| bid.part)));
    parts.sort_by_key(|part| part.start);
    parts.dedup_by_key(|part| part.start);
    (parts, claims)
}

/// Rules 2 to 5, for the `bids` on one part.
fn write_part<'a>(
    env: Env<'a>,
    out: &mut Writer,
    part: Part<'a>,
    mut bids: Vec<(Bidder, Bid<'a>)>,
    last_loss: &mut Option<Contest>,
) {
    if env.settings.skips_likely_losers && bids.iter().any(|(_, bid)| bid.is_favorite) {
        bids.retain(|(bidder, bid)| *bidder != Bidder::Claimant || bid.size != Size::Unknown);
    }
    let mut basic_bits = usize::MAX / 2;
    let is_settled =
        |(bidder, bid): &(Bidder, Bid)| *bidder == Bidder::Claimant && bid.size != Size::Unknown;
    if !bids.is_empty() && !bids.iter().any(is_settled) {
        let bits = Estimate::under_one_tree(env.kernel, part.bytes());
        bids.push((Bidder::Basic, (env.settings.basic.bid)(env, part, bits)));
        // The slack is for its trees and headers.
        basic_bits = bits + 1024;
    }
    bids.sort_by_key(|(bidder, bid)| match bid.size {
        Size::Unknown => (*bidder != Bidder::Claimant, None),
        Size::About(bits) => (*bidder != Bidder::Claimant, Some(bits + bid.time_price)),
    });

    let mut best = BestSoFar {
        start: out.bits.bit_len(),
        cost: None,
    };
    for (bidder, bid) in bids {
        let to_beat = best.cost.unwrap_or(basic_bits);
        let contest =
            Contest::of(bidder, &bid, to_beat).filter(|_| env.settings.skips_likely_losers);
        if !best.may_lose_to(env, &bid)
            || contest
                .zip(*last_loss)
                .is_some_and(|(now, lost)| now.is_like(lost))
        {
            continue;
        }
        let bits = best.try_bid(out, bid, to_beat);
        if contest.is_some() {
            *last_loss = contest
                .filter(|_| bits.is_none_or(|bits| bits > LEAST_GAIN.subtract_from(to_beat)));
        }
    }
    if best.cost.is_none() {
        (env.settings.basic.write)(out, part);
    }
}

/// The blocks that end the output, and have the lowest cost so far for their bytes.
struct BestSoFar {
    /// Their first bit.
    start: usize,
    /// Absent until there are any.
    cost: Option<usize>,
}

impl BestSoFar {
    fn may_lose_to(&self, env: Env, bid: &Bid) -> bool {
        match (bid.size, self.cost) {
            (Size::About(bits), Some(cost)) => {
                env.settings.optimism.subtract_from(bits) + bid.time_price < cost
                    || (bid.gives_up_early && cost < TINY.of(8 * bid.part.len()))
            }
            _ => true,
        }
    }

    /// Writes `bid`. If it wins, its blocks replace these, and their bits are returned.
    fn try_bid(&mut self, out: &mut Writer, bid: Bid, to_beat: usize) -> Option<usize> {
        let (end, reach) = (out.bits.bit_len(), out.reach);
        let written = (bid.write)(out, to_beat);
        out.bits.align();
        let bits = out.bits.bit_len() - end;
        if written.is_err() || self.cost.is_some_and(|cost| cost <= bits + bid.time_price) {
            out.bits.truncate(end);
            out.reach = reach;
            return None;
        }
        if end > self.start {
            out.bits
                .as_bytes_mut()
                .copy_within(end / 8.., self.start / 8);
        }
        out.bits.truncate(self.start + bits);
        self.cost = Some(bits + bid.time_price);
        Some(bits)
    }
}

/// A cost below this share of a part's own bits is tiny, for rule 4.
const TINY: OneIn = OneIn(64);

/// A trial that saves less than this share counts as having gained nothing.
const LEAST_GAIN: OneIn = OneIn(24);

/// How a rival's chances on a part look, for rule 5.
#[derive(Clone, Copy)]
struct Contest {
    bidder: Bidder,
    /// Its estimate and the cost to beat, in bits for each KiB.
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
