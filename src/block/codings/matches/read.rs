//! Reading a block of matches. The [writer](super::write) describes its layout.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::literals::{DIFFERENCES, DIFFERENCES_BITS};
use super::symbols::{
    self, DISTANT, FAR, LONG_MATCH, MANY_LITERALS, MIN_MATCH, NEAR, REP0, REP1, Reach,
    RepeatOffsets,
};
use crate::block::engine::{Reader, Scope, header, stream};
use crate::kernel::{Differences, Kernel, LONG_LEN, Literals, Matches, Progress, STEP};
use crate::scratch::Scratch;
use crate::{BitReader, Fault};

/// The number of matches that are unpacked at a time. They stay in the L1 cache until they are
/// copied.
const BATCH: usize = 512;

/// Bytes that a batch may read past the end of a stream before that is detected.
const PADDING: usize = BATCH + STEP;

#[derive(Default)]
struct DecodedStreams {
    tokens: Scratch,
    codes: Scratch,
    firsts: Scratch,
    literals: Scratch,
    extras: [Scratch; 5],
    batch: Batch,
}

#[repr(align(64))]
struct Batch {
    /// Literal lengths, match lengths, and the low, middle and high bytes of offsets.
    bytes: [[u8; BATCH]; 5],
    /// The literal and match lengths in the tokens, before escapes are replaced.
    in_tokens: [[u8; BATCH]; 2],
    offsets: [u32; BATCH],
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            bytes: [[0; BATCH]; 5],
            in_tokens: [[0; BATCH]; 2],
            offsets: [0; BATCH],
        }
    }
}

/// Fills `out` from `start` on. Matches may reach back to its first byte.
pub(super) fn read(
    input: &mut Reader,
    out: &mut [u8],
    start: usize,
    reach: Reach,
) -> Result<(), Fault> {
    let (kernel, mut memory, len) = (input.kernel, input.pool.take(), out.len() - start);
    let memory: &mut DecodedStreams = &mut memory;
    let differences = match reach {
        Reach::Segment => Differences::None,
        Reach::Chunk => *DIFFERENCES
            .get(input.bits.read_bits(DIFFERENCES_BITS)? as usize)
            .ok_or(Fault::BlockLength)?,
    };
    let count = header::read_count(&mut input.bits, len / MIN_MATCH as usize)?;
    let [tokens, codes] = [&mut memory.tokens, &mut memory.codes].map(|it| it.get(count + PADDING));
    stream::read(input, &mut tokens[..count], Scope::Symbols)?;
    stream::read(input, &mut codes[..count], Scope::Symbols)?;
    let firsts = memory.firsts.get(if differences == Differences::None {
        0
    } else {
        len
    });
    let first_count = match differences {
        Differences::None => 0,
        _ => stream::read_counted(input, firsts, Scope::Symbols)?,
    };
    let others = memory.literals.get(len);
    let other_count = stream::read_counted(input, others, Scope::Symbols)?;
    let literals = Literals {
        differences,
        firsts,
        others,
    };
    let mut rests: [&[u8]; 5] = [&[]; 5];
    let rests = &mut rests[..4 + usize::from(reach == Reach::Chunk)];
    for (rest, buffer) in rests.iter_mut().zip(&mut memory.extras) {
        let len = stream::read_counted(
            input,
            &mut buffer.get(count + PADDING)[..count],
            Scope::Symbols,
        )?;
        *rest = buffer.filled(len + PADDING);
    }

    let mut progress = Progress {
        written: start,
        ..Progress::default()
    };
    let mut repeats = RepeatOffsets::FIRST;
    for first in (0..count).step_by(BATCH) {
        let len = BATCH.min(count - first);
        let (tokens, codes) = (&tokens[first..], &codes[first..]);
        let (batch, rests, repeats) = (&mut memory.batch, &mut *rests, &mut repeats);
        let matches = kernel.run(
            #[inline(always)]
            move || Batch::unpack(batch, kernel, tokens, codes, len, rests, repeats),
        )?;
        let mut done = 0;
        while done < len {
            done = kernel.copy_matches(matches, done, literals, out, &mut progress);
            if done < len {
                copy_one(matches, done, literals, out, &mut progress, &mut input.bits)?;
                done += 1;
            }
        }
    }
    // The rest of the block must be literals. If the matches took too many literals, they got stale
    // padding, and the block is invalid.
    copy_literals(literals, out, &mut progress);
    let is_exact = (progress.firsts_taken, progress.others_taken) == (first_count, other_count)
        && rests.iter().all(|it| it.len() == PADDING);
    is_exact.then_some(()).ok_or(Fault::BlockLength)
}

/// Fills the rest of `out` with literals.
#[inline(always)]
fn copy_literals(literals: Literals, out: &mut [u8], progress: &mut Progress) {
    let (run, differences) = (progress.written..out.len(), literals.differences);
    let has_first = differences != Differences::None && progress.offset > 0 && !run.is_empty();
    let others = &mut out[run.start + usize::from(has_first)..];
    others.copy_from_slice(&literals.others[progress.others_taken..][..others.len()]);
    progress.others_taken += others.len();
    if has_first {
        out[run.start] = literals.firsts[progress.firsts_taken];
        progress.firsts_taken += 1;
        for at in run.take(if differences == Differences::All {
            usize::MAX
        } else {
            1
        }) {
            out[at] = out[at].wrapping_add(out[at - progress.offset]);
        }
    }
}

impl Batch {
    /// Unpacks `len` matches, and takes their further bytes from the `rests` of the padded streams.
    #[inline(always)]
    fn unpack(
        &mut self,
        kernel: Kernel,
        tokens: &[u8],
        codes: &[u8],
        len: usize,
        rests: &mut [&[u8]],
        kept: &mut RepeatOffsets,
    ) -> Result<Matches<'_>, Fault> {
        let whole = len.next_multiple_of(STEP).min(BATCH);
        let ([few, short], tokens, codes) =
            (&mut self.in_tokens, &tokens[..whole], &codes[..whole]);
        for ((few, short), &token) in few.iter_mut().zip(short.iter_mut()).zip(tokens) {
            (*few, *short) = symbols::lengths_of(token);
        }
        let selectors = [
            (&few[..], MANY_LITERALS),
            (&short[..], LONG_MATCH),
            (codes, NEAR),
            (codes, FAR),
            (codes, DISTANT),
        ];
        for (((selectors, least), rest), out) in
            selectors.into_iter().zip(&mut *rests).zip(&mut self.bytes)
        {
            *rest = &rest[kernel.spread(selectors, len, least, rest, out)..];
            if rest.len() < PADDING {
                return Err(Fault::BlockLength);
            }
        }
        let [literal_lens, match_lens, lows, middles, highs] = &mut self.bytes;
        for at in 0..whole {
            literal_lens[at] = literal_lens[at].max(few[at]);
            match_lens[at] = match_lens[at].max(short[at]);
        }
        let reach = if rests.len() == 5 {
            Reach::Chunk
        } else {
            Reach::Segment
        };
        let high_mask = if reach == Reach::Chunk { u8::MAX } else { 0 };
        for at in 0..whole {
            self.offsets[at] = symbols::join_offset(
                [codes[at], highs[at] & high_mask, middles[at], lows[at]],
                reach,
            );
        }
        let mut repeats = *kept;
        for (offset, &code) in self.offsets[..len].iter_mut().zip(codes) {
            let named = select_unpredictable(code == REP1, repeats.1, repeats.0);
            *offset = select_unpredictable(code > REP1, *offset, named);
            repeats = RepeatOffsets(
                *offset,
                select_unpredictable(code == REP0, repeats.1, repeats.0),
            );
        }
        *kept = repeats;
        Ok(Matches {
            literal_lens,
            match_lens,
            offsets: &self.offsets[..len],
        })
    }
}

/// Executes one match that the kernel stopped at, with exact copies. It is long, invalid, or one of
/// the last few.
fn copy_one(
    matches: Matches,
    at: usize,
    literals: Literals,
    out: &mut [u8],
    progress: &mut Progress,
    long_lens: &mut BitReader,
) -> Result<(), Fault> {
    let mut in_full = |len: u8| match len {
        LONG_LEN => Ok(usize::from(len) + header::read_count(long_lens, out.len())?),
        _ => Ok(usize::from(len)),
    };
    let literal_len = in_full(matches.literal_lens[at])?;
    let start = progress.written + literal_len;
    let end = start + in_full(matches.match_lens[at])?;
    let out = out.get_mut(..end).ok_or(Fault::BlockLength)?;
    copy_literals(literals, &mut out[..start], progress);
    progress.offset = matches.offsets[at] as usize;
    if progress.offset > start {
        return Err(Fault::MatchOffset);
    }
    copy_match(out, start..end, progress.offset);
    progress.written = end;
    Ok(())
}

/// Fills a `range` of `out` from `offset` bytes back. A match that overlaps itself doubles with
/// each copy.
#[inline(always)]
pub(crate) fn copy_match(out: &mut [u8], range: Range<usize>, offset: usize) {
    let (from, mut done) = (range.start - offset, range.start);
    while done < range.end {
        let count = (done - from).min(range.end - done);
        out.copy_within(from..from + count, done);
        done += count;
    }
}
