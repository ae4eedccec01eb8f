//! The Burrows–Wheeler transform and its inverse.
//!
//! The suffixes of a text, sorted, are its *rows*, with the empty suffix as row 0. The transform is
//! the byte before each row's suffix. The row of the whole text has none, and is left out.
//!
//! The inverse goes from each row to the row of the next suffix, and misses the cache at every
//! step. So the text is cut into up to 32 *chains*, whose first rows are stored, and all are
//! followed side by side.

use crate::kernel::{Kernel, prefetch};

const MAX_CHAINS: usize = 32;
const MIN_CHAIN_LEN: usize = 16 << 10;

/// The number of steps that each chain takes before its bytes are copied to the output.
const TILE: usize = 64;

/// The length in bytes of each chain except the last, for a text of `len` bytes.
fn chain_len(len: usize) -> usize {
    len.div_ceil(MAX_CHAINS)
        .next_power_of_two()
        .max(MIN_CHAIN_LEN)
}

pub(super) fn chain_count(len: usize) -> usize {
    len.div_ceil(chain_len(len))
}

/// Returns the transform of a `text` of 1 to 2^24 bytes, and the first row of each chain, less 1.
#[cfg(feature = "fast-sort")]
pub(super) fn forward(text: &[u8]) -> (Vec<u8>, Vec<usize>) {
    // A chain is at most 512 KiB long.
    let step = libsais::bwt::AuxIndicesSamplingRate::from(chain_len(text.len()) as i32);
    let sorted = libsais::BwtConstruction::for_text(text)
        .with_owned_temporary_array_buffer_and_extra_space32(
            libsais::suffix_array::ExtraSpace::None,
        )
        .single_threaded()
        .with_aux_indices(step)
        .run();
    let (transformed, rows, _) = sorted.expect("the suffix sort failed").into_parts();
    (
        transformed,
        Vec::from_iter(rows.iter().map(|&row| row as usize - 1)),
    )
}

#[cfg(not(feature = "fast-sort"))]
pub(super) use forward_in_rust as forward;

/// The transform and the chains' first rows, from a suffix array that is sorted in pure Rust.
#[cfg(any(test, not(feature = "fast-sort")))]
pub(super) fn forward_in_rust(text: &[u8]) -> (Vec<u8>, Vec<usize>) {
    let (mut suffixes, chain_len) = (vec![0; text.len()], chain_len(text.len()));
    divsufsort::sort_in_place(text, &mut suffixes);
    let (mut transformed, mut starts) = (
        Vec::with_capacity(text.len()),
        vec![0; chain_count(text.len())],
    );
    transformed.extend(text.last());
    for (row, suffix) in suffixes.into_iter().map(|it| it as usize).enumerate() {
        // The length of a chain is a power of two.
        if suffix & (chain_len - 1) == 0 {
            starts[suffix / chain_len] = row;
        }
        transformed.extend(text[..suffix].last());
    }
    (transformed, starts)
}

/// Turns `bytes` from a transform back into its text. The `starts` are those that [`forward`]
/// returns, and must be below the length. Bytes that are not a valid transform give some text of
/// the same length.
pub(super) fn inverse(kernel: Kernel, bytes: &mut [u8], starts: &[usize]) {
    let (links, chain_len) = (links(kernel, bytes, starts[0]), chain_len(bytes.len()));
    let last = links.len().checked_sub(1).expect("a text is not empty");
    let (mut rows, mut tiles) = (starts.to_vec(), [[0; TILE]; MAX_CHAINS]);
    for done in (0..chain_len.min(bytes.len())).step_by(TILE) {
        rows.truncate((bytes.len() - done).div_ceil(chain_len));
        for step in 0..TILE {
            for (row, tile) in rows.iter_mut().zip(&mut tiles) {
                let link = links[last.min(*row)];
                (*row, tile[step]) = (link as usize >> 8, link as u8);
                prefetch(&links, *row);
            }
        }
        for (chain, tile) in bytes[done..].chunks_mut(chain_len).zip(&tiles) {
            let len = chain.len().min(TILE);
            chain[..len].copy_from_slice(&tile[..len]);
        }
    }
}

/// Builds the link of each row from 1 on. A link has the row of the next suffix, less 1, in its
/// high bits, and the row's first byte in its low byte.
///
/// The rows that start with one byte are in the same order as that byte's occurrences in the
/// transform.
fn links(kernel: Kernel, transformed: &[u8], start: usize) -> Vec<u32> {
    let (mut next, mut sum) = (kernel.count(transformed), 0);
    for count in &mut next {
        sum += std::mem::replace(count, sum);
    }
    let mut links = vec![0; transformed.len()];
    for (index, &byte) in transformed.iter().enumerate() {
        // The link to row 0 wraps around. It is never followed for a byte that is kept.
        let row = index.wrapping_sub(usize::from(index <= start)) as u32;
        let slot = &mut next[usize::from(byte)];
        links[*slot as usize] = row << 8 | u32::from(byte);
        *slot += 1;
    }
    links
}
