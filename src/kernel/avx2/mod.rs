//! The kernel for AVX2, where a step is two registers and a shuffle reaches across 16 bytes.
//!
//! It avoids `pdep` and `pext`, which are very slow on Zen 1 and Zen 2.

mod bytewise;
pub(super) mod crc;
mod indexes;

use std::arch::x86_64::*;

use super::lanes::{Lanes, Step};
use super::shuffles::{REVERSE, spread};
use super::sought::Sought;

/// Proof that the CPU has every feature that [`Lanes::enable`] turns on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    /// The first 16 bytes of `low` and of `high`, in one register.
    #[inline(always)]
    fn pair(self, low: &[u8], high: &[u8]) -> __m256i {
        // SAFETY: `self` proves the feature, and the unaligned loads cover the slices exactly.
        unsafe { _mm256_loadu2_m128i(high[..16].as_ptr().cast(), low[..16].as_ptr().cast()) }
    }

    /// Stores each quarter of `vector` at its offset in `starts`. A quarter may overwrite the end
    /// of the one before.
    #[inline(always)]
    fn store_quarters(self, vector: [__m256i; 2], starts: [usize; 4], out: &mut Step) {
        for (half, &[first, second]) in vector.into_iter().zip(starts.as_chunks().0) {
            let low = out[first..][..16].as_mut_ptr();
            // SAFETY: `self` proves the feature, and the store covers a checked slice.
            unsafe { _mm_storeu_si128(low.cast(), _mm256_castsi256_si128(half)) };
            let high = out[second..][..16].as_mut_ptr();
            // SAFETY: `self` proves the feature, and the store covers a checked slice.
            unsafe { _mm_storeu_si128(high.cast(), _mm256_extracti128_si256::<1>(half)) };
        }
    }

    /// Looks up indexes below `16 * parts.len()`, at most 128, in a table made by [`Lanes::table`].
    /// In the parts after an index's own, the index is negative and gives zero. The XOR of the
    /// other parts is its entry.
    #[inline(always)]
    fn look_up_parts(self, parts: &[__m256i], mut indexes: __m256i) -> __m256i {
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let mut entries = _mm256_setzero_si256();
            for &part in parts {
                entries = _mm256_xor_si256(entries, _mm256_shuffle_epi8(part, indexes));
                indexes = _mm256_sub_epi8(indexes, _mm256_set1_epi8(16));
            }
            entries
        }
    }

    /// Replaces each index, which is below `2^BITS`, by its entry.
    #[inline(always)]
    fn look_up<const BITS: usize>(
        self,
        table: &[__m256i; 16],
        mut indexes: [__m256i; 2],
    ) -> [__m256i; 2] {
        for half in &mut indexes {
            *half = if BITS < 8 {
                self.look_up_parts(&table[..(1usize << BITS).div_ceil(16)], *half)
            } else {
                // SAFETY: `self` proves the feature; only registers are touched.
                unsafe {
                    let low = _mm256_and_si256(*half, _mm256_set1_epi8(0x7F));
                    let below = self.look_up_parts(&table[..8], low);
                    _mm256_blendv_epi8(below, self.look_up_parts(&table[8..], low), *half)
                }
            };
        }
        indexes
    }

    /// Spreads 64 fields of `BITS` bits to a byte each.
    #[inline(always)]
    fn spread<const BITS: usize>(self, packed: &Step) -> [__m256i; 2] {
        let spread = const { spread(BITS) };
        let mut indexes = self.load(packed);
        for (half, start) in indexes.iter_mut().zip([0, 4 * BITS]) {
            let bytes = self.pair(&packed[start..], &packed[start + 2 * BITS..]);
            // SAFETY: `self` proves the feature, and each load covers 8 factors exactly.
            *half = unsafe {
                let mut fields = [bytes; 2];
                for (parity, fields) in fields.iter_mut().enumerate() {
                    let (pairs, factors) = (&spread.pairs[parity], spread.factors[parity].as_ptr());
                    let pairs = _mm256_shuffle_epi8(bytes, self.pair(pairs, pairs));
                    let factors = _mm256_broadcastsi128_si256(_mm_loadu_si128(factors.cast()));
                    let mask = _mm256_set1_epi16((((1 << BITS) - 1) << 8) as i16);
                    *fields = _mm256_and_si256(_mm256_mullo_epi16(pairs, factors), mask);
                }
                _mm256_or_si256(_mm256_srli_epi16::<8>(fields[0]), fields[1])
            };
        }
        indexes
    }
}

/// The number of ones among the lowest `count` bits, fewer than 64.
#[inline(always)]
fn ones_below(bits: u64, count: usize) -> usize {
    (bits & ((1 << count) - 1)).count_ones() as usize
}

impl Lanes for Avx2 {
    type Vector = [__m256i; 2];
    type Table = [__m256i; 16];

    #[inline(always)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn load(self, bytes: &Step) -> [__m256i; 2] {
        // SAFETY: the unaligned read covers `bytes` exactly, and any value is a valid vector.
        unsafe { bytes.as_ptr().cast::<[__m256i; 2]>().read_unaligned() }
    }

    #[inline(always)]
    fn store(self, vector: [__m256i; 2], out: &mut Step) {
        // SAFETY: the unaligned write covers `out` exactly.
        unsafe {
            out.as_mut_ptr()
                .cast::<[__m256i; 2]>()
                .write_unaligned(vector)
        }
    }

    #[inline(always)]
    fn merge(self, bits: u64, left: &Step, right: &Step, out: &mut Step) {
        let mut merged = self.load(left);
        for (merged, start) in merged.iter_mut().zip([0, 32]) {
            let (low, high) = (ones_below(bits, start), ones_below(bits, start + 16));
            let lefts = self.pair(&left[start - low..], &left[start + 16 - high..]);
            let rights = self.pair(&right[low..], &right[high..]);
            let indexes = self.merge_indexes((bits >> start) as u32);
            // SAFETY: `self` proves the feature; only registers are touched.
            *merged = unsafe {
                let inverse = _mm256_xor_si256(indexes, _mm256_set1_epi8(-1));
                let lefts = _mm256_shuffle_epi8(lefts, inverse);
                _mm256_or_si256(lefts, _mm256_shuffle_epi8(rights, indexes))
            };
        }
        self.store(merged, out);
    }

    #[inline(always)]
    fn merge_byte(self, bits: u64, left: u8, right: &Step, out: &mut Step) {
        let mut merged = self.load(right);
        for (merged, start) in merged.iter_mut().zip([0, 32]) {
            let (low, high) = (ones_below(bits, start), ones_below(bits, start + 16));
            let rights = self.pair(&right[low..], &right[high..]);
            let indexes = self.merge_indexes((bits >> start) as u32);
            // SAFETY: `self` proves the feature; only registers are touched.
            *merged = unsafe {
                // The shuffle leaves zeros where the left byte goes.
                let left = _mm256_set1_epi8(left as i8);
                _mm256_xor_si256(
                    _mm256_shuffle_epi8(_mm256_xor_si256(rights, left), indexes),
                    left,
                )
            };
        }
        self.store(merged, out);
    }

    #[inline(always)]
    fn compare(self, ranks: &Step, split: u8) -> u64 {
        let mut bits = 0;
        for (half, start) in self.load(ranks).into_iter().zip([0, 32]) {
            // SAFETY: `self` proves the feature; only registers are touched.
            let mask = unsafe {
                let raised = _mm256_max_epu8(half, _mm256_set1_epi8(split as i8));
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(half, raised))
            };
            bits |= u64::from(mask as u32) << start;
        }
        bits
    }

    #[inline(always)]
    fn partition(self, bits: &[u8; 8], ranks: &Step, left: Option<&mut Step>, right: &mut Step) {
        let mut sorted = self.load(ranks);
        for (sorted, bits) in sorted.iter_mut().zip(bits.as_chunks().0) {
            // SAFETY: `self` proves the feature; only registers are touched.
            *sorted = unsafe { _mm256_shuffle_epi8(*sorted, self.partition_indexes(bits)) };
        }
        let rights = |count| ones_below(u64::from_le_bytes(*bits), count);
        let [a, b, c] = [rights(16), rights(32), rights(48)];
        self.store_quarters(sorted, [0, a, b, c], right);
        if let Some(left) = left {
            self.store_quarters(
                self.shuffle(sorted, &REVERSE),
                [0, 16 - a, 32 - b, 48 - c],
                left,
            );
        }
    }

    #[inline(always)]
    fn has_any(self, set: &Sought, steps: &[Step]) -> bool {
        let [lower, upper] = &set.by_nibble;
        let bits = self.pair(&Sought::BITS, &Sought::BITS);
        let (lower, upper) = (self.pair(lower, lower), self.pair(upper, upper));
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let mut found = _mm256_setzero_si256();
            for step in steps {
                for bytes in self.load(step) {
                    // A shuffle gives 0 where the top bit of an index is set.
                    let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
                    let entries = _mm256_or_si256(
                        _mm256_shuffle_epi8(lower, bytes),
                        _mm256_shuffle_epi8(upper, flipped),
                    );
                    let high =
                        _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15));
                    found = _mm256_or_si256(
                        found,
                        _mm256_and_si256(entries, _mm256_shuffle_epi8(bits, high)),
                    );
                }
            }
            _mm256_testz_si256(found, found) == 0
        }
    }

    /// Parts of 16 entries, each XORed with the one before it in its half of the table.
    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8; 256]) -> [__m256i; 16] {
        let mut parts = [self.pair(entries, entries); 16];
        for index in 1..(1 << BITS) / 16 {
            let (part, before) = (&entries[16 * index..], &entries[16 * (index - 1)..]);
            parts[index] = self.pair(part, part);
            if index != 8 {
                // SAFETY: `self` proves the feature; only registers are touched.
                parts[index] = unsafe { _mm256_xor_si256(parts[index], self.pair(before, before)) };
            }
        }
        parts
    }

    #[inline(always)]
    fn translate<const BITS: usize>(self, table: &Self::Table, indexes: &Step, out: &mut Step) {
        self.store(self.look_up::<BITS>(table, self.load(indexes)), out);
    }

    #[inline(always)]
    fn pack<const BITS: usize>(self, ranks: &Step, first: u8, out: &mut Step) {
        let gather: [u8; 16] =
            std::array::from_fn(|position| (position / BITS * 8 + position % BITS) as u8);
        for (half, start) in self.load(ranks).into_iter().zip([0, 4 * BITS]) {
            // SAFETY: `self` proves the feature, and each store covers a checked 16-byte slice.
            unsafe {
                let indexes = _mm256_sub_epi8(half, _mm256_set1_epi8(first as i8));
                if BITS == 1 {
                    let bits = _mm256_movemask_epi8(_mm256_slli_epi16::<7>(indexes));
                    out[start..start + 4].copy_from_slice(&bits.to_le_bytes());
                    continue;
                }
                // Join neighbours into fields of 2, then 4, then 8 indexes, and close the gaps.
                let indexes = _mm256_and_si256(indexes, _mm256_set1_epi8(((1 << BITS) - 1) as i8));
                let twos =
                    _mm256_maddubs_epi16(_mm256_set1_epi16((1 | 0x100 << BITS) as i16), indexes);
                let fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(1 | 0x1_0000 << (2 * BITS)));
                let shift = _mm256_set1_epi64x(4 * BITS as i64);
                let upper = _mm256_sllv_epi64(_mm256_srli_epi64::<32>(fours), shift);
                let lower = _mm256_and_si256(fours, _mm256_set1_epi64x(u32::MAX.into()));
                let eights = _mm256_or_si256(lower, upper);
                let packed = _mm256_shuffle_epi8(eights, self.pair(&gather, &gather));
                let low = out[start..][..16].as_mut_ptr();
                _mm_storeu_si128(low.cast(), _mm256_castsi256_si128(packed));
                let high = out[start + 2 * BITS..][..16].as_mut_ptr();
                _mm_storeu_si128(high.cast(), _mm256_extracti128_si256::<1>(packed));
            }
        }
    }

    #[inline(always)]
    fn unpack<const BITS: usize>(self, table: &Self::Table, packed: &Step, out: &mut Step) {
        self.store(
            self.look_up::<BITS>(table, self.spread::<BITS>(packed)),
            out,
        );
    }

    #[inline(always)]
    fn unzip(self, pair: [[__m256i; 2]; 2]) -> [[__m256i; 2]; 2] {
        let order = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];
        let [mut even, mut odd] = pair;
        for (half, [first, second]) in pair.into_iter().enumerate() {
            // SAFETY: `self` proves the feature; only registers are touched.
            unsafe {
                let first = _mm256_shuffle_epi8(first, self.pair(&order, &order));
                let second = _mm256_shuffle_epi8(second, self.pair(&order, &order));
                even[half] = _mm256_permute4x64_epi64::<0xD8>(_mm256_unpacklo_epi64(first, second));
                odd[half] = _mm256_permute4x64_epi64::<0xD8>(_mm256_unpackhi_epi64(first, second));
            }
        }
        [even, odd]
    }

    #[inline(always)]
    fn zip(self, [even, odd]: [[__m256i; 2]; 2]) -> [[__m256i; 2]; 2] {
        let mut pair = [even, odd];
        for (half, vector) in pair.iter_mut().enumerate() {
            // SAFETY: `self` proves the feature; only registers are touched.
            *vector = unsafe {
                let low = _mm256_unpacklo_epi8(even[half], odd[half]);
                let high = _mm256_unpackhi_epi8(even[half], odd[half]);
                let first = _mm256_permute2x128_si256::<0x20>(low, high);
                [first, _mm256_permute2x128_si256::<0x31>(low, high)]
            };
        }
        pair
    }

    #[inline(always)]
    fn load_quarters(self, [a, b, c, d]: [&[u8; 16]; 4]) -> [__m256i; 2] {
        [self.pair(a, b), self.pair(c, d)]
    }

    #[inline(always)]
    fn shuffle(self, [lower, upper]: [__m256i; 2], indexes: &[u8; 16]) -> [__m256i; 2] {
        let indexes = self.pair(indexes, indexes);
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            [
                _mm256_shuffle_epi8(lower, indexes),
                _mm256_shuffle_epi8(upper, indexes),
            ]
        }
    }

    #[inline(always)]
    fn rotate<const LEFT: i32, const RIGHT: i32>(self, mut words: [__m256i; 2]) -> [__m256i; 2] {
        for half in &mut words {
            // SAFETY: `self` proves the feature; only registers are touched.
            *half = unsafe {
                _mm256_or_si256(
                    _mm256_slli_epi16::<LEFT>(*half),
                    _mm256_srli_epi16::<RIGHT>(*half),
                )
            };
        }
        words
    }
}
