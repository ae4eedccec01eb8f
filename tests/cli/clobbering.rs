//! Targets that must be left as they are.

use std::fs;
use std::process::Stdio;

use crate::sandbox::{NULL, Outcome, Sandbox, TEXT, stalled};

const KEPT: &str = "already exists, and --no-clobber keeps it";

#[test]
fn no_clobber_replaces_nothing() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("echo old > a.huff; ln -s a.huff link")
        .silent();
    for line in [
        "-i a -o a.huff",
        "-i a -o link",
        "a",
        "-f a",
        "--explain -i a -o a.huff",
    ] {
        sandbox
            .run(&format!("huff --no-clobber {line}"))
            .fails(KEPT);
        assert_eq!(sandbox.read("a.huff"), b"old\n");
    }
    sandbox
        .run(&format!("huff --no-clobber -i a -o {NULL}"))
        .silent();
    sandbox.run("huff --no-clobber -i a -o new").silent();
    sandbox.run("dehuff --no-clobber -i new -o a").fails(KEPT);
    assert_eq!(sandbox.unpack("new"), TEXT);
}

/// Runs `huff` after the words of a `wrapper`, which may be empty.
pub fn keeps_a_file_that_appears_meanwhile(wrapper: &str) {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("d")).unwrap();
    let line = format!("{wrapper}huff --no-clobber -o d/out");
    let mut child = stalled(sandbox.command(&line).stderr(Stdio::null()));
    sandbox.write("d/out", "theirs");
    drop(child.stdin.take());
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(
        (sandbox.read("d/out"), sandbox.names("d")),
        (b"theirs".into(), "out".into())
    );

    fs::remove_file(sandbox.path("d/out")).unwrap();
    sandbox.pipe(TEXT, &line).silent();
    assert_eq!(
        (sandbox.unpack("d/out"), sandbox.names("d")),
        (TEXT.into(), "out".into())
    );
}

#[test]
fn no_clobber_has_no_race() {
    keeps_a_file_that_appears_meanwhile("");
}
