//! The kernel for AVX-512 with VBMI2 (Ice Lake, Zen 4 and later), where a step is one register.
//!
//! Compress and expand work on registers only: their memory forms are very slow on Zen 4.

mod bytewise;
mod count;
mod fold;

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

pub(super) use fold::Folder;

use super::Counts;
use super::avx2::Avx2;
use super::lanes::{Lanes, Step};
use super::sought::Sought;

/// Proof that the CPU has every feature that [`Lanes::enable`] turns on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Avx512 {
    pub(super) avx2: Avx2,
    _detected: (),
}

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512bitalg")
            && is_x86_feature_detected!("avx512vpopcntdq")
            && is_x86_feature_detected!("gfni")
            && is_x86_feature_detected!("vpclmulqdq");
        let avx2 = Avx2::detect().filter(|_| present)?;
        Some(Self {
            avx2,
            _detected: (),
        })
    }

    /// Replaces each index, which is below `2^BITS`, by its entry.
    #[inline(always)]
    fn look_up<const BITS: usize>(self, table: &[__m512i; 4], indexes: __m512i) -> __m512i {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            match BITS {
                ..=6 => _mm512_permutexvar_epi8(indexes, table[0]),
                7 => _mm512_permutex2var_epi8(table[0], indexes, table[1]),
                _ => _mm512_mask_blend_epi8(
                    _mm512_movepi8_mask(indexes),
                    _mm512_permutex2var_epi8(table[0], indexes, table[1]),
                    _mm512_permutex2var_epi8(table[2], indexes, table[3]),
                ),
            }
        }
    }

    /// Spreads 64 fields of `BITS` bits to a byte each.
    #[inline(always)]
    fn spread<const BITS: usize>(self, packed: &Step) -> __m512i {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            let scatter = constant!(|position| position / 8 * BITS + position % 8);
            let eights = _mm512_permutexvar_epi8(scatter, self.load(packed));
            let fields =
                _mm512_multishift_epi64_epi8(constant!(|position| position % 8 * BITS), eights);
            _mm512_and_si512(fields, _mm512_set1_epi8(((1 << BITS) - 1) as i8))
        }
    }
}

/// A constant vector whose byte `$position` is `$byte`.
macro_rules! constant {
    (|$position:ident| $byte:expr) => {
        const {
            let mut bytes = [0u8; 64];
            let mut $position = 0;
            while $position < 64 {
                bytes[$position] = $byte as u8;
                $position += 1;
            }
            $crate::kernel::avx512::vector(bytes)
        }
    };
}
use constant;

#[inline(always)]
const fn vector(bytes: Step) -> __m512i {
    // SAFETY: both types are 64 bytes, of which any value is valid.
    unsafe { transmute(bytes) }
}

/// Keeps the compiler from folding a load into the instruction that uses it.
#[inline]
#[target_feature(enable = "avx512f")]
fn in_register(mut vector: __m512i) -> __m512i {
    // SAFETY: there is no instruction, only a comment.
    unsafe {
        asm!("/* {} */", inout(zmm_reg) vector, options(pure, nomem, nostack, preserves_flags))
    };
    vector
}

impl Lanes for Avx512 {
    type Vector = __m512i;
    type Table = [__m512i; 4];

    #[inline(always)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2")]
        #[target_feature(enable = "avx512bitalg,avx512vpopcntdq,gfni,vpclmulqdq")]
        #[target_feature(enable = "bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn load(self, bytes: &Step) -> __m512i {
        // SAFETY: `self` proves the feature, and the unaligned load covers `bytes` exactly.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, vector: __m512i, out: &mut Step) {
        // SAFETY: `self` proves the feature, and the unaligned store covers `out` exactly.
        unsafe { _mm512_storeu_si512(out.as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn merge(self, bits: u64, left: &Step, right: &Step, out: &mut Step) {
        // SAFETY: `self` proves the features; only registers are touched.
        let merged = unsafe {
            let left = self.load(left);
            let lefts = _mm512_mask_expand_epi8(left, !bits, left);
            _mm512_mask_expand_epi8(lefts, bits, in_register(self.load(right)))
        };
        self.store(merged, out);
    }

    #[inline(always)]
    fn merge_byte(self, bits: u64, left: u8, right: &Step, out: &mut Step) {
        // SAFETY: `self` proves the features; only registers are touched.
        let merged = unsafe {
            _mm512_mask_expand_epi8(
                _mm512_set1_epi8(left as i8),
                bits,
                in_register(self.load(right)),
            )
        };
        self.store(merged, out);
    }

    #[inline(always)]
    fn compare(self, ranks: &Step, split: u8) -> u64 {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe { _mm512_cmpge_epu8_mask(self.load(ranks), _mm512_set1_epi8(split as i8)) }
    }

    #[inline(always)]
    fn partition(self, bits: &[u8; 8], ranks: &Step, left: Option<&mut Step>, right: &mut Step) {
        let (bits, ranks) = (u64::from_le_bytes(*bits), self.load(ranks));
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            if let Some(left) = left {
                self.store(_mm512_mask_compress_epi8(ranks, !bits, ranks), left);
            }
            self.store(_mm512_mask_compress_epi8(ranks, bits, ranks), right);
        }
    }

    #[inline(always)]
    fn has_any(self, set: &Sought, steps: &[Step]) -> bool {
        let [lower, upper] = &set.by_nibble;
        let bits = self.load_quarters([&Sought::BITS; 4]);
        let (lower, upper) = (
            self.load_quarters([lower; 4]),
            self.load_quarters([upper; 4]),
        );
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            let mut found = _mm512_setzero_si512();
            for step in steps {
                // A shuffle gives 0 where the top bit of an index is set.
                let bytes = self.load(step);
                let flipped = _mm512_xor_si512(bytes, _mm512_set1_epi8(i8::MIN));
                let entries = _mm512_or_si512(
                    _mm512_shuffle_epi8(lower, bytes),
                    _mm512_shuffle_epi8(upper, flipped),
                );
                let bit = _mm512_permutexvar_epi8(_mm512_srli_epi16::<4>(bytes), bits);
                found = _mm512_or_si512(found, _mm512_and_si512(entries, bit));
            }
            _mm512_test_epi8_mask(found, found) != 0
        }
    }

    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8; 256]) -> [__m512i; 4] {
        let steps = entries.as_chunks().0;
        [
            self.load(&steps[0]),
            self.load(&steps[1]),
            self.load(&steps[2]),
            self.load(&steps[3]),
        ]
    }

    #[inline(always)]
    fn translate<const BITS: usize>(self, table: &Self::Table, indexes: &Step, out: &mut Step) {
        self.store(self.look_up::<BITS>(table, self.load(indexes)), out);
    }

    #[inline(always)]
    fn pack<const BITS: usize>(self, ranks: &Step, first: u8, out: &mut Step) {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            let indexes = _mm512_sub_epi8(self.load(ranks), _mm512_set1_epi8(first as i8));
            let mask = _mm512_set1_epi8(((1 << BITS) - 1) as i8);
            if BITS == 1 {
                out[..8].copy_from_slice(&_mm512_test_epi8_mask(indexes, mask).to_le_bytes());
                return;
            }
            // Join neighbours into fields of 2, then 4, then 8 indexes, and close the gaps.
            let factors = _mm512_set1_epi16((1 | 0x100 << BITS) as i16);
            let twos = _mm512_maddubs_epi16(factors, _mm512_and_si512(indexes, mask));
            let fours = _mm512_madd_epi16(twos, _mm512_set1_epi32(1 | 0x1_0000 << (2 * BITS)));
            let upper = _mm512_srlv_epi64(fours, _mm512_set1_epi64(32 - 4 * BITS as i64));
            let lower_mask = _mm512_set1_epi64((1 << (4 * BITS)) - 1);
            let eights = _mm512_ternarylogic_epi64::<0xCA>(lower_mask, fours, upper);
            let gather = constant!(|position| position / BITS * 8 + position % BITS);
            let packed = _mm512_permutexvar_epi8(gather, eights);
            let packed = transmute::<__m512i, Step>(packed);
            let len = (8 * BITS).next_power_of_two();
            out[..len].copy_from_slice(&packed[..len]);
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
    fn unzip(self, [first, second]: [__m512i; 2]) -> [__m512i; 2] {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            [
                _mm512_permutex2var_epi8(first, constant!(|position| 2 * position), second),
                _mm512_permutex2var_epi8(first, constant!(|position| 2 * position + 1), second),
            ]
        }
    }

    #[inline(always)]
    fn zip(self, [even, odd]: [__m512i; 2]) -> [__m512i; 2] {
        let first = constant!(|position| position % 2 * 64 + position / 2);
        let second = constant!(|position| position % 2 * 64 + position / 2 + 32);
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe {
            [
                _mm512_permutex2var_epi8(even, first, odd),
                _mm512_permutex2var_epi8(even, second, odd),
            ]
        }
    }

    #[inline(always)]
    fn load_quarters(self, [a, b, c, d]: [&[u8; 16]; 4]) -> __m512i {
        // SAFETY: `self` proves the features, and each unaligned load covers a quarter exactly.
        unsafe {
            let lower = _mm256_loadu2_m128i(b.as_ptr().cast(), a.as_ptr().cast());
            let upper = _mm256_loadu2_m128i(d.as_ptr().cast(), c.as_ptr().cast());
            _mm512_inserti64x4::<1>(_mm512_castsi256_si512(lower), upper)
        }
    }

    #[inline(always)]
    fn shuffle(self, vector: __m512i, indexes: &[u8; 16]) -> __m512i {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe { _mm512_shuffle_epi8(vector, self.load_quarters([indexes; 4])) }
    }

    #[inline(always)]
    fn rotate<const LEFT: i32, const RIGHT: i32>(self, words: __m512i) -> __m512i {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe { _mm512_shldi_epi16::<LEFT>(words, words) }
    }

    #[inline(always)]
    fn count(self, data: &[u8]) -> Counts {
        // SAFETY: `self` proves the features that the function is compiled for.
        unsafe { count::count(self, data) }
    }
}
