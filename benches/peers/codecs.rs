//! The coders that are compared, behind one interface.

use std::ffi::{c_int, c_uint, c_void};

use huff::{Compressor, Decompressor, Options};
use zlib_rs::{DeflateConfig, InflateConfig, ReturnCode, Strategy};
use zstd_sys as zstd;

pub trait Codec {
    /// Returns the compressed length. `out` is three times as long as `data`, and then some.
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize;

    /// Undoes the last `encode`. `out` has the original length.
    fn decode(&mut self, packed: &[u8], out: &mut [u8]);

    /// Whether the last `decode`, which had `out` to write to, gave the original `data`.
    fn came_back(&mut self, data: &[u8], out: &[u8]) -> bool {
        out == data
    }
}

/// Another coder, called for each piece of the data by itself. Their lengths are kept here.
pub struct InPieces<C> {
    pub codec: C,
    pub piece: usize,
    pub lens: Vec<usize>,
}

impl<C: Codec> Codec for InPieces<C> {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        let mut written = 0;
        self.lens.clear();
        for piece in data.chunks(self.piece) {
            let len = self.codec.encode(piece, &mut out[written..]);
            self.lens.push(len);
            written += len;
        }
        written
    }

    fn decode(&mut self, mut packed: &[u8], out: &mut [u8]) {
        for (piece, &len) in out.chunks_mut(self.piece).zip(&self.lens) {
            self.codec.decode(packed.split_off(..len).unwrap(), piece);
        }
    }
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

/// zstd at some level, with its checksum.
pub struct Zstd(*mut zstd::ZSTD_CCtx, *mut zstd::ZSTD_DCtx);

impl Zstd {
    pub fn new(level: c_int) -> Self {
        use zstd::ZSTD_cParameter::{ZSTD_c_checksumFlag, ZSTD_c_compressionLevel};
        // SAFETY: the contexts are made here, and checked before they are used.
        unsafe {
            let this = Self(zstd::ZSTD_createCCtx(), zstd::ZSTD_createDCtx());
            assert!(!this.0.is_null() && !this.1.is_null());
            zstd::ZSTD_CCtx_setParameter(this.0, ZSTD_c_compressionLevel, level);
            zstd::ZSTD_CCtx_setParameter(this.0, ZSTD_c_checksumFlag, 1);
            this
        }
    }
}

impl Codec for Zstd {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        // SAFETY: the context lives as long as `self`, and each pointer comes with its true length.
        let len = unsafe {
            zstd::ZSTD_compress2(
                self.0,
                out.as_mut_ptr().cast(),
                out.len(),
                data.as_ptr().cast(),
                data.len(),
            )
        };
        assert!(len <= out.len(), "zstd failed");
        len
    }

    fn decode(&mut self, packed: &[u8], out: &mut [u8]) {
        // SAFETY: the context lives as long as `self`, and each pointer comes with its true length.
        let len = unsafe {
            zstd::ZSTD_decompressDCtx(
                self.1,
                out.as_mut_ptr().cast(),
                out.len(),
                packed.as_ptr().cast(),
                packed.len(),
            )
        };
        assert_eq!(len, out.len(), "zstd failed");
    }
}

impl Drop for Zstd {
    fn drop(&mut self) {
        // SAFETY: neither context is used again.
        unsafe {
            zstd::ZSTD_freeCCtx(self.0);
            zstd::ZSTD_freeDCtx(self.1);
        }
    }
}

/// One block of LZ4, which has no container and no checksum.
pub struct Lz4;

impl Codec for Lz4 {
    fn encode(&mut self, data: &[u8], out: &mut [u8]) -> usize {
        let [len, room] = [data.len(), out.len()].map(|len| c_int::try_from(len).unwrap());
        // SAFETY: each pointer comes with its true length.
        unsafe {
            lz4_sys::LZ4_compress_default(data.as_ptr().cast(), out.as_mut_ptr().cast(), len, room)
                as usize
        }
    }

    fn decode(&mut self, packed: &[u8], out: &mut [u8]) {
        let [len, room] = [packed.len(), out.len()].map(|len| c_int::try_from(len).unwrap());
        // SAFETY: each pointer comes with its true length.
        let decoded = unsafe {
            lz4_sys::LZ4_decompress_safe(packed.as_ptr().cast(), out.as_mut_ptr().cast(), len, room)
        };
        assert_eq!(decoded, room, "lz4 failed");
    }
}

/// zstd's Huffman coder, for one block. It has no container and no checksum.
pub struct Huff0 {
    workspace: Vec<u64>,
    encoding_table: Vec<usize>,
    decoding_table: Vec<u32>,
}

impl Huff0 {
    /// The most bytes in a block.
    pub const BLOCK: usize = 128 << 10;

    pub fn new() -> Self {
        Self {
            workspace: vec![0; 2048],
            encoding_table: vec![0; 258],
            decoding_table: vec![0; 1 + 4096],
        }
    }
}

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
    fn encode(&mut self, block: &[u8], out: &mut [u8]) -> usize {
        // SAFETY: each pointer comes with its true length, and the table has the 257 entries that
        // zstd asks for.
        let len = unsafe {
            HUF_compress4X_repeat(
                out.as_mut_ptr().cast(),
                out.len(),
                block.as_ptr().cast(),
                block.len(),
                255,
                11,
                self.workspace.as_mut_ptr().cast(),
                size_of_val(&self.workspace[..]),
                self.encoding_table.as_mut_ptr(),
                &mut 0,
                flags(),
            )
        };
        assert!(len <= block.len(), "huff0 failed");
        // 0 means that the block is to be stored as it is, and 1 that it repeats one byte.
        if len > 0 {
            return len;
        }
        out[..block.len()].copy_from_slice(block);
        block.len()
    }

    fn decode(&mut self, packed: &[u8], block: &mut [u8]) {
        match packed {
            _ if packed.len() == block.len() => return block.copy_from_slice(packed),
            [byte] => return block.fill(*byte),
            _ => self.decoding_table[0] = 12 * 0x0100_0001,
        }
        // SAFETY: each pointer comes with its true length, and the table's first entry says that
        // it has 2^12 more.
        let decoded = unsafe {
            HUF_decompress4X_hufOnly_wksp(
                self.decoding_table.as_mut_ptr(),
                block.as_mut_ptr().cast(),
                block.len(),
                packed.as_ptr().cast(),
                packed.len(),
                self.workspace.as_mut_ptr().cast(),
                size_of_val(&self.workspace[..]),
                flags(),
            )
        };
        assert_eq!(decoded, block.len(), "huff0 failed");
    }
}
