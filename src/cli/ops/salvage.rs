//! Restoring what is left of a damaged input.

use std::io::{self, Read, Seek, SeekFrom};

use super::context::{Context, Writer, ensure_not_foreign};
use crate::cli::input::Input;
use crate::cli::message::{cause, read_failure};
use crate::cli::report::Report;
use crate::cli::spool::{self, Rewindable};
use crate::{Error, Loss, LossKind};

/// The most losses that are reported one by one, so that a report takes bounded memory.
const MAX_LOSSES: usize = 100_000;

pub(crate) fn salvage(
    input: &mut Input,
    writer: Writer,
    context: &Context,
) -> Result<Report, Error> {
    input.measure_disk().map_err(Error::Read)?;
    let (name, is_stream) = (input.name.clone(), input.size().is_none());
    // A file that cannot be read at its start may still be rescued.
    if is_stream || input.file_type().is_ok() {
        ensure_not_foreign(input, "--salvage")?;
    }
    let (mut reader, mut kept) = (
        Failing {
            input,
            first_error: None,
        },
        None,
    );
    if is_stream {
        kept = Some(spool::keep(&mut reader, u64::MAX).map_err(Error::Read)?);
    }
    let source: &mut dyn Rewindable = match &mut kept {
        Some(kept) => kept,
        None => &mut reader,
    };
    let (mut losses, mut further) = (Vec::new(), None);
    let summary =
        context.reference.salvage(
            source,
            writer,
            context.config.options,
            |loss| match &mut further {
                None if losses.len() < MAX_LOSSES => losses.push(loss),
                further => further.get_or_insert(loss.range.clone()).end = loss.range.end,
            },
        )?;
    let mut report = Report::of_whole(&name, summary);
    report.reason_to_keep = Some("--salvage never removes its input");
    let further = further.map(|it| {
        format!(
            "more is lost or in doubt from offset {} to {}",
            it.start, it.end
        )
    });
    losses
        .into_iter()
        .map(describe)
        .chain(further)
        .for_each(|it| report.fail_and_keep_both(it));
    match reader.first_error {
        Some(error) if is_stream => report.fail(read_failure(&name, &error)),
        Some(error) => report.warn(format!("a read failed: {}", cause(&error))),
        None => {}
    }
    Ok(report)
}

fn describe(Loss { range, kind, .. }: Loss) -> String {
    let (start, len) = (range.start, range.end - range.start);
    let span = format!("{len} bytes at offset {start}");
    match kind {
        LossKind::Zeroed => format!("lost {span}, which are now zeros"),
        LossKind::Unverified => format!("unverified {span}, which no checksum covers"),
        LossKind::Displaced => format!(
            "{span} are intact but may be displaced: the length of a loss before them is a guess"
        ),
        LossKind::Doubtful => format!(
            "{span} are intact but may not belong: they were either appended, or lay compressed inside the damaged part"
        ),
        LossKind::Mended => {
            format!("mended a damaged header at offset {start}; nothing is lost there")
        }
        _ if len > 0 => format!("lost {span}, where the file is cut"),
        _ => format!("lost whatever followed offset {start}, where the file is cut or unusable"),
    }
}

/// An input whose reads may fail. After a failure, a file can still be read at other offsets, but a
/// stream ends.
struct Failing<'a> {
    input: &'a mut Input,
    first_error: Option<io::Error>,
}

impl Read for Failing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).or_else(|error| {
            let copy = io::Error::other(cause(&error));
            self.first_error.get_or_insert(error);
            self.input.size().map_or(Ok(0), |_| Err(copy))
        })
    }
}

impl Seek for Failing<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input.seek(to)
    }
}
