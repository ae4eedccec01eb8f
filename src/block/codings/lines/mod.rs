//! Lines: text as templates, and columns of the cells that fill them.
//!
//! ```text
//! text        12:00:01 got 512 bytes⏎   12:00:04 idle⏎   12:00:04 got 80 bytes⏎
//! templates   0: ‹a› got ‹b› bytes⏎     1: ‹a› idle⏎
//! instances   0 1 0
//! columns     a: 12:00:01 12:00:04 12:00:04      b: 512 80
//! ```
//!
//! An *instance* is one use of a template: usually a line, but a long line may be several. Line
//! ends are just text in a template, so the format knows no syntax. All knowledge of formats lies
//! in the two finders.
//!
//! | Part | Job |
//! |---|---|
//! | [`text`], [`first_use`] | Spans of text, and indexes that count up as they first occur |
//! | [`table`] | What a finder makes |
//! | [`style`] | Detection: which finder suits which bytes, if any |
//! | [`delimited`], [`tokens`] | The finders: for tables and access logs, and for other logs, JSON and XML |
//! | [`cells`] | The forms of a column |
//! | [`format`](mod@format), [`fill`] | The block, and the loop that puts its text together |

mod cells;
mod delimited;
mod fill;
mod first_use;
mod format;
mod style;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod tokens;

use style::Style;
use table::Table;

use crate::block::engine::{Bid, Codec, Env, GaveUp, Part, Scope, Size, Writer};
use crate::block::support::cost::OneIn;

pub(crate) const CODEC: Codec = Codec {
    kind: 8,
    scope: Scope::Lines,
    read: |input, out, start| format::read(input, &mut out[start..]),
};

/// The price for the time that lines take, as a share of the text's size. Matches are quicker.
const SAVING: OneIn = OneIn(1024);

pub(super) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let mut bids = Vec::new();
    for part in parts {
        for (range, style) in style::find(env.kernel, part.bytes()) {
            // There is no estimate, since only writing the block gives its size.
            let part = part.slice(range);
            let bid = Bid::new(part, Size::Unknown, move |out| write(out, part, style));
            bids.push(bid.with_time_price(SAVING.of(8 * part.len())));
        }
    }
    bids
}

/// Writes one block, or several if there are too many cells for one.
fn write(out: &mut Writer, mut part: Part, style: Style) -> Result<(), GaveUp> {
    let (env, mut table) = (out.env, out.env.pool.take::<Table>());
    // The byte 0xFF never occurs in valid UTF-8, so it is usually free to be the terminator.
    let terminator = match text::contains(env.kernel, part.bytes(), u8::MAX) {
        true => {
            let counts = env.kernel.count(part.bytes());
            (0..=u8::MAX)
                .find(|&byte| counts[usize::from(byte)] == 0)
                .ok_or(GaveUp)?
        }
        false => u8::MAX,
    };
    while part.len() > 0 {
        table.clear();
        let len = match style {
            Style::Delimited(dialect) => delimited::cut(env, part.bytes(), dialect, &mut table),
            Style::Tokens => tokens::cut(env, part.bytes(), &mut table).ok_or(GaveUp)?,
        };
        let (block, mut fits) = (part.slice(0..len), Ok(()));
        out.block(CODEC.kind, block, |out| {
            fits = format::write(out, block.bytes(), &table, terminator)
        })?;
        fits?;
        part.start += len;
    }
    Ok(())
}
