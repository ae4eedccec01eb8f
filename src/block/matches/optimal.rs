//! The parser of `--best`: the cheapest path through a segment, by the code lengths so far.
//!
//! For a match of each length, the nearest source is the cheapest. So there is a hash table for each
//! of several lengths, which gives the latest place where that many bytes occurred. Then each place
//! in turn offers a literal and its matches to the places that those reach.

use super::symbols::{
    self, FAR, LONG_MATCH, MANY_LITERALS, Match, NEAR, PLACE_MASK, Recent, SHORTEST, common_len,
    hash, word_at,
};
use crate::block::codec::Part;
use crate::block::cost::{POINT, log2};
use crate::block::hash::mix;
use crate::kernel::{Counts, Kernel, fetch};

/// How many bytes each table hashes, and the most bits of its size.
const TABLES: [(usize, u32); 5] = [(4, 15), (6, 17), (9, 17), (16, 17), (32, 16)];

/// The most bytes in a segment, after which the prices are brought up to date.
const SEGMENT: usize = 4000;

/// A match of this length is taken at once.
const GOOD_LEN: usize = 96;

/// How far before the end of a cheaper match another is looked for.
const OVERLAP: usize = 2;

/// Prices are in these parts of a bit.
const BIT: u32 = 16;

/// The price of a match's time in the reader.
const MATCH_PRICE: u32 = BIT;

/// The cheapest way to a place: its price, the length of its last match or 0 for a literal, and that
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
        (
            (self.0 >> 32) as u32,
            (low >> 20) as usize,
            (low & PLACE_MASK) as usize,
        )
    }
}

/// For literals, tokens, codes and low bytes.
type BySymbol = [Counts; 4];

#[derive(Default)]
pub(super) struct Optimal {
    tables: [Vec<u32>; TABLES.len()],
    entered: usize,
    /// For each place of the segment, an offset from each table, or 0.
    candidates: Vec<[u32; TABLES.len()]>,
    arrivals: Vec<Arrival>,
    /// The latest offsets at each place on the cheapest way to it.
    recents: Vec<Recent>,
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
        let (mut done, mut recent) = (part.start, Recent::FIRST);
        kernel.run(
            #[inline(always)]
            || {
                let skipped = Part {
                    start: self.entered,
                    end: part.start,
                    ..part
                };
                for segment in skipped.pieces(SEGMENT) {
                    self.find_candidates(segment);
                }
                for segment in part.pieces((part.len() / 16).clamp(256, SEGMENT)) {
                    self.find_candidates(segment);
                    self.find_path(segment, (segment.start - done, recent), &prices(&counts));
                    (done, recent) =
                        self.follow_path(segment, (done, recent), matches, &mut counts);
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
    fn find_candidates(&mut self, segment: Part) {
        let data = segment.sequence;
        self.candidates.clear();
        self.candidates.resize(segment.len(), [0; _]);
        let places = segment.start..segment.end;
        let ([first, second, third, fourth, fifth], candidates) =
            (&mut self.tables, &mut self.candidates[..]);
        enter::<0>(first, data, places.clone(), candidates);
        enter::<1>(second, data, places.clone(), candidates);
        enter::<2>(third, data, places.clone(), candidates);
        enter::<3>(fourth, data, places.clone(), candidates);
        enter::<4>(fifth, data, places, candidates);
    }

    /// Finds the cheapest arrival at each place of a segment that follows so many `literals`.
    #[inline(always)]
    fn find_path(
        &mut self,
        segment: Part,
        (mut literals, first): (usize, Recent),
        prices: &BySymbol,
    ) {
        let ([of_literal, of_token, of_code, of_low], data) =
            (prices, &segment.sequence[..segment.end]);
        let arrivals = &mut self.arrivals;
        arrivals.clear();
        arrivals.resize(segment.len() + 1, Arrival(u64::MAX));
        arrivals[0] = Arrival::new(0, 0, 0);
        self.recents.resize(segment.len(), first);
        // The furthest place that has been reached, and its price.
        let (mut index, mut furthest) = (0, (0, 0));
        while index < segment.len() {
            let ((price, last_len, last_offset), at) =
                (arrivals[index].parts(), segment.start + index);
            literals = if last_len > 0 {
                0
            } else {
                literals + usize::from(index > 0)
            };
            let recent = match (index, last_len) {
                (0, _) => first,
                (_, 0) => self.recents[index - 1],
                _ => self.recents[index - last_len].after(last_offset as u32),
            };
            self.recents[index] = recent;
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

            let (mut longest, mut latest) = (SHORTEST as usize - 1, 0);
            for offset in [recent.0, recent.1]
                .into_iter()
                .chain(self.candidates[index])
            {
                let offset = offset as usize;
                if offset.wrapping_sub(1) >= at || offset == std::mem::replace(&mut latest, offset)
                {
                    continue;
                }
                let len = common_len(data, at - offset, at);
                if len <= longest {
                    continue;
                }
                let [code, _, low] = symbols::split_offset(recent.number_for(offset as u32));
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
                    offer((len - shorter).max(SHORTEST as usize));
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
        segment: Part,
        (mut done, mut recent): (usize, Recent),
        matches: &mut Vec<Match>,
        counts: &mut BySymbol,
    ) -> (usize, Recent) {
        let ([literals, tokens, codes, lows], mut path) = (counts, Vec::new());
        let mut index = segment.len();
        while index > 0 {
            let (_, len, offset) = self.arrivals[index].parts();
            index -= len.max(1);
            match len {
                0 => literals[usize::from(segment.bytes()[index])] += 1,
                _ => path.push((segment.start + index, len, offset as u32)),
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
            // The end of a segment may have cut a match.
            if let Some(last) = matches.last_mut().filter(|_| is_repeat && it.literals == 0) {
                last.len += it.len;
                continue;
            }
            let [code, _, low] = symbols::split_offset(recent.number_for(offset));
            recent = recent.after(offset);
            tokens[usize::from(symbols::token(it.literals, it.len))] += 1;
            codes[usize::from(code)] += 1;
            lows[usize::from(low)] += u32::from(code >= NEAR);
            matches.push(it);
        }
        (done, recent)
    }
}

/// Enters some `places` in one of the tables, and notes the offsets to what they replace.
#[inline(always)]
fn enter<const TABLE: usize>(
    table: &mut [u32],
    data: &[u8],
    places: std::ops::Range<usize>,
    candidates: &mut [[u32; TABLES.len()]],
) {
    let (hashed, bits) = (TABLES[TABLE].0, table.len().ilog2());
    let Some(bytes) = data.get(places.start..data.len().min(places.end + hashed.max(8) - 1)) else {
        return;
    };
    let (mut windows, mut place) = (bytes.windows(hashed.max(8)), places.start);
    for candidates in candidates.chunks_mut(64) {
        let (mut hashes, mut count) = ([(0, 0); 64], 0);
        for (own, bytes) in hashes[..candidates.len()].iter_mut().zip(&mut windows) {
            let mut word = word_at(bytes, hashed.saturating_sub(8));
            for earlier in 0..(hashed - 1) / 8 {
                word = mix(0, word) ^ word_at(bytes, 8 * earlier);
            }
            *own = hash(word, hashed.min(8) as u32, bits, place + count);
            fetch(table, own.0);
            count += 1;
        }
        for (&(slot, entry), candidates) in hashes[..count].iter().zip(candidates) {
            let offset = entry.wrapping_sub(std::mem::replace(&mut table[slot], entry));
            // If the hashes agree, the difference of the entries is that of their places.
            candidates[TABLE] = if offset <= PLACE_MASK { offset } else { 0 };
        }
        place += count;
    }
}

/// Counts to start from: the bytes as literals, and short matches at short offsets as the likeliest.
fn first_guess(kernel: Kernel, bytes: &[u8]) -> Box<BySymbol> {
    let literals = kernel
        .count(&bytes[..bytes.len().min(SEGMENT)])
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
