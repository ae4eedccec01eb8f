//! Every kernel writes the same bytes, and reads them back into a dirty buffer.

#![no_main]

use huff::{CHUNK_LEN, Compressor, Decompressor, Kernel, Options};
use huff_fuzz::{LEVELS, expand};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, len, seed @ ..] = data else {
        return;
    };
    // Without a level it is the classic format.
    let level = LEVELS.get(usize::from(choice % 16) % (LEVELS.len() + 1));
    let len = huff_fuzz::len_at(level.copied().unwrap_or_default(), *len);
    let original = match choice & 0x80 {
        0 => seed.to_vec(),
        // A seed alone seldom makes a long chunk.
        _ => expand::mixture(&seed.repeat(1 + len / (CHUNK_LEN / 4)), len),
    };

    let mut first = None;
    for kernel in Kernel::available() {
        let options = Options::new().kernel(kernel).verify(true);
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
