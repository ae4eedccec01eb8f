//! A priority queue, from which the tree builder takes the lightest nodes.

/// A binary min-heap in an array. The children of the item at index `i` are at `2i + 1` and
/// `2i + 2`. No item is larger than its children, so the smallest item is at index 0.
pub(crate) struct Heap<T> {
    items: Vec<T>,
}

impl<T: Ord + Copy> Heap<T> {
    pub(crate) fn new(unsorted: impl Iterator<Item = T>) -> Self {
        let mut items = Vec::with_capacity(unsorted.size_hint().1.unwrap_or(32));
        items.extend(unsorted);
        let mut heap = Self { items };
        for index in (0..heap.len() / 2).rev() {
            heap.sink(index, heap.items[index]);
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

    /// Removes the smallest item and adds `item`. This is quicker than a pop and a push.
    pub(crate) fn replace_smallest(&mut self, item: T) {
        self.sink(0, item);
    }

    /// Puts `item` at `index`, and moves it down until neither child is smaller.
    ///
    /// The loop continues to the bottom even after the item has reached its position. The further
    /// steps change nothing, and are quicker than a branch that the CPU cannot predict.
    fn sink(&mut self, mut index: usize, mut item: T) {
        let items = &mut self.items[..];
        while 2 * index + 1 < items.len() {
            let left = 2 * index + 1;
            let right = (left + 1).min(items.len() - 1);
            let child = items[left].min(items[right]);
            let child_index = left + usize::from(items[right] < items[left]);
            items[index] = item.min(child);
            item = item.max(child);
            index = child_index;
        }
        items[index] = item;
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
