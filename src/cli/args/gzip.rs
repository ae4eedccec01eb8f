//! Those of gzip's options that do nothing of their own here. Each either asks for what is done
//! anyway, or is refused with the reason.

use clap::{Arg, ArgAction, ArgMatches};

const NO_NAME: &str =
    "the format stores no name and no time; the output takes both from the input file";
const NO_LZW: &str = "only Huffman coding is used, so there is no LZW to set up";

/// The long and the short name of each, and why it is refused, if it is.
const OPTIONS: [(&str, Option<char>, Option<&str>); 7] = [
    ("no-name", Some('n'), None),
    ("no-time", Some('m'), None),
    ("name", Some('N'), Some(NO_NAME)),
    ("time", Some('M'), Some(NO_NAME)),
    ("ascii", Some('a'), Some("line ends are never converted")),
    ("lzw", Some('Z'), Some(NO_LZW)),
    ("bits", Some('b'), Some(NO_LZW)),
];

pub(super) fn options() -> impl Iterator<Item = Arg> {
    let options = OPTIONS.into_iter().map(|(long, short, _)| {
        let action = if long == "bits" {
            ArgAction::Set
        } else {
            ArgAction::SetTrue
        };
        Arg::new(long)
            .long(long)
            .short(short)
            .action(action)
            .hide(true)
    });
    options.chain([Arg::new("H")
        .short('H')
        .short_alias('?')
        .action(ArgAction::Help)
        .hide(true)])
}

/// Whether `option`, with its dashes, is one of these.
pub(super) fn has(option: &str) -> bool {
    OPTIONS
        .iter()
        .any(|&(long, ..)| option.strip_prefix("--") == Some(long))
}

/// The complaint about the first that was given and is refused.
pub(super) fn refusal(matches: &ArgMatches) -> Option<String> {
    let given = |long| matches.value_source(long) == Some(clap::parser::ValueSource::CommandLine);
    OPTIONS
        .into_iter()
        .filter(|&(long, ..)| given(long))
        .find_map(|(long, short, reason)| {
            let short = short.map_or_else(String::new, |short| format!(" (-{short})"));
            Some(format!(
                "gzip's --{long}{short} is not supported: {}",
                reason?
            ))
        })
}
