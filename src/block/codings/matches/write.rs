//! Writing a block of matches.
//!
//! ```text
//! header   in the second kind, which literals are differences (2)
//!          the number of matches   a stream of their tokens   one of their offsets' codes
//!          streams that each follow their length: with differences, the first literals; the literals;
//!              literal lengths; match lengths; low bytes; middle bytes; in the second kind, high bytes
//!          each long length less 255, as a number
//! ```
//!
//! The literals that are left after the last match end the block.

use super::literals::{DIFFERENCES_BITS, LiteralStreams};
use super::symbols::{
    self, DISTANT, FAR, LONG_MATCH, MANY_LITERALS, MIN_MATCH, Match, NEAR, Reach, RepeatOffsets,
};
use crate::block::engine::{GaveUp, Part, Scope, Writer, header, stream};
use crate::kernel::{Differences, LONG_LEN};
use crate::scratch::Scratch;

#[derive(Default)]
struct SymbolStreams {
    symbols: Scratch,
    numbers: Vec<u32>,
}

/// Writes a block of `matches`. It uses the kind for near matches if all offsets fit in that.
pub(super) fn write(out: &mut Writer, part: Part, matches: &[Match]) -> Result<(), GaveUp> {
    let (env, memory) = (out.env, &mut *out.env.pool.take::<SymbolStreams>());
    let farthest = env.kernel.run(
        #[inline(always)]
        || matches.iter().fold(0, |most, it| most.max(it.offset)),
    );
    assert!(
        farthest <= Reach::Chunk.max_offset(),
        "an offset has no code"
    );
    let mut literals = env.pool.take::<LiteralStreams>();
    let differences = literals.fill(env, part, matches);
    let is_plain = differences == Differences::None;
    let reach = match is_plain && farthest <= Reach::Segment.max_offset() {
        true => Reach::Segment,
        false => Reach::Chunk,
    };
    out.block(reach as u8, part, |out| {
        if reach == Reach::Chunk {
            header::write_field(differences as usize, DIFFERENCES_BITS, out.bits);
        }
        let literals = &literals.streams()[usize::from(is_plain)..];
        write_body(out, memory, part.len(), matches, literals, reach)
    })
}

fn write_body(
    out: &mut Writer,
    memory: &mut SymbolStreams,
    len: usize,
    matches: &[Match],
    literals: &[&[u8]],
    reach: Reach,
) {
    let SymbolStreams { symbols, numbers } = memory;
    let (kernel, count) = (out.env.kernel, matches.len());
    let mut streams = symbols.get(7 * count).chunks_exact_mut(count);
    let [
        tokens,
        codes,
        literal_lens,
        match_lens,
        lows,
        middles,
        highs,
    ] = std::array::from_fn(|_| streams.next().expect("there is room for seven"));
    numbers.resize(count, 0);

    // Each stream first gets a symbol for every match, and is then compacted to those that are
    // needed.
    kernel.run(
        #[inline(always)]
        || {
            number_offsets(matches, numbers);
            let offset_bytes = codes
                .iter_mut()
                .zip(&mut *highs)
                .zip(&mut *middles)
                .zip(&mut *lows);
            for (&number, (((code, high), middle), low)) in numbers.iter().zip(offset_bytes) {
                [*code, *high, *middle, *low] = symbols::split_offset(number, reach);
            }
            split_lengths(matches, tokens, literal_lens, match_lens);
        },
    );
    let lens = [
        kernel.gather(literal_lens, None, MANY_LITERALS),
        kernel.gather(match_lens, None, LONG_MATCH),
        kernel.gather(lows, Some(codes), NEAR),
        kernel.gather(middles, Some(codes), FAR),
    ];

    header::write_count(count, len / MIN_MATCH as usize, out.bits);
    stream::write(out, tokens, Scope::Symbols);
    stream::write(out, codes, Scope::Symbols);
    for stream in literals {
        stream::write_counted(out, stream, len, Scope::Symbols);
    }
    for (stream, len) in [&*literal_lens, match_lens, lows, middles]
        .into_iter()
        .zip(lens)
    {
        stream::write_counted(out, &stream[..len], count, Scope::Symbols);
    }
    if reach == Reach::Chunk {
        let len = kernel.gather(highs, Some(codes), DISTANT);
        stream::write_counted(out, &highs[..len], count, Scope::Symbols);
    }
    let has_long_lens = |stream: &[u8], len| stream[..len].contains(&LONG_LEN);
    if has_long_lens(literal_lens, lens[0]) || has_long_lens(match_lens, lens[1]) {
        for it in matches {
            for len in [it.literals, it.len] {
                if let Some(excess) = len.checked_sub(LONG_LEN.into()) {
                    header::write_number(excess.into(), out.bits);
                }
            }
        }
    }
}

#[inline(always)]
fn number_offsets(matches: &[Match], numbers: &mut [u32]) {
    let mut repeats = RepeatOffsets::FIRST;
    for (it, number) in matches.iter().zip(numbers) {
        (*number, repeats) = (repeats.number_for(it.offset), repeats.after(it.offset));
    }
}

#[inline(always)]
fn split_lengths(
    matches: &[Match],
    tokens: &mut [u8],
    literal_lens: &mut [u8],
    match_lens: &mut [u8],
) {
    for (((it, token), literals), len) in
        matches.iter().zip(tokens).zip(literal_lens).zip(match_lens)
    {
        *token = symbols::token(it.literals, it.len);
        (*literals, *len) = (
            it.literals.min(LONG_LEN.into()) as u8,
            it.len.min(LONG_LEN.into()) as u8,
        );
    }
}
