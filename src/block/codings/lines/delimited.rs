//! The finder for delimited tables: each field of a line is a cell, and the nth fields make the nth
//! column.
//!
//! Quotes and padding stay in the cells. A line with a different number of fields becomes one cell,
//! in a separate column for such lines. But in a table whose number of fields varies, the last cell
//! takes all the rest of its line.
//!
//! A record of several lines counts as one line here, and its real lines are its fields.

use super::style::Dialect;
use super::table::{END, MAX_CELLS, MAX_COLUMNS, MAX_INSTANCES, Slot, Table};
use super::text::{Span, next_mark};
use crate::Kernel;
use crate::block::engine::Env;

/// A quote that is not closed within this many bytes is treated as an ordinary byte.
const MAX_QUOTED_LEN: usize = 32 << 10;

#[derive(Default)]
struct FieldBuffers {
    /// A bit for each byte of the text, set where a field ends.
    field_marks: Vec<u64>,
    line_marks: Vec<u64>,
    quote_marks: Vec<u64>,
    field_ends: Vec<u32>,
    line_ends: Vec<u32>,
    /// For each line with the expected number of fields: its start, the index of its first field in
    /// `field_ends`, and the end of its last field.
    regular: Vec<[u32; 3]>,
    odd: Vec<Span>,
}

#[derive(Clone, Copy)]
enum LineKind {
    Regular,
    /// A regular line that ends in CR LF.
    WithReturn,
    Odd,
}

/// Cuts as much of `text` as one block can hold, and returns its length.
pub(super) fn cut(env: Env, text: &[u8], dialect: Dialect, table: &mut Table) -> usize {
    let (kernel, mut memory) = (env.kernel, env.pool.take::<FieldBuffers>());
    match dialect {
        Dialect {
            separator: b'\n',
            fields: Some(lines),
        } => memory.mark_records(kernel, text, lines),
        _ => memory.mark(kernel, text, dialect.separator),
    }
    let memory = &mut *memory;
    let (regular, odd) = (&mut memory.regular, &mut memory.odd);
    let field_ends =
        kernel.marked_positions(&memory.field_marks, MAX_CELLS - 1, &mut memory.field_ends);
    let line_ends =
        kernel.marked_positions(&memory.line_marks, MAX_INSTANCES, &mut memory.line_ends);
    let fields = dialect
        .fields
        .unwrap_or_else(|| fixed_fields(field_ends, line_ends));
    regular.clear();
    odd.clear();

    // For each kind of line, its template's number. For regular and odd lines, their first column.
    let (mut templates, mut first_columns) = ([None; 3], [None; 2]);
    let mut add_instance = |kind: LineKind, ends: &[u32], end: u32, table: &mut Table| {
        let known = templates.iter().flatten().count() as u64;
        let template = templates[kind as usize].get_or_insert_with(|| {
            let is_odd = matches!(kind, LineKind::Odd);
            let columns = table.slots.iter().map(|slot| slot.column);
            let unused = columns.max().unwrap_or(END) + 1;
            let first_column = *first_columns[usize::from(is_odd)].get_or_insert(unused);
            add_template(kind, ends, end, first_column, table);
            known
        });
        table.instances.push(*template);
    };
    let (mut start, mut first) = (0, 0);
    for &end in line_ends
        .iter()
        .take_while(|&end| Some(end) <= field_ends.last())
    {
        if let Some(ends) = field_ends.get(first..first + fields).filter(|ends| {
            ends[fields - 1] == end || (dialect.fields.is_none() && ends[fields - 1] < end)
        }) {
            let has_return = text[end as usize - 1] == b'\r' && ends[fields - 2] + 1 < end;
            regular.push([start, first as u32, end - u32::from(has_return)]);
            let kind = [LineKind::Regular, LineKind::WithReturn][usize::from(has_return)];
            add_instance(kind, &ends[..fields - 1], end, table);
            first += fields - 1;
        } else {
            odd.push(Span::new(start as usize, end as usize + 1));
            add_instance(LineKind::Odd, &[], end, table);
        }
        first += field_ends[first..]
            .iter()
            .take_while(|&&it| it <= end)
            .count();
        start = end + 1;
    }
    // Any text that is left is an unterminated line, unless the block has reached its limit of
    // cells or instances.
    let mut len = start as usize;
    if len < text.len()
        && (len == 0 || (field_ends.len() < MAX_CELLS - 1 && line_ends.len() < MAX_INSTANCES))
    {
        odd.push(Span::new(len, text.len()));
        len = text.len();
        add_instance(LineKind::Odd, &[], 0, table);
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

/// The greatest number of fields that nearly all lines reach.
fn fixed_fields(field_ends: &[u32], line_ends: &[u32]) -> usize {
    let before = |end: u32| field_ends.partition_point(|&it| it < end);
    let mut counts = Vec::from_iter(
        line_ends
            .array_windows()
            .step_by(line_ends.len() / 64 + 1)
            .map(|&[a, b]| before(b) - before(a)),
    );
    counts.sort_unstable();
    counts
        .get(counts.len() / 16)
        .map_or(2, |&count| count.clamp(2, MAX_COLUMNS - 1))
}

/// Adds the template for a line with `separators` at these positions, which ends at `last`.
#[cold]
fn add_template(
    kind: LineKind,
    separators: &[u32],
    last: u32,
    first_column: u32,
    table: &mut Table,
) {
    let mut slot = |start, len, column| {
        table.slots.push(Slot {
            literal: Span { start, len },
            column,
        })
    };
    slot(0, 0, first_column);
    if separators.is_empty() {
        return slot(0, 0, END);
    }
    for (column, &end) in (first_column + 1..).zip(separators) {
        slot(end, 1, column);
    }
    let before = u32::from(matches!(kind, LineKind::WithReturn));
    slot(last - before, 1 + before, END);
}

impl FieldBuffers {
    /// Marks the ends of lines and the ends of fields. The end of a line also ends a field.
    fn mark(&mut self, kernel: Kernel, text: &[u8], separator: u8) {
        kernel.mark(text, |byte| byte == b'\n', &mut self.line_marks);
        kernel.mark(text, |byte| byte == separator, &mut self.field_marks);
        kernel.mark(text, |byte| byte == b'"', &mut self.quote_marks);
        let mut carry = 1;
        for (fields, &lines) in self.field_marks.iter_mut().zip(&self.line_marks) {
            // Only a space after a word ends a field. Further spaces are padding of the next field.
            let blanks = if separator == b' ' {
                *fields | lines
            } else {
                0
            };
            let padding = blanks & (blanks << 1 | std::mem::replace(&mut carry, blanks >> 63));
            *fields = *fields & !padding | lines;
        }
        self.unmark_quoted(text, separator, b'"');
        if separator == b' ' {
            kernel.mark(
                text,
                |byte| (byte == b'[') | (byte == b']'),
                &mut self.quote_marks,
            );
            self.unmark_quoted(text, separator, b'[');
        }
    }

    /// Marks the ends of records that have this many `lines`, and of their fields. Each record
    /// starts with the byte that most often starts a line of the text, so a missing or extra line
    /// spoils only one or two records.
    fn mark_records(&mut self, kernel: Kernel, text: &[u8], lines: usize) {
        kernel.mark(text, |byte| byte == b'\n', &mut self.field_marks);
        let ends = kernel.marked_positions(&self.field_marks, MAX_CELLS, &mut self.field_ends);
        let next_byte = |end: u32| text.get(end as usize + 1).copied();
        let mut counts = [0; 256];
        let firsts = ends
            .iter()
            .step_by(lines + 1)
            .take(256)
            .filter_map(|&end| next_byte(end));
        firsts.for_each(|byte| counts[usize::from(byte)] += 1);
        let mark = (0..=u8::MAX)
            .filter(u8::is_ascii_punctuation)
            .max_by_key(|&byte| counts[usize::from(byte)]);
        self.line_marks.clear();
        self.line_marks.resize(self.field_marks.len(), 0);
        let mut count = 0;
        for &end in ends {
            count += 1;
            if count >= lines && next_byte(end).is_none_or(|byte| Some(byte) == mark) {
                self.line_marks[end as usize / 64] |= 1 << (end % 64);
                count = 0;
            }
        }
    }

    /// Clears the marks between an `opening` quote or bracket and its closing one. A quote opens
    /// only at the start of a field. So text that starts within quotes, or has a stray quote, is
    /// parsed correctly again from the next line.
    fn unmark_quoted(&mut self, text: &[u8], separator: u8, opening: u8) {
        let next_quote = |from: usize| next_mark(&self.quote_marks, from, text.len());
        let mut open = next_quote(0);
        while open < text.len() {
            let mut close = next_quote(open + 1);
            if text[open] != opening
                || (open > 0 && text[open - 1] != separator && text[open - 1] != b'\n')
            {
                open = close;
                continue;
            }
            while opening == b'"' && text.get(close + 1) == Some(&opening) {
                close = next_quote(close + 2);
            }
            let ends_field = text
                .get(close + 1)
                .is_some_and(|&next| [separator, b'\n', b'\r'].contains(&next));
            if !ends_field || close - open > MAX_QUOTED_LEN {
                open = close;
                continue;
            }
            for index in open / 64..=close / 64 {
                let from = |position: usize| {
                    u64::MAX.unbounded_shl(position.saturating_sub(64 * index) as u32)
                };
                let outside = !from(open) | from(close);
                self.field_marks[index] &= outside;
                self.line_marks[index] &= outside;
            }
            open = next_quote(close + 1);
        }
    }
}
