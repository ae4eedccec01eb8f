//! Writing the rescued content, and reporting the losses.

use std::io::Write;
use std::ops::Range;

use crate::Error;

/// A part of the output of [`salvage`](crate::salvage) that cannot be trusted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The range of bytes in the output.
    pub range: Range<u64>,
    /// The kind of loss.
    pub kind: LossKind,
}

/// The ways in which a part of a rescued output can be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossKind {
    /// The content is lost, and the range is filled with zeros.
    Zeroed,
    /// These bytes decoded, but no checksum covers them. Either their segment is truncated, or they
    /// belong to a classic member that shows damage.
    Unverified,
    /// These bytes are right, but may lie at the wrong offset, because the length of a loss before
    /// them had to be guessed.
    Displaced,
    /// A member is truncated, or unusable bytes have replaced part of it. The range starts at the
    /// current end of the output. At the end of the file, its length is what a header states for
    /// the rest. Elsewhere it is empty.
    Missing,
    /// These bytes verify, but may come from a compressed file that was stored inside the lost
    /// content, and not from an appended member. They may also be displaced.
    Doubtful,
    /// A header was damaged, but no content was lost. The range is empty.
    Mended,
}

pub(super) struct Output<W, F> {
    writer: W,
    report: F,
    pub(super) len: u64,
    /// Whether the length of an earlier loss is a guess.
    pub(super) is_displaced: bool,
    /// The latest loss. It is not reported yet, because the next bytes may extend it.
    open: Option<Loss>,
    has_losses: bool,
}

impl<W: Write, F: FnMut(Loss)> Output<W, F> {
    pub(super) fn new(writer: W, report: F) -> Self {
        Self {
            writer,
            report,
            len: 0,
            is_displaced: false,
            open: None,
            has_losses: false,
        }
    }

    pub(super) fn has_losses(&self) -> bool {
        self.has_losses
    }

    /// Writes `bytes`, and records their `flaw` if they have one.
    pub(super) fn write(&mut self, bytes: &[u8], flaw: Option<LossKind>) -> Result<(), Error> {
        if bytes.is_empty() {
            return Ok(());
        }
        let flaw = flaw.or(self.is_displaced.then_some(LossKind::Displaced));
        self.writer.write_all(bytes).map_err(Error::Write)?;
        if let Some(ended) = self.open.take_if(|open| Some(open.kind) != flaw) {
            (self.report)(ended);
        }
        let start = self.open.as_ref().map_or(self.len, |open| open.range.start);
        self.len += bytes.len() as u64;
        self.has_losses |= flaw.is_some();
        self.open = flaw.map(|kind| Loss {
            range: start..self.len,
            kind,
        });
        Ok(())
    }

    pub(super) fn zeros(&mut self, mut len: u64) -> Result<(), Error> {
        let zeros = vec![0; len.min(256 << 10) as usize];
        while len > 0 {
            let piece = len.min(zeros.len() as u64);
            self.write(&zeros[..piece as usize], Some(LossKind::Zeroed))?;
            len -= piece;
        }
        Ok(())
    }

    /// Reports a loss of `len` bytes at the current offset, and writes nothing for it.
    pub(super) fn note(&mut self, kind: LossKind, len: u64) {
        self.note_at(kind, self.len..self.len.saturating_add(len));
    }

    pub(super) fn note_at(&mut self, kind: LossKind, range: Range<u64>) {
        self.open.take().into_iter().for_each(&mut self.report);
        self.has_losses = true;
        (self.report)(Loss { range, kind });
    }

    pub(super) fn finish(mut self) -> Result<(), Error> {
        self.open.into_iter().for_each(&mut self.report);
        self.writer.flush().map_err(Error::Write)
    }
}
