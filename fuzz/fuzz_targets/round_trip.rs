//! Every kernel writes the same bytes, and reads them back into a dirty buffer.

#![no_main]

use huff::{Compressor, Decompressor, Kernel, Level, Options};
use huff_fuzz::expand;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, seed @ ..] = data else {
        return;
    };
    let original = match choice & 0x80 {
        0 => seed.to_vec(),
        _ => expand::mixture(seed, expand::len_of(choice / 16)),
    };

    let level = [
        Level::Fast,
        Level::Quick,
        Level::Default,
        Level::Best,
        Level::Max,
    ]
    .get(usize::from(choice % 16 % 6));
    let mut first = None;
    for kernel in Kernel::available() {
        let options = Options::new().kernel(kernel);
        let mut packed = vec![0xA5; huff::compress_bound(original.len()) + 512];
        let len = match level {
            Some(&level) => {
                let mut compressor = Compressor::new(options.level(level));
                let len = compressor.compress_into(&original, &mut packed);
                assert_eq!(compressor.fallback_chunks(), 0);
                len
            }
            None => huff::classic::compress_stream(
                std::io::Cursor::new(&original),
                &mut packed[..],
                options,
            )
            .map(|summary| summary.compressed_size as usize),
        };
        packed.truncate(len.unwrap());
        assert!(*first.get_or_insert_with(|| packed.clone()) == packed);

        let mut back = vec![0x5A; original.len()];
        let len = Decompressor::with_options(options)
            .decompress_into(&packed, &mut back)
            .unwrap();
        assert!(len == back.len() && back == original);
    }
});
