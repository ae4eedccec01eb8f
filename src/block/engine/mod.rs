//! The machinery that runs the codings. It reaches them only through [`Codings`] and a table of
//! [`Codec`]s.
//!
//! | Module | Job |
//! |---|---|
//! | [`header`] | The start of every block, and the fields and numbers within one |
//! | [`part`] | A range of the input |
//! | [`limits`] | How deep blocks may nest, and how much work one may hold |
//! | [`writer`], [`reader`] | What a coding writes its blocks to, and reads them from |
//! | [`bid`], [`chooser`] | A coding's offer to write a part, and the rules that pick among offers |
//! | [`stream`] | Bytes inside a block, as a nested block list |

mod bid;
pub(super) mod chooser;
pub(super) mod header;
mod limits;
mod part;
mod reader;
pub(super) mod stream;
#[cfg(test)]
mod tests;
mod writer;

pub(super) use bid::{Bid, Bidder, Codings, Size, Terms};
pub(super) use chooser::Block;
pub(super) use limits::{Scope, max_work};
pub(super) use part::Part;
pub(super) use reader::{Codec, Notes, Reader};
pub(super) use writer::{Env, GaveUp, Prefix, Writer};
