//! Restoring a part of the content: by seeking where that can be done, and otherwise from a stream.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::context::{Context, Reader, Writer, copy, ensure_not_foreign, foreign_type};
use super::tail::Tail;
use crate::cli::config::{Follow, Place, Start, Unit};
use crate::cli::input::{ForeignReader, Input};
use crate::cli::message::{is_cut, unwrapped};
use crate::cli::report::Report;
use crate::{Error, Fault, FileType, Format, SeekableDecoder};

/// The most bytes that are decoded past a part of another format, to reach the checksum that covers
/// the part.
const MAX_READ_ON: u64 = 256 << 20;

/// Writes up to `length` bytes from `start` on.
pub(crate) fn range(
    start: Start,
    length: u64,
    input: &mut Input,
    writer: Writer,
    context: &Context,
) -> Result<Report, Error> {
    input.measure_disk().map_err(Error::Read)?;
    let (name, options) = (input.name.clone(), context.stream_options(0));
    // Each step back in a classic file would decode it from its start.
    let is_classic =
        input.file_type().map_err(Error::Read)? == Some(FileType::Huff(Format::Classic));
    let foreign = |input, it| ForeignReader::new(input, it, &context.config.resources, 0);
    match (start, foreign_type(input)?) {
        (Start::Offset(start), Some(it)) => {
            foreign_range(start, length, foreign(input, it), &name, writer)
        }
        (Start::Last(wanted, unit), Some(it)) => {
            let (mut tail, mut reader) = (Tail::new(wanted, unit), foreign(input, it));
            let restored = copy(&mut reader, &mut tail).map(|_| reader.into_report());
            write_tail(tail, length, restored, (&name, "decoded"), writer)
        }
        (Start::Last(wanted, unit), None) if is_classic || input.size().is_none() => {
            let mut tail = Tail::new(wanted, unit);
            let summary =
                context
                    .reference
                    .decompress_stream(input as Reader, &mut tail as Writer, options);
            let restored = summary.map(|it| Report::of_whole(&name, it));
            write_tail(tail, length, restored, (&name, "verified"), writer)
        }
        (_, None) => {
            let mut decoder =
                SeekableDecoder::with_options(input, options).reference(context.reference);
            let (range, mut cut) = locate(&mut decoder, start)?;
            decoder
                .seek(SeekFrom::Start(range.start))
                .map_err(unwrapped)?;
            let len = match decoder.copy_to(writer, length.min(range.end - range.start)) {
                Err(
                    error @ Error::Invalid {
                        fault: Fault::Unfinished,
                        ..
                    },
                ) => (cut = Some(error), 0).1,
                len => len?,
            };
            let mut report = Report::of_part(&name, len);
            cut.inspect(|cut| {
                report
                    .fail_and_keep_both(format!("{cut}; the output goes as far as can be verified"))
            });
            Ok(report)
        }
    }
}

/// Writes the content from `start` on, and then each chunk that is appended to the file, without
/// end.
pub(crate) fn follow(
    start: Start,
    how: Follow,
    input: &mut Input,
    writer: Writer,
    context: &Context,
) -> Result<Report, Error> {
    ensure_not_foreign(input, "--follow")?;
    // A pipe needs no following, since a read waits for more.
    if input.regular_file().is_none() {
        return range(start, u64::MAX, input, writer, context);
    }
    let options = context.config.options;
    let mut offset = locate(
        &mut SeekableDecoder::with_options(&mut *input, options).reference(context.reference),
        start,
    )?
    .0
    .start;
    loop {
        input.follow(how).map_err(Error::Read)?;
        let mut decoder =
            SeekableDecoder::with_options(&mut *input, options).reference(context.reference);
        decoder
            .seek(SeekFrom::Start(std::mem::take(&mut offset)))
            .map_err(unwrapped)?;
        let copied = copy(&mut decoder, writer);
        let is_at_end = copied.as_ref().err().is_none_or(|it| {
            is_cut(it)
                || matches!(
                    it,
                    Error::Invalid {
                        fault: Fault::Empty,
                        ..
                    }
                )
        });
        let Some(path) = input
            .path
            .clone()
            .filter(|_| is_at_end && input.is_rotated())
        else {
            return copied.map(|len| Report::of_part(&input.name, len));
        };
        *input = loop {
            match Input::open(&Place::Path(path.clone())) {
                Err(_) if !path.exists() => {
                    std::thread::sleep(std::time::Duration::from_millis(100))
                }
                opened => break opened.map_err(|error| Error::Read(io::Error::other(error)))?,
            }
        };
    }
}

/// Finds the range of the content from `start` to the end. If the end had to be found and the file
/// is truncated there, also returns that error.
fn locate(
    decoder: &mut SeekableDecoder<&mut Input>,
    start: Start,
) -> Result<(Range<u64>, Option<Error>), Error> {
    let (wanted, unit) = match start {
        Start::Offset(offset) => return Ok((offset..u64::MAX, None)),
        Start::Last(wanted, unit) => (wanted, unit),
    };
    let cut = decoder.seek_to_end_so_far()?;
    let end = decoder.stream_position().map_err(unwrapped)?;
    let start = match unit {
        Unit::Bytes => end.saturating_sub(wanted),
        Unit::Lines => start_of_last_lines(decoder, end, wanted).map_err(unwrapped)?,
    };
    Ok((start..end, cut))
}

/// Finds the start of the last `wanted` lines, by counting back from the `end` a chunk at a time.
/// It counts in the decoder's buffer, since a copy of a long chunk would double the memory.
fn start_of_last_lines(
    decoder: &mut SeekableDecoder<&mut Input>,
    end: u64,
    wanted: u64,
) -> io::Result<u64> {
    let (mut start, mut lines) = (end, 0);
    while start > 0 && lines <= wanted {
        let chunk_end = std::mem::replace(&mut start, decoder.seek_back_a_chunk()?);
        let mut chunk = decoder.take(chunk_end - start);
        while let bytes @ [_, ..] = chunk.fill_buf()? {
            let (len, unended) = (bytes.len(), Unit::Lines.unended(bytes));
            lines += Unit::Lines.ends_in(bytes);
            chunk.consume(len);
            lines += u64::from(chunk_end == end && chunk.limit() == 0) * unended;
        }
        decoder.seek(SeekFrom::Start(start))?;
    }
    Ok(start + Unit::Lines.skip(lines.saturating_sub(wanted), &mut decoder.take(end - start))?)
}

/// Writes up to `length` bytes of a `tail`. `restored` is the result of restoring into it. `name`
/// is the input's, and `how_far` describes the content before a truncation.
fn write_tail(
    tail: Tail,
    length: u64,
    restored: Result<Report, Error>,
    (name, how_far): (&str, &str),
    writer: Writer,
) -> Result<Report, Error> {
    let mut report = match restored {
        Err(cut) if is_cut(&cut) => {
            let mut report = Report::new(name);
            report.fail_and_keep_both(format!("{cut}; the output goes as far as can be {how_far}"));
            report
        }
        restored => restored?,
    };
    let len = copy(
        &mut tail.into_reader().map_err(Error::Read)?.take(length),
        writer,
    )?;
    (report.original_size, report.compressed_size) = (Some(len), None);
    Ok(report)
}

/// Writes a part of another format's content. Those formats have their checksums at the ends of
/// their members, so this reads on to the checksum that covers the part.
fn foreign_range(
    start: u64,
    length: u64,
    mut reader: ForeignReader,
    name: &str,
    writer: Writer,
) -> Result<Report, Error> {
    copy(&mut reader.by_ref().take(start), &mut io::sink())?;
    let len = copy(&mut reader.by_ref().take(length), writer)?;
    let (end, mut buffer, mut report) =
        (reader.len, vec![0; 256 << 10], Report::of_part(name, len));
    while len > 0 && reader.verified_len < end {
        let why = match reader.read(&mut buffer).map_err(Error::Read) {
            _ if reader.verified_len >= end => break,
            Ok(_) if reader.len - end < MAX_READ_ON => continue,
            Ok(_) => "their checksum lies far beyond them",
            Err(cut) if is_cut(&cut) && reader.len > end => "the data is cut before their checksum",
            Err(error) => return Err(error),
        };
        report.warn(format!("these bytes are unverified, since {why}"));
        return Ok(report);
    }
    if reader.into_report().lacks_checksum {
        report.warn("these bytes are unverified, since the data has no checksum");
    }
    Ok(report)
}
