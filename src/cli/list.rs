//! `dehuff -l`: a line for each compressed file, and with `-v` where its bytes went.

use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use crc32fast::Hasher;

use super::console::{Console, Verbosity, failure, percent};
use super::done::ignored_bytes;
use super::restore::{cannot_apply, foreign_format};
use super::task::Task;
use super::{jobs, sink};
use crate::{Error, Format, Inspector, Member, Share};

#[inline(never)]
pub(super) fn run(task: &Task, console: &Console) -> Result<()> {
    let verbose = task.verbosity == Verbosity::Verbose;
    let totals = Mutex::new([0; 3]);
    jobs::each(task, console, |mut source, job, _| {
        let name = source.name.clone();
        if let Some(format) =
            foreign_format(&mut source).map_err(|error| failure(&name, "", error))?
        {
            return Err(failure(&name, "", cannot_apply("--list", format)));
        }
        // Only a long classic file has a use for more threads.
        let options = source
            .size()
            .map_or(task.options.threads(1), |_| job.options_for_stream());
        let mut members = match verbose {
            true => Inspector::new(&mut source, options),
            false => Inspector::skimming(&mut source, options),
        };
        let listing = Listing::of(&mut members).map_err(|error| failure(&name, "", error))?;
        job.wait();
        let mut totals = totals.lock().unwrap_or_else(PoisonError::into_inner);
        let ([files, stored, original], mut text) = (&mut *totals, String::new());
        if *files == 0 {
            text += &line(["format", "stored", "original", "percent", "crc32", "name"]);
        }
        text += &listing.line(&name);
        if verbose {
            listing.write_details(&mut text)?;
        }
        *files += 1;
        *stored += listing.stored;
        *original += listing.original;
        if let Some(warning) = ignored_bytes(&members.summary()) {
            job.warn(&name, warning);
        }
        sink::print(text.as_bytes())
    });
    let [files, stored, original] = totals.into_inner().unwrap_or_else(PoisonError::into_inner);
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

/// All the members of a file together.
#[derive(Default)]
struct Listing {
    stored: u64,
    original: u64,
    /// Of the framed content, if there is any.
    crc: Option<Hasher>,
    shares: Vec<Share>,
    /// The stored and original bytes of the classic members, if there are any.
    classic: Option<(u64, u64)>,
    tree_bits: u64,
    header_bits: u64,
}

impl Listing {
    fn of(members: impl Iterator<Item = Result<Member, Error>>) -> Result<Self, Error> {
        let mut listing = Self::default();
        for member in members {
            listing.add(member?);
        }
        Ok(listing)
    }

    fn add(&mut self, member: Member) {
        self.stored += member.compressed_size;
        self.original += member.original_size;
        self.tree_bits += member.tree_bits;
        self.header_bits += member.header_bits;
        if let Some(crc) = member.crc32 {
            let crc = Hasher::new_with_initial_len(crc, member.original_size);
            self.crc.get_or_insert_default().combine(&crc);
        }
        if member.format == Format::Classic {
            let (stored, original) = self.classic.get_or_insert_default();
            *stored += member.compressed_size;
            *original += member.original_size;
        }
        member
            .shares
            .into_iter()
            .for_each(|share| share.add_to(&mut self.shares));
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
        for share in &self.shares {
            let name = match share.coded_rows {
                true => "  coded rows".to_owned(),
                false => format!("  {}", share.coding),
            };
            let layout = share.layout.as_deref().unwrap_or_default();
            *text += &sizes_line(
                &name,
                share.compressed_size,
                share.original_size,
                "",
                layout,
            );
        }
        if let Some((stored, original)) = self.classic {
            *text += &sizes_line("  one stream", stored, original, "", "");
        }
        let (trees, headers) = (self.tree_bits.div_ceil(8), self.header_bits.div_ceil(8));
        writeln!(
            text,
            "  of the stored bytes, {trees} are trees and {headers} are headers"
        )
    }
}
