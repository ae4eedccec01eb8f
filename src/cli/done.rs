//! What came of an input.

use crate::Summary;

pub(super) struct Done {
    pub(super) original_size: u64,
    /// Absent unless all of the output came from all of the input.
    pub(super) compressed_size: Option<u64>,
    pub(super) checksummed: bool,
    pub(super) ignored: Option<&'static str>,
    pub(super) fallback_chunks: u64,
}

impl Done {
    pub(super) fn copied(len: u64) -> Self {
        Self {
            original_size: len,
            compressed_size: None,
            checksummed: true,
            ignored: None,
            fallback_chunks: 0,
        }
    }

    pub(super) fn fallback_warning(&self) -> Option<String> {
        let count = self.fallback_chunks;
        (count > 0).then(|| format!(
            "{count} of its chunks failed huff's own check and got plain Huffman coding instead; \
             the output is sound, but this is a bug in huff: please report it"
        ))
    }
}

impl From<Summary> for Done {
    fn from(summary: Summary) -> Self {
        Self {
            original_size: summary.original_size,
            compressed_size: Some(summary.compressed_size),
            checksummed: summary.checksummed,
            ignored: ignored_bytes(&summary),
            fallback_chunks: summary.fallback_chunks,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fallback_is_reported_as_a_bug() {
        let mut summary =
            crate::compress_stream(&b"a"[..], Vec::new(), crate::Options::new()).unwrap();
        assert_eq!(Done::from(summary).fallback_warning(), None);
        summary.fallback_chunks = 2;
        let warning = Done::from(summary).fallback_warning().unwrap();
        assert!(warning.starts_with("2 of its chunks") && warning.contains("bug"));
    }
}
