//! Matches: LZ77, which copies what has occurred earlier in the sequence.
//!
//! A block is *literals* and *matches* in turn. A match has a length, and an *offset* that says how
//! far back its bytes are. Each kind of symbol has a stream of its own, so the vector coder decodes
//! them all before one tight loop does the copying.
//!
//! | Part | Job |
//! |---|---|
//! | [`symbols`] | How lengths and offsets become bytes |
//! | [`probe`] | The size estimate, from a few dozen probes |
//! | [`greedy`], [`optimal`] | The parsers |
//! | [`write`](mod@write), [`read`] | The block |

mod greedy;
mod optimal;
mod probe;
mod read;
mod symbols;
#[cfg(test)]
mod tests;
mod write;

use greedy::Greedy;
use optimal::Optimal;
use probe::{MatchEstimate, Prober};
use symbols::{Match, rough_bits};

use super::basic;
use crate::block::engine::settings::Parser;
use crate::block::engine::{Bid, Codec, Env, GaveUp, Part, Scope, Search, Writer};

pub(crate) const CODEC: Codec = Codec {
    kind: 7,
    scope: Scope::Text,
    read: read::read,
};

pub(crate) const SEARCH: Search = Search {
    scope: CODEC.scope,
    bids,
};

/// The most bytes in a block. Its streams then stay in the cache.
const BLOCK_BYTES: usize = 256 << 10;

/// How often a trial is checked for whether it can still win.
const CHECKED_BYTES: usize = 16 << 10;

/// The parsers of one sequence. Their hash tables outlast a part, so that it finds matches in earlier ones.
#[derive(Default)]
struct Parsers {
    greedy: Greedy,
    optimal: Optimal,
    /// Whether the level's parser has been reset for this sequence. That waits for a first trial.
    is_ready: bool,
}

fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let Some(first) = parts.first() else {
        return Vec::new();
    };
    let mut prober = env.pool.take::<Prober>();
    prober.reset(first.sequence);
    env.sequence_pool.take::<Parsers>().is_ready = false;
    let bid = |&part: &Part<'a>| {
        let estimate = prober.estimate(env, part)?;
        let bid = Bid::new(part, estimate.size, move |out, to_beat| {
            write_blocks(out, part, estimate, to_beat)
        });
        Some(bid.with_time_price(env.settings.match_price.of(estimate.bits())))
    };
    parts.iter().filter_map(bid).collect()
}

/// The greedy parser gives up once it would miss the bits `to_beat`, even if the rest went as well
/// as the `estimate` has it.
fn write_blocks(
    out: &mut Writer,
    part: Part,
    estimate: MatchEstimate,
    to_beat: usize,
) -> Result<(), GaveUp> {
    let (env, mut matches) = (out.env, out.env.pool.take::<Vec<Match>>());
    let parsers = &mut *env.sequence_pool.take::<Parsers>();
    match (
        std::mem::replace(&mut parsers.is_ready, true),
        env.settings.parser,
    ) {
        (true, _) => {}
        (_, Parser::Greedy) => parsers.greedy.reset(part.sequence),
        (_, Parser::Optimal) => parsers.optimal.reset(part.sequence),
    }
    let (start, is_close) = (out.bits.bit_len(), 3 * estimate.bits() > 2 * to_beat);
    for block in part.pieces(BLOCK_BYTES) {
        matches.clear();
        let (mut done, mut bits) = (block.start, out.bits.bit_len() - start);
        match env.settings.parser {
            Parser::Optimal => parsers.optimal.parse(env.kernel, block, &mut matches),
            Parser::Greedy => {
                for piece in block.pieces(if is_close { CHECKED_BYTES } else { BLOCK_BYTES }) {
                    let first = matches.len();
                    done = parsers.greedy.parse(
                        env.kernel,
                        piece,
                        done,
                        estimate.literal_cost,
                        &mut matches,
                    );
                    if is_close {
                        bits += rough_size(piece, &matches[first..], estimate.literal_cost);
                        let to_come = estimate.bits() as u64 * (part.end - piece.end) as u64
                            / part.len() as u64;
                        if bits + to_come as usize > to_beat + to_beat / 16 {
                            return Err(GaveUp);
                        }
                    }
                }
            }
        }
        if matches.is_empty() {
            basic::write(out, block);
        } else {
            out.block(CODEC.kind, block, |out| {
                write::write(out, block.bytes(), &matches)
            })?;
        }
    }
    Ok(())
}

/// Estimated bits for a `piece` with these `matches`.
fn rough_size(piece: Part, matches: &[Match], literal_cost: usize) -> usize {
    let covered = matches.iter().map(|it| it.len as usize).sum();
    let offsets = matches
        .array_windows()
        .map(|[a, b]| if a.offset == b.offset { 0 } else { b.offset });
    let match_bits: usize = offsets.map(|offset| rough_bits(offset as usize)).sum();
    match_bits + literal_cost * piece.len().saturating_sub(covered)
}
