//! Putting text together from templates and cells.
//!
//! Short pieces are copied at a fixed length, and the next piece overwrites the excess.

use super::text::{Cell, Span};

/// The longest piece, in bytes, that is copied at a fixed length.
const MAX_FIXED_COPY: usize = 48;

/// A slot of a template, with a copy of the first bytes of its literal.
#[derive(Clone, Copy)]
pub(super) struct ReadySlot {
    head: [u8; 16],
    literal: Span,
    pub(super) column: u32,
}

impl ReadySlot {
    /// Prepares a slot. The `text` must be padded.
    pub(super) fn new(text: &[u8], literal: Span, column: u32) -> Self {
        let head = *text[literal.start()..].first_chunk().expect("it is padded");
        Self {
            head,
            literal,
            column,
        }
    }
}

/// Fills the template of each of the `instances`. The `cursors` have the index of each column's
/// next cell, and spans refer to `text`. Returns the length of the result, or `None` if it does not
/// fit in `out`.
#[inline(always)]
pub(super) fn fill(
    text: &[u8],
    templates: &[&[ReadySlot]],
    instances: &[u64],
    cells: &[Cell],
    cursors: &mut [u64],
    out: &mut [u8],
) -> Option<usize> {
    let (len, mut rest) = (out.len(), out);
    for &instance in instances {
        let (last, slots) = templates[instance as usize].split_last()?;
        for slot in slots {
            let cursor = &mut cursors[slot.column as usize];
            let cell = cells[*cursor as usize];
            *cursor += 1;
            rest = append_literal(text, slot, rest)?;
            rest = match cell.unpack() {
                Ok((bytes, len)) if rest.len() >= 8 => {
                    rest[..8].copy_from_slice(&bytes);
                    &mut rest[len..]
                }
                Ok((bytes, len)) => append_exactly(&{ bytes }[..len], rest)?,
                Err(span) => append(text, span, rest)?,
            };
        }
        rest = append_literal(text, last, rest)?;
    }
    Some(len - rest.len())
}

/// Appends a slot's literal. Like the other `append` functions, this returns the rest of `out`.
#[inline(always)]
fn append_literal<'a>(text: &[u8], slot: &ReadySlot, out: &'a mut [u8]) -> Option<&'a mut [u8]> {
    let len = slot.literal.len();
    if len > 16 || out.len() < 16 {
        return append(text, slot.literal, out);
    }
    out[..16].copy_from_slice(&slot.head);
    Some(&mut out[len..])
}

#[inline(always)]
fn append<'a>(text: &[u8], span: Span, out: &'a mut [u8]) -> Option<&'a mut [u8]> {
    let len = span.len();
    match text.get(span.start()..span.start() + MAX_FIXED_COPY) {
        Some(from) if len <= MAX_FIXED_COPY && out.len() >= MAX_FIXED_COPY => {
            out[..32].copy_from_slice(&from[..32]);
            if len > 32 {
                out[32..MAX_FIXED_COPY].copy_from_slice(&from[32..]);
            }
            Some(&mut out[len..])
        }
        _ => append_exactly(span.of(text), out),
    }
}

#[cold]
fn append_exactly<'a>(bytes: &[u8], out: &'a mut [u8]) -> Option<&'a mut [u8]> {
    let (target, rest) = out.split_at_mut_checked(bytes.len())?;
    target.copy_from_slice(bytes);
    Some(rest)
}
