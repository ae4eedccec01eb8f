//! The headers of frames and chunks. Numbers are little-endian.

use crate::Fault;
use crate::block::{MAX_SEQUENCE, max_encoded_len};

/// No text starts with its first byte, in ASCII or UTF-8.
pub(crate) const MAGIC: [u8; 4] = *b"\x89HUF";
const VERSION: u8 = 1;
const UNKNOWN_SIZE: u64 = u64::MAX;

/// The original bytes in a chunk of the framed format: 1 MiB, or fewer at the end and at a flush.
/// Each chunk is compressed, checked and sought by itself.
pub const CHUNK_LEN: usize = MAX_SEQUENCE;
const LAST_CHUNK: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameHeader {
    /// A frame of size 0 has no chunks.
    pub(crate) size: Option<u64>,
}

impl FrameHeader {
    pub(crate) const LEN: usize = 14;
    /// The bytes before the size, which all frames have alike.
    pub(super) const OPENING_LEN: usize = 6;

    pub(super) fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..4].copy_from_slice(&MAGIC);
        bytes[4] = VERSION;
        bytes[Self::OPENING_LEN..]
            .copy_from_slice(&self.size.unwrap_or(UNKNOWN_SIZE).to_le_bytes());
        bytes
    }

    /// The magic number has been recognized already.
    pub(crate) fn parse(bytes: [u8; Self::LEN]) -> Result<Self, Fault> {
        match bytes {
            [_, _, _, _, VERSION, 0, size @ ..] => Ok(Self {
                size: Some(u64::from_le_bytes(size)).filter(|&size| size != UNKNOWN_SIZE),
            }),
            [_, _, _, _, VERSION, flags, ..] => Err(Fault::UnknownFlags(flags)),
            [_, _, _, _, version, ..] => Err(Fault::UnknownVersion(version)),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ChunkHeader {
    pub(crate) last: bool,
    pub(crate) original_len: usize,
    pub(crate) stored_len: usize,
    /// Of the frame's content up to the end of this chunk.
    pub(crate) crc: u32,
}

impl ChunkHeader {
    pub(crate) const LEN: usize = 11;

    /// # Panics
    /// If a reader would take the bytes for anything else.
    pub(super) fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[0] = if self.last { LAST_CHUNK } else { 0 };
        bytes[1..4].copy_from_slice(&self.original_len.to_le_bytes()[..3]);
        bytes[4..7].copy_from_slice(&self.stored_len.to_le_bytes()[..3]);
        bytes[7..].copy_from_slice(&self.crc.to_le_bytes());
        assert_eq!(Self::parse(bytes), Ok(self));
        bytes
    }

    pub(crate) fn parse(bytes: [u8; Self::LEN]) -> Result<Self, Fault> {
        let header = Self::unchecked(bytes);
        if bytes[0] & !LAST_CHUNK != 0 {
            return Err(Fault::UnknownFlags(bytes[0] & !LAST_CHUNK));
        }
        if !(1..=CHUNK_LEN).contains(&header.original_len)
            || !(1..=max_encoded_len(header.original_len)).contains(&header.stored_len)
        {
            return Err(Fault::ChunkLength);
        }
        Ok(header)
    }

    /// What the bytes say, however impossible.
    pub(crate) fn unchecked(bytes: [u8; Self::LEN]) -> Self {
        let length = |at: usize| u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], 0]);
        let [flags, _, _, _, _, _, _, crc @ ..] = bytes;
        Self {
            last: flags == LAST_CHUNK,
            original_len: length(1) as usize,
            stored_len: length(4) as usize,
            crc: u32::from_le_bytes(crc),
        }
    }
}
