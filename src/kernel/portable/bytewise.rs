//! Arithmetic on the 8 bytes of a word. Their top bits are handled apart, so that no carry passes
//! from one byte to the next.

use super::{ONES, Portable};
use crate::kernel::bytewise::{Bytewise, WEIGHTS};

const TOPS: u64 = ONES << 7;

impl Bytewise for Portable {
    type Register = u64;
    const LEN: usize = 8;

    #[inline(always)]
    fn get(self, bytes: &[u8]) -> u64 {
        u64::from_le_bytes(*bytes.first_chunk().expect("the slice is padded"))
    }

    #[inline(always)]
    fn put(self, register: u64, out: &mut [u8]) {
        out[..8].copy_from_slice(&register.to_le_bytes());
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> u64 {
        ONES * u64::from(byte)
    }

    #[inline(always)]
    fn add(self, a: u64, b: u64) -> u64 {
        ((a & !TOPS) + (b & !TOPS)) ^ ((a ^ b) & TOPS)
    }

    #[inline(always)]
    fn subtract(self, a: u64, b: u64) -> u64 {
        ((a | TOPS) - (b & !TOPS)) ^ ((a ^ !b) & TOPS)
    }

    #[inline(always)]
    fn and(self, a: u64, b: u64) -> u64 {
        a & b
    }

    #[inline(always)]
    fn xor(self, a: u64, b: u64) -> u64 {
        a ^ b
    }

    #[inline(always)]
    fn less(self, a: u64, b: u64) -> u64 {
        let borrows = (!a & b) | (!(a ^ b) & self.subtract(a, b));
        (borrows >> 7 & ONES) * 0xFF
    }

    #[inline(always)]
    fn halve(self, a: u64) -> u64 {
        a >> 1 & !TOPS
    }

    #[inline(always)]
    fn running_sum(self, a: u64) -> u64 {
        let a = self.add(a, a << 8);
        let a = self.add(a, a << 16);
        self.add(a, a << 32)
    }

    #[inline(always)]
    fn splat_last(self, a: u64) -> u64 {
        ONES * (a >> 56)
    }

    #[inline(always)]
    fn weigh(self, a: u64) -> u64 {
        let weight = |byte: u8| WEIGHTS[usize::from((byte as i8).unsigned_abs().min(63))];
        u64::from_le_bytes(a.to_le_bytes().map(weight))
    }

    #[inline(always)]
    fn total(self, a: u64) -> u32 {
        a.to_le_bytes().into_iter().map(u32::from).sum()
    }
}
