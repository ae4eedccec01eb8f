//! The search for the cheapest path through a span. Each position in turn offers a literal and its
//! matches to the positions where those end.
//!
//! The cheapest path to a position is not always part of the cheapest path past it, since a
//! costlier one may leave better repeat offsets. So a deep search keeps several paths, called
//! *arrivals*, at each position. The hash of an arrival's repeat offsets picks its *slot*, and each
//! slot keeps its cheapest arrival.

use super::SPAN;
use super::candidates::{Candidates, Found};
use super::prices::{BIT, Model};
use crate::block::codings::matches::parse::Parse;
use crate::block::codings::matches::symbols::{MIN_MATCH, RepeatOffsets};
use crate::block::codings::matches::table::match_len;
use crate::block::engine::Part;
use crate::block::support::hash;

/// The number of arrivals at each position in a deep search. A shallow search has one.
pub(super) const DEEP_SLOTS: usize = 8;

/// An arrival is dropped if it costs this much more than the cheapest at its position.
const BEAM: u32 = 16 * BIT;

/// An arrival tries only its repeat offsets if it costs this much more than the cheapest.
const NARROW_BEAM: u32 = 8 * BIT;

/// The end of a path to a position. From the top bits down, it holds the price (22 bits), the
/// length of the last match or 0 for a literal (12), the slot that it came from (3), and the
/// match's offset (27). So the lesser of two arrivals is the cheaper.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival(u64);

// The price has room for 64 bits a byte.
const _: () = assert!(SPAN < 1 << 12 && SPAN * 64 * (BIT as usize) < 1 << 22 && DEEP_SLOTS <= 8);

impl Arrival {
    const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    fn new(price: u32, len: usize, from: usize, offset: u32) -> Self {
        Self(u64::from(price) << 42 | (len as u64) << 30 | (from as u64) << 27 | u64::from(offset))
    }

    #[inline(always)]
    fn price(self) -> u32 {
        (self.0 >> 42) as u32
    }

    #[inline(always)]
    fn len(self) -> usize {
        (self.0 >> 30 & 0xFFF) as usize
    }

    #[inline(always)]
    fn from(self) -> usize {
        (self.0 >> 27 & 7) as usize
    }

    #[inline(always)]
    fn offset(self) -> u32 {
        self.0 as u32 & 0x7FF_FFFF
    }
}

/// The coder's state at the end of an arrival.
#[derive(Clone, Copy)]
struct State {
    repeats: RepeatOffsets,
    /// The number of literals since the last match.
    run: u32,
}

/// The memory of a search: for each position of the span, one entry for each slot.
#[derive(Default)]
pub(super) struct Graph {
    arrivals: Vec<Arrival>,
    states: Vec<State>,
}

/// The search through one span, with `SLOTS` arrivals at each position.
pub(super) struct PathSearch<'a, const SLOTS: usize> {
    span: Part<'a>,
    /// The state at the start of the span.
    first: State,
    arrivals: &'a mut [[Arrival; SLOTS]],
    states: &'a mut [[State; SLOTS]],
    /// The furthest index that a match has reached, and its price there.
    furthest: (usize, u32),
    /// The lowest price at the position that is being extended.
    cheapest: u32,
}

impl<'a, const SLOTS: usize> PathSearch<'a, SLOTS> {
    const IS_DEEP: bool = SLOTS > 1;

    /// The most bytes by which the next match may cut a match short. From its cheapest arrival, a
    /// deep search tries every length.
    const OVERLAP: usize = if Self::IS_DEEP { 6 } else { 1 };

    /// A path is still extended by matches if it costs up to this much more than one that reaches
    /// further.
    const MARGIN: u32 = if Self::IS_DEEP { 4 * BIT } else { 0 };

    /// The price for the time that a match takes to decode.
    const MATCH_PRICE: u32 = if Self::IS_DEEP { 0 } else { BIT };

    /// Starts a search through a `span` that follows the matches of `parse`.
    #[inline(always)]
    pub(super) fn new(graph: &'a mut Graph, span: Part<'a>, parse: &Parse) -> Self {
        let first = State {
            repeats: parse.repeats(),
            run: (span.start - parse.done) as u32,
        };
        graph.arrivals.clear();
        graph
            .arrivals
            .resize((span.len() + 1) * SLOTS, Arrival::NONE);
        graph.arrivals[Self::slot_of(first.repeats)] = Arrival::new(0, 0, 0, 0);
        graph.states.resize(span.len() * SLOTS, first);
        Self {
            span,
            first,
            arrivals: graph.arrivals.as_chunks_mut().0,
            states: graph.states.as_chunks_mut().0,
            furthest: (0, 0),
            cheapest: 0,
        }
    }

    #[inline(always)]
    fn slot_of(repeats: RepeatOffsets) -> usize {
        (hash::mix32(repeats.1, repeats.0) >> 29) as usize % SLOTS
    }

    /// Finds the cheapest arrivals at each position. A match of `good_len` bytes is taken at once.
    #[inline(always)]
    pub(super) fn run(&mut self, candidates: &Candidates, model: &Model, good_len: usize) {
        let (span, mut index, mut found) = (self.span, 0, Found::default());
        while index < span.len() {
            candidates.prefetch(span, index);
            let (prices, at) = (self.arrivals[index].map(Arrival::price), span.start + index);
            let cheapest = prices.into_iter().fold(u32::MAX, u32::min);
            if cheapest == Arrival::NONE.price() || self.is_overtaken(index, cheapest) {
                index += 1;
                continue;
            }
            self.cheapest = cheapest;
            candidates.find(span, index, &mut found);
            candidates.find_longer(span, index, &mut found, Self::IS_DEEP);
            let is_live = |slot: usize| u32::from(prices[slot] <= cheapest + BEAM) << slot;
            let mut live: u32 = (0..SLOTS).map(is_live).sum();
            let mut longest = 0;
            while live != 0 {
                let slot = live.trailing_zeros() as usize % SLOTS;
                live &= live - 1;
                let (price, state) = (prices[slot], self.settle(index, slot));
                let literal =
                    price + model.literal_price(span.data, at, state.repeats.0, state.run);
                let next = &mut self.arrivals[index + 1][slot];
                *next = Arrival::new(literal, 0, slot, 0).min(*next);
                if !Self::IS_DEEP || !self.is_overtaken(index, price) {
                    let is_close = price <= cheapest + NARROW_BEAM;
                    let matches = if is_close { found.matches() } else { &[] };
                    longest = self.offer_matches(model, index, slot, matches).max(longest);
                }
            }
            index += if longest >= good_len { longest } else { 1 };
        }
    }

    /// Whether a path that costs less than `price` already reaches past `index`.
    #[inline(always)]
    fn is_overtaken(&self, index: usize, price: u32) -> bool {
        index + Self::OVERLAP < self.furthest.0 && price >= self.furthest.1 + Self::MARGIN
    }

    /// Computes and stores the state of an arrival that no later offer can replace.
    #[inline(always)]
    fn settle(&mut self, index: usize, slot: usize) -> State {
        let arrival = self.arrivals[index][slot];
        let before = |len: usize| self.states[index - len][arrival.from() % SLOTS];
        let state = match (index, arrival.len()) {
            (0, _) => self.first,
            (_, 0) => State {
                run: before(1).run + 1,
                ..before(1)
            },
            (_, len) => State {
                repeats: before(len).repeats.after(arrival.offset()),
                run: 0,
            },
        };
        self.states[index][slot] = state;
        state
    }

    /// Extends an arrival by its repeat offsets and by the `found` matches. Returns the greatest
    /// length.
    #[inline(always)]
    fn offer_matches(
        &mut self,
        model: &Model,
        index: usize,
        slot: usize,
        found: &[(u32, u32)],
    ) -> usize {
        let (repeats, at) = (self.states[index][slot].repeats, self.span.start + index);
        let mut longest = MIN_MATCH as usize - 1;
        for offset in [repeats.0, repeats.1] {
            if let Some(source) = at.checked_sub(offset as usize)
                && let len = match_len(self.span.data, source, at)
                && len > longest
            {
                self.offer_match(model, index, slot, offset, len, longest);
                longest = len;
            }
        }
        for &(offset, len) in found {
            // A match that is no longer than a nearer one may still leave a useful repeat offset.
            if Self::IS_DEEP || len as usize > longest {
                self.offer_match(model, index, slot, offset, len as usize, longest);
                longest = longest.max(len as usize);
            }
        }
        longest
    }

    /// Extends the arrival in slot `from` by a match of `len` bytes, and by shorter lengths of the
    /// same match. Lengths up to `offered` are left to a nearer match.
    #[inline(always)]
    fn offer_match(
        &mut self,
        model: &Model,
        index: usize,
        from: usize,
        offset: u32,
        len: usize,
        offered: usize,
    ) {
        let State { repeats, run } = self.states[index][from];
        let (offset_price, slot) = (
            model.offset_price(repeats.number_for(offset)),
            Self::slot_of(repeats.after(offset)),
        );
        let before = self.arrivals[index][from];
        let price = before.price() + Self::MATCH_PRICE + offset_price;
        let arrivals = &mut self.arrivals[index..=index + len];
        let mut offer = |len: usize| {
            let price = price + model.lengths_price(run, len as u32);
            arrivals[len][slot] = Arrival::new(price, len, from, offset).min(arrivals[len][slot]);
            arrivals[len][slot].price()
        };
        if Self::IS_DEEP {
            let is_cheapest = before.price() == self.cheapest;
            let shortest = if is_cheapest {
                0
            } else {
                len.saturating_sub(Self::OVERLAP)
            };
            for len in shortest.max(offered + 1)..len {
                offer(len);
            }
        } else {
            offer((len - Self::OVERLAP).max(MIN_MATCH as usize));
        }
        let price = offer(len);
        if (index + len, self.furthest.1) > (self.furthest.0, price) {
            self.furthest = (index + len, price);
        }
    }

    /// Adds the matches of the cheapest path to `parse`, and counts its symbols.
    #[inline(always)]
    pub(super) fn follow(&self, parse: &mut Parse, model: &mut Model) {
        let (span, mut index, mut path) = (self.span, self.span.len(), Vec::new());
        let mut arrival = self.arrivals[index]
            .into_iter()
            .fold(Arrival::NONE, Arrival::min);
        while index > 0 {
            index -= arrival.len().max(1);
            let (at, from) = (span.start + index, arrival.from() % SLOTS);
            let State { repeats, run } = self.states[index][from];
            match arrival.len() {
                0 => model.count_literal(span.data, at, repeats.0, run),
                len => path.push((at..at + len, arrival.offset(), run, repeats)),
            }
            arrival = self.arrivals[index][from];
        }
        for (range, offset, run, repeats) in path.into_iter().rev() {
            // A match that was cut at the end of the previous span is joined again.
            if parse.push_or_extend(range.clone(), offset as usize) {
                model.count_match(run, range.len() as u32, repeats.number_for(offset));
            }
        }
    }
}
