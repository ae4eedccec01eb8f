//! An input and its output. [`FilePair::commit`] is the only code that gives an output its name,
//! syncs it, reads it back, or removes an input, so the promises of docs/files.md can be checked
//! here.
//!
//! ```text
//! 1. Check that the input has not changed, and note any reason to keep it.
//! 2. Give the draft the input's mode and times.     5. Give it the input's owner.
//! 3. Sync it, and read it back.                     6. Sync it and its directory.
//! 4. Give it its name, in one step.                 7. Remove the input.
//! ```
//!
//! A pair that is dropped, or that fails before step 4, leaves every file as it was.

use std::fs::{File, FileTimes, OpenOptions};
use std::io::{self, ErrorKind, Seek};
use std::path::Path;

use anyhow::{Result, anyhow, bail};

use super::draft::{Draft, Home};
use super::open::{Output, Sink, Target};
use super::sparse::Sparse;
use crate::cli::config::{Completion, Config, Decode, Encode, Operation};
use crate::cli::digest::Digest;
use crate::cli::input::{Input, ReferenceFile, is_modified};
use crate::cli::message::{cause, read_failure, write_failure};
use crate::cli::os::{
    self, Access, ExistingTarget, Metadata, MetadataErrors, TemporaryName, directory_of,
};
use crate::cli::report::Report;
use crate::{Error, Options, Reference};

pub(crate) struct FilePair<'a> {
    pub(crate) input: Input,
    pub(crate) output: Output,
    target: &'a Target,
    reference: &'a ReferenceFile,
    config: &'a Config,
}

impl<'a> FilePair<'a> {
    pub(crate) fn open(
        mut input: Input,
        target: &'a Target,
        reference: &'a ReferenceFile,
        config: &'a Config,
    ) -> Result<Self> {
        let (name, operation) = (target.name(), config.operation);
        let sink = target
            .open(&input, config)
            .map_err(|error| failure(&name, config, &error))?;
        let mut output = Output {
            name,
            sink,
            digest: None,
        };
        if operation.compresses() && !config.force && output.is_terminal() {
            bail!("compressed data is not written to a terminal; use -f to force it");
        }
        match &mut output.sink {
            Sink::Draft(_) if operation.is_live() => bail!(
                "{} would appear only once it is complete; --flush-timeout and --follow need an \
                 output that is written through, such as a pipe or a redirection with >",
                output.name
            ),
            Sink::Stream(stream) if operation.is_live() && operation.compresses() => {
                os::begin_log(&stream.file)
            }
            Sink::Draft(draft) => {
                let access = || Ok(inherited(&input, draft, target, config)?.0);
                os::protect_draft(&draft.file, access)
                    .map_err(|error| failure(&output.name, config, &error))?;
                draft.sparse = config.is_sparse.then(Sparse::default);
                let gives_up_input = matches!(target, Target::InPlace(_))
                    || (config.completion == Completion::InputRemoved && input.path.is_some());
                if gives_up_input && operation != Operation::Decode(Decode::Salvage) {
                    input.start_digest();
                    output.digest = (!operation.compresses()).then(Digest::default);
                }
            }
            _ => {}
        }
        Ok(Self {
            input,
            output,
            target,
            reference,
            config,
        })
    }

    /// Completes the output, and then removes the input if that was asked for and is safe. Warnings
    /// go to the `report`. The output is read back with the `options`.
    pub(crate) fn commit(self, report: &mut Report, options: impl Fn() -> Options) -> Result<()> {
        let Self {
            input,
            output,
            target,
            reference,
            config,
        } = self;
        let is_in_place = matches!(target, Target::InPlace(_));
        note_changes(&input, report).map_err(|error| read_failure(&input.name, &error))?;
        if config.operation.recompresses()
            && input.digest.is_some()
            && input
                .path
                .as_ref()
                .is_some_and(|it| os::has_logger(&input.file, it))
        {
            report.keep_input("a live log is still being written to it");
        }
        if reference.is(input.id()) {
            report.keep_input("it is the reference");
        }
        if let (true, Some(reason)) = (is_in_place, report.reason_to_keep) {
            bail!("{}: left as it is, since {reason}", input.name);
        }
        let is_synced = is_in_place || config.completion >= Completion::Synced;
        let failure = |error| failure(&output.name, config, &error);
        let removable;
        match output.sink {
            Sink::Nothing => return Ok(()),
            Sink::Stream(stream) => {
                // A pipe cannot be synced, and that needs no warning.
                if is_synced {
                    MetadataErrors::default()
                        .sync(&stream.file)
                        .map_err(failure)?;
                }
                os::close(stream.file).map_err(failure)?;
                report.keep_input("the output is not a file of its own");
                removable = Some(input);
            }
            Sink::Draft(draft) => {
                let (access, times) = inherited(&input, &draft, target, config).map_err(failure)?;
                let content = report.content.take().or_else(|| input.digest.clone());
                // A recompressed file must be restorable without a reference.
                let reference = match config.operation.recompresses() {
                    true => Reference::default(),
                    false => reference.reference.clone(),
                };
                let read_back = (output.digest.map(ReadBack::Bytes))
                    .or_else(|| Some(ReadBack::Content(content?, options(), reference)));
                let errors = MetadataErrors::default();
                let mut steps = Publication {
                    access,
                    times,
                    is_synced,
                    is_in_place,
                    read_back,
                    errors,
                };
                // Windows cannot always replace a file that is open.
                removable = (!is_in_place).then_some(input);
                steps.publish(*draft).map_err(failure)?;
                steps
                    .errors
                    .warnings()
                    .for_each(|it| report.warn_of(&output.name, it));
            }
        }
        if config.completion == Completion::InputRemoved
            && let Some(input) = removable
            && let Some(path) = &input.path
        {
            reference.ensure_unchanged()?;
            match report
                .reason_to_keep
                .or_else(|| why_not_as_read(&input, path))
            {
                Some(reason) => report.warn(format!("not removed, since {reason}")),
                None => os::remove_file(path)
                    .map_err(|error| anyhow!("cannot remove {}: {}", input.name, cause(&error)))?,
            }
        }
        Ok(())
    }
}

fn failure(name: &str, config: &Config, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::AlreadyExists if config.no_clobber => {
            anyhow!("{name} already exists, and --no-clobber keeps it")
        }
        ErrorKind::AlreadyExists => anyhow!("{name} already exists; use -f to replace it"),
        ErrorKind::InvalidData => anyhow!("{error}"),
        _ => write_failure(name, error),
    }
}

/// Warns if a file has changed while it was read, and fails if it has shrunk.
fn note_changes(input: &Input, report: &mut Report) -> io::Result<()> {
    let Some(before) = input.regular_file().filter(|_| input.size().is_some()) else {
        return Ok(());
    };
    let now = os::metadata_of(&input.file)?;
    if now.len() < before.len() {
        return Err(io::Error::other("the file shrank while being read"));
    } else if now.len() > before.len() {
        report.warn_and_keep_input(
            "grew while being read; only the bytes it had at first were taken",
        );
    } else if is_modified(&now, before) {
        report.warn_and_keep_input("was modified while being read");
    }
    Ok(())
}

/// The reason why `path` may no longer be the unchanged regular file that was read, if there is
/// one.
fn why_not_as_read(input: &Input, path: &Path) -> Option<&'static str> {
    let both = os::symlink_metadata(path).ok().zip(input.regular_file());
    let Some((now, before)) = both.filter(|(now, before)| os::is_same_file(now, before)) else {
        return Some("that name is not the regular file that was read");
    };
    let reads_as_before = || {
        let again = (&input.file)
            .rewind()
            .and_then(|()| Digest::of(&input.file));
        again.is_ok_and(|again| Some(again) == input.digest)
    };
    // An edit can restore the modification time, but not the change time. Removing another hard
    // link also sets the change time, and then only the content shows whether there was an edit.
    let has_lost_link = !is_modified(&now, before) && os::link_count(&now) < os::link_count(before);
    let is_unchanged = is_untouched(&now, before) || (has_lost_link && reads_as_before());
    (!is_unchanged).then_some("it has changed since it was opened")
}

/// Whether `now` and `before` describe the same file, with no change to it.
fn is_untouched(now: &Metadata, before: &Metadata) -> bool {
    os::is_same_file(now, before)
        && !is_modified(now, before)
        && os::change_time(now) == os::change_time(before)
}

/// The access and the times that an output gets. The access never admits a reader whom the input
/// denies.
fn inherited(
    input: &Input,
    draft: &Draft,
    target: &Target,
    config: &Config,
) -> io::Result<(Access, Option<FileTimes>)> {
    let is_exposed = matches!(
        target,
        Target::Derived {
            is_exposed: true,
            ..
        }
    );
    let access = Access::of(&input.file, &input.metadata);
    let access = access.map(|it| if is_exposed { it.private() } else { it });
    // An explanation is a new document and not a copy, so it does not get the input's times.
    let is_copy = !matches!(config.operation, Operation::Encode(Encode::Explain(_)));
    if let (Some(file), Some(access)) = (input.regular_file().filter(|_| is_copy), access.clone()) {
        let times = file.accessed().ok().zip(file.modified().ok());
        return Ok((
            access,
            times.map(|it| FileTimes::new().set_accessed(it.0).set_modified(it.1)),
        ));
    }
    // Otherwise the output gets what a shell's redirection would leave, but no more than the input
    // allows.
    let own = Access::of_redirection(&draft.target, draft.replaced.as_ref(), access.as_ref())?;
    Ok((own, None))
}

/// The content that an output must hold before its input is removed.
enum ReadBack {
    Bytes(Digest),
    /// Compressed data with this content, and nothing after it.
    Content(Digest, Options, Reference),
}

impl ReadBack {
    /// Reads a synced `file` back and compares it. Its bytes are dropped from the cache first, so
    /// that they come from the disk.
    fn check(&self, mut file: &File) -> io::Result<()> {
        os::evict(file);
        file.rewind()?;
        let is_right = match self {
            Self::Bytes(expected) => Digest::of(file)? == *expected,
            Self::Content(expected, options, reference) => {
                let (mut content, len) = (Digest::default(), file.metadata()?.len());
                let (reader, writer): (&mut (dyn io::Read + Send), &mut (dyn io::Write + Send)) =
                    (&mut file, &mut content);
                match reference.decompress_stream(reader, writer, options.memory_cap(usize::MAX)) {
                    Err(Error::Read(error)) => return Err(error),
                    result => {
                        result.is_ok_and(|it| it.compressed_size == len) && content == *expected
                    }
                }
            }
        };
        let wrong =
            || io::Error::other("it does not read back as it was written; the input is kept");
        is_right.then_some(()).ok_or_else(wrong)
    }
}

/// The steps by which a complete draft becomes its target.
struct Publication {
    access: Access,
    times: Option<FileTimes>,
    is_synced: bool,
    /// Whether the target is the input. That is never overwritten, and is not replaced if it has
    /// changed.
    is_in_place: bool,
    read_back: Option<ReadBack>,
    errors: MetadataErrors,
}

impl Publication {
    fn publish(&mut self, mut draft: Draft) -> io::Result<()> {
        draft
            .sparse
            .iter()
            .try_for_each(|it| it.finish(&draft.file))?;
        if matches!(draft.home, Home::Elsewhere) {
            self.read_back
                .iter()
                .try_for_each(|it| it.check(&draft.file))?;
            return self.overwrite(draft);
        }
        let mut handover = self.prepare(&draft.file)?;
        if matches!(draft.home, Home::Unnamed) && !link(&mut draft)? {
            // The unnamed file cannot be linked here, so its content is copied to a file that has a
            // name.
            let (name, mut copy) = TemporaryName::create(directory_of(&draft.target))?;
            draft.file.rewind()?;
            io::copy(&mut draft.file, &mut copy)?;
            (handover, draft.file, draft.home) = (self.prepare(&copy)?, copy, Home::Named(name));
        }
        if let Home::Named(name) = &mut draft.home {
            os::close(draft.file.try_clone()?)?;
            if let Some(input) = draft.replaced.as_ref().filter(|_| self.is_in_place)
                && !is_untouched(&os::symlink_metadata(&draft.target)?, input)
            {
                return Err(io::Error::other(
                    "it has changed since it was opened, and is left as it is",
                ));
            }
            let may_overwrite = draft.replaced.is_some() && !self.is_in_place;
            match name.rename(
                draft.target.file_name().ok_or(ErrorKind::IsADirectory)?,
                draft.existing,
            ) {
                Err(error) if may_overwrite && os::may_overwrite_after(&error) => {
                    return self.overwrite(draft);
                }
                renamed => renamed?,
            }
        }
        // Remove any temporary name that is still linked, before the directory is synced.
        let is_new = matches!(
            std::mem::replace(&mut draft.home, Home::Elsewhere),
            Home::Unnamed
        );
        let concluded = self.conclude(draft.file, handover, &draft.target);
        concluded.inspect_err(|_| drop(is_new.then(|| os::remove_file(&draft.target))))
    }

    /// Copies a draft into a target that can be written but not replaced.
    fn overwrite(&mut self, draft: Draft) -> io::Result<()> {
        let reads = self.read_back.is_some();
        let target = os::open_regular(OpenOptions::new().read(reads).write(true), &draft.target)?;
        let metadata = os::metadata_of(&target)?;
        if !draft
            .replaced
            .is_some_and(|it| os::is_same_file(&it, &metadata))
        {
            return Err(io::Error::other(
                "another file has taken its name meanwhile",
            ));
        }
        os::overwrite(&target, &draft.file, &self.access)?;
        self.errors = MetadataErrors::default();
        let handover = self.prepare(&target)?;
        self.conclude(target, handover, &draft.target)
    }

    /// Sets a complete `file`'s times and its access except for the owner, and then syncs it and
    /// reads it back if required.
    fn prepare(&mut self, file: &File) -> io::Result<Option<os::Handover>> {
        self.set_times(file)?;
        let handover = self.access.apply(file, &mut self.errors)?;
        if self.is_synced {
            self.errors.sync(file)?;
        }
        if let Some(read_back) = &self.read_back {
            read_back.check(file)?;
            // Reading has changed the access time.
            self.set_times(file)?;
        }
        Ok(handover)
    }

    fn set_times(&mut self, file: &File) -> io::Result<()> {
        let done = self.times.map_or(Ok(()), |times| file.set_times(times));
        self.errors.allow("set its time", done).map(drop)
    }

    /// Sets the owner of a `file` that has the name `path`, and syncs that owner and that name.
    fn conclude(
        &mut self,
        file: File,
        handover: Option<os::Handover>,
        path: &Path,
    ) -> io::Result<()> {
        handover.map_or(Ok(()), |it| it.make(&file, &mut self.errors))?;
        if self.is_synced {
            self.errors.sync(&file)?;
            let synced = os::sync_directory(directory_of(path), &file);
            self.errors.allow("sync its directory", synced)?;
        }
        os::close(file)
    }
}

/// Gives an unnamed draft its target's name or, if that is taken, a temporary one. Returns whether
/// it could.
fn link(draft: &mut Draft) -> io::Result<bool> {
    if draft.replaced.is_none() {
        match os::give_name(&draft.file, &draft.target) {
            Ok(()) => return Ok(true),
            Err(error)
                if error.kind() == ErrorKind::AlreadyExists
                    && draft.existing == ExistingTarget::Keep =>
            {
                return Err(error);
            }
            Err(_) => {}
        }
    }
    let name = TemporaryName::give_to(&draft.file, directory_of(&draft.target));
    Ok(name.map(|name| draft.home = Home::Named(name)).is_ok())
}
