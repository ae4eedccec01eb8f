//! An ordered, bounded, parallel map from a reader to a writer. It is independent of the formats.
//!
//! ```text
//! read    one thread at a time, in order
//! work    all threads at once
//! write   one thread at a time, in order
//! ```
//!
//! Every thread reads, works and writes. A thread that finishes a job out of order leaves it for
//! the thread that is writing, and reads the next job. So writing, the slowest step, never waits
//! for a thread to wake.

use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use crate::{Error, Options};

const MAX_THREADS: usize = 256;

/// The number of finished jobs that may wait to be written, beyond one job for each thread. It
/// drops to 1 once a job has needed more than `LARGE_JOB_BYTES`.
const BACKLOG: usize = 2;
const LARGE_JOB_BYTES: usize = 8 << 20;

/// Estimated bytes that a thread needs besides its jobs, for its stack and the codings' working
/// memory.
pub(crate) const THREAD_BYTES: usize = 20 << 20;

/// Bytes of memory for jobs if the caller sets no limit. [`JOB_BYTES_PER_THREAD`] is added for each
/// thread.
const JOB_BYTES: usize = 512 << 20;
const JOB_BYTES_PER_THREAD: usize = 32 << 20;

/// A unit of work with its buffers. Both methods are called just after the job has been read.
pub(crate) trait Job: Default + Send {
    /// The most bytes of memory that the job needs until it has been written.
    fn memory(&self) -> usize {
        4 << 20
    }

    /// Whether another job is sure to follow, so that a second thread may start at once.
    fn has_sequel(&self) -> bool {
        false
    }
}

/// Runs jobs of type `J`, and keeps them between runs so that their buffers are reused.
pub(crate) struct Pipeline<J> {
    options: Options,
    spare: Vec<J>,
}

impl<J: Job> Pipeline<J> {
    /// Creates a pipeline with the threads and the memory limit of `options`.
    pub(crate) fn new(options: Options) -> Self {
        Self {
            options,
            spare: Vec::new(),
        }
    }

    /// Calls `read` to fill jobs until it returns false, and passes each job to a worker and then
    /// to `write`. Each thread calls `new_worker` once to get its worker.
    ///
    /// Threads start as jobs arrive, so a single job starts none. On failure, this returns the
    /// error of the earliest job that failed, and all jobs before that one have been written. It
    /// first waits for any read that another thread has begun.
    pub(crate) fn run<W: FnMut(&mut J) -> Result<(), Error>>(
        &mut self,
        mut read: impl FnMut(&mut J) -> Result<bool, Error> + Send,
        new_worker: impl Fn() -> W + Sync,
        mut write: impl FnMut(&mut J) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let run = Run {
            options: self.options,
            source: Mutex::new(Source {
                read: &mut read,
                jobs: 0,
                ended: false,
            }),
            new_worker: &|| Box::new(new_worker()),
            state: Mutex::new(State {
                spare: std::mem::take(&mut self.spare),
                busy: 0,
                threads: 1,
                job_memory: 0,
                finished: Vec::new(),
                turn: 0,
                write: Some(&mut write),
                error: None,
                stopped: false,
            }),
            room: Condvar::new(),
        };
        thread::scope(|scope| run.serve(scope));
        let state = run
            .state
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        self.spare = state.spare;
        state.error.map_or(Ok(()), Err)
    }
}

type Stage<'a, J, T> = &'a mut (dyn FnMut(&mut J) -> Result<T, Error> + Send);

/// A thread's worker. Like the stages, it is boxed so that `run` is compiled once for each type of
/// job.
type Worker<'a, J> = Box<dyn FnMut(&mut J) -> Result<(), Error> + 'a>;

struct Run<'a, J> {
    options: Options,
    source: Mutex<Source<'a, J>>,
    new_worker: &'a (dyn Fn() -> Worker<'a, J> + Sync),
    state: Mutex<State<'a, J>>,
    /// Notified when a job has been written, or the run has stopped.
    room: Condvar,
}

struct Source<'a, J> {
    read: Stage<'a, J, bool>,
    jobs: u64,
    ended: bool,
}

struct State<'a, J> {
    spare: Vec<J>,
    /// The number of jobs that have been started and not yet written.
    busy: usize,
    /// The number of threads that have been started, including the caller's.
    threads: usize,
    /// The most bytes that any job so far has needed. Every job is assumed to need this much, since
    /// jobs keep their buffers.
    job_memory: usize,
    /// The jobs that wait to be written, with their numbers.
    finished: Vec<(u64, Result<J, Error>)>,
    /// The number of the next job to write.
    turn: u64,
    /// The writing stage, or `None` while a thread is using it.
    write: Option<Stage<'a, J, ()>>,
    error: Option<Error>,
    stopped: bool,
}

impl<'a, J: Job> Run<'a, J> {
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let mut helpers = Vec::new();
        self.work(|| {
            // If a thread cannot be started, the existing threads do the work.
            helpers.extend(thread::Builder::new().spawn_scoped(scope, || self.serve(scope)));
        });
        // A scope waits only for the threads' work, not for their exit. Without a join they could
        // overlap with the next run's threads.
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    /// Takes jobs until there are none, and calls `add_thread` while more threads would help.
    fn work(&self, mut add_thread: impl FnMut()) {
        // Stop the run however this thread exits, even by a panic, so that the others do not wait
        // for it.
        let _guard = OnDrop(|| self.stop());
        let mut work = (self.new_worker)();
        while let Some((number, job)) = self.read() {
            let more_follow = job.as_ref().is_ok_and(|job| number > 0 || job.has_sequel());
            if more_follow && self.claim_thread() {
                add_thread();
            }
            self.finish(number, job.and_then(|mut job| work(&mut job).map(|()| job)));
        }
    }

    /// Waits until another job may start, and then fills and numbers it. Returns `None` at the end
    /// of the input.
    fn read(&self) -> Option<(u64, Result<J, Error>)> {
        let mut source = self.source.lock().ok().filter(|source| !source.ended)?;
        let is_full = |state: &mut State<J>| {
            !state.stopped && state.busy > 0 && state.busy >= self.job_limit(state)
        };
        let state = self.room.wait_while(self.state(), is_full);
        let mut state =
            Some(state.unwrap_or_else(PoisonError::into_inner)).filter(|it| !it.stopped)?;
        state.busy += 1;
        let mut job = state.spare.pop().unwrap_or_default();
        drop(state);

        let read = (source.read)(&mut job);
        source.ended = !matches!(read, Ok(true));
        source.jobs += 1;
        let mut state = self.state();
        if matches!(read, Ok(false)) {
            state.spare.push(job);
            return None;
        }
        state.job_memory = state.job_memory.max(job.memory());
        Some((source.jobs - 1, read.map(|_| job)))
    }

    /// Whether another thread is allowed and would have the memory for a job. If so, counts that
    /// thread as started.
    fn claim_thread(&self) -> bool {
        let mut state = self.state();
        let more = state.threads + 1;
        let fits =
            more <= self.thread_limit() && more * state.job_memory <= self.memory_for_jobs(more);
        state.threads += usize::from(fits);
        fits
    }

    /// The most jobs that may be in progress at once.
    fn job_limit(&self, state: &State<J>) -> usize {
        let backlog = if state.job_memory > LARGE_JOB_BYTES {
            1
        } else {
            BACKLOG
        };
        (self.memory_for_jobs(state.threads) / state.job_memory.max(1)).min(state.threads + backlog)
    }

    fn memory_for_jobs(&self, threads: usize) -> usize {
        match self.options.memory_limit {
            Some(limit) => limit.saturating_sub(threads.saturating_mul(THREAD_BYTES)),
            None => JOB_BYTES.saturating_add(threads.saturating_mul(JOB_BYTES_PER_THREAD)),
        }
    }

    /// Queues a finished job. Unless another thread is writing, writes all queued jobs that are
    /// next in order.
    fn finish(&self, number: u64, job: Result<J, Error>) {
        let mut state = self.state();
        state.finished.push((number, job));
        let Some(write) = state.write.take() else {
            return;
        };
        while let Some(job) = state.next_in_turn() {
            drop(state);
            let written = job.and_then(|mut job| write(&mut job).map(|()| job));
            state = self.state();
            match written {
                Ok(job) if state.spare.len() + state.busy <= self.job_limit(&state).max(1) => {
                    state.spare.push(job)
                }
                // Drop the job and its buffers, since jobs have grown and fewer of them fit.
                Ok(_) => {}
                Err(error) => {
                    state.error = Some(error);
                    state.stopped = true;
                    return self.room.notify_all();
                }
            }
            state.turn += 1;
            state.busy -= 1;
            self.room.notify_one();
        }
        state.write = Some(write);
    }

    /// Prevents further jobs from starting. Jobs in progress are still finished and written.
    fn stop(&self) {
        self.state().stopped = true;
        self.room.notify_all();
    }

    fn state(&self) -> MutexGuard<'_, State<'a, J>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The most threads to use. Asking the system for its cores is slow, so this is not called
    /// until there is a second job.
    fn thread_limit(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
        MAX_THREADS.min(match self.options.threads {
            0 => *CORES,
            threads => threads,
        })
    }
}

impl<J> State<'_, J> {
    fn next_in_turn(&mut self) -> Option<Result<J, Error>> {
        let index = self.finished.iter().position(|it| it.0 == self.turn)?;
        Some(self.finished.swap_remove(index).1)
    }
}

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;
    use std::sync::atomic::AtomicU64;
    use std::sync::atomic::Ordering::SeqCst;

    use super::*;
    use crate::Fault;

    impl Job for u64 {}

    /// A job that takes this many MiB.
    #[derive(Default)]
    struct Heavy(usize);

    impl Job for Heavy {
        fn memory(&self) -> usize {
            self.0 << 20
        }

        fn has_sequel(&self) -> bool {
            true
        }
    }

    #[test]
    fn threads_and_jobs_are_fitted_to_the_memory() {
        // Each case has the limit and a job's memory in MiB, the threads that start, and the most
        // jobs in progress.
        for (limit, each, threads, jobs) in [
            (Some(200), 4, 8, 10),
            (None, 9, 8, 9),
            (Some(200), 30, 4, 4),
            (Some(9), 30, 1, 1),
            (None, 300, 1, 1),
            (None, 256, 2, 2),
        ] {
            let options = limit.map_or(Options::new(), |it: usize| {
                Options::new().memory_limit(it << 20)
            });
            let [read, written, workers] = [0; 3].map(AtomicU64::new);
            let result = Pipeline::new(options.threads(8)).run(
                |job: &mut Heavy| {
                    job.0 = each;
                    let number = read.fetch_add(1, SeqCst);
                    assert!(number - written.load(SeqCst) < jobs);
                    Ok(number < 300)
                },
                || {
                    workers.fetch_add(1, SeqCst);
                    |_: &mut Heavy| {
                        thread::yield_now();
                        Ok(())
                    }
                },
                |_| {
                    written.fetch_add(1, SeqCst);
                    Ok(())
                },
            );
            assert!(result.is_ok());
            assert_eq!((workers.into_inner(), written.into_inner()), (threads, 300));
        }
    }

    /// Passes `jobs` numbers through, calling `check` with each stage's number and each job's.
    /// Returns the numbers written, the workers made and the result.
    fn run(
        threads: usize,
        jobs: u64,
        check: impl Fn(usize, u64) -> Result<(), Error> + Sync,
    ) -> (Vec<u64>, u64, Result<(), Error>) {
        let (read, workers, mut written) = (AtomicU64::new(0), AtomicU64::new(0), Vec::new());
        let result = Pipeline::new(Options::new().threads(threads)).run(
            |job: &mut u64| {
                *job = read.fetch_add(1, SeqCst);
                check(0, *job).map(|()| *job < jobs)
            },
            || {
                workers.fetch_add(1, SeqCst);
                |job: &mut u64| {
                    (0..*job % 3).for_each(|_| thread::yield_now());
                    check(1, *job)
                }
            },
            |job| {
                assert!(read.load(SeqCst) - *job <= (threads + BACKLOG) as u64);
                check(2, *job).map(|()| written.push(*job))
            },
        );
        (written, workers.into_inner(), result)
    }

    #[test]
    fn writes_every_job_in_order() {
        for (threads, jobs) in [(1, 50), (2, 0), (8, 1), (3, 2), (2, 500), (8, 500)] {
            let (written, workers, result) = run(threads, jobs, |_, _| Ok(()));
            assert!(result.is_ok());
            assert_eq!(written, Vec::from_iter(0..jobs));
            assert_eq!(workers, jobs.clamp(1, threads as u64));
        }
    }

    #[test]
    fn reports_the_earliest_error_of_any_stage() {
        for (stage, first) in (0..3).flat_map(|stage| (0..30).map(move |first| (stage, first))) {
            let fails = |at, job| job > first || (at, job) == (stage, first);
            let check = |at, job| {
                if fails(at, job) {
                    Err(Fault::Empty.at(job))
                } else {
                    Ok(())
                }
            };
            let (written, _, result) = run(4, 30, check);
            assert_eq!(written, Vec::from_iter(0..first));
            assert!(matches!(result, Err(Error::Invalid { offset, .. }) if offset == first));
        }
    }

    #[test]
    fn a_panic_in_any_stage_comes_through() {
        for stage in 0..3 {
            let check = |at, job| {
                if (at, job) == (stage, 9) {
                    panic!("planted")
                } else {
                    Ok(())
                }
            };
            assert!(catch_unwind(|| run(4, 100, check).1).is_err());
        }
    }
}
