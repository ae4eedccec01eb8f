//! Restoring a part of the content: by seeking where that can be done, and otherwise from a stream.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};

use tempfile::{SpooledTempFile, spooled_tempfile};

use super::done::Done;
use super::restore::{copy, unwrapped};
use super::source::Source;
use super::spool;
use super::task::{Start, Unit};
use crate::{Error, Fault, Options, SeekableDecoder};

impl Unit {
    /// How many units end within `bytes`.
    fn ends_in(self, bytes: &[u8]) -> u64 {
        match self {
            Self::Bytes => bytes.len() as u64,
            Self::Lines => bytes.iter().filter(|&&byte| byte == b'\n').count() as u64,
        }
    }

    /// 1 if `bytes` end within a unit. A last line counts even without its line end.
    fn unended(self, bytes: &[u8]) -> u64 {
        (self == Self::Lines && bytes.last().is_some_and(|&byte| byte != b'\n')).into()
    }

    /// Passes over `count` units, or all that there are. Returns their bytes.
    fn skip(self, count: u64, reader: &mut impl BufRead) -> io::Result<u64> {
        match self {
            Self::Bytes => io::copy(&mut reader.take(count), &mut io::sink()),
            Self::Lines => (0..count)
                .map(|_| reader.skip_until(b'\n').map(|len| len as u64))
                .sum(),
        }
    }
}

/// Writes up to `length` bytes from `start` on, and decodes only the chunks that it needs.
pub(super) fn by_seeking(
    source: &mut Source,
    start: Start,
    length: u64,
    writer: impl Write + Send,
    options: Options,
) -> Result<Done, Error> {
    let mut decoder = SeekableDecoder::with_options(source, options);
    let (range, cut) = locate(&mut decoder, start)?;
    decoder
        .seek(SeekFrom::Start(range.start))
        .map_err(unwrapped)?;
    let len = decoder.copy_to(writer, length.min(range.end - range.start))?;
    Ok(Done::copied(len).cut_by(cut))
}

/// Writes all from `start` on, and then each chunk that is added to the file, for ever.
pub(super) fn follow(
    source: &mut Source,
    start: Start,
    mut writer: impl Write,
    options: Options,
) -> Result<Done, Error> {
    let offset = locate(
        &mut SeekableDecoder::with_options(&mut *source, options),
        start,
    )?
    .0
    .start;
    source.follow().map_err(Error::Read)?;
    let mut decoder = SeekableDecoder::with_options(source, options);
    decoder.seek(SeekFrom::Start(offset)).map_err(unwrapped)?;
    copy(decoder, &mut writer).map(Done::copied)
}

/// The content from `start` to the end, as far as that was looked for, and the error of a cut there.
fn locate(
    decoder: &mut SeekableDecoder<&mut Source>,
    start: Start,
) -> Result<(std::ops::Range<u64>, Option<Error>), Error> {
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

/// Counts lines a chunk at a time, back from the `end`, until there are more than are `wanted`.
fn start_of_last_lines(
    decoder: &mut SeekableDecoder<&mut Source>,
    end: u64,
    wanted: u64,
) -> io::Result<u64> {
    let (mut start, mut lines, mut chunk) = (end, 0, Vec::new());
    while start > 0 && lines <= wanted {
        let chunk_end = std::mem::replace(&mut start, decoder.seek_back_a_chunk()?);
        chunk.clear();
        decoder.take(chunk_end - start).read_to_end(&mut chunk)?;
        decoder.seek(SeekFrom::Start(start))?;
        lines +=
            Unit::Lines.ends_in(&chunk) + u64::from(chunk_end == end) * Unit::Lines.unended(&chunk);
    }
    Ok(start + Unit::Lines.skip(lines.saturating_sub(wanted), &mut &chunk[..])?)
}

/// Writes up to `length` bytes from `start` on of some `content`.
pub(super) fn of_reader(
    content: impl Read,
    start: u64,
    length: u64,
    mut writer: impl Write,
) -> Result<Done, Error> {
    let mut content = BufReader::new(content);
    Unit::Bytes.skip(start, &mut content).map_err(Error::Read)?;
    copy(content.take(length), &mut writer).map(Done::copied)
}

/// Writes up to `length` bytes of the last units of all that `restore` writes.
pub(super) fn end_of_stream(
    mut tail: Tail,
    length: u64,
    mut writer: impl Write,
    restore: impl FnOnce(&mut Tail) -> Result<Done, Error>,
) -> Result<Done, Error> {
    let done = match restore(&mut tail) {
        Err(
            cut @ Error::Invalid {
                fault: Fault::Truncated | Fault::Unfinished,
                ..
            },
        ) => Done::copied(0).cut_by(Some(cut)),
        restored => restored?,
    };
    let original_size = copy(
        tail.into_reader().map_err(Error::Read)?.take(length),
        &mut writer,
    )?;
    Ok(Done {
        original_size,
        compressed_size: None,
        ..done
    })
}

/// Keeps the end of what is written to it, in two files. Once the newer has enough, the older is emptied.
pub(super) struct Tail {
    wanted: u64,
    unit: Unit,
    /// The older and the newer, each with the number of units that end in it.
    kept: [(SpooledTempFile, u64); 2],
    unended: u64,
}

impl Tail {
    /// Each of the two files stays in memory up to this length.
    const IN_MEMORY: usize = 4 << 20;

    pub(super) fn new(wanted: u64, unit: Unit) -> Self {
        Self {
            wanted,
            unit,
            kept: [(); 2].map(|()| (spooled_tempfile(Self::IN_MEMORY), 0)),
            unended: 0,
        }
    }

    fn into_reader(self) -> io::Result<impl Read> {
        let [(mut older, before), (mut newer, after)] = self.kept;
        older.rewind().and(newer.rewind())?;
        let mut reader = BufReader::new(older.chain(newer));
        self.unit.skip(
            (before + after + self.unended).saturating_sub(self.wanted),
            &mut reader,
        )?;
        Ok(reader)
    }
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.kept[1].1 > self.wanted {
            self.kept[0] =
                std::mem::replace(&mut self.kept[1], (spooled_tempfile(Self::IN_MEMORY), 0));
        }
        let (bytes, (newer, count)) = (
            &bytes[..bytes.len().min(Self::IN_MEMORY / 64)],
            &mut self.kept[1],
        );
        newer.write_all(bytes).map_err(spool::failure)?;
        *count += self.unit.ends_in(bytes);
        if !bytes.is_empty() {
            self.unended = self.unit.unended(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_tail_is_the_last_bytes_or_lines(writes in vec(vec(8..12u8, 0..20), 0..9), wanted in 0..30usize, by_lines: bool) {
            let (all, mut out) = (writes.concat(), Vec::new());
            let mut tail = Tail::new(wanted as u64, if by_lines { Unit::Lines } else { Unit::Bytes });
            writes.iter().try_for_each(|bytes| tail.write_all(bytes))?;
            tail.into_reader()?.read_to_end(&mut out)?;
            let units = Vec::from_iter(all.split_inclusive(|&byte| !by_lines || byte == b'\n'));
            prop_assert_eq!(out, units[units.len().saturating_sub(wanted)..].concat());
        }
    }
}
