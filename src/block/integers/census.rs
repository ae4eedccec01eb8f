//! Counting how often the values of a sample repeat, and estimating a dictionary's size from that.

use crate::block::support::cost::{POINT, log2};
use crate::block::support::hash;

/// The entropy in bits of `len` binary choices, of which `count` go one way.
pub(crate) fn choice_bits(count: usize, len: usize) -> usize {
    (surprise(count, len) + surprise(len - count, len)) >> POINT
}

/// `count` times log2(`len` / `count`), with [`POINT`] bits after the point.
fn surprise(count: usize, len: usize) -> usize {
    count * log2(len as u32).saturating_sub(log2(count.max(1) as u32)) as usize
}

/// Counts of the repeated values in a sample.
pub(crate) struct Census {
    len: usize,
    pub(crate) distinct: usize,
    /// The number of values that occur once. `doubles` is the number that occur twice.
    pub(crate) singles: usize,
    doubles: usize,
    /// The count of the commonest value, and that value.
    pub(crate) commonest: (usize, u64),
    /// The entropy of the values that repeat, with [`POINT`] bits after the point.
    recurring: usize,
}

impl Census {
    /// Counts up to 512 `values`.
    pub(crate) fn of(values: &[u64]) -> Self {
        let (mut slots, mut counts) = ([0u16; 1024], [0u16; 512]);
        for (at, value) in values.iter().enumerate() {
            let mut slot = hash::slot(*value, slots.len().ilog2());
            while slots[slot] != 0 && values[usize::from(slots[slot] - 1)] != *value {
                slot = (slot + 1) % slots.len();
            }
            if slots[slot] == 0 {
                slots[slot] = at as u16 + 1;
            }
            counts[usize::from(slots[slot] - 1)] += 1;
        }
        let counts = &counts[..values.len()];
        let with = |count| counts.iter().filter(|&&it| it == count).count();
        let (mut commonest, mut recurring) = ((1, 0), 0);
        for (&count, &value) in counts.iter().zip(values).filter(|it| *it.0 > 1) {
            commonest = commonest.max((count.into(), value));
            recurring += surprise(count.into(), values.len());
        }
        Self {
            len: values.len(),
            distinct: values.len() - with(0),
            singles: with(1),
            doubles: with(2),
            commonest,
            recurring,
        }
    }

    /// Whether some value is too common for the distribution to be roughly uniform.
    pub(super) fn is_lopsided(&self) -> bool {
        self.commonest.0 > 6 + 3 * self.len / self.distinct
    }

    /// Extrapolates to `total` values. The number of distinct ones is by the Chao estimator.
    pub(crate) fn dictionary(&self, total: usize) -> DictionaryEstimate {
        let unseen = self.singles * self.singles.saturating_sub(1) / (2 * self.doubles + 1);
        // The estimator assumes a roughly uniform distribution. A skewed one has a longer tail.
        let all_new = self.singles * total / self.len;
        let in_tail = if self.is_lopsided() {
            all_new * self.singles / self.len
        } else {
            0
        };
        let rare = (self.singles + unseen).max(in_tail).min(all_new);
        let of_singles =
            surprise(self.singles, self.len) + self.singles * log2(rare.max(1) as u32) as usize;
        DictionaryEstimate {
            entries: self.distinct - self.singles + rare,
            index_bits: ((self.recurring + of_singles) >> POINT) * total / self.len,
            margin: all_new,
        }
    }
}

pub(crate) struct DictionaryEstimate {
    pub(crate) entries: usize,
    /// The entropy of all the indexes.
    pub(crate) index_bits: usize,
    /// Bits added for safety. The more values were seen only once, the less reliable the sample is.
    margin: usize,
}

impl DictionaryEstimate {
    /// The total bits, given the real bits of the indexes and of each entry.
    pub(crate) fn bits(&self, index_bits: usize, bits_per_entry: usize) -> usize {
        index_bits + (bits_per_entry + 4) * self.entries + self.margin
    }
}
