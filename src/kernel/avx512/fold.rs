//! Folding a stream of steps into four that have the same CRC.
//!
//! A CRC is the remainder of the data, read as a polynomial, after division by a fixed one. So 16
//! bytes may be dropped if their product with the remainder of x^2048 is added 256 bytes further
//! on.

use std::arch::x86_64::*;

use super::Avx512;
use crate::kernel::Checksum;
use crate::kernel::lanes::{Lanes, STEP, Step};

/// The polynomial of gzip's CRC-32, with x^0 as its highest bit.
const POLYNOMIAL: u32 = 0xEDB8_8320;

/// The remainder of x to this power, shifted as the carry-less multiplication needs it.
const fn factor(mut power: usize) -> i64 {
    let mut remainder = 1 << 31;
    while power > 0 {
        remainder = (remainder >> 1) ^ ((remainder & 1) * POLYNOMIAL);
        power -= 1;
    }
    (remainder as i64) << 1
}

pub(in crate::kernel) struct Folder {
    lanes: Avx512,
    /// The four folded steps, oldest first.
    steps: [__m512i; 4],
    len: usize,
}

impl Folder {
    /// Starts a fold with zeros and four bytes whose CRC equals the `checksum` so far.
    #[inline(always)]
    pub(in crate::kernel) fn new(lanes: Avx512, checksum: &Checksum) -> Self {
        let divide_by_x = |it: u32, _| (it ^ ((it >> 31) * POLYNOMIAL)) << 1 | it >> 31;
        let (zeros, mut last) = (lanes.load(&[0; STEP]), [0; STEP]);
        last[STEP - 4..]
            .copy_from_slice(&(0..32).fold(!checksum.value(), divide_by_x).to_le_bytes());
        Self {
            lanes,
            steps: [zeros, zeros, zeros, lanes.load(&last)],
            len: 0,
        }
    }

    #[inline(always)]
    pub(in crate::kernel) fn take(&mut self, step: &Step) {
        let [oldest, a, b, c] = self.steps;
        // SAFETY: `lanes` proves the features; only registers are touched.
        let newest = unsafe {
            let factors = _mm_set_epi64x(const { factor(2048 - 32) }, const { factor(2048 + 32) });
            let factors = _mm512_broadcast_i32x4(factors);
            _mm512_ternarylogic_epi64::<0x96>(
                _mm512_clmulepi64_epi128::<0x00>(oldest, factors),
                _mm512_clmulepi64_epi128::<0x11>(oldest, factors),
                self.lanes.load(step),
            )
        };
        (self.steps, self.len) = ([a, b, c, newest], self.len + STEP);
    }

    #[inline(always)]
    pub(in crate::kernel) fn finish(self, checksum: &mut Checksum) {
        let mut folded = [[0; STEP]; 4];
        for (vector, step) in self.steps.into_iter().zip(&mut folded) {
            self.lanes.store(vector, step);
        }
        checksum.replace(folded.as_flattened(), self.len);
    }
}
