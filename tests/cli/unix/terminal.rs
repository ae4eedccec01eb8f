//! What changes when a standard stream is a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;
use std::time::Duration;

use nix::pty::{OpenptyResult, openpty};
use nix::sys::termios;

use crate::sandbox::Sandbox;

fn terminal() -> (File, File) {
    let OpenptyResult { master, slave } = openpty(None, None).unwrap();
    (master.into(), slave.into())
}

#[test]
fn with_no_input_named_it_does_not_wait_for_the_keyboard() {
    let sandbox = Sandbox::new();
    for (name, options) in [("huff", ""), ("huff", " -o out"), ("dehuff", "")] {
        let (_screen, terminal) = terminal();
        let output = sandbox
            .command(&format!("{name}{options}"))
            .stdin(terminal)
            .output()
            .unwrap();
        let expected =
            format!("{name}: -i option is required\nUsage: {name} -i infile -o outfile\n");
        assert_eq!(output.status.code(), Some(1));
        assert!(output.stderr.starts_with(expected.as_bytes()));
    }
}

#[test]
fn compressed_bytes_need_force() {
    let sandbox = Sandbox::new();
    let lines = [
        ("huff -c a", 1),
        ("huff -i a -o /dev/stdout", 1),
        ("huff -cf a", 0),
        ("huff a", 0),
        ("dehuff -c a.huff", 0),
    ];
    for (line, status) in lines {
        let (_screen, terminal) = terminal();
        let output = sandbox.command(line).stdout(terminal).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}");
    }
}

/// What a slow job draws on a terminal that `prepare` has had its way with.
fn drawn(prepare: impl FnOnce(&File)) -> String {
    let (sandbox, (mut screen, terminal)) = (Sandbox::new(), terminal());
    prepare(&terminal);
    let mut child = sandbox
        .command("huff -o out")
        .stdin(Stdio::piped())
        .stderr(terminal)
        .spawn()
        .unwrap();
    for _ in 0..3 {
        child
            .stdin
            .as_mut()
            .unwrap()
            .write_all(&vec![0; 1_000_000])
            .unwrap();
        std::thread::sleep(Duration::from_millis(400));
    }
    assert!(child.wait().unwrap().success());
    let mut shown = Vec::new();
    // The read fails once nobody has the other side open.
    let _ = screen.read_to_end(&mut shown);
    String::from_utf8(shown).unwrap()
}

#[test]
fn the_bar_tells_no_more_than_the_truth_and_clears_itself() {
    let shown = drawn(|_| ());
    let speeds = shown
        .split('\r')
        .filter_map(|line| line.trim_end().strip_suffix("B/s")?.rsplit_once(", "));
    let speeds = Vec::from_iter(speeds.map(|(_, speed)| speed.split_once(' ').unwrap()));
    // However busy the machine, 3 MB cannot come in less than 0.8 s.
    let is_possible = |&(number, unit): &(&str, &str)| {
        unit == "k" || unit == "M" && number.parse::<f64>().unwrap() < 4.0
    };
    assert!(
        !speeds.is_empty() && speeds.iter().all(is_possible),
        "{shown:?}"
    );
    assert!(shown.ends_with(&format!("\r{:79}\r", "")), "{shown:?}");
}

#[test]
fn the_bar_keeps_off_a_pager_and_waits_for_no_stopped_terminal() {
    let like_a_pager = |terminal: &File| {
        let mut modes = termios::tcgetattr(terminal).unwrap();
        termios::cfmakeraw(&mut modes);
        termios::tcsetattr(terminal, termios::SetArg::TCSANOW, &modes).unwrap();
    };
    assert_eq!(drawn(like_a_pager), "");
    assert_eq!(
        drawn(|terminal| termios::tcflow(terminal, termios::FlowArg::TCOOFF).unwrap()),
        ""
    );
}
