//! The coders that are compared, behind one interface.

use std::ffi::{c_int, c_uint, c_void};

use huff::{Compressor, Decompressor, Options};
use zlib_rs::{DeflateConfig, InflateConfig, ReturnCode, Strategy};
// Nothing is called through this crate, but it brings the static library that holds huff0.
use zstd_sys as _;

pub trait Codec {
    /// Returns the compressed length. `out` is twice as long as `data`, and then some.
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize;

    /// Undoes the last `encode`. `out` has the original length.
    fn decode(&mut self, packed: &[u8], out: &mut [u8]);
}

/// The framed format, by the whole public call: counting, trees and checksum included.
pub struct Framed(Compressor, Decompressor);

impl Framed {
    pub fn new(options: Options) -> Self {
        Self(
            Compressor::new(options),
            Decompressor::with_options(options),
        )
    }
}

impl Codec for Framed {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        self.0.compress_into(data, out).unwrap()
    }

    fn decode(&mut self, packed: &[u8], out: &mut [u8]) {
        self.1.decompress_into(packed, out).unwrap();
    }
}

#[derive(Default)]
pub struct Classic(Decompressor);

impl Codec for Classic {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        let (input, options) = (std::io::Cursor::new(data), Options::new().threads(1));
        huff::classic::compress_stream(input, out, options)
            .unwrap()
            .compressed_size as usize
    }

    fn decode(&mut self, packed: &[u8], out: &mut [u8]) {
        self.0.decompress_into(packed, out).unwrap();
    }
}

/// zlib's Huffman-only strategy.
pub struct Zlib;

impl Codec for Zlib {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        let config = DeflateConfig {
            strategy: Strategy::HuffmanOnly,
            ..DeflateConfig::default()
        };
        let (packed, code) = zlib_rs::compress_slice(out, data, config);
        assert_eq!(code, ReturnCode::Ok);
        packed.len()
    }

    fn decode(&mut self, packed: &[u8], out: &mut [u8]) {
        let (_, code) = zlib_rs::decompress_slice(out, packed, InflateConfig::default());
        assert_eq!(code, ReturnCode::Ok);
    }
}

/// zstd's Huffman coder on blocks of 128 KiB. It has no container and no checksum: the blocks'
/// lengths are kept here, free of charge.
#[derive(Default)]
pub struct Huff0 {
    lens: Vec<usize>,
}

const BLOCK: usize = 128 << 10;

unsafe extern "C" {
    fn HUF_compress4X_repeat(
        dst: *mut c_void,
        dst_size: usize,
        src: *const c_void,
        src_size: usize,
        max_symbol: c_uint,
        table_log: c_uint,
        workspace: *mut c_void,
        workspace_size: usize,
        table: *mut usize,
        repeat: *mut c_int,
        flags: c_int,
    ) -> usize;

    fn HUF_decompress4X_hufOnly_wksp(
        table: *mut u32,
        dst: *mut c_void,
        dst_size: usize,
        src: *const c_void,
        src_size: usize,
        workspace: *mut c_void,
        workspace_size: usize,
        flags: c_int,
    ) -> usize;
}

/// Without the flag for BMI2, huff0 takes its slow path.
fn flags() -> c_int {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("bmi2").into();
    #[cfg(not(target_arch = "x86_64"))]
    return 0;
}

impl Codec for Huff0 {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        let (mut workspace, mut table, mut written) = ([0u64; 2048], [0usize; 258], 0);
        self.lens.clear();
        for block in data.chunks(BLOCK) {
            let out = &mut out[written..];
            // SAFETY: each pointer comes with its true length, and the table has the 257 entries
            // that zstd asks for.
            let len = unsafe {
                HUF_compress4X_repeat(
                    out.as_mut_ptr().cast(),
                    out.len(),
                    block.as_ptr().cast(),
                    block.len(),
                    255,
                    11,
                    workspace.as_mut_ptr().cast(),
                    size_of_val(&workspace),
                    table.as_mut_ptr(),
                    &mut 0,
                    flags(),
                )
            };
            assert!(len <= block.len(), "huff0 failed");
            // 0 means that the block is to be stored as it is, and 1 that it repeats one byte.
            if len == 0 {
                out[..block.len()].copy_from_slice(block);
            }
            self.lens.push(if len == 0 { block.len() } else { len });
            written += self.lens[self.lens.len() - 1];
        }
        written
    }

    fn decode(&mut self, mut packed: &[u8], out: &mut [u8]) {
        let (mut workspace, mut table) = ([0u64; 2048], [0u32; 1 + 4096]);
        for (block, &len) in out.chunks_mut(BLOCK).zip(&self.lens) {
            let source = packed.split_off(..len).unwrap();
            if len == block.len() {
                block.copy_from_slice(source);
            } else if len == 1 {
                block.fill(source[0]);
            } else {
                table[0] = 12 * 0x0100_0001;
                // SAFETY: each pointer comes with its true length, and the table's first entry
                // says that it has 2^12 more.
                let decoded = unsafe {
                    HUF_decompress4X_hufOnly_wksp(
                        table.as_mut_ptr(),
                        block.as_mut_ptr().cast(),
                        block.len(),
                        source.as_ptr().cast(),
                        source.len(),
                        workspace.as_mut_ptr().cast(),
                        size_of_val(&workspace),
                        flags(),
                    )
                };
                assert_eq!(decoded, block.len(), "huff0 failed");
            }
        }
    }
}
