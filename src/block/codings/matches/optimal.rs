//! The optimal parser: the cheapest sequence of literals and matches through a span, priced by the
//! symbol counts so far.
//!
//! For a match of each length, the nearest source is the cheapest. So there is a hash table for each
//! of several lengths, which gives the latest position where that many bytes occurred. Then each position
//! in turn offers a literal and its matches to the positions that those reach.

use super::symbols::{
    self, FAR, LONG_MATCH, MANY_LITERALS, MIN_MATCH, Match, NEAR, POSITION_BITS, POSITION_MASK,
    RepeatOffsets, hash, match_len,
};
use crate::block::engine::Part;
use crate::block::support::cost::{POINT, log2};
use crate::block::support::hash::mix;
use crate::kernel::{Counts, Kernel, prefetch, word_at};

/// How many bytes each table hashes, and the most bits of its size.
const TABLES: [(usize, u32); 5] = [(4, 15), (6, 17), (9, 17), (16, 17), (32, 16)];

/// The most bytes in a span, after which the prices are brought up to date.
const SPAN: usize = 4000;

/// A match of this length is taken at once.
const GOOD_LEN: usize = 96;

/// How far before the end of a cheaper match another is looked for.
const OVERLAP: usize = 2;

/// One bit, in the unit of prices.
const BIT: u32 = 16;

/// The price of a match's time in the reader.
const MATCH_PRICE: u32 = BIT;

/// The cheapest way to a position: its price, the length of its last match or 0 for a literal, and that
/// match's offset, from the top bits down. So the lower of two is the cheaper.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival(u64);

impl Arrival {
    #[inline(always)]
    fn new(price: u32, len: usize, offset: usize) -> Self {
        Self(u64::from(price) << 32 | (len as u64) << 20 | offset as u64)
    }

    #[inline(always)]
    fn parts(self) -> (u32, usize, usize) {
        let low = self.0 as u32;
        let (len, offset) = (low >> POSITION_BITS, low & POSITION_MASK);
        ((self.0 >> 32) as u32, len as usize, offset as usize)
    }
}

/// A value for each symbol of the literals, tokens, offset codes and low bytes.
type BySymbol = [Counts; 4];

#[derive(Default)]
pub(super) struct Optimal {
    tables: [Vec<u32>; TABLES.len()],
    entered: usize,
    /// For each position of the span, an offset from each table, or 0.
    candidates: Vec<[u32; TABLES.len()]>,
    arrivals: Vec<Arrival>,
    /// The repeat offsets at each position, on the cheapest path to it.
    repeats_at: Vec<RepeatOffsets>,
    counts: Option<Box<BySymbol>>,
}

impl Optimal {
    pub(super) fn reset(&mut self, sequence: &[u8]) {
        for (table, (_, bits)) in self.tables.iter_mut().zip(TABLES) {
            table.clear();
            table.resize(1 << bits.min(sequence.len().ilog2() + 1), 0);
        }
        (self.entered, self.counts) = (0, None);
    }

    /// Appends the matches of `part`.
    pub(super) fn parse(&mut self, kernel: Kernel, part: Part, matches: &mut Vec<Match>) {
        let mut counts = self
            .counts
            .take()
            .unwrap_or_else(|| first_guess(kernel, part.bytes()));
        let (mut done, mut repeats) = (part.start, RepeatOffsets::FIRST);
        kernel.run(
            #[inline(always)]
            || {
                let skipped = Part {
                    start: self.entered,
                    end: part.start,
                    ..part
                };
                for span in skipped.pieces(SPAN) {
                    self.find_candidates(span);
                }
                for span in part.pieces((part.len() / 16).clamp(256, SPAN)) {
                    self.find_candidates(span);
                    self.find_path(span, span.start - done, repeats, &prices(&counts));
                    (done, repeats) = self.follow_path(span, done, repeats, matches, &mut counts);
                }
            },
        );
        counts
            .as_flattened_mut()
            .iter_mut()
            .for_each(|count| *count = count.div_ceil(4));
        (self.entered, self.counts) = (part.end, Some(counts));
    }

    /// One table at a time, so that many of its cache misses are under way at once.
    #[inline(always)]
    fn find_candidates(&mut self, span: Part) {
        let data = span.sequence;
        self.candidates.clear();
        self.candidates.resize(span.len(), [0; _]);
        let positions = span.start..span.end;
        let ([first, second, third, fourth, fifth], candidates) =
            (&mut self.tables, &mut self.candidates[..]);
        enter::<0>(first, data, positions.clone(), candidates);
        enter::<1>(second, data, positions.clone(), candidates);
        enter::<2>(third, data, positions.clone(), candidates);
        enter::<3>(fourth, data, positions.clone(), candidates);
        enter::<4>(fifth, data, positions, candidates);
    }

    /// Finds the cheapest arrival at each position of a span. `literals` and `first` are the literal run
    /// and the repeat offsets before it.
    #[inline(always)]
    fn find_path(
        &mut self,
        span: Part,
        mut literals: usize,
        first: RepeatOffsets,
        prices: &BySymbol,
    ) {
        let ([of_literal, of_token, of_code, of_low], data) = (prices, &span.sequence[..span.end]);
        let arrivals = &mut self.arrivals;
        arrivals.clear();
        arrivals.resize(span.len() + 1, Arrival(u64::MAX));
        arrivals[0] = Arrival::new(0, 0, 0);
        self.repeats_at.resize(span.len(), first);
        // The furthest position that has been reached, and its price.
        let (mut index, mut furthest) = (0, (0, 0));
        while index < span.len() {
            let ((price, last_len, last_offset), at) =
                (arrivals[index].parts(), span.start + index);
            literals = if last_len > 0 {
                0
            } else {
                literals + usize::from(index > 0)
            };
            let repeats = match (index, last_len) {
                (0, _) => first,
                (_, 0) => self.repeats_at[index - 1],
                _ => self.repeats_at[index - last_len].after(last_offset as u32),
            };
            self.repeats_at[index] = repeats;
            let escape = if literals + 1 == usize::from(MANY_LITERALS) {
                3 * BIT
            } else {
                0
            };
            let with_literal =
                Arrival::new(price + of_literal[usize::from(data[at])] + escape, 0, 0);
            arrivals[index + 1] = arrivals[index + 1].min(with_literal);
            // A match from here can as well start where one for less ends.
            if index + OVERLAP < furthest.0 && price >= furthest.1 {
                index += 1;
                continue;
            }

            let (mut longest, mut latest) = (MIN_MATCH as usize - 1, 0);
            for offset in [repeats.0, repeats.1]
                .into_iter()
                .chain(self.candidates[index])
            {
                let offset = offset as usize;
                if offset.wrapping_sub(1) >= at || offset == std::mem::replace(&mut latest, offset)
                {
                    continue;
                }
                let len = match_len(data, at - offset, at);
                if len <= longest {
                    continue;
                }
                let [code, _, low] = symbols::split_offset(repeats.number_for(offset as u32));
                let further = u32::from(code >= NEAR) * of_low[usize::from(low)]
                    + u32::from(code >= FAR) * 8 * BIT;
                let price = price + MATCH_PRICE + of_code[usize::from(code)] + further;
                let mut offer = |len: usize| {
                    let token = symbols::token(literals as u32, len as u32);
                    let price = price
                        + of_token[usize::from(token)]
                        + u32::from(len >= LONG_MATCH.into()) * 6 * BIT;
                    arrivals[index + len] =
                        arrivals[index + len].min(Arrival::new(price, len, offset));
                    arrivals[index + len].parts().0
                };
                for shorter in 1..=OVERLAP {
                    offer((len - shorter).max(MIN_MATCH as usize));
                }
                let price = offer(len);
                if index + len >= furthest.0 {
                    furthest = (index + len, price);
                }
                longest = len;
            }
            index += if longest >= GOOD_LEN { longest } else { 1 };
        }
    }

    /// Appends the matches of the path, after others that end at `done`, and returns their own end.
    #[inline(always)]
    fn follow_path(
        &self,
        span: Part,
        mut done: usize,
        mut repeats: RepeatOffsets,
        matches: &mut Vec<Match>,
        counts: &mut BySymbol,
    ) -> (usize, RepeatOffsets) {
        let ([literals, tokens, codes, lows], mut path) = (counts, Vec::new());
        let mut index = span.len();
        while index > 0 {
            let (_, len, offset) = self.arrivals[index].parts();
            index -= len.max(1);
            match len {
                0 => literals[usize::from(span.bytes()[index])] += 1,
                _ => path.push((span.start + index, len, offset as u32)),
            }
        }
        for (start, len, offset) in path.into_iter().rev() {
            let it = Match {
                literals: (start - done) as u32,
                len: len as u32,
                offset,
            };
            done = start + len;
            let is_repeat = matches.last().is_some_and(|last| last.offset == offset);
            // The end of a span may have cut a match.
            if let Some(last) = matches.last_mut().filter(|_| is_repeat && it.literals == 0) {
                last.len += it.len;
                continue;
            }
            let [code, _, low] = symbols::split_offset(repeats.number_for(offset));
            repeats = repeats.after(offset);
            tokens[usize::from(symbols::token(it.literals, it.len))] += 1;
            codes[usize::from(code)] += 1;
            lows[usize::from(low)] += u32::from(code >= NEAR);
            matches.push(it);
        }
        (done, repeats)
    }
}

/// Enters some `positions` in one of the tables, and notes the offsets to what they replace.
#[inline(always)]
fn enter<const TABLE: usize>(
    table: &mut [u32],
    data: &[u8],
    positions: std::ops::Range<usize>,
    candidates: &mut [[u32; TABLES.len()]],
) {
    let (hashed, bits) = (TABLES[TABLE].0, table.len().ilog2());
    let Some(bytes) = data.get(positions.start..data.len().min(positions.end + hashed.max(8) - 1))
    else {
        return;
    };
    let (mut windows, mut position) = (bytes.windows(hashed.max(8)), positions.start);
    for candidates in candidates.chunks_mut(64) {
        let (mut hashes, mut count) = ([(0, 0); 64], 0);
        for (own, bytes) in hashes[..candidates.len()].iter_mut().zip(&mut windows) {
            let mut word = word_at(bytes, hashed.saturating_sub(8));
            for earlier in 0..(hashed - 1) / 8 {
                word = mix(0, word) ^ word_at(bytes, 8 * earlier);
            }
            *own = hash(word, hashed.min(8) as u32, bits, position + count);
            prefetch(table, own.0);
            count += 1;
        }
        for (&(slot, entry), candidates) in hashes[..count].iter().zip(candidates) {
            let offset = entry.wrapping_sub(std::mem::replace(&mut table[slot], entry));
            // If the hashes agree, the difference of the entries is that of their positions.
            candidates[TABLE] = if offset <= POSITION_MASK { offset } else { 0 };
        }
        position += count;
    }
}

/// Counts to start from: the bytes as literals, and short matches at short offsets as the likeliest.
fn first_guess(kernel: Kernel, bytes: &[u8]) -> Box<BySymbol> {
    let literals = kernel
        .count(&bytes[..bytes.len().min(SPAN)])
        .map(|count| count / 4);
    let tokens =
        std::array::from_fn(|token| 48 / (2 + token as u32 % 8 * 2) / (2 + token as u32 / 8));
    let codes = std::array::from_fn(|code| match code as u8 {
        0 => 24,
        code @ NEAR..FAR => 32 / u32::from(code - NEAR + 2),
        _ => 1,
    });
    Box::new([literals, tokens, codes, [8; 256]])
}

#[inline(always)]
fn prices(counts: &BySymbol) -> BySymbol {
    let mut prices = [[0; 256]; 4];
    for (prices, counts) in prices.iter_mut().zip(counts) {
        let whole = log2(2 * counts.iter().sum::<u32>() + 256);
        for (price, &count) in prices.iter_mut().zip(counts) {
            *price = ((whole.saturating_sub(log2(2 * count + 1)) * BIT) >> POINT).max(BIT / 2);
        }
    }
    prices
}
