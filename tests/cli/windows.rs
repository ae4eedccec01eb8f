//! Tests of what differs on Windows: wildcards, the spellings of a name, sharing and Ctrl-C.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::OpenOptionsExt;

use crate::common::{MIB, data};
use crate::live::restored;
use crate::sandbox::{Outcome, Sandbox, TEXT, finish, stalled};

#[test]
fn wildcards_are_expanded_in_the_names_of_inputs_only() {
    let sandbox = Sandbox::new();
    for name in ["b.log", "C.LOG", "[d].log", "d.txt", "e/f.log", "e/g.txt"] {
        sandbox.write(name, name);
    }
    assert_eq!(
        sandbox.run(r"dehuff --cat [d]* ?\**.log").prints(),
        "[d].loge/f.log"
    );
    sandbox.run("huff --rm *.log").silent();
    assert_eq!(
        sandbox.names("."),
        "C.LOG.huff [d].log.huff a b.log.huff d.txt e"
    );
    sandbox.run("huff *.none").fails("*.none: no file matches");
    sandbox.run("huff -r --rm --exclude *.txt e").silent();
    assert_eq!(sandbox.names("e"), "f.log.huff g.txt");
}

#[test]
fn suffixes_and_patterns_ignore_case_and_patterns_take_backslashes() {
    let sandbox = Sandbox::new();
    for name in ["UP.HUFF", "d/E/F.Huff", "d/g.HUFF"] {
        sandbox.write(name, huff::compress(TEXT, huff::Level::Fast));
    }
    sandbox.run("huff UP.HUFF").fails("ends in .huff already");
    sandbox
        .run(r"dehuff -r --rm --exclude e\[a-f].* UP.HUFF d")
        .silent();
    assert_eq!(
        [".", "d", "d/E"].map(|it| sandbox.names(it)),
        ["UP a d", "E g", "F.Huff"]
    );
}

#[test]
fn the_input_is_not_its_own_output_under_any_spelling() {
    let sandbox = Sandbox::new();
    sandbox.write("long name.text", TEXT);
    let path = sandbox.path("long name.text").display().to_string();
    for spelling in [
        "LONG NAME.TEXT",
        "long name.text.",
        "long name.text ",
        r".\missing\..\long name.text",
        &path.to_lowercase(),
        &path[2..],
        &format!(r"\\?\{path}"),
        &format!(r"\\.\{path}"),
    ] {
        let mut command = sandbox.command("huff -i");
        finish(command.args([&path, "-o", spelling]), b"").fails("the same file");
    }
    assert_eq!(sandbox.read("long name.text"), TEXT);
}

#[test]
fn long_paths_and_any_unicode_name_work() {
    let sandbox = Sandbox::new();
    let deep = vec!["d".repeat(99); 4].join(r"\");
    let name = format!(r"{deep}\naïve 日本 🙂");
    sandbox.write(&name, TEXT);
    let top = &deep[..99];
    for line in ["huff -r", "huff -rf --rm", "dehuff -r --rm"] {
        sandbox.run(&format!("{line} {top}")).silent();
    }
    assert_eq!(
        (sandbox.read(&name), sandbox.names(&deep)),
        (TEXT.into(), "naïve 日本 🙂".into())
    );
}

#[test]
fn an_unpaired_surrogate_survives_in_a_flags_value() {
    let sandbox = Sandbox::new();
    let flag = OsString::from_wide(&[u16::from(b'-'), u16::from(b'i'), 0xD800, 0xE9]);
    let outcome = finish(sandbox.command("huff -c").arg(flag), b"").code(1);
    let said = String::from_utf8_lossy(&outcome.get_output().stderr);
    assert!(said.contains(r"\xed\xa0\x80é"), "{said}");
}

#[test]
fn nobody_can_open_an_output_until_it_is_whole() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("d")).unwrap();
    let mut child = stalled(&mut sandbox.command("huff -o d/out"));
    let draft = sandbox.names("d");
    assert!(draft.starts_with(".huff-") && File::open(sandbox.path("d").join(draft)).is_err());
    assert!(child.wait().unwrap().success());
    assert_eq!(
        (sandbox.names("d"), sandbox.unpack("d/out").len()),
        ("out".into(), 4 * MIB)
    );
}

#[test]
fn a_file_that_another_program_holds_is_neither_overwritten_nor_removed() {
    /// Other programs may read and write the file, but may not delete it.
    const SHARED: u32 = 0b11;
    let sandbox = Sandbox::new();
    sandbox.write("b", "old");
    let _held = File::options()
        .read(true)
        .share_mode(SHARED)
        .open(sandbox.path("b"))
        .unwrap();
    sandbox.run("huff -i a -o b").fails("error writing");
    sandbox.run("huff --rm b").fails("cannot remove b");
    assert_eq!(
        (sandbox.read("b"), sandbox.names(".")),
        (b"old".into(), "a b b.huff".into())
    );
}

/// Wine derives a file's access control list from its Unix mode, and its mode from a new list. It
/// always adds the directory's entries to that list, so the directory is private here.
#[test]
fn an_output_gets_the_access_control_list_of_its_input() {
    let script = "umask 022; cp a b; chmod 700 .; chmod 600 a; chmod 644 b
        huff a b; huff --explain a -o c; stat -c %a a.huff b.huff c | cut -c3";
    assert_eq!(Sandbox::new().shell(script).prints(), "0\n4\n0\n");
}

/// Wine turns `SIGINT` into Ctrl-C.
#[test]
fn ctrl_c_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(MIB));
    let script = "mkfifo p; huff -o a < p & exec 3> p; cat big >&3; ls -A | grep -c huff-
        kill -INT $!; wait $!; rm p";
    assert_eq!(sandbox.shell(script).prints(), "1\n");
    assert_eq!(
        (sandbox.read("a"), sandbox.names(".")),
        (TEXT.into(), "a big".into())
    );
}

#[test]
fn ctrl_c_lets_a_logger_write_what_it_has_read() {
    let (sandbox, timeout) = (Sandbox::new(), 1_000_000 + std::process::id());
    let log = File::create(sandbox.path("z")).unwrap();
    let mut child = stalled(
        sandbox
            .command(&format!("huff --flush-timeout {timeout}"))
            .stdout(log),
    );
    let _open = child.stdin.take();
    sandbox
        .shell(&format!("pkill -INT -f 'flush-timeou[t] {timeout}'"))
        .silent();
    child.wait().unwrap();
    assert!(restored(&sandbox, "z") == data::noise(4 * MIB));
}
