//! Any bytes as a file, and as the blocks of a chunk whose header and checksum are made to fit.

#![no_main]

use std::cell::RefCell;

use huff::{Decompressor, Error, Fault, Kernel, Options};

/// A frame's header, and a chunk's.
const HEADERS: usize = 14 + 11;

thread_local! {
    /// Kept from input to input, so that each has other stale bytes in its working memory.
    static USED: RefCell<Vec<Decompressor>> = RefCell::new(
        Kernel::available().map(|kernel| Decompressor::with_options(Options::new().kernel(kernel))).collect(),
    );
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = huff::decompress(data, 1 << 18);

    // The input keeps the layout of a one-chunk file, so that real files make good seeds.
    let Some(blocks) = data.get(HEADERS..) else {
        return;
    };
    let len = u32::from_le_bytes([data[15], data[16], data[17] & 7, 0]);
    let lengths = [len, blocks.len() as u32].map(u32::to_le_bytes);
    let header = [
        &b"\x89HUF\x01\0"[..],
        &[0xFF; 8],
        &[1],
        &lengths[0][..3],
        &lengths[1][..3],
        &[0; 4],
    ];
    let mut file = [&header.concat(), blocks].concat();

    let fresh =
        |file: &[u8]| huff::decompress(file, len as usize).map_err(|error| error.to_string());
    if let Err(Error::Invalid {
        fault: Fault::Checksum { computed, .. },
        ..
    }) = huff::decompress(&file, len as usize)
    {
        file[HEADERS - 4..HEADERS].copy_from_slice(&computed.to_le_bytes());
        assert!(fresh(&file).is_ok());
    }
    let expected = fresh(&file);
    USED.with_borrow_mut(|used| {
        for (decompressor, dirt) in used.iter_mut().zip(0xA5..) {
            let mut out = vec![dirt; len as usize];
            let result = decompressor.decompress_into(&file, &mut out);
            assert!(result.map(|_| out).map_err(|error| error.to_string()) == expected);
        }
    });
});
