//! The options that set the level. `-19` is one number, as for zstd, and not two flags.

use std::ffi::OsString;

use clap::{Arg, ArgMatches, Command, value_parser};

use crate::Level;

/// The hidden option that a number such as `-19` is turned into.
const NUMBER: &str = "numbered-level";

pub(super) fn option() -> Arg {
    Arg::new(NUMBER)
        .long(NUMBER)
        .value_parser(value_parser!(u8))
        .hide(true)
}

/// Turns each number among the short options into [`NUMBER`], and leaves names and values alone.
pub(super) fn spell_out(command: &Command, words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let options = || {
        command
            .get_arguments()
            .filter(|it| it.get_action().takes_values() && !it.is_require_equals_set())
    };
    let (mut spelled, mut is_value, mut has_ended) = (Vec::new(), true, false);
    for mut word in words {
        if std::mem::take(&mut is_value) || has_ended {
            spelled.push(word);
            continue;
        }
        has_ended = word == "--";
        let bytes = word.as_encoded_bytes();
        if let Some(long) = bytes.strip_prefix(b"--") {
            is_value =
                options().any(|it| it.get_long().is_some_and(|name| name.as_bytes() == long));
        } else if let Some(shorts) = bytes.strip_prefix(b"-") {
            let takes_value = |&byte: &u8| options().any(|it| it.get_short() == Some(byte.into()));
            let flags = shorts.iter().position(takes_value).unwrap_or(shorts.len());
            is_value = flags + 1 == shorts.len();
            let groups = shorts[..flags].chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
            let numbers =
                Vec::from_iter(groups.filter(|it| it[0].is_ascii_digit()).map(|digits| {
                    let number = digits.iter().fold(0u8, |sum, digit| {
                        sum.saturating_mul(10).saturating_add(digit - b'0')
                    });
                    OsString::from(format!("--{NUMBER}={number}"))
                }));
            if !numbers.is_empty() {
                let letters = shorts[..flags].iter().filter(|it| !it.is_ascii_digit());
                let rest =
                    Vec::from_iter(b"-".iter().chain(letters).chain(&shorts[flags..]).copied());
                spelled.extend(numbers);
                if rest.len() == 1 {
                    continue;
                }
                word = from_bytes(rest);
            }
        }
        spelled.push(word);
    }
    spelled
}

fn from_bytes(bytes: Vec<u8>) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(bytes);
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes).into_owned().into();
}

/// Of several options that set the level, the last one counts.
pub(super) fn last(matches: &ArgMatches) -> Option<Level> {
    let numbered = matches.get_one::<u8>(NUMBER).map(|number| match number {
        ..=3 => (NUMBER, Level::Quick),
        4..=6 => (NUMBER, Level::Default),
        7..=19 => (NUMBER, Level::Best),
        20.. => (NUMBER, Level::Max),
    });
    let named = [
        ("fast", Level::Fast),
        ("best", Level::Best),
        ("max", Level::Max),
    ]
    .into_iter();
    let given = named
        .filter(|(name, _)| matches.get_flag(name))
        .chain(numbered);
    given
        .max_by_key(|(name, _)| matches.index_of(name))
        .map(|(_, level)| level)
}
