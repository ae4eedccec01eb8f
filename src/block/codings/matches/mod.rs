//! Matches: LZ77, which copies what has occurred earlier in the chunk or stream.
//!
//! A block alternates *literals* and *matches*. A match has a length, and an *offset* that says how
//! far back its source is. Each kind of symbol has its own stream, so the vectorized Huffman
//! decoder can decode them all before one tight loop does the copying.
//!
//! | Part | Job |
//! |---|---|
//! | [`symbols`] | How lengths and offsets become bytes |
//! | [`literals`] | Literals as differences |
//! | [`probe`] | The size estimate, from a few dozen probes |
//! | [`long`] | The finder for long repeats at any distance |
//! | [`parse`], [`table`] | What the parsers share |
//! | [`greedy`], [`lazy`], [`optimal`] | The parsers, which find and pick the matches between long repeats |
//! | [`parser`] | The level's choice of those, with its tables |
//! | [`write`](mod@write), [`read`] | The block |

mod greedy;
mod lazy;
mod literals;
mod long;
mod optimal;
mod parse;
mod parser;
mod probe;
mod read;
mod symbols;
mod table;
#[cfg(test)]
mod tests;
mod write;

use std::cell::RefCell;

use long::LongFinder;
pub(crate) use long::{bytes_repeated_across, long_repeats};
use parse::Parse;
use parser::Parser;
use probe::{MatchEstimate, Prober};
pub(crate) use read::copy_match;
use symbols::{Match, Reach, rough_bits};

use crate::block::engine::{Bid, Codec, Env, GaveUp, Part, Scope, Size, Terms, Writer};
use crate::block::support::cost::{Estimate, OneIn};

pub(crate) const NEAR_CODEC: Codec = Codec {
    kind: Reach::Segment as u8,
    scope: Scope::Text,
    read: |input, out, start| read::read(input, out, start, Reach::Segment),
};

pub(crate) const FAR_CODEC: Codec = Codec {
    kind: Reach::Chunk as u8,
    scope: Scope::Text,
    read: |input, out, start| read::read(input, out, start, Reach::Chunk),
};

/// The most bytes in a block. Its streams then stay in the cache.
const BLOCK_BYTES: usize = 256 << 10;

/// A trial that may lose is checked after every this many bytes, to see whether it can still win.
const CHECKED_BYTES: usize = 16 << 10;

/// The smallest window, in bytes, in which long repeats are sought. In a smaller one, the parser's
/// own tables find them.
const MIN_LONG_WINDOW: usize = 128 << 10;

/// The shortest patch, in bytes, in which long repeats are sought. For a shorter one, searching the
/// prefix would take most of the time.
const MIN_LONG_PATCH: usize = 4 << 10;

/// A long repeat is taken without parsing if at least this many of its bytes are left when the
/// parser reaches it.
const MIN_LONG_LEN: usize = 256;

/// Minimum saving, as a share of a segment's size, for the segment to copy from earlier ones and so
/// join their chunk.
const JOIN_SAVING: OneIn = OneIn(32);

/// The state that the parts of one batch or stream share, so that each part finds matches in the
/// earlier ones.
#[derive(Default)]
pub(crate) struct Matcher {
    long: LongFinder,
    /// The position up to which the long finder has searched. It is 0 until the first part has
    /// reset the finder.
    searched: usize,
    parser: Parser,
}

impl Matcher {
    /// Resets the state for a new batch or stream.
    pub(crate) fn forget(&mut self) {
        self.searched = 0;
        self.parser.forget();
    }

    pub(crate) fn free_tables(&mut self) {
        self.parser = Parser::default();
    }

    /// Whether most of a `part`, for which matches have bid, lies in long repeats.
    pub(crate) fn mostly_repeats(&self, part: Part) -> bool {
        2 * self.repeated(part, MIN_LONG_LEN) > part.len()
    }

    /// The number of bytes of a `part` that lie in known long repeats of at least `min_len` bytes.
    fn repeated(&self, part: Part, min_len: usize) -> usize {
        let lens = self
            .long
            .within(part.start..part.end)
            .map(|it| it.range.len());
        lens.filter(|&len| len >= min_len).sum()
    }

    /// Finds the long repeats of a `part`, unless the baseline level has already done so.
    fn search(&mut self, env: Env, part: Part) {
        let prefix = env.prefix_range();
        let is_long = env.window >= MIN_LONG_WINDOW.max(prefix.len() + MIN_LONG_PATCH);
        if self.searched == 0 {
            self.long.reset(if is_long { env.window } else { 0 });
        }
        if is_long && !prefix.is_empty() && self.searched < prefix.end {
            self.long
                .find(env.kernel, &part.data[..prefix.end], prefix.start);
        }
        if is_long && self.searched < part.end {
            self.long
                .find(env.kernel, &part.data[..part.end], part.start);
        }
        self.searched = self.searched.max(part.end);
    }
}

pub(super) fn bids<'a>(
    matcher: &'a RefCell<Matcher>,
    env: Env<'a>,
    parts: &[Part<'a>],
) -> Vec<Bid<'a>> {
    let Some((&first, last)) = parts.first().zip(parts.last()) else {
        return Vec::new();
    };
    let (whole, mut prober) = (
        Part {
            end: last.end,
            ..first
        },
        env.pool.take::<Prober>(),
    );
    matcher.borrow_mut().search(env, whole);
    // The probes see only these parts. Matches into earlier data are estimated from the long
    // repeats alone.
    let probed = Part::all_of(whole.bytes());
    prober.reset(probed.data);
    let bid = |&part: &Part<'a>| {
        let near = prober.estimate(
            env,
            probed.slice(part.start - first.start..part.end - first.start),
        );
        let [repeated, in_long] = [0, MIN_LONG_LEN].map(|len| matcher.borrow().repeated(part, len));
        // The probes cannot estimate the short matches into a prefix, so only writing gives their
        // worth.
        let estimate = with_long_repeats(env, part, near, repeated, in_long)
            .or(env.prefix.map(|_| MatchEstimate::UNKNOWN))?;
        Some(Bid {
            part,
            size: estimate.size,
            time_price: env.settings.match_price.of(estimate.bits()),
            trial: Box::new(move |out, terms| {
                write_blocks(out, &mut matcher.borrow_mut(), part, estimate, terms)
            }),
        })
    };
    parts.iter().filter_map(bid).collect()
}

/// Adjusts the probes' estimate `near` for a `part` by its long repeats. `repeated` is the bytes in
/// any repeat that the long finder has seen. `in_long` is those in repeats that are taken without
/// parsing.
fn with_long_repeats(
    env: Env,
    part: Part,
    near: Option<MatchEstimate>,
    repeated: usize,
    in_long: usize,
) -> Option<MatchEstimate> {
    if repeated <= JOIN_SAVING.of(part.len()) || near.is_some_and(|it| it.size == Size::Unknown) {
        return near;
    }
    let as_literals = Estimate::under_one_tree(env.kernel, part.bytes());
    let without = |bytes: usize, bits: usize| {
        (bits as u64 * (part.len() - bytes) as u64 / part.len() as u64) as usize
    };
    let rest = without(repeated, as_literals);
    Some(MatchEstimate {
        size: Size::About(near.map_or(rest, |it| rest.min(without(in_long, it.bits())))),
        literal_cost: near.map_or(as_literals / part.len(), |it| it.literal_cost),
        has_short_matches: near.is_some_and(|it| it.has_short_matches),
    })
}

/// Writes the blocks for a `part`, and returns their reach. Gives up once they would exceed
/// `to_beat`, even if the rest went as well as the `estimate`.
fn write_blocks(
    out: &mut Writer,
    Matcher { long, parser, .. }: &mut Matcher,
    part: Part,
    estimate: MatchEstimate,
    Terms { to_beat, reach }: Terms,
) -> Result<usize, GaveUp> {
    let (env, mut matches) = (out.env, out.env.pool.take::<Vec<Match>>());
    parser.go_on_to(env, part);

    let mut own_reach = part.start;
    let is_close = env.settings.abandons_close_trials && 3 * estimate.bits() > 2 * to_beat;
    // Against a tiny cost, matches are tried whatever their estimate, and must only keep pace with
    // that cost.
    let expected = estimate.bits().min(to_beat);
    let (start, literal_cost) = (out.bits.bit_len(), estimate.literal_cost);
    for block in part.pieces(BLOCK_BYTES) {
        matches.clear();
        let (data, mut bits) = (&block.data[..block.end], out.bits.bit_len() - start);
        let mut parse = Parse {
            kernel: env.kernel,
            data,
            hash_len: estimate.hash_len(),
            may_subtract: env.settings.difference_price.is_some(),
            matches: &mut matches,
            done: block.start,
        };
        for piece in block.pieces(if is_close { CHECKED_BYTES } else { BLOCK_BYTES }) {
            let (first, done) = (parse.matches.len(), parse.done.max(piece.start));
            parse_piece(parser, long, &mut parse, piece);
            if is_close {
                let end = parse.done.max(piece.end);
                bits += rough_size(end - done, &parse.matches[first..], literal_cost);
                let to_come = expected as u64 * (part.end - end) as u64 / part.len() as u64;
                if bits + to_come as usize > to_beat + to_beat / 16 {
                    return Err(GaveUp);
                }
            }
        }
        if env.scope == Scope::Segment {
            let is_joined = reach.min(own_reach) < env.origin;
            own_reach = own_reach.min(settle_reach(
                env,
                block,
                is_joined,
                literal_cost,
                &mut matches,
            ));
        }
        if matches.is_empty() {
            out.basic(block);
        } else {
            write::write(out, block, &matches)?;
        }
    }
    Ok(own_reach)
}

/// Parses the gaps between the long repeats of a `piece` with the `parser`, and adds the repeats
/// unchanged.
fn parse_piece(parser: &mut Parser, long: &LongFinder, parse: &mut Parse, piece: Part) {
    let repeats = long.within(piece.start..parse.data.len());
    let (mut at, min_len) = (piece.start, parser.scaled(MIN_LONG_LEN));
    for repeat in repeats
        .take_while(|it| it.range.start < piece.end)
        .filter(|it| it.range.len() >= min_len)
    {
        at = at.max(parse.done);
        if at < repeat.range.start {
            parser.parse(parse, at..repeat.range.start);
        }
        at = parse.done.max(repeat.range.start);
        if at + MIN_LONG_LEN / 8 <= repeat.range.end {
            parse.push_or_extend(at..repeat.range.end, repeat.offset);
        }
    }
    if at.max(parse.done) < piece.end {
        parser.parse(parse, at.max(parse.done)..piece.end);
    }
}

/// Returns how far back the `matches` of a top-level `block` reach. If they would be the first to
/// join their segment to an earlier one, and that saves little, the matches into earlier segments
/// become literals.
fn settle_reach(
    env: Env,
    block: Part,
    is_joined: bool,
    literal_cost: usize,
    matches: &mut Vec<Match>,
) -> usize {
    let segment_start = env.origin;
    if segment_start == 0 {
        return 0;
    }
    let sources = || {
        matches.iter().scan(block.start, |end, it| {
            *end += (it.literals + it.len) as usize;
            Some((*end - (it.len + it.offset) as usize, it.len as usize))
        })
    };
    let earliest = sources().fold(block.start, |least, (source, _)| least.min(source));
    let saving = || {
        let joining = sources().filter(|&(source, _)| source < segment_start);
        joining
            .map(|(_, len)| (len * literal_cost.max(1)).saturating_sub(24))
            .sum::<usize>()
    };
    let segment_bits = || {
        rough_size(block.len(), matches, literal_cost) as u64 * env.segment_len as u64
            / block.len() as u64
    };
    if earliest >= segment_start || is_joined || saving() > JOIN_SAVING.of(segment_bits() as usize)
    {
        return earliest;
    }
    let (mut end, mut dropped) = (block.start, 0);
    matches.retain_mut(|it| {
        end += (it.literals + it.len) as usize;
        let is_kept = end - (it.len + it.offset) as usize >= segment_start;
        it.literals += std::mem::take(&mut dropped);
        dropped = if is_kept { 0 } else { it.literals + it.len };
        is_kept
    });
    segment_start
}

/// Estimated bits for `len` bytes with these `matches`.
fn rough_size(len: usize, matches: &[Match], literal_cost: usize) -> usize {
    let covered = matches.iter().map(|it| it.len as usize).sum();
    let offsets = matches
        .array_windows()
        .map(|[a, b]| if a.offset == b.offset { 0 } else { b.offset });
    let match_bits: usize = offsets.map(|offset| rough_bits(offset as usize)).sum();
    match_bits + literal_cost * len.saturating_sub(covered)
}
