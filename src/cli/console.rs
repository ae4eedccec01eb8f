//! Printing reports, and remembering the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;

use super::config::{Config, Verbosity};
use super::message::percent;
use super::output;
use super::progress::Progress;
use super::report::{Listing, Notice, Report, Row};

pub(crate) struct Console {
    program: &'static str,
    verbosity: Verbosity,
    pub(crate) progress: Option<Arc<Progress>>,
    has_failed: AtomicBool,
    /// The number of files that have been listed, and the sum of their sizes.
    listed: Mutex<(u64, Row)>,
}

impl Console {
    pub(crate) fn new(program: &'static str) -> Self {
        Self {
            program,
            verbosity: Verbosity::Normal,
            progress: None,
            has_failed: AtomicBool::new(false),
            listed: Mutex::default(),
        }
    }

    pub(crate) fn configure(&mut self, config: &Config) {
        self.verbosity = config.verbosity;
        self.progress = config.progress.map(|it| Progress::new(it).into());
    }

    pub(crate) fn print(&self, report: Report) {
        self.print_timed(report, Duration::ZERO);
    }

    /// Prints a `report` on work that has taken the time `elapsed`.
    pub(crate) fn print_timed(&self, report: Report, elapsed: Duration) {
        let mut is_success = true;
        for notice in report.notices {
            match notice {
                Notice::Warning(_) if self.verbosity == Verbosity::Quiet => {}
                Notice::Warning(text) => self.say(format_args!("warning: {text}")),
                Notice::Failure(text) => {
                    is_success = false;
                    self.fail(text);
                }
            }
        }
        if let Some(listing) = report.listing {
            self.list(listing).unwrap_or_else(|error| self.fail(error));
        }
        if let Some(size) = report.original_size
            && self.verbosity == Verbosity::Verbose
            && is_success
        {
            let (name, speed) = (
                report.name,
                size as f64 / 1e6 / elapsed.as_secs_f64().max(1e-9),
            );
            let compressed = report.compressed_size.map_or_else(String::new, |it| {
                format!(", {it} compressed ({} of the original)", percent(it, size))
            });
            self.say(format_args!(
                "{name}: {size} bytes{compressed}, {speed:.0} MB/s"
            ));
        }
    }

    /// Prints the total of a listing and the `result` of the run, and returns the exit status.
    pub(crate) fn finish(self, result: Result<()>) -> ExitCode {
        self.end_progress();
        let listed = &mut *self.listed.lock().unwrap_or_else(PoisonError::into_inner);
        let result = result.and_then(|()| match listed {
            (..=1, _) => Ok(()),
            (files, total) => {
                (total.label, total.name) = ("total".into(), format!("({files} files)"));
                output::print(line_of(total).as_bytes())
            }
        });
        result.unwrap_or_else(|error| self.fail(error));
        ExitCode::from(u8::from(self.has_failed.load(Relaxed)))
    }

    pub(crate) fn end_progress(&self) {
        self.progress.iter().for_each(|progress| progress.end());
    }

    fn list(&self, Listing { rows, notes }: Listing) -> Result<()> {
        let (files, total) = &mut *self.listed.lock().unwrap_or_else(PoisonError::into_inner);
        let heading = ["format", "stored", "original", "percent", "crc32", "name"];
        let heading = (*files == 0).then(|| line(heading));
        *files += 1;
        total.stored += rows[0].stored;
        total.original += rows[0].original;
        let lines = heading.into_iter().chain(rows.iter().map(line_of));
        output::print((String::from_iter(lines) + &notes).as_bytes())
    }

    fn fail(&self, message: impl Display) {
        self.has_failed.store(true, Relaxed);
        self.say(message);
    }

    fn say(&self, message: impl Display) {
        let line = format!("{}: {message}\n", self.program);
        // A failure to write to standard error cannot be reported, and the exit status is still
        // right.
        let write = || drop(io::stderr().write_all(line.as_bytes()));
        match &self.progress {
            Some(progress) => progress.aside(write),
            None => write(),
        }
    }
}

fn line_of(row: &Row) -> String {
    let [stored, original] = [row.stored, row.original].map(|it| it.to_string());
    let share = percent(row.stored, row.original);
    line([
        &row.label,
        &stored,
        &original,
        &share,
        &row.checksum,
        &row.name,
    ])
}

fn line([label, stored, original, share, checksum, name]: [&str; 6]) -> String {
    let line = format!("{label:<13} {stored:>13} {original:>13} {share:>8}  {checksum:<8}  {name}");
    line.trim_end_matches(' ').to_owned() + "\n"
}
