//! Inputs that only Unix has: FIFOs, links, holes, files in `/proc`, and names that are not text.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::{Outcome, Sandbox, TEXT, finish};

#[test]
fn files_that_misstate_their_size_are_read_whole() {
    let sandbox = Sandbox::new();
    // The first claims 0 bytes, and the second a page.
    for path in ["/proc/version", "/sys/devices/system/cpu/online"] {
        let expected = fs::read(path).unwrap();
        assert_ne!(fs::metadata(path).unwrap().len(), expected.len() as u64);
        for format in ["--framed", "--classic"] {
            sandbox
                .run(&format!("huff {format} -i {path} -o out"))
                .silent();
            assert_eq!(sandbox.unpack("out"), expected);
        }
    }
}

#[test]
fn unreadable_memory_and_a_redirected_directory_are_errors() {
    let sandbox = Sandbox::new();
    for name in ["huff", "huff --classic", "dehuff"] {
        sandbox
            .shell(&format!("{name} -i /proc/self/mem -o out"))
            .fails("error reading input file");
        sandbox
            .shell(&format!("{name} -o out < ."))
            .fails("Is a directory");
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn fifos_substitutions_and_links_are_fine_as_named_inputs() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkfifo fifo; ln -s a link").silent();
    for format in ["--framed", "--classic"] {
        for script in [
            "cat a > fifo & huff $0 -c fifo",
            "huff $0 -c <(cat a)",
            "huff $0 -c link",
        ] {
            let script = format!("dehuff -c <({})", script.replace("$0", format));
            assert_eq!(sandbox.shell(&script).silent(), TEXT);
        }
    }
}

#[test]
fn recursion_follows_no_link_and_waits_for_no_fifo() {
    let sandbox = Sandbox::new();
    sandbox.write("d/file", "content");
    sandbox
        .shell("mkfifo d/fifo; ln -s .. d/up; ln -s ../a d/link")
        .silent();
    sandbox.run("huff -r --rm d").warns("d/fifo: skipped");
    assert_eq!(
        [sandbox.names("."), sandbox.names("d")],
        ["a d", "fifo file.huff link up"]
    );
    sandbox
        .shell("mkfifo d/file; dehuff -rf d")
        .fails("not a regular file");
}

#[test]
fn any_name_works_and_none_reaches_the_terminal_raw() {
    let sandbox = Sandbox::new();
    let run = |line, name: &[u8]| finish(sandbox.command(line).arg(OsStr::from_bytes(name)), b"");
    for name in [&b"caf\xE9 \x1B[2J\n"[..], b"dot."] {
        sandbox.write(OsStr::from_bytes(name), TEXT);
        let packed = [name, b".huff"].concat();
        run("huff --rm", name).silent();
        assert!(!run("dehuff -l", &packed).prints().contains('\x1B'));
        run("dehuff --rm", &packed).silent();
        assert_eq!(sandbox.read(OsStr::from_bytes(name)), TEXT);
    }
    run("huff", b"\x1B[2J\xFF\n").fails(r"input file \x1b[2J\xff\n: No such file");
}

#[test]
fn a_sysctl_that_ends_after_its_first_read_is_taken_whole() {
    let file = "/proc/sys/kernel/pid_max";
    for command in [
        "huff -c $f | dehuff",
        "huff --classic -c $f | dehuff",
        "huff < $f | dehuff",
        "dehuff --pass-through -c $f",
    ] {
        let taken = Sandbox::new()
            .shell(&format!("f={file}; {command}"))
            .silent();
        assert_eq!(taken, std::fs::read(file).unwrap(), "{command}");
    }
}

#[test]
fn holes_are_not_read_and_change_no_byte() {
    let sandbox = Sandbox::new();
    let script = "printf start > s; truncate -s 9000001 s; seq 5000 >> s; truncate -s 30M s
        cp --sparse=never s full
        huff -1 -c full > expected; huff -1 -c s | cmp - expected
        { head -c 5 > /dev/null; huff -1; } < s | dehuff | cmp - <(tail -c +6 full)
        huff -1 -c s > /dev/null; awk '/^rchar/ { print $2 }' /proc/$$/io
        huff -1 -c s > /dev/null; awk '/^rchar/ { print $2 }' /proc/$$/io";
    let output = sandbox.shell(script).prints();
    let bytes_read = Vec::from_iter(output.lines().map(|it| it.parse::<usize>().unwrap()));
    assert!(bytes_read[1] - bytes_read[0] < 4 << 20, "{bytes_read:?}");
}
