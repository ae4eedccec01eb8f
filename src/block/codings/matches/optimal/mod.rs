//! The optimal parser: the cheapest series of literals and matches through each *span* of a few
//! thousand bytes.
//!
//! | Part | Job |
//! |---|---|
//! | [`candidates`] | Finds the matches at each position |
//! | [`prices`] | Estimates the bits of each symbol from the symbols so far |
//! | [`path`] | Picks among the matches, by dynamic programming |

mod candidates;
mod path;
mod prices;

use std::ops::Range;

use candidates::Candidates;
use path::{DEEP_SLOTS, Graph, PathSearch};
use prices::Model;

use super::parse::Parse;
use super::table::Tables;
use crate::block::engine::Part;
use crate::block::settings::OptimalEffort;
use crate::kernel::Kernel;

/// The most bytes in a span. The prices are updated between spans.
const SPAN: usize = 4000;

#[derive(Default)]
pub(super) struct Optimal {
    candidates: Candidates,
    graph: Graph,
    /// The counts and prices of the symbols so far, or `None` before the first span.
    model: Option<Box<Model>>,
    span_len: usize,
}

impl Optimal {
    pub(super) fn reset(&mut self, effort: OptimalEffort, window: usize) {
        self.span_len = (window / 16).clamp(256, SPAN);
        self.candidates.reset(effort, window);
        self.model = None;
    }

    pub(super) fn tables(&mut self) -> &mut Tables {
        &mut self.candidates.tables
    }

    /// Inserts the positions of a `part`, and keeps the candidates for its last span.
    pub(super) fn insert(&mut self, kernel: Kernel, part: Part) {
        kernel.run(
            #[inline(always)]
            || {
                for span in part.pieces(self.span_len) {
                    self.candidates.insert(span);
                }
            },
        );
    }

    pub(super) fn parse(
        &mut self,
        effort: OptimalEffort,
        parse: &mut Parse,
        positions: Range<usize>,
    ) {
        let (kernel, data) = (parse.kernel, parse.data);
        let first_model = || Model::new(kernel, &data[positions.start..], parse.may_subtract);
        let mut model = self.model.take().unwrap_or_else(first_model);
        for span in Part::all_of(data).slice(positions).pieces(self.span_len) {
            self.insert(kernel, span);
            // No match goes past the end of the span.
            let span = Part {
                data: &data[..span.end],
                ..span
            };
            match effort.is_deep {
                true => self.parse_span::<DEEP_SLOTS>(span, effort.good_len, &mut model, parse),
                false => self.parse_span::<1>(span, effort.good_len, &mut model, parse),
            }
            model.advance(kernel, span.len(), self.span_len);
        }
        self.model = Some(model);
    }

    fn parse_span<const SLOTS: usize>(
        &mut self,
        span: Part,
        good_len: usize,
        model: &mut Model,
        parse: &mut Parse,
    ) {
        parse.kernel.run_scalar(
            #[inline(always)]
            || {
                let mut search = PathSearch::<SLOTS>::new(&mut self.graph, span, parse);
                search.run(&self.candidates, model, good_len);
                search.follow(parse, model);
            },
        );
    }
}
