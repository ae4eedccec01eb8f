//! Parsing the command line, and answering the flags that only print something.

use anyhow::{Result, anyhow, bail};
use clap::FromArgMatches;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::parser::ValueSource;

use super::flags::{EncodingFlags, Flags, GZIP_FLAGS, Program, command};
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
    let (name, usage, command) = (program.name(), program.usage(), command(program));
    let misuse = |it: &str| anyhow!("{it}\nUsage: {usage}\nTry '{name} --help' for the options.");
    let words = words(program, &command);
    let mut matches = match command.try_get_matches_from(&words) {
        Ok(matches) => matches,
        Err(error) if error.kind() != ErrorKind::DisplayHelp => {
            return Err(misuse(&complaint(error)));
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
    let flags = Flags::from_arg_matches_mut(&mut matches)?;
    let (asked, kernel) = (&flags.running, validate::kernel()?);
    Ok(Request::Print(if asked.version {
        let (version, kernel) = (env!("CARGO_PKG_VERSION"), kernel.name());
        format!("{name} {version} (kernel {kernel})\n").into()
    } else if asked.license {
        include_bytes!("../../../LICENSE").into()
    } else if asked.man {
        help::man_page(program)?
    } else if let Some(shell) = asked.completions {
        completions::script(shell, program)
    } else {
        let encoding =
            (program == Program::Huff).then(|| EncodingFlags::from_arg_matches_mut(&mut matches));
        return match validate::config(flags, encoding.transpose()?, kernel) {
            Ok(config) => Ok(Request::Run(config.into())),
            Err(Invalid::Usage(message)) => Err(misuse(message)),
            Err(Invalid::Variable(message)) => bail!(message),
        };
    }))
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
