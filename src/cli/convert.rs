//! Compressing, restoring or testing one input.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Result, bail};

use super::console::{Verbosity, cause, failure, percent};
use super::jobs::Job;
use super::naming::{Naming, has_suffix};
use super::restore::{fault_at_start, restore};
use super::sink::{Occupant, Outcome, Sink};
use super::small::Workbench;
use super::source::Source;
use super::spool;
use super::task::{Action, Outputs, Place, Restoring};
use crate::{Error, Format, Summary, classic, compress_stream};

/// What came of an input.
pub(super) struct Done {
    pub(super) original_size: u64,
    /// Absent unless all of the output came from all of the input.
    pub(super) compressed_size: Option<u64>,
    pub(super) checksummed: bool,
    pub(super) ignored: Option<&'static str>,
}

impl Done {
    pub(super) fn copied(len: u64) -> Self {
        Self {
            original_size: len,
            compressed_size: None,
            checksummed: true,
            ignored: None,
        }
    }
}

impl From<Summary> for Done {
    fn from(summary: Summary) -> Self {
        Self {
            original_size: summary.original_size,
            compressed_size: Some(summary.compressed_size),
            checksummed: summary.checksummed,
            ignored: ignored_bytes(&summary),
        }
    }
}

/// A warning about what followed the compressed data, if anything did.
pub(super) fn ignored_bytes(summary: &Summary) -> Option<&'static str> {
    match (summary.trailing_bytes, summary.zero_padding) {
        (true, _) => Some("trailing bytes after the compressed data were ignored"),
        (_, 1..) => Some("trailing zeros after the compressed data were ignored"),
        _ => None,
    }
}

pub(super) fn convert(
    mut source: Source,
    job: &Job,
    bench: &mut Workbench,
    naming: &Naming,
) -> Result<()> {
    let (task, started) = (job.task, Instant::now());
    let mut sink = open_sink(&mut source, job, naming)?;
    if sink.is_terminal() {
        if matches!(task.action, Action::Compress(_)) && !task.force {
            bail!("compressed data is not written to a terminal; use -f to force it");
        }
        job.console().end_progress();
    }
    if matches!(task.action, Action::Restore(_)) {
        sink.allow_holes();
    }
    let writer = InTurn {
        job: (!sink.is_own_file()).then_some(job),
        sink: &mut sink,
    };
    let done = transfer(&mut source, writer, job, bench);
    let done = done.map_err(|error| failure(&source.name, &sink.name, error))?;
    let warnings = [source.finish()?, done.ignored];

    let output = sink.name.clone();
    let outcome = sink.finish(|| source.model(), task.durability)?;
    warnings
        .iter()
        .flatten()
        .for_each(|warning| job.warn(&source.name, warning));
    if let Outcome::Saved(refusals) = &outcome {
        for (deed, error) in &refusals.0 {
            job.warn(&output, format_args!("cannot {deed}: {}", cause(error)));
        }
    }
    report(job, &source.name, &done, started);

    if task.remove && source.path.is_some() {
        let reason = match outcome {
            _ if task.action == Action::Restore(Restoring::Salvage) => {
                "--salvage never removes its input"
            }
            Outcome::PassedOn => "the output is not a file of its own",
            Outcome::Saved(_) if warnings != [None, None] => "there was a warning",
            Outcome::Saved(_) if source.remove()? => return Ok(()),
            Outcome::Saved(_) => "that name is not the regular file that was read",
        };
        job.warn(&source.name, format_args!("not removed, since {reason}"));
    }
    Ok(())
}

pub(super) fn test(mut source: Source, job: &Job, bench: &mut Workbench) -> Result<()> {
    let started = Instant::now();
    let done = transfer(&mut source, io::sink(), job, bench);
    let done = done.map_err(|error| failure(&source.name, "", error))?;
    let unchecked =
        "well-formed, but the classic format has no checksum, so damage can go unnoticed";
    let warnings = [
        source.finish()?,
        done.ignored,
        (!done.checksummed).then_some(unchecked),
    ];
    warnings
        .iter()
        .flatten()
        .for_each(|warning| job.warn(&source.name, warning));
    report(job, &source.name, &done, started);
    Ok(())
}

/// Turns all of `source` into its output.
fn transfer(
    source: &mut Source,
    mut writer: impl Write + Send,
    job: &Job,
    bench: &mut Workbench,
) -> Result<Done, Error> {
    let task = job.task;
    let reads_twice = task.action == Action::Compress(Format::Classic) && source.size().is_some();
    job.watch(source, 1 + u8::from(reads_twice));

    if let Some(small) = bench.convert(task, source)? {
        writer.write_all(small.output).map_err(Error::Write)?;
        return Ok(Done {
            compressed_size: Some(small.compressed_size),
            ..Done::copied(small.original_size)
        });
    }
    // A stream has buffers of its own.
    *bench = Workbench::default();
    let summary = match (task.action, source.size()) {
        (Action::Restore(restoring) | Action::Test(restoring), _) => {
            return restore(restoring, source, writer, job);
        }
        (Action::Compress(Format::Classic), Some(_)) => {
            classic::compress_stream(source, writer, job.options_for_stream())
        }
        // The classic format reads its input twice. One byte too many is enough to be refused.
        (Action::Compress(Format::Classic), None) => {
            let kept = spool::keep(source, classic::MAX_SIZE + 1).map_err(Error::Read)?;
            classic::compress_stream(kept, writer, job.options_for_stream())
        }
        (_, Some(size)) => compress_stream(source, writer, job.options_for_stream().size(size)),
        (_, None) => compress_stream(source, writer, job.options_for_stream()),
    };
    summary.map(Done::from)
}

/// Holds up the first write until it is the job's turn, if other jobs may be writing there too.
struct InTurn<'a> {
    job: Option<&'a Job<'a>>,
    sink: &'a mut Sink,
}

impl Write for InTurn<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.job.take().inspect(|job| job.wait());
        self.sink.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn open_sink(source: &mut Source, job: &Job, naming: &Naming) -> Result<Sink> {
    let task = job.task;
    let path = match (&task.outputs, source.path.clone()) {
        (Outputs::One(place), _) => return Sink::named(place, source),
        (_, None) => return Sink::named(&Place::Standard, source),
        (_, Some(path)) => path,
    };
    // If it is not ours at all, that is more useful to hear than that its name is wrong.
    if task.action == Action::Restore(Restoring::Whole)
        && !has_suffix(&path, &task.suffix)
        && let Some(error) = fault_at_start(source, task.options).unwrap_or_else(Some)
    {
        return Err(failure(&source.name, "", error));
    }
    let was_named = source.depth.is_none() && task.outputs == Outputs::Beside;
    let occupant = if was_named {
        Occupant::Any
    } else {
        Occupant::RegularFile
    };
    let output = naming.output_for(&path, source.depth.unwrap_or(1))?;
    // What a small file restores to need not be small.
    let is_quick = matches!(task.action, Action::Compress(_)) && source.claimed_size().is_some();
    if is_quick
        && !task.force
        && let Some(sink) = Sink::without_looking(&output)
    {
        return Ok(sink);
    }
    Sink::derived(output, source, task.existing(), occupant)
}

fn report(job: &Job, name: &str, done: &Done, started: Instant) {
    if job.task.verbosity == Verbosity::Verbose {
        let size = done.original_size;
        let speed = size as f64 / 1e6 / started.elapsed().as_secs_f64().max(1e-9);
        let compressed = done.compressed_size.map_or_else(String::new, |compressed| {
            format!(
                ", {compressed} compressed ({} of the original)",
                percent(compressed, size)
            )
        });
        job.console().say(format_args!(
            "{name}: {size} bytes{compressed}, {speed:.0} MB/s"
        ));
    }
}
