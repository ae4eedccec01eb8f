//! The level's parser, with the tables that it keeps from one part to the next.

use std::ops::Range;

use super::optimal::Optimal;
use super::parse::Parse;
use super::table::Table;
use super::{greedy, lazy};
use crate::block::engine::{Env, Part};
use crate::block::settings::Parser::{self as Effort, Greedy, Lazy};

/// Of the bytes before a part that other codings took, this many are inserted.
const MAX_INSERTED_BYTES: usize = 256 << 10;

/// Of bytes that are not parsed, the greedy and the lazy parser insert one position in this many.
const GREEDY_STRIDE: usize = 16;
const LAZY_STRIDE: usize = 5;

#[derive(Default)]
pub(super) struct Parser {
    /// The parser that has filled the tables. Absent if they hold nothing of this batch or stream.
    effort: Option<Effort>,
    tables: [Table; 5],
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
        let (effort, [first, second, ..]) = (env.settings.parser, &mut self.tables);
        if self.effort.replace(effort) != Some(effort) {
            self.inserted = 0;
            match effort {
                Greedy { table } => greedy::reset(first, table, env.window),
                Lazy { tables, .. } => lazy::reset([first, second], tables, env.window),
                Effort::Optimal {
                    tables, doublings, ..
                } => self
                    .optimal
                    .reset(&mut self.tables, tables, doublings, env.window),
            }
        }
        let inserted = std::mem::replace(&mut self.inserted, part.end);
        let skipped = inserted.max(part.start.saturating_sub(MAX_INSERTED_BYTES))..part.start;
        let data = part.data;
        match effort {
            Greedy { .. } => self.tables[0]
                .view()
                .insert_some(data, skipped, GREEDY_STRIDE),
            Lazy { .. } => self.tables[1]
                .view()
                .insert_some(data, skipped, LAZY_STRIDE),
            Effort::Optimal { .. } => self.optimal.insert(
                env.kernel,
                &mut self.tables,
                Part::all_of(data).slice(skipped),
            ),
        }
    }

    /// Adds matches that start at these `positions` or shortly before. They may end after them.
    pub(super) fn parse(&mut self, parse: &mut Parse, positions: Range<usize>) {
        let [first, second, ..] = &mut self.tables;
        match self.effort.expect("the tables have been made ready") {
            Greedy { .. } => greedy::parse(first.view(), parse, positions),
            Lazy { depth, .. } => {
                lazy::parse([first.view(), second.view()], depth, parse, positions)
            }
            Effort::Optimal { good_len, .. } => {
                self.optimal
                    .parse(&mut self.tables, good_len, parse, positions)
            }
        }
    }
}
