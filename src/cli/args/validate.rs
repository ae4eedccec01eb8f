//! Turning the flags and the environment into a [`Config`], with the checks that clap cannot make.

use std::io::{IsTerminal, stderr, stdin};
use std::time::Duration;

use anyhow::anyhow;

use super::flags::{EncodingFlags, Flags, LevelFlags};
use crate::cli::config::{
    Completion, Config, Decode, Destination, Encode, Limits, Operation, Place, Resources, Start,
    Unit, Verbosity,
};
use crate::cli::message::printable;
use crate::cli::os;
use crate::cli::progress::When;
use crate::{Format, Kernel, Level, Options};

pub(crate) enum Invalid {
    /// The flags are wrong, so the usage is shown too.
    Usage(&'static str),
    Variable(String),
}

/// Builds the configuration. `encoding` is `None` for `dehuff`.
pub(crate) fn config(
    flags: Flags,
    encoding: Option<EncodingFlags>,
    kernel: Kernel,
) -> Result<Config, Invalid> {
    let operation = operation(&flags, encoding)?;
    let destination = destination(&flags, operation);
    let inputs = inputs(&flags, operation, &destination).map_err(Invalid::Usage)?;
    let suffix = flags.placing.suffix.clone().unwrap_or(".huff".into());
    if suffix.is_empty() || suffix.to_string_lossy().contains(std::path::is_separator) {
        return Err(Invalid::Usage(
            "the suffix must not be empty, nor name a directory",
        ));
    }
    let level = match operation {
        Operation::Encode(Encode::Explain(_)) => Level::Max,
        Operation::Encode(Encode::Compress(Format::Classic)) => Level::Fast,
        _ => level(&flags.everyday.levels).unwrap_or_default(),
    };
    let has_no_matches =
        level == Level::Fast || matches!(operation, Operation::Encode(Encode::Explain(_)));
    let writes_patches = matches!(operation, Operation::Encode(_)) && !operation.recompresses();
    if flags.tuning.patch_from.is_some() && writes_patches && has_no_matches {
        return Err(Invalid::Usage(
            "--patch-from does not work with --fast, --classic or --explain",
        ));
    }
    let limits = limits(&flags)?;
    let options = options(&flags, limits).kernel(kernel).level(level);
    let encodes = matches!(operation, Operation::Encode(_));
    let decodes = !encodes || operation.recompresses();
    Ok(Config {
        operation,
        progress: progress(&flags, operation, &inputs),
        inputs,
        walk: flags.everyday.recursive.then_some(flags.placing.exclude),
        destination,
        suffix,
        options,
        reference: flags.tuning.patch_from,
        resources: Resources::new(limits, encodes.then_some((level, options)), decodes),
        force: flags.everyday.force,
        no_clobber: flags.placing.no_clobber,
        completion: match (flags.everyday.rm, flags.placing.synchronous) {
            (true, _) => Completion::InputRemoved,
            (_, true) => Completion::Synced,
            _ => Completion::Named,
        },
        is_sparse: !encodes && !flags.placing.no_sparse,
        verbosity: match (flags.everyday.quiet, flags.everyday.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        },
    })
}

fn operation(flags: &Flags, encoding: Option<EncodingFlags>) -> Result<Operation, Invalid> {
    let (decode, restores) = (
        decode(flags),
        flags.everyday.decompress
            || flags.everyday.test
            || flags.everyday.list
            || flags.everyday.cat,
    );
    let Some(encoding) = encoding.filter(|_| !restores) else {
        return Ok(Operation::Decode(decode));
    };
    if decode != Decode::Decompress {
        return Err(Invalid::Usage(
            "--offset, --length, --tail, --tail-lines, --follow, --salvage and --pass-through are for restoring; add -d",
        ));
    }
    let names_framed = encoding.framed || level(&flags.everyday.levels).is_some();
    let format = || match variable("HUFF_FORMAT").as_deref() {
        _ if encoding.classic => Ok(Format::Classic),
        _ if names_framed || flags.tuning.rsyncable || flags.tuning.patch_from.is_some() => {
            Ok(Format::Framed)
        }
        None | Some("framed") => Ok(Format::Framed),
        Some("classic") => Ok(Format::Classic),
        Some(other) => Err(Invalid::Variable(format!(
            "HUFF_FORMAT is {other}, but must be classic or framed"
        ))),
    };
    Ok(Operation::Encode(
        match (encoding.explain, encoding.flush_timeout) {
            (Some(form), _) => Encode::Explain(form),
            (_, Some(timeout)) => Encode::Live(Duration::from_millis(timeout.into())),
            _ if encoding.recompress => Encode::Recompress {
                format: format()?,
                walks_own: names_framed || encoding.classic,
            },
            _ => Encode::Compress(format()?),
        },
    ))
}

fn decode(flags: &Flags) -> Decode {
    let asked = &flags.restoring;
    let start = (asked.tail.map(|it| Start::Last(it, Unit::Bytes)))
        .or(flags
            .everyday
            .tail_lines
            .map(|it| Start::Last(it, Unit::Lines)))
        .or(asked.offset.map(Start::Offset));
    match (start.unwrap_or(Start::Offset(0)), asked.follow) {
        (start, Some(follow)) => Decode::Follow(start, follow),
        _ if flags.everyday.list => Decode::List,
        _ if flags.everyday.cat => Decode::Cat,
        _ if asked.salvage => Decode::Salvage,
        _ if asked.pass_through => Decode::PassThrough,
        _ if start.is_none() && asked.length.is_none() => Decode::Decompress,
        (start, None) => Decode::Range {
            start,
            length: asked.length.unwrap_or(u64::MAX),
        },
    }
}

fn destination(flags: &Flags, operation: Operation) -> Destination {
    match (
        flags.everyday.output.clone(),
        flags.placing.output_dir.clone(),
        operation,
    ) {
        _ if flags.everyday.test || flags.everyday.list => Destination::Nowhere,
        (Some(path), ..) => Destination::One(path.into()),
        (_, Some(directory), _) => Destination::Under(directory),
        _ if flags.everyday.stdout => Destination::One(Place::Standard),
        (
            ..,
            Operation::Decode(Decode::Cat | Decode::Follow(..))
            | Operation::Encode(Encode::Explain(_)),
        ) => Destination::One(Place::Standard),
        _ => Destination::Beside,
    }
}

fn inputs(
    flags: &Flags,
    operation: Operation,
    destination: &Destination,
) -> Result<Vec<Place>, &'static str> {
    let named = flags.everyday.input.iter().chain(&flags.everyday.files);
    let mut inputs = Vec::from_iter(
        named
            .flat_map(|it| os::expand_wildcards(it))
            .map(Place::from),
    );
    match (inputs.len(), operation, destination) {
        (.., Destination::Beside) if flags.everyday.input.is_some() => {
            return Err("-o option is required");
        }
        (0, ..) if stdin().is_terminal() => return Err("-i option is required"),
        (0, ..) => inputs.push(Place::Standard),
        (2.., Operation::Encode(Encode::Explain(_)), _) => return Err("--explain takes one file"),
        (2.., Operation::Decode(Decode::Follow(..)), _) => return Err("--follow takes one file"),
        (2.., Operation::Encode(Encode::Live(_)), _) => {
            return Err("--flush-timeout takes one input");
        }
        (2.., _, Destination::One(Place::Path(_))) => return Err("-o takes one input file"),
        _ => {}
    }
    match (operation, destination) {
        (Operation::Decode(Decode::Range { .. }), Destination::Beside)
            if inputs != [Place::Standard] =>
        {
            Err("a part must not pass for the whole file; use -c or -o")
        }
        (_, Destination::Under(_)) if inputs.contains(&Place::Standard) => {
            Err("standard input has no name to go under --output-dir; use -o")
        }
        _ => Ok(inputs),
    }
}

/// The level that the flags select. At most one of them is set, since each overrides the others.
fn level(flags: &LevelFlags) -> Option<Level> {
    match flags.fast {
        Some(None) => Some(Level::Fast),
        Some(Some(_)) => Some(Level::from_number(1)),
        None if flags.best => Some(Level::Best),
        None if flags.max || flags.extreme => Some(Level::Max),
        None => flags.numbered_level.map(Level::from_number),
    }
}

fn limits(flags: &Flags) -> Result<Limits, Invalid> {
    let threads = match (flags.everyday.threads, variable("HUFF_THREADS")) {
        _ if flags.running.single_thread => 1,
        (None, Some(text)) => text.parse().map_err(|_| {
            Invalid::Variable(format!(
                "HUFF_THREADS is {text}, but must be a number of threads"
            ))
        })?,
        (given, _) => given.unwrap_or(0),
    };
    let memory = flags.running.memory.filter(|&it| it > 0);
    Ok(Limits {
        threads,
        memory: memory.map(|it| it.try_into().unwrap_or(usize::MAX)),
        window: flags.running.long.map(|log| 1 << log),
    })
}

fn options(flags: &Flags, limits: Limits) -> Options {
    let (tuning, mut options) = (
        &flags.tuning,
        Options::new().rsyncable(flags.tuning.rsyncable),
    );
    if let Some(size) = tuning.chunk_size.or(limits.window) {
        options = options.chunk_size(size);
    }
    if tuning.verify || tuning.no_verify {
        options = options.verify(tuning.verify);
    }
    limits.memory.map_or(options, |it| options.memory_cap(it))
}

/// When to draw the progress bar. It is never drawn over a listing or a followed file, nor while
/// the user types the input.
fn progress(flags: &Flags, operation: Operation, inputs: &[Place]) -> Option<When> {
    let is_typed = || inputs.contains(&Place::Standard) && stdin().is_terminal();
    match operation {
        Operation::Decode(Decode::List | Decode::Follow(..)) => None,
        _ if flags.running.progress => Some(When::Always),
        _ if flags.everyday.quiet || flags.running.no_progress => None,
        _ => (stderr().is_terminal() && !is_typed()).then_some(When::Slow),
    }
}

/// The value of an environment variable. One that is empty counts as unset.
fn variable(name: &str) -> Option<String> {
    std::env::var_os(name)
        .filter(|it| !it.is_empty())
        .map(printable)
}

pub(crate) fn kernel() -> anyhow::Result<Kernel> {
    let Some(name) = variable("HUFF_KERNEL") else {
        return Ok(Kernel::fastest());
    };
    Kernel::named(&name).ok_or_else(|| {
        let names = Vec::from_iter(Kernel::available().map(Kernel::name)).join(", ");
        anyhow!("HUFF_KERNEL is {name}, which this CPU cannot run; it has {names}")
    })
}
