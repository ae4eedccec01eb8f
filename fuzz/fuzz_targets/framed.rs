//! Any bytes as a file, and as the blocks of a segment whose header and checksum are made to fit. That is a chunk
//! by itself, or the second segment of one.

#![no_main]

use std::cell::RefCell;
use std::sync::LazyLock;

use huff::{CHUNK_LEN, Decompressor, Error, Fault, Kernel, Level, Options};

/// A frame's header, and a segment's.
const HEADERS: usize = 14 + 11;

/// A full segment with a shared text and a filter, for excerpts and matches to copy from.
static FIRST: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut content = huff_fuzz::data::x86(40_000);
    content.resize(CHUNK_LEN / 4 * 3, 7);
    content.extend(
        huff_fuzz::data::text(20_000)
            .iter()
            .cycle()
            .take(CHUNK_LEN / 4),
    );
    huff::compress(&content, Level::Max).split_off(14)
});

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
    let continues = data[14] & 2;
    let mut file = [&b"\x89HUF\x01\0"[..], &[0xFF; 8]].concat();
    if continues != 0 {
        file.extend([&[4], &lengths[0][..3], &FIRST[4..]].concat());
    }
    let checksum = file.len() + 7..file.len() + 11;
    file.extend(
        [
            &[1 | continues],
            &lengths[0][..3],
            &lengths[1][..3],
            &[0; 4],
            blocks,
        ]
        .concat(),
    );
    let len = len as usize + usize::from(continues != 0) * CHUNK_LEN;

    let fresh = |file: &[u8]| huff::decompress(file, len).map_err(|error| error.to_string());
    if let Err(Error::Invalid {
        fault: Fault::Checksum { computed, .. },
        ..
    }) = huff::decompress(&file, len)
    {
        file[checksum].copy_from_slice(&computed.to_le_bytes());
        assert!(fresh(&file).is_ok());
    }
    let expected = fresh(&file);
    USED.with_borrow_mut(|used| {
        for (decompressor, dirt) in used.iter_mut().zip(0xA5..) {
            let mut out = vec![dirt; len];
            let result = decompressor.decompress_into(&file, &mut out);
            assert!(result.map(|_| out).map_err(|error| error.to_string()) == expected);
        }
    });
});
