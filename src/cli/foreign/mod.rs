//! The formats of other compressors: knowing them by their content, and the suffixes of their files.

#[cfg(feature = "foreign")]
mod reader;

#[cfg(feature = "foreign")]
pub(super) use reader::Reader;

/// How many bytes [`Foreign::of`] needs.
pub(super) const OPENING_LEN: usize = 24;

/// Each usual suffix, and what takes its place in the name of the content.
pub(super) const SUFFIXES: &[(&str, &str)] = match cfg!(feature = "foreign") {
    true => &[
        (".gz", ""),
        (".zst", ""),
        (".xz", ""),
        (".bz2", ""),
        (".tgz", ".tar"),
        (".tzst", ".tar"),
        (".txz", ".tar"),
        (".tbz2", ".tar"),
        (".tbz", ".tar"),
    ],
    false => &[],
};

const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Foreign {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Foreign {
    /// The format of data with this `opening`. It asks for more than a magic number, which text may start with.
    pub(super) fn of(opening: &[u8]) -> Option<Self> {
        match opening {
            // The method is deflate, and the reserved flags are clear.
            [0x1F, 0x8B, 8, ..0x20, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, 0, ..0x10, ..] => Some(Self::Xz),
            // An empty stream, or a block whose first row is below 2^20.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => match rest {
                [0x17, 0x72, 0x45, 0x38, 0x50, 0x90, ..] => Some(Self::Bzip2),
                [b'1', b'A', b'Y', b'&', b'S', b'Y', _, _, _, _, row, ..] if row & 0x7F < 8 => {
                    Some(Self::Bzip2)
                }
                _ => None,
            },
            // pzstd starts with a skippable frame of four bytes.
            [
                0x50..=0x5F,
                0x2A,
                0x4D,
                0x18,
                4,
                0,
                0,
                0,
                _,
                _,
                _,
                _,
                rest @ ..,
            ] => rest.starts_with(ZSTD_MAGIC).then_some(Self::Zstd),
            _ => opening
                .strip_prefix(ZSTD_MAGIC)
                .filter(|rest| is_zstd_header(rest))
                .map(|_| Self::Zstd),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }
}

/// Whether what follows zstd's magic number has its reserved bit clear, and a first block of at most 128 KiB.
fn is_zstd_header(bytes: &[u8]) -> bool {
    let Some(flags) = bytes.first().map(|&it| usize::from(it)) else {
        return false;
    };
    let is_single = flags >> 5 & 1;
    let len = 2 - is_single + [0, 1, 2, 4][flags & 3] + [is_single, 2, 4, 8][flags >> 6];
    flags & 8 == 0 && bytes.get(len + 2).is_none_or(|&top| top <= 0x10)
}

/// Without the decoders there is never one.
#[cfg(not(feature = "foreign"))]
pub(super) struct Reader<R>(std::convert::Infallible, R);

#[cfg(not(feature = "foreign"))]
impl<R> Reader<R> {
    pub(super) fn new(format: Foreign, _: R) -> std::io::Result<Self> {
        Err(std::io::Error::other(format!(
            "this build cannot read {} data",
            format.name()
        )))
    }

    pub(super) fn done(&self) -> super::done::Done {
        match self.0 {}
    }
}

#[cfg(not(feature = "foreign"))]
impl<R> std::io::Read for Reader<R> {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        match self.0 {}
    }
}
