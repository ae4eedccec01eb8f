//! An ordered, bounded, parallel map from a reader to a writer. It knows no format.
//!
//! ```text
//! read    one thread at a time, in order
//! work    all threads at once
//! write   one thread at a time, in order
//! ```
//!
//! Every thread does all three. One that finishes a job out of turn leaves it for whichever thread
//! is writing, and reads the next. So writing, the slowest step, never waits for a thread to wake.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::panic::resume_unwind;
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use crate::Error;

const MAX_THREADS: usize = 256;

/// Finished jobs that may wait for their turn, beyond one job for each thread.
const BACKLOG: usize = 2;

/// Runs jobs of type `J`, and keeps them for their buffers from one run to the next.
pub(crate) struct Pipeline<J> {
    /// 0 means one for each core.
    threads: usize,
    spare: Vec<J>,
}

impl<J: Default + Send> Pipeline<J> {
    pub(crate) fn new(threads: usize) -> Self {
        Self {
            threads,
            spare: Vec::new(),
        }
    }

    /// Calls `read` to fill a job until it says there is none, and passes each through a worker
    /// and then `write`. Each thread calls `new_worker` for its worker.
    ///
    /// Threads start as jobs come, so that a single job starts none. The error returned is the
    /// earliest in the order of the jobs, and every job before it has been written. A read that
    /// another thread has begun is waited for.
    pub(crate) fn run<W: FnMut(&mut J) -> Result<(), Error>>(
        &mut self,
        mut read: impl FnMut(&mut J) -> Result<bool, Error> + Send,
        new_worker: impl Fn() -> W + Sync,
        mut write: impl FnMut(&mut J) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let run = Run {
            threads: self.threads,
            source: Mutex::new(Source {
                read: &mut read,
                jobs: 0,
                ended: false,
            }),
            new_worker: &new_worker,
            state: Mutex::new(State {
                spare: std::mem::take(&mut self.spare),
                busy: 0,
                finished: BTreeMap::new(),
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

struct Run<'a, J, W> {
    threads: usize,
    source: Mutex<Source<'a, J>>,
    new_worker: &'a (dyn Fn() -> W + Sync),
    state: Mutex<State<'a, J>>,
    /// Signals that a job was given back, or that the run has stopped.
    room: Condvar,
}

struct Source<'a, J> {
    read: Stage<'a, J, bool>,
    jobs: u64,
    ended: bool,
}

struct State<'a, J> {
    spare: Vec<J>,
    /// The jobs that were taken and are not yet written.
    busy: usize,
    finished: BTreeMap<u64, Result<J, Error>>,
    /// The number of the next job to write.
    turn: u64,
    /// Absent while a thread is writing.
    write: Option<Stage<'a, J, ()>>,
    error: Option<Error>,
    stopped: bool,
}

impl<'a, J: Default + Send, W: FnMut(&mut J) -> Result<(), Error>> Run<'a, J, W> {
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let mut helpers = Vec::new();
        self.work(|| {
            // If the system has no thread to give, those that there are do the work.
            helpers.extend(thread::Builder::new().spawn_scoped(scope, || self.serve(scope)));
        });
        // A scope waits only for their work, and they would overlap with the next run's threads.
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    /// Takes jobs until there are none, and calls `add_thread` while more threads would help.
    fn work(&self, mut add_thread: impl FnMut()) {
        // However this thread leaves, even by a panic, the others must not wait for it.
        let _guard = OnDrop(|| self.stop());
        let mut work = (self.new_worker)();
        while let Some(mut job) = self.take_job() {
            let Some((number, read)) = self.read(&mut job) else {
                self.state().spare.push(job);
                return;
            };
            if read.is_ok() && number > 0 && number < self.thread_limit() as u64 {
                add_thread();
            }
            self.finish(number, read.and_then(|()| work(&mut job)).map(|()| job));
        }
    }

    /// Waits until one more job may be under way.
    fn take_job(&self) -> Option<J> {
        let full = |state: &mut State<J>| {
            !state.stopped && state.busy > BACKLOG && state.busy >= self.thread_limit() + BACKLOG
        };
        let mut state = self
            .room
            .wait_while(self.state(), full)
            .unwrap_or_else(PoisonError::into_inner);
        state.busy += 1;
        (!state.stopped).then(|| state.spare.pop().unwrap_or_default())
    }

    /// Fills a job and numbers it, unless the input has ended.
    fn read(&self, job: &mut J) -> Option<(u64, Result<(), Error>)> {
        let mut source = self.source.lock().ok().filter(|source| !source.ended)?;
        let read = (source.read)(job);
        source.ended = !matches!(read, Ok(true));
        source.jobs += 1;
        (!matches!(read, Ok(false))).then(|| (source.jobs - 1, read.map(drop)))
    }

    /// Hands in a job. Unless another thread is at it, writes all whose turn has come.
    fn finish(&self, number: u64, job: Result<J, Error>) {
        let mut state = self.state();
        state.finished.insert(number, job);
        let Some(write) = state.write.take() else {
            return;
        };
        while let Some(job) = state.next_in_turn() {
            drop(state);
            let written = job.and_then(|mut job| write(&mut job).map(|()| job));
            state = self.state();
            match written {
                Ok(job) => state.spare.push(job),
                Err(error) => {
                    state.error = Some(error);
                    state.stopped = true;
                    return;
                }
            }
            state.turn += 1;
            state.busy -= 1;
            self.room.notify_one();
        }
        state.write = Some(write);
    }

    /// Lets no more jobs begin. Those under way are still finished and written.
    fn stop(&self) {
        self.state().stopped = true;
        self.room.notify_all();
    }

    fn state(&self) -> MutexGuard<'_, State<'a, J>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Asking the system takes a while, so it is put off until there is a second job.
    fn thread_limit(&self) -> usize {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
        MAX_THREADS.min(if self.threads == 0 {
            *CORES
        } else {
            self.threads
        })
    }
}

impl<J> State<'_, J> {
    fn next_in_turn(&mut self) -> Option<Result<J, Error>> {
        self.finished.remove(&self.turn)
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

    /// Passes `jobs` numbers through, calling `check` with each stage's number and each job's.
    /// Returns the numbers written, the workers made and the result.
    fn run(
        threads: usize,
        jobs: u64,
        check: impl Fn(usize, u64) -> Result<(), Error> + Sync,
    ) -> (Vec<u64>, u64, Result<(), Error>) {
        let (read, workers, mut written) = (AtomicU64::new(0), AtomicU64::new(0), Vec::new());
        let result = Pipeline::new(threads).run(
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
