//! Any bytes after `HC`, against a walk down the tree for every bit.

#![no_main]

use huff::{BitReader, Decompressor, Tree};

const LIMIT: usize = 1 << 19;

fn bit_by_bit(file: &[u8]) -> Option<(Vec<u8>, usize)> {
    let mut bits = BitReader::new(file);
    let [_, size, leaves] = [16, 32, 16].map(|count| bits.read_bits(count).ok());
    let tree = Tree::read(
        &mut bits,
        leaves.filter(|leaves| (2..=256).contains(leaves))? as usize,
    )
    .ok()?;
    let content =
        (0..size.filter(|&size| size <= LIMIT as u64)?).map(|_| tree.decode(&mut bits).ok());
    Some((
        content.collect::<Option<_>>()?,
        bits.bit_position().div_ceil(8),
    ))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Repeating the input gives streams that are long enough to be decoded from guessed starts.
    let times = if data.last().is_some_and(|last| last % 4 == 0) {
        1 + 40_000 / data.len()
    } else {
        1
    };
    let mut file = data.repeat(times);
    file.iter_mut()
        .zip(b"HC")
        .for_each(|(byte, magic)| *byte = *magic);

    let (mut decompressor, mut out) = (Decompressor::new(), vec![0xA5; LIMIT]);
    let whole = decompressor.decompress_into(&file, &mut out);
    let Some((content, end)) = bit_by_bit(&file) else {
        return assert!(whole.is_err());
    };
    out.fill(0x5A);
    let len = decompressor
        .decompress_into(&file[..end], &mut out)
        .unwrap();
    assert!(out[..len] == content);
});
