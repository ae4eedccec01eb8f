//! What changes when a standard stream is a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use nix::pty::{OpenptyResult, openpty};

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

#[test]
fn long_work_shows_its_progress() {
    let (sandbox, (mut screen, terminal)) = (Sandbox::new(), terminal());
    let mut command = sandbox.command("huff -o out");
    let mut child = command
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stderr(terminal)
        .spawn()
        .unwrap();
    let (sender, drawn) = mpsc::channel();
    std::thread::spawn(move || {
        let (mut shown, mut byte) = (Vec::new(), [0]);
        while screen.read_exact(&mut byte).is_ok() {
            shown.extend(byte);
            if shown.ends_with(b"B/s") {
                let _ = sender.send(String::from_utf8_lossy(&shown).into_owned());
            }
        }
    });
    let trickle = |_| {
        child.stdin.as_mut().unwrap().write_all(b"slowly").unwrap();
        drawn.recv_timeout(Duration::from_millis(50)).ok()
    };
    assert!((0..2000).find_map(trickle).unwrap().contains("(stdin)"));
    assert!(child.wait().unwrap().success());
}
