//! The optimal parser: the cheapest series of literals and matches through a span, priced by the
//! symbol counts so far.
//!
//! For a match of each length, the nearest source is the cheapest. So there is a hash table for each
//! of several lengths, which gives the latest position where that many bytes occurred. Then each position
//! in turn offers a literal and its matches to the positions that those reach.

use std::ops::Range;

use super::parse::Parse;
use super::symbols::{
    self, DISTANT, FAR, LONG_MATCH, MANY_LITERALS, MIN_MATCH, NEAR, Reach, RepeatOffsets,
};
use super::table::{Table, load_words, match_len};
use crate::block::SEGMENT_LEN;
use crate::block::engine::Part;
use crate::block::settings::HashTable;
use crate::block::support::cost::{POINT, log2};
use crate::kernel::{Counts, Kernel, prefetch};

const TABLES: usize = 5;

/// The most bytes in a span, after which the prices are brought up to date.
const SPAN: usize = 4000;

/// How far before the end of a cheaper match another is looked for.
const OVERLAP: usize = 2;

/// The sources of far candidates are prefetched this many positions ahead.
const AHEAD: usize = 8;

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
        Self(u64::from(price) << 40 | (len as u64) << 28 | offset as u64)
    }

    #[inline(always)]
    fn parts(self) -> (u32, usize, usize) {
        let (len, offset) = (self.0 >> 28 & 0xFFF, self.0 & 0xFFF_FFFF);
        ((self.0 >> 40) as u32, len as usize, offset as usize)
    }
}

// A length has 12 bits, and a price 24, which is enough at 64 bits a byte.
const _: () = assert!(SPAN < 1 << 12 && SPAN * 64 * (BIT as usize) < 1 << 24);

/// A value for each symbol of the literals, tokens, offset codes and low bytes.
type BySymbol = [Counts; 4];

#[derive(Default)]
pub(super) struct Optimal {
    words: Vec<u32>,
    /// For each table, an offset for each position of the span, or 0.
    candidates: [Vec<u32>; TABLES],
    arrivals: Vec<Arrival>,
    /// The repeat offsets at each position, on the cheapest path to it.
    repeats_at: Vec<RepeatOffsets>,
    /// The symbols so far, and their prices. Absent before the first span.
    model: Option<Box<Model>>,
    span_len: usize,
}

struct Model {
    counts: BySymbol,
    prices: BySymbol,
    /// The bytes that have been parsed since the prices were set, and since the counts were aged.
    since_priced: usize,
    since_aged: usize,
}

impl Optimal {
    pub(super) fn reset(
        &mut self,
        tables: &mut [Table; TABLES],
        shapes: [HashTable; TABLES],
        doublings: u32,
        window: usize,
    ) {
        self.span_len = (window / 16).clamp(256, SPAN);
        let doublings = doublings.min((window / SEGMENT_LEN).max(1).ilog2());
        for ((table, mut shape), candidates) in
            tables.iter_mut().zip(shapes).zip(&mut self.candidates)
        {
            shape.bits += doublings;
            table.reset(shape, window);
            candidates.resize(self.span_len + AHEAD, 0);
        }
        self.model = None;
    }

    /// Inserts the positions of a `part`, and keeps the candidates for its last span.
    pub(super) fn insert(&mut self, kernel: Kernel, tables: &mut [Table; TABLES], part: Part) {
        kernel.run(
            #[inline(always)]
            || {
                for span in part.pieces(self.span_len) {
                    load_words(span.data, span.start..span.end, &mut self.words);
                    for (table, candidates) in tables.iter_mut().zip(&mut self.candidates) {
                        table.insert_all(&self.words, span.start, &mut candidates[..span.len()]);
                    }
                }
            },
        );
    }

    pub(super) fn parse(
        &mut self,
        tables: &mut [Table; TABLES],
        good_len: usize,
        parse: &mut Parse,
        positions: Range<usize>,
    ) {
        let (kernel, part) = (parse.kernel, Part::all_of(parse.data).slice(positions));
        let mut model = self
            .model
            .take()
            .unwrap_or_else(|| Model::new(kernel, &parse.data[part.start..]));
        let latest = parse.matches.iter().rev().take(2).rev();
        let mut repeats = latest.fold(RepeatOffsets::FIRST, |repeats, it| repeats.after(it.offset));
        for span in part.pieces(self.span_len) {
            self.insert(kernel, tables, span);
            kernel.run_scalar(
                #[inline(always)]
                || {
                    self.find_path(
                        span,
                        span.start - parse.done,
                        repeats,
                        &model.prices,
                        good_len,
                    );
                    repeats = self.follow_path(span, repeats, parse, &mut model.counts);
                    model.advance(span.len(), self.span_len);
                },
            );
        }
        self.model = Some(model);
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
        good_len: usize,
    ) {
        let ([of_literal, of_token, of_code, of_low], data) = (prices, &span.data[..span.end]);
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
            for offsets in &self.candidates[2..] {
                prefetch(
                    data,
                    (at + AHEAD).wrapping_sub(offsets[index + AHEAD] as usize),
                );
            }
            // A match from here can as well start where one for less ends.
            if index + OVERLAP < furthest.0 && price >= furthest.1 {
                index += 1;
                continue;
            }

            let (mut longest, mut latest) = (MIN_MATCH as usize - 1, 0);
            let mut offsets = [repeats.0; 2 + TABLES];
            offsets[1] = repeats.1;
            for (offset, candidates) in offsets[2..].iter_mut().zip(&self.candidates) {
                *offset = candidates[index];
            }
            for offset in offsets {
                let offset = offset as usize;
                if offset.wrapping_sub(1) >= at || offset == std::mem::replace(&mut latest, offset)
                {
                    continue;
                }
                let len = match_len(data, at - offset, at);
                if len <= longest {
                    continue;
                }
                let [code, .., low] =
                    symbols::split_offset(repeats.number_for(offset as u32), Reach::Chunk);
                let further = u32::from(code >= NEAR) * of_low[usize::from(low)]
                    + u32::from(code >= FAR) * 8 * BIT
                    + u32::from(code >= DISTANT) * (offset as u32 >> 17 | 1).ilog2() * BIT;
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
            index += if longest >= good_len { longest } else { 1 };
        }
    }

    /// Adds the matches of the cheapest path to `parse`, and counts its symbols. Returns the repeat offsets
    /// after it.
    #[inline(always)]
    fn follow_path(
        &self,
        span: Part,
        mut repeats: RepeatOffsets,
        parse: &mut Parse,
        counts: &mut BySymbol,
    ) -> RepeatOffsets {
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
            // The end of a span may have cut a match.
            let run = start - parse.done;
            if parse.push_or_extend(start..start + len, offset as usize) {
                let [code, .., low] =
                    symbols::split_offset(repeats.number_for(offset), Reach::Chunk);
                repeats = repeats.after(offset);
                tokens[usize::from(symbols::token(run as u32, len as u32))] += 1;
                codes[usize::from(code)] += 1;
                lows[usize::from(low)] += u32::from(code >= NEAR);
            }
        }
        repeats
    }
}

impl Model {
    /// A first guess: the `bytes` as literals, and short matches at short offsets as the likeliest.
    fn new(kernel: Kernel, bytes: &[u8]) -> Box<Self> {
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
        let counts = [literals, tokens, codes, [8; 256]];
        Box::new(Self {
            counts,
            prices: prices(&counts),
            since_priced: 0,
            since_aged: 0,
        })
    }

    /// Notes that `len` more bytes have been counted, and sets the prices anew after each `span_len`.
    #[inline(always)]
    fn advance(&mut self, len: usize, span_len: usize) {
        /// After this many bytes the counts are quartered, so that prices follow the data.
        const AGE: usize = 256 << 10;
        (self.since_priced, self.since_aged) = (self.since_priced + len, self.since_aged + len);
        if self.since_aged >= AGE {
            self.counts
                .as_flattened_mut()
                .iter_mut()
                .for_each(|count| *count = count.div_ceil(4));
            self.since_aged = 0;
        }
        if self.since_priced >= span_len {
            (self.prices, self.since_priced) = (prices(&self.counts), 0);
        }
    }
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
