//! Arithmetic on 16 bytes at a time.

use std::arch::aarch64::*;

use super::Neon;
use crate::kernel::bytewise::{Bytewise, WEIGHTS, on_registers};
use crate::kernel::lanes::Lanes;

impl Bytewise for Neon {
    type Register = uint8x16_t;
    const LEN: usize = 16;

    #[inline(always)]
    fn get(self, bytes: &[u8]) -> uint8x16_t {
        self.quarter(bytes)
    }

    #[inline(always)]
    fn put(self, register: uint8x16_t, out: &mut [u8]) {
        // SAFETY: `self` proves the feature, and the store covers the slice exactly.
        unsafe { vst1q_u8(out[..16].as_mut_ptr(), register) }
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> uint8x16_t {
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe { vdupq_n_u8(byte) }
    }

    on_registers! {
        add(a, b) = vaddq_u8(a, b);
        subtract(a, b) = vsubq_u8(a, b);
        and(a, b) = vandq_u8(a, b);
        xor(a, b) = veorq_u8(a, b);
        less(a, b) = vcltq_u8(a, b);
        halve(a) = vshrq_n_u8::<1>(a);
        splat_last(a) = vdupq_laneq_u8::<15>(a);
        running_sum(a) = {
            let zeros = vdupq_n_u8(0);
            let a = vaddq_u8(a, vextq_u8::<15>(zeros, a));
            let a = vaddq_u8(a, vextq_u8::<14>(zeros, a));
            let a = vaddq_u8(a, vextq_u8::<12>(zeros, a));
            vaddq_u8(a, vextq_u8::<8>(zeros, a))
        };
    }

    #[inline(always)]
    fn weigh(self, a: uint8x16_t) -> uint8x16_t {
        let [first, second, third, fourth] = self.load(&WEIGHTS);
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let size = vreinterpretq_u8_s8(vabsq_s8(vreinterpretq_s8_u8(a)));
            vqtbl4q_u8(
                uint8x16x4_t(first, second, third, fourth),
                vminq_u8(size, vdupq_n_u8(63)),
            )
        }
    }

    #[inline(always)]
    fn total(self, a: uint8x16_t) -> u32 {
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe { vaddlvq_u8(a).into() }
    }
}
