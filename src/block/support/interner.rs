//! Numbering distinct items in the order that they first occur.

use super::hash;

/// A hash table with linear probing. It gives up on keys that collide too much, which keeps the
/// time linear although the hash has no random seed.
#[derive(Default)]
pub(crate) struct Interner {
    /// Each slot is 0 if empty, or else an item's number plus 1.
    slots: Vec<u32>,
    keys: Vec<u64>,
    /// The logarithm of the number of slots.
    bits: u32,
}

/// The most slots that one search looks at.
const MAX_PROBES: usize = 64;

impl Interner {
    /// Clears the table, and sizes it for the `expected` number of items.
    pub(crate) fn reset(&mut self, expected: usize) {
        self.keys.clear();
        self.resize((4 * expected).next_power_of_two().clamp(64, 1 << 14));
    }

    fn resize(&mut self, len: usize) {
        self.slots.clear();
        self.slots.resize(len, 0);
        self.bits = len.ilog2();
        for (number, &key) in (1..).zip(&self.keys) {
            let mut slot = self.home(key);
            while self.slots[slot] != 0 {
                slot = (slot + 1) & (len - 1);
            }
            self.slots[slot] = number;
        }
    }

    #[inline(always)]
    fn home(&self, key: u64) -> usize {
        hash::slot(key ^ key >> 29, self.bits)
    }

    /// Returns the number of the item with this `key`. A new item gets the next free number. If
    /// different items can share a key, `is_same` tests whether a number is this item's.
    #[inline(always)]
    pub(crate) fn intern(&mut self, key: u64, is_same: impl Fn(usize) -> bool) -> Option<usize> {
        let mut slot = self.home(key);
        for _ in 0..MAX_PROBES {
            match self.slots[slot].checked_sub(1).map(|it| it as usize) {
                Some(number) if self.keys[number] == key && is_same(number) => return Some(number),
                Some(_) => slot = (slot + 1) & (self.slots.len() - 1),
                None => return Some(self.insert(key, slot)),
            }
        }
        None
    }

    fn insert(&mut self, key: u64, slot: usize) -> usize {
        self.keys.push(key);
        self.slots[slot] = self.keys.len() as u32;
        if 3 * self.keys.len() > self.slots.len() {
            self.resize(4 * self.slots.len());
        }
        self.keys.len() - 1
    }

    /// The keys, indexed by number.
    pub(crate) fn keys(&self) -> &[u64] {
        &self.keys
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_follow_first_occurrence_and_collisions_end_the_search() {
        let mut interner = Interner::default();
        interner.reset(0);
        for round in 0..2 {
            let numbers = (0..5000).map(|key| interner.intern(key * key, |_| true));
            assert!(numbers.eq((0..5000).map(Some)), "{round}");
        }
        interner.reset(0);
        let alike = (0..).map_while(|_| interner.intern(7, |_| false));
        assert_eq!(alike.count(), MAX_PROBES);
    }
}
