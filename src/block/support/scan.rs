//! Finding where a run of items ends, a vector at a time.

/// The number of leading `items` for which `alike` holds. Each group of `N` is tested without a
/// branch, which the compiler vectorizes.
#[inline(always)]
pub(crate) fn count_while<T: Copy, const N: usize>(
    items: &[T],
    alike: impl Fn(T) -> bool,
) -> usize {
    let mut len = 0;
    for group in items.as_chunks::<N>().0 {
        if group.iter().fold(false, |any, &item| any | !alike(item)) {
            break;
        }
        len += N;
    }
    len + items[len..].iter().take_while(|&&item| alike(item)).count()
}
