//! Choosing how to code a chunk. Every choice comes out as plain data, and nothing here writes.
//!
//! ```text
//! chunk --survey--> stretches --blocks--> blocks, each with the plan for its writer
//! ```
//!
//! [`records`] and [`arrays`] find the stretches that are numbers, [`split`] ends blocks where the
//! statistics change, [`basic`] and [`runs`] choose the coding of each, and [`contexts`] proposes
//! blocks of its own kind; [`fixed`] is all that `--fast` does. They weigh exact or
//! [`likely`] counts, and the estimates of [`cost`], by the tables of [`tuning`].

mod arrays;
mod basic;
pub(super) mod contexts;
mod cost;
pub(super) mod fixed;
mod likely;
mod records;
mod runs;
mod scan;
mod split;
pub(super) mod tuning;

use std::ops::Range;

use split::Splitter;
use tuning::Fitted;

use super::coding::planes::{self, Numbers};
use super::coding::records::{Layout, Residuals};
use super::coding::{self, Block, Plan};
use super::tree::MAX_LEN;
use crate::Kernel;
use crate::scratch::Scratch;

/// A part of a chunk that is planned by itself, and short enough to stay in the cache meanwhile.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stretch {
    pub(super) range: Range<usize>,
    content: Content,
}

/// What a stretch was found to hold.
#[derive(Clone, Debug, PartialEq)]
enum Content {
    Bytes,
    Array(Numbers),
    Records(Layout),
}

/// A level's tuning, as it applies to one chunk.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    kernel: Kernel,
    tuning: &'static Fitted,
    /// What one more tree must save, in bits.
    tree_price: usize,
}

impl Terms {
    pub(super) fn new(kernel: Kernel, tuning: &'static Fitted, chunk: &[u8]) -> Self {
        let tree_price = tuning.tree_price_bits + tuning.tree_price_of_chunk.of(chunk.len());
        Self {
            kernel,
            tuning,
            tree_price,
        }
    }
}

/// Cuts `chunk` into stretches, by what they hold.
pub(super) fn survey(terms: Terms, chunk: &[u8]) -> Vec<Stretch> {
    let (mut stretches, mut done) = (Vec::new(), 0);
    for (range, layout) in records::find(terms, chunk) {
        add_arrays_and_bytes(terms, chunk, done..range.start, &mut stretches);
        done = range.end;
        stretches.push(Stretch {
            range,
            content: Content::Records(layout),
        });
    }
    add_arrays_and_bytes(terms, chunk, done..chunk.len(), &mut stretches);
    stretches
}

fn add_arrays_and_bytes(
    terms: Terms,
    chunk: &[u8],
    part: Range<usize>,
    stretches: &mut Vec<Stretch>,
) {
    let mut done = part.start;
    for (found, numbers) in arrays::find(terms, &chunk[part.clone()]) {
        let range = part.start + found.start..part.start + found.end;
        add_bytes(done..range.start, stretches);
        done = range.end;
        stretches.push(Stretch {
            range,
            content: Content::Array(numbers),
        });
    }
    add_bytes(done..part.end, stretches);
}

fn add_bytes(range: Range<usize>, stretches: &mut Vec<Stretch>) {
    stretches.extend(range.clone().step_by(MAX_LEN).map(|start| Stretch {
        range: start..range.end.min(start + MAX_LEN),
        content: Content::Bytes,
    }));
}

/// The working memory for fitting blocks to the data.
#[derive(Default)]
pub(super) struct Planner {
    splitter: Splitter,
    /// The planes that the latest blocks refer to.
    planes: Scratch,
    residuals: Residuals,
}

impl Planner {
    /// The blocks for one stretch of `chunk`.
    pub(super) fn blocks<'a>(
        &'a mut self,
        terms: Terms,
        chunk: &'a [u8],
        stretch: &'a Stretch,
    ) -> Vec<Block<'a>> {
        let bytes = &chunk[stretch.range.clone()];
        if stretch.range.start == 0 {
            self.splitter.start_chunk();
        }
        let plan = match &stretch.content {
            Content::Bytes => return basic::blocks(terms, &mut self.splitter, bytes),
            &Content::Array(numbers) => {
                let planes = self.planes.get(bytes.len());
                terms
                    .kernel
                    .split_planes(bytes, numbers.width, numbers.rotation, planes);
                let planes = planes.chunks(bytes.len() / numbers.width);
                let planes = planes.map(|plane| basic::plane(terms, &mut self.splitter, plane));
                Plan::Planes(planes::Plan {
                    numbers,
                    planes: planes.collect(),
                })
            }
            Content::Records(layout) => {
                let planes = self.residuals.of(terms.kernel, bytes, layout).into_iter();
                let planes = planes.map(|plane| basic::plane(terms, &mut self.splitter, plane));
                Plan::Records(coding::records::Plan {
                    layout,
                    planes: planes.collect(),
                })
            }
        };
        vec![Block { bytes, plan }]
    }
}
