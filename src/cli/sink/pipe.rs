//! Widening an output pipe, once that has proved worth it.
//!
//! A wider pipe saves switches between processes. But all of a user's pipes share a quota, past which
//! new ones shrink to 8 KiB. So only a stream that is long and quick gets one, and no wider than pays:
//! `dehuff | cat` takes half the time with 256 KiB as with 64, and no less with 1 MiB.

use std::fs::File;
use std::time::{Duration, Instant};

use crate::cli::os;

const WIDTH: usize = 256 << 10;

/// A stream is quick if so many bytes pass in this time, which is 200 MB/s.
const PROOF: usize = 8 << 20;
const QUICKLY: Duration = Duration::from_millis(40);

#[derive(Default)]
pub(super) struct Pipe {
    /// The bytes that have passed since this time.
    passed: usize,
    since: Option<Instant>,
    is_wide: bool,
}

impl Pipe {
    /// Notes that `len` bytes have passed through `file`, which may be no pipe at all.
    pub(super) fn note(&mut self, file: &File, len: usize) {
        if self.is_wide {
            return;
        }
        let since = *self.since.get_or_insert_with(Instant::now);
        self.passed += len;
        if self.passed >= PROOF {
            *self = Self {
                is_wide: since.elapsed() <= QUICKLY,
                ..Self::default()
            };
            if self.is_wide {
                os::widen_pipe(file, WIDTH);
            }
        }
    }
}
