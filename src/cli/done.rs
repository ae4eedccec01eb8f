//! What came of an input.

use crate::{Error, Summary};

pub(super) const TRAILING_ZEROS: &str = "trailing zeros after the compressed data were ignored";

#[derive(Clone)]
pub(super) struct Done {
    pub(super) original_size: u64,
    /// Absent unless all of the output came from all of the input.
    pub(super) compressed_size: Option<u64>,
    pub(super) checksummed: bool,
    pub(super) ignored: Option<&'static str>,
    pub(super) fallback_chunks: u64,
    /// A warning that is no reason to keep the input.
    pub(super) note: Option<&'static str>,
    /// Why the input is not whole. The output has all that could be verified, and the status is 1.
    pub(super) shortfall: Option<String>,
}

impl Done {
    pub(super) fn copied(len: u64) -> Self {
        Self {
            original_size: len,
            compressed_size: None,
            checksummed: true,
            ignored: None,
            fallback_chunks: 0,
            note: None,
            shortfall: None,
        }
    }

    /// The same, for an input that lacks a proper end.
    pub(super) fn cut_by(self, cut: Option<Error>) -> Self {
        let shortfall =
            cut.map(|error| format!("{error}; the output goes as far as can be verified"));
        Self { shortfall, ..self }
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
            compressed_size: Some(summary.compressed_size),
            checksummed: summary.checksummed,
            ignored: ignored_bytes(&summary),
            fallback_chunks: summary.fallback_chunks,
            ..Self::copied(summary.original_size)
        }
    }
}

/// A warning about what followed the compressed data, if anything did.
pub(super) fn ignored_bytes(summary: &Summary) -> Option<&'static str> {
    match (summary.trailing_bytes, summary.zero_padding) {
        (true, _) => Some("trailing bytes after the compressed data were ignored"),
        (_, 1..) => Some(TRAILING_ZEROS),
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
