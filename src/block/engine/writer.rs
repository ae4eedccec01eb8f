//! The writer that a coding encodes its blocks with.

use std::ops::Range;

use super::limits::max_work;
use super::{Codings, Part, Scope, header};
use crate::block::settings::Settings;
use crate::kernel::Prefetcher;
use crate::scratch::Pool;
use crate::{BitWriter, Kernel};

/// The settings and the shared state for writing one block list.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) kernel: Kernel,
    pub(crate) settings: &'static Settings,
    pub(crate) scope: Scope,
    /// The length of the segment that is being written.
    pub(crate) segment_len: usize,
    /// The length in bytes of the whole batch or stream. A block list may cover only its start.
    pub(crate) window: usize,
    /// At the top level, the position in the window where the segment's prefix starts, or the
    /// segment itself if it has none.
    pub(crate) origin: usize,
    /// The bytes of a reference that come just before the segment. A stream has none.
    pub(crate) prefix: Option<Prefix>,
    /// Scratch memory.
    pub(crate) pool: &'a Pool,
    pub(crate) codings: &'a dyn Codings,
}

impl Env<'_> {
    /// The range of the window that the prefix takes. It is empty if there is none.
    pub(crate) fn prefix_range(self) -> Range<usize> {
        self.origin..self.origin + self.prefix.map_or(0, |it| it.len)
    }
}

/// Bytes before a segment that are not written, but that matches may copy from.
#[derive(Clone, Copy)]
pub(crate) struct Prefix {
    pub(crate) len: usize,
    /// Whether every batch of this encoder starts with the same prefix.
    pub(crate) is_fixed: bool,
}

/// The error of a coding that finds that a part does not suit it after all. The chooser discards
/// what it has written.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct GaveUp;

pub(crate) struct Writer<'a, 'b> {
    pub(crate) env: Env<'a>,
    pub(crate) bits: &'a mut BitWriter<'b>,
    pub(crate) prefetcher: Prefetcher,
    /// The total [work](max_work) so far. It includes that of discarded trials, which errs on the
    /// safe side.
    work: usize,
}

impl<'a, 'b> Writer<'a, 'b> {
    pub(crate) fn new(env: Env<'a>, bits: &'a mut BitWriter<'b>) -> Self {
        Self {
            env,
            bits,
            prefetcher: Prefetcher::default(),
            work: 0,
        }
    }

    /// Writes a block for `part`: its header, and then whatever `body` writes. Gives up if the
    /// block exceeds the reader's limit on work.
    pub(crate) fn block(
        &mut self,
        kind: u8,
        part: Part,
        body: impl FnOnce(&mut Self),
    ) -> Result<(), GaveUp> {
        header::write(kind, part.len(), part.rest(), self.bits);
        let before = self.work;
        body(self);
        let fits = self.env.scope < Scope::Segment || self.work - before <= max_work(part.len());
        fits.then_some(()).ok_or(GaveUp)
    }

    /// Writes `part` as basic blocks.
    pub(crate) fn basic(&mut self, part: Part) {
        self.env.codings.write_basic(self, part);
    }

    /// Counts `len` bytes, integers or cells as work.
    pub(crate) fn spend(&mut self, len: usize) {
        self.work += len;
    }
}
