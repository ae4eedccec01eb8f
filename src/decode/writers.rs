//! Determining from a file's frames whether all of its writers have finished.

use crate::frame::Series;
use crate::{Error, Fault};

/// The state of the writers that produced the members so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Writers {
    /// The number of [series](Series) that have begun and not ended.
    open_series: u64,
    /// Whether the latest member says that another follows.
    expects_more: bool,
    /// The offset of the first member that another writer added while a series was open.
    interruption: Option<u64>,
    /// The offset at which a frame first broke off.
    first_break: Option<u64>,
}

impl Writers {
    /// Notes a member that starts at `offset`. The start of its series may have been cut off.
    pub(super) fn note_member(&mut self, series: Series, offset: u64) {
        if self.open_series > 0 && matches!(series, Series::None | Series::First) {
            self.interruption.get_or_insert(offset);
        }
        self.open_series = match series {
            Series::None => self.open_series,
            Series::First => self.open_series + 1,
            Series::Middle => self.open_series.max(1),
            Series::Last => self.open_series.saturating_sub(1),
        };
        self.expects_more = matches!(series, Series::First | Series::Middle);
        self.interruption.take_if(|_| self.open_series == 0);
    }

    /// Notes that a frame broke off, and that the next member starts at `offset`.
    pub(super) fn note_break(&mut self, offset: u64) {
        self.first_break.get_or_insert(offset);
    }

    /// Fails unless the data may end here, at offset `end`.
    pub(super) fn finish(self, end: u64) -> Result<(), Error> {
        if self.expects_more {
            return Err(Fault::Truncated.at(end));
        }
        let first = self.first_break.into_iter().chain(self.interruption).min();
        first.map_or(Ok(()), |offset| Err(Fault::Unfinished.at(offset)))
    }
}
