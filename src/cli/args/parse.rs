//! Parsing the command line, and answering the flags that only print something.

use anyhow::{Result, anyhow, bail};
use clap::FromArgMatches;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;

use super::flags::{
    EncodingFlags, EverydayFlags, Flags, GZIP_FLAGS, Program, command, everyday_command,
};
use super::validate::{self, Invalid};
use super::words::words;
use super::{completions, help};
use crate::cli::config::Config;
use crate::cli::message::printable;

pub(crate) enum Request {
    Print(Vec<u8>),
    Run(Box<Config>),
}

pub(crate) fn parse(program: Program) -> Result<Request> {
    let Some(everyday) = parse_everyday(program) else {
        return parse_all(program);
    };
    let flags = Flags {
        everyday,
        placing: Default::default(),
        restoring: Default::default(),
        tuning: Default::default(),
        running: Default::default(),
    };
    validated(program, flags, EncodingFlags::default())
}

/// Parses the flags, if they are all everyday ones and are valid.
fn parse_everyday(program: Program) -> Option<EverydayFlags> {
    let command = everyday_command(program);
    let words = words(program, &command);
    EverydayFlags::from_arg_matches_mut(&mut command.try_get_matches_from(words).ok()?).ok()
}

fn parse_all(program: Program) -> Result<Request> {
    let command = command(program);
    let words = words(program, &command);
    let matches = &match command.try_get_matches_from(&words) {
        Ok(matches) => matches,
        Err(error) if error.kind() != ErrorKind::DisplayHelp => {
            return Err(misuse(program, &complaint(error)));
        }
        Err(_) if words.iter().any(|it| it == "--help") => {
            return Ok(Request::Print(help::long(program).into()));
        }
        Err(_) => return Ok(Request::Print(help::short(program).into())),
    };
    for (long, short, reason) in GZIP_FLAGS {
        if let (Some(reason), Some(ValueSource::CommandLine)) = (reason, matches.value_source(long))
        {
            bail!("gzip's --{long} (-{short}) is not supported: {reason}");
        }
    }
    let flags = Flags {
        everyday: FromArgMatches::from_arg_matches(matches)?,
        placing: FromArgMatches::from_arg_matches(matches)?,
        restoring: FromArgMatches::from_arg_matches(matches)?,
        tuning: FromArgMatches::from_arg_matches(matches)?,
        running: FromArgMatches::from_arg_matches(matches)?,
    };
    let asked = &flags.running;
    Ok(Request::Print(if asked.version {
        let (version, kernel) = (env!("CARGO_PKG_VERSION"), validate::kernel()?.name());
        format!("{} {version} (kernel {kernel})\n", program.name()).into()
    } else if asked.license {
        include_bytes!("../../../LICENSE").into()
    } else if asked.man {
        help::man_page(program)?
    } else if let Some(shell) = asked.completions {
        completions::script(shell, program)
    } else if program == Program::Huff {
        return validated(program, flags, EncodingFlags::from_arg_matches(matches)?);
    } else {
        return validated(program, flags, EncodingFlags::default());
    }))
}

fn validated(program: Program, flags: Flags, encoding: EncodingFlags) -> Result<Request> {
    let encoding = (program == Program::Huff).then_some(encoding);
    match validate::config(flags, encoding, validate::kernel()?) {
        Ok(config) => Ok(Request::Run(config.into())),
        Err(Invalid::Usage(message)) => Err(misuse(program, message)),
        Err(Invalid::Variable(message)) => bail!(message),
    }
}

fn misuse(program: Program, message: &str) -> anyhow::Error {
    let (name, usage) = (program.name(), program.usage());
    anyhow!("{message}\nUsage: {usage}\nTry '{name} --help' for the options.")
}

/// clap's message without its own usage, and with the user's words made safe to show.
fn complaint(mut error: clap::Error) -> String {
    let is_of_gzip = |flag: &str| {
        GZIP_FLAGS
            .iter()
            .any(|it| flag.strip_prefix("--") == Some(it.0))
    };
    for (kind, value) in Vec::from_iter(error.context().map(|(kind, it)| (kind, it.clone()))) {
        match value {
            ContextValue::String(text)
                if kind == ContextKind::SuggestedArg && is_of_gzip(&text) =>
            {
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
    let lines = text.trim_start_matches("error: ").lines();
    Vec::from_iter(lines.filter(|it| !it.is_empty() && !it.starts_with("For more"))).join("\n")
}
