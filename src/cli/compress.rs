//! The ways to compress one input: as it is, as it trickles in, or after restoring it.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use super::digest::Digest;
use super::done::Done;
use super::jobs::Job;
use super::restore::{fault_at_start, foreign_format, unwrapped};
use super::source::Source;
use super::task::InputMode;
use super::{foreign, os, spool};
use crate::{Decoder, Encoder, Error, Fault, Format, Options, Summary, classic, compress_stream};

/// While bytes are held back, a signal that another thread has taken is noticed within this time.
const SIGNAL_PAUSE: Duration = Duration::from_millis(100);

/// With `--recompress`, the restored `content` is digested if that is given.
pub(super) fn compress(
    format: Format,
    source: &mut Source,
    writer: impl Write + Send,
    job: &Job,
    content: Option<&mut Digest>,
) -> Result<Done, Error> {
    let options = job.options_for_stream();
    let summary = match (job.task.input_mode, format, source.size()) {
        (InputMode::Restored { .. }, ..) => {
            return recompress(format, source, writer, job, content);
        }
        (InputMode::Live(timeout), ..) => return live(source, writer, timeout, options),
        (_, Format::Classic, Some(_)) => classic::compress_stream(source, writer, options),
        (_, _, Some(size)) => compress_stream(source, writer, options.size(size)),
        (_, _, None) => of_stream(format, source, writer, options),
    };
    summary.map(Done::from)
}

fn of_stream(
    format: Format,
    reader: impl Read + Send,
    writer: impl Write + Send,
    options: Options,
) -> Result<Summary, Error> {
    if format != Format::Classic {
        return compress_stream(reader, writer, options);
    }
    // The classic format reads its input twice. One byte too many is enough to be refused.
    let kept = spool::keep(reader, classic::MAX_SIZE + 1).map_err(Error::Read)?;
    classic::compress_stream(kept, writer, options)
}

/// Flushes once a byte has waited for the `timeout`, and before a signal to stop takes its course.
fn live(
    source: &mut Source,
    writer: impl Write,
    timeout: Duration,
    options: Options,
) -> Result<Done, Error> {
    let (mut encoder, mut buffer, mut len) = (Encoder::new(writer, options), vec![0; 64 << 10], 0);
    // The output must read as cut from the start, or `--recompress` would replace a file that is still open.
    encoder.flush().map_err(Error::Write)?;
    // While bytes are held back: since when, and what puts off signals until they are written.
    let mut waiting = None::<(Instant, os::StopDeferral)>;
    loop {
        // After a signal, one more read takes what the producer has already written.
        let is_stopping = waiting
            .as_ref()
            .is_some_and(|(_, deferral)| deferral.has_signal());
        let longest = if is_stopping {
            Duration::ZERO
        } else {
            SIGNAL_PAUSE
        };
        let left = waiting
            .as_ref()
            .map(|(since, _)| timeout.saturating_sub(since.elapsed()).min(longest));
        if source.is_ready(left).map_err(Error::Read)? {
            waiting.get_or_insert_with(|| (Instant::now(), os::StopDeferral::new()));
            match source.read(&mut buffer) {
                Ok(0) => break,
                Ok(more) => encoder
                    .write_all(&buffer[..more])
                    .map(|()| len += more as u64),
                Err(error) => {
                    return Err(encoder
                        .flush()
                        .map_or_else(Error::Write, |()| Error::Read(error)));
                }
            }
            .map_err(Error::Write)?;
        }
        if is_stopping
            || waiting
                .as_ref()
                .is_some_and(|(since, _)| since.elapsed() >= timeout)
        {
            encoder.flush().map_err(Error::Write)?;
            waiting = None;
        }
    }
    // A signal to a whole pipeline ends the input too, and the output must not pass for complete then.
    match waiting
        .as_ref()
        .is_some_and(|(_, deferral)| deferral.has_signal())
    {
        true => encoder.flush(),
        false => encoder.try_finish(),
    }
    .map_err(Error::Write)?;
    Ok(Done {
        fallback_chunks: encoder.fallback_chunks(),
        ..Done::copied(len)
    })
}

/// Compresses the content of a compressed `source`.
fn recompress(
    format: Format,
    source: &mut Source,
    writer: impl Write + Send,
    job: &Job,
    digest: Option<&mut Digest>,
) -> Result<Done, Error> {
    let (options, mut was_unfinished) = (job.options_for_stream(), false);
    let write = |reader: &mut (dyn Read + Send)| {
        let content = Content {
            reader,
            digest,
            was_unfinished: &mut was_unfinished,
        };
        of_stream(format, content, writer, options).map_err(|error| match error {
            Error::Read(error) => unwrapped(error),
            other => other,
        })
    };
    let (written, read) = if let Some(foreign) = foreign_format(source)? {
        let mut reader = foreign::Reader::new(foreign, source).map_err(Error::Read)?;
        (write(&mut reader)?, reader.done())
    } else if let Some(error) = fault_at_start(source, options)? {
        return Err(error);
    } else {
        let mut reader = Decoder::with_options(source, options);
        (write(&mut reader)?, reader.summary().into())
    };
    let unfinished = "a writer was stopped within it and more was appended later, which the output no longer shows";
    Ok(Done {
        ignored: read.ignored,
        note: was_unfinished.then_some(unfinished),
        ..written.into()
    })
}

/// Restored content on its way to being compressed.
struct Content<'a> {
    reader: &'a mut (dyn Read + Send),
    digest: Option<&'a mut Digest>,
    was_unfinished: &'a mut bool,
}

impl Read for Content<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.reader.read(buffer).map_err(unwrapped) {
            Ok(len) => {
                if let Some(digest) = &mut self.digest {
                    digest.add(&buffer[..len]);
                }
                Ok(len)
            }
            // All of its content has come by then.
            Err(Error::Invalid {
                fault: Fault::Unfinished,
                ..
            }) => {
                *self.was_unfinished = true;
                Ok(0)
            }
            Err(error) => Err(error.into()),
        }
    }
}
