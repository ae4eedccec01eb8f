//! Names, sizes and errors as text for people.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, ErrorKind};

use anyhow::anyhow;

use crate::{Error, Fault};

/// A name as text that is safe to print on a terminal. Control characters, bidirectional marks and
/// bytes that are not UTF-8 become escapes.
pub(crate) fn printable(name: impl AsRef<OsStr>) -> String {
    let name = name.as_ref().as_encoded_bytes();
    let mut text = String::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\0'..'\x20' | '\x7F' => text += &(character as u8).escape_ascii().to_string(),
                '\u{80}'..='\u{9F}' | '\u{61C}' | '\u{200E}' | '\u{200F}' => {
                    text.extend(character.escape_unicode());
                }
                '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                    text.extend(character.escape_unicode());
                }
                _ => text.push(character),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// The system's message for an error, without its number.
pub(crate) fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error ").next().unwrap_or(&text).to_owned()
}

pub(crate) fn read_failure(name: &str, error: &io::Error) -> anyhow::Error {
    anyhow!("error reading input file {name}: {}", cause(error))
}

pub(crate) fn write_failure(name: &str, error: &io::Error) -> anyhow::Error {
    anyhow!("error writing to the output file {name}: {}", cause(error))
}

/// An error about the input's content, as opposed to a failure to read it.
pub(crate) fn bad_input(message: impl Display) -> Error {
    Error::Read(io::Error::new(ErrorKind::InvalidData, message.to_string()))
}

/// The error for work that takes `needed` bytes of memory, which is more than `--memory` allows.
pub(crate) fn too_little_memory(needed: usize) -> Error {
    let needed = needed.div_ceil(1 << 20);
    bad_input(format!(
        "needs {needed} MiB of memory; allow that with --memory {needed}M"
    ))
}

/// The library's error inside the error of a reader, if there is one.
pub(crate) fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Read)
}

/// Whether an error means only that compressed data, of any format, is truncated or unfinished.
pub(crate) fn is_cut(error: &Error) -> bool {
    match error {
        Error::Invalid { fault, .. } => matches!(fault, Fault::Truncated | Fault::Unfinished),
        Error::Read(error) => error.kind() == ErrorKind::UnexpectedEof,
        _ => false,
    }
}

/// An operation's error, with the name of the file that it is about.
pub(crate) fn failure(input: &str, output: &str, error: Error) -> anyhow::Error {
    use Fault::{Empty, Foreign, LeafCount, NotHuff, Unfinished};
    match error {
        Error::Read(error) => match error.kind() {
            ErrorKind::InvalidData | ErrorKind::UnexpectedEof => anyhow!("{input}: {error}"),
            _ => read_failure(input, &error),
        },
        Error::Write(error) => write_failure(output, &error),
        Error::NeedsReference { .. } => anyhow!("{input}: {error}; name that with --patch-from"),
        Error::MemoryCap { needed, .. } => failure(input, output, too_little_memory(needed)),
        Error::Invalid { fault, .. }
            if !matches!(
                fault,
                Empty | NotHuff | Foreign { .. } | LeafCount(_) | Unfinished
            ) =>
        {
            anyhow!("{input}: {error}; dehuff --salvage restores what is left")
        }
        other => anyhow!("{input}: {other}"),
    }
}

/// `part` as a percentage of `whole`, or a dash if `whole` is 0.
pub(crate) fn percent(part: u64, whole: u64) -> String {
    match whole {
        0 => "-".into(),
        _ => format!("{:.1}%", 100.0 * part as f64 / whole as f64),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_could_steer_a_terminal_is_escaped() {
        assert_eq!(printable("naïve 'x' \\ 日本"), "naïve 'x' \\ 日本");
        assert_eq!(
            printable("\x1B[2J\n\x7F\u{9B}\u{202E}"),
            r"\x1b[2J\n\x7f\u{9b}\u{202e}"
        );
    }
}
