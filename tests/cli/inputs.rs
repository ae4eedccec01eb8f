//! What is promised about inputs.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::process::Stdio;

use assert_cmd::assert::OutputAssertExt;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT};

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
            .write(true)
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

fn append(file: &mut File, bytes: &[u8]) {
    file.seek(SeekFrom::End(0)).unwrap();
    file.write_all(bytes).unwrap();
}

#[test]
fn a_growing_file_is_taken_up_to_its_size_at_opening() {
    for format in ["--framed", "--classic"] {
        let (status, stderr, whole) = meddled_with(format, |file| append(file, b"more"));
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
        file.set_len(11 * MIB as u64).unwrap();
        append(file, &vec![0; MIB]);
    };
    let (status, stderr, whole) = meddled_with("--classic", rewrite);
    assert!(
        status == Some(1) && !whole && stderr.contains("changed"),
        "{stderr}"
    );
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
fn a_read_error_is_not_the_end() {
    let sandbox = Sandbox::new();
    for line in ["huff -o out", "huff --classic -o out", "dehuff -o out"] {
        let write_only = File::options().write(true).open(sandbox.path("a")).unwrap();
        let output = sandbox.command(line).stdin(write_only).output().unwrap();
        output.assert().fails("error reading input file (stdin)");
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn names_may_start_with_a_dash_or_a_dot_and_be_as_long_as_the_system_allows() {
    let sandbox = Sandbox::new();
    for name in ["-dash", ".hidden", &"n".repeat(250)] {
        sandbox.write(name, TEXT);
        sandbox.run(&format!("huff --rm -- {name}")).silent();
        let listing = sandbox.run(&format!("dehuff -l -- {name}.huff")).prints();
        assert!(listing.contains(name), "{listing}");
        sandbox.run(&format!("dehuff --rm -- {name}.huff")).silent();
        assert_eq!(sandbox.read(name), TEXT);
    }
    let longest = "n".repeat(255);
    sandbox.run(&format!("huff -i a -o {longest}")).silent();
    assert_eq!(sandbox.unpack(longest), TEXT);
}
