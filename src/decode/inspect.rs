//! Describing compressed data: its members, their sizes and checksums, and the codings of their
//! blocks.

use std::fmt;
use std::io::{Read, Seek};

use super::members::{Members, Part};
use crate::block::{BlockDecoder, Decoded, MAX_REFERENCE_BLOCK_LEN, ReferenceBlock};
use crate::classic::ClassicReader;
use crate::frame::{ChunkJob, Segment};
use crate::pipeline::{Pipeline, THREAD_BYTES};
use crate::{Coding, Error, Format, Options, Reference, Summary};

/// One compressed file among those that were concatenated. Most files have just one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// The member's format.
    pub format: Format,
    /// The length of the content, in bytes.
    pub original_size: u64,
    /// The compressed length, in bytes.
    pub compressed_size: u64,
    /// The CRC-32 of the content, as gzip computes it. The classic format has none.
    pub crc32: Option<u32>,
    /// The sizes of the blocks, by coding. This is empty if they were skimmed, or the format is
    /// classic.
    pub shares: Vec<Share>,
    /// The number of bits that store trees, in the part that was decoded.
    pub tree_bits: u64,
    /// The number of bits that store headers, in the part that was decoded.
    pub header_bits: u64,
    /// An estimate of the bytes of memory that one thread needs to decompress the part that was
    /// decoded.
    pub memory: usize,
    /// If the member is a patch, the length in bytes of the [reference](Reference) that it needs.
    pub reference_len: Option<u64>,
}

/// The totals for all blocks of a [`Member`] that have the same coding. A nested block counts as
/// part of the block that holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Share {
    /// The coding of the blocks.
    pub coding: Coding,
    /// Whether these are [`Coding::Huffman`] blocks whose rows are themselves Huffman-coded.
    pub coded_rows: bool,
    /// For records, columns or lines, a description of the layout, such as "records of 4 bytes: two
    /// 16-bit little-endian fields". After 16 different layouts, further blocks are totalled
    /// without one.
    pub layout: Option<String>,
    /// The length of the blocks' content, in bytes.
    pub original_size: u64,
    /// The compressed length of the blocks, in bytes.
    pub compressed_size: u64,
}

/// Describes compressed data, as an iterator over its [members](Member). It ends after an error.
///
/// ```
/// use huff::{Coding, Format, Inspector, Level, Options};
///
/// let packed = huff::compress(&[7; 1000], Level::Default);
/// let member = Inspector::new(&packed[..], Options::new()).next().unwrap()?;
/// assert_eq!((member.format, member.original_size), (Format::Framed, 1000));
/// assert_eq!(member.shares[0].coding, Coding::Run);
/// # Ok::<(), huff::Error>(())
/// ```
pub struct Inspector<R> {
    members: Members<R>,
    segments: Segments<R>,
    failed: bool,
}

/// Whether a segment's stored bytes are decoded or skipped.
enum Segments<R> {
    Decode(BlockDecoder, Box<ChunkJob>),
    Hop(fn(&mut Members<R>, Segment) -> Result<(), Error>),
}

impl<R: Read + Send> Inspector<R> {
    /// Creates an inspector that decodes and checks everything. It uses the threads and the kernel
    /// of `options`. A patch is only skimmed, unless a [reference](Self::reference) is given.
    pub fn new(reader: R, options: Options) -> Self {
        let segments = Segments::Decode(BlockDecoder::new(options.kernel), Box::default());
        Self::with(reader, options, segments)
    }

    /// Creates an inspector that seeks from header to header, so it is quick and checks no content.
    /// If the reader cannot seek, it reads instead. A classic member is still decoded, since only
    /// that shows where it ends.
    pub fn skimming(reader: R, options: Options) -> Self
    where
        R: Seek,
    {
        Self::with(reader, options, Segments::Hop(Members::hop))
    }

    fn with(reader: R, options: Options, segments: Segments<R>) -> Self {
        let members = Members::new(reader, options);
        Self {
            members,
            segments,
            failed: false,
        }
    }

    /// Restores patches against a `reference`.
    #[must_use]
    pub fn reference(mut self, reference: &Reference) -> Self {
        if let Segments::Decode(decoder, _) = &mut self.segments {
            decoder.reference = reference.clone();
        }
        self
    }

    /// The totals for the members so far. After the last member, this includes any trailing bytes.
    pub fn summary(&self) -> Summary {
        self.members.summary()
    }

    fn next_member(&mut self) -> Result<Option<Member>, Error> {
        let start = self.members.input.offset();
        let mut member = Member {
            format: Format::Framed,
            original_size: 0,
            compressed_size: 0,
            crc32: Some(0),
            shares: Vec::new(),
            tree_bits: 0,
            header_bits: 0,
            memory: THREAD_BYTES,
            reference_len: None,
        };
        let mut payload = 0;
        loop {
            match self.members.next()? {
                Some(Part::Segment(segment)) => {
                    self.add_segment(segment, &mut member)?;
                    payload += segment.header.stored_len as u64;
                    if !segment.header.last {
                        continue;
                    }
                }
                Some(Part::Classic(classic)) => payload = self.add_classic(classic, &mut member)?,
                Some(Part::EmptyFrame | Part::Break) => {}
                None => return Ok(None),
            }
            member.compressed_size = self.members.input.offset() - start;
            member.header_bits += 8 * (member.compressed_size - payload);
            return Ok(Some(member));
        }
    }

    fn add_segment(&mut self, segment: Segment, member: &mut Member) -> Result<(), Error> {
        member.original_size += segment.header.original_len as u64;
        member.crc32 = Some(segment.header.crc);
        let (input, len) = (&mut self.members.input, segment.header.stored_len);
        if member.reference_len.is_none() && ReferenceBlock::may_start(input.peek(1)?) {
            let blocks = input.peek(len.min(MAX_REFERENCE_BLOCK_LEN))?;
            member.reference_len = ReferenceBlock::read(blocks).map(|it| it.0.reference_len);
        }
        match &mut self.segments {
            Segments::Hop(hop) => hop(&mut self.members, segment),
            Segments::Decode(decoder, job) => {
                self.members.take(segment, job)?;
                member.memory = member.memory.max(THREAD_BYTES + job.footprint().bytes());
                if member.reference_len.is_some() && decoder.reference.is_empty() {
                    return Ok(());
                }
                job.decode(decoder, |block| member.add_block(&block))
            }
        }
    }

    /// Decodes a classic member, and returns the number of bytes that its tree and codes take.
    fn add_classic(
        &mut self,
        mut classic: ClassicReader,
        member: &mut Member,
    ) -> Result<u64, Error> {
        let (input, tree_bits) = (&mut self.members.input, classic.tree_bits());
        let tree_start = input.offset() - tree_bits / 8;
        member.format = Format::Classic;
        member.crc32 = None;
        member.original_size = classic.promised();
        member.tree_bits = tree_bits;
        classic.drain(input, &mut Pipeline::new(self.members.options), |_| Ok(()))?;
        Ok(input.offset() - tree_start)
    }
}

impl Member {
    fn add_block(&mut self, block: &Decoded) {
        self.tree_bits += block.notes.tree_bits as u64;
        self.header_bits += block.notes.header_bits as u64;
        let share = Share {
            coding: block.coding,
            coded_rows: block.coding == Coding::Huffman && block.notes.has_coded_rows,
            layout: block.notes.layout.as_ref().map(ToString::to_string),
            original_size: block.len as u64,
            compressed_size: block.stored_len as u64,
        };
        share.add_to(&mut self.shares);
    }
}

impl Share {
    /// Adds this share to the one in `shares` with the same coding and layout, or inserts it.
    /// `shares` stays sorted by coding.
    pub fn add_to(mut self, shares: &mut Vec<Self>) {
        const MAX_LAYOUTS: usize = 16;
        let key = |share: &Self| (share.coding, share.coded_rows);
        let layouts = || shares.iter().filter_map(|share| share.layout.as_ref());
        self.layout
            .take_if(|own| layouts().count() >= MAX_LAYOUTS && layouts().all(|it| it != own));
        match shares
            .iter_mut()
            .find(|share| key(share) == key(&self) && share.layout == self.layout)
        {
            Some(share) => {
                share.original_size += self.original_size;
                share.compressed_size += self.compressed_size;
            }
            None => shares.insert(
                shares.partition_point(|share| key(share) <= key(&self)),
                self,
            ),
        }
    }
}

impl<R: Read + Send> Iterator for Inspector<R> {
    type Item = Result<Member, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        self.next_member()
            .inspect_err(|_| self.failed = true)
            .transpose()
    }
}

impl<R> fmt::Debug for Inspector<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inspector").finish_non_exhaustive()
    }
}
