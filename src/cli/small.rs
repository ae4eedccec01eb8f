//! Files of one chunk, which are converted in memory, with coders and buffers that outlast them.

use std::io::Cursor;

use super::source::{FIRST_READ, Source};
use super::task::{Action, InputMode, Restoring, Task};
use crate::{CHUNK_LEN, Compressor, Decompressor, Error, Format, Inspector};

#[derive(Default)]
pub(super) struct Workbench {
    compressor: Option<Compressor>,
    decompressor: Option<Decompressor>,
    input: Vec<u8>,
    output: Vec<u8>,
}

/// The output for an input.
pub(super) struct Converted<'a> {
    pub(super) output: &'a [u8],
    pub(super) original_size: u64,
    pub(super) compressed_size: u64,
    pub(super) fallback_chunks: u64,
}

impl Workbench {
    /// Converts `source` if it is small and there is nothing to say about it. Otherwise it is left
    /// as it was, to be streamed.
    pub(super) fn convert(
        &mut self,
        task: &Task,
        source: &mut Source,
    ) -> Result<Option<Converted<'_>>, Error> {
        let compressing = match task.action {
            Action::Compress(Format::Framed) if task.input_mode == InputMode::Plain => true,
            Action::Restore(Restoring::Whole | Restoring::Anything)
            | Action::Test(Restoring::Whole) => false,
            _ => return Ok(None),
        };
        let Some(claimed) = source.claimed_size() else {
            return Ok(None);
        };
        let room = room(&mut self.input, FIRST_READ.max(claimed + 1));
        let len = source.fill(room).map_err(Error::Read)?;
        let input = &self.input[..len];
        let mut fallback_chunks = 0;
        let converted = match (len <= claimed, compressing) {
            (true, true) => {
                let compressor = self
                    .compressor
                    .get_or_insert_with(|| Compressor::new(task.options));
                // With room to spare, the compressor need never move its work elsewhere.
                let output = self::room(&mut self.output, compressor.bound(len) + 4096);
                let earlier = compressor.fallback_chunks();
                let written = compressor.compress_into(input, output)?;
                fallback_chunks = compressor.fallback_chunks() - earlier;
                Some((written, len, written))
            }
            (true, false) => plain_frames(task, input).and_then(|size| {
                let decompressor = self
                    .decompressor
                    .get_or_insert_with(|| Decompressor::with_options(task.options));
                let written =
                    decompressor.decompress_into(input, self::room(&mut self.output, size));
                written.ok().map(|written| (written, written, len))
            }),
            (false, _) => None,
        };
        let Some((written, original_size, compressed_size)) = converted else {
            source.unread(input);
            return Ok(None);
        };
        let (original_size, compressed_size) = (original_size as u64, compressed_size as u64);
        Ok(Some(Converted {
            output: &self.output[..written],
            original_size,
            compressed_size,
            fallback_chunks,
        }))
    }
}

/// The length of the content, if `input` is one frame of one chunk and nothing else.
fn plain_frames(task: &Task, input: &[u8]) -> Option<usize> {
    Format::of(input).filter(|&format| format == Format::Framed)?;
    let member = Inspector::skimming(Cursor::new(input), task.options)
        .next()?
        .ok()?;
    let is_plain =
        member.compressed_size == input.len() as u64 && member.original_size <= CHUNK_LEN as u64;
    is_plain.then_some(member.original_size as usize)
}

fn room(buffer: &mut Vec<u8>, len: usize) -> &mut [u8] {
    if buffer.len() < len {
        // Fresh zeroed memory costs nothing until it is touched.
        *buffer = vec![0; len.next_power_of_two().min(len + CHUNK_LEN / 8)];
    }
    &mut buffer[..len]
}
