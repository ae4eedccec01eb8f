//! Lines: text as templates, and columns of the cells that fill them.
//!
//! ```text
//! text        12:00:01 got 512 bytes⏎   12:00:04 idle⏎   12:00:04 got 80 bytes⏎
//! templates   0: ‹a› got ‹b› bytes⏎     1: ‹a› idle⏎
//! rows        0 1 0
//! columns     a: 12:00:01 12:00:04 12:00:04      b: 512 80
//! ```
//!
//! Line ends are just text in a template, so the format knows no syntax, and whatever fits nothing
//! costs only itself. All knowledge of formats lies in the two finders.
//!
//! | Part | Job |
//! |---|---|
//! | [`text`], [`first_use`] | Spans of text, and indexes that count up as they first occur |
//! | [`table`] | What a finder makes |
//! | [`style`] | The first look: which finder suits which bytes, if any |
//! | [`delimited`], [`tokens`] | The finders: for tables, and for logs, JSON and XML |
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

use super::codec::{Bid, Codec, Part, PlanContext, Scope, Search, Writer};
use super::cost::OneIn;

pub(super) const CODEC: Codec = Codec {
    kind: 8,
    scope: Scope::Chunk,
    search: Search::Claims(bids),
    read: |input, out, start| format::read(input, &mut out[start..]),
};

/// What lines must save of the text's own length, since matches are quicker.
const SAVING: OneIn = OneIn(1024);

fn bids<'a>(context: PlanContext<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let mut bids = Vec::new();
    for part in parts {
        for (range, style) in style::find(context.kernel, part.bytes()) {
            // Only writing tells the size, so this goes first, and the others must beat the result.
            let part = part.slice(range);
            let bid = Bid::new(part, 0, move |out, _| write(out, part, style));
            bids.push(bid.with_time_price(SAVING.of(8 * part.len())));
        }
    }
    bids
}

/// Writes one block, or several if there are too many cells for one.
fn write(out: &mut Writer, mut part: Part, style: Style) -> Option<()> {
    let (context, mut table) = (out.context, out.context.pool.take::<Table>());
    // Valid UTF-8 never has the last byte value.
    let terminator = match text::contains(context.kernel, part.bytes(), u8::MAX) {
        true => context
            .kernel
            .count(part.bytes())
            .iter()
            .position(|&count| count == 0)? as u8,
        false => u8::MAX,
    };
    while part.len() > 0 {
        table.clear();
        let len = match style {
            Style::Delimited(dialect) => delimited::cut(context, part.bytes(), dialect, &mut table),
            Style::Tokens => tokens::cut(context, part.bytes(), &mut table)?,
        };
        out.start_block(CODEC.kind, part.slice(0..len));
        format::write(out, &part.bytes()[..len], &table, terminator)?;
        part.start += len;
    }
    Some(())
}
