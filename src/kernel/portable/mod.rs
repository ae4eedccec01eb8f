//! The kernel for every CPU, in safe Rust. It treats a `u64` as a vector of 8 bytes.

#![forbid(unsafe_code)]

mod bytewise;

use super::lanes::{Lanes, STEP, Step};
use super::sought::Sought;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Portable;

/// The moves that gather the bytes selected by 8 bits at the low end of a word.
///
/// Each selected byte must move down by the number of unselected bytes below it. If that is done in
/// moves of 1, then 2, then 4 positions, no byte ever lands on another.
#[derive(Clone, Copy)]
struct Route {
    selected: u64,
    /// For each move, a mask of the bytes that take part in it, at their positions before the move.
    movers: [u64; 3],
}

static ROUTES: [Route; 256] = {
    let mut routes = [Route {
        selected: 0,
        movers: [0; 3],
    }; 256];
    let mut index: usize = 0;
    while index < 256 * 8 {
        let (bits, mut position) = (index / 8, index % 8);
        if bits >> position & 1 == 1 {
            routes[bits].selected |= 0xFF << (8 * position);
            let distance = (!bits & ((1 << position) - 1)).count_ones();
            let mut stage = 0;
            while stage < 3 {
                if distance >> stage & 1 == 1 {
                    routes[bits].movers[stage] |= 0xFF << (8 * position);
                    position -= 1 << stage;
                }
                stage += 1;
            }
        }
        index += 1;
    }
    routes
};

/// For each value of 8 bits, the index of each merged byte among 8 left bytes and then 8 right
/// ones.
static SOURCES: [[u8; 8]; 256] = {
    let mut sources = [[0; 8]; 256];
    let mut index: usize = 0;
    while index < 256 * 8 {
        let (bits, position) = (index / 8, index % 8);
        let ones = (bits & ((1 << position) - 1)).count_ones() as u8;
        sources[bits][position] = if bits >> position & 1 == 1 {
            8 + ones
        } else {
            position as u8 - ones
        };
        index += 1;
    }
    sources
};

impl Route {
    #[inline(always)]
    fn of(bits: u8) -> &'static Self {
        &ROUTES[usize::from(bits)]
    }

    #[inline(always)]
    fn gather(&self, mut word: u64) -> u64 {
        word &= self.selected;
        for stage in 0..3 {
            let movers = word & self.movers[stage];
            word = (word ^ movers) | movers >> (8 << stage);
        }
        word
    }

    /// Runs the route backwards. The bytes that are not selected become garbage.
    #[inline(always)]
    fn scatter(&self, mut word: u64) -> u64 {
        for stage in (0..3).rev() {
            word = blend(word, word << (8 << stage), self.movers[stage]);
        }
        word
    }
}

/// A one in each byte.
const ONES: u64 = u64::MAX / 0xFF;

#[inline(always)]
fn blend(unmasked: u64, masked: u64, mask: u64) -> u64 {
    unmasked ^ ((unmasked ^ masked) & mask)
}

#[inline(always)]
fn word_at(bytes: &Step, start: usize) -> u64 {
    u64::from_le_bytes(
        bytes[start..start + 8]
            .try_into()
            .expect("the range is one word long"),
    )
}

#[inline(always)]
fn put_word(bytes: &mut Step, start: usize, word: u64) {
    bytes[start..start + 8].copy_from_slice(&word.to_le_bytes());
}

/// For each byte of `bits`, the number of ones in the bytes below it.
#[inline(always)]
fn ones_before(bits: u64) -> [u8; 8] {
    let pairs = bits - (bits >> 1 & (ONES * 0x55));
    let nibbles = (pairs & (ONES * 0x33)) + (pairs >> 2 & (ONES * 0x33));
    let bytes = (nibbles + (nibbles >> 4)) & (ONES * 0x0F);
    (bytes << 8).wrapping_mul(ONES).to_le_bytes()
}

/// The low `bits` bits of every lane of `lane` bits.
const fn lane_mask(lane: usize, bits: usize) -> u64 {
    u64::MAX / (u64::MAX >> (64 - lane)) * ((1 << bits) - 1)
}

impl Lanes for Portable {
    type Vector = Step;
    type Table = [u8; 256];

    /// Not inlined, like the other kernels, so that its large stack frames do not add to its
    /// callers'.
    #[inline(never)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    #[inline(always)]
    fn load(self, bytes: &Step) -> Step {
        *bytes
    }

    #[inline(always)]
    fn store(self, vector: Step, out: &mut Step) {
        *out = vector;
    }

    #[inline(always)]
    fn merge(self, bits: u64, left: &Step, right: &Step, out: &mut Step) {
        // The array has 256 entries, so that a `u8` can index it without a bounds check.
        let mut sources = [0; 256];
        let before = ones_before(bits);
        for (index, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let rights = usize::from(before[index]);
            sources[..8].copy_from_slice(&left[8 * index - rights..][..8]);
            sources[8..16].copy_from_slice(&right[rights..][..8]);
            for (out, &source) in out
                .iter_mut()
                .zip(&SOURCES[usize::from(bits.to_le_bytes()[index])])
            {
                *out = sources[usize::from(source)];
            }
        }
    }

    #[inline(always)]
    fn merge_byte(self, bits: u64, left: u8, right: &Step, out: &mut Step) {
        let before = ones_before(bits);
        for (index, route) in bits.to_le_bytes().map(Route::of).into_iter().enumerate() {
            let right = route.scatter(word_at(right, before[index].into()));
            put_word(
                out,
                8 * index,
                blend(ONES * u64::from(left), right, route.selected),
            );
        }
    }

    #[inline(always)]
    fn compare(self, ranks: &Step, split: u8) -> u64 {
        let mut flags = [0; STEP];
        for (flag, &rank) in flags.iter_mut().zip(ranks) {
            *flag = u8::from(rank >= split);
        }
        // The product moves 8 flags side by side into its top byte.
        let byte =
            |index: usize| word_at(&flags, 8 * index).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        (0..8).fold(0, |bits, index| bits | byte(index) << (8 * index))
    }

    #[inline(always)]
    fn partition(
        self,
        bits: &[u8; 8],
        ranks: &Step,
        mut left: Option<&mut Step>,
        right: &mut Step,
    ) {
        for (index, rights) in ones_before(u64::from_le_bytes(*bits))
            .into_iter()
            .enumerate()
        {
            let (word, rights) = (word_at(ranks, 8 * index), usize::from(rights));
            if let Some(left) = &mut left {
                put_word(
                    left,
                    8 * index - rights,
                    Route::of(!bits[index]).gather(word),
                );
            }
            put_word(right, rights, Route::of(bits[index]).gather(word));
        }
    }

    #[inline(always)]
    fn has_any(self, set: &Sought, steps: &[Step]) -> bool {
        steps
            .as_flattened()
            .iter()
            .fold(false, |found, &byte| found | set.by_byte[usize::from(byte)])
    }

    #[inline(always)]
    fn table<const BITS: usize>(self, entries: &[u8; 256]) -> [u8; 256] {
        *entries
    }

    #[inline(always)]
    fn translate<const BITS: usize>(self, table: &[u8; 256], indexes: &Step, out: &mut Step) {
        for (indexes, out) in indexes.as_chunks::<4>().0.iter().zip(out.as_chunks_mut().0) {
            let entry = |position: usize| {
                u32::from(table[usize::from(indexes[position])]) << (8 * position)
            };
            *out = (entry(0) | entry(1) | entry(2) | entry(3)).to_le_bytes();
        }
    }

    #[inline(always)]
    fn pack<const BITS: usize>(self, ranks: &Step, first: u8, out: &mut Step) {
        let indexes = ranks.map(|rank| rank.wrapping_sub(first));
        for group in 0..8 {
            let mut word = word_at(&indexes, 8 * group);
            for fields in [1, 2, 4] {
                let mask = lane_mask(16 * fields, BITS * fields);
                word = (word & mask) | (word >> (8 * fields) & mask) << (BITS * fields);
            }
            put_word(out, BITS * group, word);
        }
    }

    #[inline(always)]
    fn unpack<const BITS: usize>(self, table: &[u8; 256], packed: &Step, out: &mut Step) {
        for (group, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
            let (word, mut entries) = (word_at(packed, BITS * group), 0);
            if BITS == 1 {
                let [zero, one] = [table[0], table[1]].map(|entry| ONES * u64::from(entry));
                entries = blend(zero, one, Route::of(word as u8).selected);
            } else {
                for field in 0..8 {
                    let index = (word >> (BITS * field)) as usize % (1 << BITS);
                    entries |= u64::from(table[index]) << (8 * field);
                }
            }
            *out = entries.to_le_bytes();
        }
    }

    #[inline(always)]
    fn unzip(self, pair: [Step; 2]) -> [Step; 2] {
        let [mut even, mut odd] = [[0; STEP]; 2];
        for (index, word) in pair.as_flattened().as_chunks().0.iter().enumerate() {
            let word = u16::from_le_bytes(*word);
            (even[index], odd[index]) = (word as u8, (word >> 8) as u8);
        }
        [even, odd]
    }

    #[inline(always)]
    fn zip(self, [even, odd]: [Step; 2]) -> [Step; 2] {
        let mut pair = [[0; STEP]; 2];
        for (index, word) in pair
            .as_flattened_mut()
            .as_chunks_mut()
            .0
            .iter_mut()
            .enumerate()
        {
            *word = [even[index], odd[index]];
        }
        pair
    }

    #[inline(always)]
    fn load_quarters(self, quarters: [&[u8; 16]; 4]) -> Step {
        let mut step = [0; STEP];
        step.as_chunks_mut()
            .0
            .copy_from_slice(&quarters.map(|quarter| *quarter));
        step
    }

    #[inline(always)]
    fn shuffle(self, vector: Step, indexes: &[u8; 16]) -> Step {
        std::array::from_fn(|position| {
            vector[position / 16 * 16 + usize::from(indexes[position % 16] % 16)]
        })
    }

    #[inline(always)]
    fn rotate<const LEFT: i32, const RIGHT: i32>(self, mut words: Step) -> Step {
        for word in words.as_chunks_mut().0 {
            *word = u16::from_le_bytes(*word)
                .rotate_left(LEFT as u32)
                .to_le_bytes();
        }
        words
    }
}
