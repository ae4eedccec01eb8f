//! Signals to the writer of a live log.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::{MIB, data};
use crate::live::restored;
use crate::sandbox::{Sandbox, await_that};

/// Starts a `line` of shell that becomes the command, with pipes for its input and output.
fn start(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command("env --default-signal bash -c");
    command
        .arg(format!("exec {line}"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap()
}

#[test]
fn a_signal_to_stop_writes_what_was_read() {
    for signal in [Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP] {
        let (sandbox, log) = (Sandbox::new(), data::log(MIB));
        let mut child = start(&sandbox, "huff --flush-timeout 999999 > z");
        let mut input = child.stdin.take().unwrap();
        // What is still in the pipe then is taken by one last read.
        input.write_all(&log).unwrap();
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal as i32));
        assert!(restored(&sandbox, "z") == log, "{signal}");
    }
}

#[test]
fn a_logger_that_is_blocked_on_a_full_pipe_dies_of_a_signal() {
    for signal in [Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP] {
        let sandbox = Sandbox::new();
        let mut child = start(&sandbox, "huff --flush-timeout 99");
        let (mut input, _unread) = (child.stdin.take().unwrap(), child.stdout.take());
        input.write_all(&data::noise(MIB)).unwrap();
        let has_died = || {
            kill(Pid::from_raw(child.id() as i32), signal).unwrap();
            child.try_wait().unwrap().is_some()
        };
        await_that(has_died);
        assert_eq!(child.wait().unwrap().signal(), Some(signal as i32));
    }
    // One signal is enough, whether it comes before the write or during it.
    for (timeout, pause) in [(999_999, 0), (1, 300)] {
        let sandbox = Sandbox::new();
        let mut child = start(&sandbox, &format!("huff --flush-timeout {timeout}"));
        let (mut input, _unread) = (child.stdin.take().unwrap(), child.stdout.take());
        input.write_all(&data::noise(100_000)).unwrap();
        std::thread::sleep(Duration::from_millis(pause));
        kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM).unwrap();
        await_that(|| child.try_wait().unwrap().is_some());
    }
}
