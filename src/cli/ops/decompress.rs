//! Restoring all of an input, in any format.

use std::io::Cursor;

use super::context::{CodecCache, Context, Reader, Writer, copy, foreign_type, room};
use crate::cli::input::{ForeignReader, Input};
use crate::cli::report::Report;
use crate::{CHUNK_LEN, Decompressor, Error, Fault, FileType, Format, Inspector};

pub(crate) fn decompress(
    input: &mut Input,
    writer: Writer,
    context: &mut Context,
) -> Result<Report, Error> {
    if let Some(file_type) = foreign_type(input)? {
        let mut reader = ForeignReader::new(input, file_type, &context.config.resources, 0);
        return copy(&mut reader, writer).map(|_| reader.into_report());
    }
    if let Some(content) = input.loaded().and_then(|bytes| in_memory(bytes, context)) {
        writer.write_all(content).map_err(Error::Write)?;
        let mut report = Report::of_part(&input.name, content.len() as u64);
        report.compressed_size = input.size();
        return Ok(report);
    }
    // Free the cached buffers, since a stream has its own.
    *context.cache = CodecCache::default();
    match context.reference.decompress_stream(
        &mut *input as Reader,
        writer,
        context.stream_options(0),
    ) {
        Err(
            cut @ Error::Invalid {
                fault: Fault::Unfinished,
                ..
            },
        ) => {
            let mut report = Report::new(&input.name);
            report.fail_and_keep_both(format!("{cut}; the output goes as far as can be verified"));
            Ok(report)
        }
        summary => Ok(Report::of_whole(&input.name, summary?)),
    }
}

/// Decodes `bytes` in memory, if they are exactly one valid frame with one short chunk.
fn in_memory<'a>(bytes: &[u8], context: &'a mut Context) -> Option<&'a [u8]> {
    let (
        options,
        CodecCache {
            decompressor,
            output,
            ..
        },
    ) = (context.config.options, &mut *context.cache);
    Format::of(bytes).filter(|&format| format == Format::Framed)?;
    let member = Inspector::skimming(Cursor::new(bytes), options)
        .next()?
        .ok()?;
    if member.compressed_size != bytes.len() as u64 || member.original_size > CHUNK_LEN as u64 {
        return None;
    }
    let content = room(output, member.original_size as usize);
    let decompressor = decompressor
        .get_or_insert_with(|| Decompressor::with_options(options).reference(context.reference));
    decompressor
        .decompress_into(bytes, content)
        .ok()
        .map(|len| &content[..len])
}

/// Decompresses input in a huff format, and copies any other. A frame of an unknown version counts
/// as a huff format.
pub(crate) fn pass_through(
    input: &mut Input,
    writer: Writer,
    context: &mut Context,
) -> Result<Report, Error> {
    let is_huff = matches!(
        input.file_type().map_err(Error::Read)?,
        Some(FileType::Huff(_))
    );
    match is_huff || Format::of(input.peek(0).map_err(Error::Read)?) == Some(Format::Framed) {
        true => decompress(input, writer, context),
        false => copy(input, writer).map(|len| Report::of_part(&input.name, len)),
    }
}

/// Decompresses input in any readable format, and copies input that is not compressed. A format
/// that is recognized but cannot be read is an error.
pub(crate) fn cat(
    input: &mut Input,
    writer: Writer,
    context: &mut Context,
) -> Result<Report, Error> {
    match input.file_type().map_err(Error::Read)? {
        Some(_) => decompress(input, writer, context),
        None => copy(input, writer).map(|len| Report::of_part(&input.name, len)),
    }
}
