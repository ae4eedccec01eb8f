//! Sorting by a key, without a copy of the sort's code for each caller.

/// A stable sort. The standard library compiles this form once for each type of key.
pub(crate) fn sort_by<T>(items: &mut [T], key: impl FnMut(&T) -> u64) {
    items.sort_by_cached_key(key);
}
