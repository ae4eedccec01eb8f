//! Working through the inputs: small files side by side, and each of the others on all threads.
//!
//! One that fails does not stop the others. Whatever a job has to say or print waits for its
//! *turn*, which comes when all earlier jobs are done, so it reads as if they had run one by one.

use std::ffi::OsString;
use std::fmt::Display;
use std::panic::resume_unwind;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};

use anyhow::Result;

use super::console::{Console, printable};
use super::naming::family;
use super::small::Workbench;
use super::source::Source;
use super::task::{Place, Task};
use super::walk::{Step, Walk};
use crate::Options;

/// Calls `work` on each input.
pub(super) fn each(
    task: &Task,
    console: &Console,
    work: impl Fn(Source, &Job, &mut Workbench) -> Result<()> + Sync,
) {
    let run = Run {
        task,
        console,
        work: &work,
        queue: Mutex::new(Queue {
            walk: Walk::new(task),
            jobs: 0,
            threads: 0,
            stop: None,
        }),
        order: Order::default(),
    };
    loop {
        thread::scope(|scope| run.serve(scope));
        let stop = {
            let mut queue = lock(&run.queue);
            (queue.jobs, queue.threads) = (0, 0);
            queue.stop.take()
        };
        let source = match stop {
            Some(Stop::Tree) => continue,
            Some(Stop::Opened(source)) => Ok(*source),
            Some(Stop::Unopened(place)) => Source::open(&place),
            Some(Stop::End) | None => return,
        };
        let job = Job {
            task,
            console,
            turn: None,
        };
        console.check(source.and_then(|source| work(source, &job, &mut Workbench::default())));
    }
}

/// What the work on one input has at hand.
pub(super) struct Job<'a> {
    pub(super) task: &'a Task,
    console: &'a Console,
    /// Absent if no other job is under way.
    turn: Option<(&'a Order, u64)>,
}

impl Job<'_> {
    /// The console, once it is this job's turn.
    pub(super) fn console(&self) -> &Console {
        self.wait();
        self.console
    }

    pub(super) fn warn(&self, name: &str, message: impl Display) {
        self.console().warn(name, message);
    }

    /// Shows the reading of `source` in the progress bar. It is going to be read so many times.
    pub(super) fn watch(&self, source: &mut Source, passes: u8) {
        if let Some(progress) = &self.console.progress {
            progress.begin(
                &source.name,
                source.size().filter(|_| self.task.has_one_input()),
            );
            source.watch(progress.clone(), passes);
        }
    }

    /// Waits for this job's turn.
    pub(super) fn wait(&self) {
        if let Some((order, number)) = self.turn {
            order.wait_until(|jobs| jobs.iter().all(|&(other, _)| other >= number));
        }
    }

    /// The options for a stream, with the threads that this job may have.
    pub(super) fn options_for_stream(&self) -> Options {
        match self.turn {
            Some(_) => self.task.options.threads(1),
            None => self.task.threads.fit(self.task.options),
        }
    }
}

struct Run<'a> {
    task: &'a Task,
    console: &'a Console,
    work: &'a (dyn Fn(Source, &Job, &mut Workbench) -> Result<()> + Sync),
    queue: Mutex<Queue<'a>>,
    order: Order,
}

struct Queue<'a> {
    walk: Walk<'a>,
    /// The jobs and the further threads since the last stop.
    jobs: u64,
    threads: usize,
    stop: Option<Stop>,
}

/// Why no more jobs may start until those under way are done.
enum Stop {
    /// This input is to be worked on alone.
    Opened(Box<Source>),
    /// The same, and even opening it may wait for somebody else.
    Unopened(Place),
    Tree,
    End,
}

enum Work {
    Convert(Box<Source>),
    Skip(String),
    Fail(anyhow::Error),
}

impl Run<'_> {
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let mut bench = Workbench::default();
        let mut helpers = Vec::new();
        // If the system has no thread to give, those that there are do the work.
        let mut add_thread =
            || helpers.extend(thread::Builder::new().spawn_scoped(scope, || self.serve(scope)));
        while let Some((turn, work)) = self.next(&mut add_thread) {
            let (task, console) = (self.task, self.console);
            let job = Job {
                task,
                console,
                turn: Some((&self.order, turn.number)),
            };
            let done = match work {
                Work::Convert(source) => (self.work)(*source, &job, &mut bench),
                Work::Skip(name) => {
                    job.warn(&name, "skipped, since it is not a regular file");
                    Ok(())
                }
                Work::Fail(error) => Err(error),
            };
            if done.is_err() {
                job.console().check(done);
            }
        }
        // A scope waits only for their work, and they would overlap with the next file's threads.
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    /// The next job that can run beside others. The second one also starts another thread.
    fn next(&self, add_thread: impl FnOnce()) -> Option<(Turn<'_>, Work)> {
        let mut queue = lock(&self.queue);
        if queue.stop.is_some() {
            return None;
        }
        let step = queue.walk.next();
        let path = match &step {
            Some(Step::Named(Place::Path(path)) | Step::Found(path, _)) => path.file_name(),
            _ => None,
        };
        // One input may be another's output, or the same file once more.
        let family = path.map(|name| family(name, &self.task.suffix));
        self.order
            .wait_until(|jobs| family.is_none() || jobs.iter().all(|(_, other)| *other != family));
        let work = self
            .prepare(step)
            .map_err(|stop| queue.stop = Some(stop))
            .ok()?;

        queue.jobs += 1;
        lock(&self.order.state).jobs.push((queue.jobs, family));
        if queue.jobs > 1 && queue.threads + 1 < self.task.threads.side_by_side() {
            queue.threads += 1;
            add_thread();
        }
        Some((
            Turn {
                order: &self.order,
                number: queue.jobs,
            },
            work,
        ))
    }

    fn prepare(&self, step: Option<Step>) -> Result<Work, Stop> {
        let is_regular = |path| std::fs::symlink_metadata(path).is_ok_and(|it| it.is_file());
        let source = match step.ok_or(Stop::End)? {
            Step::Found(path, depth) => Source::open_found(path, depth),
            Step::Named(ref place @ Place::Path(ref path))
                if !self.task.has_one_input() && is_regular(path) =>
            {
                Source::open(place)
            }
            Step::Named(place) => return Err(Stop::Unopened(place)),
            Step::Tree => return Err(Stop::Tree),
            Step::Skipped(path) => return Ok(Work::Skip(printable(path))),
            Step::Failed(error) => Err(error),
        };
        match source {
            Ok(source)
                if source
                    .size()
                    .is_some_and(|size| size > self.task.threads.longest_beside_others()) =>
            {
                Err(Stop::Opened(source.into()))
            }
            Ok(source) => Ok(Work::Convert(source.into())),
            Err(error) => Ok(Work::Fail(error)),
        }
    }
}

/// The jobs that are under way.
#[derive(Default)]
struct Order {
    state: Mutex<OrderState>,
    changed: Condvar,
}

#[derive(Default)]
struct OrderState {
    /// The number of each, and the family of its file's name.
    jobs: Vec<(u64, Option<OsString>)>,
    /// Waking nobody would still cost a system call.
    waiting: usize,
}

impl Order {
    fn wait_until(&self, is_ready: impl Fn(&[(u64, Option<OsString>)]) -> bool) {
        let mut state = lock(&self.state);
        state.waiting += 1;
        let state = self
            .changed
            .wait_while(state, |state| !is_ready(&state.jobs));
        state.unwrap_or_else(PoisonError::into_inner).waiting -= 1;
    }
}

/// A job's place in the order, which it gives up when this is dropped, even by a panic.
struct Turn<'a> {
    order: &'a Order,
    number: u64,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.order.state);
        state.jobs.retain(|&(number, _)| number != self.number);
        if state.waiting > 0 {
            self.order.changed.notify_all();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
