//! The cells of one column, in the cheapest of five forms.
//!
//! Every form except text leaves some cells to be coded as a nested column: the entries of a
//! dictionary, or the *odd* cells that do not fit the form. So any cell can be written.
//!
//! ```text
//! form (3)   what it needs   the cells that it leaves, in the same way
//! ```

mod choices;
mod dictionary;
mod digits;
mod hex;
mod numbers;
mod pattern;
mod pattern_search;
mod printer;
mod shape;
mod state;

use choices::Choices;
use state::CellSample;
pub(super) use state::{Arena, CellReader, CellWriter};

use super::first_use;
use super::text::{Cell, Span};
use crate::Fault;
use crate::block::engine::{Reader, Writer};

/// The most levels to which forms may nest.
const MAX_DEPTH: usize = 6;

/// Odd cells are passed on to the next column only if there is at most one in this many cells.
const MIN_CELLS_PER_GAP: usize = 1024;

const FORM_BITS: u32 = 3;

/// The numbers of the forms in the format.
const TEXT: u64 = 0;
const DICTIONARY: u64 = 1;
const NUMBERS: u64 = 2;
const PATTERN: u64 = 3;
const HEX: u64 = 4;

/// The kind of values in a column, as a listing describes it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Times,
    Numbers,
    Patterns,
    Ids,
    Labels,
    Text,
}

impl Content {
    pub(super) const ALL: [&str; 6] = ["time", "number", "pattern", "id", "label", "text"];
}

enum Plan {
    Text,
    Numbers(numbers::Plan),
    Pattern(pattern::Pattern),
}

pub(super) fn write(out: &mut Writer, writer: &mut CellWriter, column: &[Span]) {
    let pool = out.env.pool;
    let [mut latest, mut left] = [(); 2].map(|()| pool.take::<Vec<Span>>());
    let mut may_recur = true;
    for depth in 1..=MAX_DEPTH {
        let cells = if depth == 1 { column } else { &latest[..] };
        if cells.is_empty() {
            return;
        }
        out.spend(cells.len());
        left.clear();
        let (plan, tries_dictionary) = match depth {
            MAX_DEPTH => (Plan::Text, false),
            _ => choose(out, writer.text, cells, may_recur),
        };
        let mut indexes = pool.take::<Vec<u64>>();
        if tries_dictionary
            && dictionary::build(out.env, writer.text, cells, &mut indexes, &mut left).is_some()
        {
            out.bits.write_bits(DICTIONARY, FORM_BITS);
            first_use::write(out, &mut indexes);
            may_recur = false;
        } else {
            drop(indexes);
            left.clear();
            let mut choices = pool.take::<Choices>();
            choices.clear();
            writer.is_outermost = depth == 1;
            let has_values = depth == 1 && !matches!(plan, Plan::Text);
            let kept = has_values
                .then(|| without_neighbours_gaps(writer, cells, &mut choices))
                .flatten();
            let shown = kept.as_deref().unwrap_or(cells);
            match plan {
                Plan::Text
                    if depth == 1
                        && let Some(mask) = hex::plan(out.env.kernel, writer, cells) =>
                {
                    out.bits.write_bits(HEX, FORM_BITS);
                    hex::write(out, writer, cells, &mask, &mut choices);
                }
                Plan::Text => {
                    out.bits.write_bits(TEXT, FORM_BITS);
                    cells.iter().for_each(|&cell| writer.add_piece(cell));
                }
                Plan::Numbers(plan) => {
                    out.bits.write_bits(NUMBERS, FORM_BITS);
                    numbers::write(out, writer, shown, plan, &mut choices);
                }
                Plan::Pattern(pattern) => {
                    out.bits.write_bits(PATTERN, FORM_BITS);
                    pattern::write(out, writer, shown, &pattern, &mut choices);
                }
            }
            choices.odd_runs().for_each(|run| left.extend(&cells[run]));
            if has_values {
                writer.neighbours_gaps.clear();
                if left.len() <= cells.len() / MIN_CELLS_PER_GAP {
                    writer.neighbours_gaps.extend(choices.odd_runs().flatten());
                }
            }
        }
        std::mem::swap(&mut latest, &mut left);
    }
}

/// Returns the `cells` without those that are odd in the neighbouring column, and marks those as
/// odd here too. A column can be predicted from its neighbour only if both have the same odd cells.
fn without_neighbours_gaps(
    writer: &CellWriter,
    cells: &[Span],
    choices: &mut Choices,
) -> Option<Vec<Span>> {
    let gaps = &writer.neighbours_gaps;
    (!gaps.is_empty() && writer.neighbour.len() + gaps.len() == cells.len()).then(|| {
        choices.gaps.clone_from(gaps);
        let kept = cells
            .iter()
            .enumerate()
            .filter(|(at, _)| gaps.binary_search(at).is_err());
        kept.map(|(_, &cell)| cell).collect()
    })
}

/// Chooses the best form from a sample, and also returns whether a dictionary seems better still.
fn choose(out: &Writer, text: &[u8], cells: &[Span], may_recur: bool) -> (Plan, bool) {
    if cells.len() < 4 {
        return (Plan::Text, may_recur);
    }
    let sample = CellSample::new(out.env.kernel, text, cells);
    let mut best = (sample.bits_as_text(|_| true), Plan::Text);
    let numbers = numbers::plan(&sample);
    let is_settled = numbers.as_ref().is_some_and(|(plan, _)| plan.is_plain());
    if let Some((plan, bits)) = numbers.filter(|it| it.1 < best.0) {
        best = (bits, Plan::Numbers(plan));
    }
    if !is_settled
        && let Some((pattern, bits)) = pattern_search::plan(&sample).filter(|it| it.1 < best.0)
    {
        best = (bits, Plan::Pattern(pattern));
    }
    // A sample misses rare repeats, and a dictionary finds them faster than matches do.
    let tries_dictionary =
        may_recur && (matches!(best.1, Plan::Text) || dictionary::beats(&sample, cells, best.0));
    (best.1, tries_dictionary)
}

/// Reads a column into `cells`, which refer to the reader's arena.
pub(super) fn read(
    input: &mut Reader,
    reader: &mut CellReader,
    cells: &mut [Cell],
) -> Result<Content, Fault> {
    read_nested(1, input, reader, cells)
}

fn read_nested(
    depth: usize,
    input: &mut Reader,
    reader: &mut CellReader,
    cells: &mut [Cell],
) -> Result<Content, Fault> {
    if cells.is_empty() {
        return Ok(Content::Text);
    }
    if depth > MAX_DEPTH {
        return Err(Fault::Nesting);
    }
    input.spend(cells.len())?;
    let (pool, mut choices) = (input.pool, input.pool.take::<Choices>());
    let read_left = |input: &mut Reader, reader: &mut CellReader, count: usize| {
        let mut left = pool.take::<Vec<Cell>>();
        left.resize(count, Cell::default());
        read_nested(depth + 1, input, reader, &mut left).map(|content| (left, content))
    };
    reader.is_outermost = depth == 1;
    let content = match input.bits.read_bits(FORM_BITS)? {
        TEXT => {
            cells
                .iter_mut()
                .try_for_each(|cell| reader.piece().map(|piece| *cell = piece.into()))?;
            return Ok(Content::Text);
        }
        DICTIONARY => {
            let mut buffer = pool.take::<Vec<u64>>();
            let (indexes, count) = first_use::read(input, &mut buffer, cells.len())?;
            let (entries, content) = read_left(input, reader, count)?;
            for (cell, &index) in cells.iter_mut().zip(indexes) {
                *cell = entries[index as usize];
            }
            let first = entries[0]
                .unpack()
                .err()
                .map(|span| span.of(reader.arena.bytes));
            let is_number = |text: &[u8]| {
                !text.is_empty() && text.iter().all(|it| b"0123456789+-., ".contains(it))
            };
            return Ok(match content {
                Content::Text if first.is_some_and(is_number) => Content::Numbers,
                Content::Text | Content::Patterns => Content::Labels,
                other => other,
            });
        }
        NUMBERS => numbers::read(input, reader, cells, &mut choices).map(|()| Content::Numbers)?,
        PATTERN => match pattern::read(input, reader, cells, &mut choices)? {
            pattern::Grouping::Joined => Content::Times,
            pattern::Grouping::Apart => Content::Patterns,
        },
        HEX => hex::read(input, reader, cells, &mut choices).map(|()| Content::Ids)?,
        other => return Err(Fault::UnknownStep(other as u8)),
    };
    let (odd, _) = read_left(input, reader, choices.odd_count())?;
    choices.merge(cells, &odd);
    Ok(content)
}
