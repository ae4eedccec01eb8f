//! The report on one input. Operations fill it in, and the console prints it.

use std::fmt::Display;

use super::digest::Digest;
use crate::Summary;

pub(crate) const TRAILING_ZEROS: &str = "trailing zeros after the compressed data were ignored";

#[derive(Default)]
pub(crate) struct Report {
    /// The input's name, as it is printed.
    pub(crate) name: String,
    pub(crate) notices: Vec<Notice>,
    /// The length of the content that was read or written, in bytes.
    pub(crate) original_size: Option<u64>,
    /// The compressed length in bytes, if the whole input was converted to the whole output.
    pub(crate) compressed_size: Option<u64>,
    /// Whether some of the content that was restored has no checksum.
    pub(crate) lacks_checksum: bool,
    /// The reason why the input must be neither removed nor replaced, if there is one.
    pub(crate) reason_to_keep: Option<&'static str>,
    /// The digest of the content, if it is neither the input's bytes nor the output's.
    pub(crate) content: Option<Digest>,
    pub(crate) listing: Option<Listing>,
}

pub(crate) enum Notice {
    Warning(String),
    /// An error, which makes the exit status 1.
    Failure(String),
}

/// A file's entry in the output of `--list`.
pub(crate) struct Listing {
    pub(crate) rows: Vec<Row>,
    /// Lines of text below the rows.
    pub(crate) notes: String,
}

/// One line of the table that `--list` prints.
#[derive(Default)]
pub(crate) struct Row {
    pub(crate) label: String,
    pub(crate) stored: u64,
    pub(crate) original: u64,
    pub(crate) checksum: String,
    pub(crate) name: String,
}

impl Report {
    pub(crate) fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    /// The report on an output of `len` bytes that is a copy of the input, or a part of its
    /// content.
    pub(crate) fn of_part(name: &str, len: u64) -> Self {
        Self {
            original_size: Some(len),
            ..Self::new(name)
        }
    }

    /// The report on an input that was compressed or restored as a whole.
    pub(crate) fn of_whole(name: &str, summary: Summary) -> Self {
        let mut report = Self::of_part(name, summary.original_size);
        report.compressed_size = Some(summary.compressed_size);
        report.lacks_checksum = !summary.checksummed;
        report.note_ignored_bytes(summary);
        report.note_fallbacks(summary.fallback_chunks);
        report
    }

    /// Adds a warning about the file of that `name`.
    pub(crate) fn warn_of(&mut self, name: &str, message: impl Display) {
        self.notices
            .push(Notice::Warning(format!("{name}: {message}")));
    }

    /// Adds a warning about the input.
    pub(crate) fn warn(&mut self, message: impl Display) {
        self.warn_of(&self.name.clone(), message);
    }

    /// Adds a warning that the output may not hold all that the input does.
    pub(crate) fn warn_and_keep_input(&mut self, message: impl Display) {
        self.warn(message);
        self.keep_input("there was a warning");
    }

    /// Adds a failure, whose `message` names its file.
    pub(crate) fn fail(&mut self, message: impl Display) {
        self.notices.push(Notice::Failure(message.to_string()));
    }

    /// Adds a failure after which both the input and the output are kept.
    pub(crate) fn fail_and_keep_both(&mut self, message: impl Display) {
        self.fail(format!("{}: {message}", self.name));
        self.keep_input("it is not whole");
    }

    pub(crate) fn keep_input(&mut self, reason: &'static str) {
        self.reason_to_keep.get_or_insert(reason);
    }

    /// Warns of bytes that followed the compressed data, if there were any.
    pub(crate) fn note_ignored_bytes(&mut self, summary: Summary) {
        if summary.trailing_bytes {
            self.warn_and_keep_input("trailing bytes after the compressed data were ignored");
        } else if summary.zero_padding > 0 {
            self.warn_and_keep_input(TRAILING_ZEROS);
        }
    }

    pub(crate) fn note_fallbacks(&mut self, count: u64) {
        if count > 0 {
            self.warn(format!(
                "{count} of its chunks failed huff's own check and got plain Huffman coding \
                 instead; the output is sound, but this is a bug in huff: please report it"
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fallback_is_reported_as_a_bug() {
        let mut summary =
            crate::compress_stream(&b"a"[..], Vec::new(), crate::Options::new()).unwrap();
        assert!(Report::of_whole("a", summary).notices.is_empty());
        summary.fallback_chunks = 2;
        let [Notice::Warning(warning)] = &Report::of_whole("a", summary).notices[..] else {
            panic!("there is one warning");
        };
        assert!(warning.starts_with("a: 2 of its chunks") && warning.contains("bug"));
    }
}
