//! Everything that goes to standard error, and how names and causes are put into words.

use std::cell::Cell;
use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Result, anyhow};

use super::Program;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub(super) struct Console {
    program: Program,
    pub(super) verbosity: Verbosity,
    failed: Cell<bool>,
}

impl Console {
    pub(super) fn new(program: Program) -> Self {
        Self {
            program,
            verbosity: Verbosity::Normal,
            failed: Cell::new(false),
        }
    }

    /// Reports a failure, and remembers it for the exit status.
    pub(super) fn check(&self, result: Result<()>) {
        if let Err(error) = result {
            self.failed.set(true);
            self.say(error);
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failed.get()
    }

    pub(super) fn warn(&self, name: &str, message: impl Display) {
        if self.verbosity != Verbosity::Quiet {
            self.say(format_args!("warning: {name}: {message}"));
        }
    }

    pub(super) fn say(&self, message: impl Display) {
        // If standard error is gone there is nobody left to tell, and the exit status still holds.
        let _ = io::stderr().write_all(format!("{}: {message}\n", self.program.name()).as_bytes());
    }
}

/// A name as text that cannot steer a terminal: control characters, marks that turn the direction
/// of writing and bytes that are not UTF-8 become escapes.
pub(super) fn printable(name: impl AsRef<OsStr>) -> String {
    let mut text = String::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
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
pub(super) fn failure(input: &str, output: &str, error: crate::Error) -> anyhow::Error {
    match error {
        crate::Error::Read(error) => read_failure(input, &error),
        crate::Error::Write(error) => write_failure(output, &error),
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
