//! The optimal parser's prices: the bits that each symbol is expected to take, from the counts of
//! the symbols that it has chosen so far.

use crate::block::codings::matches::symbols::{
    self, DISTANT, FAR, LONG_MATCH, MANY_LITERALS, NEAR, Reach,
};
use crate::block::support::cost::{POINT, log2};
use crate::kernel::{Counts, Kernel};

/// One bit, in the unit of prices.
pub(super) const BIT: u32 = 16;

/// Bytes that are sampled for the initial prices of literals.
const FIRST_SAMPLE: usize = 4000;

/// After this many bytes the counts are quartered, so that prices follow the data.
const AGE: usize = 64 << 10;

/// The indexes of the histograms in a [`Model`].
const TOKENS: usize = 0;
const CODES: usize = 1;
const LOWS: usize = 2;
const MIDDLES: usize = 3;
const HIGHS: usize = 4;
const MATCH_LENS: usize = 5;
/// The index of the histograms for the first literal of each run, and for the other literals.
const LITERALS: usize = 6;
/// The index of the histograms for first literals and for other literals, both as differences.
const DIFFERENCES: usize = 8;

pub(super) struct Model {
    counts: [Counts; 10],
    /// The prices of all symbols except literals, by the index of their histogram.
    prices: [Counts; LITERALS],
    /// The prices of the first literal of a run, and of the others.
    literal_prices: [Counts; 2],
    /// A mask for first literals and one for the others: all ones if they are priced as
    /// differences, or else 0.
    difference_masks: [u8; 2],
    may_subtract: bool,
    /// The bytes that have been parsed since the prices were set, and since the counts were aged.
    since_priced: usize,
    since_aged: usize,
}

impl Model {
    /// Creates a model with initial guesses. Literals are distributed as in `bytes`, and short
    /// matches at short offsets are the likeliest.
    pub(super) fn new(kernel: Kernel, bytes: &[u8], may_subtract: bool) -> Box<Self> {
        let mut counts = [[0; 256]; 10];
        let literals = kernel.count(&bytes[..bytes.len().min(FIRST_SAMPLE)]);
        counts[LITERALS..].fill(literals.map(|count| count / 8));
        counts[TOKENS] =
            std::array::from_fn(|token| 48 / (2 + token as u32 % 8 * 2) / (2 + token as u32 / 8));
        counts[CODES] = std::array::from_fn(|code| match code as u8 {
            0 => 24,
            code @ NEAR..FAR => 32 / u32::from(code - NEAR + 2),
            _ => 1,
        });
        counts[LOWS..=MIDDLES].fill([8; 256]);
        counts[HIGHS] = std::array::from_fn(|high| 128 / (high as u32 + 4));
        counts[MATCH_LENS] =
            std::array::from_fn(|len| 256 * u32::from(len >= LONG_MATCH.into()) / (len as u32 + 1));
        let mut model = Box::new(Self {
            counts,
            prices: [[0; 256]; _],
            literal_prices: [[0; 256]; 2],
            difference_masks: [0; 2],
            may_subtract,
            since_priced: 0,
            since_aged: 0,
        });
        model.set_prices();
        model
    }

    /// The price of the byte at position `at` as a literal, after a match at `offset` and a `run`
    /// of other literals.
    #[inline(always)]
    pub(super) fn literal_price(&self, data: &[u8], at: usize, offset: u32, run: u32) -> u32 {
        let (byte, earlier) = (data[at], data[at.saturating_sub(offset as usize)]);
        let index = usize::from(run > 0);
        let symbol = byte.wrapping_sub(earlier & self.difference_masks[index]);
        let escape = u32::from(run + 1 == u32::from(MANY_LITERALS)) * 3 * BIT;
        self.literal_prices[index][usize::from(symbol)] + escape
    }

    /// The price of an offset, given as [`symbols::split_offset`] takes it.
    #[inline(always)]
    pub(super) fn offset_price(&self, number: u32) -> u32 {
        let [code, high, middle, low] = symbols::split_offset(number, Reach::Chunk);
        let price = |index: usize, symbol: u8| self.prices[index][usize::from(symbol)];
        price(CODES, code)
            + u32::from(code >= NEAR) * price(LOWS, low)
            + u32::from(code >= FAR) * price(MIDDLES, middle)
            + u32::from(code >= DISTANT) * price(HIGHS, high)
    }

    /// The price of a match's length, with that of the `run` of literals before it.
    #[inline(always)]
    pub(super) fn lengths_price(&self, run: u32, len: u32) -> u32 {
        self.prices[TOKENS][usize::from(symbols::token(run, len))]
            + self.prices[MATCH_LENS][len.min(255) as usize]
    }

    /// Counts a literal. The arguments are those of [`Self::literal_price`].
    #[inline(always)]
    pub(super) fn count_literal(&mut self, data: &[u8], at: usize, offset: u32, run: u32) {
        let (byte, earlier) = (data[at], data[at.saturating_sub(offset as usize)]);
        let index = usize::from(run > 0);
        self.counts[LITERALS + index][usize::from(byte)] += 1;
        self.counts[DIFFERENCES + index][usize::from(byte.wrapping_sub(earlier))] += 1;
    }

    #[inline(always)]
    pub(super) fn count_match(&mut self, run: u32, len: u32, number: u32) {
        let [code, high, middle, low] = symbols::split_offset(number, Reach::Chunk);
        for (index, symbol, is_written) in [
            (TOKENS, symbols::token(run, len), true),
            (CODES, code, true),
            (LOWS, low, code >= NEAR),
            (MIDDLES, middle, code >= FAR),
            (HIGHS, high, code >= DISTANT),
            (MATCH_LENS, len.min(255) as u8, len >= LONG_MATCH.into()),
        ] {
            self.counts[index][usize::from(symbol)] += u32::from(is_written);
        }
    }

    /// Adds `len` to the bytes that have been counted, and updates the prices after each
    /// `interval` of bytes.
    pub(super) fn advance(&mut self, kernel: Kernel, len: usize, interval: usize) {
        (self.since_priced, self.since_aged) = (self.since_priced + len, self.since_aged + len);
        if self.since_aged >= AGE {
            for count in self.counts.as_flattened_mut() {
                *count = count.div_ceil(4);
            }
            self.since_aged = 0;
        }
        if self.since_priced >= interval {
            kernel.run(
                #[inline(always)]
                || self.set_prices(),
            );
            self.since_priced = 0;
        }
    }

    #[inline(always)]
    fn set_prices(&mut self) {
        for (prices, counts) in self.prices.iter_mut().zip(&self.counts) {
            *prices = prices_of(counts).0;
        }
        self.prices[MATCH_LENS][..LONG_MATCH.into()].fill(0);

        let [.., firsts, others, first_differences, other_differences] = &self.counts;
        let plain = prices_of(&std::array::from_fn(|byte| firsts[byte] + others[byte]));
        (self.literal_prices, self.difference_masks) = ([plain.0; 2], [0; 2]);
        if self.may_subtract {
            let firsts = prices_of(first_differences);
            let (as_bytes, as_differences) = (prices_of(others), prices_of(other_differences));
            let (others, mask) = match as_differences.1 < as_bytes.1 {
                true => (as_differences, u8::MAX),
                false => (as_bytes, 0),
            };
            if firsts.1 + others.1 < plain.1 {
                (self.literal_prices, self.difference_masks) =
                    ([firsts.0, others.0], [u8::MAX, mask]);
            }
        }
    }
}

/// The price of each symbol, and the sum of the prices of all that were counted.
#[inline(always)]
fn prices_of(counts: &Counts) -> (Counts, u64) {
    let (whole, mut prices, mut sum) = (log2(2 * counts.iter().sum::<u32>() + 256), [0; 256], 0);
    for (price, &count) in prices.iter_mut().zip(counts) {
        *price = ((whole.saturating_sub(log2(2 * count + 1)) * BIT) >> POINT).max(BIT / 2);
        sum += u64::from(*price * count);
    }
    (prices, sum)
}
