//! A sorted text: its long repeats, and the transform of the rest.
//!
//! In the transform, a repeat of thousands of bytes, such as a second copy of a file, would still
//! cost time and a little space for each byte. So such repeats are removed first.
//!
//! ```text
//! the number of repeats   for each: the bytes since the one before, its length, its offset
//! the start of each chain, as a number   the runs
//! ```

use super::{runs, transform};
use crate::Fault;
use crate::block::codings::matches;
use crate::block::engine::{Reader, Writer, header};

/// The shortest repeat, in bytes, that is removed. The format allows one repeat for each
/// `BYTES_PER_REPEAT`.
const MIN_REPEAT: usize = 2048;
const BYTES_PER_REPEAT: usize = 256;

pub(super) fn write(out: &mut Writer, text: &[u8]) {
    let repeats = matches::long_repeats(out.env.kernel, text, MIN_REPEAT);
    let (mut rest, mut done) = (Vec::new(), 0);
    header::write_count(repeats.len(), text.len() / BYTES_PER_REPEAT, out.bits);
    for repeat in &repeats {
        for number in [repeat.range.start - done, repeat.range.len(), repeat.offset] {
            header::write_count(number, text.len(), out.bits);
        }
        rest.extend_from_slice(&text[done..repeat.range.start]);
        done = repeat.range.end;
    }
    let (transformed, starts) = if repeats.is_empty() {
        transform::forward(text)
    } else {
        rest.extend_from_slice(&text[done..]);
        transform::forward(&rest)
    };
    drop(rest);
    for start in starts {
        header::write_count(start, transformed.len() - 1, out.bits);
    }
    runs::write(out, &transformed);
}

/// Reads a sorted text into `out`, which has at most [`MAX_TEXT`](super::MAX_TEXT) bytes.
pub(super) fn read(input: &mut Reader, out: &mut [u8]) -> Result<(), Fault> {
    let (mut repeats, mut end, mut repeated) = (Vec::new(), 0, 0);
    for _ in 0..header::read_count(&mut input.bits, out.len() / BYTES_PER_REPEAT)? {
        let start = end + header::read_count(&mut input.bits, out.len() - end)?;
        end = start + header::read_count(&mut input.bits, out.len() - start)?;
        let offset = header::read_count(&mut input.bits, out.len())?;
        if !(1..=start).contains(&offset) {
            return Err(Fault::MatchOffset);
        }
        repeated += end - start;
        repeats.push((start..end, offset));
    }
    // The rest is restored at the end of `out`, and moves down as the repeats are put back.
    let rest = &mut out[repeated..];
    let last = rest.len().checked_sub(1).ok_or(Fault::BlockLength)?;
    let starts =
        (0..transform::chain_count(rest.len())).map(|_| header::read_count(&mut input.bits, last));
    let starts = starts.collect::<Result<Vec<_>, _>>()?;
    runs::read(input, rest)?;
    transform::inverse(input.kernel, rest, &starts);
    let mut done = 0;
    for (range, offset) in repeats {
        out.copy_within(done + repeated..range.start + repeated, done);
        (done, repeated) = (range.end, repeated - range.len());
        matches::copy_match(out, range, offset);
    }
    Ok(())
}
