//! Matches: LZ77, which copies what has occurred earlier in the sequence.
//!
//! A block is *literals* and *matches* in turn. A match has a length, and an *offset* that says how
//! far back its bytes are. Each kind of symbol has a stream of its own, so the vector coder decodes
//! them all before one tight loop does the copying.
//!
//! | Part | Job |
//! |---|---|
//! | [`symbols`] | How lengths and offsets become bytes |
//! | [`repeats`] | The first look, which estimates from a few dozen places |
//! | [`greedy`], [`optimal`] | The parsers of the default level and of `--best` |
//! | [`write`](mod@write), [`read`] | The block |

mod greedy;
mod optimal;
mod read;
mod repeats;
mod symbols;
#[cfg(test)]
mod tests;
mod write;

use std::cell::RefCell;
use std::rc::Rc;

use greedy::Greedy;
use optimal::Optimal;
use repeats::{Prospect, Repeats};
use symbols::{Match, rough_bits};

use super::basic;
use super::codec::{Bid, Codec, Part, PlanContext, Scope, Search, Writer};
use super::cost::OneIn;
use crate::Level;
use crate::scratch::Lent;

pub(super) const CODEC: Codec = Codec {
    kind: 7,
    scope: Scope::Text,
    search: Search::Competes(bids),
    read: read::read,
};

/// What matches must save at the default level. They are slower to read than any other blocks.
const SAVING: OneIn = OneIn(50);

/// The most bytes in a block. Its streams then stay in the cache.
const BLOCK_BYTES: usize = 256 << 10;

/// How often a trial is checked for whether it can still win.
const CHECKED_BYTES: usize = 16 << 10;

/// What the bids for one sequence share.
struct Shared<'a> {
    /// One parser serves all the parts, so that each finds its matches in those before.
    parser: Option<Parser<'a>>,
    /// The estimate and the bits to beat, for each KiB, of the latest trial if it lost or all but lost.
    lost: Option<[usize; 2]>,
}

enum Parser<'a> {
    Greedy(Lent<'a, Greedy>),
    Optimal(Lent<'a, Optimal>),
}

impl<'a> Parser<'a> {
    fn new(context: PlanContext<'a>, sequence: &[u8]) -> Self {
        if context.level == Level::Best {
            let mut optimal = context.pool.take::<Optimal>();
            optimal.reset(sequence);
            Self::Optimal(optimal)
        } else {
            let mut greedy = context.pool.take::<Greedy>();
            greedy.reset(sequence);
            Self::Greedy(greedy)
        }
    }
}

fn bids<'a>(context: PlanContext<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let Some(sequence) = parts.first().map(|part| part.sequence) else {
        return Vec::new();
    };
    let (mut repeats, shared) = (
        context.pool.take::<Repeats>(),
        Rc::new(RefCell::new(Shared {
            parser: None,
            lost: None,
        })),
    );
    repeats.reset(sequence);
    let is_hurried = context.level != Level::Best;
    let bid = |&part: &Part<'a>| {
        let (prospect, shared) = (repeats.estimate(context, part)?, Rc::clone(&shared));
        let bid = Bid::new(part, prospect.bits, move |out, to_beat| {
            let Shared { parser, lost } = &mut *shared.borrow_mut();
            // A part that looks just like that one would lose too.
            let rates = [prospect.bits, to_beat].map(|bits| bits / part.len().div_ceil(1024));
            let is_like = |lost: [usize; 2]| {
                prospect.bits > 0 && (0..2).all(|at| rates[at].abs_diff(lost[at]) < lost[at] / 4)
            };
            if is_hurried && lost.is_some_and(is_like) {
                return None;
            }
            let (parser, start) = (
                parser.get_or_insert_with(|| Parser::new(context, sequence)),
                out.bits.bit_len(),
            );
            let outcome = write_blocks(out, parser, part, prospect, to_beat);
            *lost = (outcome.is_none() || out.bits.bit_len() - start > to_beat - to_beat / 24)
                .then_some(rates);
            outcome
        });
        Some(Bid {
            time_price: if is_hurried {
                SAVING.of(prospect.bits)
            } else {
                0
            },
            ..bid
        })
    };
    parts.iter().filter_map(bid).collect()
}

/// The greedy parser gives up once it would miss the bits `to_beat`, even if the rest went as well
/// as the `prospect` has it.
fn write_blocks(
    out: &mut Writer,
    parser: &mut Parser,
    part: Part,
    prospect: Prospect,
    to_beat: usize,
) -> Option<()> {
    let (kernel, mut matches) = (out.context.kernel, out.context.pool.take::<Vec<Match>>());
    let (start, is_close) = (out.bits.bit_len(), 3 * prospect.bits > 2 * to_beat);
    for block in part.pieces(BLOCK_BYTES) {
        matches.clear();
        match parser {
            Parser::Optimal(optimal) => optimal.parse(kernel, block, &mut matches),
            Parser::Greedy(greedy) => {
                let (mut done, mut bits) = (block.start, out.bits.bit_len() - start);
                for piece in block.pieces(if is_close { CHECKED_BYTES } else { BLOCK_BYTES }) {
                    let first = matches.len();
                    done = greedy.parse(kernel, (done, piece), prospect.literal_cost, &mut matches);
                    if is_close {
                        let covered = matches[first..].iter().map(|it| it.len as usize).sum();
                        let offsets = matches[first..]
                            .array_windows()
                            .map(|[a, b]| if a.offset == b.offset { 0 } else { b.offset });
                        bits += offsets
                            .map(|offset| rough_bits(offset as usize))
                            .sum::<usize>()
                            + prospect.literal_cost * piece.len().saturating_sub(covered);
                        let to_come = prospect.bits as u64 * (part.end - piece.end) as u64
                            / part.len() as u64;
                        (bits + to_come as usize <= to_beat + to_beat / 16).then_some(())?;
                    }
                }
            }
        }
        if matches.is_empty() {
            basic::write(out, block);
        } else {
            out.start_block(CODEC.kind, block);
            write::write(out, block.bytes(), &matches);
        }
    }
    Some(())
}
