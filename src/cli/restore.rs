//! The ways to restore one input: whole, in part, or what is left of it.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::console::{cause, read_failure};
use super::done::Done;
use super::foreign::{self, Foreign};
use super::jobs::Job;
use super::part::{self, Tail};
use super::source::Source;
use super::spool;
use super::task::{Restoring, Start};
use crate::{Error, Fault, Format, Inspector, Loss, LossKind, Options};
use crate::{decompress_stream, salvage};

pub(super) fn restore(
    restoring: Restoring,
    source: &mut Source,
    writer: impl Write + Send,
    job: &Job,
) -> Result<Done, Error> {
    if !matches!(
        restoring,
        Restoring::Whole | Restoring::OrPassThrough | Restoring::Anything
    ) {
        source.prove_size().map_err(Error::Read)?;
    }
    let foreign = match restoring {
        Restoring::OrPassThrough => None,
        // A file that cannot be read at its start may still be rescued.
        Restoring::Salvage if source.size().is_some() => foreign_format(source).unwrap_or(None),
        _ => foreign_format(source)?,
    };
    match foreign {
        Some(format) => restore_foreign(format, restoring, source, writer),
        None => match restore_own(restoring, source, writer, job) {
            Err(
                cut @ Error::Invalid {
                    fault: Fault::Unfinished,
                    ..
                },
            ) => Ok(Done::copied(0).cut_by(Some(cut))),
            restored => restored,
        },
    }
}

fn restore_own(
    restoring: Restoring,
    source: &mut Source,
    mut writer: impl Write + Send,
    job: &Job,
) -> Result<Done, Error> {
    let options = job.options_for_stream();
    let whole = |source: &mut Source, writer: &mut (dyn Write + Send)| {
        decompress_stream(source, writer, options).map(Done::from)
    };
    let is_file = source.size().is_some();
    match restoring {
        Restoring::Anything if is_like_text(source)? => copy(source, &mut writer).map(Done::copied),
        Restoring::OrPassThrough | Restoring::Anything
            if fault_at_start(source, options)?.is_some() =>
        {
            copy(source, &mut writer).map(Done::copied)
        }
        Restoring::Whole | Restoring::OrPassThrough | Restoring::Anything => {
            whole(source, &mut writer)
        }
        Restoring::Salvage => rescue(source, writer, job),
        Restoring::Follow(start) if source.regular_file().is_some() => {
            part::follow(source, start, writer, options)
        }
        // A pipe is followed by being read.
        Restoring::Follow(start) => restore_own(
            Restoring::Part {
                start,
                length: u64::MAX,
            },
            source,
            writer,
            job,
        ),
        // Each step back in a classic file would decode it from its start.
        Restoring::Part {
            start: Start::Last(wanted, unit),
            length,
        } if !is_file || Format::of(&opening(source)?) == Some(Format::Classic) => {
            part::end_of_stream(Tail::new(wanted, unit), length, writer, |tail| {
                whole(source, tail)
            })
        }
        Restoring::Part { start, length } => {
            part::by_seeking(source, start, length, writer, options)
        }
    }
}

fn restore_foreign(
    format: Foreign,
    restoring: Restoring,
    source: &mut Source,
    mut writer: impl Write,
) -> Result<Done, Error> {
    let mut content = foreign::Reader::new(format, source).map_err(Error::Read)?;
    let mut whole =
        |mut writer: &mut dyn Write| copy(&mut content, &mut writer).map(|_| content.done());
    match restoring {
        Restoring::Salvage => Err(cannot_apply("--salvage", format)),
        Restoring::Follow(_) => Err(cannot_apply("--follow", format)),
        Restoring::Part {
            start: Start::Last(wanted, unit),
            length,
        } => part::end_of_stream(Tail::new(wanted, unit), length, writer, |tail| whole(tail)),
        Restoring::Part {
            start: Start::Offset(start),
            length,
        } => part::of_reader(content, start, length, writer),
        _ => whole(&mut writer),
    }
}

pub(super) fn cannot_apply(option: &str, format: Foreign) -> Error {
    let message = format!(
        "{option} works only on huff's own formats, and this is {} data",
        format.name()
    );
    Error::Read(io::Error::new(io::ErrorKind::InvalidData, message))
}

/// The first bytes of `source`, which are left to be read.
fn opening(source: &mut Source) -> Result<Vec<u8>, Error> {
    source.peek(foreign::OPENING_LEN).map_err(Error::Read)
}

pub(super) fn foreign_format(source: &mut Source) -> Result<Option<Foreign>, Error> {
    Ok(Foreign::of(&opening(source)?))
}

/// Whether `source` merely starts like a frame: it ends before the version, or has a character there.
fn is_like_text(source: &mut Source) -> Result<bool, Error> {
    let bytes = opening(source)?;
    Ok(Format::of(&bytes) != Some(Format::Classic)
        && bytes.get(4).is_none_or(|&version| version >= b'\t'))
}

/// What is wrong with the first bytes of `source`, which are left to be read.
pub(super) fn fault_at_start(
    source: &mut Source,
    options: Options,
) -> Result<Option<Error>, Error> {
    const LEN: usize = 8;
    let start = source.peek(LEN).map_err(Error::Read)?;
    let fault = Inspector::new(&start[..], options)
        .next()
        .and_then(Result::err);
    // Text may begin with "HC", but then no possible number of leaves follows.
    let is_foreign = |error: &Error| match error {
        Error::Invalid {
            fault: Fault::Truncated,
            ..
        } => start.len() < LEN && Format::of(&start) == Some(Format::Classic),
        Error::Invalid { fault, .. } => {
            matches!(
                fault,
                Fault::Empty | Fault::NotHuff | Fault::Foreign { .. } | Fault::LeafCount(_)
            )
        }
        _ => false,
    };
    Ok(fault.filter(|error| is_foreign(error) || start == b"H"))
}

/// Copies all that is left of `reader`, each piece as soon as it is there.
pub(super) fn copy(mut reader: impl Read, writer: &mut impl Write) -> Result<u64, Error> {
    let (mut buffer, mut copied) = (vec![0; 256 << 10], 0);
    while let len @ 1.. = reader.read(&mut buffer).map_err(unwrapped)? {
        writer.write_all(&buffer[..len]).map_err(Error::Write)?;
        copied += len as u64;
    }
    Ok(copied)
}

/// The error of a decoder that is a reader.
pub(super) fn unwrapped(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(Error::Read)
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
