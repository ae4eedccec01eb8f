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

use super::literals::{self, Differences};
use super::symbols::{
    self, DISTANT, FAR, LONG_MATCH, MANY_LITERALS, MIN_MATCH, Match, NEAR, Reach, RepeatOffsets,
};
use crate::block::engine::{GaveUp, Part, Scope, Writer, header, stream};
use crate::kernel::LONG_LEN;
use crate::scratch::Scratch;

#[derive(Default)]
struct Literals(Scratch);

#[derive(Default)]
struct SymbolStreams {
    symbols: Scratch,
    long_lens: Vec<u64>,
    numbers: Vec<u32>,
}

/// Writes the older kind of block, if that will do.
pub(super) fn write(out: &mut Writer, part: Part, matches: &[Match]) -> Result<(), GaveUp> {
    let (env, memory) = (out.env, &mut *out.env.pool.take::<SymbolStreams>());
    let mut buffer = env.pool.take::<Literals>();
    let (plain, long_lens) = (buffer.0.get(part.len() + 16), &mut memory.long_lens);
    long_lens.clear();
    let (farthest, len) = env.kernel.run(
        #[inline(always)]
        || {
            let farthest = matches.iter().fold(0, |most, it| most.max(it.offset));
            (
                farthest,
                gather_literals(part.bytes(), matches, plain, long_lens),
            )
        },
    );
    assert!(
        farthest <= Reach::Chunk.max_offset(),
        "an offset has no code"
    );
    let plain = &plain[..len];
    let split = env
        .settings
        .subtracts_literals
        .then(|| literals::split(env, part, matches, plain))
        .flatten();
    let reach = match split.is_none() && farthest <= Reach::Segment.max_offset() {
        true => Reach::Segment,
        false => Reach::Chunk,
    };
    out.block(reach as u8, part, |out| {
        if reach == Reach::Chunk {
            let differences = split
                .as_ref()
                .map_or(Differences::None, |it| it.differences);
            header::write_field(differences as usize, Differences::BITS, out.bits);
        }
        let literals: &[&[u8]] = match &split {
            Some(split) => &[&split.firsts, &split.others],
            None => &[plain],
        };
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
    let SymbolStreams {
        symbols,
        long_lens,
        numbers,
    } = memory;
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

    // Each stream first gets a symbol for every match, and is then compacted to those that are needed.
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
    for (stream, len) in [literal_lens, match_lens, lows, middles]
        .into_iter()
        .zip(lens)
    {
        stream::write_counted(out, &stream[..len], count, Scope::Symbols);
    }
    if reach == Reach::Chunk {
        let len = kernel.gather(highs, Some(codes), DISTANT);
        stream::write_counted(out, &highs[..len], count, Scope::Symbols);
    }
    for &len in long_lens.iter() {
        header::write_number(len - u64::from(LONG_LEN), out.bits);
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

/// Returns the number of literals.
#[inline(always)]
fn gather_literals(
    bytes: &[u8],
    matches: &[Match],
    literals: &mut [u8],
    long_lens: &mut Vec<u64>,
) -> usize {
    let (mut done, mut count) = (0, 0);
    for it in matches {
        let len = it.literals as usize;
        match bytes.get(done..done + 16) {
            Some(some) if len <= 16 => literals[count..count + 16].copy_from_slice(some),
            _ => literals[count..count + len].copy_from_slice(&bytes[done..done + len]),
        }
        if it.literals.max(it.len) >= LONG_LEN.into() {
            let lens = [it.literals, it.len].map(u64::from);
            long_lens.extend(lens.into_iter().filter(|&len| len >= LONG_LEN.into()));
        }
        (done, count) = (done + len + it.len as usize, count + len);
    }
    literals[count..][..bytes.len() - done].copy_from_slice(&bytes[done..]);
    count + bytes.len() - done
}
