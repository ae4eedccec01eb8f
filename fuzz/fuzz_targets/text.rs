//! Tables and logs come back. The input is a template for their lines, which is filled in until there
//! is up to a chunk of text or more.

#![no_main]

use huff::Level;
use huff_fuzz::expand;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, template @ ..] = data else {
        return;
    };
    let text = expand::text(template, expand::len_of(*choice));
    let level =
        [Level::Quick, Level::Default, Level::Best, Level::Max][usize::from(choice / 4 % 4)];
    let mut compressor = huff::Compressor::new(level);
    let packed = compressor.compress(&text);
    assert_eq!(compressor.fallback_chunks(), 0);
    assert!(huff::decompress(&packed, text.len()).unwrap() == text);
});
