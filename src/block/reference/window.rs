//! The bytes that the matches of a patch can copy from: each segment of a batch, preceded by its
//! prefix.

use crate::block::SEGMENT_LEN;
use crate::block::codings::reference::{MAX_PREFIX_LEN, ReferenceBlock};
use crate::scratch::Scratch;

/// The buffers for a [`Patch`].
#[derive(Default)]
pub(crate) struct Window {
    pub(super) blocks: Vec<Option<ReferenceBlock>>,
    pub(super) bytes: Scratch,
    pub(super) len: usize,
}

/// A batch of which at least one segment has a prefix.
#[derive(Clone, Copy)]
pub(crate) struct Patch<'a> {
    /// For each segment, the block that names its prefix.
    pub(crate) blocks: &'a [Option<ReferenceBlock>],
    pub(crate) window: &'a [u8],
}

impl Window {
    /// The most bytes of memory that a patch adds to encoding a batch of `len` bytes: the window,
    /// and a second copy of the prefixes for the check.
    pub(crate) fn memory(len: usize) -> usize {
        len + 2 * len.div_ceil(SEGMENT_LEN) * MAX_PREFIX_LEN
    }

    pub(crate) fn clear(&mut self) {
        self.blocks.clear();
        self.len = 0;
    }

    pub(crate) fn patch(&self) -> Option<Patch<'_>> {
        let (blocks, window) = (&self.blocks[..], self.bytes.filled(self.len));
        Patch { blocks, window }.after(0)
    }
}

impl<'a> Patch<'a> {
    /// The position in the window where the prefix of the segment at `index` starts.
    pub(crate) fn origin(self, index: usize) -> usize {
        let prefixes = self.blocks[..index].iter().flatten();
        index * SEGMENT_LEN + prefixes.map(ReferenceBlock::prefix_len).sum::<usize>()
    }

    /// The patch without its first `count` segments, if any of the others has a prefix.
    pub(crate) fn after(self, count: usize) -> Option<Self> {
        let blocks = &self.blocks[count..];
        blocks.iter().any(Option::is_some).then(|| Self {
            blocks,
            window: &self.window[self.origin(count)..],
        })
    }

    /// The prefix of the segment at `index`, if that is the one that a `block` names.
    pub(crate) fn prefix_named(self, index: usize, block: &ReferenceBlock) -> Option<&'a [u8]> {
        let is_same = self.blocks[index].as_ref() == Some(block);
        is_same.then(|| &self.window[self.origin(index)..][..block.prefix_len()])
    }
}
