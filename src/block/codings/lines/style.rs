//! Detecting which ranges are delimited tables, and which are other text with many values in it.
//!
//! A few lines are read in each window, and their features *vote* for a style.

use std::ops::Range;

use super::table::MAX_COLUMNS;
use crate::Kernel;
use crate::block::support::cost::OneIn;
use crate::block::support::scan::count_while;
use crate::block::support::text::{is_binary, is_control};
use crate::block::support::viterbi;

/// The shortest range, in bytes, that is coded as lines.
const MIN_BYTES: usize = 3072;

/// The shortest range that is coded as lines, as a share of the bytes that are searched.
const MIN_SHARE: OneIn = OneIn(128);

const WINDOW: usize = 48 << 10;

/// A vote reads up to this many lines, but stops after three once it has read `VOTE_BYTES`.
const VOTE_LINES: usize = 8;
const VOTE_BYTES: usize = 512;

/// The most bytes that one vote reads.
const MAX_VOTE_BYTES: usize = 8 << 10;

/// Text is worth cutting into tokens if it has at least one value in this many bytes.
const BYTES_PER_VALUE: usize = 64;

/// The separators of fields, in order of preference. A space stands for a run of spaces.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// A table whose number of fields varies has at least this many separators in each line.
const MIN_FIXED_FIELDS: usize = 6;

/// The most lines in a record.
const MAX_PERIOD: usize = 8;

/// The most styles that one search tells apart, counting "no style".
const LABELS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Delimited(Dialect),
    Tokens,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    /// The byte between fields. If it is a line break, each field is a line.
    pub(super) separator: u8,
    /// The number of fields in a line, or `None` if it varies, as where optional fields end a line.
    pub(super) fields: Option<usize>,
}

/// The parts of `bytes` that have a style, in order.
pub(super) fn find(kernel: Kernel, bytes: &[u8]) -> Vec<(Range<usize>, Style)> {
    if bytes.len() < MIN_BYTES {
        return Vec::new();
    }
    let window = bytes.len().div_ceil((bytes.len() / WINDOW).max(3));
    let mut styles = vec![None, Some(Style::Tokens)];
    let votes = Vec::from_iter(
        bytes
            .chunks(window)
            .map(|window| vote(&window[window.len() / 8..])),
    );
    for &vote in &votes {
        if !styles.contains(&vote) && styles.len() < LABELS {
            styles.push(vote);
        }
    }
    let scores_of = |&vote: &Option<Style>| {
        let mut scores = [0; LABELS];
        // Tokens suit any table nearly as well, and do little harm to other text.
        scores[1] = if vote.is_some() { 2 } else { 0 };
        // A few lines may have the same number of fields by chance.
        if let Some(Style::Delimited(dialect)) = vote {
            let varying = Some(Style::Delimited(Dialect {
                fields: None,
                ..dialect
            }));
            styles
                .iter()
                .position(|&it| it == varying)
                .into_iter()
                .for_each(|label| scores[label] = 3);
        }
        scores[styles.iter().position(|&it| it == vote).unwrap_or(1)] = 3;
        scores
    };
    let scores = Vec::from_iter(votes.iter().map(scores_of));
    let boundary = |_, next: usize, labels: [usize; 2]| {
        let [from, to] = [next - 1, next].map(|index| index * window + window / 8);
        boundary(bytes, from..to, labels.map(|label| styles[label]))
    };
    let mut found = Vec::new();
    for (range, label) in viterbi::ranges(&scores, 5, bytes.len(), boundary) {
        if let Some(style) = styles[label] {
            kernel.run(
                #[inline(always)]
                || add_text(bytes, range, style, &mut found),
            );
        }
    }
    found
}

/// Finds by bisection about where in `range` one style gives way to another.
fn boundary(bytes: &[u8], mut range: Range<usize>, [before, after]: [Option<Style>; 2]) -> usize {
    while range.len() > VOTE_BYTES {
        let middle = range.start.midpoint(range.end);
        let vote = vote(&bytes[middle..]);
        if vote == before || (after.is_none() && vote.is_some()) {
            range.start = middle;
        } else {
            range.end = middle;
        }
    }
    range.end
}

/// Adds the stretches of `range` that are text. Other files may lie between them, as in an archive.
#[inline(always)]
fn add_text(
    bytes: &[u8],
    range: Range<usize>,
    style: Style,
    found: &mut Vec<(Range<usize>, Style)>,
) {
    const PIECE: usize = 224;
    let min_len = MIN_BYTES.max(MIN_SHARE.of(bytes.len()));
    let (pieces, mut start) = (bytes[range.clone()].as_chunks::<PIECE>().0, range.start);
    for (end, piece) in (range.start..).step_by(PIECE).zip(pieces) {
        if is_binary(piece) {
            found.extend((end - start >= min_len).then_some((start..end, style)));
            start = end + PIECE;
        }
    }
    found.extend((range.end - start >= min_len).then_some((start..range.end, style)));
}

/// The features of one line that decide a vote.
#[derive(Clone, Copy, Default)]
struct Line {
    /// The count of each separator outside quotes.
    separators: [usize; SEPARATORS.len()],
    /// The number of runs of digits, and of values of keys and tags.
    values: usize,
    /// Whether the line has keys of JSON or XML.
    has_keys: bool,
    /// Whether the line has a digit among several words with no separator between them, as a log's
    /// message does.
    has_message: bool,
    has_padding: bool,
    /// Whether a quote opens after a space, as in a web server's log.
    has_quoted_words: bool,
    /// Whether the line ends a quoted field that an earlier line has opened.
    closes_quote: bool,
    /// Whether the line has a control character. `has_words` is whether it has a byte that a list
    /// of numbers would not have.
    is_binary: bool,
    has_words: bool,
    words_of_letters: usize,
}

impl Line {
    /// Reads the first line of `text`, and advances `text` past it.
    fn read(text: &mut &[u8]) -> Self {
        let (mut line, mut is_quoted, mut before) = (Self::default(), false, b'\n');
        let (mut words, mut has_digit, mut is_bracketed) = (0, false, false);
        while let Some(&byte) = text.split_off_first() {
            match (before, byte) {
                // Markup within a quoted field does not count as keys. JSON there does, since it is
                // better cut into tokens.
                (b'"', b':') | (b'=', b'"') | (b'<', b'/') if !is_quoted || byte == b':' => {
                    (line.has_keys, is_quoted) = (true, false);
                    line.values += 1;
                }
                (b'\n' | b'>' | b'.', b'"')
                    if !is_quoted
                        && text.first().is_some_and(|it| SEPARATORS[..4].contains(it))
                        && !line.has_keys
                        && !line.has_quoted_words =>
                {
                    line.closes_quote = true
                }
                (b'\n' | b'\t' | b';' | b'|' | b',' | b'"' | b' ', b'"') if !is_quoted => {
                    is_quoted = true;
                    line.has_quoted_words |= before == b' ';
                }
                (_, b'"') => is_quoted = false,
                (_, b'\n') if !is_quoted || line.has_quoted_words => break,
                (b'0'..=b'9', b'0'..=b'9') => {}
                (_, b'0'..=b'9') => {
                    (line.values, has_digit) = (line.values + 1, has_digit | !is_quoted)
                }
                _ if is_quoted => {}
                (b' ' | b'\n', b'[') => is_bracketed = true,
                (_, b']') => is_bracketed = false,
                (_, b' ') if is_bracketed => {}
                (b' ' | b'\n', b' ') => line.has_padding = true,
                (_, b' ') => line.separators[4] += 1,
                (_, b'\t' | b';' | b'|' | b',') => {
                    line.separators[SEPARATORS.iter().take_while(|&&it| it != byte).count()] += 1;
                    (words, has_digit) = (0, false);
                }
                (b' ', b'A'..) => {
                    (words, line.words_of_letters) = (words + 1, line.words_of_letters + 1)
                }
                _ => {}
            }
            line.has_message |= has_digit && words >= 3;
            line.is_binary |= is_control(byte);
            line.has_words |=
                !matches!(byte, b'0'..=b'9' | b'+'..=b'.' | b' ' | b'[' | b']' | b'e' | b'E');
            before = byte;
            if line.is_binary || (line.has_keys && line.values > 16) {
                break;
            }
        }
        line
    }
}

fn first_line_end(text: &[u8]) -> Option<usize> {
    Some(count_while::<_, 64>(text, |byte| byte != b'\n')).filter(|&end| end < text.len())
}

fn vote(window: &[u8]) -> Option<Style> {
    let start = &window[..64];
    if start.iter().any(|&byte| is_control(byte)) || start.utf8_chunks().count() > 16 {
        return None;
    }
    let first = first_line_end(&window[..MAX_VOTE_BYTES.min(window.len() / 4)]);
    // If the window has no line break, use its first bytes as a line.
    let mut all = first.map_or(&window[..window.len().min(VOTE_BYTES)], |end| {
        &window[end + 1..window.len().min(end + MAX_VOTE_BYTES)]
    });
    let (mut text, mut lines) = (all, Vec::with_capacity(VOTE_LINES));
    while lines.len() < VOTE_LINES
        && !text.is_empty()
        && (lines.len() < 3 || all.len() - text.len() < VOTE_BYTES)
    {
        let line = Line::read(&mut text);
        // The window started inside a quoted field.
        if line.closes_quote && !text.is_empty() {
            lines.clear();
            all = text;
            continue;
        }
        lines.push(line);
        // The grey areas of an image look like text with no control characters, but they have no
        // line breaks either.
        let is_odd = |line: &Line| {
            line.is_binary
                || (first.is_none()
                    && line.has_words
                    && !(line.has_keys && line.separators[3] + line.separators[4] > 0))
        };
        if lines.last().is_some_and(is_odd) {
            return None;
        }
        if first.is_none() || lines[0].has_keys && all.len() - text.len() >= VOTE_BYTES {
            break;
        }
    }
    let values = lines.iter().map(|line| line.values).sum::<usize>();
    let has_values = values * BYTES_PER_VALUE >= all.len() - text.len();
    let most = |test: &dyn Fn(&Line) -> bool| {
        3 * lines.iter().filter(|&line| test(line)).count() >= 2 * lines.len()
    };
    let dialect = |(index, separator): (usize, u8)| {
        let agreed = |&count: &usize| count > 0 && most(&|line| line.separators[index] == count);
        let counts = || lines.iter().map(|line| line.separators[index]);
        let Some(fields) = counts().find(agreed).map(|count| count + 1) else {
            let varies = separator == b'\t' && counts().all(|count| count >= MIN_FIXED_FIELDS);
            return varies.then_some(Dialect {
                separator,
                fields: None,
            });
        };
        let suits = match separator {
            // The tokens finder cuts a few numbers the same way, and also tells apart lines that
            // begin with different words.
            b' ' => {
                has_values
                    && (fields > 16
                        || most(&|line| {
                            line.has_padding || line.has_quoted_words || line.words_of_letters > 0
                        }))
            }
            _ => (has_values || fields > 2) && (fields > 12 || !most(&|line| line.has_message)),
        };
        (suits && fields < MAX_COLUMNS).then_some(Dialect {
            separator,
            fields: Some(fields),
        })
    };
    let may_be_table = lines.len() >= 3 && !most(&|line| line.has_keys);
    let dialect = may_be_table.then(|| SEPARATORS.into_iter().enumerate().find_map(dialect));
    let tokens = has_values.then_some(Style::Tokens);
    // The tokens finder would make a template of each line that is a word.
    let has_long_word = lines
        .iter()
        .any(|line| !line.has_keys && line.has_words && line.separators[4] == 0);
    let records = || {
        period(all).map(|lines| Dialect {
            separator: b'\n',
            fields: Some(lines),
        })
    };
    let dialect = dialect
        .flatten()
        .or_else(|| (has_long_word && may_be_table).then(records)?);
    dialect.map(Style::Delimited).or(tokens)
}

/// The number of lines in each record, if one line of a record always starts with a byte that the
/// next line never starts with.
fn period(text: &[u8]) -> Option<usize> {
    const RECORDS: usize = 5;
    let mut firsts = Vec::new();
    let mut rest = text;
    while let Some(end) = first_line_end(rest).filter(|_| firsts.len() <= RECORDS * MAX_PERIOD) {
        firsts.push(rest[0]);
        rest = &rest[end + 1..];
    }
    (2..=MAX_PERIOD).find(|&period| {
        let marks = |phase: usize| {
            let (mark, mut records) = (firsts[phase], firsts[phase..].chunks_exact(period));
            !mark.is_ascii_alphanumeric()
                && mark > b' '
                && records.all(|it| it[0] == mark && it[1] != mark)
        };
        firsts.len() > RECORDS * period && (0..period).any(marks)
    })
}
