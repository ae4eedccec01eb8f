//! Tables and logs come back. The input is a template for their lines, which is filled in until there
//! is up to a chunk of text or more.

#![no_main]

use huff_fuzz::{LEVELS, expand};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [level, len, template @ ..] = data else {
        return;
    };
    let level = LEVELS[1 + usize::from(level % 8)];
    let text = expand::text(template, huff_fuzz::len_at(level, *len));
    let mut compressor = huff::Compressor::new(huff::Options::from(level).verify(true));
    let packed = compressor.compress(&text);
    assert_eq!(compressor.fallback_chunks(), 0);
    assert!(huff::decompress(&packed, text.len()).unwrap() == text);
});
