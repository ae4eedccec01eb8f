//! Inputs: opening and reading them, and decoding those in other compressors' formats.

mod codec;
#[cfg(feature = "foreign")]
mod decoders;
mod file;
mod foreign;
mod reference;

pub(crate) use file::{Input, is_modified};
pub(crate) use foreign::ForeignReader;
pub(crate) use reference::ReferenceFile;
