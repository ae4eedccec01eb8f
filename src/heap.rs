//! The priority queue that the tree builder takes its lightest nodes from.

/// A binary min-heap.
///
/// The root is at index 1, and the children of `i` are at `2i` and `2i + 1`. No key is larger than
/// its children. Unused places hold the largest key there is, so no child is ever missing.
pub(crate) struct Heap {
    keys: Vec<u64>,
    len: usize,
}

impl Heap {
    pub(crate) fn new(unsorted: impl Iterator<Item = u64>) -> Self {
        let mut keys = Vec::with_capacity(2 * unsorted.size_hint().1.unwrap_or(0) + 2);
        keys.push(0);
        unsorted.for_each(|key| keys.push(key));
        let len = keys.len() - 1;
        keys.resize(2 * len + 2, u64::MAX);
        let mut heap = Self { keys, len };
        for place in (1..=len / 2).rev() {
            heap.sink(place, heap.keys[place]);
        }
        heap
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn smallest(&self) -> u64 {
        self.keys[1]
    }

    /// Removes the smallest key from a heap of two or more, and returns it.
    pub(crate) fn pop(&mut self) -> u64 {
        let smallest = self.smallest();
        let last = std::mem::replace(&mut self.keys[self.len], u64::MAX);
        self.len -= 1;
        self.sink(1, last);
        smallest
    }

    /// Removes the smallest key and adds `key`, in one go.
    pub(crate) fn replace_smallest(&mut self, key: u64) {
        self.sink(1, key);
    }

    /// Puts `key` at `place`, and swaps it down past every smaller child.
    ///
    /// It goes on to the bottom even when the key has settled. That changes nothing more, and is
    /// quicker than a test whose outcome the CPU cannot guess.
    fn sink(&mut self, mut place: usize, mut key: u64) {
        let keys = &mut self.keys[..];
        for _ in place.ilog2()..self.len.ilog2() {
            let [left, right] = keys.as_chunks().0[place];
            let child = left.min(right);
            keys[place] = key.min(child);
            key = key.max(child);
            place = 2 * place + usize::from(right < left);
        }
        keys[place] = key;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn gives_keys_in_ascending_order(mut keys in vec(0..300u64, 1..=256), extra in 0..300u64) {
            let mut heap = Heap::new(keys.iter().copied());
            heap.replace_smallest(extra);
            keys.sort();
            keys[0] = extra;
            keys.sort();
            let mut popped: Vec<u64> = (1..keys.len()).map(|_| heap.pop()).collect();
            popped.push(heap.smallest());
            prop_assert_eq!(popped, keys);
        }
    }
}
