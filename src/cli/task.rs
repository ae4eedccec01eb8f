//! What the user asked for.

use std::path::PathBuf;

use super::console::Verbosity;
use super::explain::Form;
use crate::{Format, Options};

/// What the names of compressed files end with, after a dot.
pub(super) const EXTENSION: &str = "huff";

pub(super) struct Task {
    pub(super) action: Action,
    pub(super) inputs: Vec<Place>,
    /// Without one, each input's own name decides.
    pub(super) output: Option<Place>,
    pub(super) options: Options,
    /// As given: 0 means one for each core.
    pub(super) threads: usize,
    pub(super) force: bool,
    pub(super) remove: bool,
    pub(super) recursive: bool,
    pub(super) verbosity: Verbosity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Compress(Format),
    Restore,
    Test,
    List,
    Explain(Form),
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
    /// The most threads to use, all told.
    pub(super) fn threads(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, Into::into),
            threads => threads.min(256),
        }
    }

    pub(super) fn writes_to_stdout(&self) -> bool {
        match (self.action, &self.output) {
            (Action::Test, _) | (_, Some(Place::Path(_))) => false,
            (Action::List | Action::Explain(_), _) | (_, Some(Place::Standard)) => true,
            (_, None) => self.inputs.contains(&Place::Standard),
        }
    }
}
