//! Arithmetic on 32 bytes at a time.

use std::arch::x86_64::*;

use super::Avx2;
use crate::kernel::bytewise::{Bytewise, COARSE_WEIGHTS, FINE_WEIGHTS, on_registers};

impl Bytewise for Avx2 {
    type Register = __m256i;
    const LEN: usize = 32;

    #[inline(always)]
    fn get(self, bytes: &[u8]) -> __m256i {
        // SAFETY: `self` proves the feature, and the unaligned load covers the slice exactly.
        unsafe { _mm256_loadu_si256(bytes[..32].as_ptr().cast()) }
    }

    #[inline(always)]
    fn put(self, register: __m256i, out: &mut [u8]) {
        // SAFETY: `self` proves the feature, and the unaligned store covers the slice exactly.
        unsafe { _mm256_storeu_si256(out[..32].as_mut_ptr().cast(), register) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m256i {
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe { _mm256_set1_epi8(byte as i8) }
    }

    on_registers! {
        add(a, b) = _mm256_add_epi8(a, b);
        subtract(a, b) = _mm256_sub_epi8(a, b);
        and(a, b) = _mm256_and_si256(a, b);
        xor(a, b) = _mm256_xor_si256(a, b);
        less(a, b) = _mm256_xor_si256(_mm256_cmpeq_epi8(_mm256_max_epu8(a, b), a), _mm256_set1_epi8(-1));
        halve(a) = _mm256_and_si256(_mm256_srli_epi16::<1>(a), _mm256_set1_epi8(0x7F));
        splat_last(a) = _mm256_shuffle_epi8(_mm256_permute4x64_epi64::<0xFF>(a), _mm256_set1_epi8(15));
        running_sum(a) = {
            // Sum within each 8 bytes. Then add the lower half's total to the upper half, for 16
            // and then 32 bytes.
            let a = _mm256_add_epi8(a, _mm256_slli_epi64::<8>(a));
            let a = _mm256_add_epi8(a, _mm256_slli_epi64::<16>(a));
            let a = _mm256_add_epi8(a, _mm256_slli_epi64::<32>(a));
            let (none, eighth) = (-1, 0x0707_0707_0707_0707);
            let lower = _mm256_shuffle_epi8(a, _mm256_setr_epi64x(none, eighth, none, eighth));
            let a = _mm256_add_epi8(a, lower);
            let lower = _mm256_permute2x128_si256::<0x08>(a, a);
            _mm256_add_epi8(a, _mm256_shuffle_epi8(lower, _mm256_set1_epi8(15)))
        };
    }

    #[inline(always)]
    fn weigh(self, a: __m256i) -> __m256i {
        let fine = self.pair(&FINE_WEIGHTS, &FINE_WEIGHTS);
        let coarse = self.pair(&COARSE_WEIGHTS, &COARSE_WEIGHTS);
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let size = _mm256_min_epu8(_mm256_abs_epi8(a), self.splat(63));
            let fours = _mm256_and_si256(_mm256_srli_epi16::<2>(size), self.splat(15));
            let fine = _mm256_shuffle_epi8(fine, _mm256_min_epu8(size, self.splat(15)));
            _mm256_max_epu8(fine, _mm256_shuffle_epi8(coarse, fours))
        }
    }

    #[inline(always)]
    fn total(self, a: __m256i) -> u32 {
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let four = _mm256_sad_epu8(a, _mm256_setzero_si256());
            let two = _mm_add_epi64(
                _mm256_castsi256_si128(four),
                _mm256_extracti128_si256::<1>(four),
            );
            _mm_cvtsi128_si32(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two))) as u32
        }
    }
}
