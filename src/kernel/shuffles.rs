//! Tables that let a 16-byte shuffle merge and partition, for AVX2 and NEON.
//!
//! Both have a shuffle that gives zero for an index of 128 or more.

/// The indexes of one shuffle for each value of 8 bits.
#[repr(align(64))]
pub(super) struct Shuffles(pub(super) [[u8; 16]; 256]);

/// The shuffle for the low byte of 16 bits, plus the shuffle of [`MERGE_HIGH`] for the high byte, holds
/// `r` wherever right byte `r` goes and `!l` wherever left byte `l` goes.
pub(super) static MERGE_LOW: Shuffles = merge_shuffles(0);
pub(super) static MERGE_HIGH: Shuffles = merge_shuffles(8);

/// The places of the ones among 8 bits, and from index 8 on those of the zeros.
pub(super) static PARTITION: Shuffles = {
    let mut shuffles = [[0; 16]; 256];
    let mut bits = 0;
    while bits < 256 {
        let mut next = [8, 0];
        let mut place = 0;
        while place < 8 {
            let side = bits >> place & 1;
            shuffles[bits][next[side]] = place as u8;
            next[side] += 1;
            place += 1;
        }
        bits += 1;
    }
    Shuffles(shuffles)
};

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
