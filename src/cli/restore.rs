//! The ways to restore one input: whole, in part, or what is left of it.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::console::{cause, read_failure};
use super::done::Done;
use super::jobs::Job;
use super::source::Source;
use super::spool::{self, Tail};
use super::task::{Restoring, Start};
use crate::{Error, Fault, Format, Inspector, Loss, LossKind, Options, SeekableDecoder};
use crate::{decompress_stream, salvage};

pub(super) fn restore(
    restoring: Restoring,
    source: &mut Source,
    mut writer: impl Write + Send,
    job: &Job,
) -> Result<Done, Error> {
    let options = job.options_for_stream();
    if matches!(restoring, Restoring::Part { .. } | Restoring::Salvage) {
        source.prove_size().map_err(Error::Read)?;
    }
    match restoring {
        Restoring::OrPassThrough if !is_ours(source, options)? => {
            copy(source, writer).map(Done::copied)
        }
        Restoring::Whole | Restoring::OrPassThrough => {
            decompress_stream(source, writer, options).map(Done::from)
        }
        Restoring::Part {
            start: Start::BeforeEnd(len),
            length,
        } if source.size().is_none() => {
            let mut tail = Tail::new(len);
            let summary = decompress_stream(source, &mut tail, options)?;
            let original_size = tail.copy_to(&mut writer, length).map_err(Error::Write)?;
            Ok(Done {
                original_size,
                compressed_size: None,
                ..summary.into()
            })
        }
        Restoring::Part { start, length } => {
            part(source, start, length, writer, options).map(Done::copied)
        }
        Restoring::Salvage => rescue(source, writer, job),
    }
}

/// What is wrong with the first bytes of `source`, which are left to be read.
pub(super) fn fault_at_start(
    source: &mut Source,
    options: Options,
) -> Result<Option<Error>, Error> {
    let mut start = [0; 8];
    let len = source.fill(&mut start).map_err(Error::Read)?;
    source.unread(&start[..len]);
    let fault = Inspector::new(&start[..len], options)
        .next()
        .and_then(Result::err);
    // Text may begin with "HC", but then no possible number of leaves follows.
    let is_foreign = |error: &Error| match error {
        Error::Invalid {
            fault: Fault::Truncated,
            ..
        } => len < start.len() && Format::of(&start) == Some(Format::Classic),
        Error::Invalid { fault, .. } => {
            matches!(
                fault,
                Fault::Empty | Fault::NotHuff | Fault::Foreign { .. } | Fault::LeafCount(_)
            )
        }
        _ => false,
    };
    Ok(fault.filter(|error| is_foreign(error) || &start[..len] == b"H"))
}

fn is_ours(source: &mut Source, options: Options) -> Result<bool, Error> {
    Ok(fault_at_start(source, options)?.is_none())
}

fn copy(source: &mut Source, mut writer: impl Write) -> Result<u64, Error> {
    let (mut buffer, mut copied) = (vec![0; 256 << 10], 0);
    while let len @ 1.. = source.read(&mut buffer).map_err(Error::Read)? {
        writer.write_all(&buffer[..len]).map_err(Error::Write)?;
        copied += len as u64;
    }
    Ok(copied)
}

fn part(
    source: &mut Source,
    start: Start,
    length: u64,
    writer: impl Write + Send,
    options: Options,
) -> Result<u64, Error> {
    let mut decoder = SeekableDecoder::with_options(source, options);
    let unwrapped = |error: io::Error| error.downcast().unwrap_or_else(Error::Read);
    let offset = match start {
        Start::Offset(offset) => offset,
        Start::BeforeEnd(len) => decoder
            .seek(SeekFrom::End(0))
            .map_err(unwrapped)?
            .saturating_sub(len),
    };
    decoder.seek(SeekFrom::Start(offset)).map_err(unwrapped)?;
    decoder.copy_to(writer, length)
}

fn rescue(source: &mut Source, writer: impl Write, job: &Job) -> Result<Done, Error> {
    let (name, options) = (source.name.clone(), job.task.options);
    let report = |loss| {
        job.console()
            .fail(format_args!("{name}: {}", describe(loss)))
    };
    let is_stream = source.size().is_none();
    let mut reader = Failing {
        source,
        first_error: None,
    };
    let summary = if is_stream {
        let kept = spool::keep(&mut reader, u64::MAX).map_err(Error::Read)?;
        salvage(kept, writer, options, report)
    } else {
        salvage(&mut reader, writer, options, report)
    };
    match reader.first_error {
        Some(error) if is_stream => job.console().fail(read_failure(&name, &error)),
        Some(error) => job.warn(&name, format_args!("a read failed: {}", cause(&error))),
        None => {}
    }
    summary.map(Done::from)
}

fn describe(Loss { range, kind, .. }: Loss) -> String {
    let (start, len) = (range.start, range.end - range.start);
    let place = format!("{len} bytes at offset {start}");
    match kind {
        LossKind::Zeroed => format!("lost {place}, which are now zeros"),
        LossKind::Unverified => format!("unverified {place}, which no checksum covers"),
        LossKind::Displaced => format!(
            "{place} are intact but may be displaced: the length of a loss before them is a guess"
        ),
        LossKind::Doubtful => format!(
            "{place} are intact but may not belong: they were either appended, or lay compressed inside the damaged part"
        ),
        LossKind::Mended => {
            format!("mended a damaged header at offset {start}; nothing is lost there")
        }
        _ if len > 0 => format!("lost {place}, where the file is cut"),
        _ => format!("lost whatever followed offset {start}, where the file is cut or unusable"),
    }
}

/// A source whose reads may fail. A file can be read on elsewhere, but a stream ends there.
struct Failing<'a> {
    source: &'a mut Source,
    first_error: Option<io::Error>,
}

impl Read for Failing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(buffer).or_else(|error| {
            let copy = io::Error::other(cause(&error));
            self.first_error.get_or_insert(error);
            self.source.size().map_or(Ok(0), |_| Err(copy))
        })
    }
}

impl Seek for Failing<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.source.seek(to)
    }
}
