//! From the command line and the environment to a [`Task`].

mod completions;
mod flags;
mod gzip;
mod help;
mod level;

use std::env;
use std::io::{IsTerminal, stdin};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use clap::FromArgMatches;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use flags::{Common, Compressing, LONG_CHUNK, Parts, command, usage};

use super::console::{Verbosity, printable};
use super::program::Program;
use super::task::{Action, Durability, InputMode, Outputs, Place, Restoring, Start, Task, Unit};
use super::threads::{Load, Threads};
use crate::{Format, Kernel, Level, Options};

pub(super) enum Request {
    Print(Vec<u8>),
    Run(Box<Task>),
}

#[cold]
#[inline(never)]
pub(super) fn parse(program: Program) -> Result<Request> {
    let misuse = |message: &str| {
        let (name, usage) = (program.name(), usage(program));
        anyhow!("{message}\nUsage: {usage}\nTry '{name} --help' for the options.")
    };
    let command = command(program);
    let mut words = level::spell_out(&command, env::args_os());
    if program == Program::Dehuff
        && words
            .first()
            .is_some_and(|it| Path::new(it).file_stem() == Some("huffcat".as_ref()))
    {
        words.insert(1, "--cat".into());
    }
    let is_long = words.iter().any(|word| word == "--help");
    let matches = match command.try_get_matches_from(words) {
        Ok(matches) => matches,
        Err(error) if error.kind() == ErrorKind::DisplayHelp => {
            let text = if is_long {
                help::long(program)
            } else {
                help::short(program)
            };
            return Ok(Request::Print(text.into()));
        }
        Err(error) => return Err(misuse(&complaint(error))),
    };
    if let Some(refusal) = gzip::refusal(&matches) {
        bail!(refusal);
    }
    let common = Common::from_arg_matches(&matches)?;
    let kernel = kernel()?;
    if let Some(text) = about_itself(program, &common, kernel)? {
        return Ok(Request::Print(text));
    }

    let (compressing, level) = match program {
        Program::Huff => (
            Compressing::from_arg_matches(&matches)?,
            level::last(&matches),
        ),
        Program::Dehuff => (Compressing::default(), None),
    };
    let restoring = restoring(&Parts::from_arg_matches(&matches)?);
    let action = match compressing.explain {
        Some(form) => Action::Explain(form),
        None if common.list => Action::List,
        None if common.test => Action::Test(restoring),
        None if common.decompress
            || restoring == Restoring::Anything
            || program == Program::Dehuff =>
        {
            Action::Restore(restoring)
        }
        None if compressing.classic => Action::Compress(Format::Classic),
        None if compressing.framed
            || level.is_some()
            || compressing.rsyncable
            || compressing.flush_timeout.is_some() =>
        {
            Action::Compress(Format::Framed)
        }
        None => Action::Compress(default_format()?),
    };
    if restoring != Restoring::Whole && matches!(action, Action::Compress(_) | Action::Explain(_)) {
        return Err(misuse(
            "--offset, --length, --tail, --tail-lines, --follow, --salvage and --pass-through are for restoring; add -d",
        ));
    }
    let mut options = Options::new()
        .kernel(kernel)
        .rsyncable(compressing.rsyncable)
        .level(level.unwrap_or_default());
    if let Some(size) = compressing
        .chunk_size
        .or(compressing.long.then_some(LONG_CHUNK))
    {
        options = options.chunk_size(size);
    }
    if compressing.verify || compressing.no_verify {
        options = options.verify(compressing.verify);
    }
    let load = match action {
        Action::Compress(_) if level != Some(Level::Max) => Load::Compressing,
        Action::Compress(_) | Action::Explain(_) => Load::Sorting,
        _ => Load::Restoring,
    };
    let input_mode = match (action, compressing.flush_timeout) {
        (Action::Compress(_), _) if compressing.recompress => InputMode::Restored {
            walks_own: level.is_some() || compressing.classic || compressing.framed,
        },
        (Action::Compress(_), Some(timeout)) => {
            InputMode::Live(Duration::from_millis(timeout.into()))
        }
        _ => InputMode::Plain,
    };
    task(common, action, input_mode, options, load)
        .map(|task| Request::Run(task.into()))
        .map_err(misuse)
}

fn restoring(parts: &Parts) -> Restoring {
    let start = (parts.tail.map(|it| Start::Last(it, Unit::Bytes)))
        .or(parts.tail_lines.map(|it| Start::Last(it, Unit::Lines)))
        .or(parts.offset.map(Start::Offset));
    match (start, parts.length) {
        (start, _) if parts.follow => Restoring::Follow(start.unwrap_or(Start::Offset(0))),
        (None, None) if parts.cat => Restoring::Anything,
        (None, None) if parts.salvage => Restoring::Salvage,
        (None, None) if parts.pass_through => Restoring::OrPassThrough,
        (None, None) => Restoring::Whole,
        (start, length) => Restoring::Part {
            start: start.unwrap_or(Start::Offset(0)),
            length: length.unwrap_or(u64::MAX),
        },
    }
}

fn task(
    common: Common,
    action: Action,
    input_mode: InputMode,
    options: Options,
    load: Load,
) -> Result<Task, &'static str> {
    let outputs = match (common.output, common.output_dir) {
        _ if common.stdout => Outputs::One(Place::Standard),
        (Some(path), _) => Outputs::One(path.into()),
        (_, Some(directory)) => Outputs::Under(directory),
        _ if matches!(
            action,
            Action::Restore(Restoring::Anything | Restoring::Follow(_))
        ) =>
        {
            Outputs::One(Place::Standard)
        }
        (None, None) => Outputs::Beside,
    };
    let converts = matches!(action, Action::Compress(_) | Action::Restore(_));
    if common.input.is_some() && outputs == Outputs::Beside && converts {
        return Err("-o option is required");
    }
    if common.suffix.is_empty()
        || common
            .suffix
            .to_string_lossy()
            .contains(std::path::is_separator)
    {
        return Err("the suffix must not be empty, nor name a directory");
    }
    let mut inputs: Vec<Place> = common
        .input
        .into_iter()
        .chain(common.files)
        .map(Place::from)
        .collect();
    match inputs.len() {
        0 if stdin().is_terminal() => return Err("-i option is required"),
        0 => inputs.push(Place::Standard),
        1 => {}
        _ if matches!(action, Action::Explain(_)) => return Err("--explain takes one file"),
        _ if matches!(action, Action::Restore(Restoring::Follow(_))) => {
            return Err("--follow takes one file");
        }
        _ if matches!(input_mode, InputMode::Live(_)) => {
            return Err("--flush-timeout takes one input");
        }
        _ if matches!(outputs, Outputs::One(Place::Path(_))) => {
            return Err("-o takes one input file");
        }
        _ => {}
    }
    let is_part = matches!(action, Action::Restore(Restoring::Part { .. }));
    if is_part && outputs == Outputs::Beside && inputs != [Place::Standard] {
        return Err("a part must not pass for the whole file; use -c or -o");
    }
    if matches!(outputs, Outputs::Under(_)) && inputs.contains(&Place::Standard) {
        return Err("standard input has no name to go under --output-dir; use -o");
    }
    let remove = common.rm && !common.keep;
    Ok(Task {
        action,
        input_mode,
        inputs,
        outputs,
        suffix: common.suffix,
        options,
        threads: Threads::new(common.threads.unwrap_or(0), load),
        force: common.force,
        no_clobber: common.no_clobber,
        remove,
        durability: if remove || common.synchronous {
            Durability::Synced
        } else {
            Durability::Cached
        },
        recursive: common.recursive,
        excluded: common.exclude,
        verbosity: match (common.quiet, common.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        },
    })
}

/// What clap has to say, without its own usage, and with the user's words made safe to show.
fn complaint(mut error: clap::Error) -> String {
    let context: Vec<_> = error
        .context()
        .map(|(kind, value)| (kind, value.clone()))
        .collect();
    for (kind, value) in context {
        match value {
            ContextValue::String(text) if kind == ContextKind::SuggestedArg && gzip::has(&text) => {
                error.remove(kind)
            }
            ContextValue::String(text) => {
                error.insert(kind, ContextValue::String(printable(&text)))
            }
            ContextValue::StyledStr(_) | ContextValue::StyledStrs(_) => error.remove(kind),
            _ => None,
        };
    }
    let text = error.to_string();
    let lines = text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with("For more"));
    lines
        .collect::<Vec<_>>()
        .join("\n")
        .trim_start_matches("error: ")
        .to_owned()
}

fn about_itself(program: Program, common: &Common, kernel: Kernel) -> Result<Option<Vec<u8>>> {
    let (name, mut text) = (program.name(), Vec::new());
    if common.version {
        text = format!(
            "{name} {} (kernel {})\n",
            env!("CARGO_PKG_VERSION"),
            kernel.name()
        )
        .into();
    } else if common.license {
        text = include_bytes!("../../../LICENSE").into();
    } else if common.man {
        text = help::man_page(program)?;
    } else if let Some(shell) = common.completions {
        text = completions::script(shell, program);
    }
    Ok((!text.is_empty()).then_some(text))
}

/// A variable that is empty counts as unset.
fn variable(name: &str) -> Option<String> {
    env::var_os(name)
        .filter(|value| !value.is_empty())
        .map(printable)
}

fn default_format() -> Result<Format> {
    match variable("HUFF_FORMAT").as_deref() {
        None | Some("framed") => Ok(Format::Framed),
        Some("classic") => Ok(Format::Classic),
        Some(other) => bail!("HUFF_FORMAT is {other}, but must be classic or framed"),
    }
}

fn kernel() -> Result<Kernel> {
    let Some(name) = variable("HUFF_KERNEL") else {
        return Ok(Kernel::fastest());
    };
    Kernel::named(&name).ok_or_else(|| {
        let names: Vec<_> = Kernel::available().map(Kernel::name).collect();
        anyhow!(
            "HUFF_KERNEL is {name}, which this CPU cannot run; it has {}",
            names.join(", ")
        )
    })
}
