//! The finder for tables: each field of a line is a cell, in the column of its place.
//!
//! Quotes and padding stay in the cells. A line with another number of fields is one cell, in a
//! column of such lines.

use super::style::Dialect;
use super::table::{END, MAX_CELLS, MOST_ROWS, Slot, Table};
use super::text::{Span, marked_places, next_mark};
use crate::Kernel;
use crate::block::codec::PlanContext;

/// A quote that is not closed within so many bytes is taken for an ordinary byte.
const LONGEST_QUOTED: usize = 8192;

#[derive(Default)]
struct Memory {
    /// A bit for each byte of the text.
    field_marks: Vec<u64>,
    line_marks: Vec<u64>,
    quote_marks: Vec<u64>,
    field_ends: Vec<u32>,
    line_ends: Vec<u32>,
    /// For each line with the right fields: where it starts, the place of its first among the
    /// `field_ends`, and where its last ends.
    regular: Vec<[u32; 3]>,
    odd: Vec<Span>,
}

#[derive(Clone, Copy)]
enum Row {
    Regular,
    /// The same, with a carriage return before its line feed.
    WithReturn,
    Odd,
}

/// Cuts as much of `text` as one block can hold, and returns its length.
pub(super) fn cut(context: PlanContext, text: &[u8], dialect: Dialect, table: &mut Table) -> usize {
    let (kernel, fields, mut memory) = (
        context.kernel,
        dialect.fields,
        context.pool.take::<Memory>(),
    );
    memory.mark(kernel, text, dialect.separator);
    let Memory {
        field_marks,
        line_marks,
        field_ends,
        line_ends,
        regular,
        odd,
        ..
    } = &mut *memory;
    let field_ends = marked_places(kernel, field_marks, MAX_CELLS - 1, field_ends);
    let line_ends = marked_places(kernel, line_marks, MOST_ROWS, line_ends);
    regular.clear();
    odd.clear();

    // The number of each kind of row's template, and of the first of its columns.
    let (mut templates, mut first_columns) = ([None; 3], [None; 2]);
    let mut add_row = |row: Row, ends: &[u32], table: &mut Table| {
        let known = templates.iter().flatten().count() as u64;
        let template = templates[row as usize].get_or_insert_with(|| {
            let is_odd = matches!(row, Row::Odd);
            let unused = table
                .slots
                .iter()
                .map(|slot| slot.column)
                .max()
                .unwrap_or(END)
                + 1;
            add_template(
                row,
                ends,
                *first_columns[usize::from(is_odd)].get_or_insert(unused),
                table,
            );
            known
        });
        table.rows.push(*template);
    };
    let (mut start, mut first) = (0, 0);
    for &end in line_ends
        .iter()
        .take_while(|&end| Some(end) <= field_ends.last())
    {
        if let Some(ends) = field_ends
            .get(first..first + fields)
            .filter(|ends| ends[fields - 1] == end)
        {
            let has_return = text[end as usize - 1] == b'\r' && ends[fields - 2] + 1 < end;
            regular.push([start, first as u32, end - u32::from(has_return)]);
            add_row(
                if has_return {
                    Row::WithReturn
                } else {
                    Row::Regular
                },
                ends,
                table,
            );
            first += fields;
        } else {
            odd.push(Span::new(start as usize, end as usize + 1));
            add_row(Row::Odd, &[], table);
            first += field_ends[first..]
                .iter()
                .take_while(|&&it| it <= end)
                .count();
        }
        start = end + 1;
    }
    // What is left is a line with no end, unless there were too many cells or rows.
    let mut len = start as usize;
    if len < text.len()
        && (len == 0 || (field_ends.len() < MAX_CELLS - 1 && line_ends.len() < MOST_ROWS))
    {
        odd.push(Span::new(
            std::mem::replace(&mut len, text.len()),
            text.len(),
        ));
        add_row(Row::Odd, &[], table);
    }

    let add_column = |table: &mut Table, cells: &mut dyn FnMut(&mut Vec<Span>)| {
        cells(&mut table.cells);
        table.column_ends.push(table.cells.len());
    };
    let odd_comes_first = first_columns[1] == Some(END + 1);
    if odd_comes_first {
        add_column(table, &mut |cells| cells.extend(&*odd));
    }
    for field in (0..fields).filter(|_| !regular.is_empty()) {
        let cell = |&[start, first, end]: &[u32; 3]| {
            let at = first as usize + field;
            let start = if field == 0 {
                start
            } else {
                field_ends[at - 1] + 1
            };
            let end = if field + 1 == fields {
                end
            } else {
                field_ends[at]
            };
            Span {
                start,
                len: end - start,
            }
        };
        add_column(table, &mut |cells| cells.extend(regular.iter().map(cell)));
    }
    if !odd_comes_first && !odd.is_empty() {
        add_column(table, &mut |cells| cells.extend(&*odd));
    }
    len
}

/// Adds the template for a row whose fields have these `ends`.
#[cold]
fn add_template(row: Row, ends: &[u32], first_column: u32, table: &mut Table) {
    let mut slot = |start, len, column| {
        table.slots.push(Slot {
            literal: Span { start, len },
            column,
        })
    };
    slot(0, 0, first_column);
    let Some((&last, others)) = ends.split_last() else {
        return slot(0, 0, END);
    };
    for (column, &end) in (first_column + 1..).zip(others) {
        slot(end, 1, column);
    }
    let before = u32::from(matches!(row, Row::WithReturn));
    slot(last - before, 1 + before, END);
}

impl Memory {
    /// Marks the ends of lines, and those of fields, which take those in.
    fn mark(&mut self, kernel: Kernel, text: &[u8], separator: u8) {
        kernel.mark(text, |byte| byte == b'\n', &mut self.line_marks);
        kernel.mark(text, |byte| byte == separator, &mut self.field_marks);
        kernel.mark(text, |byte| byte == b'"', &mut self.quote_marks);
        let mut carry = 1;
        for (fields, &lines) in self.field_marks.iter_mut().zip(&self.line_marks) {
            // Only a space after a word ends a field. The others pad the next one.
            let blanks = if separator == b' ' {
                *fields | lines
            } else {
                0
            };
            let padding = blanks & (blanks << 1 | std::mem::replace(&mut carry, blanks >> 63));
            *fields = *fields & !padding | lines;
        }
        self.unmark_quoted(text, separator);
    }

    /// A quote opens only at the start of a field, so text that starts within quotes, or has a
    /// stray one, is back in step by the next line.
    fn unmark_quoted(&mut self, text: &[u8], separator: u8) {
        let next_quote = |from: usize| next_mark(&self.quote_marks, from, text.len());
        let mut open = next_quote(0);
        while open < text.len() {
            let mut close = next_quote(open + 1);
            if open > 0 && text[open - 1] != separator && text[open - 1] != b'\n' {
                open = close;
                continue;
            }
            while text.get(close + 1) == Some(&b'"') {
                close = next_quote(close + 2);
            }
            let ends_field = text
                .get(close + 1)
                .is_some_and(|&next| [separator, b'\n', b'\r'].contains(&next));
            if !ends_field || close - open > LONGEST_QUOTED {
                open = close;
                continue;
            }
            for index in open / 64..=close / 64 {
                let from =
                    |place: usize| u64::MAX.unbounded_shl(place.saturating_sub(64 * index) as u32);
                let outside = !from(open) | from(close);
                self.field_marks[index] &= outside;
                self.line_marks[index] &= outside;
            }
            open = next_quote(close + 1);
        }
    }
}
