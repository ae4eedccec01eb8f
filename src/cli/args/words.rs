//! The words of the command line, rewritten where clap would misread them.

use std::ffi::OsString;
use std::path::Path;

use clap::Command;

use super::flags::{NUMBERED_LEVEL, Program};
use crate::cli::os;

/// The process's arguments, with the program's name first.
pub(crate) fn words(program: Program, command: &Command) -> Vec<OsString> {
    let mut words = Vec::from_iter(std::env::args_os());
    let is_huffcat = |name: &OsString| {
        let stem = Path::new(name).file_stem().unwrap_or_default();
        os::is_same_name(stem.as_encoded_bytes(), b"huffcat")
    };
    if program == Program::Dehuff && words.first().is_some_and(is_huffcat) {
        // ripgrep and less pass one bare name, which may start with a dash.
        if words.len() == 2 && Path::new(&words[1]).is_file() {
            words.insert(1, "--".into());
        }
        words.insert(1, "--cat".into());
    }
    spell_out_levels(command, words)
}

/// Turns each number among the short flags into a long flag, so that `-19` is one number as it is
/// for zstd. Names and values are left alone.
fn spell_out_levels(command: &Command, words: Vec<OsString>) -> Vec<OsString> {
    let with_values = || {
        let all = command.get_arguments();
        all.filter(|it| it.get_action().takes_values() && !it.is_require_equals_set())
    };
    let (mut spelled, mut is_value, mut has_ended) = (Vec::new(), true, false);
    for word in words {
        let bytes = word.as_encoded_bytes();
        if std::mem::take(&mut is_value) || has_ended || !bytes.starts_with(b"-") {
            spelled.push(word);
        } else if let Some(long) = bytes.strip_prefix(b"--") {
            has_ended = long.is_empty();
            let names = with_values().flat_map(|it| {
                it.get_long()
                    .into_iter()
                    .chain(it.get_all_aliases().into_iter().flatten())
            });
            is_value = { names }.any(|name| name.as_bytes() == long);
            spelled.push(word);
        } else {
            let takes_value =
                |&byte: &u8| with_values().any(|it| it.get_short() == Some(byte.into()));
            let value_flag = bytes.iter().position(takes_value).unwrap_or(bytes.len());
            is_value = value_flag + 1 == bytes.len();
            let (flags, value) = bytes.split_at(value_flag);
            for digits in flags
                .split(|it| !it.is_ascii_digit())
                .filter(|it| !it.is_empty())
            {
                let number = String::from_utf8_lossy(digits).parse().unwrap_or(u8::MAX);
                spelled.push(format!("--{NUMBERED_LEVEL}={number}").into());
            }
            let rest = Vec::from_iter(
                flags
                    .iter()
                    .filter(|it| !it.is_ascii_digit())
                    .chain(value)
                    .copied(),
            );
            if rest != b"-" || bytes == b"-" {
                spelled.push(os::name_from_bytes(&rest));
            }
        }
    }
    spelled
}
