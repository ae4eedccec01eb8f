//! Temporary copies of streams, for work that reads its input twice or needs its end.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use super::message::{cause, printable};

/// An input that can be read twice, as one trait so that it can be a trait object.
pub(crate) trait Rewindable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Rewindable for T {}

/// Creates an empty temporary file that has no name.
pub(crate) fn create() -> io::Result<File> {
    tempfile::tempfile().map_err(failure)
}

/// Creates an empty temporary file that stays in memory while it is short.
pub(crate) fn create_small() -> tempfile::SpooledTempFile {
    tempfile::spooled_tempfile(1 << 20)
}

pub(crate) fn failure(error: io::Error) -> io::Error {
    let (directory, cause) = (printable(std::env::temp_dir()), cause(&error));
    let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
    io::Error::other(format!(
        "cannot keep a copy in {directory} ({variable}): {cause}"
    ))
}

/// Copies up to `most` bytes of `reader` to a temporary file, and rewinds that.
pub(crate) fn keep(reader: &mut dyn Read, most: u64) -> io::Result<impl Rewindable + use<>> {
    let (mut reader, mut buffer) = (reader.take(most), vec![0; 256 << 10]);
    let mut kept = create_small();
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return kept.rewind().map_err(failure).map(|()| kept),
            Ok(len) => kept.write_all(&buffer[..len]).map_err(failure)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
