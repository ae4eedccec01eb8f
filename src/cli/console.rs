//! Everything that goes to standard error, and how names and causes are put into words.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Result, anyhow};

use super::program::Program;
use super::progress::Progress;
use crate::{Error, Fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub(super) struct Console {
    program: Program,
    pub(super) verbosity: Verbosity,
    pub(super) progress: Option<Arc<Progress>>,
    failed: AtomicBool,
}

impl Console {
    pub(super) fn new(program: Program) -> Self {
        Self {
            program,
            verbosity: Verbosity::Normal,
            progress: None,
            failed: AtomicBool::new(false),
        }
    }

    /// Reports a failure, and remembers it for the exit status.
    pub(super) fn fail(&self, message: impl Display) {
        self.failed.store(true, Relaxed);
        self.say(message);
    }

    pub(super) fn check(&self, result: Result<()>) {
        result.unwrap_or_else(|error| self.fail(error));
    }

    pub(super) fn end_progress(&self) {
        self.progress.iter().for_each(|progress| progress.end());
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    pub(super) fn warn(&self, name: &str, message: impl Display) {
        if self.verbosity != Verbosity::Quiet {
            self.say(format_args!("warning: {name}: {message}"));
        }
    }

    pub(super) fn say(&self, message: impl Display) {
        // If standard error is gone there is nobody left to tell, and the exit status still holds.
        let write = || {
            drop(io::stderr().write_all(format!("{}: {message}\n", self.program.name()).as_bytes()))
        };
        match &self.progress {
            Some(progress) => progress.aside(write),
            None => write(),
        }
    }
}

/// A name as text that cannot steer a terminal: control characters, marks that turn the direction
/// of writing and bytes that are not UTF-8 become escapes.
pub(super) fn printable(name: impl AsRef<OsStr>) -> String {
    let name = name.as_ref();
    if let Some(plain) = name
        .to_str()
        .filter(|name| name.bytes().all(|byte| matches!(byte, b' '..=b'~')))
    {
        return plain.to_owned();
    }
    let mut text = String::new();
    for chunk in name.as_encoded_bytes().utf8_chunks() {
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
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

/// The system's words for an error, without its number.
pub(super) fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error ").next().unwrap_or(&text).to_owned()
}

pub(super) fn read_failure(name: &str, error: &io::Error) -> anyhow::Error {
    anyhow!("error reading input file {name}: {}", cause(error))
}

pub(super) fn write_failure(name: &str, error: &io::Error) -> anyhow::Error {
    anyhow!("error writing to the output file {name}: {}", cause(error))
}

/// An error of the library's, with the name of the file that it is about.
pub(super) fn failure(input: &str, output: &str, error: Error) -> anyhow::Error {
    match error {
        Error::Read(error) if error.kind() == io::ErrorKind::InvalidData => {
            anyhow!("{input}: {error}")
        }
        Error::Read(error) => read_failure(input, &error),
        Error::Write(error) => write_failure(output, &error),
        Error::Invalid {
            fault:
                Fault::Empty
                | Fault::NotHuff
                | Fault::Foreign { .. }
                | Fault::LeafCount(_)
                | Fault::Unfinished,
            ..
        } => {
            anyhow!("{input}: {error}")
        }
        Error::Invalid { .. } => {
            anyhow!("{input}: {error}; dehuff --salvage restores what is left")
        }
        other => anyhow!("{input}: {other}"),
    }
}

/// `part` as a percentage of `whole`, or a dash if that is 0.
pub(super) fn percent(part: u64, whole: u64) -> String {
    if whole == 0 {
        "-".into()
    } else {
        format!("{:.1}%", 100.0 * part as f64 / whole as f64)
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
