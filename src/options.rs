//! What callers choose, and what they are told afterwards.

use std::ops::RangeInclusive;

use crate::Kernel;

const MIB: usize = 1 << 20;

/// The two formats of compressed data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The default one, with chunks and checksums.
    Framed,
    /// The [`HC` format](crate::classic).
    Classic,
}

/// How hard to look for a smaller encoding. Older releases are sure to read only `Fast`.
///
/// From the fastest to the smallest, the levels are `Fast`, `Quickest`, `Quick`, `Default`,
/// `Better`, `Best`, `Deep`, `Sorting` and `Max`. [`Level::from_number`] gives them by number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Plain Huffman coding, in blocks of one size with one tree each.
    Fast,
    /// Levels 4 to 6. Finds repeats, the columns of tables and logs, the layout of numbers, and
    /// machine code. This level and all above it check what they write.
    #[default]
    Default,
    /// Levels 10 to 15. Picks the cheapest series of matches, and lets the previous byte choose the
    /// tree. It is never larger than the default.
    Best,
    /// Levels 2 and 3. Has all of the default's codings, with a quicker search for repeats.
    Quick,
    /// Levels 21 and 22. Has the search of `Deep`, and sorts text as `Sorting` does.
    Max,
    /// Levels 0 and 1. Finds only repeats, with the quickest search.
    Quickest,
    /// Levels 7 to 9. Has the default's codings, with a more thorough search for repeats.
    Better,
    /// Levels 16 to 19. Weighs many more matches than `Best`, and is several times slower to
    /// compress.
    Deep,
    /// Level 20. Sorts text as bzip2 does, and is much like `Best` on other data. Sorted text is
    /// slow to restore. It takes up to 256 MiB for each thread.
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

/// Settings for compressing and decompressing. Only the level, the chunk size, the size and `rsyncable` change
/// the output.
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
    /// Absent if the level decides.
    pub(crate) verify: Option<bool>,
    /// Absent if the level decides.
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

    /// Sets the most threads in use, the caller's included, up to 256. 0 means one for each core.
    ///
    /// The `_stream` functions use threads, and so do
    /// [`SeekableDecoder::copy_to`](crate::SeekableDecoder::copy_to) and an
    /// [`Inspector`](crate::Inspector) that decodes. All else runs on the caller's thread alone.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Sets the instruction set.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Declares the input's length to [`compress_stream`](crate::compress_stream) and
    /// [`Encoder`](crate::Encoder), which record it in the header and fail if it proves wrong.
    /// Without it, the header of an input longer than the [chunk size](Self::chunk_size) says "unknown".
    pub fn size(self, size: u64) -> Self {
        Self {
            size: Some(size),
            ..self
        }
    }

    /// Sets whether each chunk is decoded and compared with the input before it goes out. Unless
    /// this is called, that is done from [`Level::Default`] up, and not for the classic format.
    ///
    /// A chunk that fails is written again in a plainer way, and counted in
    /// [`Summary::fallback_chunks`]. So is a chunk whose coding panics,
    /// [unless panics abort](crate#panics-and-the-stack). Otherwise the output is the same with and
    /// without the check.
    pub fn verify(self, verify: bool) -> Self {
        Self {
            verify: Some(verify),
            ..self
        }
    }

    /// Sets the length of the longest chunk, which is how far apart repeats may lie. Unless this is called it is
    /// 8 MiB, or 16 MiB from [`Level::Deep`] up. It is never above 1 MiB at [`Level::Fast`].
    ///
    /// `bytes` is brought into the range of 64 KiB to 128 MiB, and above 1 MiB is rounded down to
    /// whole MiB. A chunk is longer than [`CHUNK_LEN`](crate::CHUNK_LEN) only where that pays.
    /// Longer chunks take more memory in both directions, make seeking slower, and lose more to
    /// damage.
    pub fn chunk_size(self, bytes: usize) -> Self {
        let bytes = bytes.clamp(*Self::CHUNK_SIZES.start(), *Self::CHUNK_SIZES.end());
        let odd = if bytes > MIB { bytes % MIB } else { 0 };
        Self {
            chunk_size: Some(bytes - odd),
            ..self
        }
    }

    /// Sets whether the content picks where chunks end, about every 512 KiB and at a line end if it has lines.
    /// Away from an edit the output is then the same bytes, which rsync and deduplicating backups need.
    ///
    /// Each chunk is a member of its own, as if files were concatenated. So a writer that stops early leaves
    /// a cut file, but a later cut exactly between two chunks cannot be told from an end.
    pub fn rsyncable(self, rsyncable: bool) -> Self {
        Self { rsyncable, ..self }
    }

    /// Makes decoders refuse a chunk of more than `bytes` with [`Error::ChunkLimit`](crate::Error::ChunkLimit),
    /// before they take memory for it. Otherwise a few kilobytes may stand for a chunk of 128 MiB.
    pub fn chunk_limit(self, bytes: usize) -> Self {
        Self {
            chunk_limit: Some(bytes),
            ..self
        }
    }

    /// Has the `_stream` functions use only as many threads, and work on only as many chunks at once, as
    /// fit in about `bytes`. One thread and one chunk are used whatever they take.
    ///
    /// Unless this is called, the chunks under way take at most 512 MiB, 32 MiB for each thread, and one
    /// chunk more.
    pub fn memory_limit(self, bytes: usize) -> Self {
        Self {
            memory_limit: Some(bytes),
            ..self
        }
    }

    /// Makes decoders refuse a chunk that takes one thread more than about `bytes` of memory, with
    /// [`Error::MemoryCap`](crate::Error::MemoryCap). A [`Decompressor`](crate::Decompressor)
    /// ignores it, since its caller limits the output.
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

/// What one of the `_stream` functions did.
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
    /// How many zeros followed a last frame and were ignored. tar and dd add them to fill a block.
    pub zero_padding: u64,
    /// How many chunks were written with plain Huffman coding because their coding panicked or failed
    /// [its check](Options::verify). The output is sound, but any such chunk shows a bug to report.
    /// A build with debug assertions panics instead.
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
