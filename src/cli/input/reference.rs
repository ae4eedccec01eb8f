//! The reference of `--patch-from`.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use anyhow::{Result, anyhow, bail};

use super::{Input, is_modified};
use crate::cli::config::Place;
use crate::cli::message::read_failure;
use crate::cli::os::{self, FileId, Metadata};
use crate::cli::spool;
use crate::{Error, FileType, Options, Reference, decompress_stream};

/// The reference of a run, and the file that it comes from. By default there is none.
#[derive(Default)]
pub(crate) struct ReferenceFile {
    pub(crate) reference: Reference,
    /// The reference's name, open file and metadata at opening, unless it is a stream.
    origin: Option<(String, File, Metadata)>,
}

impl ReferenceFile {
    /// Opens a reference. A pipe is spooled, and so is the content of a compressed file.
    pub(crate) fn open(path: &Path, options: Options) -> Result<Self> {
        let mut input = Input::open(&Place::Path(path.into()))?;
        let name = input.name.clone();
        let failure = |error| match error {
            Error::NeedsReference { .. } => {
                anyhow!("{name} is itself a patch, so it cannot be a reference; restore it first")
            }
            Error::Read(error) | Error::ReadReference(error) => read_failure(&name, &error),
            Error::Write(error) => anyhow!(spool::failure(error)),
            other => anyhow!("the reference {name}: {other}"),
        };
        let origin = Some(input.metadata.clone())
            .filter(|it| it.is_file() || os::is_disk(it))
            .map(|it| io::Result::Ok((name.clone(), input.file.try_clone()?, it)));
        Ok(Self {
            origin: origin.transpose().map_err(Error::Read).map_err(failure)?,
            reference: content_of(&mut input, options).map_err(failure)?,
        })
    }

    /// Whether the file of this `id` is the reference.
    pub(crate) fn is(&self, id: FileId) -> bool {
        self.origin
            .as_ref()
            .is_some_and(|it| os::file_id(&it.2) == id)
    }

    /// Fails if the file has changed since it was opened.
    pub(crate) fn ensure_unchanged(&self) -> Result<()> {
        if let Some((name, file, before)) = &self.origin {
            let now = os::metadata_of(file).map_err(|error| read_failure(name, &error))?;
            // An edit can restore the modification time, but not the change time. Adding or
            // removing a hard link sets the change time too.
            let is_touched = os::change_time(&now) != os::change_time(before)
                && os::link_count(&now) == os::link_count(before);
            if is_modified(&now, before) || is_touched {
                bail!("the reference {name} changed while it was being read");
            }
        }
        Ok(())
    }
}

fn content_of(input: &mut Input, options: Options) -> Result<Reference, Error> {
    input.load_if_short().map_err(Error::Read)?;
    input.measure_disk().map_err(Error::Read)?;
    if let Some(FileType::Huff(_)) = input.file_type().map_err(Error::Read)? {
        // Restore the whole reference to a temporary file. Its ranges are read in any order, and
        // each would otherwise cost decoding a whole chunk.
        let mut content = spool::create_small();
        let (reader, writer): (&mut (dyn Read + Send), &mut (dyn Write + Send)) =
            (input, &mut content);
        decompress_stream(reader, writer, options)?;
        content.rewind().map_err(Error::Write)?;
        return Reference::new(content);
    }
    match (input.loaded(), input.size()) {
        (Some(bytes), _) => Reference::new(io::Cursor::new(bytes.to_vec())),
        (_, Some(_)) => {
            input.rewind().map_err(Error::Read)?;
            Reference::new(input.file.try_clone().map_err(Error::Read)?)
        }
        _ => Reference::new(spool::keep(input, u64::MAX).map_err(Error::Read)?),
    }
}
