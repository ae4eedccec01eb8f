//! Recognizing compressed data by its first bytes, in huff's formats and in others.

use crate::{Fault, Format, classic, frame};

/// The format of compressed data, as recognized from its first bytes. The library decodes only
/// huff's own formats.
///
/// ```
/// use huff::FileType;
///
/// assert_eq!(FileType::of(b"\x1F\x8B\x08\0"), Some(FileType::Gzip));
/// assert_eq!(FileType::of(b"BZh9 is how bzip2's files start"), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileType {
    /// One of huff's formats.
    Huff(Format),
    /// gzip, RFC 1952.
    Gzip,
    /// Zstandard, RFC 8878. The data may start with a skippable frame.
    Zstd,
    /// The .xz format.
    Xz,
    /// bzip2.
    Bzip2,
    /// Another compressor's stream, such as that of lz4, lzip or compress. Archives of several
    /// files, such as zip, are not among these.
    #[non_exhaustive]
    Other {
        /// The format's name.
        format: &'static str,
        /// A command that opens it.
        tool: &'static str,
    },
}

/// Magic numbers, each with its format's name and a command that opens it. For archives, and for
/// formats that have a variant in [`FileType`], a magic number without a valid header is used only
/// to word an error.
const MAGIC_NUMBERS: [(&[u8], &str, &str); 7] = [
    (b"\x1F\x8B", "gzip", "gunzip"),
    (ZSTD_MAGIC, "zstd", "unzstd"),
    (b"\xFD7zXZ\0", "xz", "unxz"),
    (b"BZh", "bzip2", "bunzip2"),
    (b"PK\x03\x04", "zip", "unzip"),
    (b"PK\x05\x06", "zip", "unzip"),
    (b"7z\xBC\xAF\x27\x1C", "7z", "7z"),
];

const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";

impl FileType {
    /// The number of bytes that [`of`](Self::of) looks at.
    pub const PREFIX_LEN: usize = 24;

    /// Recognizes the data that begins with `start`, which should be
    /// [`PREFIX_LEN`](Self::PREFIX_LEN) bytes or all of the data. Text can begin with a magic
    /// number, so the rest of the header is checked too.
    pub fn of(start: &[u8]) -> Option<Self> {
        let other = |format, tool| Some(Self::Other { format, tool });
        match (Format::of(start), start) {
            // A version byte is lower than any character of text.
            (Some(Format::Framed), [_, _, _, _, ..b'\t', ..]) => Some(Self::Huff(Format::Framed)),
            (Some(Format::Classic), &[_, _, _, _, _, _, low, high, ..]) => {
                let is_leaf_count = (2..=256).contains(&u16::from_le_bytes([low, high]));
                is_leaf_count.then_some(Self::Huff(Format::Classic))
            }
            // The method is deflate, and the reserved flags are clear.
            (_, [0x1F, 0x8B, 8, ..0x20, ..]) => Some(Self::Gzip),
            (_, [0xFD, b'7', b'z', b'X', b'Z', 0, 0, ..0x10, ..]) => Some(Self::Xz),
            (_, [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]) if is_bzip2(rest) => Some(Self::Bzip2),
            (_, [0x50..=0x5F, 0x2A, 0x4D, 0x18, _, _, _, _, ..]) => Some(Self::Zstd),
            _ if start.strip_prefix(ZSTD_MAGIC).is_some_and(is_zstd) => Some(Self::Zstd),
            (_, [0x1E | 0x22..=0x27, 0xB5, 0x2F, 0xFD, ..]) => other("pre-1.0 zstd", "unzstd"),
            (_, [0x04, 0x22, 0x4D, 0x18, ..] | [0x02, 0x21, 0x4C, 0x18, ..]) => {
                other("lz4", "unlz4")
            }
            (_, [b'L', b'Z', b'I', b'P', 0 | 1, ..]) => other("lzip", "lzip -d"),
            (_, [0x89, b'L', b'Z', b'O', 0, ..]) => other("lzop", "lzop -d"),
            // The low five bits are the width of the longest code.
            (_, [0x1F, 0x9D, 9..=16 | 0x89..=0x90, ..]) => other("compress", "uncompress"),
            _ if is_lzma(start) => other("lzma", "unlzma"),
            _ => None,
        }
    }

    /// The format's name, such as `gzip`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Huff(_) => "huff",
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Other { format, .. } => format,
        }
    }
}

impl Format {
    /// The format whose magic number `start` begins with. Four bytes are enough to tell.
    ///
    /// ```
    /// use huff::Format;
    ///
    /// assert_eq!(Format::of(&huff::compress(b"", huff::Level::Fast)), Some(Format::Framed));
    /// assert_eq!(Format::of(b"plain text"), None);
    /// ```
    pub fn of(start: &[u8]) -> Option<Self> {
        if start.starts_with(&frame::MAGIC) {
            Some(Self::Framed)
        } else {
            start.starts_with(&classic::MAGIC).then_some(Self::Classic)
        }
    }
}

/// The fault of data that begins with `start`, and is in neither of huff's formats.
pub(super) fn fault_of_unknown(start: &[u8]) -> Fault {
    let magic = match FileType::of(start) {
        Some(FileType::Other { format, tool }) => return Fault::Foreign { format, tool },
        Some(FileType::Zstd) => ZSTD_MAGIC,
        _ => start,
    };
    let known = MAGIC_NUMBERS.iter().find(|it| magic.starts_with(it.0));
    known.map_or(Fault::NotHuff, |&(_, format, tool)| Fault::Foreign {
        format,
        tool,
    })
}

/// Whether the `bytes` after bzip2's header are the end of a stream, or start a block whose origin
/// pointer is below 2^20.
fn is_bzip2(bytes: &[u8]) -> bool {
    match bytes {
        [b'1', b'A', b'Y', b'&', b'S', b'Y', _, _, _, _, row, ..] => row & 0x7F < 8,
        _ => bytes.starts_with(b"\x17\x72\x45\x38\x50\x90"),
    }
}

/// Whether the `bytes` after zstd's magic number have their reserved bit clear, and a first block
/// of at most 128 KiB.
fn is_zstd(bytes: &[u8]) -> bool {
    let Some(flags) = bytes.first().map(|&it| usize::from(it)) else {
        return false;
    };
    let is_single = flags >> 5 & 1;
    let len = 2 - is_single + [0, 1, 2, 4][flags & 3] + [is_single, 2, 4, 8][flags >> 6];
    flags & 8 == 0 && bytes.get(len + 2).is_none_or(|&top| top <= 0x10)
}

/// Whether `start` is the header of a .lzma file, which has no magic number. This applies xz's
/// tests, and two more that rule out arrays of small numbers: a real dictionary has at least 4 KiB,
/// and a size is stated only with the usual properties. The range coder's first byte is always 0.
fn is_lzma(start: &[u8]) -> bool {
    const USUAL_PROPERTIES: u8 = 0x5D;
    let Some(&[properties @ ..225, a, b, c, d, size @ .., 0]) = start.first_chunk::<14>() else {
        return false;
    };
    let (dictionary, size) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(size));
    dictionary >= 4096
        && matches!(dictionary >> dictionary.trailing_zeros(), 1 | 3)
        && (size == u64::MAX || (properties == USUAL_PROPERTIES && size < 1 << 38))
}
