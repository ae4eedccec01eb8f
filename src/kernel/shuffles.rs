//! Tables that let a 16-byte shuffle merge and partition, for AVX2 and NEON.
//!
//! Both have a shuffle that gives zero for an index of 128 or more.

/// The indexes of one shuffle for each value of 8 bits.
#[repr(align(64))]
pub(super) struct Shuffles<const N: usize = 256>(pub(super) [[u8; 16]; N]);

/// The merging shuffles for the low byte of 16 bits. Adding the shuffle of [`MERGE_HIGH`] for the
/// high byte gives one that holds `r` where right byte `r` goes, and `!l` where left byte `l` goes.
pub(super) static MERGE_LOW: Shuffles = merge_shuffles(0);
pub(super) static MERGE_HIGH: Shuffles = merge_shuffles(8);

/// The shuffle that partitions by 16 bits lists the positions of the ones from its start forward,
/// and the positions of the zeros from its end backward. So the high byte's 8 positions are
/// contiguous, in the gap that the low byte's positions leave.
///
/// ```text
/// low    10010001   0 3 7 . . . . . . . . 6 5 4 2 1
/// high   01100000         9 A F E D C B 8
/// ```
///
/// An entry of the second table is 8 zeros and then 8 positions. To align the positions with the
/// gap, a load skips one zero for each zero bit of the low byte. The load ends within the next
/// entry's zeros.
pub(super) static PARTITION_LOW: Shuffles = partition_shuffles(0);
pub(super) static PARTITION_HIGH: Shuffles<257> = partition_shuffles(8);

/// A shuffle that reverses 16 bytes. A partition leaves the bytes for its zeros in reverse order.
pub(super) const REVERSE: [u8; 16] = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];

const fn partition_shuffles<const N: usize>(start: usize) -> Shuffles<N> {
    let mut shuffles = [[0; 16]; N];
    let mut bits = 0;
    while bits < 256 {
        let (mut position, mut ones) = (0, 0);
        while position < 8 {
            let is_one = bits >> position & 1 == 1;
            let index = if is_one {
                start + ones
            } else {
                15 - (position - ones)
            };
            shuffles[bits][index] = (start + position) as u8;
            (position, ones) = (position + 1, ones + is_one as usize);
        }
        bits += 1;
    }
    Shuffles(shuffles)
}

/// Builds a table of merging shuffles. The high half is computed as if the low half were all zeros.
/// Each one in the low half raises both `r` and `!l` by 1, so the low shuffle holds its number of
/// ones in its own high half.
const fn merge_shuffles(start: usize) -> Shuffles {
    let mut shuffles = [[0; 16]; 256];
    let mut bits = 0;
    while bits < 256 {
        if start == 0 {
            shuffles[bits] = [bits.count_ones() as u8; 16];
        }
        let mut position = 0;
        while position < 8 {
            let ones = (bits & ((1 << position) - 1)).count_ones() as u8;
            let zeros = (start + position) as u8 - ones;
            shuffles[bits][start + position] = if bits >> position & 1 == 1 {
                ones
            } else {
                !zeros
            };
            position += 1;
        }
        bits += 1;
    }
    Shuffles(shuffles)
}

/// The constants that spread 16 fields of `bits` bits to one byte each.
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
