//! Scheduling the inputs. Short files are worked on side by side, and each longer one gets all the
//! threads.
//!
//! A job that fails does not stop the others. Reports are printed in the order of the inputs, and a
//! job writes to a shared stream only in its *turn*, which comes when all earlier jobs are done.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::panic::resume_unwind;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::config::{Config, Place};
use super::console::Console;
use super::input::Input;
use super::message::printable;
use super::ops::{CodecCache, Context};
use super::output::Output;
use super::plan::{Step, Walk, family};
use super::report::Report;
use crate::Reference;

/// The most jobs whose reports may wait for a slow job before them.
const MAX_UNPRINTED: usize = 1024;

type Process<'a> = &'a (dyn Fn(Input, Assignment) -> Result<Report> + Sync);

/// The context for the work on one input, and that job's turn.
pub(crate) struct Assignment<'a> {
    pub(crate) context: Context<'a>,
    pub(crate) turn: &'a Turn<'a>,
}

/// Calls `process` on each input, and prints the reports.
pub(crate) fn run(config: &Config, reference: &Reference, console: &Console, process: Process) {
    let queue = Queue {
        walk: Walk::new(config),
        started: 0,
        threads: 0,
        stop: None,
    };
    let scheduler = Scheduler {
        config,
        reference,
        process,
        queue: queue.into(),
        order: Order {
            console,
            unprinted: Mutex::default(),
            changed: Condvar::new(),
        },
    };
    loop {
        thread::scope(|scope| scheduler.serve(scope));
        let mut queue = lock(&scheduler.queue);
        (queue.started, queue.threads) = (0, 0);
        let input = match queue.stop.take() {
            Some(Stop::Tree) => continue,
            Some(Stop::Opened(input)) => Ok(*input),
            Some(Stop::Unopened(place)) => Input::open(&place),
            Some(Stop::End) | None => return,
        };
        let turn = scheduler.order.next_turn(0, None);
        scheduler.work(turn, input.map_err(failure), None);
    }
}

struct Scheduler<'a> {
    config: &'a Config,
    reference: &'a Reference,
    process: Process<'a>,
    queue: Mutex<Queue<'a>>,
    order: Order<'a>,
}

/// Keeps the reports and the writes of jobs in the order of their inputs.
struct Order<'a> {
    console: &'a Console,
    unprinted: Mutex<Unprinted>,
    /// Notified when a job has ended.
    changed: Condvar,
}

struct Queue<'a> {
    walk: Walk<'a>,
    /// The number of jobs, and of further threads, that have started since the last stop.
    started: u64,
    threads: usize,
    stop: Option<Stop>,
}

/// The reason why no more jobs may start until the running ones are done.
enum Stop {
    /// This input is to be worked on alone.
    Opened(Box<Input>),
    /// This input is to be worked on alone, and even opening it may wait for another process.
    Unopened(Place),
    Tree,
    End,
}

#[derive(Default)]
struct Unprinted {
    /// The jobs whose reports have not been printed, by number.
    jobs: BTreeMap<u64, JobState>,
    /// The number of threads that wait for a change. A notification costs a system call even if
    /// none does.
    waiting: usize,
}

enum JobState {
    /// The job is running. This holds the [`family`] of its input's name.
    Running(Option<OsString>),
    Done(Box<(Report, Duration)>),
}

/// An input to work on, or else the report on why there is none.
type Work = Result<Input, Box<Report>>;

impl Scheduler<'_> {
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let (mut cache, mut helpers) = (CodecCache::default(), Vec::new());
        // If a thread cannot be started, the existing threads do the work.
        let mut add_thread =
            || helpers.extend(thread::Builder::new().spawn_scoped(scope, || self.serve(scope)));
        while let Some((turn, work)) = self.next(&mut add_thread) {
            self.work(turn, work, Some(&mut cache));
        }
        // A scope waits only for the threads' work, not for their exit. Without a join they could
        // overlap with the next file's threads.
        for helper in helpers {
            helper.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    /// Runs one job. A job that runs beside others has its thread's `cache`.
    fn work(&self, mut turn: Turn, work: Work, cache: Option<&mut CodecCache>) {
        let (started, mut own_cache) = (Instant::now(), CodecCache::default());
        let context = Context {
            config: self.config,
            reference: self.reference,
            is_alone: cache.is_none(),
            cache: cache.unwrap_or(&mut own_cache),
        };
        let report = work.and_then(|mut input| {
            if let Some(progress) = &self.order.console.progress {
                input.watch(progress.clone(), self.config.has_one_input());
            }
            let turn = &turn;
            (self.process)(input, Assignment { context, turn }).map_err(failure)
        });
        turn.outcome = (report.unwrap_or_else(|report| *report), started.elapsed());
    }

    /// The next job that can run beside others. The second one also starts another thread.
    fn next(&self, add_thread: impl FnOnce()) -> Option<(Turn<'_>, Work)> {
        let mut queue = Some(lock(&self.queue)).filter(|it| it.stop.is_none())?;
        let step = queue.walk.next();
        let name = match &step {
            Some(Step::Named(Place::Path(path)) | Step::Found(path, _)) => path.file_name(),
            _ => None,
        };
        // One input may be another's output, or the same file named twice.
        let own = name.map(|name| family(name, &self.config.suffix));
        let is_related =
            |job: &JobState| matches!(job, JobState::Running(it @ Some(_)) if *it == own);
        self.order
            .wait_until(|jobs| jobs.len() < MAX_UNPRINTED && !jobs.values().any(is_related));
        let work = self.open(step).map_err(|it| queue.stop = Some(it)).ok()?;

        queue.started += 1;
        if queue.started > 1 && queue.threads + 1 < self.config.resources.side_by_side() {
            queue.threads += 1;
            add_thread();
        }
        Some((self.order.next_turn(queue.started, own), work))
    }

    fn open(&self, step: Option<Step>) -> Result<Work, Stop> {
        let is_regular = |path| fs::symlink_metadata(path).is_ok_and(|it| it.is_file());
        let input = match step.ok_or(Stop::End)? {
            Step::Found(path, depth) => Input::open_found(path, depth),
            Step::Named(ref place @ Place::Path(ref path))
                if !self.config.has_one_input() && is_regular(path) =>
            {
                Input::open(place)
            }
            Step::Named(place) => return Err(Stop::Unopened(place)),
            Step::Tree => return Err(Stop::Tree),
            Step::Skipped(path) => {
                let mut report = Report::new(&printable(path));
                report.warn("skipped, since it is not a regular file");
                return Ok(Err(report.into()));
            }
            Step::Failed(error) => Err(error),
        };
        match input {
            Ok(input) if !self.config.resources.runs_beside_others(input.size()) => {
                Err(Stop::Opened(input.into()))
            }
            input => Ok(input.map_err(failure)),
        }
    }
}

impl Order<'_> {
    fn next_turn(&self, number: u64, family: Option<OsString>) -> Turn<'_> {
        lock(&self.unprinted)
            .jobs
            .insert(number, JobState::Running(family));
        Turn {
            order: self,
            number,
            outcome: Default::default(),
        }
    }

    fn wait_until(&self, is_ready: impl Fn(&BTreeMap<u64, JobState>) -> bool) {
        let mut unprinted = lock(&self.unprinted);
        unprinted.waiting += 1;
        let woken = self.changed.wait_while(unprinted, |it| !is_ready(&it.jobs));
        woken.unwrap_or_else(PoisonError::into_inner).waiting -= 1;
    }
}

/// A job's position in the order. Dropping it, even in a panic, submits the job's report.
pub(crate) struct Turn<'a> {
    order: &'a Order<'a>,
    number: u64,
    outcome: (Report, Duration),
}

impl Turn<'_> {
    pub(crate) fn writer_for<'a>(&'a self, output: &'a mut Output) -> OrderedWriter<'a> {
        let turn = output.is_stream().then_some(self);
        OrderedWriter { turn, output }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut unprinted = lock(&self.order.unprinted);
        let done = JobState::Done(std::mem::take(&mut self.outcome).into());
        unprinted.jobs.insert(self.number, done);
        while let Some(first) = unprinted.jobs.first_entry()
            && matches!(first.get(), JobState::Done(_))
            && let JobState::Done(outcome) = first.remove()
        {
            self.order.console.print_timed(outcome.0, outcome.1);
        }
        if unprinted.waiting > 0 {
            self.order.changed.notify_all();
        }
    }
}

/// A writer that delays the first write to a stream until it is the job's turn.
pub(crate) struct OrderedWriter<'a> {
    /// The turn to wait for. It is `None` if the job writes its own file, and after the first
    /// write.
    turn: Option<&'a Turn<'a>>,
    output: &'a mut Output,
}

impl Write for OrderedWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(Turn { order, number, .. }) = self.turn.take() {
            order.wait_until(|jobs| jobs.keys().next() == Some(number));
            if order.console.progress.is_some() && self.output.is_terminal() {
                order.console.end_progress();
            }
        }
        self.output.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn failure(error: anyhow::Error) -> Box<Report> {
    let mut report = Report::default();
    report.fail(error);
    report.into()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
