//! The priority queue that the tree builder takes its lightest nodes from.

/// A binary min-heap: the children of place `i` are at `2i + 1` and `2i + 2`, and no item is larger
/// than its children. So the smallest is at place 0.
pub(crate) struct Heap<T> {
    items: Vec<T>,
}

impl<T: Ord + Copy> Heap<T> {
    pub(crate) fn new(unsorted: impl Iterator<Item = T>) -> Self {
        let mut items = Vec::with_capacity(unsorted.size_hint().1.unwrap_or(32));
        items.extend(unsorted);
        let mut heap = Self { items };
        for place in (0..heap.len() / 2).rev() {
            heap.sink(place, heap.items[place]);
        }
        heap
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
    }

    pub(crate) fn smallest(&self) -> T {
        self.items[0]
    }

    /// Removes the smallest item from a heap of two or more, and returns it.
    pub(crate) fn pop(&mut self) -> T {
        let smallest = self.smallest();
        let last = self.items.pop().expect("the heap has items");
        self.sink(0, last);
        smallest
    }

    /// Removes the smallest item and adds `item`, in one go.
    pub(crate) fn replace_smallest(&mut self, item: T) {
        self.sink(0, item);
    }

    /// Puts `item` at `place`, and swaps it down past every smaller child.
    ///
    /// It goes on to the bottom even when the item has settled. That changes nothing more, and is
    /// quicker than a test whose outcome the CPU cannot guess.
    fn sink(&mut self, mut place: usize, mut item: T) {
        let items = &mut self.items[..];
        while 2 * place + 1 < items.len() {
            let left = 2 * place + 1;
            let right = (left + 1).min(items.len() - 1);
            let child = items[left].min(items[right]);
            let child_place = left + usize::from(items[right] < items[left]);
            items[place] = item.min(child);
            item = item.max(child);
            place = child_place;
        }
        items[place] = item;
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
