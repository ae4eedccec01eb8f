//! Keeping the last bytes or lines of a stream.

use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use tempfile::{SpooledTempFile, spooled_tempfile};

use crate::cli::config::Unit;
use crate::cli::spool;

impl Unit {
    /// The number of units that end within `bytes`.
    pub(crate) fn ends_in(self, bytes: &[u8]) -> u64 {
        match self {
            Self::Bytes => bytes.len() as u64,
            Self::Lines => bytes.iter().filter(|&&byte| byte == b'\n').count() as u64,
        }
    }

    /// Returns 1 if `bytes` end in the middle of a unit, and otherwise 0. A last line counts even
    /// without a line break.
    pub(crate) fn unended(self, bytes: &[u8]) -> u64 {
        (self == Self::Lines && bytes.last().is_some_and(|&byte| byte != b'\n')).into()
    }

    /// Skips `count` units, or as many as there are. Returns the number of bytes skipped.
    pub(crate) fn skip(self, count: u64, reader: &mut impl BufRead) -> io::Result<u64> {
        match self {
            Self::Bytes => io::copy(&mut reader.take(count), &mut io::sink()),
            Self::Lines => (0..count)
                .map(|_| reader.skip_until(b'\n').map(|len| len as u64))
                .sum(),
        }
    }
}

/// A writer that keeps only the end of its input, in two temporary files. Once the newer file has
/// enough, the older is emptied.
pub(crate) struct Tail {
    wanted: u64,
    unit: Unit,
    /// The older and the newer file, each with the number of units that end in it.
    kept: [(SpooledTempFile, u64); 2],
    unended: u64,
}

impl Tail {
    /// Each of the two files stays in memory up to this many bytes.
    const IN_MEMORY: usize = 4 << 20;

    pub(crate) fn new(wanted: u64, unit: Unit) -> Self {
        Self {
            wanted,
            unit,
            kept: [(); 2].map(|()| (spooled_tempfile(Self::IN_MEMORY), 0)),
            unended: 0,
        }
    }

    pub(crate) fn into_reader(self) -> io::Result<impl Read> {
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
