//! Compressing, restoring or testing one input.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Result, bail};

use super::compress::compress;
use super::console::{Verbosity, failure, percent, printable};
use super::digest::Digest;
use super::done::Done;
use super::jobs::Job;
use super::naming::{Naming, has_suffix};
use super::os::Existing;
use super::restore::{fault_at_start, foreign_format, restore};
use super::sink::{Occupant, Outcome, ReadBack, Sink};
use super::small::Workbench;
use super::source::{Removal, Source};
use super::task::{Action, Durability, InputMode, Outputs, Restoring};
use crate::{Error, Format};

pub(super) fn convert(
    mut source: Source,
    job: &Job,
    bench: &mut Workbench,
    naming: &Naming,
) -> Result<()> {
    let (task, started) = (job.task, Instant::now());
    let (mut sink, is_exposed) = open_sink(&mut source, job, naming)?;
    if sink.is_terminal() {
        if matches!(task.action, Action::Compress(_)) && !task.force {
            bail!("compressed data is not written to a terminal; use -f to force it");
        }
        job.console().end_progress();
    }
    if sink.is_own_file()
        && (matches!(task.input_mode, InputMode::Live(_))
            || matches!(task.action, Action::Restore(Restoring::Follow(_))))
    {
        bail!(
            "{} would appear only once it is complete; --flush-timeout and --follow need an \
             output that is written through, such as a pipe or a redirection with >",
            sink.name
        );
    }
    if matches!(task.action, Action::Restore(_)) {
        sink.allow_holes();
    }
    let is_salvage = task.action == Action::Restore(Restoring::Salvage);
    let is_in_place = sink.is_in_place();
    let reads_back =
        (task.remove || is_in_place) && source.path.is_some() && sink.is_own_file() && !is_salvage;
    source.digest = reads_back.then(Digest::default);
    let mut restored =
        (reads_back && matches!(task.action, Action::Restore(_))).then(Digest::default);
    let mut recompressed = (reads_back && task.recompresses()).then(Digest::default);
    let writer = InTurn {
        job: (!sink.is_own_file()).then_some(job),
        digest: restored.as_mut(),
        sink: &mut sink,
    };
    let done = transfer(&mut source, writer, job, bench, recompressed.as_mut());
    let done = done.map_err(|error| failure(&source.name, &sink.name, error))?;
    let warnings = [source.finish()?, done.ignored];
    if let Some(warning) = warnings.iter().flatten().next().filter(|_| is_in_place) {
        bail!(
            "{}: left as it is, since there was a warning: {warning}",
            source.name
        );
    }

    let output = sink.name.clone();
    let model = || match source.model() {
        model if is_exposed => model.private(),
        model => model,
    };
    let compressed = recompressed.or_else(|| source.digest.clone());
    let read_back = restored
        .map(ReadBack::Plain)
        .or_else(|| Some(ReadBack::Compressed(compressed?, job.options_for_stream())));
    let outcome = sink.finish(
        model,
        if is_in_place {
            Durability::Synced
        } else {
            task.durability
        },
        read_back,
    )?;
    warnings
        .iter()
        .chain([&done.note])
        .flatten()
        .for_each(|warning| job.warn(&source.name, warning));
    if let Some(warning) = done.fallback_warning() {
        job.warn(&source.name, warning);
    }
    if let Outcome::Saved(refusals) = &outcome {
        refusals
            .warnings()
            .for_each(|warning| job.warn(&output, warning));
    }
    report(job, &source.name, &done, started);

    if task.remove && source.path.is_some() && !is_in_place {
        let reason = match outcome {
            _ if is_salvage => "--salvage never removes its input",
            Outcome::PassedOn => "the output is not a file of its own",
            Outcome::Saved(_) if warnings != [None, None] || done.shortfall.is_some() => {
                "there was a warning"
            }
            Outcome::Saved(_) => match source.remove()? {
                Removal::Removed => return Ok(()),
                Removal::Kept(reason) => reason,
            },
        };
        job.warn(&source.name, format_args!("not removed, since {reason}"));
    }
    Ok(())
}

pub(super) fn test(mut source: Source, job: &Job, bench: &mut Workbench) -> Result<()> {
    let started = Instant::now();
    let done = transfer(&mut source, io::sink(), job, bench, None);
    let done = done.map_err(|error| failure(&source.name, "", error))?;
    let unchecked = "well-formed, but it has no checksum, so damage can go unnoticed";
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

/// Turns all of `source` into its output. Content that is `recompressed` is added to that digest.
fn transfer(
    source: &mut Source,
    mut writer: impl Write + Send,
    job: &Job,
    bench: &mut Workbench,
    recompressed: Option<&mut Digest>,
) -> Result<Done, Error> {
    let task = job.task;
    let reads_twice = task.action == Action::Compress(Format::Classic)
        && source.size().is_some()
        && task.input_mode == InputMode::Plain;
    job.watch(source, 1 + u8::from(reads_twice));

    if let Some(small) = bench.convert(task, source)? {
        writer.write_all(small.output).map_err(Error::Write)?;
        return Ok(Done {
            compressed_size: Some(small.compressed_size),
            fallback_chunks: small.fallback_chunks,
            ..Done::copied(small.original_size)
        });
    }
    // A stream has buffers of its own.
    *bench = Workbench::default();
    match task.action {
        Action::Restore(restoring) | Action::Test(restoring) => {
            restore(restoring, source, writer, job)
        }
        Action::Compress(format) => compress(format, source, writer, job, recompressed),
        Action::List | Action::Explain(_) => unreachable!("those convert nothing"),
    }
}

/// Holds up the first write until it is the job's turn, if other jobs may be writing there too.
struct InTurn<'a> {
    job: Option<&'a Job<'a>>,
    /// Of all that was written, if it is to be read back as it is.
    digest: Option<&'a mut Digest>,
    sink: &'a mut Sink,
}

impl Write for InTurn<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.job.take().inspect(|job| job.wait());
        let len = self.sink.write(bytes)?;
        if let Some(digest) = &mut self.digest {
            digest.add(&bytes[..len]);
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Also says whether people can reach the output who cannot reach the input.
fn open_sink(source: &mut Source, job: &Job, naming: &Naming) -> Result<(Sink, bool)> {
    let task = job.task;
    let path = match (&task.outputs, source.path.clone()) {
        (Outputs::One(place), _) => {
            return Ok((Sink::named(place, source, task.existing_named())?, false));
        }
        (_, None) => return Ok((Sink::standard(source)?, false)),
        (_, Some(path)) => path,
    };
    // If it is not ours at all, that is more useful to hear than that its name is wrong.
    if task.action == Action::Restore(Restoring::Whole)
        && !has_suffix(&path, &task.suffix)
        && matches!(foreign_format(source), Ok(None))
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
    if let Some(directory) = output.culprit {
        let warning = "admits more people than the directory that it stands for, so its new files are private";
        job.warn(&printable(directory), warning);
    }
    if task.recompresses() && task.outputs == Outputs::Beside && has_suffix(&path, &task.suffix) {
        return Ok((
            Sink::in_place(output.path, source, task.existing_named())?,
            false,
        ));
    }
    // What a small file restores to need not be small.
    let is_quick = matches!(task.action, Action::Compress(_))
        && !task.recompresses()
        && source.claimed_size().is_some();
    let quick = (is_quick && task.existing() == Existing::Keep)
        .then(|| Sink::without_looking(&output.path));
    let sink = match quick.flatten() {
        Some(sink) => sink,
        None => Sink::derived(output.path, source, task.existing(), occupant)?,
    };
    Ok((sink, output.is_exposed))
}

fn report(job: &Job, name: &str, done: &Done, started: Instant) {
    if let Some(shortfall) = &done.shortfall {
        job.console().fail(format_args!("{name}: {shortfall}"));
    } else if job.task.verbosity == Verbosity::Verbose {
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
