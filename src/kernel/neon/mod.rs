//! The kernel for 64-bit ARM, where a step is four registers.

mod bytewise;

use std::arch::aarch64::*;
use std::array::from_fn;

use super::lanes::{Lanes, Step};
use super::shuffles::{MERGE_HIGH, MERGE_LOW, PARTITION_HIGH, PARTITION_LOW, REVERSE, spread};
use super::sought::Sought;

/// Proof that the CPU has NEON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Neon(());

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// Loads the first 16 bytes.
    #[inline(always)]
    fn quarter(self, bytes: &[u8]) -> uint8x16_t {
        // SAFETY: `self` proves the feature, and the load covers the slice exactly.
        unsafe { vld1q_u8(bytes[..16].as_ptr()) }
    }

    /// For each byte of `bits`, the number of ones in the bytes below it.
    #[inline(always)]
    fn ones_before(self, bits: u64) -> [usize; 8] {
        // SAFETY: `self` proves the feature; only registers are touched.
        let ones = unsafe { vget_lane_u64::<0>(vreinterpret_u64_u8(vcnt_u8(vcreate_u8(bits)))) };
        (ones << 8)
            .wrapping_mul(u64::MAX / 0xFF)
            .to_le_bytes()
            .map(usize::from)
    }

    /// The shuffle indexes that merge under one quarter of `bits`.
    #[inline(always)]
    fn merge_indexes(self, bits: u64, quarter: usize) -> uint8x16_t {
        let [low, high] = ((bits >> (16 * quarter)) as u16)
            .to_le_bytes()
            .map(usize::from);
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            vaddq_u8(
                self.quarter(&MERGE_LOW.0[low]),
                self.quarter(&MERGE_HIGH.0[high]),
            )
        }
    }

    /// One bit for each byte, set where the byte is all ones.
    #[inline(always)]
    fn bits(self, flags: [uint8x16_t; 4]) -> u64 {
        let weights = self.quarter(&[1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128]);
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let [a, b, c, d] = flags.map(|flags| vandq_u8(flags, weights));
            let nibbles = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(nibbles, nibbles)))
        }
    }

    /// Replaces each index, which is below `2^BITS`, by its entry.
    #[inline(always)]
    fn look_up<const BITS: usize>(
        self,
        table: &[uint8x16x4_t; 4],
        indexes: [uint8x16_t; 4],
    ) -> [uint8x16_t; 4] {
        // SAFETY: `self` proves the feature; only registers are touched.
        indexes.map(|mut indexes| unsafe {
            if BITS <= 4 {
                return vqtbl1q_u8(table[0].0, indexes);
            }
            let mut entries = vqtbl4q_u8(table[0], indexes);
            for &part in table.iter().take((1 << BITS) / 64).skip(1) {
                indexes = vsubq_u8(indexes, vdupq_n_u8(64));
                entries = vqtbx4q_u8(entries, part, indexes);
            }
            entries
        })
    }

    /// Spreads 64 fields of `BITS` bits to a byte each.
    #[inline(always)]
    fn spread<const BITS: usize>(self, packed: &Step) -> [uint8x16_t; 4] {
        let spread = const { spread(BITS) };
        // SAFETY: `self` proves the feature, and each load covers 8 factors exactly.
        from_fn(|quarter| unsafe {
            let bytes = self.quarter(&packed[2 * BITS * quarter..]);
            let [even, odd] = from_fn(|parity| {
                let pairs = vqtbl1q_u8(bytes, self.quarter(&spread.pairs[parity]));
                let factors = vld1q_u16(spread.factors[parity].as_ptr());
                vreinterpretq_u8_u16(vmulq_u16(vreinterpretq_u16_u8(pairs), factors))
            });
            vandq_u8(vtrn2q_u8(even, odd), vdupq_n_u8((1 << BITS) - 1))
        })
    }
}

impl Lanes for Neon {
    type Vector = [uint8x16_t; 4];
    type Table = [uint8x16x4_t; 4];

    #[inline(always)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        // Every 64-bit ARM target with an operating system is compiled with NEON already.
        work()
    }

    #[inline(always)]
    fn load(self, bytes: &Step) -> Self::Vector {
        from_fn(|quarter| self.quarter(&bytes[16 * quarter..]))
    }

    #[inline(always)]
    fn store(self, [a, b, c, d]: Self::Vector, out: &mut Step) {
        // SAFETY: `self` proves the feature, and the store covers `out` exactly.
        unsafe { vst1q_u8_x4(out.as_mut_ptr(), uint8x16x4_t(a, b, c, d)) }
    }

    #[inline(always)]
    fn merge(self, bits: u64, left: &Step, right: &Step, out: &mut Step) {
        let before = self.ones_before(bits);
        let merged = from_fn(|quarter| {
            let (rights, indexes) = (before[2 * quarter], self.merge_indexes(bits, quarter));
            let left = self.quarter(&left[16 * quarter - rights..]);
            let right = self.quarter(&right[rights..]);
            // SAFETY: `self` proves the feature; only registers are touched.
            unsafe { vqtbx1q_u8(vqtbl1q_u8(left, vmvnq_u8(indexes)), right, indexes) }
        });
        self.store(merged, out);
    }

    #[inline(always)]
    fn merge_byte(self, bits: u64, left: u8, right: &Step, out: &mut Step) {
        let before = self.ones_before(bits);
        let merged = from_fn(|quarter| {
            let right = self.quarter(&right[before[2 * quarter]..]);
            // SAFETY: `self` proves the feature; only registers are touched.
            unsafe { vqtbx1q_u8(vdupq_n_u8(left), right, self.merge_indexes(bits, quarter)) }
        });
        self.store(merged, out);
    }

    #[inline(always)]
    fn compare(self, ranks: &Step, split: u8) -> u64 {
        // SAFETY: `self` proves the feature; only registers are touched.
        self.bits(
            self.load(ranks)
                .map(|ranks| unsafe { vcgeq_u8(ranks, vdupq_n_u8(split)) }),
        )
    }

    #[inline(always)]
    fn partition(
        self,
        bits: &[u8; 8],
        ranks: &Step,
        mut left: Option<&mut Step>,
        right: &mut Step,
    ) {
        let before = self.ones_before(u64::from_le_bytes(*bits));
        for (quarter, ranks) in self.load(ranks).into_iter().enumerate() {
            let (pair, rights) = (bits.as_chunks::<2>().0[quarter], before[2 * quarter]);
            let start = 16 * usize::from(pair[1]) + 8 - (before[2 * quarter + 1] - rights);
            let low = &PARTITION_LOW.0[usize::from(pair[0])];
            let high = &PARTITION_HIGH.0.as_flattened()[start..];
            // SAFETY: `self` proves the feature, and each store covers a checked slice.
            unsafe {
                let sorted = vqtbl1q_u8(ranks, vorrq_u8(self.quarter(low), self.quarter(high)));
                vst1q_u8(right[rights..][..16].as_mut_ptr(), sorted);
                if let Some(left) = &mut left {
                    let lefts = vqtbl1q_u8(sorted, self.quarter(&REVERSE));
                    vst1q_u8(left[16 * quarter - rights..][..16].as_mut_ptr(), lefts);
                }
            }
        }
    }

    #[inline(always)]
    fn has_any(self, set: &Sought, steps: &[Step]) -> bool {
        let [lower, upper] = &set.by_nibble;
        let (entries, bits) = (
            uint8x16x2_t(self.quarter(lower), self.quarter(upper)),
            self.quarter(&Sought::BITS),
        );
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            let mut found = vdupq_n_u8(0);
            for step in steps {
                for bytes in self.load(step) {
                    let indexes = vsliq_n_u8::<4>(bytes, vshrq_n_u8::<7>(bytes));
                    let bit = vqtbl1q_u8(bits, vshrq_n_u8::<4>(bytes));
                    found = vorrq_u8(found, vandq_u8(vqtbl2q_u8(entries, indexes), bit));
                }
            }
            vmaxvq_u8(found) != 0
        }
    }

    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8; 256]) -> Self::Table {
        from_fn(|step| {
            let [a, b, c, d] = self.load(&entries.as_chunks().0[step]);
            uint8x16x4_t(a, b, c, d)
        })
    }

    #[inline(always)]
    fn translate<const BITS: usize>(self, table: &Self::Table, indexes: &Step, out: &mut Step) {
        self.store(self.look_up::<BITS>(table, self.load(indexes)), out);
    }

    #[inline(always)]
    fn pack<const BITS: usize>(self, ranks: &Step, first: u8, out: &mut Step) {
        let gather: [u8; 16] = from_fn(|position| (position / BITS * 8 + position % BITS) as u8);
        for (quarter, ranks) in self.load(ranks).into_iter().enumerate() {
            // SAFETY: `self` proves the feature, and the store covers a checked 16-byte slice.
            unsafe {
                // Join neighbours into fields of 2, then 4, then 8 indexes, and close the gaps.
                let mut fields = vreinterpretq_u64_u8(vsubq_u8(ranks, vdupq_n_u8(first)));
                for count in [1, 2, 4] {
                    let lanes = u64::MAX / (u64::MAX >> (64 - 16 * count));
                    let lower = vdupq_n_u64(lanes * ((1 << (BITS * count)) - 1));
                    let upper = vshlq_u64(fields, vdupq_n_s64((BITS as i64 - 8) * count as i64));
                    fields = vbslq_u64(lower, fields, upper);
                }
                let packed = vqtbl1q_u8(vreinterpretq_u8_u64(fields), self.quarter(&gather));
                vst1q_u8(out[2 * BITS * quarter..][..16].as_mut_ptr(), packed);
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
    fn unzip(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2] {
        let all = pair.as_flattened();
        // SAFETY: `self` proves the feature; only registers are touched.
        unsafe {
            [
                from_fn(|quarter| vuzp1q_u8(all[2 * quarter], all[2 * quarter + 1])),
                from_fn(|quarter| vuzp2q_u8(all[2 * quarter], all[2 * quarter + 1])),
            ]
        }
    }

    #[inline(always)]
    fn zip(self, [even, odd]: [Self::Vector; 2]) -> [Self::Vector; 2] {
        // SAFETY: `self` proves the feature; only registers are touched.
        let [a, b, c, d] = from_fn(|quarter| unsafe { vzipq_u8(even[quarter], odd[quarter]) });
        [[a.0, a.1, b.0, b.1], [c.0, c.1, d.0, d.1]]
    }

    #[inline(always)]
    fn load_quarters(self, quarters: [&[u8; 16]; 4]) -> Self::Vector {
        quarters.map(|quarter| self.quarter(quarter))
    }

    #[inline(always)]
    fn shuffle(self, vector: Self::Vector, indexes: &[u8; 16]) -> Self::Vector {
        // SAFETY: `self` proves the feature; only registers are touched.
        vector.map(|quarter| unsafe { vqtbl1q_u8(quarter, self.quarter(indexes)) })
    }

    #[inline(always)]
    fn rotate<const LEFT: i32, const RIGHT: i32>(self, words: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the feature; only registers are touched.
        words.map(|words| unsafe {
            let words = vreinterpretq_u16_u8(words);
            vreinterpretq_u8_u16(vsriq_n_u16::<RIGHT>(vshlq_n_u16::<LEFT>(words), words))
        })
    }
}
