//! What is promised about inputs.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::process::Stdio;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, finish};

/// Compresses a long file to a pipe, and calls `meddle` with it while the pipe holds things up.
/// Returns the exit status, standard error, and whether the output decodes to the original.
fn meddled_with(format: &str, meddle: impl Fn(&mut File)) -> (Option<i32>, String, bool) {
    let (sandbox, original) = (Sandbox::new(), data::noise(12 * MIB));
    sandbox.write("log", &original);
    let mut command = sandbox.command(&format!("huff {format} -T1 -c log"));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut first = [0];
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut first)
        .unwrap();
    meddle(
        &mut File::options()
            .append(true)
            .open(sandbox.path("log"))
            .unwrap(),
    );
    let output = child.wait_with_output().unwrap();
    let content = huff::decompress(&[&first[..], &output.stdout].concat(), usize::MAX).ok();
    assert!(content.as_ref().is_none_or(|content| *content == original));
    (
        output.status.code(),
        String::from_utf8(output.stderr).unwrap(),
        content.is_some(),
    )
}

#[test]
fn a_growing_file_is_taken_up_to_its_size_at_opening() {
    for format in ["--framed", "--classic"] {
        let (status, stderr, whole) = meddled_with(format, |file| file.write_all(b"more").unwrap());
        assert!(
            status == Some(0) && whole && stderr.contains("grew"),
            "{stderr}"
        );
    }
}

#[test]
fn a_shrinking_file_is_an_error() {
    for format in ["--framed", "--classic"] {
        let (status, stderr, whole) =
            meddled_with(format, |file| file.set_len(9 * MIB as u64).unwrap());
        assert!(
            status == Some(1) && !whole && stderr.contains("shrank"),
            "{stderr}"
        );
    }
}

#[test]
fn a_file_that_is_rewritten_between_the_classic_passes_is_an_error() {
    let rewrite = |file: &mut File| {
        file.set_len(11 * MIB as u64)
            .and(file.write_all(&vec![0; MIB]))
            .unwrap()
    };
    let (status, stderr, whole) = meddled_with("--classic", rewrite);
    assert!(
        status == Some(1) && !whole && stderr.contains("changed"),
        "{stderr}"
    );
}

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
fn a_read_error_is_not_the_end() {
    let sandbox = Sandbox::new();
    for name in ["huff", "huff --classic", "dehuff"] {
        sandbox
            .shell(&format!("{name} -i /proc/self/mem -o out"))
            .fails("error reading input file");
        sandbox
            .shell(&format!("{name} -o out 0>> a"))
            .fails("error reading input file (stdin)");
        sandbox
            .shell(&format!("{name} -o out < ."))
            .fails("Is a directory");
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn standard_input_is_read_from_where_it_stands() {
    let (sandbox, rest) = (Sandbox::new(), data::text(2 * MIB));
    sandbox.write("in", [&b"heading\n"[..], &rest].concat());
    for format in ["--framed", "--classic"] {
        sandbox
            .shell(&format!("{{ read -r line; huff {format} -o out; }} < in"))
            .silent();
        assert!(sandbox.unpack("out") == rest);
    }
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
    for name in [
        &b"caf\xE9 \x1B[2J\n"[..],
        b"-dash",
        b".hidden",
        b"dot.",
        &[b'n'; 250],
    ] {
        sandbox.write(OsStr::from_bytes(name), TEXT);
        let packed = [name, b".huff"].concat();
        run("huff --rm --", name).silent();
        assert!(!run("dehuff -l --", &packed).prints().contains('\x1B'));
        run("dehuff --rm --", &packed).silent();
        assert_eq!(sandbox.read(OsStr::from_bytes(name)), TEXT);
    }
    run("huff -i a -o", &[b'n'; 255]).silent();
    assert_eq!(sandbox.unpack("n".repeat(255)), TEXT);

    run("huff", b"\x1B[2J\xFF\n").fails(r"input file \x1b[2J\xff\n: No such file");
    for line in ["huff", "huff -T", "huff --completions"] {
        let stderr = run(line, b"--\x07\x1B[2J\r").fails("Usage");
        assert!(!stderr.contains(['\x07', '\x1B', '\r']), "{stderr:?}");
    }
}

#[test]
fn pieces_that_were_compressed_separately_decode_as_one() {
    let (sandbox, original) = (Sandbox::new(), data::text(3 * MIB));
    sandbox.write("in", &original);
    let script = "split -b 700001 --filter huff in > out; huff --classic -c a >> out; dehuff < out";
    assert!(sandbox.shell(script).silent() == [&original, TEXT].concat());
}

#[test]
fn the_classic_format_refuses_four_gibibytes_at_once() {
    let sandbox = Sandbox::new();
    File::create(sandbox.path("huge"))
        .unwrap()
        .set_len(1 << 32)
        .unwrap();
    sandbox
        .run("huff --classic huge")
        .fails("use the default format");
    assert_eq!(sandbox.names("."), "a huge");
}

#[test]
fn a_header_cannot_make_it_allocate() {
    let sandbox = Sandbox::new();
    let mut framed = huff::compress(&vec![0; MIB], huff::Level::Fast);
    sandbox.write("bomb", framed.repeat(300));
    (framed[13], framed[14]) = (0x10, 0);
    sandbox.write("framed", framed);
    sandbox.write("classic", b"HC\xff\xff\xff\xff\x02\0\x01\xfe\x03");
    let capped = |name| sandbox.shell(&format!("ulimit -d 32768; dehuff -T2 -t {name}"));
    capped("framed").fails("truncated");
    capped("classic").fails("truncated");
    capped("bomb").silent();
}

#[test]
fn zeros_after_the_last_member_get_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.huff",
        [huff::compress(TEXT, huff::Level::Fast), vec![0; 10_000]].concat(),
    );
    for line in ["dehuff -t p.huff", "dehuff -l p.huff", "dehuff --rm p.huff"] {
        sandbox.run(line).warns("trailing zeros");
    }
    assert_eq!(
        (sandbox.read("p"), sandbox.names(".")),
        (TEXT.to_vec(), "a p p.huff".into())
    );
}

#[test]
fn a_limit_on_memory_takes_threads_away_and_at_last_is_an_error() {
    let (sandbox, original) = (
        Sandbox::new(),
        [data::text(9 * MIB), data::stereo(9 * MIB)].concat(),
    );
    sandbox.write("in", &original);
    for limit in ["-v 64000", "-v 128000", "-d 40000"] {
        let script =
            format!("ulimit {limit}; huff -9 -T64 -i in -o out && dehuff -T64 -i out -o back");
        sandbox.shell(&script).silent();
        assert!(sandbox.read("back") == original);
    }
    for line in ["huff -9 -i in", "dehuff -i out"] {
        sandbox
            .shell(&format!("ulimit -d 1500; {line} -o none"))
            .fails("out of memory");
    }
    assert_eq!(sandbox.names("."), "a back in out");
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
