//! Opening an output. No existing file is changed here.

use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf, is_separator};

use super::draft::Draft;
use super::stream::{STDOUT, Stream};
use crate::cli::config::{Config, Encode, Operation};
use crate::cli::digest::Digest;
use crate::cli::input::Input;
use crate::cli::message::printable;
use crate::cli::os::{self, ExistingTarget, Metadata, directory_of};

/// Where the output for one input goes.
pub(crate) enum Target {
    Nowhere,
    Stdout,
    /// The user has named this output. A link is followed.
    Named(PathBuf),
    /// The name is derived from the input's. If it is a link to a file, the link itself is
    /// replaced.
    Derived {
        path: PathBuf,
        /// Whether a device or a FIFO of that name may be written to.
        may_be_stream: bool,
        /// Whether the output's directory admits users whom the input's directory denies.
        is_exposed: bool,
    },
    /// The output replaces its own input.
    InPlace(PathBuf),
}

pub(crate) struct Output {
    /// The output's name, as it is printed.
    pub(crate) name: String,
    pub(crate) sink: Sink,
    /// The digest of the bytes that have been written, if one was started.
    pub(crate) digest: Option<Digest>,
}

pub(crate) enum Sink {
    Nothing,
    Stream(Stream),
    Draft(Box<Draft>),
}

impl Target {
    /// The target's name, as it is printed.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Nowhere | Self::Stdout => STDOUT.into(),
            Self::Named(path) | Self::Derived { path, .. } | Self::InPlace(path) => printable(path),
        }
    }

    /// Opens the target. An error of the kind `AlreadyExists` means that the name is taken. One of
    /// the kind `InvalidData` has a complete message.
    pub(crate) fn open(&self, input: &Input, config: &Config) -> io::Result<Sink> {
        match self {
            Self::Nowhere => Ok(Sink::Nothing),
            Self::Stdout => {
                let stream = Stream::stdout()?;
                ensure_is_not(input, &os::metadata_of(&stream.file)?)?;
                Ok(Sink::Stream(stream))
            }
            Self::Named(path) => open_named(path, input, config.existing_named()),
            Self::Derived {
                path,
                may_be_stream,
                ..
            } => open_derived(path, *may_be_stream, input, config),
            Self::InPlace(path) => {
                let entry = os::symlink_metadata(path)?;
                if !entry.is_file() || input.id() != os::file_id(&entry) {
                    let name = self.name();
                    return Err(refusal(format!(
                        "{name} is not a regular file, and cannot be replaced; use -o or -c"
                    )));
                }
                ensure_replaceable(config.existing_named())?;
                // An input is never overwritten, so the draft must lie in its directory.
                let mut draft = Draft::create(path.clone(), ExistingTarget::Replace, None)?;
                draft.replaced = Some(input.metadata.clone());
                Ok(Sink::Draft(draft.into()))
            }
        }
    }
}

fn open_named(path: &Path, input: &Input, existing: ExistingTarget) -> io::Result<Sink> {
    let found = if_exists(os::metadata(path))?;
    found.iter().try_for_each(|it| ensure_is_not(input, it))?;
    if found.as_ref().is_some_and(Metadata::is_dir) {
        return Err(io::Error::other("Is a directory"));
    }
    let target = follow_links(path, input)?;
    if target.is_some()
        && found
            .as_ref()
            .is_some_and(|it| it.is_file() || os::is_disk(it))
    {
        ensure_replaceable(existing)?;
    }
    match target {
        Some(target) if names_a_file(&target) && found.as_ref().is_none_or(Metadata::is_file) => {
            draft(target, existing, found)
        }
        _ => {
            // A file behind a descriptor keeps its content, and its position if the descriptor is a
            // standard stream.
            let is_file = found.as_ref().is_some_and(Metadata::is_file);
            let stream = found.filter(|_| target.is_none()).and_then(standard_stream);
            let open = || OpenOptions::new().write(true).append(is_file).open(path);
            Ok(Sink::Stream(Stream::new(stream.map_or_else(open, Ok)?)))
        }
    }
}

fn open_derived(
    path: &Path,
    may_be_stream: bool,
    input: &Input,
    config: &Config,
) -> io::Result<Sink> {
    let existing = config.existing_derived();
    // For a short input, little work can be lost, so an existing target is detected only at the
    // end. That saves a system call.
    if existing == ExistingTarget::Keep
        && matches!(config.operation, Operation::Encode(Encode::Compress(_)))
        && input.loaded().is_some()
        && let Ok(sink) = draft(path.into(), existing, None)
    {
        return Ok(sink);
    }
    let Some(entry) = if_exists(os::symlink_metadata(path))? else {
        return draft(path.into(), existing, None);
    };
    ensure_replaceable(existing)?;
    ensure_not_planted(path, &entry, input)?;
    if let Ok(behind) = os::metadata(path) {
        ensure_is_not(input, &behind)?;
        if !behind.is_file() && may_be_stream {
            return open_named(path, input, existing);
        } else if !behind.is_file() {
            let name = printable(path);
            return Err(refusal(format!(
                "{name} already exists and is not a regular file"
            )));
        }
    }
    draft(path.into(), existing, entry.is_file().then_some(entry))
}

fn draft(
    target: PathBuf,
    existing: ExistingTarget,
    replaced: Option<Metadata>,
) -> io::Result<Sink> {
    Ok(Sink::Draft(
        Draft::create(target, existing, replaced)?.into(),
    ))
}

impl Output {
    /// Whether the output is a stream, which other jobs may be writing to as well.
    pub(crate) fn is_stream(&self) -> bool {
        matches!(self.sink, Sink::Stream(_))
    }

    pub(crate) fn is_terminal(&self) -> bool {
        matches!(&self.sink, Sink::Stream(stream) if stream.file.is_terminal())
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = match &mut self.sink {
            Sink::Nothing => bytes.len(),
            Sink::Stream(stream) => stream.write(bytes)?,
            Sink::Draft(draft) => draft.write(bytes)?,
        };
        self.digest.iter_mut().for_each(|it| it.add(&bytes[..len]));
        Ok(len)
    }
}

fn refusal(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message)
}

fn ensure_replaceable(existing: ExistingTarget) -> io::Result<()> {
    match existing {
        ExistingTarget::Replace => Ok(()),
        ExistingTarget::Keep => Err(ErrorKind::AlreadyExists.into()),
    }
}

fn ensure_is_not(input: &Input, output: &Metadata) -> io::Result<()> {
    ensure_distinct(&input.name, &input.metadata, output)
}

/// Fails if writing to the `output` would change the `input` of that `name`.
pub(crate) fn ensure_distinct(name: &str, input: &Metadata, output: &Metadata) -> io::Result<()> {
    match os::feeds_itself(input, output) {
        true => Err(refusal(format!(
            "{name}: the input and the output are the same file"
        ))),
        false => Ok(()),
    }
}

/// Refuses the `entry` at `path` if another user may have put it there to catch the output.
fn ensure_not_planted(path: &Path, entry: &Metadata, input: &Input) -> io::Result<()> {
    if os::is_planted(
        entry,
        &os::metadata(directory_of(path))?,
        input.regular_file(),
    ) {
        return Err(io::Error::other(
            "it belongs to another user, in a directory where anyone can put files; choose another name",
        ));
    }
    Ok(())
}

/// Whether `path` could name a regular file. `new/` and `new/.` could not.
fn names_a_file(path: &Path) -> bool {
    let whole = path.as_os_str().as_encoded_bytes();
    let last = whole.rsplit(|&it| is_separator(it.into())).next();
    path.file_name().map(OsStr::as_encoded_bytes) == last
}

fn if_exists(metadata: io::Result<Metadata>) -> io::Result<Option<Metadata>> {
    match metadata {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Follows the links at `path`, and returns the final name, which need not exist. Returns `None`
/// for an alias of an open descriptor, such as `/dev/stdout`, because replacing its file would
/// disconnect the process that holds it.
fn follow_links(path: &Path, input: &Input) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..64 {
        let directory = directory_of(&path);
        let holds_descriptors =
            |real: PathBuf| real.starts_with("/proc") || real == Path::new("/dev/fd");
        if directory.canonicalize().is_ok_and(holds_descriptors) {
            return Ok(None);
        }
        let Ok(entry) = os::symlink_metadata(&path) else {
            return Ok(Some(path));
        };
        ensure_not_planted(&path, &entry, input)?;
        if !entry.is_symlink() {
            return Ok(Some(path));
        }
        path = directory.join(fs::read_link(&path)?);
    }
    Err(io::Error::other("Too many levels of symbolic links"))
}

/// Standard output or standard error, if one of them is the `wanted` file.
fn standard_stream(wanted: Metadata) -> Option<File> {
    let mut streams = [os::duplicate(io::stdout()), os::duplicate(io::stderr())]
        .into_iter()
        .flatten();
    streams.find(|stream| {
        os::metadata_of(stream).is_ok_and(|stream| os::is_same_file(&stream, &wanted))
    })
}
