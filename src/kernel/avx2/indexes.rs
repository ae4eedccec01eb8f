//! Loading the shuffles that merge and partition, for 16 bits of a row in each half of a register.
//!
//! Most instructions in those loops only compute addresses. The compiler would rewrite that
//! arithmetic into a longer form, so the values are hidden from it.

use std::arch::asm;
use std::arch::x86_64::*;

use super::Avx2;
use crate::kernel::shuffles::{MERGE_HIGH, MERGE_LOW, PARTITION_HIGH, PARTITION_LOW, Shuffles};

/// Returns `$value` unchanged, but hides it from the optimizer. `$comment` must name the value's
/// register.
macro_rules! opaque {
    ($comment:literal, $class:ident, $value:expr) => {{
        let mut value = $value;
        // SAFETY: there is no instruction, only a comment.
        unsafe { asm!($comment, inout($class) value, options(pure, nomem, nostack, preserves_flags)) };
        value
    }};
}

impl Avx2 {
    #[inline(always)]
    pub(super) fn merge_indexes(self, bits: u32) -> __m256i {
        let starts = |shifted: u32| opaque!("/* {:e} */", reg, shifted & 0x0FF0_0FF0);
        let (low, high) = (starts(bits << 4), starts(bits >> 4));
        let entries = |Shuffles(table): &Shuffles, starts: u32| {
            // SAFETY: each half of `starts` is 16 times a byte, which is where an entry starts.
            let entry = |start: u32| unsafe { &*table.as_ptr().byte_add(start as usize) };
            self.pair(entry(starts & 0xFFFF), entry(starts >> 16))
        };
        let (low, high) = (entries(&MERGE_LOW, low), entries(&MERGE_HIGH, high));
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe { _mm256_add_epi8(low, high) }
    }

    #[inline(always)]
    pub(super) fn partition_indexes(self, bits: &[u8; 4]) -> __m256i {
        let low = |at: usize| &PARTITION_LOW.0[usize::from(bits[at])];
        let high = |at: usize| {
            let ones = bits[at].count_ones() as isize;
            let offset = opaque!("/* {} */", reg, 16 * isize::from(bits[at + 1]) - ones);
            // SAFETY: this is 0 to 8 bytes into one of 256 entries, and the table has 257.
            unsafe { &*PARTITION_HIGH.0.as_ptr().byte_add(8).byte_offset(offset) }
        };
        let (low, high) = (self.pair(low(0), low(2)), self.pair(high(0), high(2)));
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe { _mm256_or_si256(whole(low), high) }
    }
}

/// Keeps the compiler from splitting operations on `vector` into two halves.
#[inline]
#[target_feature(enable = "avx2")]
fn whole(vector: __m256i) -> __m256i {
    opaque!("/* {} */", ymm_reg, vector)
}
