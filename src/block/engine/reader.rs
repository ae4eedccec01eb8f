//! The reader that a coding decodes its blocks with.

use std::fmt::Display;

use super::limits::max_work;
use super::{Scope, header};
use crate::kernel::{Checksum, Prefetcher};
use crate::scratch::Pool;
use crate::{BitReader, Fault, Kernel};

/// One kind of block.
pub(crate) struct Codec {
    /// The kind's number in a block's header.
    pub(crate) kind: u8,
    /// The narrowest scope in which the kind may occur.
    pub(crate) scope: Scope,
    /// Reads the block after its header. The block's content fills the buffer from the given
    /// position to its end.
    pub(crate) read: fn(&mut Reader, &mut [u8], usize) -> Result<(), Fault>,
}

pub(crate) struct Reader<'a> {
    pub(crate) kernel: Kernel,
    pub(crate) pool: &'a Pool,
    pub(crate) codecs: &'static [Codec],
    pub(crate) bits: BitReader<'a>,
    /// The latest text that the segments of this chunk share. It is empty if there is none.
    pub(crate) shared_text: &'a [u8],
    pub(crate) notes: Notes,
    pub(crate) prefetcher: Prefetcher,
    /// The [work](max_work) that the top-level block may still hold.
    pub(crate) work_left: usize,
    /// The content's checksum, or `None` in a nested block. A coding may add the start of its block
    /// to it, if that is quicker than a separate pass.
    pub(crate) checksum: Option<&'a mut Checksum>,
}

impl Reader<'_> {
    /// Reads a block's header in a block list of this `scope`, and returns its codec and length.
    /// `rest` is the bytes that the block list still needs.
    pub(crate) fn header(
        &mut self,
        scope: Scope,
        rest: usize,
    ) -> Result<(&'static Codec, usize), Fault> {
        let start = self.bits.bit_position();
        let kind = header::read_kind(&mut self.bits)?;
        let codec = self.codecs.iter().find(|codec| codec.kind == kind);
        let codec = codec.ok_or(Fault::UnknownBlockKind(kind))?;
        let len = header::read_len(&mut self.bits, rest)?;
        self.notes.header_bits += self.bits.bit_position() - start;
        if scope == Scope::Segment {
            self.work_left = max_work(len);
        }
        (codec.scope <= scope)
            .then_some((codec, len))
            .ok_or(Fault::Nesting)
    }

    /// Counts `len` bytes, integers or cells as work, before they are read.
    pub(crate) fn spend(&mut self, len: usize) -> Result<(), Fault> {
        self.work_left = self.work_left.checked_sub(len).ok_or(Fault::BlockLength)?;
        Ok(())
    }
}

/// Facts about a block that the reader records for a listing.
#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) header_bits: usize,
    pub(crate) tree_bits: usize,
    pub(crate) has_coded_rows: bool,
    /// A description of the block's content.
    pub(crate) layout: Option<Box<dyn Display>>,
}
