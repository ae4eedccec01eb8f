//! Restoring all that can be trusted from a damaged file.
//!
//! Salvage keeps two rules. No wrong byte lies outside a reported range, and no member that
//! verifies is dropped without a report. The [`survey`] finds the [`run`]s of segments that are
//! left in the [`mod@file`], and the [`layout`] gives each its offset in the [`output`].

mod file;
mod layout;
mod output;
mod run;
mod survey;

use std::io::{Read, Seek, Write};

use file::DamagedFile;
use output::Output;
pub use output::{Loss, LossKind};
use run::{End, Run};
use survey::Anchor;

use super::members::Members;
use crate::{Error, Fault, Format, Options, Reference, Summary};

/// Restores all that can be trusted from damaged data, on this thread, and flushes `writer`.
///
/// Lost content becomes zeros, so that the rest keeps its offsets wherever those can be determined.
/// `report` is called with each [`Loss`], in order. **Every byte outside those ranges is right**,
/// as far as checksums can tell. The classic format has no checksum, and no checksum covers the
/// position of a chunk. If nothing is reported, every decoder accepts the data.
///
/// One damaged spot or bad sector costs the chunks that it touches, and at most one more. Members
/// that follow a truncated or damaged one are restored. This is the only function that outputs
/// bytes which no checksum has verified, and it reports them. It uses the kernel and the memory cap
/// of `options`.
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
/// If seeking or writing fails, the reader would block, or nothing in the input is recognized at
/// all. Any other failed read counts as damage.
pub fn salvage(
    reader: impl Read + Seek,
    writer: impl Write,
    options: Options,
    report: impl FnMut(Loss),
) -> Result<Summary, Error> {
    Reference::default().salvage(reader, writer, options, report)
}

impl Reference {
    /// Like [`salvage`], but also restores patches against this reference.
    ///
    /// # Errors
    /// As for [`salvage`], and if this is the wrong reference or reading it fails.
    pub fn salvage(
        &self,
        reader: impl Read + Seek,
        writer: impl Write,
        options: Options,
        report: impl FnMut(Loss),
    ) -> Result<Summary, Error> {
        let file = DamagedFile::new(reader, options, self)?;
        let mut rescue = Rescue {
            summary: Summary::new(Format::Framed, 0, file.len),
            file,
            out: Output::new(writer, report),
            waiting: Vec::new(),
            follows_gap: false,
            after_classic: None,
            wasted: 0,
            is_ours: false,
        };
        rescue.survey()?;
        if let Some(error) = rescue.file.missing_reference.take() {
            return Err(error);
        }
        if !rescue.is_ours {
            if let Some((error, _)) = rescue.file.unreadable {
                return Err(Error::Read(error));
            }
            // The ordinary walk gives the best error message for foreign data.
            Members::new(rescue.file.bytes(0, 512)?, options).next()?;
        }
        rescue.lay_out()?;
        if !rescue.out.has_losses() {
            rescue.report_harmless_fault()?;
        }
        rescue.summary.original_size = rescue.out.len;
        rescue.summary.compressed_size -= rescue.summary.zero_padding;
        rescue.out.finish().map(|()| rescue.summary)
    }
}

struct Rescue<R, W, F> {
    file: DamagedFile<R>,
    out: Output<W, F>,
    summary: Summary,
    /// The runs from the first damage on. They wait because their offsets in the output depend on
    /// later runs.
    waiting: Vec<Run>,
    /// Whether a gap lies before the first waiting run.
    follows_gap: bool,
    /// The first anchor after the start of the latest classic member.
    after_classic: Option<Anchor>,
    /// The bytes that were decoded for candidates that turned out not to be segments.
    wasted: u64,
    /// Whether any header or segment has been recognized.
    is_ours: bool,
}

impl<R: Read + Seek, W: Write, F: FnMut(Loss)> Rescue<R, W, F> {
    /// The most runs and pieces that may wait. Beyond this, offsets are guessed so that memory
    /// stays bounded.
    const MAX_WAITING: usize = 1 << 15;

    /// Reports a fault that has cost no content, if an ordinary decoder finds one.
    fn report_harmless_fault(&mut self) -> Result<(), Error> {
        let (kind, offset) = match self.file.decode_strictly(self.file.len).1 {
            None => return Ok(()),
            Some(Error::Invalid { offset, fault }) => match fault {
                Fault::Truncated | Fault::Unfinished => (LossKind::Missing, offset),
                _ => (LossKind::Mended, offset),
            },
            Some(other) => return Err(other),
        };
        let position = self.file.decode_strictly(offset).0;
        self.out.note_at(kind, position..position);
        Ok(())
    }

    fn survey(&mut self) -> Result<(), Error> {
        let (mut anchor, mut count) = (Anchor::Member(0), 0);
        while let Some((run, next)) = self.follow(anchor)? {
            let is_settled = self.waiting.is_empty() && !self.follows_gap && run.end == End::Closed;
            count += 1 + run.pieces.len();
            self.waiting.push(run);
            if is_settled || count >= Self::MAX_WAITING {
                self.lay_out()?;
                count = 0;
            }
            anchor = next;
        }
        Ok(())
    }
}
