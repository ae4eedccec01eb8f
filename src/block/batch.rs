//! How much input is encoded together. Matches can reach only within a *batch*, and threads can share
//! the work only between batches.

use super::codings::matches;
use super::support::cost::OneIn;
use super::{MAX_SEQUENCE, levels};
use crate::{Kernel, Options};

/// A shorter input is over too soon to need a second thread.
const MIN_HALVED_LEN: usize = 3 * MAX_SEQUENCE;

/// An input stays whole if this share of its second half repeats its first.
const MIN_CROSSING: OneIn = OneIn(64);

#[derive(Clone, Copy)]
pub(crate) struct BatchPlan {
    /// The length of every batch but the last.
    pub(crate) len: usize,
    kernel: Kernel,
    /// Whether the caller has asked for more than the level's own length, and so for size before speed.
    is_long: bool,
}

impl BatchPlan {
    pub(crate) fn new(options: Options) -> Self {
        let settings = levels::settings(options.level);
        let len = options
            .chunk_size
            .unwrap_or(settings.chunk_len)
            .min(settings.max_chunk_len);
        Self {
            len,
            kernel: options.kernel,
            is_long: len > settings.chunk_len,
        }
    }

    /// Where an input that fits one batch is cut into two, so that two threads have work, if that costs little.
    pub(crate) fn cut_of_whole_input(self, input: &[u8]) -> Option<usize> {
        let cut = (input.len() + MAX_SEQUENCE) / 2 / MAX_SEQUENCE * MAX_SEQUENCE;
        let is_cheap = || {
            matches::bytes_repeated_across(self.kernel, input, cut)
                < MIN_CROSSING.of(input.len() - cut)
        };
        (input.len() >= MIN_HALVED_LEN && !self.is_long && is_cheap()).then_some(cut)
    }
}
