//! Every kernel writes the same bytes, and reads them back into a dirty buffer.

#![no_main]

use huff::{Compressor, Decompressor, Kernel, Level, Options};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, times, seed @ ..] = data else {
        return;
    };
    // Long inputs come from short ones as records: each is the one before plus some of the seed.
    let (size, mut original) = (1 + usize::from(*times % 64), seed.to_vec());
    if choice & 0x80 != 0 && seed.len() >= size {
        let steps = seed
            .iter()
            .cycle()
            .take(seed.len() * usize::from(*times))
            .take(300_000);
        for (at, step) in steps.enumerate() {
            let step = (*step as i8 >> (choice >> 2 & 7)) >> (at % size % 3 * 2);
            original.push(original[original.len() - size].wrapping_add_signed(step));
        }
    }

    let level = [Level::Fast, Level::Default, Level::Best].get(usize::from(choice % 4));
    let mut first = None;
    for kernel in Kernel::available() {
        let options = Options::new().kernel(kernel);
        let mut packed = vec![0xA5; huff::compress_bound(original.len()) + 512];
        let len = match level {
            Some(&level) => {
                Compressor::new(options.level(level)).compress_into(&original, &mut packed)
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
