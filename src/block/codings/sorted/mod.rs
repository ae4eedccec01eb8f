//! Block sorting: the Burrows–Wheeler transform as in bzip2, followed by run-length and rank
//! coding.
//!
//! Sorting the positions of a text by what follows them brings similar contexts together. The bytes
//! just before those positions then come in runs of a few values, which take few bits.
//!
//! ```text
//! text   banana   →   transformed   annbaa   →   runs   a nn b aa   →   a rank and a length for each
//! ```
//!
//! Sorting works better on longer texts, so it has two kinds of block. The first holds its own
//! text, and is used in the streams of other codings. The second lets the segments of a chunk share
//! one text of up to 16 MiB.
//!
//! | Part | Job |
//! |---|---|
//! | [`transform`] | The transform and its inverse |
//! | [`runs`] | The transformed bytes as ranks and lengths |
//! | [`text`] | A sorted text: its long repeats, and the transform of the rest |
//! | [`shared`] | The blocks for a shared text and for excerpts of it |
//! | [`offer`](mod@offer) | Offering a shared text in place of some blocks of a batch |

mod offer;
mod runs;
mod shared;
#[cfg(test)]
mod tests;
mod text;
mod transform;

pub(crate) use offer::{may_gain, offer};
pub(crate) use shared::{CODEC as SHARED_CODEC, SharedText, shared_text_len};

use crate::block::engine::{Bid, Codec, Env, Part, Scope, Size};
use crate::block::support::text::is_mostly_text;

/// The most bytes in a sorted text. A position in it then fits 24 bits.
pub(crate) const MAX_TEXT: usize = 1 << 24;

pub(crate) const CODEC: Codec = Codec {
    kind: 12,
    scope: Scope::Text,
    read: |input, out, start| text::read(input, &mut out[start..]),
};

/// The shortest text, in bytes, that is sorted. Matches do better on a shorter one.
const MIN_TEXT: usize = 1024;

/// Makes one bid for all the parts of a stream. At the top level, [`offer`](fn@offer) is used
/// instead.
pub(super) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let whole = parts.first().zip(parts.last()).map(|(&first, last)| Part {
        end: last.end,
        ..first
    });
    let suits = |it: &Part| {
        env.scope < Scope::Segment && it.len() >= MIN_TEXT && is_mostly_text(it.bytes())
    };
    let bid = |part: Part<'a>| {
        Bid::new(part, Size::Unknown, move |out| {
            out.block(CODEC.kind, part, |out| text::write(out, part.bytes()))
        })
    };
    Vec::from_iter(whole.filter(suits).map(bid))
}
