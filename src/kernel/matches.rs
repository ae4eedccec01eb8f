//! The loop that executes LZ77 matches: it appends some literal bytes, then a copy of earlier
//! bytes, and repeats.
//!
//! It copies fixed lengths, which is far quicker than copying exact ones. The next match overwrites
//! any excess. The loop stops at anything unusual or invalid, and leaves that to its caller.

use super::Kernel;

/// Marks a length that does not fit in a byte. The loop stops there.
pub(crate) const LONG_LEN: u8 = u8::MAX;

/// The most bytes that one iteration touches: two lengths, and the excess of a last copy.
const REACH: usize = 2 * LONG_LEN as usize + 32;

/// A batch of matches, each with the number of literals before it.
#[derive(Clone, Copy)]
pub(crate) struct Matches<'a> {
    pub(crate) literal_lens: &'a [u8],
    pub(crate) match_lens: &'a [u8],
    pub(crate) offsets: &'a [u32],
}

/// Which literals of a block are differences from the bytes at the latest offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Differences {
    None,
    /// Only the first literal after each match.
    First,
    All,
}

/// The literals of a block. Both streams are padded with stale bytes to the length of the block.
#[derive(Clone, Copy)]
pub(crate) struct Literals<'a> {
    pub(crate) differences: Differences,
    /// With differences, the first literal after each match.
    pub(crate) firsts: &'a [u8],
    pub(crate) others: &'a [u8],
}

/// The position that executing matches has reached, in the output and in the literals.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) written: usize,
    pub(crate) firsts_taken: usize,
    pub(crate) others_taken: usize,
    /// With differences, the offset of the latest match, or 0 before the first.
    pub(crate) offset: usize,
}

impl Kernel {
    /// Executes the `matches` from index `first` on, and returns the index at which it stopped. It
    /// stops at a [`LONG_LEN`], at an offset before the start of `out`, and near the end of `out`.
    /// With differences, it also leaves a block's first match to the caller.
    pub(crate) fn copy_matches(
        self,
        matches: Matches,
        first: usize,
        literals: Literals,
        out: &mut [u8],
        progress: &mut Progress,
    ) -> usize {
        self.run(
            #[inline(always)]
            || {
                if literals.differences != Differences::None {
                    return copy_matches::<32, true>(matches, first, literals, out, progress);
                }
                // Wider copies are slower, but not as slow as a branch that is often mispredicted.
                let some = &matches.match_lens[first..matches.offsets.len().min(first + 64)];
                if some.iter().map(|&len| u8::from(len > 16)).sum::<u8>() < 4 {
                    copy_matches::<16, false>(matches, first, literals, out, progress)
                } else {
                    copy_matches::<32, false>(matches, first, literals, out, progress)
                }
            },
        )
    }
}

/// Reads `N` bytes and then writes them, so the two may overlap.
///
/// # Safety
/// `from` and `to` must each be valid for `N` bytes.
#[inline(always)]
unsafe fn copy<const N: usize>(from: *const u8, to: *mut u8) {
    // SAFETY: the caller vouches for the bytes, and an array of them needs no alignment.
    unsafe { std::ptr::copy(from, to, N) }
}

/// A match of up to `WIDTH` bytes, which is 16 or 32, takes one copy. `ADDS` says whether the
/// literals have differences.
#[inline(always)]
fn copy_matches<const WIDTH: usize, const ADDS: bool>(
    matches: Matches,
    first: usize,
    literals: Literals,
    out: &mut [u8],
    progress: &mut Progress,
) -> usize {
    let count = matches.offsets.len();
    let (literal_lens, match_lens) = (&matches.literal_lens[..count], &matches.match_lens[..count]);
    let (mut written, mut latest_offset) = (progress.written, progress.offset);
    let firsts = &literals.firsts[progress.firsts_taken..];
    let others = &literals.others[progress.others_taken..];
    assert!(out[written..].len() <= others.len());
    let Some(limit) = out.len().checked_sub(REACH) else {
        return first;
    };
    if ADDS && (!(1..=written).contains(&latest_offset) || firsts.len() < count - first) {
        return first;
    }
    let mask = u8::MAX * u8::from(literals.differences == Differences::All);
    let (base, mut index) = (out.as_mut_ptr(), first);
    let (mut first_literal, mut literal) = (firsts.as_ptr(), others.as_ptr());
    while index < count && written <= limit {
        let (literal_len, len) = (
            usize::from(literal_lens[index]),
            usize::from(match_lens[index]),
        );
        let (offset, start) = (matches.offsets[index] as usize, written + literal_len);
        if offset.wrapping_sub(1) >= start {
            break;
        }
        let has_first = usize::from(ADDS && literal_len > 0);
        // SAFETY: `out` has `REACH` bytes from `written` on. No more literals have been taken than
        // bytes written, so as many of those are left, and there is a first literal for each match.
        // Both lengths are below `LONG_LEN` by the time they are used, and each loop ends within 32
        // bytes past its length. The source of a copy lies before its target, and not before
        // `base`, as `offset` is 1 to `start`, and with `ADDS`, `latest_offset` is 1 to `written`.
        unsafe {
            if ADDS {
                let (to, earlier) = (base.add(written), base.add(written - latest_offset));
                let [bytes, sources] =
                    [literal, earlier.add(1)].map(|it| it.cast::<[u8; 16]>().read());
                *to = (*first_literal).wrapping_add(*earlier);
                let sums = std::array::from_fn(|at| bytes[at].wrapping_add(sources[at] & mask));
                to.add(1).cast::<[u8; 16]>().write(sums);
                if (literal_len > 17) | (literal_len & usize::from(mask) > latest_offset) {
                    std::hint::cold_path();
                    if literal_len == usize::from(LONG_LEN) {
                        break;
                    }
                    for at in 1..literal_len {
                        *to.add(at) = (*literal.add(at - 1)).wrapping_add(*earlier.add(at) & mask);
                    }
                }
            } else {
                copy::<16>(literal, base.add(written));
                if literal_len > 16 {
                    std::hint::cold_path();
                    if literal_len == usize::from(LONG_LEN) {
                        break;
                    }
                    let mut done = 16;
                    while done < literal_len {
                        copy::<32>(literal.add(done), base.add(written + done));
                        done += 32;
                    }
                }
            }
            let (from, to) = (base.add(start - offset), base.add(start));
            copy::<WIDTH>(from, to);
            if len > offset.min(WIDTH) {
                std::hint::cold_path();
                if len == usize::from(LONG_LEN) {
                    break;
                }
                copy::<32>(from, to);
                // A short period is doubled until it is as long as a whole copy.
                let (mut done, mut distance) = (offset.min(32), offset);
                if offset < 32 {
                    distance *= 2;
                    while distance < 32 && done < len {
                        copy::<32>(from, to.add(done));
                        (done, distance) = (done + distance, 2 * distance);
                    }
                }
                while done < len {
                    copy::<32>(to.add(done).sub(distance), to.add(done));
                    done += 32;
                }
            }
            (first_literal, literal) = (
                first_literal.add(has_first),
                literal.add(literal_len - has_first),
            );
        }
        (written, latest_offset, index) = (start + len, offset, index + 1);
    }
    if ADDS {
        progress.firsts_taken += first_literal.addr() - firsts.as_ptr().addr();
        progress.offset = latest_offset;
    }
    progress.others_taken += literal.addr() - others.as_ptr().addr();
    progress.written = written;
    index
}
