//! How many threads to use: no more than were asked for, nor than there are memory and files for.

use std::sync::OnceLock;

use super::os;
use crate::Options;

const MOST: usize = 256;

/// Addresses for the program itself.
const BASE_BYTES: u64 = 16 << 20;

/// Addresses for a thread's stack and buffers, with chunks of 1 MiB. The library reckons with longer ones.
const THREAD_BYTES: u64 = 24 << 20;

/// What a thread is reckoned to take when it has a file or a batch to itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Load {
    Compressing = 52 << 20,
    /// Even a small file may hold a sorted text.
    Restoring = 128 << 20,
    Sorting = 256 << 20,
}

/// With this much memory besides, the library keeps within the limit unasked.
const AMPLE_BYTES: usize = 1 << 30;

/// The most files that the work on one input has open.
const JOB_DESCRIPTORS: u64 = 6;

pub(super) struct Threads {
    /// 0 means one for each core.
    asked: usize,
    load: Load,
    /// Asking the system takes a while, so it is put off until a second thread would be of use.
    memory: OnceLock<Option<u64>>,
    limit: OnceLock<usize>,
    jobs: OnceLock<usize>,
}

impl Threads {
    pub(super) fn new(asked: usize, load: Load) -> Self {
        Self {
            asked,
            load,
            memory: OnceLock::new(),
            limit: OnceLock::new(),
            jobs: OnceLock::new(),
        }
    }

    fn memory(&self) -> Option<u64> {
        let limit = self.memory.get_or_init(os::memory_limit);
        limit.map(|bytes| bytes.saturating_sub(BASE_BYTES))
    }

    /// The most that may run at once, all told.
    fn limit(&self) -> usize {
        *self.limit.get_or_init(|| {
            let cores = || std::thread::available_parallelism().map_or(1, Into::into);
            let wanted = if self.asked == 0 { cores() } else { self.asked };
            within(wanted, self.memory(), THREAD_BYTES)
        })
    }

    /// `options`, with all the threads and all the memory.
    pub(super) fn fit(&self, options: Options) -> Options {
        let options = options.threads(self.limit());
        let memory = self.memory().and_then(|bytes| bytes.try_into().ok());
        // cgroups state "no limit" as a huge number, which must not lift the library's own bound.
        memory
            .filter(|&bytes| bytes < AMPLE_BYTES + self.limit() * self.load as usize)
            .map_or(options, |bytes| options.memory_limit(bytes))
    }

    /// The longest file that is worked on beside others. A longer one keeps several threads busy by itself.
    pub(super) fn longest_beside_others(&self) -> u64 {
        if self.load == Load::Sorting {
            16 << 20
        } else {
            8 << 20
        }
    }

    /// The most inputs or batches that may be worked on at once.
    pub(super) fn side_by_side(&self) -> usize {
        *self.jobs.get_or_init(|| {
            let fitting = os::spare_descriptors().map_or(u64::MAX, |it| it / JOB_DESCRIPTORS);
            let wanted = fitting.clamp(1, self.limit() as u64) as usize;
            within(wanted, self.memory(), self.load as u64)
        })
    }
}

fn within(wanted: usize, memory: Option<u64>, bytes_each: u64) -> usize {
    let fitting = memory.map_or(u64::MAX, |bytes| bytes / bytes_each);
    wanted.min(fitting.clamp(1, MOST as u64) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_on_memory_takes_threads_away_but_never_the_last() {
        let counts = [None, Some(1 << 40), Some(112 << 20), Some(0)]
            .map(|memory| within(64, memory, THREAD_BYTES));
        assert_eq!(
            (counts, within(999, None, THREAD_BYTES)),
            ([64, 64, 4, 1], 256)
        );
    }
}
