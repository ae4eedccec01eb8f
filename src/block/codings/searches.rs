//! The link between the engine and the codings. It also holds the state that their searches keep
//! from part to part.

use std::cell::{Cell, RefCell};

use super::matches::Matcher;
use super::{basic, contexts, lines, matches, planes, records, sorted, utf16};
use crate::block::engine::{Bid, Codings, Env, GaveUp, Part, Scope, Writer};
use crate::block::settings::Search;

#[derive(Default)]
pub(crate) struct Searches {
    /// A matcher for each scope, since a block's streams are written while the block itself is
    /// being written.
    matchers: [RefCell<Matcher>; Scope::Segment as usize + 1],
    /// Whether the statistics of this segment have recently changed too often to be sampled.
    needs_exact_counts: Cell<bool>,
}

impl Searches {
    pub(crate) fn begin_segment(&self) {
        self.needs_exact_counts.set(false);
    }

    /// Frees the parsers' tables, but keeps the long repeats that have been found.
    pub(crate) fn free_tables(&self) {
        for matcher in &self.matchers {
            matcher.borrow_mut().free_tables();
        }
    }

    /// Wraps slow `bids` so that they give up where long repeats are nearly sure to win.
    fn yield_to_repeats<'a>(&'a self, env: Env<'a>, bids: Vec<Bid<'a>>) -> Vec<Bid<'a>> {
        let matcher = &self.matchers[env.scope as usize];
        let yielding = |bid: Bid<'a>| Bid {
            trial: Box::new(move |out, terms| {
                if env.settings.prefers_long_repeats && matcher.borrow().mostly_repeats(bid.part) {
                    return Err(GaveUp);
                }
                (bid.trial)(out, terms)
            }),
            ..bid
        };
        bids.into_iter().map(yielding).collect()
    }
}

impl Codings for Searches {
    fn scope(&self, search: Search) -> Scope {
        match search {
            Search::Contexts => contexts::CODEC.scope,
            Search::Matches => matches::NEAR_CODEC.scope,
            Search::Sorted => sorted::CODEC.scope,
            Search::Lines => lines::CODEC.scope,
            _ => Scope::Segment,
        }
    }

    fn bids<'a>(&'a self, search: Search, env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
        match search {
            Search::Utf16 => self.yield_to_repeats(env, utf16::bids(env, parts)),
            Search::Lines => self.yield_to_repeats(env, lines::bids(env, parts)),
            Search::Records => records::bids(env, parts),
            Search::Planes => planes::bids(env, parts),
            Search::Matches => matches::bids(&self.matchers[env.scope as usize], env, parts),
            Search::Arrays => records::array_bids(env, parts),
            Search::Contexts => contexts::bids(env, parts),
            Search::Sorted => sorted::bids(env, parts),
            #[cfg(test)]
            Search::Broken => crate::block::broken::bids(parts),
        }
    }

    fn basic_bits(&self, env: Env, part: Part, under_one_tree: usize) -> usize {
        basic::estimate(env.kernel, part.bytes(), under_one_tree)
    }

    fn write_basic(&self, out: &mut Writer, part: Part) {
        match out.env.settings.adapts_blocks {
            true => basic::write_adaptive(out, part, &self.needs_exact_counts),
            false => basic::write_fixed(out, part),
        }
    }

    fn begin(&self, scope: Scope) {
        self.matchers[scope as usize].borrow_mut().forget();
    }
}
