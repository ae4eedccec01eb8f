//! The patterns of `--exclude`, with the wildcards of rsync and tar.
//!
//! Where those two disagree, a pattern matches if it would in either, since skipping a file does no
//! harm. The exception is `*`, which stops at a slash as it does for rsync.
//!
//! On Windows, a backslash separates names as a slash does, and patterns ignore case.

use std::ffi::OsStr;
use std::path::{Component, Path, is_separator};

use crate::cli::os::IGNORES_CASE;

#[derive(Clone)]
pub(crate) struct Pattern {
    /// The pattern as it was given, without its leading and trailing slashes.
    text: Vec<char>,
    tokens: Vec<Token>,
    /// Whether the pattern starts with `/` or `./`, and so must match from the top of the tree.
    is_anchored: bool,
    only_directories: bool,
}

#[derive(Clone)]
enum Token {
    Literal(char),
    /// One character, other than a slash, that is in one of the sets. With `true`, it must be in
    /// none of them.
    Class(bool, Vec<Set>),
    /// `*`: any characters except a slash.
    Name,
    /// `**`: any characters.
    Path,
    /// `**/`: nothing, or any characters that end in a slash.
    Directories,
}

#[derive(Clone)]
enum Set {
    Range(char, char),
    Named(fn(char) -> bool),
}

impl Pattern {
    pub(crate) fn new(pattern: &OsStr) -> Result<Self, &'static str> {
        let slashed = |it| if is_separator(it) { '/' } else { it };
        let all = Vec::from_iter(characters(pattern).into_iter().map(slashed));
        let (text, is_anchored) = match &all[..] {
            ['/', rest @ ..] | ['.', '/', rest @ ..] => (rest, true),
            text => (text, false),
        };
        let (mut text, only_directories) = match text {
            [rest @ .., '/'] | [rest @ .., '/', '*', '*', '*'] => (rest, true),
            text => (text, false),
        };
        while let [rest @ .., '/'] = text {
            text = rest;
        }
        let (mut rest, mut tokens) = (text, Vec::new());
        while let Some(first) = rest.split_off_first() {
            tokens.push(match (first, rest) {
                ('*', ['*', ..]) => {
                    rest = &rest[rest.iter().take_while(|&&it| it == '*').count()..];
                    let starts_name = matches!(tokens.last(), None | Some(Token::Literal('/')));
                    match rest.strip_prefix(&['/']).filter(|_| starts_name) {
                        Some(after) => (rest = after, Token::Directories).1,
                        None => Token::Path,
                    }
                }
                ('*', _) => Token::Name,
                ('?', _) => Token::Class(true, Vec::new()),
                ('[', _) => class(&mut rest)?,
                _ => Token::Literal(unescape(*first, &mut rest)?),
            });
        }
        let text = Some(text.to_vec())
            .filter(|it| !it.is_empty())
            .ok_or("it names no file")?;
        Ok(Self {
            text,
            tokens,
            is_anchored,
            only_directories,
        })
    }

    /// Whether the pattern matches the end of `path`, whose last `depth` names lie below the
    /// argument that the user named. An anchored pattern must match from that argument, from just
    /// within it, or from the start of the path.
    pub(crate) fn matches(
        &self,
        path: &Path,
        depth: usize,
        is_directory: impl Fn() -> bool,
    ) -> bool {
        let is_name = |it: &Component| matches!(it, Component::Normal(_) | Component::ParentDir);
        let names = Vec::from_iter(
            path.components()
                .filter(is_name)
                .map(|it| characters(it.as_ref())),
        );
        let is_top = |first| first == 0 || [depth, depth + 1].contains(&(names.len() - first));
        let mut starts = (0..names.len()).filter(|&first| !self.is_anchored || is_top(first));
        starts.any(|first| self.matches_all(&names[first..].join(&'/')))
            && (!self.only_directories || is_directory())
    }

    /// Whether the pattern matches all of `text`. This tracks every length that the tokens so far
    /// can match, so it never backtracks.
    fn matches_all(&self, text: &[char]) -> bool {
        let mut ends = Vec::from_iter((0..=text.len()).map(|len| len == 0));
        for token in &self.tokens {
            // Whether the earlier tokens can end one character back, and whether they can end
            // anywhere before.
            let (mut just_before, mut ever) = (ends[0], ends[0]);
            ends[0] &= !matches!(token, Token::Literal(_) | Token::Class(..));
            for (at, &next) in text.iter().enumerate() {
                let here = ends[at + 1];
                ends[at + 1] = match token {
                    Token::Literal(own) => just_before && cases(next).any(|it| it == *own),
                    Token::Class(is_negated, sets) => {
                        let is_in = sets.iter().any(|set| match *set {
                            Set::Range(low, high) => {
                                cases(next).any(|it| (low..=high).contains(&it))
                            }
                            Set::Named(has) => cases(next).any(has),
                        });
                        just_before && next != '/' && is_in != *is_negated
                    }
                    Token::Name => here || (ends[at] && next != '/'),
                    Token::Path => here || ever,
                    Token::Directories => here || (ever && next == '/'),
                };
                (just_before, ever) = (here, ever || here);
            }
        }
        ends[text.len()] || self.text == text
    }
}

/// A character and, where the system ignores case, its other cases.
fn cases(character: char) -> impl Iterator<Item = char> {
    let others = IGNORES_CASE.then(|| character.to_lowercase().chain(character.to_uppercase()));
    [character].into_iter().chain(others.into_iter().flatten())
}

/// The characters of a name. Each byte that is not UTF-8 becomes a private-use character.
fn characters(name: &OsStr) -> Vec<char> {
    let stand_in = |&byte: &u8| char::from_u32(0x10_FE00 + u32::from(byte));
    let chunks = name.as_encoded_bytes().utf8_chunks();
    Vec::from_iter(chunks.flat_map(|it| {
        it.valid()
            .chars()
            .chain(it.invalid().iter().filter_map(stand_in))
    }))
}

/// The character that `first` stands for: itself, or after a backslash the next of the `rest`.
fn unescape(first: char, rest: &mut &[char]) -> Result<char, &'static str> {
    match first {
        '\\' => rest
            .split_off_first()
            .copied()
            .ok_or("it ends in a backslash"),
        _ => Ok(first),
    }
}

/// Reads a bracket expression, from after its `[`.
fn class(rest: &mut &[char]) -> Result<Token, &'static str> {
    let next = |rest: &mut &[char]| rest.split_off_first().copied().ok_or("a [ has no ]");
    let (is_negated, mut sets) = (matches!(rest, ['!' | '^', ..]), Vec::new());
    *rest = &rest[usize::from(is_negated)..];
    loop {
        sets.push(match (next(rest)?, *rest) {
            (']', _) if !sets.is_empty() => return Ok(Token::Class(is_negated, sets)),
            ('[', ['.' | '=', ..]) => return Err("[. .] and [= =] are not supported"),
            ('[', [':', after @ ..]) => {
                let len = after
                    .windows(2)
                    .position(|it| it == [':', ']'])
                    .ok_or("a [: has no :]")?;
                *rest = &after[len + 2..];
                Set::Named(named_class(&String::from_iter(&after[..len]))?)
            }
            (first, _) => match (unescape(first, rest)?, *rest) {
                (low, ['-', last, after @ ..]) if *last != ']' => {
                    *rest = after;
                    let high = Some(unescape(*last, rest)?).filter(|&high| high >= low);
                    Set::Range(low, high.ok_or("a range runs backwards")?)
                }
                (only, _) => Set::Range(only, only),
            },
        });
    }
}

/// The test for one of POSIX's character classes.
fn named_class(name: &str) -> Result<fn(char) -> bool, &'static str> {
    Ok(match name {
        "alnum" => char::is_alphanumeric,
        "alpha" => char::is_alphabetic,
        "blank" => |it| it == ' ' || it == '\t',
        "cntrl" => char::is_control,
        "digit" => |it| it.is_ascii_digit(),
        "graph" => |it| !it.is_control() && !it.is_whitespace(),
        "lower" => char::is_lowercase,
        "print" => |it| !it.is_control(),
        "punct" => |it| it.is_ascii_punctuation(),
        "space" => char::is_whitespace,
        "upper" => char::is_uppercase,
        "xdigit" => |it| it.is_ascii_hexdigit(),
        _ => return Err("there is no such character class"),
    })
}
