//! The validated configuration of a run. Choices that exclude each other are the variants of one
//! enum.

mod exclude;
mod resources;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

pub(crate) use exclude::Pattern;
pub(crate) use resources::{Limits, Resources};

use super::os::ExistingTarget;
use super::progress::When;
use crate::{Format, Options};

pub(crate) struct Config {
    pub(crate) operation: Operation,
    /// The inputs, of which there is at least one.
    pub(crate) inputs: Vec<Place>,
    /// The patterns of `--exclude` if directories are walked, or else `None`.
    pub(crate) walk: Option<Vec<Pattern>>,
    pub(crate) destination: Destination,
    /// The suffix of compressed files.
    pub(crate) suffix: OsString,
    pub(crate) options: Options,
    /// The file of `--patch-from`.
    pub(crate) reference: Option<PathBuf>,
    pub(crate) resources: Resources,
    /// Whether `-f` was given, which also lets compressed data go to a terminal.
    pub(crate) force: bool,
    pub(crate) no_clobber: bool,
    pub(crate) completion: Completion,
    /// Whether restored zeros become holes.
    pub(crate) is_sparse: bool,
    pub(crate) verbosity: Verbosity,
    pub(crate) progress: Option<When>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    Encode(Encode),
    Decode(Decode),
}

/// The operations that need the encoder, which only `huff` has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Encode {
    Compress(Format),
    /// Compress, and write each byte of input within this time.
    Live(Duration),
    /// Restore, and compress the content. A walk takes `.huff` files only if `walks_own` is set.
    Recompress {
        format: Format,
        walks_own: bool,
    },
    Explain(Form),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Decode {
    Decompress,
    /// Decompress, and copy input that is not in a huff format unchanged.
    PassThrough,
    /// Decompress, and copy input that is not compressed unchanged.
    Cat,
    /// Restore at most `length` bytes.
    Range {
        start: Start,
        length: u64,
    },
    /// Restore the content from the start position on, and whatever is appended later.
    Follow(Start, Follow),
    Salvage,
    List,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Form {
    Text,
    Json,
    Dot,
    Svg,
}

/// Whether the open file is followed, or whichever file has its name.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Follow {
    Descriptor,
    Name,
}

/// Where a part of the content starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Start {
    Offset(u64),
    /// This many units before the end.
    Last(u64, Unit),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Bytes,
    Lines,
}

#[derive(PartialEq, Eq)]
pub(crate) enum Destination {
    /// The content is not written, as with `--test` and `--list`.
    Nowhere,
    /// Each output is named after its input, and lies beside it.
    Beside,
    /// Each output is named after its input, and lies under this directory.
    Under(PathBuf),
    One(Place),
}

/// The last step of the work on an input once its output is written. Each step includes those
/// before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Completion {
    /// The output has its name, and may still be only in the system's cache.
    Named,
    Synced,
    InputRemoved,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// An input or output, as the user named it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Place {
    /// Standard input or standard output.
    Standard,
    Path(PathBuf),
}

impl From<PathBuf> for Place {
    fn from(path: PathBuf) -> Self {
        match path.as_os_str() == "-" {
            true => Self::Standard,
            false => Self::Path(path),
        }
    }
}

impl Operation {
    /// Whether the output is compressed data.
    pub(crate) fn compresses(self) -> bool {
        matches!(self, Self::Encode(it) if !matches!(it, Encode::Explain(_)))
    }

    pub(crate) fn recompresses(self) -> bool {
        matches!(self, Self::Encode(Encode::Recompress { .. }))
    }

    /// Whether the output is meant to be read while it grows.
    pub(crate) fn is_live(self) -> bool {
        matches!(
            self,
            Self::Encode(Encode::Live(_)) | Self::Decode(Decode::Follow(..))
        )
    }
}

impl Config {
    pub(crate) fn has_one_input(&self) -> bool {
        self.inputs.len() == 1 && self.walk.is_none()
    }

    /// Whether to replace an existing file whose name is derived from an input's.
    pub(crate) fn existing_derived(&self) -> ExistingTarget {
        match self.force {
            true => self.existing_named(),
            false => ExistingTarget::Keep,
        }
    }

    /// Whether to replace an existing file that the user has named as the output.
    pub(crate) fn existing_named(&self) -> ExistingTarget {
        match self.no_clobber {
            true => ExistingTarget::Keep,
            false => ExistingTarget::Replace,
        }
    }
}
