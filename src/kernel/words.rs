//! Moving bits that start anywhere within a byte, a 64-bit word at a time.

/// The bits of `bytes` from bit `start` on: at least 57 of them, with zeros past the end.
#[inline(always)]
pub(crate) fn bits_at(bytes: &[u8], start: usize) -> u64 {
    let word = match bytes
        .get(start / 8..start / 8 + 8)
        .and_then(<[u8]>::first_chunk)
    {
        Some(word) => u64::from_le_bytes(*word),
        None => last_word(bytes, start / 8),
    };
    word >> (start % 8)
}

#[cold]
fn last_word(bytes: &[u8], start: usize) -> u64 {
    bytes
        .iter()
        .skip(start)
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Copies `count` bits from bit `start` of `from` to the start of `to`, and returns how many are
/// ones. Writes `count / 64 + 1` whole words, with zeros after the last bit.
#[inline(always)]
pub(super) fn copy_bits(from: &[u8], start: usize, count: usize, to: &mut [u8]) -> usize {
    let (from, shift) = (&from[start / 8..], start % 8);
    let (words, last) = to.as_chunks_mut::<8>().0[..=count / 64].split_at_mut(count / 64);
    let lower = from.as_chunks::<8>().0;
    let upper = from.get(1..).unwrap_or_default().as_chunks::<8>().0;

    // Two loads a byte apart cover a shifted word, and agree where they overlap.
    let mut ones = 0;
    for ((out, lower), upper) in words.iter_mut().zip(lower).zip(upper) {
        let word = u64::from_le_bytes(*lower) >> shift | u64::from_le_bytes(*upper) << (8 - shift);
        ones += word.count_ones() as usize;
        *out = word.to_le_bytes();
    }

    let word = |index: usize| {
        bits_at(from, 64 * index + shift) | bits_at(from, 64 * index + shift + 32) << 32
    };
    // One whole word is still to do if it ends exactly where `from` does.
    if let Some(out) = words.get_mut(upper.len()) {
        ones += word(upper.len()).count_ones() as usize;
        *out = word(upper.len()).to_le_bytes();
    }
    let tail = word(count / 64) & ((1 << (count % 64)) - 1);
    last[0] = tail.to_le_bytes();
    ones + tail.count_ones() as usize
}
