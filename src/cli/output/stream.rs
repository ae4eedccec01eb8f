//! An output that is written to directly: a pipe, a device, or a file that another process has
//! opened.

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::cli::message::write_failure;
use crate::cli::os::{self, Direction};

pub(crate) const STDOUT: &str = "(stdout)";

/// The capacity of a widened pipe, in bytes. `dehuff | cat` takes half as long with this as with
/// the usual 64 KiB, and 1 MiB is no faster.
const WIDE_PIPE: usize = 256 << 10;

/// A pipe is widened once this many bytes have passed within `PROOF_TIME`, which is 200 MB/s.
/// Slower pipes are left alone, because all of a user's pipes share a quota, past which new ones
/// shrink to 8 KiB.
const PROOF_LEN: usize = 8 << 20;
const PROOF_TIME: Duration = Duration::from_millis(40);

/// The time that a logger which was asked to stop waits for a reader that reads nothing.
const STOP_PATIENCE: Duration = Duration::from_secs(1);

pub(crate) struct Stream {
    pub(crate) file: File,
    /// The bytes written in the current measurement, and its start time. `None` once the pipe has
    /// been widened.
    passed: Option<(usize, Option<Instant>)>,
}

impl Stream {
    pub(crate) fn new(file: File) -> Self {
        let passed = Some((0, None));
        Self { file, passed }
    }

    pub(crate) fn stdout() -> io::Result<Self> {
        os::duplicate(io::stdout()).map(Self::new)
    }

    fn widen_if_quick(&mut self, len: usize) {
        if let Some((passed, since)) = &mut self.passed {
            let since = *since.get_or_insert_with(Instant::now);
            *passed += len;
            if *passed >= PROOF_LEN && since.elapsed() <= PROOF_TIME {
                os::widen_pipe(&self.file, WIDE_PIPE);
                self.passed = None;
            } else if *passed >= PROOF_LEN {
                self.passed = Some((0, None));
            }
        }
    }
}

impl Write for Stream {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        // A delayed signal must not wait for a full pipe. A second signal ends the poll.
        if os::is_stop_deferred() && !os::metadata_of(&self.file)?.is_file() {
            if !os::is_ready(&self.file, Direction::Write, Some(STOP_PATIENCE))? {
                return Err(ErrorKind::TimedOut.into());
            }
            bytes = &bytes[..bytes.len().min(os::ATOMIC_WRITE_LEN)];
        }
        match self.file.write(bytes) {
            Ok(len) => {
                self.widen_if_quick(len);
                Ok(len)
            }
            // Another process has made the stream non-blocking. The caller tries again.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                os::is_ready(&self.file, Direction::Write, None)?;
                Err(ErrorKind::Interrupted.into())
            }
            Err(error) => {
                if error.kind() == ErrorKind::BrokenPipe {
                    os::on_broken_pipe();
                }
                Err(error)
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes `text` to standard output.
pub(crate) fn print(text: &[u8]) -> Result<()> {
    let print = |mut it: Stream| it.write_all(text).and_then(|()| os::close(it.file));
    // The console of Windows takes UTF-16, to which only the standard library's handle converts.
    let printed = match cfg!(windows) && io::stdout().is_terminal() {
        true => io::stdout()
            .write_all(text)
            .and_then(|()| io::stdout().flush()),
        false => Stream::stdout().and_then(print),
    };
    printed.map_err(|error| write_failure(STDOUT, &error))
}
