//! Compressing an input: as a whole, as a live log, or after restoring it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::time::{Duration, Instant};

use super::context::{CodecCache, Context, Reader, Writer, foreign_type, room};
use crate::cli::digest::Digest;
use crate::cli::input::{ForeignReader, Input};
use crate::cli::message::{bad_input, too_little_memory, unwrapped};
use crate::cli::os::{self, Direction, StopDeferral};
use crate::cli::report::Report;
use crate::cli::spool;
use crate::{
    Compressor, Decoder, Encoder, Error, Fault, Format, Level, Options, Reference, Summary, classic,
};

/// The longest wait for input while bytes are buffered. A signal that came just before the wait is
/// noticed within this time.
const SIGNAL_PAUSE: Duration = Duration::from_millis(100);

pub(crate) fn compress(
    format: Format,
    input: &mut Input,
    writer: Writer,
    context: &mut Context,
) -> Result<Report, Error> {
    let sized = |options: Options| input.size().map_or(options, |size| options.size(size));
    context.memory_to_compress(sized(context.config.options))?;
    if let (Format::Framed, Some(bytes)) = (format, input.loaded()) {
        let CodecCache {
            compressor, output, ..
        } = context.cache;
        let compressor = compressor.get_or_insert_with(|| {
            Compressor::new(context.config.options).reference(context.reference)
        });
        // With spare room in the output, the compressor never has to move to a buffer of its own.
        let (output, earlier) = (
            room(output, compressor.bound(bytes.len()) + 4096),
            compressor.fallback_chunks(),
        );
        let len = compressor.compress_into(bytes, output)?;
        writer.write_all(&output[..len]).map_err(Error::Write)?;
        let mut report = Report::of_part(&input.name, bytes.len() as u64);
        report.compressed_size = Some(len as u64);
        report.note_fallbacks(compressor.fallback_chunks() - earlier);
        return Ok(report);
    }
    // Free the cached buffers, since a stream has its own.
    *context.cache = CodecCache::default();
    if input.size().is_some() {
        os::prepare_heap();
    }
    let options = sized(context.stream_options(0));
    let summary = if format == Format::Classic && input.size().is_some() {
        input.expect_two_passes();
        classic::compress_stream(&mut *input as &mut dyn spool::Rewindable, writer, options)
    } else {
        compress_reader(format, input, writer, options, context.reference)
    };
    Ok(Report::of_whole(&input.name, summary?))
}

fn compress_reader(
    format: Format,
    reader: Reader,
    writer: Writer,
    options: Options,
    reference: &Reference,
) -> Result<Summary, Error> {
    if format != Format::Classic {
        return reference.compress_stream(reader, writer, options);
    }
    // The classic format reads its input twice, so keep a copy. One byte over the limit is enough
    // to refuse it.
    let mut kept = spool::keep(reader, classic::MAX_SIZE + 1).map_err(Error::Read)?;
    classic::compress_stream(&mut kept as &mut dyn spool::Rewindable, writer, options)
}

/// Compresses a live log. Flushes once a byte has waited for the `timeout`, and before a signal
/// stops the process.
pub(crate) fn live(
    timeout: Duration,
    input: &mut Input,
    writer: Writer,
    context: &Context,
) -> Result<Report, Error> {
    context.memory_to_compress(context.config.options)?;
    // Without a way to wait for the input, each read is flushed at once.
    let timeout = if os::can_poll(&input.file) {
        timeout
    } else {
        Duration::ZERO
    };
    let (mut encoder, mut buffer) = (
        Encoder::new(writer, context.config.options).reference(context.reference),
        vec![0; 64 << 10],
    );
    // The output must read as truncated from the start, or `--recompress` could replace it while it
    // is open.
    encoder.flush().map_err(Error::Write)?;
    // While bytes are buffered: the time when the first arrived, and the deferral that delays
    // signals until they are written.
    let mut held = None::<(Instant, StopDeferral)>;
    loop {
        // After a signal, one more read takes what the producer has already written.
        let is_stopping = os::is_stop_deferred();
        let longest = if is_stopping {
            Duration::ZERO
        } else {
            SIGNAL_PAUSE
        };
        let wait = held
            .as_ref()
            .map(|it| timeout.saturating_sub(it.0.elapsed()).min(longest));
        if os::is_ready(&input.file, Direction::Read, wait).map_err(Error::Read)? {
            held.get_or_insert_with(|| (Instant::now(), StopDeferral::new()));
            match input.read(&mut buffer) {
                Ok(0) => break,
                Ok(len) => encoder.write_all(&buffer[..len]).map_err(Error::Write)?,
                Err(error) => {
                    return Err(encoder
                        .flush()
                        .map_or_else(Error::Write, |()| Error::Read(error)));
                }
            }
        }
        if is_stopping || held.as_ref().is_some_and(|it| it.0.elapsed() >= timeout) {
            encoder.flush().map_err(Error::Write)?;
            held = None;
        }
    }
    // A signal to a whole pipeline also ends the input, and the output must not look complete in
    // that case.
    let ended = if os::is_stop_deferred() {
        encoder.flush()
    } else {
        encoder.try_finish()
    };
    ended.map_err(Error::Write)?;
    let mut report = Report::of_part(&input.name, input.offset());
    report.note_fallbacks(encoder.fallback_chunks());
    Ok(report)
}

/// Compresses the content of a compressed `input`.
pub(crate) fn recompress(
    format: Format,
    input: &mut Input,
    writer: Writer,
    context: &Context,
) -> Result<Report, Error> {
    let (resources, options) = (&context.config.resources, context.config.options);
    let encoder_memory = context.memory_to_compress(options)?;
    let (mut digest, mut is_unfinished) = (input.digest.is_some().then(Digest::default), false);
    let mut write = |reader: Reader, decoder_memory| {
        let (digest, is_unfinished) = (&mut digest, &mut is_unfinished);
        let content = &mut Content {
            reader,
            digest,
            is_unfinished,
        };
        compress_reader(
            format,
            content,
            writer,
            context.stream_options(decoder_memory),
            &Reference::default(),
        )
    };
    let explain = |error| match error {
        Error::Read(error) => match unwrapped(error) {
            Error::MemoryCap { needed, .. } => too_little_memory(needed + encoder_memory),
            Error::NeedsReference { .. } => bad_input(
                "left as it is, since it is a patch; name its reference with --patch-from",
            ),
            other => other,
        },
        other => other,
    };
    let (written, mut report) = if let Some(file_type) = foreign_type(input)? {
        let mut reader = BufReader::new(ForeignReader::new(
            input,
            file_type,
            resources,
            encoder_memory,
        ));
        // The first read shows the window, which the threads must leave room for.
        reader.fill_buf().map_err(Error::Read)?;
        let window = reader.get_ref().window;
        let written = write(&mut reader, window).map_err(explain)?;
        let extra_use = reader.get_ref().extra_use;
        let mut report = reader.into_inner().into_report();
        report.reason_to_keep = report.reason_to_keep.or(extra_use);
        (written, report)
    } else {
        let (mut report, cap) = (
            Report::new(&input.name),
            resources.memory_left(encoder_memory),
        );
        let (cap, most) = (
            cap.unwrap_or(usize::MAX),
            Options::from(Level::Max).memory_to_decompress(),
        );
        let mut reader = Decoder::with_options(input as Reader, options.memory_cap(cap))
            .reference(context.reference);
        let written = write(&mut reader, cap.min(most)).map_err(explain)?;
        report.note_ignored_bytes(reader.summary());
        (written, report)
    };
    if is_unfinished {
        report.warn("a writer was stopped within it and more was appended later, which the output no longer shows");
    }
    report.note_fallbacks(written.fallback_chunks);
    (report.original_size, report.compressed_size) =
        (Some(written.original_size), Some(written.compressed_size));
    report.content = digest;
    Ok(report)
}

/// A reader of restored content that is being recompressed.
struct Content<'a> {
    reader: Reader<'a>,
    digest: &'a mut Option<Digest>,
    is_unfinished: &'a mut bool,
}

impl Read for Content<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match self.reader.read(buffer).map_err(unwrapped) {
            // This fault is reported only after all of the content.
            Err(Error::Invalid {
                fault: Fault::Unfinished,
                ..
            }) => {
                *self.is_unfinished = true;
                0
            }
            other => other?,
        };
        self.digest.iter_mut().for_each(|it| it.add(&buffer[..len]));
        Ok(len)
    }
}
