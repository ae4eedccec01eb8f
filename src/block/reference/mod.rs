//! A reference: other data that the writer and the reader both have, and that matches may copy
//! from.
//!
//! Each segment names the [ranges](super::codings::reference) of the reference that it resembles.
//! So the memory needed does not grow with the reference's length, and chunks stay independent of
//! one another.

mod index;
mod window;

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use index::Index;
pub(super) use window::{Patch, Window};

use super::SEGMENT_LEN;
use super::batch::BatchPlan;
use super::codings::reference::{MAX_PREFIX_LEN, ReferenceBlock};
use crate::kernel::crc_after;
use crate::scratch::Scratch;
use crate::{Error, Kernel, Options};

/// Data that is similar to the input, such as its earlier version or a sample of similar records.
/// Input that is compressed against a reference gives a *patch*, which only the same reference
/// restores.
///
/// A reference may be of any length. One of up to 2 MiB is kept in memory. A longer one is read
/// once in full by the first call that compresses, and otherwise only in parts. Clones share the
/// memory and the index.
///
/// A patch has chunks of at most 32 MiB. [`Level::Fast`](crate::Level::Fast) makes no use of a
/// reference. The default reference is empty, which is the same as having none.
///
/// ```
/// use huff::{Compressor, Decompressor, Level, Reference};
///
/// let monday = b"id,name\n1,Ada Lovelace\n2,David Huffman\n3,Claude Shannon\n".to_vec();
/// let tuesday = [&monday[..], b"4,Abraham Lempel\n"].concat();
/// let reference = Reference::new(std::io::Cursor::new(monday))?;
/// let patch = Compressor::new(Level::Default).reference(&reference).compress(&tuesday);
/// assert_eq!(Decompressor::new().reference(&reference).decompress(&patch, 100)?, tuesday);
/// assert!(huff::decompress(&patch, 100).is_err());
/// # Ok::<(), huff::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Reference(Option<Arc<Shared>>);

trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

enum Shared {
    Short { bytes: Vec<u8>, crc: u32 },
    Long(Long),
}

struct Long {
    source: Mutex<Box<dyn Source>>,
    /// Where the reference starts in the source.
    origin: u64,
    len: u64,
    index: OnceLock<Index>,
    /// The start of the next piece to be indexed.
    next_piece: AtomicU64,
    /// Threads hold a read lock while they index pieces. So a thread that gets the write lock knows
    /// that they have finished.
    indexing: RwLock<()>,
}

// A panic leaves nothing half done that a later call relies on: each read seeks first, and an
// incomplete index only finds less.
impl std::panic::RefUnwindSafe for Reference {}
impl std::panic::UnwindSafe for Reference {}

impl Reference {
    /// Creates a reference from the bytes of `source`, from its current position to its end. They
    /// must not change while the reference is in use.
    ///
    /// # Errors
    /// [`Error::ReadReference`] if seeking or reading fails.
    pub fn new(source: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let shared = Shared::open(Box::new(source)).map_err(Error::ReadReference)?;
        Ok(Self(shared.map(Arc::new)))
    }

    /// An estimate of the memory, in bytes, that one thread needs to compress against this
    /// reference, beyond [`Options::memory_to_compress`].
    pub fn memory(&self, options: impl Into<Options>) -> usize {
        let batch_len = BatchPlan::new(options.into(), self).len;
        match self.0.as_deref() {
            None => 0,
            Some(Shared::Short { bytes, .. }) => 3 * bytes.len(),
            Some(Shared::Long(long)) => Index::memory(long.len) + Window::memory(batch_len),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Picks the ranges that each segment of a `batch` resembles, and lays out the `window`.
    pub(super) fn prepare(
        &self,
        kernel: Kernel,
        batch: &[u8],
        window: &mut Window,
    ) -> Result<(), Error> {
        window.clear();
        let Some(shared) = self.0.as_deref() else {
            return Ok(());
        };
        for segment in batch.chunks(SEGMENT_LEN) {
            let (reference_len, pages) = match shared {
                // The later segments can reach the prefix of the first.
                Shared::Short { .. } if window.len > 0 => (0, Vec::new()),
                Shared::Short { bytes, .. } => (bytes.len() as u64, Vec::new()),
                Shared::Long(long) => {
                    let index = long.index(kernel).map_err(Error::ReadReference)?;
                    (long.len, index.pages_like(kernel, segment))
                }
            };
            let mut block = ReferenceBlock {
                reference_len,
                pages,
                crc: 0,
            };
            let (start, len) = (window.len, block.prefix_len());
            window.len += len + segment.len();
            let (prefix, rest) = window.bytes.grow(window.len)[start..].split_at_mut(len);
            rest.copy_from_slice(segment);
            if len > 0 {
                block.crc = self.read(&block, prefix)?;
            }
            window.blocks.push((len > 0).then_some(block));
        }
        Ok(())
    }

    /// Fills `prefix` with the bytes that a `block` names, and checks them.
    pub(super) fn fetch(&self, block: &ReferenceBlock, prefix: &mut [u8]) -> Result<(), Error> {
        match self.read(block, prefix)? == block.crc {
            true => Ok(()),
            false => Err(Error::WrongReference {
                len: block.reference_len,
            }),
        }
    }

    /// Fills `prefix` with the bytes that a `block` names, and returns their checksum.
    fn read(&self, block: &ReferenceBlock, prefix: &mut [u8]) -> Result<u32, Error> {
        let len = block.reference_len;
        match self.0.as_deref() {
            None => Err(Error::NeedsReference { len }),
            Some(Shared::Short { bytes, crc }) if bytes.len() as u64 == len => {
                prefix.copy_from_slice(bytes);
                Ok(*crc)
            }
            Some(Shared::Long(long)) if long.len == len => {
                let mut rest = &mut *prefix;
                for range in block.ranges() {
                    let bytes;
                    (bytes, rest) = rest.split_at_mut((range.end - range.start) as usize);
                    long.read_at(range.start, bytes)
                        .map_err(Error::ReadReference)?;
                }
                Ok(crc_after(0, prefix))
            }
            Some(_) => Err(Error::WrongReference { len }),
        }
    }
}

impl Shared {
    /// Opens a reference. Returns `None` if the source is empty.
    fn open(mut source: Box<dyn Source>) -> io::Result<Option<Self>> {
        let origin = source.stream_position()?;
        let len = source.seek(SeekFrom::End(0))?.saturating_sub(origin);
        let long = Long {
            source: Mutex::new(source),
            origin,
            len,
            index: OnceLock::new(),
            next_piece: AtomicU64::new(0),
            indexing: RwLock::new(()),
        };
        if len > MAX_PREFIX_LEN as u64 {
            return Ok(Some(Self::Long(long)));
        }
        let mut bytes = vec![0; len as usize];
        long.read_at(0, &mut bytes)?;
        let crc = crc_after(0, &bytes);
        Ok((len > 0).then_some(Self::Short { bytes, crc }))
    }
}

impl Long {
    fn read_at(&self, start: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut source = self.source.lock().unwrap_or_else(PoisonError::into_inner);
        source.seek(SeekFrom::Start(self.origin + start))?;
        source
            .read_exact(bytes)
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => io::Error::other("it shrank while being read"),
                _ => error,
            })
    }

    /// Returns the complete index. All threads that call this share the work of building it.
    fn index(&self, kernel: Kernel) -> io::Result<&Index> {
        const PIECE_LEN: u64 = SEGMENT_LEN as u64 / 4;
        let index = self.index.get_or_init(|| Index::new(self.len));
        let (working, mut buffer) = (self.indexing.read(), Scratch::default());
        let advance = |start: u64| (start < self.len).then(|| start + PIECE_LEN);
        while let Ok(start) = self.next_piece.fetch_update(Relaxed, Relaxed, advance) {
            let piece = buffer.get((self.len - start).min(PIECE_LEN) as usize);
            self.read_at(start, piece)?;
            index.insert(kernel, piece, start);
        }
        drop(working);
        drop(self.indexing.write());
        Ok(index)
    }
}

impl fmt::Debug for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reference").finish_non_exhaustive()
    }
}
