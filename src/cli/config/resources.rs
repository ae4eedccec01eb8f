//! Choosing the number of threads, within the user's request and the limits on memory and open
//! files.

use std::sync::OnceLock;

use crate::cli::os;
use crate::{Level, Options};

const MAX_THREADS: usize = 256;

/// Bytes of address space for the program itself, and for each further thread's stack and buffers.
const PROGRAM_BYTES: usize = 16 << 20;
const STACK_BYTES: usize = 8 << 20;

/// A memory limit that leaves this many bytes unused is not passed to the library, since it would
/// raise the library's own bound. cgroups state "no limit" as a huge number.
const AMPLE_BYTES: usize = 1 << 30;

/// The widest window of another format that is opened by default, in bytes. It is zstd's own limit,
/// and twice the window of `xz -9`.
const DEFAULT_WINDOW: usize = 128 << 20;

/// The most files that the work on one input has open.
const JOB_DESCRIPTORS: usize = 6;

/// The limits that the user has set.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The most threads to use. 0 means one for each core.
    pub(crate) threads: usize,
    /// The limit of `--memory`, in bytes.
    pub(crate) memory: Option<usize>,
    /// The window that `--long` asks for, in bytes.
    pub(crate) window: Option<usize>,
}

pub(crate) struct Resources {
    limits: Limits,
    /// The length in bytes of the longest file that is worked on beside others, or `None` if no
    /// file is. A longer file keeps several threads busy by itself.
    longest_shared: Option<u64>,
    /// The bytes of memory for each file that is worked on beside others.
    job_bytes: usize,
    /// The memory limit in bytes. Asking the system is slow, so that is done only when a second
    /// thread would help.
    memory: OnceLock<Option<usize>>,
    threads: OnceLock<usize>,
    jobs: OnceLock<usize>,
}

impl Resources {
    /// Creates the resources for a run. `encoder` has the level and the options if the run encodes.
    pub(crate) fn new(limits: Limits, encoder: Option<(Level, Options)>, decodes: bool) -> Self {
        let levels = [Level::Default].into_iter().chain(encoder.map(|it| it.0));
        let longest = levels
            .map(|it| Options::from(it).longest_chunk())
            .max()
            .unwrap_or(0) as u64;
        let to_encode = encoder.map(|(_, options)| match decodes {
            true => options.memory_to_compress(),
            false => options.size(longest).memory_to_compress(),
        });
        // Even a short file may hold a sorted text, or ask for a wide window.
        let window = limits.window.unwrap_or(0).max(DEFAULT_WINDOW);
        let to_decode = Options::from(Level::Max).memory_to_decompress().max(window);
        Self {
            limits,
            // Under `--memory`, one compressed file may need all of it.
            longest_shared: (!decodes || limits.memory.is_none()).then_some(longest),
            job_bytes: (STACK_BYTES + to_encode.unwrap_or(0))
                .saturating_add(usize::from(decodes) * to_decode),
            memory: OnceLock::new(),
            threads: OnceLock::new(),
            jobs: OnceLock::new(),
        }
    }

    /// The bytes that `--memory` leaves after `taken` bytes, if that option was given.
    pub(crate) fn memory_left(&self, taken: usize) -> Option<usize> {
        self.limits.memory.map(|it| it.saturating_sub(taken))
    }

    /// The widest window in bytes that another format's decoder may have, when `taken` bytes are
    /// already in use.
    pub(crate) fn widest_window(&self, taken: usize) -> usize {
        let unlimited = self.limits.window.unwrap_or(0).max(DEFAULT_WINDOW);
        self.memory_left(taken).unwrap_or(unlimited)
    }

    /// Returns the `options` with all the threads, and all the memory except the `reserved` bytes.
    pub(crate) fn fit(&self, options: Options, reserved: usize) -> Options {
        let ample = AMPLE_BYTES.saturating_add(self.threads().saturating_mul(self.job_bytes));
        let memory = self.memory().map(|it| it.saturating_sub(reserved));
        let options = options.threads(self.threads());
        memory
            .filter(|&it| it < ample)
            .map_or(options, |it| options.memory_limit(it))
    }

    /// Whether an input of that `size`, if it is known, is worked on beside others.
    pub(crate) fn runs_beside_others(&self, size: Option<u64>) -> bool {
        self.longest_shared
            .is_some_and(|longest| size.unwrap_or(0) <= longest)
    }

    /// The most inputs that may be worked on at once.
    pub(crate) fn side_by_side(&self) -> usize {
        *self.jobs.get_or_init(|| {
            let by_files = os::spare_descriptors().map(|it| it / JOB_DESCRIPTORS);
            let by_memory = self.memory().map(|it| it / self.job_bytes);
            by_files
                .into_iter()
                .chain(by_memory)
                .fold(self.threads(), usize::min)
                .max(1)
        })
    }

    /// The bytes that all threads together may take, if there is a limit.
    fn memory(&self) -> Option<usize> {
        *self.memory.get_or_init(|| {
            let of_system = os::memory_limit().map(|it| it.saturating_sub(PROGRAM_BYTES));
            of_system.into_iter().chain(self.limits.memory).min()
        })
    }

    fn threads(&self) -> usize {
        *self.threads.get_or_init(|| match self.limits.threads {
            0 => std::thread::available_parallelism().map_or(1, |it| it.get().min(MAX_THREADS)),
            asked => asked.min(MAX_THREADS),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_on_memory_takes_threads_away_but_never_the_last() {
        let count = |threads, memory| {
            let limits = Limits {
                threads,
                memory: None,
                window: None,
            };
            let resources = Resources::new(limits, Some((Level::Default, Options::new())), false);
            resources.memory.get_or_init(|| memory);
            (resources.threads(), resources.side_by_side())
        };
        let counts = [None, Some(1 << 30), Some(210 << 20), Some(0)].map(|it| count(8, it).1);
        assert_eq!((counts, count(999, None).0), ([8, 8, 4, 1], 256));
    }
}
