//! What came of an input.

use crate::Summary;

pub(super) struct Done {
    pub(super) original_size: u64,
    /// Absent unless all of the output came from all of the input.
    pub(super) compressed_size: Option<u64>,
    pub(super) checksummed: bool,
    pub(super) ignored: Option<&'static str>,
}

impl Done {
    pub(super) fn copied(len: u64) -> Self {
        Self {
            original_size: len,
            compressed_size: None,
            checksummed: true,
            ignored: None,
        }
    }
}

impl From<Summary> for Done {
    fn from(summary: Summary) -> Self {
        Self {
            original_size: summary.original_size,
            compressed_size: Some(summary.compressed_size),
            checksummed: summary.checksummed,
            ignored: ignored_bytes(&summary),
        }
    }
}

/// A warning about what followed the compressed data, if anything did.
pub(super) fn ignored_bytes(summary: &Summary) -> Option<&'static str> {
    match (summary.trailing_bytes, summary.zero_padding) {
        (true, _) => Some("trailing bytes after the compressed data were ignored"),
        (_, 1..) => Some("trailing zeros after the compressed data were ignored"),
        _ => None,
    }
}
