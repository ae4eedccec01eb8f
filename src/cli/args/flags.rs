//! The options, each with its line of help.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Args, Command, ValueHint};
use clap_complete::Shell;

use super::{gzip, level};
use crate::cli::program::Program;
use crate::cli::task::Form;

#[derive(Args)]
pub(super) struct Common {
    /// Files to work on; with none, or with -, standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub(super) files: Vec<PathBuf>,
    /// Read this file
    #[arg(
        short,
        long,
        value_name = "infile",
        allow_hyphen_values = true,
        conflicts_with = "files"
    )]
    pub(super) input: Option<PathBuf>,
    /// Write this file, replacing it if it exists
    #[arg(short, long, value_name = "outfile", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["stdout", "test", "list", "recursive"])]
    pub(super) output: Option<PathBuf>,
    /// Write the outputs under DIR, each tree with its paths
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(conflicts_with_all = ["output", "stdout", "test", "list"])]
    pub(super) output_dir: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout")]
    pub(super) stdout: bool,
    /// Restore files, as dehuff always does
    #[arg(short, long, alias = "uncompress")]
    pub(super) decompress: bool,
    /// Check compressed files, and write nothing
    #[arg(short, long, conflicts_with = "list")]
    pub(super) test: bool,
    /// List the format, sizes and checksum of compressed files
    #[arg(short, long)]
    pub(super) list: bool,
    /// Replace existing files, and write compressed data to a terminal
    #[arg(short, long)]
    pub(super) force: bool,
    /// Never replace an existing file, not even with -o or -f
    #[arg(long)]
    pub(super) no_clobber: bool,
    /// Keep the input, which is the default
    #[arg(short, long, overrides_with = "rm")]
    pub(super) keep: bool,
    /// Remove the input once the output is on disk and has been read back
    #[arg(long)]
    pub(super) rm: bool,
    /// Have every output on disk before going on
    #[arg(long)]
    pub(super) synchronous: bool,
    /// End the names of compressed files in SUF
    #[arg(
        short = 'S',
        long,
        value_name = "SUF",
        default_value = ".huff",
        allow_hyphen_values = true
    )]
    pub(super) suffix: OsString,
    /// Work on the regular files in directories, following no links
    #[arg(short, long)]
    pub(super) recursive: bool,
    /// With -r, pass over the files and directories that match GLOB; may be repeated
    #[arg(long, value_name = "GLOB", requires = "recursive")]
    pub(super) exclude: Vec<glob::Pattern>,
    /// Use up to N threads [default: 0, one for each core]
    #[arg(short = 'T', long, value_name = "N")]
    pub(super) threads: Option<usize>,
    /// Show no warnings and no progress
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    pub(super) quiet: bool,
    /// Report sizes and speed, or more detail in a listing or explanation
    #[arg(short, long)]
    pub(super) verbose: bool,
    /// Print the man page
    #[arg(long)]
    pub(super) man: bool,
    /// Print completions for a shell
    #[arg(long, value_name = "SHELL")]
    pub(super) completions: Option<Shell>,
    /// Print the licence
    #[arg(short = 'L', long)]
    pub(super) license: bool,
    /// Print the version and the kernel in use
    #[arg(short = 'V', long)]
    pub(super) version: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Restoring")]
pub(super) struct Parts {
    /// Restore only from byte N on; N may end in K, M, G or T, which are powers of 1,024
    #[arg(long, value_name = "N", value_parser = bytes, conflicts_with_all = NOT_WITH_PARTS)]
    pub(super) offset: Option<u64>,
    /// Restore at most N bytes
    #[arg(long, value_name = "N", value_parser = bytes, conflicts_with_all = NOT_WITH_PARTS)]
    pub(super) length: Option<u64>,
    /// Restore only the last N bytes
    #[arg(long, value_name = "N", value_parser = bytes, conflicts_with_all = NOT_WITH_PARTS)]
    #[arg(conflicts_with = "offset")]
    pub(super) tail: Option<u64>,
    /// Restore only the last N lines
    #[arg(long, value_name = "N", conflicts_with_all = NOT_WITH_PARTS)]
    #[arg(conflicts_with_all = ["offset", "tail"])]
    pub(super) tail_lines: Option<u64>,
    /// Write what there is, and then each chunk that is added, as tail -f does
    #[arg(long, conflicts_with_all = NOT_WITH_PARTS, conflicts_with_all = ["length", "recursive"])]
    pub(super) follow: bool,
    /// Write any files to standard output: compressed ones restored, and others as they are
    #[arg(long, conflicts_with_all = ["output", "output_dir", "rm", "test", "list", "salvage", "pass_through"])]
    pub(super) cat: bool,
    /// Restore all that can be trusted from a damaged file, and report what is lost
    #[arg(long, conflicts_with = "list")]
    pub(super) salvage: bool,
    /// Copy input that is not in one of huff's formats to the output unchanged
    #[arg(long, conflicts_with_all = ["salvage", "test", "list"])]
    pub(super) pass_through: bool,
}

const NOT_WITH_PARTS: [&str; 7] = [
    "cat",
    "rm",
    "test",
    "list",
    "output_dir",
    "salvage",
    "pass_through",
];

fn bytes(text: &str) -> Result<u64, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let units =
        ["", "K", "M", "G", "T"].map(|unit| unit.eq_ignore_ascii_case(&text[digits.len()..]));
    let power = units
        .iter()
        .position(|&is_it| is_it)
        .ok_or("the units are K, M, G and T")?;
    let number: u64 = digits
        .parse()
        .map_err(|_| "it must be a whole number of bytes")?;
    number
        .checked_mul(1 << (10 * power))
        .ok_or("that is too large")
}

pub(super) const LONG_CHUNK: usize = 128 << 20;

fn chunk_size(text: &str) -> Result<usize, &'static str> {
    let size = usize::try_from(bytes(text)?).ok();
    size.filter(|size| (64 << 10..=LONG_CHUNK).contains(size))
        .ok_or("it must be from 64K to 128M")
}

#[derive(Args, Default)]
#[command(next_help_heading = "Compressing")]
pub(super) struct Compressing {
    /// Plain Huffman coding alone. Other levels: -0 to -3 are quick, -4 to -6 the default
    #[arg(long)]
    pub(super) fast: bool,
    /// Search harder, and restore as fast (also -7 to -19)
    #[arg(long)]
    pub(super) best: bool,
    /// Be smallest, and restore slowly (also -20 to -22)
    #[arg(long)]
    pub(super) max: bool,
    /// Find repeats up to SIZE apart, from 64K to 128M [default: 8M, and 16M at --max]
    #[arg(long, value_name = "SIZE", value_parser = chunk_size, overrides_with = "long")]
    pub(super) chunk_size: Option<usize>,
    /// Find repeats up to 128 MiB apart, as --chunk-size 128M does
    #[arg(long)]
    pub(super) long: bool,
    /// Let the content pick where chunks end, for rsync and deduplicating backups
    #[arg(long, conflicts_with = "classic")]
    pub(super) rsyncable: bool,
    /// Hold back no input for longer than MS milliseconds, for live logs
    #[arg(long, value_name = "MS", conflicts_with_all = ["classic", "recompress", "recursive"])]
    pub(super) flush_timeout: Option<u32>,
    /// Turn FILE.gz, .zst, .xz or .bz2 into FILE.huff, or write FILE.huff anew in its place
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "cat", "explain"])]
    pub(super) recompress: bool,
    /// Decode and compare each chunk before it goes out, also at -1, --fast and --classic
    #[arg(long, overrides_with = "no_verify")]
    pub(super) verify: bool,
    /// Skip that check, which the default level and those above it otherwise make
    #[arg(long)]
    pub(super) no_verify: bool,
    /// Write the classic HC format: below 4 GiB, with no checksum and no levels
    #[arg(long, overrides_with = "framed")]
    pub(super) classic: bool,
    /// Write the default format, whatever HUFF_FORMAT says
    #[arg(long)]
    pub(super) framed: bool,
    /// Describe the input's Huffman code instead of compressing it
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "text")]
    #[arg(conflicts_with_all = ["decompress", "test", "list", "recursive", "rm", "output_dir", "cat"])]
    pub(super) explain: Option<Form>,
}

pub(super) fn usage(program: Program) -> &'static str {
    match program {
        Program::Huff => "huff -i infile -o outfile\n       huff [OPTIONS] [FILE]...",
        Program::Dehuff => "dehuff -i infile -o outfile\n       dehuff [OPTIONS] [FILE]...",
    }
}

pub(super) fn command(program: Program) -> Command {
    let command = Common::augment_args(Command::new(program.name()))
        .version(env!("CARGO_PKG_VERSION"))
        .disable_version_flag(true)
        .args_override_self(true)
        .override_usage(usage(program))
        .help_template("Usage: {usage}\n\n{about}\n\n{all-args}{after-help}");
    let switch = |name| Arg::new(name).action(ArgAction::SetTrue).hide(true);
    let command = Parts::augment_args(command.arg(level::option()).args(gzip::options()));
    match program {
        Program::Huff => Compressing::augment_args(command)
            .about("Compress FILE to FILE.huff, finding its repeats, tables, logs and numbers"),
        // Scripts give the same level in both directions, and any level is restored.
        Program::Dehuff => command
            .args(
                [
                    "fast",
                    "best",
                    "max",
                    "verify",
                    "no-verify",
                    "long",
                    "rsyncable",
                ]
                .map(|name| switch(name).long(name)),
            )
            .arg(Arg::new("chunk-size").long("chunk-size").hide(true))
            .about("Restore FILE from FILE.huff, or from a file of gzip, zstd, xz or bzip2"),
    }
}
