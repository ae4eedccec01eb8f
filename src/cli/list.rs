//! `dehuff -l`: a line for each compressed file, and with `-v` where its bytes went.

use std::fmt::Write;

use anyhow::Result;
use crc32fast::Hasher;

use super::console::{Console, Verbosity, failure, percent};
use super::convert::TRAILING_BYTES;
use super::source::Source;
use super::task::Task;
use super::{sink, walk};
use crate::block::{Coder, Coding, Tally};
use crate::classic::ClassicReader;
use crate::decode::{Format, Members};
use crate::frame::{ChunkJob, FrameReader};
use crate::input::Input;
use crate::pipeline::Pipeline;
use crate::{Error, Options};

#[inline(never)]
pub(super) fn run(task: &Task, console: &Console) -> Result<()> {
    let verbose = task.verbosity == Verbosity::Verbose;
    let (mut files, mut stored, mut original) = (0, 0, 0);
    walk::each(task, console, |mut source| {
        let listing = Listing::of(&mut source, task.options, verbose);
        let listing = listing.map_err(|error| failure(&source.name, "", error))?;
        let mut text = String::new();
        if files == 0 {
            text += &line(["format", "stored", "original", "percent", "crc32", "name"]);
        }
        text += &listing.line(&source.name);
        if verbose {
            listing.write_details(&mut text)?;
        }
        (files, stored, original) = (
            files + 1,
            stored + listing.stored,
            original + listing.original,
        );
        if listing.trailing_bytes {
            console.warn(&source.name, TRAILING_BYTES);
        }
        sink::print(text.as_bytes())
    });
    if files > 1 {
        let name = format!("({files} files)");
        sink::print(sizes_line("total", stored, original, "", &name).as_bytes())?;
    }
    Ok(())
}

fn line([format, stored, original, share, checksum, name]: [&str; 6]) -> String {
    let line =
        format!("{format:<13} {stored:>13} {original:>13} {share:>8}  {checksum:<8}  {name}");
    line.trim_end_matches(' ').to_owned() + "\n"
}

fn sizes_line(format: &str, stored: u64, original: u64, checksum: &str, name: &str) -> String {
    let share = percent(stored, original);
    line([
        format,
        &stored.to_string(),
        &original.to_string(),
        &share,
        checksum,
        name,
    ])
}

#[derive(Default)]
struct Listing {
    stored: u64,
    original: u64,
    trailing_bytes: bool,
    /// Of the framed content, if there is any.
    crc: Option<Hasher>,
    tally: Tally,
    classic: Option<ClassicPart>,
}

#[derive(Default)]
struct ClassicPart {
    stored: u64,
    original: u64,
    tree_bits: u64,
    header_bits: u64,
}

impl Listing {
    /// Hops over framed chunks, unless `decode` is set. A classic file has to be decoded to find
    /// where it ends.
    fn of(source: &mut Source, options: Options, decode: bool) -> Result<Self, Error> {
        let (mut input, mut members) = (Input::new(source), Members::default());
        let (mut listing, mut coder) = (Self::default(), Coder::new(options.kernel));
        while let Some(format) = members.next(&mut input)? {
            match format {
                Format::Framed => listing.add_frames(&mut input, decode.then_some(&mut coder))?,
                Format::Classic => listing.add_classic(&mut input, options)?,
            }
        }
        let trailing_bytes = members.summary(0, 0).trailing_bytes;
        Ok(Self {
            stored: input.offset(),
            tally: coder.tally(),
            trailing_bytes,
            ..listing
        })
    }

    fn add_frames(
        &mut self,
        input: &mut Input<&mut Source>,
        mut coder: Option<&mut Coder>,
    ) -> Result<(), Error> {
        let (mut frames, mut job, mut frame_len) = (FrameReader::default(), ChunkJob::default(), 0);
        let crc = self.crc.get_or_insert_default();
        while let Some(chunk) = frames.next(input)? {
            let len = chunk.header.stored_len;
            if let Some(coder) = &mut coder {
                job.take(chunk, input)?;
                job.decode(coder)?;
            } else {
                input.bypass(len, |source| {
                    let skipped = source.skip(len as u64).map_err(Error::Read)? as usize;
                    Ok(if skipped == len { Ok(()) } else { Err(skipped) })
                })?;
            }
            frame_len += chunk.header.original_len as u64;
            if chunk.header.last {
                crc.combine(&Hasher::new_with_initial_len(chunk.header.crc, frame_len));
                self.original += std::mem::take(&mut frame_len);
            }
        }
        Ok(())
    }

    fn add_classic(
        &mut self,
        input: &mut Input<&mut Source>,
        options: Options,
    ) -> Result<(), Error> {
        let start = input.offset();
        let mut file = ClassicReader::open(input, options.kernel)?;
        let part = self.classic.get_or_insert_default();
        let (header_bits, tree_bits) = file.overhead_bits();
        part.header_bits += header_bits;
        part.tree_bits += tree_bits;
        part.original += file.promised();
        self.original += file.promised();
        file.drain(input, &mut Pipeline::new(options.threads), |_| Ok(()))?;
        part.stored += input.offset() - start;
        Ok(())
    }

    fn line(&self, name: &str) -> String {
        let (format, checksum) = match (self.crc.clone(), &self.classic) {
            (Some(crc), None) => ("framed", format!("{:08x}", crc.finalize())),
            (Some(_), Some(_)) => ("mixed", "partial".to_owned()),
            (None, _) => ("classic", "none".to_owned()),
        };
        sizes_line(format, self.stored, self.original, &checksum, name)
    }

    fn write_details(&self, text: &mut String) -> std::fmt::Result {
        let codings = [
            (Coding::Stored, "  stored"),
            (Coding::Run, "  run"),
            (Coding::Huffman, "  huffman"),
            (Coding::CodedRows, "  coded rows"),
            (Coding::Planes, "  planes"),
            (Coding::Contexts, "  contexts"),
        ];
        let mut rows = Vec::from(codings.map(|(coding, name)| {
            let share = self.tally.shares[coding as usize];
            (name, share.stored, share.original)
        }));
        let (mut tree_bits, mut header_bits) = (self.tally.tree_bits, self.tally.header_bits);
        if let Some(classic) = &self.classic {
            rows.push(("  one stream", classic.stored, classic.original));
            tree_bits += classic.tree_bits;
            header_bits += classic.header_bits;
        }
        // What lies outside all blocks is the headers of frames and chunks.
        let mut outside = self.stored;
        for (name, stored, original) in rows.into_iter().filter(|&(_, stored, _)| stored > 0) {
            *text += &sizes_line(name, stored, original, "", "");
            outside -= stored;
        }
        let (trees, headers) = (tree_bits.div_ceil(8), outside + header_bits.div_ceil(8));
        writeln!(
            text,
            "  of the stored bytes, {trees} are trees and {headers} are headers"
        )
    }
}
