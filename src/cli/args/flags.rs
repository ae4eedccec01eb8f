//! The flags. Each is defined once, with its help and its conflicts. The group that holds a flag
//! decides which commands take it and which help shows it: see [`command`].

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Arg, ArgAction, Args, Command, ValueHint};
use clap_complete::Shell;

use crate::Options;
use crate::cli::config::{Follow, Form, Pattern};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Program {
    Huff,
    Dehuff,
}

impl Program {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Huff => "huff",
            Self::Dehuff => "dehuff",
        }
    }

    pub(crate) fn usage(self) -> &'static str {
        match self {
            Self::Huff => "huff -i infile -o outfile\n       huff [OPTIONS] [FILE]...",
            Self::Dehuff => "dehuff -i infile -o outfile\n       dehuff [OPTIONS] [FILE]...",
        }
    }
}

// Headings of the help. `dehuff` also accepts the flags under these, because scripts give the same
// flags in both directions.
const LEVELS: &str = "Levels";
const TUNING: &str = "Tuning";

/// The long name of the hidden flag that a number such as `-19` is turned into.
pub(crate) const NUMBERED_LEVEL: &str = "numbered-level";

const ANY_LEVEL: [&str; 5] = ["fast", "best", "max", "extreme", "numbered_level"];
const NOT_WITH_PARTS: [&str; 7] = [
    "cat",
    "rm",
    "test",
    "list",
    "output_dir",
    "salvage",
    "pass_through",
];

/// All the flags that both commands take.
pub(crate) struct Flags {
    pub(crate) everyday: EverydayFlags,
    pub(crate) placing: FileFlags,
    pub(crate) restoring: RestoringFlags,
    pub(crate) tuning: TuningFlags,
    pub(crate) running: RunningFlags,
}

/// The flags that `-h` shows. They are first parsed alone, so none of them may refer to any other
/// flag.
#[derive(Args)]
pub(crate) struct EverydayFlags {
    /// Files to work on; with none, or with -, standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath, conflicts_with = "input")]
    pub(crate) files: Vec<PathBuf>,
    /// Read this file
    #[arg(short, long, value_name = "infile", allow_hyphen_values = true)]
    pub(crate) input: Option<PathBuf>,
    /// Write this file, replacing it if it exists
    #[arg(short, long, value_name = "outfile", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["stdout", "test", "list", "recursive"])]
    pub(crate) output: Option<PathBuf>,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout")]
    pub(crate) stdout: bool,
    /// Restore files, as dehuff always does
    #[arg(short, long, alias = "uncompress")]
    pub(crate) decompress: bool,
    /// Check compressed files, and write nothing
    #[arg(short, long, conflicts_with = "list")]
    pub(crate) test: bool,
    /// List the format, sizes and checksum of compressed files
    #[arg(short, long)]
    pub(crate) list: bool,
    /// Replace existing files, and write compressed data to a terminal
    #[arg(short, long)]
    pub(crate) force: bool,
    /// Keep the input, which is the default
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the input once the output is on disk and has been read back
    #[arg(long)]
    pub(crate) rm: bool,
    /// Work on the regular files in directories, following no links
    #[arg(short, long)]
    pub(crate) recursive: bool,
    /// Use up to N threads [default: 0, one for each core]
    #[arg(short = 'T', long, value_name = "N")]
    pub(crate) threads: Option<usize>,
    /// Show no warnings and no progress
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    pub(crate) quiet: bool,
    /// Report sizes and speed, or more detail in a listing or explanation
    #[arg(short, long)]
    pub(crate) verbose: bool,
    /// Restore only the last N lines
    #[arg(long, value_name = "N", conflicts_with_all = ["cat", "rm", "test", "list"])]
    pub(crate) tail_lines: Option<u64>,
    /// Write any files to standard output: compressed ones restored, and others as they are
    #[arg(long, conflicts_with_all = ["output", "rm", "test", "list"])]
    pub(crate) cat: bool,
    #[command(flatten)]
    pub(crate) levels: LevelFlags,
}

#[derive(Args)]
#[command(next_help_heading = LEVELS)]
pub(crate) struct LevelFlags {
    /// Plain Huffman coding alone. Other levels go from -1 to -22, and the default is -6
    #[arg(long, value_name = "N", require_equals = true, overrides_with_all = ANY_LEVEL)]
    pub(crate) fast: Option<Option<u32>>,
    /// Search harder, and restore as fast (also -10 to -15; -19 is smaller yet)
    #[arg(long, overrides_with_all = ANY_LEVEL)]
    pub(crate) best: bool,
    /// Compress most, but restore text slowly (also -21 and -22; -20 is quicker)
    #[arg(long, overrides_with_all = ANY_LEVEL)]
    pub(crate) max: bool,
    #[arg(short, long, hide = true, overrides_with_all = ANY_LEVEL)]
    pub(crate) extreme: bool,
    #[arg(long = NUMBERED_LEVEL, hide = true)]
    pub(crate) numbered_level: Option<u8>,
    #[arg(long, hide = true)]
    ultra: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Files")]
pub(crate) struct FileFlags {
    /// Write the outputs under DIR, each tree with its paths
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(conflicts_with_all = ["output", "stdout", "test", "list", "cat", "tail_lines"])]
    pub(crate) output_dir: Option<PathBuf>,
    /// Never replace an existing file, not even with -o or -f
    #[arg(long)]
    pub(crate) no_clobber: bool,
    /// Sync every output to the disk before going on
    #[arg(long)]
    pub(crate) synchronous: bool,
    /// End the names of compressed files in SUF [default: .huff]
    #[arg(short = 'S', long, value_name = "SUF", allow_hyphen_values = true)]
    pub(crate) suffix: Option<OsString>,
    /// With -r, skip the files and directories that match GLOB; may be repeated
    #[arg(long, value_name = "GLOB", requires = "recursive")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|it| Pattern::new(&it)))]
    pub(crate) exclude: Vec<Pattern>,
    /// Write restored zeros out, and leave no holes
    #[arg(long)]
    pub(crate) no_sparse: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Restoring")]
pub(crate) struct RestoringFlags {
    /// Restore only from byte N on; N may end in K, M, G or T, which are powers of 1,024
    #[arg(long, value_name = "N", value_parser = bytes, conflicts_with_all = NOT_WITH_PARTS)]
    #[arg(conflicts_with = "tail_lines")]
    pub(crate) offset: Option<u64>,
    /// Restore at most N bytes
    #[arg(long, value_name = "N", value_parser = bytes, conflicts_with_all = NOT_WITH_PARTS)]
    pub(crate) length: Option<u64>,
    /// Restore only the last N bytes
    #[arg(long, value_name = "N", value_parser = bytes, conflicts_with_all = NOT_WITH_PARTS)]
    #[arg(conflicts_with_all = ["offset", "tail_lines"])]
    pub(crate) tail: Option<u64>,
    /// Write the content, and then each chunk that is added; by name, across rotations too
    #[arg(long, value_name = "HOW", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "descriptor", conflicts_with_all = NOT_WITH_PARTS)]
    #[arg(conflicts_with_all = ["length", "recursive"])]
    pub(crate) follow: Option<Follow>,
    /// Restore all that can be trusted from a damaged file, and report what is lost
    #[arg(long, conflicts_with_all = ["list", "cat", "tail_lines"])]
    pub(crate) salvage: bool,
    /// Copy input that is not in one of huff's formats to the output unchanged
    #[arg(long, conflicts_with_all = ["salvage", "test", "list", "cat", "tail_lines"])]
    pub(crate) pass_through: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = TUNING)]
pub(crate) struct TuningFlags {
    /// Find repeats up to SIZE apart, from 64K to 128M [default: 8M, and 16M from -16 up]
    #[arg(long, value_name = "SIZE", value_parser = chunk_size, overrides_with = "long")]
    pub(crate) chunk_size: Option<usize>,
    /// Let the content pick where chunks end, for rsync and deduplicating backups
    #[arg(long)]
    pub(crate) rsyncable: bool,
    /// Compress against FILE, such as an earlier version or a sample; restoring needs it too
    #[arg(short = 'D', long, value_name = "FILE", allow_hyphen_values = true)]
    pub(crate) patch_from: Option<PathBuf>,
    /// Decode and compare each chunk before writing it, also at -0 to -3, --fast and --classic
    #[arg(long, overrides_with = "no_verify")]
    pub(crate) verify: bool,
    /// Skip the check of each chunk, which is otherwise on from the default level up
    #[arg(long)]
    pub(crate) no_verify: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Running")]
pub(crate) struct RunningFlags {
    /// Find repeats up to 2^N bytes apart, at most 128 MiB; restoring, open windows that wide
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "27", value_parser = clap::value_parser!(u32).range(10..=31))]
    pub(crate) long: Option<u32>,
    /// Use at most about SIZE of memory, and refuse what needs more; 0 sets no limit
    #[arg(long, alias = "memlimit", value_name = "SIZE", value_parser = bytes)]
    pub(crate) memory: Option<u64>,
    /// Use one thread, as -T1 does
    #[arg(long, overrides_with = "threads")]
    pub(crate) single_thread: bool,
    /// Show the progress bar at once, even if standard error is not a terminal
    #[arg(long, overrides_with = "no_progress")]
    pub(crate) progress: bool,
    /// Show no progress bar
    #[arg(long)]
    pub(crate) no_progress: bool,
    /// Print the man page
    #[arg(long)]
    pub(crate) man: bool,
    /// Print completions for a shell
    #[arg(long, value_name = "SHELL")]
    pub(crate) completions: Option<Shell>,
    /// Print the licence
    #[arg(short = 'L', long)]
    pub(crate) license: bool,
    /// Print the version and the kernel in use
    #[arg(short = 'V', long)]
    pub(crate) version: bool,
}

/// The flags that only `huff` takes.
#[derive(Args, Default)]
#[command(next_help_heading = "Compressing")]
pub(crate) struct EncodingFlags {
    /// Compress, which is the default; it undoes an earlier -d, -t or -l
    #[arg(short = 'z', long, overrides_with_all = ["decompress", "test", "list"])]
    compress: bool,
    /// Write each byte of input within MS milliseconds, for live logs
    #[arg(long, value_name = "MS", conflicts_with_all = ["classic", "recompress", "recursive"])]
    pub(crate) flush_timeout: Option<u32>,
    /// Turn FILE.gz, .zst, .xz or .bz2 into FILE.huff, or recompress FILE.huff in place
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "cat", "explain"])]
    pub(crate) recompress: bool,
    /// Write the classic HC format: below 4 GiB, with no checksum and no levels
    #[arg(long, overrides_with = "framed", conflicts_with = "rsyncable")]
    pub(crate) classic: bool,
    /// Write the default format, whatever HUFF_FORMAT says
    #[arg(long)]
    pub(crate) framed: bool,
    /// Describe the input's Huffman code instead of compressing it
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "text", conflicts_with_all = ["decompress", "test", "list"])]
    #[arg(conflicts_with_all = ["recursive", "rm", "output_dir", "cat"])]
    pub(crate) explain: Option<Form>,
}

const NO_NAME: &str =
    "the format stores no name and no time; the output takes both from the input file";
const NO_LZW: &str = "only Huffman coding is used, so there is no LZW to set up";

/// gzip's flags that have no effect here: the long name, the short name, and the reason for
/// refusing it. A flag with no reason is accepted, because it asks for the normal behaviour.
pub(crate) const GZIP_FLAGS: [(&str, char, Option<&str>); 7] = [
    ("no-name", 'n', None),
    ("no-time", 'm', None),
    ("name", 'N', Some(NO_NAME)),
    ("time", 'M', Some(NO_NAME)),
    ("ascii", 'a', Some("line ends are never converted")),
    ("lzw", 'Z', Some(NO_LZW)),
    ("bits", 'b', Some(NO_LZW)),
];

/// The command with only the everyday flags. It is quicker to build, which matters for short files.
pub(crate) fn everyday_command(program: Program) -> Command {
    let command = Command::new(program.name())
        .version(env!("CARGO_PKG_VERSION"))
        .disable_version_flag(true)
        .args_override_self(true)
        .override_usage(program.usage())
        .help_template("Usage: {usage}\n\n{about}\n\n{all-args}{after-help}");
    finish(EverydayFlags::augment_args(command), program)
}

pub(crate) fn command(program: Program) -> Command {
    let of_gzip = GZIP_FLAGS.map(|(long, short, _)| {
        let action = if long == "bits" {
            ArgAction::Set
        } else {
            ArgAction::SetTrue
        };
        Arg::new(long)
            .long(long)
            .short(short)
            .action(action)
            .hide(true)
    });
    let help = Arg::new("H")
        .short('H')
        .short_alias('?')
        .action(ArgAction::Help);
    let mut command = everyday_command(program).args(of_gzip).arg(help.hide(true));
    let groups = [
        FileFlags::augment_args,
        RestoringFlags::augment_args,
        TuningFlags::augment_args,
        RunningFlags::augment_args,
    ];
    command = groups
        .into_iter()
        .fold(command, |command, add| add(command));
    if program == Program::Huff {
        command = EncodingFlags::augment_args(command);
    }
    finish(command, program)
}

/// Sets the summary, which each group's doc comment would otherwise replace, and hides the flags
/// that `dehuff` ignores.
fn finish(command: Command, program: Program) -> Command {
    match program {
        Program::Huff => command
            .about("Compress FILE to FILE.huff, finding its repeats, tables, logs and numbers"),
        Program::Dehuff => command
            .mut_args(|it| match it.get_help_heading() {
                Some(LEVELS | TUNING) => it.hide(true),
                _ => it,
            })
            .about("Restore FILE from FILE.huff, or from a file of gzip, zstd, xz or bzip2"),
    }
}

/// Parses a number of bytes. As for zstd and xz, `M`, `MB` and `MiB` all mean 2^20.
fn bytes(text: &str) -> Result<u64, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let power = match text[digits.len()..].to_ascii_uppercase().as_bytes() {
        [] => Some(0),
        [unit] | [unit, b'B'] | [unit, b'I', b'B'] => b" KMGT".iter().position(|it| it == unit),
        _ => None,
    };
    let power = power.ok_or("the units are K, M, G and T")?;
    let number: u64 = digits
        .parse()
        .or(Err("it must be a whole number of bytes"))?;
    number
        .checked_mul(1 << (10 * power))
        .ok_or("that is too large")
}

fn chunk_size(text: &str) -> Result<usize, String> {
    let (size, sizes) = (usize::try_from(bytes(text)?).ok(), Options::CHUNK_SIZES);
    let (least, most) = (sizes.start() >> 10, sizes.end() >> 20);
    size.filter(|it| sizes.contains(it))
        .ok_or(format!("it must be from {least}K to {most}M"))
}
