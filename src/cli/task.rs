//! What the user asked for.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use glob::Pattern;

use super::console::Verbosity;
use super::os::Existing;
use super::threads::Threads;
use crate::{Format, Options};

pub(super) struct Task {
    pub(super) action: Action,
    pub(super) input_mode: InputMode,
    pub(super) inputs: Vec<Place>,
    pub(super) outputs: Outputs,
    /// What the names of compressed files end with.
    pub(super) suffix: OsString,
    pub(super) options: Options,
    pub(super) threads: Threads,
    pub(super) force: bool,
    pub(super) no_clobber: bool,
    pub(super) remove: bool,
    pub(super) durability: Durability,
    pub(super) recursive: bool,
    /// What a walk passes over.
    pub(super) excluded: Vec<Pattern>,
    pub(super) verbosity: Verbosity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Compress(Format),
    Restore(Restoring),
    /// Restore, and write nothing.
    Test(Restoring),
    List,
    Explain(Form),
}

/// How an input is taken for compressing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InputMode {
    Plain,
    /// No byte is held back for longer than this.
    Live(Duration),
    /// It is restored first. A walk takes our own files too only if the user has said what they should become.
    Restored {
        walks_own: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Restoring {
    Whole,
    /// The same, but what is not ours is copied.
    OrPassThrough,
    /// The same, but what is compressed in no known way is copied.
    Anything,
    Part {
        start: Start,
        length: u64,
    },
    /// All from there on, and whatever is added later.
    Follow(Start),
    Salvage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Form {
    Text,
    Json,
    Dot,
    Svg,
}

/// Where a part of the content starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Offset(u64),
    /// This many units before the end.
    Last(u64, Unit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Bytes,
    Lines,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Outputs {
    /// Each input's own name decides.
    Beside,
    /// The same, but under this directory.
    Under(PathBuf),
    One(Place),
}

/// Whether an output must be on disk before the command goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Durability {
    Cached,
    Synced,
}

/// An input or output, as the user named it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Place {
    /// Standard input or standard output.
    Standard,
    Path(PathBuf),
}

impl From<PathBuf> for Place {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" {
            Self::Standard
        } else {
            Self::Path(path)
        }
    }
}

impl Task {
    pub(super) fn writes_to_stdout(&self) -> bool {
        match (self.action, &self.outputs) {
            (Action::Test(_), _) | (_, Outputs::One(Place::Path(_))) => false,
            (Action::List | Action::Explain(_), _) | (_, Outputs::One(Place::Standard)) => true,
            _ => self.inputs.contains(&Place::Standard),
        }
    }

    pub(super) fn recompresses(&self) -> bool {
        matches!(self.input_mode, InputMode::Restored { .. })
    }

    pub(super) fn has_one_input(&self) -> bool {
        self.inputs.len() == 1 && !self.recursive
    }

    /// What becomes of a file under a name that the user did not type.
    pub(super) fn existing(&self) -> Existing {
        if self.force || self.no_clobber {
            self.existing_named()
        } else {
            Existing::Keep
        }
    }

    /// What becomes of a file that `-o` names.
    pub(super) fn existing_named(&self) -> Existing {
        if self.no_clobber {
            Existing::KeepAsAsked
        } else {
            Existing::Replace
        }
    }
}
