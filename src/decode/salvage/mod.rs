//! Restoring all that can be trusted from a damaged file.
//!
//! [`frame`] walks a frame and mends what it can, [`resume`] finds the way on after worse damage,
//! and the [`ledger`] works out how much was lost there.

mod file;
mod frame;
mod ledger;
mod output;
mod resume;

use std::io::{Read, Seek, Write};

use file::DamagedFile;
use output::Output;
pub use output::{Loss, LossKind};

use super::members::Members;
use crate::classic::{ClassicReader, Piece};
use crate::{Error, Format, Kernel, Options, Summary};

/// Restores all that can be trusted from damaged data, on this thread, and flushes `writer`.
///
/// Lost content becomes zeros, so that the rest keeps its offsets wherever the file allows those to
/// be known. `report` is told of each [`Loss`], in order, and **every byte outside those ranges is
/// right**, as far as checksums can tell: the classic format has none, and in a frame of unknown
/// size, chunks that were taken out whole look like damage to the next. One damaged spot costs the
/// chunks that it touches, and at most one more. This is the only function that hands out bytes
/// which no checksum has verified, and it reports them. Of the options, the kernel counts.
///
/// ```
/// use huff::{CHUNK_LEN, Level, LossKind, Options};
///
/// let original = b"go go gophers".repeat(200_000);
/// let mut packed = huff::compress(&original, Level::Fast);
/// packed[1000] ^= 1;
///
/// let (mut rescued, mut losses) = (Vec::new(), Vec::new());
/// huff::salvage(std::io::Cursor::new(packed), &mut rescued, Options::new(), |it| losses.push(it))?;
/// assert_eq!((losses[0].kind, losses[0].range.clone()), (LossKind::Zeroed, 0..CHUNK_LEN as u64));
/// assert_eq!(rescued[CHUNK_LEN..], original[CHUNK_LEN..]);
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If reading or writing fails, or nothing in the input is recognized at all.
pub fn salvage(
    reader: impl Read + Seek,
    writer: impl Write,
    options: Options,
    report: impl FnMut(Loss),
) -> Result<Summary, Error> {
    let mut rescue = Rescue {
        file: DamagedFile::new(reader, options.kernel)?,
        out: Output::new(writer, report),
        kernel: options.kernel,
        is_ours: false,
        displaced: false,
    };
    let (mut offset, mut summary) = (0, Summary::new(Format::Framed, 0, 0));
    let mut previous = None;
    while offset < rescue.file.len {
        let format = Format::of(rescue.file.bytes(offset, 4)?);
        match (previous, format) {
            (Some(Format::Classic), None) => summary.trailing_bytes = true,
            (Some(_), None) if rescue.file.ends_at(offset)? => {
                summary.zero_padding = rescue.file.len - offset
            }
            _ => {
                let classic = if format == Some(Format::Classic) {
                    rescue.classic(offset)?
                } else {
                    None
                };
                summary.checksummed &= classic.is_none();
                previous = Some(if classic.is_some() {
                    Format::Classic
                } else {
                    Format::Framed
                });
                offset = classic.map_or_else(|| rescue.frame(offset), Ok)?;
                continue;
            }
        }
        break;
    }
    if !rescue.is_ours {
        // The usual walk has the best words for what this is instead.
        Members::new(rescue.file.bytes(0, 512)?, options.kernel).next()?;
    }
    (summary.original_size, summary.compressed_size) = (rescue.out.len, offset);
    rescue.out.finish().map(|()| summary)
}

struct Rescue<R, W, F> {
    file: DamagedFile<R>,
    out: Output<W, F>,
    kernel: Kernel,
    /// Whether any header or chunk has been recognized.
    is_ours: bool,
    /// Whether the length of something before this place had to be guessed.
    displaced: bool,
}

impl<R: Read + Seek, W: Write, F: FnMut(Loss)> Rescue<R, W, F> {
    /// What is wrong with verified bytes at this place.
    fn flaw(&self) -> Option<LossKind> {
        self.displaced.then_some(LossKind::Displaced)
    }

    /// Whether a member starts at `offset`, or the file ends there.
    fn is_between_members(&mut self, offset: u64) -> Result<bool, Error> {
        Ok(Format::of(self.file.bytes(offset, 4)?).is_some() || self.file.ends_at(offset)?)
    }

    /// Gives what decodes of the classic member at `start`, and returns where it ends. Gives
    /// nothing if its header is not whole and well-formed.
    fn classic(&mut self, start: u64) -> Result<Option<u64>, Error> {
        self.file.input.go_to(start)?;
        let mut member = match ClassicReader::open(&mut self.file.input, self.kernel) {
            Err(Error::Invalid { .. }) => return Ok(None),
            other => other?,
        };
        self.is_ours = true;
        let (flaw, input, mut piece) = (self.flaw(), &mut self.file.input, Piece::default());
        while member.next_within(input, &mut piece, self.file.len - input.offset())? {
            piece
                .parts()
                .try_for_each(|part| self.out.write(part, flaw))?;
        }
        if member.promised() > 0 {
            self.out.missing(member.promised());
        }
        Ok(Some(input.offset()))
    }
}
