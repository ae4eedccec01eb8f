//! The options that callers set, and the summary that they get back.

use std::ops::RangeInclusive;

use crate::Kernel;

const MIB: usize = 1 << 20;

/// The two formats of compressed data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The default format, which has chunks and checksums.
    Framed,
    /// The [`HC` format](crate::classic).
    Classic,
}

/// How hard the encoder looks for a smaller encoding. Only the output of `Fast` is readable by
/// every older release.
///
/// From the fastest to the smallest, the levels are `Fast`, `Quickest`, `Quick`, `Default`,
/// `Better`, `Best`, `Deep`, `Sorting` and `Max`. [`Level::from_number`] gives them by number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Plain Huffman coding, in blocks of a fixed size with one tree each.
    Fast,
    /// Levels 4 to 6. Finds repeats, the columns of tables and logs, the layout of numbers, and
    /// machine code. This level and all above it check what they write.
    #[default]
    Default,
    /// Levels 10 to 15. Picks the cheapest series of matches, and uses order-1 contexts. The output
    /// is never larger than the default's.
    Best,
    /// Levels 2 and 3. Has all of the default's codings, with a quicker search for repeats.
    Quick,
    /// Levels 21 and 22. Has the search of `Deep`, and sorts text as `Sorting` does.
    Max,
    /// Levels 0 and 1. Finds only repeats, with the quickest search.
    Quickest,
    /// Levels 7 to 9. Has the default's codings, with a more thorough search for repeats.
    Better,
    /// Levels 16 to 19. Compares many more matches than `Best`, and is several times slower to
    /// compress.
    Deep,
    /// Level 20. Applies block sorting to text as bzip2 does, and works like `Best` on other data.
    /// Sorted text is slow to restore. Each thread needs up to 256 MiB of memory.
    Sorting,
}

impl Level {
    /// The level that the command's option `-N` selects. Numbers above 22 mean the highest level.
    ///
    /// ```
    /// assert_eq!(huff::Level::from_number(6), huff::Level::Default);
    /// ```
    pub fn from_number(number: u8) -> Self {
        match number {
            ..=1 => Self::Quickest,
            2..=3 => Self::Quick,
            4..=6 => Self::Default,
            7..=9 => Self::Better,
            10..=15 => Self::Best,
            16..=19 => Self::Deep,
            20 => Self::Sorting,
            21.. => Self::Max,
        }
    }
}

/// Settings for compressing and decompressing. Only the level, the chunk size, the size and
/// `rsyncable` change the output.
///
/// ```
/// let options = huff::Options::new().level(huff::Level::Best).threads(2);
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct Options {
    pub(crate) level: Level,
    pub(crate) threads: usize,
    pub(crate) kernel: Kernel,
    pub(crate) size: Option<u64>,
    /// Whether to check each chunk, or `None` for the level's default.
    pub(crate) verify: Option<bool>,
    /// The longest chunk in bytes, or `None` for the level's default.
    pub(crate) chunk_size: Option<usize>,
    pub(crate) rsyncable: bool,
    pub(crate) chunk_limit: Option<usize>,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) memory_cap: Option<usize>,
}

impl Options {
    /// The [chunk sizes](Self::chunk_size) that can be set, in bytes.
    pub const CHUNK_SIZES: RangeInclusive<usize> = 64 << 10..=128 * MIB;

    /// The default level, all cores, the fastest kernel and no declared size.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the level at which the framed format is written.
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Sets the maximum number of threads, including the caller's, up to 256. 0 means one for each
    /// core.
    ///
    /// The `_stream` functions use threads, and so do
    /// [`SeekableDecoder::copy_to`](crate::SeekableDecoder::copy_to) and an
    /// [`Inspector`](crate::Inspector) that decodes. Everything else runs on the caller's thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Sets the instruction set.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Declares the input's length in bytes to [`compress_stream`](crate::compress_stream) and
    /// [`Encoder`](crate::Encoder). They record it in the header, and fail if the input has another
    /// length. Without it, the header says "unknown" if the input is longer than the [chunk
    /// size](Self::chunk_size).
    pub fn size(self, size: u64) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// Sets whether each chunk is decoded and compared with the input before it is written. By
    /// default this check is on from [`Level::Default`] up, and off for the classic format.
    ///
    /// A chunk that fails the check is written again with plain Huffman coding, and counted in
    /// [`Summary::fallback_chunks`]. So is a chunk on which the encoder panics, [unless panics
    /// abort](crate#panics-and-the-stack). Otherwise the check does not change the output.
    pub fn verify(self, verify: bool) -> Self {
        Self {
            verify: Some(verify),
            ..self
        }
    }

    /// Sets the length of the longest chunk, which limits how far apart repeats may lie. The
    /// default is 8 MiB, or 16 MiB from [`Level::Deep`] up. At [`Level::Fast`], chunks are never
    /// longer than 1 MiB.
    ///
    /// `bytes` is clamped to the range of 64 KiB to 128 MiB, and above 1 MiB is rounded down to
    /// whole MiB. The encoder makes a chunk longer than [`CHUNK_LEN`](crate::CHUNK_LEN) only where
    /// that saves space. Longer chunks need more memory to compress and to restore, make seeking
    /// slower, and lose more data to damage.
    pub fn chunk_size(self, bytes: usize) -> Self {
        let bytes = bytes.clamp(*Self::CHUNK_SIZES.start(), *Self::CHUNK_SIZES.end());
        let odd = if bytes > MIB { bytes % MIB } else { 0 };
        Self {
            chunk_size: Some(bytes - odd),
            ..self
        }
    }

    /// Sets whether the content decides where chunks end. They then end about every 512 KiB, at a
    /// line break if there is one. An edit changes only the output near it, which rsync and
    /// deduplicating backups need.
    ///
    /// Each chunk is a separate member, as if files were concatenated. If the writer stops early,
    /// the file reads as truncated. But a file that is later cut exactly between two chunks looks
    /// complete.
    pub fn rsyncable(self, rsyncable: bool) -> Self {
        Self { rsyncable, ..self }
    }

    /// Makes decoders refuse a chunk of more than `bytes` with
    /// [`Error::ChunkLimit`](crate::Error::ChunkLimit), before they allocate memory for it. Without
    /// a limit, a few kilobytes of input can expand to a chunk of 128 MiB.
    pub fn chunk_limit(self, bytes: usize) -> Self {
        Self {
            chunk_limit: Some(bytes),
            ..self
        }
    }

    /// Limits the threads and the chunks in progress of the `_stream` functions to what fits in
    /// about `bytes`. They always use at least one thread and one chunk.
    ///
    /// By default, the chunks in progress take at most 512 MiB, plus 32 MiB for each thread, plus
    /// one chunk.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self {
            memory_limit: Some(bytes),
            ..self
        }
    }

    /// Makes decoders refuse a chunk that needs more than about `bytes` of memory on one thread,
    /// with [`Error::MemoryCap`](crate::Error::MemoryCap). A [`Decompressor`](crate::Decompressor)
    /// ignores this, since its caller limits the output.
    pub fn memory_cap(self, bytes: usize) -> Self {
        Self {
            memory_cap: Some(bytes),
            ..self
        }
    }
}

impl From<Level> for Options {
    fn from(level: Level) -> Self {
        Self::new().level(level)
    }
}

/// The result of one of the `_stream` functions. Lengths are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The length of the uncompressed data.
    pub original_size: u64,
    /// The length of the compressed data, not counting trailing bytes.
    pub compressed_size: u64,
    /// Whether checksums cover all of the data. The classic format has none.
    pub checksummed: bool,
    /// Whether a classic file was followed by other bytes, which were ignored.
    pub trailing_bytes: bool,
    /// The number of zeros after the last frame, which were ignored. tar and dd add them to fill a
    /// block.
    pub zero_padding: u64,
    /// The number of chunks that were written with plain Huffman coding because the encoder
    /// panicked or failed [its check](Options::verify). The output is correct, but any such chunk
    /// is a bug to report. A build with debug assertions panics instead.
    pub fallback_chunks: u64,
}

impl Summary {
    pub(crate) fn new(format: Format, original_size: u64, compressed_size: u64) -> Self {
        Self {
            original_size,
            compressed_size,
            checksummed: format == Format::Framed,
            trailing_bytes: false,
            zero_padding: 0,
            fallback_chunks: 0,
        }
    }
}
