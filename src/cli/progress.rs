//! The progress bar, which by default appears only on a terminal and only once work has taken a
//! while.
//!
//! One bar covers a whole run. Its speed is the total bytes read divided by the elapsed time. It is
//! drawn between reads, using only text and carriage returns. On Unix, it is skipped if the
//! terminal would block.

use std::io::{IsTerminal, Write, stderr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::os;

const PATIENCE: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(100);

/// When the bar is drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum When {
    /// The bar is drawn on a terminal, once the work has taken a while.
    Slow,
    /// The bar is drawn at once, and on any standard error.
    Always,
}

pub(crate) struct Progress(Mutex<State>);

struct State {
    started: Instant,
    /// The time of the next drawing, or `None` once the bar has ended.
    due: Option<Instant>,
    label: String,
    files: u64,
    done: f64,
    total: Option<u64>,
    /// The number of columns that are drawn on.
    drawn: usize,
}

impl Progress {
    pub(crate) fn new(when: When) -> Self {
        let (started, label) = (Instant::now(), String::new());
        let due = Some(if when == When::Slow {
            started + PATIENCE
        } else {
            started
        });
        Self(Mutex::new(State {
            started,
            due,
            label,
            files: 0,
            done: 0.0,
            total: None,
            drawn: 0,
        }))
    }

    /// Records that work on another file begins. `total` is its size, if it is the only file and
    /// that is known.
    pub(crate) fn begin(&self, name: &str, total: Option<u64>) {
        let mut state = self.state();
        state.files += 1;
        state.label = if state.files == 1 {
            name.to_owned()
        } else {
            format!("{} files", state.files)
        };
        state.total = total;
    }

    /// Records that `bytes` more of the input have been read.
    pub(crate) fn advance(&self, bytes: f64) {
        let (mut state, now) = (self.state(), Instant::now());
        state.done += bytes;
        if state.due.is_some_and(|due| now >= due) {
            state.due = Some(now + INTERVAL);
            if let Some(width) = width() {
                let line = line(
                    &state.label,
                    state.done,
                    state.total,
                    now - state.started,
                    width - 1,
                );
                let _ = stderr().write_all(format!("\r{line}\r").as_bytes());
                state.drawn = width - 1;
            }
        }
    }

    /// Erases the bar, and keeps it off the screen while `write` runs.
    pub(crate) fn aside(&self, write: impl FnOnce()) {
        let mut state = self.state();
        if let drawn @ 1.. = std::mem::take(&mut state.drawn)
            && let Some(width) = width()
        {
            let _ = stderr().write_all(format!("\r{:1$}\r", "", drawn.min(width - 1)).as_bytes());
        }
        write();
    }

    /// Erases the bar, and stops it from being drawn again.
    pub(crate) fn end(&self) {
        self.state().due = None;
        self.aside(|| ());
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The number of columns to draw on, or `None` if the bar must not be drawn now.
fn width() -> Option<usize> {
    match stderr().is_terminal() {
        true => os::free_terminal_width(),
        false => Some(80),
    }
}

/// A line of exactly `width` columns.
fn line(label: &str, done: f64, total: Option<u64>, elapsed: Duration, width: usize) -> String {
    // Replace characters outside ASCII. They may take two columns or none, and a line that wraps
    // cannot be redrawn.
    let ascii = label
        .chars()
        .map(|character| if character.is_ascii() { character } else { '?' });
    let label: String = ascii
        .skip(label.chars().count().saturating_sub(20))
        .collect();
    let speed = done / elapsed.as_secs_f64();
    let line = match total.map(|total| (total as f64).max(done).max(1.0)) {
        Some(total) => {
            let left = ((total - done) / speed.max(1.0)).ceil() as u64;
            let (share, time) = (done / total, format!("{}:{:02}", left / 60, left % 60));
            let figures = format!(
                "{:3}% {:>8}/s, {time} left",
                (100.0 * share) as u8,
                amount(speed)
            );
            let room = width
                .min(100)
                .saturating_sub(label.len() + figures.len() + 4);
            format!(
                "{label} [{:room$}] {figures}",
                "=".repeat((share * room as f64) as usize)
            )
        }
        None => format!("{label} {}, {}/s", amount(done), amount(speed)),
    };
    format!("{line:width$.width$}")
}

fn amount(mut bytes: f64) -> String {
    for unit in ["B", "kB", "MB", "GB"] {
        if bytes < 999.95 {
            return format!("{bytes:.1} {unit}");
        }
        bytes /= 1000.0;
    }
    format!("{bytes:.1} TB")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_figures_are_those_of_the_whole_run_and_fit_the_width() {
        let line = |total, width| line("naïve", 12e6, total, Duration::from_secs(3), width);
        assert_eq!(line(None, 26), "na?ve 12.0 MB, 4.0 MB/s   ");
        assert_eq!(
            line(Some(24_000_000), 44),
            "na?ve [====     ]  50%   4.0 MB/s, 0:03 left"
        );
        assert_eq!(line(Some(1), 7), "na?ve [");
    }
}
