//! Tables that let a 16-byte shuffle merge and partition, for AVX2 and NEON.
//!
//! Both have a shuffle that gives zero for an index of 128 or more.

/// The indexes of one shuffle for each value of 8 bits.
#[repr(align(64))]
pub(super) struct Shuffles<const N: usize = 256>(pub(super) [[u8; 16]; N]);

/// The shuffle for the low byte of 16 bits, plus the shuffle of [`MERGE_HIGH`] for the high byte, holds
/// `r` wherever right byte `r` goes and `!l` wherever left byte `l` goes.
pub(super) static MERGE_LOW: Shuffles = merge_shuffles(0);
pub(super) static MERGE_HIGH: Shuffles = merge_shuffles(8);

/// The shuffle that partitions under 16 bits names the places of the ones from its start on, and
/// those of the zeros from its end back. So the high byte's places are 8 in a row, in the gap that
/// the low byte's leave.
///
/// ```text
/// low    10010001   0 3 7 . . . . . . . . 6 5 4 2 1
/// high   01100000         9 A F E D C B 8
/// ```
///
/// An entry of the second table is 8 zeros and 8 places. A load that skips one zero for each zero
/// bit of the low byte, and ends within the next entry's zeros, has the places where they belong.
pub(super) static PARTITION_LOW: Shuffles = partition_shuffles(0);
pub(super) static PARTITION_HIGH: Shuffles<257> = partition_shuffles(8);

/// Undoes the backward order in which a partition leaves the zeros.
pub(super) const REVERSE: [u8; 16] = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];

const fn partition_shuffles<const N: usize>(start: usize) -> Shuffles<N> {
    let mut shuffles = [[0; 16]; N];
    let mut bits = 0;
    while bits < 256 {
        let (mut place, mut ones) = (0, 0);
        while place < 8 {
            let is_one = bits >> place & 1 == 1;
            let index = if is_one {
                start + ones
            } else {
                15 - (place - ones)
            };
            shuffles[bits][index] = (start + place) as u8;
            (place, ones) = (place + 1, ones + is_one as usize);
        }
        bits += 1;
    }
    Shuffles(shuffles)
}

/// The high half counts as if the low half had been all zeros. Each one in the low half then
/// raises `r` and `!l` alike by one, so the low shuffle holds that number in its own high half.
const fn merge_shuffles(start: usize) -> Shuffles {
    let mut shuffles = [[0; 16]; 256];
    let mut bits = 0;
    while bits < 256 {
        if start == 0 {
            shuffles[bits] = [bits.count_ones() as u8; 16];
        }
        let mut place = 0;
        while place < 8 {
            let ones = (bits & ((1 << place) - 1)).count_ones() as u8;
            let zeros = (start + place) as u8 - ones;
            shuffles[bits][start + place] = if bits >> place & 1 == 1 { ones } else { !zeros };
            place += 1;
        }
        bits += 1;
    }
    Shuffles(shuffles)
}

/// How to spread 16 fields of `bits` bits to a byte each.
pub(super) struct Spread {
    /// For the even fields and then the odd ones: the two bytes that hold each.
    pub(super) pairs: [[u8; 16]; 2],
    /// The factors that move each field to the bottom of its pair's high byte.
    pub(super) factors: [[u16; 8]; 2],
}

pub(super) const fn spread(bits: usize) -> Spread {
    let mut spread = Spread {
        pairs: [[0; 16]; 2],
        factors: [[0; 8]; 2],
    };
    let mut field = 0;
    while field < 16 {
        let (parity, lane, start) = (field % 2, field / 2, field * bits);
        spread.pairs[parity][2 * lane] = (start / 8) as u8;
        spread.pairs[parity][2 * lane + 1] = (start / 8 + 1) as u8;
        spread.factors[parity][lane] = 1 << (8 - start % 8);
        field += 1;
    }
    spread
}
