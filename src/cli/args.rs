//! The options and environment variables, and the help, man pages and completions made from them.

use std::env;
use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use clap::error::{ContextValue, ErrorKind};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint};
use clap_complete::Shell;

use super::Program;
use super::console::{Verbosity, printable};
use super::explain::Form;
use super::task::{Action, Place, Task};
use crate::{Format, Kernel, Level, Options};

pub(super) enum Request {
    Print(Vec<u8>),
    Run(Task),
}

#[derive(Args)]
struct Common {
    /// Files to work on; with none, or with -, standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    files: Vec<PathBuf>,
    /// Read this file
    #[arg(
        short,
        long,
        value_name = "infile",
        allow_hyphen_values = true,
        conflicts_with = "files"
    )]
    input: Option<PathBuf>,
    /// Write this file, replacing it if it exists
    #[arg(short, long, value_name = "outfile", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["stdout", "test", "list", "recursive"])]
    output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long)]
    stdout: bool,
    /// Restore files, as dehuff always does
    #[arg(short, long)]
    decompress: bool,
    /// Check compressed files, and write nothing
    #[arg(short, long, conflicts_with = "list")]
    test: bool,
    /// List the format, sizes and checksum of compressed files
    #[arg(short, long)]
    list: bool,
    /// Replace existing files, and write compressed data to a terminal
    #[arg(short, long)]
    force: bool,
    /// Keep the input, which is the default
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the input once the output is safely on disk
    #[arg(long)]
    rm: bool,
    /// Work on the regular files in directories, following no links
    #[arg(short, long)]
    recursive: bool,
    /// Use up to N threads [default: 0, one for each core]
    #[arg(short = 'T', long, value_name = "N")]
    threads: Option<usize>,
    /// Show no warnings and no progress
    #[arg(short, long, overrides_with = "verbose")]
    quiet: bool,
    /// Report sizes and speed, or more detail in a listing or explanation
    #[arg(short, long)]
    verbose: bool,
    /// Print the man page
    #[arg(long)]
    man: bool,
    /// Print completions for a shell
    #[arg(long, value_name = "SHELL")]
    completions: Option<Shell>,
    /// Print the version and the kernel in use
    #[arg(short = 'V', long)]
    version: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Compressing")]
struct Compressing {
    /// Be quickest (also -1 to -3; -4 to -6 are the default level)
    #[arg(long)]
    fast: bool,
    /// Be smallest (also -7 to -9)
    #[arg(long)]
    best: bool,
    /// Write the classic HC format: below 4 GiB, with no checksum and no levels
    #[arg(long, overrides_with = "framed")]
    classic: bool,
    /// Write the default format, whatever HUFF_FORMAT says
    #[arg(long)]
    framed: bool,
    /// Describe the input's Huffman code instead of compressing it
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "text")]
    #[arg(conflicts_with_all = ["decompress", "test", "list", "recursive", "rm"])]
    explain: Option<Form>,
}

const DIGITS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

const AFTER_HELP: &str = "\
Environment:
  HUFF_FORMAT  classic or framed: the format to write when no option chooses one
  HUFF_KERNEL  avx512, avx2, neon or portable: the instruction set to use

The exit status is 0 for success and 1 for any failure.";

fn usage(program: Program) -> &'static str {
    match program {
        Program::Huff => "huff -i infile -o outfile\n       huff [OPTIONS] [FILE]...",
        Program::Dehuff => "dehuff -i infile -o outfile\n       dehuff [OPTIONS] [FILE]...",
    }
}

fn command(program: Program) -> Command {
    let command = Common::augment_args(Command::new(program.name()))
        .version(env!("CARGO_PKG_VERSION"))
        .disable_version_flag(true)
        .args_override_self(true)
        .override_usage(usage(program))
        .help_template("Usage: {usage}\n\n{about}\n\n{all-args}{after-help}")
        .after_help(AFTER_HELP);
    if program == Program::Dehuff {
        return command.about("Restore FILE from FILE.huff, in the default or the classic format");
    }
    let digit = |name| Arg::new(name).short(char::from(str::as_bytes(name)[0]));
    Compressing::augment_args(
        command.args(DIGITS.map(|name| digit(name).action(ArgAction::SetTrue).hide(true))),
    )
    .about("Compress FILE to FILE.huff with Huffman coding")
}

#[cold]
#[inline(never)]
pub(super) fn parse(program: Program) -> Result<Request> {
    let misuse = |message: &str| {
        let (name, usage) = (program.name(), usage(program));
        anyhow!("{message}\nUsage: {usage}\nTry '{name} -h' for the options.")
    };
    let matches = match command(program).try_get_matches() {
        Ok(matches) => matches,
        Err(help) if help.kind() == ErrorKind::DisplayHelp => {
            return Ok(Request::Print(help.to_string().into()));
        }
        Err(error) => return Err(misuse(&complaint(error))),
    };
    let common = Common::from_arg_matches(&matches)?;
    let kernel = kernel()?;
    if let Some(text) = about_itself(program, &common, kernel)? {
        return Ok(Request::Print(text));
    }

    let (compressing, level) = match program {
        Program::Huff => (
            Compressing::from_arg_matches(&matches)?,
            last_level(&matches),
        ),
        Program::Dehuff => (Compressing::default(), None),
    };
    let action = match compressing.explain {
        Some(form) => Action::Explain(form),
        None if common.list => Action::List,
        None if common.test => Action::Test,
        None if common.decompress || program == Program::Dehuff => Action::Restore,
        None if compressing.classic => Action::Compress(Format::Classic),
        None if compressing.framed || level.is_some() => Action::Compress(Format::Framed),
        None => Action::Compress(default_format()?),
    };
    let options = Options::new()
        .kernel(kernel)
        .level(level.unwrap_or_default());
    task(common, action, options)
        .map(Request::Run)
        .map_err(misuse)
}

fn task(common: Common, action: Action, options: Options) -> Result<Task, &'static str> {
    let output = if common.stdout {
        Some(Place::Standard)
    } else {
        common.output.map(Place::from)
    };
    let converts = matches!(action, Action::Compress(_) | Action::Restore);
    if common.input.is_some() && output.is_none() && converts {
        return Err("-o option is required");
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
        _ if matches!(output, Some(Place::Path(_))) => return Err("-o takes one input file"),
        _ => {}
    }
    Ok(Task {
        action,
        inputs,
        output,
        options: options.threads(common.threads.unwrap_or(0)),
        threads: common.threads.unwrap_or(0),
        force: common.force,
        remove: common.rm && !common.keep,
        recursive: common.recursive,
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
    } else if common.man {
        clap_mangen::Man::new(command(program)).render(&mut text)?;
    } else if let Some(shell) = common.completions {
        clap_complete::generate(shell, &mut command(program), name, &mut text);
    }
    Ok((!text.is_empty()).then_some(text))
}

/// Of several options that set the level, the last one counts.
fn last_level(matches: &ArgMatches) -> Option<Level> {
    let levels = [Level::Fast, Level::Default, Level::Best];
    let digits = DIGITS
        .into_iter()
        .zip(levels.into_iter().flat_map(|level| [level; 3]));
    let options = digits.chain([("fast", Level::Fast), ("best", Level::Best)]);
    let given = options.filter(|(name, _)| matches.get_flag(name));
    given
        .max_by_key(|(name, _)| matches.index_of(name))
        .map(|(_, level)| level)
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
