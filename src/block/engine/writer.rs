//! What a coding writes its blocks to.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::limits::max_work;
use super::settings::Settings;
use super::{Part, Scope, header};
use crate::kernel::Prefetcher;
use crate::scratch::Pool;
use crate::{BitWriter, Kernel};

/// The environment of every choice within one sequence.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) kernel: Kernel,
    pub(crate) settings: &'static Settings,
    pub(crate) scope: Scope,
    /// The length of the segment that is being written.
    pub(crate) segment_len: usize,
    /// The length of the whole batch or stream, of which a sequence may be only the start.
    pub(crate) window: usize,
    /// Scratch memory.
    pub(crate) pool: &'a Pool,
    pub(crate) sequence_pools: &'a SequencePools,
}

/// One for each scope, since the streams within a sequence are written while it is.
pub(crate) type SequencePools = [SequencePool; Scope::Segment as usize + 1];

/// Memory that a coding keeps from one part of a sequence to the next, and reuses for later sequences.
#[derive(Default)]
pub(crate) struct SequencePool {
    pub(crate) pool: Pool,
    sequence: AtomicU64,
}

impl SequencePool {
    pub(crate) fn begin_sequence(&self) {
        self.sequence.fetch_add(1, Relaxed);
    }

    /// The number of the current sequence. A coding must forget what it has kept under another.
    pub(crate) fn sequence(&self) -> u64 {
        self.sequence.load(Relaxed)
    }
}

impl<'a> Env<'a> {
    pub(crate) fn sequence_pool(self) -> &'a SequencePool {
        &self.sequence_pools[self.scope as usize]
    }
}

/// A coding has stopped writing a part, which does not suit it after all. The chooser drops its bits.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct GaveUp;

pub(crate) struct Writer<'a, 'b> {
    pub(crate) env: Env<'a>,
    pub(crate) bits: &'a mut BitWriter<'b>,
    pub(crate) prefetcher: Prefetcher,
    /// Whether the statistics of this segment have lately changed too often to be sampled.
    pub(crate) needs_exact_counts: bool,
    /// The start of the segment in its batch, and the earliest position that its matches copy from, if
    /// that is before it. Both mean nothing within a stream.
    pub(crate) segment_start: usize,
    pub(crate) reach: Option<usize>,
    /// All the [work](max_work) so far. That of dropped trials stays in it, which errs on the safe side.
    work: usize,
}

impl<'a, 'b> Writer<'a, 'b> {
    pub(crate) fn new(env: Env<'a>, bits: &'a mut BitWriter<'b>) -> Self {
        Self {
            env,
            bits,
            prefetcher: Prefetcher::default(),
            needs_exact_counts: false,
            segment_start: 0,
            reach: None,
            work: 0,
        }
    }

    /// Writes a block for `part`: its header, and then what `body` writes. Gives up if a reader would
    /// refuse it for its work.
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

    /// Counts `len` bytes, integers or cells as work.
    pub(crate) fn spend(&mut self, len: usize) {
        self.work += len;
    }
}
