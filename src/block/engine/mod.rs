//! The machinery that runs the codings. It reaches them only through the tables that it is handed.
//!
//! | Module | Job |
//! |---|---|
//! | [`header`] | The start of every block, and the fields and numbers within one |
//! | [`part`] | A range of a sequence |
//! | [`limits`] | How deep blocks may nest, and how much work one may hold |
//! | [`settings`] | The fields by which a level steers the chooser and the codings |
//! | [`writer`], [`reader`] | What a coding writes its blocks to, and reads them from |
//! | [`bid`], [`chooser`] | A coding's offer to write a part, and the rules that pick among offers |
//! | [`stream`] | Bytes inside a block, as a nested sequence |

mod bid;
pub(super) mod chooser;
pub(super) mod header;
mod limits;
mod part;
mod reader;
pub(super) mod settings;
pub(super) mod stream;
#[cfg(test)]
mod tests;
mod writer;

pub(super) use bid::{Bid, Search, Size};
pub(super) use limits::{Scope, max_work};
pub(super) use part::Part;
pub(super) use reader::{Codec, Notes, Reader};
pub(super) use writer::{Env, GaveUp, SequencePools, Writer};
