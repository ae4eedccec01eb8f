//! The suffixes of compressed files, and the names of outputs.

use std::ffi::{OsStr, OsString};

use crate::cli::config::Config;
use crate::cli::message::printable;
use crate::cli::os;

/// The suffixes of other formats, each with its replacement in the name of the content. gzip's are
/// matched in any case, and those of zstd, xz and bzip2 exactly.
const OF_GZIP: [(&str, &str); 3] = [(".gz", ""), (".tgz", ".tar"), (".taz", ".tar")];
const OF_OTHERS: [(&str, &str); 9] = [
    (".zst", ""),
    (".zstd", ""),
    (".tzst", ".tar"),
    (".xz", ""),
    (".txz", ".tar"),
    (".bz2", ""),
    (".bz", ""),
    (".tbz2", ".tar"),
    (".tbz", ".tar"),
];

/// Further suffixes that gzip knows. Other files often end in these, so they count only on gzip
/// data.
const RARE_OF_GZIP: [&str; 4] = ["-gz", ".z", "-z", "_z"];

/// The part of `name` before a `suffix`, if that is not empty. `is_equal` compares the suffix.
fn stem<'a>(
    name: &'a OsStr,
    suffix: &[u8],
    is_equal: fn(&[u8], &[u8]) -> bool,
) -> Option<&'a [u8]> {
    let name = name.as_encoded_bytes();
    let (stem, end) = name.split_at(name.len().checked_sub(suffix.len())?);
    (!stem.is_empty() && is_equal(end, suffix)).then_some(stem)
}

pub(crate) fn has_suffix(name: &OsStr, suffix: &OsStr) -> bool {
    stem(name, suffix.as_encoded_bytes(), os::is_same_name).is_some()
}

/// The name for a file's content, if its `name` ends in the `suffix` or in another format's.
pub(crate) fn content_name(name: &OsStr, suffix: &OsStr, is_gzip: bool) -> Option<OsString> {
    let replace = |(old, new): (&str, &str), is_equal| {
        stem(name, old.as_bytes(), is_equal)
            .map(|it| os::name_from_bytes(&[it, new.as_bytes()].concat()))
    };
    let rare = RARE_OF_GZIP
        .map(|it| (it, ""))
        .into_iter()
        .filter(|_| is_gzip);
    let foreign = || {
        (OF_GZIP
            .into_iter()
            .chain(rare)
            .find_map(|it| replace(it, <[u8]>::eq_ignore_ascii_case)))
        .or_else(|| {
            OF_OTHERS
                .into_iter()
                .find_map(|it| replace(it, os::is_same_name))
        })
        .filter(|_| cfg!(feature = "foreign"))
    };
    let own = stem(name, suffix.as_encoded_bytes(), os::is_same_name);
    own.map(os::name_from_bytes).or_else(foreign)
}

/// The name of the output for an input of this `name`, or else the reason why there is none.
pub(crate) fn output_name(
    name: &OsStr,
    config: &Config,
    is_gzip: bool,
) -> Result<OsString, String> {
    let (suffix, shown) = (&*config.suffix, || printable(&config.suffix));
    if config.operation.recompresses() {
        let stem = content_name(name, suffix, is_gzip);
        return Ok(OsString::from_iter([
            stem.as_deref().unwrap_or(name),
            suffix,
        ]));
    } else if config.operation.compresses() && has_suffix(name, suffix) && !config.force {
        return Err(format!(
            "the name ends in {} already; use -f to compress it again",
            shown()
        ));
    } else if config.operation.compresses() {
        return Ok(OsString::from_iter([name, suffix]));
    }
    match content_name(name, suffix, is_gzip) {
        Some(stem) if stem != "." && stem != ".." => Ok(stem),
        Some(_) => Err("no name is left for the output; use -o".into()),
        None => {
            let known = OF_GZIP
                .iter()
                .chain(&OF_OTHERS)
                .filter(|_| cfg!(feature = "foreign"));
            let known = String::from_iter(known.map(|it| format!(", {}", it.0)));
            Err(format!(
                "the name does not end in {}{known}; use -o or -c for the output",
                shown()
            ))
        }
    }
}

/// The stem that a `name` shares with the names of all outputs that could derive from it. It is in
/// lower case, since some file systems ignore case.
pub(crate) fn family(name: &OsStr, suffix: &OsStr) -> OsString {
    let (mut name, suffix) = (name.to_ascii_lowercase(), suffix.to_ascii_lowercase());
    while let Some(stem) =
        content_name(&name, &suffix, true).filter(|it| it.len() <= name.len() && *it != name)
    {
        name = stem;
    }
    name
}
