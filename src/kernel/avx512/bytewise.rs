//! Arithmetic on 64 bytes at a time.

use std::arch::x86_64::*;

use super::{Avx512, constant, vector};
use crate::kernel::bytewise::{Bytewise, WEIGHTS, on_registers};
use crate::kernel::lanes::{Lanes, STEP, step_at, step_at_mut};

impl Bytewise for Avx512 {
    type Register = __m512i;
    const LEN: usize = STEP;

    #[inline(always)]
    fn get(self, bytes: &[u8]) -> __m512i {
        self.load(step_at(bytes, 0))
    }

    #[inline(always)]
    fn put(self, register: __m512i, out: &mut [u8]) {
        self.store(register, step_at_mut(out, 0));
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m512i {
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe { _mm512_set1_epi8(byte as i8) }
    }

    on_registers! {
        add(a, b) = _mm512_add_epi8(a, b);
        subtract(a, b) = _mm512_sub_epi8(a, b);
        and(a, b) = _mm512_and_si512(a, b);
        xor(a, b) = _mm512_xor_si512(a, b);
        less(a, b) = _mm512_movm_epi8(_mm512_cmplt_epu8_mask(a, b));
        halve(a) = _mm512_and_si512(_mm512_srli_epi16::<1>(a), _mm512_set1_epi8(0x7F));
        splat_last(a) = _mm512_permutexvar_epi8(_mm512_set1_epi8(63), a);
        weigh(a) = {
            let size = _mm512_min_epu8(_mm512_abs_epi8(a), _mm512_set1_epi8(63));
            _mm512_permutexvar_epi8(size, vector(WEIGHTS))
        };
        running_sum(a) = {
            // Sum within each 8 bytes. Then add the lower half's total to the upper half, for 16,
            // 32 and 64 bytes.
            let a = _mm512_add_epi8(a, _mm512_slli_epi64::<8>(a));
            let a = _mm512_add_epi8(a, _mm512_slli_epi64::<16>(a));
            let a = _mm512_add_epi8(a, _mm512_slli_epi64::<32>(a));
            let lower = constant!(|position| if position & 8 == 0 { 0x80 } else { 7 });
            let a = _mm512_add_epi8(a, _mm512_shuffle_epi8(a, lower));
            let lower = _mm512_permutexvar_epi8(constant!(|position| position & 32 | 15), a);
            let a = _mm512_mask_add_epi8(a, 0xFFFF_0000_FFFF_0000, a, lower);
            let lower = _mm512_permutexvar_epi8(_mm512_set1_epi8(31), a);
            _mm512_mask_add_epi8(a, 0xFFFF_FFFF_0000_0000, a, lower)
        };
    }

    #[inline(always)]
    fn total(self, a: __m512i) -> u32 {
        // SAFETY: `self` proves the features; only registers are touched.
        unsafe { _mm512_reduce_add_epi64(_mm512_sad_epu8(a, _mm512_setzero_si512())) as u32 }
    }
}
