//! The level's parser, with the tables that it keeps from one part to the next.

use std::ops::Range;

use super::optimal::Optimal;
use super::parse::Parse;
use super::table::Tables;
use super::{greedy, lazy};
use crate::block::engine::{Env, Part};
use crate::block::settings::Parser::{self as Effort, Greedy, Lazy};

/// Of the bytes before a part that other codings took, this many are inserted.
const MAX_INSERTED_BYTES: usize = 256 << 10;

/// A deep search inserts this many times as many skipped bytes, and weighs repeats that are this many
/// times as long.
const DEEP_FACTOR: usize = 16;

/// Of bytes that are not parsed, the greedy and the lazy parser insert one position in this many.
const GREEDY_STRIDE: usize = 16;
const LAZY_STRIDE: usize = 5;

#[derive(Default)]
pub(super) struct Parser {
    /// The parser that has filled the tables. Absent if they hold nothing of this batch or stream.
    effort: Option<Effort>,
    tables: Tables,
    optimal: Optimal,
    /// The end of what has been inserted.
    inserted: usize,
}

impl Parser {
    pub(super) fn forget(&mut self) {
        self.effort = None;
    }

    /// Makes the tables ready for a `part`. At each level the parts must come in order.
    pub(super) fn go_on_to(&mut self, env: Env, part: Part) {
        let effort = env.settings.parser;
        if self.effort.replace(effort) != Some(effort) {
            self.inserted = 0;
            match effort {
                Greedy(effort) => greedy::reset(&mut self.tables, effort.table, env.window),
                Lazy(effort) => lazy::reset(&mut self.tables, effort.tables, env.window),
                Effort::Optimal(effort) => self.optimal.reset(effort, env.window),
            }
        }
        let inserted = std::mem::replace(&mut self.inserted, part.end);
        let skipped =
            inserted.max(part.start.saturating_sub(self.scaled(MAX_INSERTED_BYTES)))..part.start;
        let data = part.data;
        match effort {
            Greedy(_) => self.tables.first::<1>()[0].insert_some(data, skipped, GREEDY_STRIDE),
            Lazy(_) => self.tables.first::<2>()[1].insert_some(data, skipped, LAZY_STRIDE),
            Effort::Optimal(_) => self
                .optimal
                .insert(env.kernel, Part::all_of(data).slice(skipped)),
        }
    }

    /// Adds matches that start at these `positions` or shortly before. They may end after them.
    pub(super) fn parse(&mut self, parse: &mut Parse, positions: Range<usize>) {
        match self.effort.expect("the tables have been made ready") {
            Greedy(effort) => greedy::parse(self.tables.first(), effort, parse, positions),
            Lazy(effort) => lazy::parse(self.tables.first(), effort, parse, positions),
            Effort::Optimal(effort) => self.optimal.parse(effort, parse, positions),
        }
    }

    /// A limit of `len` bytes that saves time, raised if the search is deep.
    pub(super) fn scaled(&self, len: usize) -> usize {
        match self.effort {
            Some(Effort::Optimal(effort)) if effort.is_deep => DEEP_FACTOR * len,
            _ => len,
        }
    }
}
