//! Literals as differences from the bytes at the latest offset.
//!
//! In records and machine code, a match often ends at a number that is slightly greater than in the
//! earlier copy. The difference then repeats, although the number does not. That is most true of
//! the first literal after a match, so those get their own stream. Literals before a block's first
//! match are unchanged.

use super::symbols::Match;
use crate::block::engine::{Env, Part};
use crate::block::support::cost::{Estimate, OneIn, tree_bits};
use crate::kernel::Differences;
use crate::scratch::Scratch;

/// The choices of differences, indexed by their number in the format, and the width of that field.
pub(super) const DIFFERENCES: [Differences; 3] =
    [Differences::None, Differences::First, Differences::All];
pub(super) const DIFFERENCES_BITS: u32 = 2;

/// Literals are copied this many bytes at a time.
const WIDTH: usize = 16;

/// A sample is this many groups of consecutive matches, each of `SAMPLE_GROUP_LEN`.
const SAMPLE_GROUPS: usize = 16;
const SAMPLE_GROUP_LEN: usize = 32;

/// A sample has at most this many literals of one run.
const SAMPLE_RUN_LEN: usize = 256;

/// Estimated bits of a match. The saving that differences must bring is a share of a size that
/// includes these.
const MATCH_BITS: usize = 16;

/// The literal streams of a block.
#[derive(Default)]
pub(super) struct LiteralStreams {
    firsts: Scratch,
    others: Scratch,
    first_count: usize,
    other_count: usize,
}

impl LiteralStreams {
    /// The stream of first literals, which is empty without differences, and the stream of the
    /// other literals.
    pub(super) fn streams(&self) -> [&[u8]; 2] {
        [
            self.firsts.filled(self.first_count),
            self.others.filled(self.other_count),
        ]
    }

    /// Fills the streams with the literals that `matches` leave of a `part`, in the form that is
    /// likely to be smallest, and returns that form.
    pub(super) fn fill(&mut self, env: Env, part: Part, matches: &[Match]) -> Differences {
        let price = env.settings.difference_price;
        let chosen = price.map_or(Differences::None, |it| choose(env, part, matches, it));
        self.gather(env, part, matches, chosen);
        chosen
    }

    fn gather(&mut self, env: Env, part: Part, matches: &[Match], differences: Differences) {
        let (firsts, others) = (
            self.firsts.get(matches.len() + 1),
            self.others.get(part.len() + WIDTH),
        );
        (self.first_count, self.other_count) = env.kernel.run_scalar(
            #[inline(always)]
            || match differences {
                Differences::None => (0, gather_bytes(part.bytes(), matches, others)),
                _ => gather_differences(part, matches, differences, firsts, others),
            },
        );
    }
}

/// Chooses the form with the lowest estimate, after adding the `price` for the time that
/// differences take.
fn choose(env: Env, part: Part, matches: &[Match], price: OneIn) -> Differences {
    let (group_len, run_len) = match env.settings.samples_counts {
        true => (SAMPLE_GROUP_LEN, SAMPLE_RUN_LEN),
        false => (usize::MAX, usize::MAX),
    };
    // Four histograms: the first literals, the other literals, and both again as differences.
    let (mut counts, mut sampled) = ([[0; 256]; 4], 0);
    // The groups are counted from the end, so that the block's last literals are in the sample.
    let mut group_end = part.start + covered(matches);
    let mut last_run = part.end - group_end;
    for group in matches.rchunks(matches.len().div_ceil(SAMPLE_GROUPS).max(SAMPLE_GROUP_LEN)) {
        let (mut end, mut run) = (group_end, last_run);
        for it in group.iter().rev().take(group_len) {
            let bytes = &part.data[end..][..run.min(run_len)];
            let pairs = bytes.iter().zip(&part.data[end - it.offset as usize..]);
            for (index, (&byte, &earlier)) in pairs.enumerate() {
                let is_other = usize::from(index > 0);
                counts[is_other][usize::from(byte)] += 1;
                counts[2 + is_other][usize::from(byte.wrapping_sub(earlier))] += 1;
            }
            (end, run) = (end - (it.literals + it.len) as usize, it.literals as usize);
            sampled += 1;
        }
        (group_end, last_run) = (group_end - covered(group), group[0].literals as usize);
    }
    let [first_count, other_count] = [0, 1].map(|it| counts[it].iter().sum::<u32>() as usize);
    // The sample is charged its share of a tree's size.
    let bits = |first: &_, second: &_, len| {
        let estimate = Estimate::of_sum(env.kernel, first, second, len);
        estimate.unbiased_code_bits() + tree_bits(estimate.symbols) * sampled / matches.len()
    };
    let plain = bits(&counts[0], &counts[1], first_count + other_count);
    let firsts =
        bits(&counts[2], &[0; 256], first_count) + price.of(plain + MATCH_BITS * sampled) + 32;
    let [as_bytes, as_differences] =
        [1, 3].map(|it| firsts + bits(&counts[it], &[0; 256], other_count));
    let costs = DIFFERENCES
        .into_iter()
        .zip([plain, as_bytes, as_differences]);
    costs
        .min_by_key(|it| it.1)
        .map_or(Differences::None, |it| it.0)
}

/// The total length in bytes of some `matches` and the literals before them.
fn covered(matches: &[Match]) -> usize {
    matches.iter().map(|it| it.literals + it.len).sum::<u32>() as usize
}

/// Copies the literals of `bytes` to `literals`, and returns their number.
#[inline(always)]
fn gather_bytes(bytes: &[u8], matches: &[Match], literals: &mut [u8]) -> usize {
    let (mut done, mut count) = (0, 0);
    for it in matches {
        let len = it.literals as usize;
        match bytes.get(done..done + WIDTH) {
            Some(some) if len <= WIDTH => literals[count..count + WIDTH].copy_from_slice(some),
            _ => literals[count..count + len].copy_from_slice(&bytes[done..done + len]),
        }
        (done, count) = (done + len + it.len as usize, count + len);
    }
    literals[count..][..bytes.len() - done].copy_from_slice(&bytes[done..]);
    count + bytes.len() - done
}

/// Writes the literals as differences. Returns the number of first literals, and the number of the
/// others.
#[inline(always)]
fn gather_differences(
    part: Part,
    matches: &[Match],
    differences: Differences,
    firsts: &mut [u8],
    others: &mut [u8],
) -> (usize, usize) {
    let mask = u8::MAX * u8::from(differences == Differences::All);
    let subtract = |out: &mut [u8], bytes: &[u8], earlier: &[u8]| {
        for ((out, byte), earlier) in out.iter_mut().zip(bytes).zip(earlier) {
            *out = byte.wrapping_sub(earlier & mask);
        }
    };
    let (mut first_count, mut count) = (0, matches[0].literals as usize);
    others[..count].copy_from_slice(&part.bytes()[..count]);
    let (data, mut at) = (&part.data[..part.end], part.start + count);
    for (index, it) in matches.iter().enumerate() {
        at += it.len as usize;
        let len = matches
            .get(index + 1)
            .map_or(part.end - at, |it| it.literals as usize);
        let (bytes, earlier) = (&data[at..], &data[at - it.offset as usize..]);
        let Some((byte, bytes)) = bytes.split_first() else {
            break;
        };
        let (rest, out) = (len.saturating_sub(1), &mut others[count..]);
        firsts[first_count] = byte.wrapping_sub(earlier[0]);
        match bytes.first_chunk::<WIDTH>() {
            Some(some) if rest <= WIDTH => subtract(&mut out[..WIDTH], some, &earlier[1..=WIDTH]),
            _ => subtract(out, &bytes[..rest], &earlier[1..]),
        }
        (first_count, count, at) = (first_count + len - rest, count + rest, at + len);
    }
    (first_count, count)
}
