//! The ways to restore one input: whole, in part, or what is left of it.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::convert::Done;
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
        Restoring::Salvage if source.size().is_some() => {
            rescue(source.name.clone(), source, writer, job)
        }
        Restoring::Salvage => {
            let name = source.name.clone();
            rescue(
                name,
                spool::keep(source, u64::MAX).map_err(Error::Read)?,
                writer,
                job,
            )
        }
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

fn rescue(
    name: String,
    reader: impl Read + Seek,
    writer: impl Write,
    job: &Job,
) -> Result<Done, Error> {
    let report = |Loss { range, kind, .. }| {
        let (start, len) = (range.start, range.end - range.start);
        let place = format!("{len} bytes at offset {start}");
        job.console().fail(match kind {
            LossKind::Zeroed => format!("{name}: lost {place}, which are now zeros"),
            LossKind::Unverified => format!("{name}: unverified {place}, from the whole blocks of a cut chunk"),
            LossKind::Displaced => format!("{name}: {place} are intact but may be displaced: the length of a loss before them is a guess"),
            _ if len > 0 => format!("{name}: lost {place}, where the file is cut"),
            _ => format!("{name}: lost whatever followed offset {start}, where the file is cut or unusable"),
        });
    };
    salvage(reader, writer, job.task.options, report).map(Done::from)
}
