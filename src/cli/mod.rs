//! The commands `huff` and `dehuff`. This module is public for their sake, and is no promise.
//!
//! `args` turns the command line into a `Task`, `walk` finds its inputs, and `jobs` takes each from
//! a `source` through `convert`, `list` or `explain` to a `sink`.

mod args;
mod compress;
mod console;
mod convert;
mod digest;
mod directories;
mod done;
mod explain;
mod foreign;
mod jobs;
mod list;
mod naming;
mod os;
mod part;
mod program;
mod progress;
mod restore;
mod sink;
mod small;
mod source;
mod spool;
mod task;
mod threads;
mod walk;

use std::io::{IsTerminal, stderr, stdin};
use std::process::ExitCode;

use console::{Console, Verbosity};
use naming::Naming;
pub use os::Allocator;
pub use program::Program;
use progress::Progress;
use task::{Action, Place, Restoring, Task};

/// Runs a command on this process's arguments.
pub fn main(program: Program) -> ExitCode {
    os::start(match program {
        Program::Huff => {
            "huff: out of memory; one thread takes 20 MiB and four times --chunk-size, or 256 MiB at --max\n"
        }
        Program::Dehuff => {
            "dehuff: out of memory; one thread takes 20 MiB and up to three times the longest chunk, or 128 MiB after --max\n"
        }
    });
    let mut console = Console::new(program);
    let done = args::parse(program).and_then(|request| match request {
        args::Request::Print(text) => sink::print(&text),
        args::Request::Run(task) => {
            console.verbosity = task.verbosity;
            console.progress = shows_progress(&task).then(|| Progress::new().into());
            run(&task, &console)
        }
    });
    console.end_progress();
    console.check(done);
    if console.has_failed() {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}

fn run(task: &Task, console: &Console) -> anyhow::Result<()> {
    if task.writes_to_stdout() {
        sink::ensure_stdout_is_no_input(&task.inputs)?;
    }
    match task.action {
        Action::Explain(form) => return explain::run(task, form, console),
        Action::List => return list::run(task, console),
        Action::Test(_) => jobs::each(task, console, convert::test),
        Action::Compress(_) | Action::Restore(_) => {
            let naming = Naming::new(task)?;
            jobs::each(task, console, |source, job, bench| {
                convert::convert(source, job, bench, &naming)
            });
            return naming.finish(console);
        }
    }
    Ok(())
}

/// A bar would be in the way of a listing, of a file that is followed, and of somebody who is typing the input.
fn shows_progress(task: &Task) -> bool {
    let is_typed = || task.inputs.contains(&Place::Standard) && stdin().is_terminal();
    task.verbosity != Verbosity::Quiet
        && !matches!(
            task.action,
            Action::List | Action::Restore(Restoring::Follow(_))
        )
        && stderr().is_terminal()
        && !is_typed()
}
