//! Keeping what comes from a stream, for work that needs it twice or needs its end.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::console::{cause, printable};

/// Up to this much is kept in memory, and the rest in a temporary file.
const IN_MEMORY: usize = 4 << 20;

/// An empty file that has no name.
pub(super) fn create() -> io::Result<File> {
    tempfile::tempfile().map_err(failure)
}

fn failure(error: io::Error) -> io::Error {
    let (directory, cause) = (printable(std::env::temp_dir()), cause(&error));
    io::Error::other(format!(
        "cannot keep a copy in {directory} (TMPDIR): {cause}"
    ))
}

/// Up to `most` bytes of `reader`, ready to be read from their start.
pub(super) fn keep(reader: impl Read, most: u64) -> io::Result<impl Read + Seek + Send> {
    let (mut reader, mut buffer) = (reader.take(most), vec![0; 256 << 10]);
    let mut kept = tempfile::spooled_tempfile(1 << 20);
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return kept.rewind().map_err(failure).map(|()| kept),
            Ok(len) => kept.write_all(&buffer[..len]).map_err(failure)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// Keeps the last bytes that were written to it, going round and round in so much room.
pub(super) struct Tail {
    ring: tempfile::SpooledTempFile,
    room: u64,
    written: u64,
}

impl Tail {
    pub(super) fn new(room: u64) -> Self {
        Self {
            ring: tempfile::spooled_tempfile(IN_MEMORY),
            room,
            written: 0,
        }
    }

    /// Writes up to `most` of those bytes, from the earliest on, and returns their number.
    pub(super) fn copy_to(mut self, writer: &mut impl Write, most: u64) -> io::Result<u64> {
        let earliest = if self.written > self.room {
            self.written.checked_rem(self.room).unwrap_or(0)
        } else {
            0
        };
        let mut copied = 0;
        for part in [earliest..self.room, 0..earliest] {
            self.ring.seek(SeekFrom::Start(part.start))?;
            copied += io::copy(
                &mut (&mut self.ring).take((part.end - part.start).min(most - copied)),
                writer,
            )?;
        }
        Ok(copied)
    }
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Bytes that the same call would overwrite need not be written.
        let mut len = (bytes.len() as u64).saturating_sub(self.room);
        if len == 0 && !bytes.is_empty() {
            let place = self.written % self.room;
            len = (bytes.len() as u64).min(self.room - place);
            self.ring.seek(SeekFrom::Start(place)).map_err(failure)?;
            self.ring
                .write_all(&bytes[..len as usize])
                .map_err(failure)?;
        }
        self.written += len;
        Ok(len as usize)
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
        fn a_tail_is_the_last_bytes(writes in vec(vec(any::<u8>(), 0..40), 0..9), room in 0..60usize, most in 0..80usize) {
            let (mut tail, all, mut out) = (Tail::new(room as u64), writes.concat(), Vec::new());
            writes.iter().try_for_each(|bytes| tail.write_all(bytes))?;
            prop_assert_eq!(tail.copy_to(&mut out, most as u64)?, out.len() as u64);
            prop_assert_eq!(out, Vec::from_iter(all[all.len().saturating_sub(room)..].iter().copied().take(most)));
        }
    }
}
