//! The headers of frames and segments. Numbers are little-endian.

use crate::block::{SEGMENT_LEN, max_encoded_len};
use crate::{Fault, Options};

/// The magic number of a frame. No ASCII or UTF-8 text starts with its first byte.
pub(crate) const MAGIC: [u8; 4] = *b"\x89HUF";
const VERSION: u8 = 1;
const UNKNOWN_SIZE: u64 = u64::MAX;

/// The ordinary length of a chunk of the framed format: 1 MiB. Each chunk can be decoded and
/// checked independently. A chunk is shorter at the end of the input and at a flush, and is
/// [longer](crate::Options::chunk_size) where that saves space.
pub const CHUNK_LEN: usize = SEGMENT_LEN;

/// The most bytes of content in one chunk.
pub(crate) const MAX_CHUNK_LEN: usize = 128 * CHUNK_LEN;
const _: () = assert!(*Options::CHUNK_SIZES.end() <= MAX_CHUNK_LEN);

// The flags of a segment.
const LAST: u8 = 1;
const CONTINUES: u8 = 2;
const IS_CONTINUED: u8 = 4;
/// With [`IS_CONTINUED`], the three flag bits from this position hold bits 24 to 26 of a length.
const HIGH_BITS_SHIFT: u32 = 3;
const KNOWN_FLAGS: u8 = 0x3F;

/// A frame's position in a *series*: the frames that one writer has flushed, one after another.
///
/// The values are the frame's flags. Any two differ in two bits, so one flipped bit is noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Series {
    /// The frame is not part of a series.
    None = 0,
    First = 3,
    Middle = 5,
    Last = 6,
}

impl Series {
    fn from_flags(flags: u8) -> Option<Self> {
        [Self::None, Self::First, Self::Middle, Self::Last]
            .into_iter()
            .find(|&it| it as u8 == flags)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameHeader {
    pub(crate) series: Series,
    /// The content's length in bytes, if it is known. A frame of size 0 has no segments.
    pub(crate) size: Option<u64>,
}

impl FrameHeader {
    pub(crate) const LEN: usize = 14;
    /// The bytes before the size, in a frame that is not part of a series.
    pub(crate) const OPENING: [u8; 6] = [MAGIC[0], MAGIC[1], MAGIC[2], MAGIC[3], VERSION, 0];

    /// Whether `bytes` start with the magic number, the version and the flags of a frame.
    pub(crate) fn is_opening(bytes: &[u8]) -> bool {
        matches!(bytes.strip_prefix(&MAGIC), Some(&[VERSION, flags, ..]) if Series::from_flags(flags).is_some())
    }

    pub(super) fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..4].copy_from_slice(&MAGIC);
        (bytes[4], bytes[5]) = (VERSION, self.series as u8);
        bytes[6..].copy_from_slice(&self.size.unwrap_or(UNKNOWN_SIZE).to_le_bytes());
        bytes
    }

    /// Parses a header whose magic number has already been checked.
    pub(crate) fn parse(bytes: [u8; Self::LEN]) -> Result<Self, Fault> {
        match bytes {
            [_, _, _, _, VERSION, flags, size @ ..] => Ok(Self {
                series: Series::from_flags(flags).ok_or(Fault::UnknownFlags(flags))?,
                size: Some(u64::from_le_bytes(size)).filter(|&size| size != UNKNOWN_SIZE),
            }),
            [_, _, _, _, version, ..] => Err(Fault::UnknownVersion(version)),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SegmentHeader {
    /// Whether the segment is the last of its frame.
    pub(crate) last: bool,
    /// Whether the segment belongs to the same chunk as the one before it.
    pub(crate) continues: bool,
    /// The bytes of content in the chunk's later segments. If this is not 0, the segment is full,
    /// and its field for the original length stores this number instead.
    pub(crate) following: usize,
    pub(crate) original_len: usize,
    pub(crate) stored_len: usize,
    /// The CRC-32 of the frame's content up to the end of this segment.
    pub(crate) crc: u32,
}

impl SegmentHeader {
    pub(crate) const LEN: usize = 11;

    /// # Panics
    /// If a field is out of range, so that a reader would parse a different header.
    pub(super) fn to_bytes(self) -> [u8; Self::LEN] {
        let (len, is_continued) = match self.following {
            0 => (self.original_len, 0),
            following => (following, IS_CONTINUED),
        };
        let (mut bytes, len) = ([0; Self::LEN], len.to_le_bytes());
        let flags = (u8::from(self.last) * LAST) | (u8::from(self.continues) * CONTINUES);
        bytes[0] = flags | is_continued | len[3] << HIGH_BITS_SHIFT;
        bytes[1..4].copy_from_slice(&len[..3]);
        bytes[4..7].copy_from_slice(&self.stored_len.to_le_bytes()[..3]);
        bytes[7..].copy_from_slice(&self.crc.to_le_bytes());
        assert_eq!(Self::parse(bytes), Ok(self));
        bytes
    }

    pub(crate) fn parse(bytes: [u8; Self::LEN]) -> Result<Self, Fault> {
        let (header, flags) = (Self::unchecked(bytes), bytes[0]);
        let known = if flags & IS_CONTINUED == 0 {
            LAST | CONTINUES
        } else {
            KNOWN_FLAGS
        };
        if flags & !known != 0 {
            return Err(Fault::UnknownFlags(flags & !known));
        }
        let may_follow = if header.last {
            0
        } else {
            MAX_CHUNK_LEN - CHUNK_LEN
        };
        if !(1..=CHUNK_LEN).contains(&header.original_len)
            || !(1..=max_encoded_len(header.rest_of_chunk())).contains(&header.stored_len)
            || (flags & IS_CONTINUED != 0 && !(1..=may_follow).contains(&header.following))
        {
            return Err(Fault::ChunkLength);
        }
        Ok(header)
    }

    /// Parses the fields without checking that they are valid.
    pub(crate) fn unchecked(bytes: [u8; Self::LEN]) -> Self {
        let length = |at: usize, high: u8| {
            u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], high]) as usize
        };
        let [flags, _, _, _, _, _, _, crc @ ..] = bytes;
        let (original_len, following) = match flags & IS_CONTINUED {
            0 => (length(1, 0), 0),
            _ => (
                CHUNK_LEN,
                length(1, (flags & KNOWN_FLAGS) >> HIGH_BITS_SHIFT),
            ),
        };
        Self {
            last: flags & !CONTINUES == LAST,
            continues: flags & CONTINUES != 0,
            following,
            original_len,
            stored_len: length(4, 0),
            crc: u32::from_le_bytes(crc),
        }
    }

    /// The bytes of content from this segment's start to its chunk's end.
    pub(crate) fn rest_of_chunk(self) -> usize {
        self.original_len + self.following
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chunk_may_be_as_long_as_the_limit_and_no_longer() {
        let longest = SegmentHeader {
            following: MAX_CHUNK_LEN - CHUNK_LEN,
            original_len: CHUNK_LEN,
            stored_len: CHUNK_LEN + 1,
            ..SegmentHeader::default()
        };
        let mut bytes = longest.to_bytes();
        assert_eq!(bytes, [0x3C, 0, 0, 0xF0, 1, 0, 0x10, 0, 0, 0, 0]);
        bytes[1] = 1;
        assert_eq!(SegmentHeader::parse(bytes), Err(Fault::ChunkLength));
        let longer = SegmentHeader {
            following: longest.following + 1,
            ..longest
        };
        assert!(std::panic::catch_unwind(|| longer.to_bytes()).is_err());
    }
}
