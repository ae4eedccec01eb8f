//! Live logs: flushing, stopping, appending, following, and their last lines.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use assert_cmd::assert::OutputAssertExt;
use huff::{Encoder, Level, Options};

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, await_that};

/// The length of the empty frame that a live log starts with at once.
const OPENING_LEN: usize = 14;

/// Starts a logger that appends to the file `name`, and flushes after `timeout` milliseconds.
fn logger(sandbox: &Sandbox, name: &str, timeout: u32) -> Child {
    let log = File::options()
        .create(true)
        .append(true)
        .open(sandbox.path(name));
    logger_to(sandbox, log.unwrap(), timeout)
}

/// Starts a logger that writes to an open `log`, and flushes after `timeout` milliseconds.
fn logger_to(sandbox: &Sandbox, log: File, timeout: u32) -> Child {
    let mut command = sandbox.command(&format!("huff --flush-timeout {timeout}"));
    command.stdin(Stdio::piped()).stdout(log).spawn().unwrap()
}

/// Starts a command `line` whose output and errors go to pipes.
fn follower(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

pub fn restored(sandbox: &Sandbox, options: &str) -> Vec<u8> {
    sandbox
        .run(&format!("dehuff -c {options}"))
        .code(1)
        .get_output()
        .stdout
        .clone()
}

/// What a writer leaves that has flushed each of the `pieces`, and is not done yet.
fn flushed(pieces: &[&[u8]]) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), Level::Quick);
    for piece in pieces {
        encoder
            .write_all(piece)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    encoder.get_ref().clone()
}

#[test]
fn a_steady_producer_is_flushed_too() {
    let sandbox = Sandbox::new();
    let mut child = logger(&sandbox, "z", 300);
    let mut input = child.stdin.take().unwrap();
    await_that(|| input.write_all(b"line\n").is_ok() && sandbox.read("z").len() > OPENING_LEN);
    assert!(restored(&sandbox, "z").starts_with(b"line\n"));
    drop(input);
    assert!(child.wait().unwrap().success());
    sandbox.run("dehuff -t z").silent();
}

#[test]
fn flushing_and_following_need_an_output_that_is_written_through() {
    let sandbox = Sandbox::new();
    for line in [
        "huff --flush-timeout 9 a",
        "huff --flush-timeout 9 -o z",
        "dehuff --follow a -o z",
    ] {
        sandbox.run(line).fails("written through");
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn a_log_that_was_killed_and_appended_to_comes_back_whole() {
    let (sandbox, log) = (Sandbox::new(), data::log(MIB + 1));
    let mut busy = Encoder::new(Vec::new(), Options::new().chunk_size(MIB));
    busy.write_all(&log).unwrap();
    let parts = [
        flushed(&[b"one\n", b"two\n"]),
        busy.get_ref().clone(),
        flushed(&[b""]),
        flushed(&[b""]),
        flushed(&[b"three\n"]),
        huff::compress(b"", Level::Fast),
    ];
    sandbox.write("log.huff", parts.concat());
    let expected = [b"one\ntwo\n", &log[..MIB], b"three\n"].concat();
    let said = sandbox
        .run("dehuff --rm log.huff")
        .fails("its writer was stopped, and more was appended later");
    assert!(sandbox.read("log") == expected && said.contains("not removed"));
    assert_eq!(restored(&sandbox, "--tail 6 log.huff"), b"three\n");
    sandbox
        .run("huff --recompress log.huff")
        .warns("a writer was stopped");
    assert!(sandbox.unpack("log.huff") == expected);
}

#[test]
fn a_log_that_may_still_be_written_is_not_replaced() {
    let (sandbox, live) = (Sandbox::new(), flushed(&[b"one\n"]));
    sandbox.write("log.huff", &live);
    sandbox.run("huff --recompress log.huff").fails("truncated");
    assert_eq!(sandbox.read("log.huff"), live);
}

#[test]
fn a_log_is_not_replaced_before_its_new_writer_has_flushed() {
    let (sandbox, old) = (Sandbox::new(), huff::compress(b"one\n", Level::Default));
    sandbox.write("log.huff", &old);
    let mut child = logger(&sandbox, "log.huff", 999_999);
    await_that(|| sandbox.read("log.huff").len() == old.len() + OPENING_LEN);
    sandbox.run("huff --recompress log.huff").fails("truncated");
    child.stdin.take().unwrap().write_all(b"two\n").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.unpack("log.huff"), b"one\ntwo\n");
}

#[test]
fn the_last_lines_are_those_of_tail() {
    let sandbox = Sandbox::new();
    for content in [
        &b""[..],
        b"\n",
        b"one",
        b"one\n\nthree\n",
        &data::log(200_000),
    ] {
        sandbox.write("log", content);
        let script = "set -e; huff -f --chunk-size 64K log; huff --classic -c log > classic
            for n in 0 1 2 900 99999; do
                tail -n $n log > expected
                for z in log.huff classic; do dehuff -c --tail-lines $n $z | cmp - expected; done
                cat log.huff | dehuff --tail-lines $n | cmp - expected
            done";
        sandbox.shell(script).silent();
    }
}

#[test]
fn the_end_of_a_cut_file_needs_only_its_last_whole_chunks() {
    let (sandbox, log) = (Sandbox::new(), data::log(50_000));
    let mut packed = flushed(&[&log, b"\none\ntw", b"o\n", &log]);
    packed.truncate(packed.len() - 99);
    sandbox.write("cut", &packed);
    assert_eq!(
        sandbox
            .shell("cat cut | dehuff --tail-lines 2")
            .code(1)
            .get_output()
            .stdout,
        b"one\ntwo\n"
    );
    packed[99] ^= 1;
    sandbox.write("cut", packed);
    for option in ["--tail 8", "--tail-lines 2"] {
        assert_eq!(restored(&sandbox, &format!("{option} cut")), b"one\ntwo\n");
        sandbox
            .run(&format!("dehuff {option} -o end cut"))
            .fails("as far as can be verified");
        assert_eq!(sandbox.read("end"), b"one\ntwo\n");
    }
}

#[test]
fn following_gives_each_chunk_as_it_comes_until_the_file_shrinks() {
    let whole = [flushed(&[b"1\n2\n", b"3\n"]), flushed(&[b"4\n"])].concat();
    for (options, known, expected) in [
        ("", 0, "1234"),
        ("--tail-lines 1 ", 45, "234"),
        ("--tail 4 ", 45, "1234"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("z", &whole[..known]);
        let mut child = follower(&sandbox, &format!("dehuff --follow {options}z"));
        let mut lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map(Result::unwrap);
        let mut seen = String::from_iter(lines.by_ref().take(known.min(1)));
        let mut file = File::options()
            .append(true)
            .open(sandbox.path("z"))
            .unwrap();
        for piece in whole[known..].chunks(20) {
            std::thread::sleep(Duration::from_millis(30));
            file.write_all(piece).unwrap();
        }
        seen.extend(lines.by_ref().take(expected.len() - seen.len()));
        sandbox.write("z", "");
        assert_eq!(seen, expected);
        child.wait_with_output().unwrap().assert().fails("shrank");
    }
}

/// Gives a `line` to a `logger` of the file `z`, and waits until it can be restored.
fn log(sandbox: &Sandbox, logger: &mut Child, line: &str) {
    writeln!(logger.stdin.as_mut().unwrap(), "{line}").unwrap();
    let has_line = || {
        sandbox
            .run("dehuff -c z")
            .get_output()
            .stdout
            .ends_with(format!("{line}\n").as_bytes())
    };
    await_that(has_line);
}

#[test]
fn writers_may_overlap_and_the_log_is_spared_until_the_last_has_ended() {
    let sandbox = Sandbox::new();
    let (mut old, mut new) = (logger(&sandbox, "z", 1), logger(&sandbox, "z", 1));
    log(&sandbox, &mut old, "one");
    log(&sandbox, &mut new, "two");
    log(&sandbox, &mut old, "three");
    assert!(old.wait().unwrap().success());
    sandbox
        .shell("ln z l.huff; huff --recompress l.huff")
        .fails("still being written");
    log(&sandbox, &mut new, "four");
    assert!(new.wait().unwrap().success());
    sandbox.run("huff --recompress l.huff").silent();
    assert_eq!(sandbox.unpack("l.huff"), b"one\ntwo\nthree\nfour\n");
}

#[test]
fn following_by_name_goes_on_after_a_rotation_and_a_truncation() {
    let sandbox = Sandbox::new();
    sandbox.write("z", flushed(&[b"first\n"]));
    let mut child = follower(&sandbox, "dehuff --follow=name z");
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "first");
    for (script, expected) in [
        (
            "mv z old; touch z; sleep 0.3; echo late | huff >> old",
            "late",
        ),
        ("echo the new file | huff >> z", "the new file"),
        ("echo cut | huff > z", "cut"),
    ] {
        sandbox.shell(script).silent();
        assert_eq!(lines.next().unwrap(), expected);
    }
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[test]
fn a_log_that_is_truncated_under_its_writer_starts_again() {
    // `huff` switches its output to append mode on Unix only.
    for appends in [true, false].into_iter().filter(|&it| it || cfg!(unix)) {
        let (sandbox, mut options) = (Sandbox::new(), File::options());
        let file = options
            .create(true)
            .write(true)
            .append(appends)
            .open(sandbox.path("z"));
        let mut child = logger_to(&sandbox, file.unwrap(), 1);
        log(&sandbox, &mut child, "one");
        sandbox.write("old", sandbox.read("z"));
        sandbox.write("z", "");
        log(&sandbox, &mut child, "two");
        assert!(child.wait().unwrap().success());
        assert_eq!(
            (restored(&sandbox, "old"), sandbox.unpack("z")),
            (b"one\n".into(), b"two\n".into())
        );
    }
}
