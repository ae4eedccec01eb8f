//! How much input is encoded together. Matches can reach only within a *batch*, and threads can share
//! the work only between batches.

use super::codings::{matches, sorted};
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
    /// Whether the level or the caller's chunk size asks for size before speed.
    stays_whole: bool,
    sorts: bool,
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
            stays_whole: settings.sorts || len > settings.chunk_len,
            sorts: settings.sorts,
        }
    }

    /// The most bytes that a batch of `len` takes until it has been written: the input, the output, and
    /// what its worker needs for the check, for filters and for sorting.
    pub(crate) fn memory(self, len: usize) -> usize {
        4 * len
            + if self.sorts {
                10 * len.min(sorted::MAX_TEXT)
            } else {
                0
            }
    }

    /// Where an input that fits one batch is cut into two, so that two threads have work, if that costs little.
    pub(crate) fn cut_of_whole_input(self, input: &[u8]) -> Option<usize> {
        let cut = (input.len() + MAX_SEQUENCE) / 2 / MAX_SEQUENCE * MAX_SEQUENCE;
        let is_cheap = || {
            matches::bytes_repeated_across(self.kernel, input, cut)
                < MIN_CROSSING.of(input.len() - cut)
        };
        (input.len() >= MIN_HALVED_LEN && !self.stays_whole && is_cheap()).then_some(cut)
    }
}
