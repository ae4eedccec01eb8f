//! Estimating from a few probes whether bytes repeat, and their size if coded as matches.
//!
//! Only one position in each *stride* is inserted in a hash table. But a *probe* looks up every
//! position of one stride, so it finds any repeat that it lies in, however far back the source is.
//! A few dozen probes thus judge 1 MiB with some 12,000 hashes.
//!
//! This finds matches of eight bytes or more. A probe that finds none looks for shorter ones within
//! its own stride. A sorted list of words, for example, has only those.

use super::symbols::rough_bits;
use super::table::{self, match_len};
use crate::block::engine::{Env, Part, Scope, Size};
use crate::block::support::cost::Estimate;
use crate::block::support::hash;
use crate::kernel::{prefetch, word_at};

/// The number of probes for a whole segment or stream. Each part gets at least `MIN_PROBES`.
const PROBES: usize = 32;
const MIN_PROBES: usize = 6;

/// The shortest part, in bytes, that gets a bid. A stream must be at least four times as long.
const MIN_BYTES: usize = 32;

/// A probe measures a match only up to this many bytes.
const MAX_COUNTED_LEN: usize = 512;

/// Bytes that a probe hashes.
const HASH_LEN: usize = 8;

/// Bytes that are hashed to find short matches within a probe's own stride.
const NEARBY_HASH_LEN: usize = 4;

/// The probes' estimate for a part.
#[derive(Clone, Copy)]
pub(super) struct MatchEstimate {
    /// The part's size if coded as matches. This errs on the low side.
    pub(super) size: Size,
    /// The estimated bits for each byte that no match covers.
    pub(super) literal_cost: usize,
    /// Whether most probes found only short matches close by.
    pub(super) has_short_matches: bool,
}

impl MatchEstimate {
    pub(super) const UNKNOWN: Self = Self {
        size: Size::Unknown,
        literal_cost: 8,
        has_short_matches: false,
    };

    /// The number of bytes that a parser should hash, if it should differ from the usual. Short
    /// matches are not worth taking where literals are cheap.
    pub(super) fn hash_len(self) -> Option<u32> {
        match (self.literal_cost, self.has_short_matches) {
            (..3, _) => Some(HASH_LEN as u32),
            (_, is_short) => is_short.then_some(NEARBY_HASH_LEN as u32),
        }
    }

    /// A low estimate of the part's size, in bits.
    pub(super) fn bits(self) -> usize {
        match self.size {
            Size::Unknown => 0,
            Size::About(bits) => bits,
        }
    }
}

/// The matches that one probe has found.
#[derive(Default)]
struct Found {
    count: usize,
    /// The total length of the matches in bytes, and their total estimated bits.
    covered: usize,
    bits: usize,
}

impl Found {
    fn add(&mut self, len: usize, bits: usize) {
        (self.count, self.covered, self.bits) =
            (self.count + 1, self.covered + len, self.bits + bits);
    }

    fn mean_len(&self) -> usize {
        self.covered / self.count
    }
}

#[derive(Default)]
pub(super) struct Prober {
    table: Vec<u32>,
    stride: usize,
    /// The next position to insert.
    next: usize,
    /// The bytes of the probes that found nothing.
    unmatched: Vec<u8>,
}

impl Prober {
    pub(super) fn reset(&mut self, data: &[u8]) {
        // The stride is odd. Records often have a size that is a power of two, and all of their
        // byte positions should be sampled.
        self.stride = (data.len().isqrt() / 4).max(4) | 1;
        self.table.clear();
        self.table
            .resize((4 * data.len() / self.stride + 2).next_power_of_two(), 0);
        self.next = 0;
    }

    /// Estimates a `part`, or returns `None` if matches seem not to help. The parts must come in
    /// order, from the data that the prober was reset for.
    pub(super) fn estimate(&mut self, env: Env, part: Part) -> Option<MatchEstimate> {
        let (kernel, stride) = (env.kernel, self.stride);
        let is_top_level = env.scope == Scope::Segment;
        if part.len()
            < if is_top_level {
                MIN_BYTES
            } else {
                4 * MIN_BYTES
            }
        {
            return None;
        }
        // All rates are in bits for 256 bytes.
        let rate_of = |bytes: &[u8]| {
            let bits = Estimate::sampled_bits::<512>(kernel, bytes).unwrap_or_else(|| {
                Estimate::of(kernel, &kernel.count(bytes), bytes.len()).unbiased_code_bits()
            });
            (256 * bits / bytes.len()).clamp(64, 256 * 8)
        };
        if (is_top_level && part.len() < env.settings.min_probed_len)
            || part.len() < 4 * stride + 16
        {
            return Some(MatchEstimate::UNKNOWN);
        }
        let wanted = (PROBES * part.len() / part.data.len()).max(MIN_PROBES);
        let probes = (env.settings.probe_factor * wanted)
            .min(part.len() / stride / 4)
            .max(1);
        let (mut found, room) = (Vec::with_capacity(probes), part.len() - 2 * stride - 8);
        self.unmatched.clear();
        kernel.run_scalar(
            #[inline(always)]
            || {
                for index in 0..probes {
                    let start = part.start + room * (2 * index + 1) / (2 * probes);
                    found.extend(self.probe(part.data, start.next_multiple_of(stride)));
                }
            },
        );
        if found.is_empty() {
            return None;
        }
        let literal_rate = rate_of(if self.unmatched.len() < 256 {
            part.bytes()
        } else {
            &self.unmatched
        });
        // A probe is more likely to miss a short match, so short matches that it does find are
        // weighted more.
        let weight = |it: &Found| {
            (16 * it.mean_len() / (it.mean_len().max(HASH_LEN) - (HASH_LEN - 1))).min(32)
        };
        let matched = found.iter().map(weight).sum::<usize>();
        let all = 16 * probes;
        // Assume that some of the bytes where a probe found no match are matched after all.
        let rate = |it: &Found| {
            let rate = literal_rate.min(256 * it.bits / it.covered);
            let unseen = stride.saturating_sub(it.covered);
            weight(it) * (rate + (literal_rate - rate) * unseen / stride / 4)
        };
        let of_matched = found.iter().map(rate).sum::<usize>();
        let rate = (of_matched + all.saturating_sub(matched) * literal_rate) / all.max(matched);
        (rate < literal_rate - literal_rate / 32).then_some(MatchEstimate {
            size: Size::About((rate as u64 * part.len() as u64 / 256) as usize),
            literal_cost: literal_rate / 256,
            has_short_matches: 2 * found.iter().filter(|it| it.mean_len() < HASH_LEN).count()
                > probes,
        })
    }

    /// The matches in the stride after `start`, if it has any.
    #[inline(always)]
    fn probe(&mut self, data: &[u8], start: usize) -> Option<Found> {
        let (bits, table) = (self.table.len().ilog2(), &mut self.table[..]);
        let slot_and_entry = |at: usize| {
            let hash = hash::of_prefix(word_at(data, at), HASH_LEN as u32);
            (
                (hash >> (64 - bits)) as usize,
                table::entry(at as u32, (hash >> 32) as u32),
            )
        };
        while self.next <= start {
            let (slot, entry) = slot_and_entry(self.next);
            table[slot] = entry;
            prefetch(data, self.next + 16 * self.stride);
            self.next += self.stride;
        }
        let (mut found, mut at) = (Found::default(), start + 1);
        while at <= start + self.stride {
            let (slot, entry) = slot_and_entry(at);
            let earlier = at.wrapping_sub(table::offset_between(table[slot], entry) as usize);
            if earlier < at && word_at(data, earlier) == word_at(data, at) {
                let ahead = match_len(&data[..data.len().min(at + MAX_COUNTED_LEN)], earlier, at);
                let before = data[..earlier].iter().rev().zip(data[..at].iter().rev());
                let len = ahead
                    + before
                        .take(MAX_COUNTED_LEN)
                        .take_while(|(a, b)| a == b)
                        .count();
                // A match that reaches the measured limit may be far longer.
                let share = if ahead == MAX_COUNTED_LEN { 16 } else { 1 };
                found.add(len, rough_bits(at - earlier) / share);
                at += ahead;
            } else {
                at += 1;
            }
        }
        if found.count > 0 {
            return Some(found);
        }
        let bytes = &data[start..start + self.stride];
        let nearby = short_matches(bytes);
        // A few short matches occur by chance in any data.
        if 2 * nearby.covered > bytes.len() {
            return Some(nearby);
        }
        self.unmatched.extend_from_slice(bytes);
        None
    }
}

/// The matches within a few hundred `bytes`, each counted up to eight bytes.
#[inline(always)]
fn short_matches(bytes: &[u8]) -> Found {
    let (mut found, mut latest, mut at) = (Found::default(), [0u16; 256], 1);
    while at + 8 <= bytes.len() {
        let word = word_at(bytes, at);
        let slot = &mut latest[(hash::of_prefix(word, NEARBY_HASH_LEN as u32) >> 56) as usize];
        let earlier = usize::from(std::mem::replace(slot, at as u16));
        match (word ^ word_at(bytes, earlier)).trailing_zeros() as usize / 8 {
            ..NEARBY_HASH_LEN => at += 1,
            len => {
                found.add(len, rough_bits(at - earlier));
                at += len;
            }
        }
    }
    found
}
