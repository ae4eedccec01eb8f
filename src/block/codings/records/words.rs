//! Converting between the planes of a field and its numbers as words.

use crate::kernel::{Grid, Kernel};
use crate::scratch::Scratch;

/// The offset at which each of the planes starts.
fn starts(planes: &[u8], grid: Grid) -> Vec<usize> {
    (0..planes.len()).step_by(grid.stride).collect()
}

/// Converts the numbers in `planes` to little-endian words, lets `work` change them, and converts
/// them back. `work` also gets the width of a word.
pub(super) fn as_words(
    kernel: Kernel,
    planes: &mut [u8],
    grid: Grid,
    words: &mut Scratch,
    work: impl FnOnce(&mut [u8], usize),
) {
    let starts = starts(planes, grid);
    let words = words.get(grid.len * starts.len());
    kernel.join_records(planes, &starts, words);
    work(words, starts.len());
    kernel.split_records(words, &starts, planes);
}

#[inline(always)]
pub(super) fn load<const WIDTH: usize>(word: &[u8; WIDTH]) -> u64 {
    let mut bytes = [0; 8];
    bytes[..WIDTH].copy_from_slice(word);
    u64::from_le_bytes(bytes)
}

#[inline(always)]
pub(super) fn store<const WIDTH: usize>(value: u64, word: &mut [u8; WIDTH]) {
    word.copy_from_slice(&value.to_le_bytes()[..WIDTH]);
}

/// The low `width` bytes of `value`, sign-extended.
#[inline(always)]
pub(super) fn sign_extend(value: u64, width: usize) -> u64 {
    ((value << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as u64
}

/// Calls a function that has a loop for each width.
macro_rules! for_width {
    ($kernel:expr, $width:expr, $function:ident($($argument:expr),*)) => {
        $kernel.run(#[inline(always)] || match $width {
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            3 => $function::<3>($($argument),*),
            4 => $function::<4>($($argument),*),
            _ => $function::<8>($($argument),*),
        })
    };
}

/// Fills `values` with the numbers in `planes`, sign-extended.
pub(super) fn to_values(
    kernel: Kernel,
    planes: &[u8],
    grid: Grid,
    words: &mut Scratch,
    values: &mut Vec<u64>,
) {
    #[inline(always)]
    fn widen<const WIDTH: usize>(words: &[u8], values: &mut [u64]) {
        for (word, value) in words.as_chunks::<WIDTH>().0.iter().zip(values) {
            *value = sign_extend(load(word), WIDTH);
        }
    }
    let starts = starts(planes, grid);
    let words = words.get(grid.len * starts.len());
    kernel.join_records(planes, &starts, words);
    values.resize(grid.len, 0);
    for_width!(kernel, starts.len(), widen(words, values));
}

/// Undoes [`to_values`].
pub(super) fn to_planes(
    kernel: Kernel,
    planes: &mut [u8],
    grid: Grid,
    words: &mut Scratch,
    values: &[u64],
) {
    #[inline(always)]
    fn narrow<const WIDTH: usize>(values: &[u64], words: &mut [u8]) {
        for (word, &value) in words.as_chunks_mut::<WIDTH>().0.iter_mut().zip(values) {
            store(value, word);
        }
    }
    let starts = starts(planes, grid);
    let words = words.get(grid.len * starts.len());
    for_width!(kernel, starts.len(), narrow(values, words));
    kernel.split_records(words, &starts, planes);
}
