//! The commands `huff` and `dehuff`. This module is public for their sake, and is no promise.
//!
//! `args` turns the command line into a `Task`, `walk` finds its inputs, and each goes from a
//! `source` through `convert`, `list` or `explain` to a `sink`.

mod args;
mod console;
mod convert;
mod explain;
mod list;
mod os;
mod progress;
mod sink;
mod source;
mod sparse;
mod task;
mod temporary;
mod walk;

use std::process::ExitCode;

use console::Console;
use task::{Action, Task};

/// Which of the two commands is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// `huff`
    Huff,
    /// `dehuff`
    Dehuff,
}

impl Program {
    fn name(self) -> &'static str {
        match self {
            Self::Huff => "huff",
            Self::Dehuff => "dehuff",
        }
    }
}

/// Runs a command on this process's arguments.
pub fn main(program: Program) -> ExitCode {
    let mut console = Console::new(program);
    let done = args::parse(program).and_then(|request| match request {
        args::Request::Print(text) => sink::print(&text),
        args::Request::Run(task) => {
            console.verbosity = task.verbosity;
            run(&task, &console)
        }
    });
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
        Action::Test => walk::each(task, console, |source| convert::test(task, source, console)),
        Action::Compress(_) | Action::Restore => {
            walk::each(task, console, |source| {
                convert::convert(task, source, console)
            });
        }
    }
    Ok(())
}
