//! How many threads to use: no more than were asked for, nor than there are memory and files for.

use std::sync::OnceLock;

use super::os;

const MOST: usize = 256;

/// Addresses for the program itself, and for each thread's stack and buffers at any level.
const BASE_BYTES: u64 = 16 << 20;
const THREAD_BYTES: u64 = 24 << 20;

/// The most files that the work on one input has open.
const JOB_DESCRIPTORS: u64 = 6;

pub(super) struct Threads {
    /// 0 means one for each core.
    asked: usize,
    /// Asking the system takes a while, so it is put off until a second thread would be of use.
    limit: OnceLock<usize>,
    jobs: OnceLock<usize>,
}

impl Threads {
    pub(super) fn new(asked: usize) -> Self {
        Self {
            asked,
            limit: OnceLock::new(),
            jobs: OnceLock::new(),
        }
    }

    /// The most that may run at once, all told.
    pub(super) fn limit(&self) -> usize {
        *self.limit.get_or_init(|| {
            let cores = || std::thread::available_parallelism().map_or(1, Into::into);
            within(
                if self.asked == 0 { cores() } else { self.asked },
                os::memory_limit(),
            )
        })
    }

    /// The most inputs that may be worked on at once.
    pub(super) fn side_by_side(&self) -> usize {
        *self.jobs.get_or_init(|| {
            let fitting = os::spare_descriptors().map_or(u64::MAX, |it| it / JOB_DESCRIPTORS);
            fitting.clamp(1, self.limit() as u64) as usize
        })
    }
}

fn within(wanted: usize, memory: Option<u64>) -> usize {
    let fitting = memory.map_or(u64::MAX, |bytes| {
        bytes.saturating_sub(BASE_BYTES) / THREAD_BYTES
    });
    wanted.min(fitting.clamp(1, MOST as u64) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_on_memory_takes_threads_away_but_never_the_last() {
        let counts =
            [None, Some(1 << 40), Some(128 << 20), Some(0)].map(|memory| within(64, memory));
        assert_eq!((counts, within(999, None)), ([64, 64, 4, 1], 256));
    }
}
