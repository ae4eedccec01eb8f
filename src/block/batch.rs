//! Deciding how much input is encoded together, as a *batch*. Matches can reach only within a
//! batch, and threads can work only on separate batches.

use super::codings::reference::{MAX_PREFIX_LEN, MAX_WINDOW_LEN};
use super::codings::{matches, sorted};
use super::reference::Window;
use super::settings::{Parser, Settings};
use super::support::cost::OneIn;
use super::support::hash;
use super::{Footprint, Reference, SEGMENT_LEN, levels};
use crate::kernel::word_at;
use crate::{Kernel, Options};

/// The shortest input, in bytes, that is cut in two for a second thread.
const MIN_HALVED_LEN: usize = 3 * SEGMENT_LEN;

/// An input is not halved if too much of its second half repeats its first. The limit is this share
/// of the bytes that repeat nothing.
const MIN_CROSSING: OneIn = OneIn(64);

/// The longest batch with `rsyncable`, in bytes. The shortest is a third of that.
const MAX_RSYNCABLE_LEN: usize = 768 << 10;

/// The longest batch of a patch, in bytes. This keeps its window within the format's limit.
const MAX_PATCH_LEN: usize = 32 * SEGMENT_LEN;
const _: () = assert!(MAX_PATCH_LEN + 32 * MAX_PREFIX_LEN <= MAX_WINDOW_LEN);

/// Bytes that are hashed on each side of a possible end of a batch.
const HASH_LEN: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct BatchPlan {
    /// The length of the longest batch, in bytes.
    pub(crate) len: usize,
    /// Whether the content decides where each batch ends, and each batch is a separate frame.
    pub(crate) is_rsyncable: bool,
    is_patch: bool,
    kernel: Kernel,
    settings: &'static Settings,
}

impl BatchPlan {
    pub(crate) fn new(options: Options, reference: &Reference) -> Self {
        let settings = levels::settings(options.level);
        let len = options
            .chunk_size
            .unwrap_or(settings.chunk_len)
            .min(settings.max_chunk_len);
        let is_patch = !reference.is_empty();
        let len = if is_patch {
            len.min(MAX_PATCH_LEN)
        } else {
            len
        };
        Self {
            len: if options.rsyncable {
                len.min(MAX_RSYNCABLE_LEN)
            } else {
                len
            },
            is_rsyncable: options.rsyncable,
            is_patch,
            kernel: options.kernel,
            settings,
        }
    }

    /// The length of the shortest batch that is not the last, in bytes.
    pub(crate) fn min_len(self) -> usize {
        if self.is_rsyncable {
            self.len / 3
        } else {
            self.len
        }
    }

    /// The length of the next batch of an `input` that is longer than [`Self::len`] bytes.
    ///
    /// With `rsyncable`, the batch ends at the line break whose surroundings have the lowest hash.
    /// Without line breaks, anchors are used instead. So after an edit, a batch that starts a
    /// little earlier or later nearly always ends at the same bytes.
    pub(crate) fn next_len(self, input: &[u8]) -> usize {
        if !self.is_rsyncable {
            return self.len;
        }
        let (first, mut marks, mut buffer) = (self.min_len(), Vec::new(), Vec::new());
        let window = &input[first..self.len - HASH_LEN];
        self.kernel.mark(window, |byte| byte == b'\n', &mut marks);
        if marks.iter().all(|&it| it == 0) {
            self.kernel
                .mark_windows(window, hash::is_anchor, &mut marks);
        }
        let ends = self
            .kernel
            .marked_positions(&marks, window.len(), &mut buffer);
        let hash = |&end: &usize| {
            let around = &input[end - HASH_LEN..][..2 * HASH_LEN];
            (0..2 * HASH_LEN / 8).fold(0, |hash, word| hash::mix(hash, word_at(around, 8 * word)))
        };
        ends.iter()
            .rev()
            .map(|&at| first + at as usize + 1)
            .min_by_key(hash)
            .unwrap_or(self.len)
    }

    /// The most bytes of memory for encoding a batch of `len` bytes. That covers the input, the
    /// output, one copy for the filters and the check, the baseline's blocks, and either the
    /// optimal parser's tables or the memory for sorting.
    pub(crate) fn memory(self, len: usize) -> usize {
        let copies = 3 + usize::from(self.settings.baseline.is_some());
        let sorting = usize::from(self.settings.sorts) * 11 * len.min(sorted::MAX_TEXT);
        let tables = match self.settings.parser {
            Parser::Optimal(effort) => effort.tables_for(len).map(|it| 4 << it.bits).sum(),
            _ => 0,
        };
        copies * len + sorting.max(tables) + usize::from(self.is_patch) * Window::memory(len)
    }

    /// The most bytes of memory for decoding one chunk of a batch.
    pub(crate) fn memory_to_decode(self) -> usize {
        Footprint::greatest(self.len, self.settings.sorts).bytes()
    }

    /// The offset at which to cut an input that fits in one batch, so that two threads have work.
    /// Returns `None` if cutting would cost too much in size.
    pub(crate) fn cut_of_whole_input(self, input: &[u8]) -> Option<usize> {
        let cut = (input.len() + SEGMENT_LEN) / 2 / SEGMENT_LEN * SEGMENT_LEN;
        let is_cheap = || {
            let (crossing, unrepeated) = matches::bytes_repeated_across(self.kernel, input, cut);
            crossing <= MIN_CROSSING.of(unrepeated)
        };
        // The level or the caller's chunk size may ask for size before speed.
        let stays_whole = !self.settings.halves_inputs || self.len > self.settings.chunk_len;
        (input.len() >= MIN_HALVED_LEN && !stays_whole && is_cheap()).then_some(cut)
    }
}
