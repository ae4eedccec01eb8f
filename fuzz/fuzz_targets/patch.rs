//! Patches come back, and damage to one gives an error or the right bytes. The input lists the
//! pieces of a new version, each from the reference or new.

#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use huff::{CHUNK_LEN, Compressor, Decompressor, Options, Reference};
use huff_fuzz::{LEVELS, data};

static OLD: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let kinds = data::KINDS.map(|(_, make)| make(100_000)).concat();
    [kinds, data::noise(3 * CHUNK_LEN)].concat()
});

/// A reference that is used whole, and one that is used in ranges.
static REFERENCES: LazyLock<[Reference; 2]> = LazyLock::new(|| {
    [&OLD[..50_000], &OLD[..OLD.len() - CHUNK_LEN]]
        .map(|it| Reference::new(Cursor::new(it)).unwrap())
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, spot, harm, pieces @ ..] = data else {
        return;
    };
    let mut new = Vec::new();
    for &[high, low, scale, literal] in pieces.as_chunks().0.iter().take(24) {
        let start = OLD.len() / 65_536 * usize::from(u16::from_be_bytes([high, low]));
        new.extend(
            OLD[start..]
                .iter()
                .take(usize::from(scale) << (literal % 13)),
        );
        new.push(literal);
    }
    let reference = &REFERENCES[usize::from(choice >> 7)];
    let options = Options::from(LEVELS[usize::from(choice % 16) % LEVELS.len()]).verify(true);
    let mut compressor = Compressor::new(options).reference(reference);
    let mut patch = compressor.compress(&new);
    assert_eq!(compressor.fallback_chunks(), 0);

    let mut decompressor = Decompressor::new().reference(reference);
    assert!(decompressor.decompress(&patch, new.len()).unwrap() == new);
    let spot = usize::from(*spot) % patch.len();
    patch[spot] ^= harm;
    if let Ok(content) = decompressor.decompress(&patch, new.len()) {
        assert!(content == new);
    }
});
