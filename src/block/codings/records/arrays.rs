//! Finding arrays that the steps of an integer stream make smaller, though their bytes may look
//! like noise.
//!
//! A few dozen numbers show a common factor, a fill value or a short list of values. That is cheap
//! enough to try at every width and alignment. Only the likeliest of those gets an estimate.

use super::decimal::Scale;
use super::format;
use super::layout::{ByteOrder, Field, Layout, Number, Predictor};
use super::words::sign_extend;
use crate::Kernel;
use crate::block::engine::{Bid, Env, Part, Size};
use crate::block::integers::{self, Census, Sample, Steps};
use crate::block::support::cost::{Estimate, OneIn, common_factor};
use crate::block::support::hash;
use crate::block::support::text::is_text;
use crate::kernel::{STEP, padded_word_at};

/// The shortest part, in bytes, that gets a bid.
const MIN_BYTES: usize = 4096;

/// The count of numbers that are tested for repeated values.
const RECURRENCE_SAMPLE: usize = 128;

/// The count of numbers that are tested for a common factor.
const FACTOR_SAMPLE: usize = 16;

/// Bytes that are sampled to compare alignments.
const ALIGNMENT_SAMPLE: usize = 2048;

/// Below this many records, the trees and headers of the planes cost more than those of one integer
/// stream.
const SHORT_PLANE: usize = 2048;

/// Minimum estimated saving of an array over plain bytes, as a share of their size. It is large,
/// since a few words repeat in any data. `SAVING` is the price for the array's time.
const SAVING_ON_BYTES: OneIn = OneIn(4);
const SAVING: OneIn = OneIn(32);

/// The values of one field of some records. The first value starts `bytes`.
#[derive(Clone, Copy)]
pub(super) struct Numbers<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) stride: usize,
    pub(super) number: Number,
}

impl Numbers<'_> {
    fn len(self) -> usize {
        (self.bytes.len() - self.number.width) / self.stride + 1
    }

    #[inline(always)]
    fn get(self, index: usize) -> u64 {
        let bits = self.number.load(&self.bytes[index * self.stride..]);
        let width = self.number.width;
        let integer = match self.number.decimals {
            None => bits,
            Some(places) if width == 4 => {
                Scale::<4>::new(places).integer(bits).map_or(0, |it| it.0)
            }
            Some(places) => Scale::<8>::new(places).integer(bits).map_or(0, |it| it.0),
        };
        sign_extend(integer, width)
    }

    /// The first index and the stride of `count` samples from the middle half, where a header is
    /// least likely.
    fn middle_half(self, count: usize) -> (usize, usize) {
        (
            self.len() / 4,
            (self.len() / 2 / count).saturating_sub(1) | 1,
        )
    }

    fn spread(self, count: usize) -> impl Iterator<Item = u64> {
        let (first, stride) = self.middle_half(count);
        (0..count.min(self.len() / 2)).map(move |index| self.get(first + index * stride))
    }

    /// The odd part of a common factor that the numbers seem to have. Planes handle powers of two
    /// well enough.
    fn odd_factor(self) -> Option<u64> {
        // Division is slow, and numbers that fill their width are most likely noise.
        let base = self.get(self.len() / 2);
        let sizes = self
            .spread(4)
            .map(|it| (it.wrapping_sub(base) as i64).unsigned_abs());
        (sizes.max()? >> (8 * self.number.width - 3) == 0).then_some(())?;
        let factor = common_factor(base, self.spread(FACTOR_SAMPLE))?;
        Some(factor >> factor.trailing_zeros()).filter(|&odd| odd > 1)
    }

    /// Whether whole numbers repeat, and not just their halves. Narrow numbers always repeat, so
    /// among those one value must be much commoner than the rest.
    fn recur(self) -> bool {
        // The byte order does not matter here, since equal numbers have equal bytes.
        let (first, stride) = self.middle_half(RECURRENCE_SAMPLE);
        let kept = u64::MAX >> (64 - 8 * self.number.width);
        let value = |index: usize| {
            padded_word_at(self.bytes, (first + index * stride) * self.stride) & kept
        };
        let values: [u64; RECURRENCE_SAMPLE] = std::array::from_fn(value);
        // Counts the values that repeat in these bits, and the occurrences of the commonest. Unlike
        // a census, this ignores hash collisions, since it runs for every alignment of every part.
        let tally = |bits: u64| {
            let (mut seen, mut counts, mut repeats, mut most) =
                ([!bits | 1 << 63; 256], [0u8; 256], 0, 0);
            for value in values.map(|value| value & bits) {
                let slot = hash::slot(value, 8);
                repeats += usize::from(std::mem::replace(&mut seen[slot], value) == value);
                counts[slot] += 1;
                most = counts[slot].max(most);
            }
            (repeats, usize::from(most))
        };
        let ((repeats, most), low) = (tally(u64::MAX), (1 << (4 * self.number.width)) - 1);
        match self.number.width {
            ..=2 => most >= RECURRENCE_SAMPLE / 4,
            _ => repeats > 0 && 3 * repeats >= 2 * tally(low).0.min(tally(!low).0),
        }
    }

    /// Estimates the bits as an integer stream, if those are likely to be fewer than the bits
    /// `otherwise`.
    pub(super) fn estimate(self, kernel: Kernel, otherwise: usize) -> Option<usize> {
        let is_short = self.len() < SHORT_PLANE && self.number.width > 1;
        if otherwise < self.len() / 4 || !(is_short || self.recur() || self.odd_factor().is_some())
        {
            return None;
        }
        let sample = Sample::new(kernel, self.len(), |index| self.get(index));
        integers::estimate_with_steps(&sample).or(is_short.then(|| sample.bits()))
    }
}

pub(crate) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let bid = |&part: &Part<'a>| {
        let bytes = part.bytes();
        if bytes.len() < MIN_BYTES
            || is_text(bytes, &[1, 2, 3].map(|at| at * (bytes.len() - STEP) / 4))
        {
            return None;
        }
        let candidates = likeliest(bytes)
            .into_iter()
            .filter(|it| it.len() <= integers::MAX_LEN);
        let estimated = |it: Numbers<'a>| Some((it.estimate(env.kernel, usize::MAX)?, it));
        // If the byte order hardly matters, prefer little-endian, which is commoner.
        let (bits, numbers) = candidates
            .filter_map(estimated)
            .min_by_key(|&(bits, it)| bits + bits / 16 * it.number.order as usize)?;
        if bits > SAVING_ON_BYTES.subtract_from(Estimate::under_one_tree(env.kernel, bytes)) {
            return None;
        }
        let start = bytes.len() - numbers.bytes.len();
        let end = start + numbers.len() * numbers.stride;
        let field = Field {
            number: numbers.number,
            predictor: Predictor::default(),
            steps: Some(Steps::default()),
        };
        let layout = Layout {
            fields: vec![field],
            scanline: 1,
        };
        let bid = Bid::new(part, Size::About(bits), move |out| {
            out.basic(part.slice(0..start));
            format::write(out, part.slice(start..end), &layout)?;
            out.basic(part.slice(end..part.len()));
            Ok(())
        });
        Some(bid.with_time_price(SAVING.of(bits)))
    };
    parts.iter().filter_map(bid).collect()
}

/// The ways to read `bytes` as an array that are worth an estimate.
fn likeliest(bytes: &[u8]) -> Vec<Numbers<'_>> {
    let array = |(width, offset): (usize, usize), order| Numbers {
        bytes: &bytes[offset..],
        stride: width,
        number: Number::integer(width, order),
    };
    let alignments = |widths: &'static [usize]| {
        widths
            .iter()
            .flat_map(|&width| (0..width).map(move |offset| (width, offset)))
    };
    let in_both_orders =
        |alignment| [ByteOrder::Little, ByteOrder::Big].map(|order| array(alignment, order));

    // At a wrong alignment, a number's zero bytes multiply its neighbour by a power of two.
    let with_factor = alignments(&[4, 8])
        .flat_map(in_both_orders)
        .filter_map(|numbers| {
            let any = numbers
                .spread(FACTOR_SAMPLE)
                .fold(0, |any, it| any | (it ^ numbers.get(numbers.len() / 2)));
            Some(((numbers.odd_factor()?, any.leading_zeros()), numbers))
        });
    // At a wrong alignment, pairs of neighbouring values make many more distinct values.
    let recurs = |&alignment: &(usize, usize)| array(alignment, ByteOrder::Little).recur();
    let narrow = Vec::from_iter(alignments(&[4]).filter(recurs));
    // Where wide numbers recur, so do their halves.
    let wide = alignments(&[8]).filter(|it| narrow.contains(&(4, it.1 % 4)) && recurs(it));
    let recurring = narrow.iter().copied().chain(wide);
    let window = |eighth: usize| {
        // In sparse data, a window starts a little before the first value that is not the fill.
        let start = bytes.len() / 8 * eighth;
        let last = bytes.len() - ALIGNMENT_SAMPLE / 4 - 16;
        let mut pairs = bytes[start..]
            .iter()
            .zip(&bytes[start + 8..])
            .take(ALIGNMENT_SAMPLE);
        (start + pairs.position(|(a, b)| a != b).unwrap_or(0) - 8).min(last) / 8 * 8
    };
    let windows = [1, 3, 5, 7].map(window);
    let cost = |&alignment: &(usize, usize)| {
        let (numbers, width) = (array(alignment, ByteOrder::Little), alignment.0);
        let values = windows
            .iter()
            .flat_map(|start| start / width..(start + ALIGNMENT_SAMPLE / 4) / width);
        Census::of(&Vec::from_iter(values.map(|at| numbers.get(at)))).distinct * (8 * width + 12)
    };
    let with_factor = with_factor.max_by_key(|it| it.0).map(|it| it.1);
    let recurring = recurring
        .min_by_key(cost)
        .into_iter()
        .flat_map(in_both_orders);
    with_factor.into_iter().chain(recurring).collect()
}
