//! The progress bar, which appears only on a terminal and only once work has taken a while.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::{Console, Verbosity};

const PATIENCE: Duration = Duration::from_millis(500);

pub(super) enum Progress {
    Hidden,
    Waiting {
        since: Instant,
        name: String,
        done: u64,
        total: Option<u64>,
    },
    /// It clears itself when dropped.
    Shown(ProgressBar),
}

impl Progress {
    /// For reading `total` bytes, if that is known.
    pub(super) fn new(console: &Console, name: &str, total: Option<u64>) -> Self {
        if console.verbosity == Verbosity::Quiet || !stderr().is_terminal() {
            return Self::Hidden;
        }
        Self::Waiting {
            since: Instant::now(),
            name: name.to_owned(),
            done: 0,
            total,
        }
    }

    pub(super) fn advance(&mut self, bytes: u64) {
        match self {
            Self::Hidden => {}
            Self::Shown(bar) => bar.inc(bytes),
            Self::Waiting {
                since,
                name,
                done,
                total,
            } => {
                *done += bytes;
                if since.elapsed() >= PATIENCE {
                    let bar = bar(*total)
                        .with_elapsed(since.elapsed())
                        .with_position(*done);
                    // What was read before now would otherwise count as read in an instant.
                    bar.reset_eta();
                    *self = Self::Shown(bar.with_message(std::mem::take(name)));
                }
            }
        }
    }
}

fn bar(total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{msg:>20!} [{wide_bar}] {percent:>3}% {decimal_bytes_per_sec:>12}, {eta} left",
        ),
        None => (
            ProgressBar::no_length(),
            "{msg:>20!} {decimal_bytes}, {decimal_bytes_per_sec}",
        ),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are well-formed");
    bar.with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
}
