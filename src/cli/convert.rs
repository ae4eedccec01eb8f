//! Compressing, restoring or testing one input.

use std::io::{self, Cursor, Read, Seek, Write};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, anyhow, bail};

use super::console::{Console, Verbosity, cause, failure, percent, printable};
use super::progress::Progress;
use super::sink::{Outcome, Sink};
use super::source::Source;
use super::task::{Action, EXTENSION, Place, Task};
use super::walk::has_extension;
use crate::{CHUNK_LEN, Error, Format, Inspector, Options, Summary};
use crate::{classic, compress_stream, decompress_stream};

/// A warning about what followed the compressed data, if anything did.
pub(super) fn ignored_bytes(summary: &Summary) -> Option<&'static str> {
    match (summary.trailing_bytes, summary.zero_padding) {
        (true, _) => Some("trailing bytes after the compressed data were ignored"),
        (_, 1..) => Some("trailing zeros after the compressed data were ignored"),
        _ => None,
    }
}

pub(super) fn convert(task: &Task, mut source: Source, console: &Console) -> Result<()> {
    let started = Instant::now();
    let mut sink = open_sink(task, &mut source)?;
    if !sink.is_terminal() {
        let passes = if task.action == Action::Compress(Format::Classic) {
            2
        } else {
            1
        };
        let total = source.size().map(|size| size.saturating_mul(passes));
        source.progress = Progress::new(console, &source.name, total);
    } else if task.action != Action::Restore && !task.force {
        bail!("compressed data is not written to a terminal; use -f to force it");
    }

    let options = source
        .size()
        .map_or(task.options, |size| task.options.size(size));
    let summary = match task.action {
        Action::Compress(Format::Framed) => compress_stream(&mut source, &mut sink, options),
        Action::Compress(Format::Classic) => compress_classic(&mut source, &mut sink, options),
        _ => {
            sink.allow_holes();
            decompress_stream(&mut source, &mut sink, options)
        }
    };
    let summary = summary.map_err(|error| failure(&source.name, &sink.name, error))?;
    let warnings = [source.finish()?, ignored_bytes(&summary)];

    let output = sink.name.clone();
    let outcome = sink.finish(source.model(), task.remove)?;
    warnings
        .iter()
        .flatten()
        .for_each(|warning| console.warn(&source.name, warning));
    if let Outcome::SavedPlainly(error) = &outcome {
        console.warn(
            &output,
            format_args!("cannot set its mode or time: {}", cause(error)),
        );
    }
    report(console, &source.name, summary, started);

    if task.remove && source.path.is_some() {
        let reason = match outcome {
            Outcome::PassedOn => "the output is not a file of its own",
            Outcome::Saved if warnings == [None, None] => match source.remove()? {
                true => return Ok(()),
                false => "that name is not the regular file that was read",
            },
            _ => "there was a warning",
        };
        console.warn(&source.name, format_args!("not removed, since {reason}"));
    }
    Ok(())
}

pub(super) fn test(task: &Task, mut source: Source, console: &Console) -> Result<()> {
    let started = Instant::now();
    source.progress = Progress::new(console, &source.name, source.size());
    let summary = decompress_stream(&mut source, io::sink(), task.options);
    let summary = summary.map_err(|error| failure(&source.name, "", error))?;
    let unchecked =
        "well-formed, but the classic format has no checksum, so damage can go unnoticed";
    let warnings = [
        source.finish()?,
        ignored_bytes(&summary),
        (!summary.checksummed).then_some(unchecked),
    ];
    warnings
        .iter()
        .flatten()
        .for_each(|warning| console.warn(&source.name, warning));
    report(console, &source.name, summary, started);
    Ok(())
}

fn open_sink(task: &Task, source: &mut Source) -> Result<Sink> {
    match (&task.output, source.path.clone()) {
        (Some(place), _) => Sink::named(place, source),
        (None, None) => Sink::named(&Place::Standard, source),
        (None, Some(path)) => Sink::derived(output_name(task, path, source)?, source, task.force),
    }
}

fn output_name(task: &Task, mut path: PathBuf, source: &mut Source) -> Result<PathBuf> {
    let name = source.name.clone();
    match (task.action, has_extension(&path)) {
        (Action::Restore, true) => path.set_extension(""),
        (Action::Restore, false) => {
            // If it is not ours at all, that is the more useful thing to hear.
            if let Some(Err(error @ Error::Invalid { offset: 0, .. })) =
                Inspector::new(source.take(16), task.options).next()
            {
                return Err(failure(&name, "", error));
            }
            bail!("{name}: the name does not end in .{EXTENSION}; use -o or -c for the output");
        }
        (_, true) if !task.force => {
            bail!("{name}: the name ends in .{EXTENSION} already; use -f to compress it again");
        }
        _ => path.add_extension(EXTENSION),
    };
    path.file_name()
        .ok_or_else(|| anyhow!("{name}: no name is left for the output; use -o"))?;
    Ok(path)
}

/// The classic format reads its input twice. What cannot be is kept: in memory if it is short,
/// and otherwise in a temporary file that has no name.
fn compress_classic(
    source: &mut Source,
    sink: &mut Sink,
    options: Options,
) -> Result<Summary, Error> {
    if source.size().is_some() {
        return classic::compress_stream(source, sink, options);
    }
    let (mut buffer, mut total) = (Vec::new(), 0);
    let mut read = |buffer: &mut Vec<u8>| {
        buffer.clear();
        source
            .take(CHUNK_LEN as u64 + 1)
            .read_to_end(buffer)
            .map_err(Error::Read)
    };
    if read(&mut buffer)? <= CHUNK_LEN {
        return classic::compress_stream(Cursor::new(buffer), sink, options);
    }

    let no_spool = |error: io::Error| {
        let (directory, cause) = (printable(std::env::temp_dir()), cause(&error));
        Error::Read(io::Error::other(format!(
            "cannot keep a copy in {directory} (TMPDIR): {cause}"
        )))
    };
    let mut spool = tempfile::tempfile().map_err(no_spool)?;
    while !buffer.is_empty() {
        total += buffer.len() as u64;
        if total > classic::MAX_SIZE {
            return Err(Error::TooLargeForClassic);
        }
        spool.write_all(&buffer).map_err(no_spool)?;
        read(&mut buffer)?;
    }
    spool.rewind().map_err(no_spool)?;
    classic::compress_stream(spool, sink, options)
}

fn report(console: &Console, name: &str, summary: Summary, started: Instant) {
    if console.verbosity == Verbosity::Verbose {
        let Summary {
            original_size,
            compressed_size,
            ..
        } = summary;
        let share = percent(compressed_size, original_size);
        let speed = original_size as f64 / 1e6 / started.elapsed().as_secs_f64().max(1e-9);
        console.say(format_args!(
            "{name}: {original_size} bytes, {compressed_size} compressed \
             ({share} of the original), {speed:.0} MB/s"
        ));
    }
}
