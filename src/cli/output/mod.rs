//! Outputs. A regular file appears complete or not at all, and anything else is written to
//! directly.
//!
//! | File | Job |
//! |---|---|
//! | `pair` | [`FilePair`]: completing an output, and removing its input |
//! | `open` | Opening a [`Target`], and refusing one that must not be written |
//! | `draft`, `sparse` | A new file while it is written |
//! | `stream` | A pipe, a device, or a file that another process has opened |

mod draft;
mod open;
mod pair;
mod sparse;
mod stream;

pub(crate) use open::{Output, Target, ensure_distinct};
pub(crate) use pair::FilePair;
pub(crate) use stream::print;
