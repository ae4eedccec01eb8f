//! The commands `huff` and `dehuff`. This module is public only so that the binaries can call it,
//! and is not part of the API.
//!
//! `process` takes one input from its opening to its report. Each module uses only those above it
//! in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `message`, `digest`, `spool` | Names and errors as text; checksums; temporary copies |
//! | `os`, `progress` | The operating system, and the progress bar |
//! | `config`, `args` | The validated `Config`, and the flags that it is made from |
//! | `report` | A `Report`: all that there is to say about one input |
//! | `input` | An `Input`, opened and recognized once, and the readers of other formats |
//! | `output` | A `FilePair`, whose `commit` alone syncs, renames and removes files |
//! | `plan` | The inputs of the run, and where the output of each goes |
//! | `ops` | The operations, each from an input to a writer |
//! | `console`, `schedule` | Printing reports, and running jobs side by side |

mod args;
mod config;
mod console;
mod digest;
mod input;
mod message;
mod ops;
mod os;
mod output;
mod plan;
mod progress;
mod report;
mod schedule;
mod spool;

use std::process::ExitCode;

use anyhow::Result;
use args::{Program, Request};
use config::Config;
use console::Console;
use input::{Input, ReferenceFile};
use ops::Operate;
pub use os::Allocator;
use output::FilePair;
use plan::Plan;
use report::Report;
use schedule::Assignment;

/// Runs `huff` on this process's arguments.
pub fn huff() -> ExitCode {
    os::start("huff: out of memory; a lower level or a smaller --chunk-size takes less\n");
    main(Program::Huff, ops::encode_or_decode)
}

/// Runs `dehuff` on this process's arguments. This does not refer to the encoder, so the linker
/// leaves that out.
pub fn dehuff() -> ExitCode {
    os::start("dehuff: out of memory; dehuff -lv says how much a file takes\n");
    main(Program::Dehuff, ops::decode_only)
}

fn main(program: Program, operate: Operate) -> ExitCode {
    let mut console = Console::new(program.name());
    let result = args::parse(program).and_then(|request| match request {
        Request::Print(text) => output::print(&text),
        Request::Run(config) => {
            console.configure(&config);
            run(&config, &console, operate)
        }
    });
    console.finish(result)
}

fn run(config: &Config, console: &Console, operate: Operate) -> Result<()> {
    let open = |path| ReferenceFile::open(path, config.resources.fit(config.options, 0));
    let reference = config
        .reference
        .as_deref()
        .map(open)
        .transpose()?
        .unwrap_or_default();
    let plan = Plan::new(config, &reference)?;
    schedule::run(
        config,
        &reference.reference,
        console,
        &|input, assignment| process(input, assignment, &plan, &reference, operate),
    );
    console.print(plan.finish());
    Ok(())
}

/// Takes one input from its opening to its report. An error leaves no output file behind.
fn process(
    mut input: Input,
    assignment: Assignment,
    plan: &Plan,
    reference: &ReferenceFile,
    operate: Operate,
) -> Result<Report> {
    let Assignment { mut context, turn } = assignment;
    input
        .load_if_short()
        .map_err(|error| message::read_failure(&input.name, &error))?;
    let target = plan.target_for(&mut input)?;
    let mut pair = FilePair::open(input, &target, reference, context.config)?;

    let mut writer = turn.writer_for(&mut pair.output);
    let result = operate(&mut pair.input, &mut writer, &mut context);
    reference.ensure_unchanged()?;
    let mut report =
        result.map_err(|error| message::failure(&pair.input.name, &pair.output.name, error))?;

    let input_id = pair.input.id();
    match pair.commit(&mut report, || context.stream_options(0)) {
        Ok(()) => plan.note_output(&target, input_id),
        Err(error) => report.fail(error),
    }
    Ok(report)
}
