//! The level's parser, with the tables that it keeps from one part to the next.

use std::ops::Range;

use super::optimal::Optimal;
use super::parse::Parse;
use super::table::Tables;
use super::{greedy, lazy};
use crate::block::engine::{Env, Part};
use crate::block::settings::Parser::{self as Effort, Greedy, Lazy};

/// The most bytes before a part that are inserted into the tables, if other codings took them.
const MAX_INSERTED_BYTES: usize = 256 << 10;

/// A deep search inserts this many times as many skipped bytes, and parses repeats that are this
/// many times as long.
const DEEP_FACTOR: usize = 16;

/// Of bytes that are not parsed, the greedy and the lazy parser insert one position in this many.
const GREEDY_STRIDE: usize = 16;
const LAZY_STRIDE: usize = 5;

/// About the most positions of a prefix that the greedy and the lazy parser insert. The first limit
/// is for a prefix that changes with each segment, and the second for a fixed one.
const PREFIX_POSITIONS: [usize; 2] = [1 << 17, 1 << 18];

/// The most sets of tables that are kept for a fixed prefix.
const MAX_PRIMED: usize = 4;

#[derive(Default)]
pub(super) struct Parser {
    /// The parser that has filled the tables, or `None` if they hold nothing of this batch or
    /// stream.
    effort: Option<Effort>,
    tables: Tables,
    optimal: Optimal,
    /// Saved tables of several shapes that hold only the fixed prefix, most recent first.
    primed: Vec<Tables>,
    /// Whether the parser has parsed an earlier batch or stream.
    is_reused: bool,
    /// The position up to which the input has been inserted.
    inserted: usize,
}

impl Parser {
    pub(super) fn forget(&mut self) {
        self.is_reused |= self.effort.take().is_some();
    }

    /// Prepares the tables for a `part`. At each level, the parts must come in order.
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
        if let (Some(prefix), range) = (env.prefix, env.prefix_range())
            && self.inserted < range.end
        {
            self.inserted = range.end;
            self.insert_prefix(
                env,
                prefix.is_fixed,
                Part::all_of(&part.data[..range.end]).slice(range),
            );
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

    /// Inserts a `prefix`. If it `is_fixed`, it starts the window, and saved tables are copied if
    /// there are any.
    fn insert_prefix(&mut self, env: Env, is_fixed: bool, prefix: Part) {
        let mut primed = std::mem::take(&mut self.primed);
        if !(is_fixed && primed.iter().any(|it| self.tables().copy_if_alike(it))) {
            if let Some(Effort::Optimal(_)) = self.effort {
                self.optimal.insert(env.kernel, prefix);
            } else {
                let stride = (prefix.len() / PREFIX_POSITIONS[usize::from(is_fixed)]) | 1;
                for mut table in self.tables.views() {
                    env.kernel.run_scalar(
                        #[inline(always)]
                        || table.insert_some(prefix.data, prefix.start..prefix.end, stride),
                    );
                }
            }
            // Save the tables only from the second input on, since a single input would never use
            // the copy.
            if is_fixed && self.is_reused {
                primed.truncate(MAX_PRIMED - 1);
                primed.insert(0, self.tables().clone());
            }
        }
        self.primed = primed;
    }

    /// The tables of the parser that is in use.
    fn tables(&mut self) -> &mut Tables {
        match self.effort {
            Some(Effort::Optimal(_)) => self.optimal.tables(),
            _ => &mut self.tables,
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

    /// A limit of `len` bytes that exists to save time, raised for a deep search.
    pub(super) fn scaled(&self, len: usize) -> usize {
        match self.effort {
            Some(Effort::Optimal(effort)) if effort.is_deep => DEEP_FACTOR * len,
            _ => len,
        }
    }
}
