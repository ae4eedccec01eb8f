//! Reading a block of matches. Its layout is with its [writer](super::write).

use std::hint::select_unpredictable;

use super::symbols::{
    self, FAR, LATEST, LONG_MATCH, MANY_LITERALS, NEAR, Recent, SECOND, SHORTEST,
};
use crate::block::codec::{Reader, Scope};
use crate::block::{header, stream};
use crate::kernel::{Kernel, LONG_LEN, Matches, Progress, STEP};
use crate::scratch::Scratch;
use crate::{BitReader, Fault};

/// So many matches are unpacked at a time, and stay in the nearest cache until they are copied.
const BATCH: usize = 512;

/// What a batch may read beyond a stream before that is noticed.
const PADDING: usize = BATCH + STEP;

#[derive(Default)]
struct Memory {
    tokens: Scratch,
    codes: Scratch,
    literals: Scratch,
    extras: [Scratch; 4],
    batch: Batch,
}

#[repr(align(64))]
struct Batch {
    /// Literal lengths, match lengths, low bytes and middle bytes.
    bytes: [[u8; BATCH]; 4],
    /// The lengths as far as tokens tell them.
    in_tokens: [[u8; BATCH]; 2],
    offsets: [u32; BATCH],
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            bytes: [[0; BATCH]; 4],
            in_tokens: [[0; BATCH]; 2],
            offsets: [0; BATCH],
        }
    }
}

/// Fills `out` from `start` on. Matches may reach back to its first byte.
pub(super) fn read(input: &mut Reader, out: &mut [u8], start: usize) -> Result<(), Fault> {
    let (kernel, mut memory, len) = (input.kernel, input.pool.take(), out.len() - start);
    let Memory {
        tokens,
        codes,
        literals,
        extras,
        batch,
    } = &mut *memory;
    let count = header::read_count(&mut input.bits, len / SHORTEST as usize)?;
    let [tokens, codes] = [tokens, codes].map(|it| it.get(count + PADDING));
    stream::read(input, &mut tokens[..count], Scope::Symbols)?;
    stream::read(input, &mut codes[..count], Scope::Symbols)?;
    let literals = literals.get(len);
    let literal_count = header::read_count(&mut input.bits, len)?;
    stream::read(input, &mut literals[..literal_count], Scope::Symbols)?;
    let mut rests: [&[u8]; 4] = [&[]; 4];
    for (rest, buffer) in rests.iter_mut().zip(extras) {
        let len = stream::read_counted(input, (buffer, PADDING), count, Scope::Symbols)?;
        *rest = buffer.filled(len + PADDING);
    }

    let mut copier = Copier {
        literals,
        out,
        progress: Progress {
            written: start,
            literals_taken: 0,
            offset: Recent::FIRST.0 as usize,
        },
    };
    // The kernel keeps track of the latest offset only.
    let has_seconds = kernel.run(
        #[inline(always)]
        || {
            codes[..count]
                .iter()
                .fold(false, |any, &code| any | (code == SECOND))
        },
    );
    let mut recent = has_seconds.then_some(Recent::FIRST);
    for first in (0..count).step_by(BATCH) {
        let len = BATCH.min(count - first);
        let symbols = (&tokens[first..], &codes[first..], len);
        let (batch, rests, recent) = (&mut *batch, &mut rests, recent.as_mut());
        let matches = kernel.run(
            #[inline(always)]
            move || Batch::unpack(batch, kernel, symbols, rests, recent),
        )?;
        let mut done = 0;
        while done < len {
            done = kernel.copy_matches(
                matches,
                done,
                copier.literals,
                copier.out,
                &mut copier.progress,
            );
            if done < len {
                copier.copy_one(matches, done, &mut input.bits)?;
                done += 1;
            }
        }
    }
    // All that is left must be literals. If too many were taken, they were stale bytes.
    let Progress {
        written,
        literals_taken,
        ..
    } = copier.progress;
    let last = literals[..literal_count].get(literals_taken..);
    let last = last.filter(|last| {
        written + last.len() == out.len() && rests.iter().all(|it| it.len() == PADDING)
    });
    out[written..].copy_from_slice(last.ok_or(Fault::BlockLength)?);
    Ok(())
}

impl Batch {
    /// Unpacks `len` matches, and takes their bytes off the `rests` of the padded streams. Given the
    /// `recent` offsets, it puts those in.
    #[inline(always)]
    fn unpack(
        &mut self,
        kernel: Kernel,
        (tokens, codes, len): (&[u8], &[u8], usize),
        rests: &mut [&[u8]; 4],
        recent: Option<&mut Recent>,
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
        ];
        for (((selectors, least), rest), out) in
            selectors.into_iter().zip(rests).zip(&mut self.bytes)
        {
            *rest = &rest[kernel.spread((selectors, len), least, rest, out)..];
            if rest.len() < PADDING {
                return Err(Fault::BlockLength);
            }
        }
        let [literal_lens, match_lens, lows, middles] = &mut self.bytes;
        for at in 0..whole {
            literal_lens[at] = literal_lens[at].max(few[at]);
            match_lens[at] = match_lens[at].max(short[at]);
        }
        for (((offset, &code), &middle), &low) in self
            .offsets
            .iter_mut()
            .zip(codes)
            .zip(&*middles)
            .zip(&*lows)
        {
            *offset = symbols::join_offset([code, middle, low]);
        }
        if let Some(kept) = recent {
            let mut recent = *kept;
            for (offset, &code) in self.offsets[..len].iter_mut().zip(codes) {
                let named = select_unpredictable(code == SECOND, recent.1, recent.0);
                *offset = select_unpredictable(code > SECOND, *offset, named);
                recent = Recent(
                    *offset,
                    select_unpredictable(code == LATEST, recent.1, recent.0),
                );
            }
            *kept = recent;
        }
        Ok(Matches {
            literal_lens,
            match_lens,
            offsets: &self.offsets[..len],
        })
    }
}

/// Does with exact copies what the kernel leaves: long matches, wrong ones, and the last few.
struct Copier<'a> {
    literals: &'a [u8],
    out: &'a mut [u8],
    progress: Progress,
}

impl Copier<'_> {
    fn copy_one(
        &mut self,
        matches: Matches,
        at: usize,
        long_lens: &mut BitReader,
    ) -> Result<(), Fault> {
        let mut in_full = |len: u8| match len {
            LONG_LEN => Ok(usize::from(len) + header::read_count(long_lens, self.out.len())?),
            _ => Ok(usize::from(len)),
        };
        let (literal_len, len) = (
            in_full(matches.literal_lens[at])?,
            in_full(matches.match_lens[at])?,
        );
        let Progress {
            written,
            literals_taken,
            offset,
        } = &mut self.progress;
        if matches.offsets[at] > 0 {
            *offset = matches.offsets[at] as usize;
        }
        let (start, end) = (*written + literal_len, *written + literal_len + len);
        let out = self.out.get_mut(..end).ok_or(Fault::BlockLength)?;
        let from = start.checked_sub(*offset).ok_or(Fault::MatchOffset)?;
        out[*written..start].copy_from_slice(&self.literals[*literals_taken..][..literal_len]);
        // A match that overlaps itself doubles with each copy.
        let mut done = start;
        while done < end {
            let count = (done - from).min(end - done);
            out.copy_within(from..from + count, done);
            done += count;
        }
        (*written, *literals_taken) = (end, *literals_taken + literal_len);
        Ok(())
    }
}
