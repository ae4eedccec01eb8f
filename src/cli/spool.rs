//! Keeping what comes from a stream, for work that needs it twice or needs its end.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use super::console::{cause, printable};

/// An empty file that has no name.
pub(super) fn create() -> io::Result<File> {
    tempfile::tempfile().map_err(failure)
}

pub(super) fn failure(error: io::Error) -> io::Error {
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
