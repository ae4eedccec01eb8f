//! The classic interface, and the habits of gzip and zstd.

use huff::{Kernel, Level};

use crate::common::{MIB, data, samples};
use crate::sandbox::{Outcome, Sandbox, TEXT, finish};

#[test]
fn corner_cases_round_trip_in_silence_and_replace_the_output() {
    let sandbox = Sandbox::new();
    for (name, original) in samples().into_iter().chain([("long", data::text(3 * MIB))]) {
        sandbox.write("in", &original);
        for option in ["--fast", "-T2", "--best", "--classic"] {
            assert_eq!(
                sandbox.run(&format!("huff {option} -i in -o out")).silent(),
                b""
            );
            assert_eq!(sandbox.run("dehuff -i out -o back").silent(), b"");
            assert!(sandbox.read("back") == original, "{name} with {option}");
            let piped = sandbox.pipe(&original, &format!("huff {option}")).silent();
            assert!(
                sandbox.pipe(&piped, "dehuff -").silent() == original,
                "{name} with {option}"
            );
        }
    }
    assert_eq!(sandbox.names("."), "a back in out");
}

#[test]
fn help_and_usage_errors() {
    let sandbox = Sandbox::new();
    for name in ["huff", "dehuff"] {
        let usage = format!("Usage: {name} -i infile -o outfile\n");
        assert!(
            sandbox
                .run(&format!("{name} -h"))
                .prints()
                .starts_with(&usage)
        );
        let stderr = sandbox.run(&format!("{name} -i a")).fails("");
        assert!(
            stderr.starts_with(&format!("{name}: -o option is required\n{usage}")),
            "{stderr}"
        );
        for options in [
            "--nonsense",
            "-i",
            "-T x a",
            "-o x a a",
            "-c -o x a",
            "-i a a",
            "-t -o x a",
        ] {
            sandbox.run(&format!("{name} {options}")).fails(&usage);
        }
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn failures_are_one_line_and_leave_no_output() {
    let sandbox = Sandbox::new();
    let fails = |line: &str, words: &str| {
        assert_eq!(sandbox.run(line).fails(words).lines().count(), 1);
        assert!(!sandbox.names(".").contains("out"));
    };
    fails(
        "huff -i missing -o out",
        "huff: error reading input file missing: ",
    );
    fails(
        "huff -i a -o no/out",
        "huff: error writing to the output file no/out: ",
    );
    fails(
        "dehuff -i a -o out",
        "dehuff: a: not a huff file (at byte 0)\n",
    );

    let packed = huff::compress(TEXT, Level::Default);
    let inputs: [(&[u8], &str); 10] = [
        (b"", "empty"),
        (&packed[..30], "truncated"),
        (
            &[&packed[..21], b"xxxx", &packed[25..]].concat(),
            "checksum",
        ),
        (&[&packed[..], b"junk"].concat(), "trailing bytes"),
        (b"HC\0\0\0\0\0\x09", "impossible leaf count 2304"),
        (b"\x1F\x8B\x08", "gzip data: open it with gunzip"),
        (b"\x28\xB5\x2F\xFD", "zstd data: open it with unzstd"),
        (b"\xFD7zXZ\0", "xz data: open it with unxz"),
        (b"BZh9", "bzip2 data: open it with bunzip2"),
        (b"PK\x03\x04", "zip data: open it with unzip"),
    ];
    for (bytes, words) in inputs {
        sandbox.write("bad", bytes);
        fails("dehuff -i bad -o out", words);
        fails("dehuff -t bad", words);
    }
    fails("dehuff bad", "zip data");
    assert_eq!(sandbox.names("."), "a bad");
}

#[test]
fn names_follow_from_the_input_and_need_force_to_replace() {
    let sandbox = Sandbox::new();
    sandbox.run("huff -k a").silent();
    sandbox.run("huff a").fails("a.huff already exists; use -f");
    sandbox.run("huff a.huff").fails("ends in .huff already");
    sandbox.write("a", "newer");
    sandbox
        .run("dehuff a.huff")
        .fails("a already exists; use -f");
    assert_eq!(sandbox.read("a"), b"newer");
    sandbox.run("huff -df a.huff").silent();
    assert_eq!(
        (sandbox.read("a"), sandbox.names(".")),
        (TEXT.to_vec(), "a a.huff".into())
    );

    sandbox.pipe(TEXT, "huff -o packed").silent();
    sandbox.run("dehuff packed").fails("does not end in .huff");
    assert_eq!(
        sandbox.run("dehuff -c packed a.huff").silent(),
        TEXT.repeat(2)
    );
}

#[test]
fn one_failing_file_does_not_stop_the_others() {
    let sandbox = Sandbox::new();
    sandbox.write("b.txt", "more");
    sandbox.run("huff --rm a missing b.txt").fails("missing");
    assert_eq!(sandbox.names("."), "a.huff b.txt.huff");
    sandbox.run("dehuff --rm a.huff b.txt.huff").silent();
    assert_eq!(sandbox.names("."), "a b.txt");
}

#[test]
fn directories_need_recursion() {
    let sandbox = Sandbox::new();
    sandbox.write("d/e/f", "deep");
    sandbox.write("d/g", "shallow");
    sandbox.run("huff d").fails("-r");
    sandbox.run("huff -r --rm d").silent();
    sandbox.run("huff -r d").silent();
    assert_eq!(
        [sandbox.names("d"), sandbox.names("d/e")],
        ["e g.huff", "f.huff"]
    );
    sandbox.run("dehuff -r d").silent();
    sandbox.run("dehuff -rt d").silent();
    assert_eq!(sandbox.read("d/e/f"), b"deep");
}

#[test]
fn digits_choose_levels_and_the_last_option_counts() {
    let (sandbox, original) = (
        Sandbox::new(),
        [data::text(40_000), data::floats(40_000)].concat(),
    );
    let choices = [
        (
            Level::Fast,
            ["--fast", "-1 --fast", "--fast --long", "--best --fast"],
        ),
        (Level::Quickest, ["-0", "-1", "-k1", "--fast=4"]),
        (Level::Quick, ["-2", "-3", "-k3", "--fast -2"]),
        (Level::Default, ["-4", "-5", "-6", "--fast -6"]),
        (Level::Better, ["-7", "-8", "-9", "--best -9"]),
        (Level::Best, ["-10", "-11", "-15k", "-9 -1 --best"]),
        (Level::Deep, ["-16", "-17", "-18", "-19k"]),
        (Level::Sorting, ["-20", "-k20", "--max -20", "--ultra -20"]),
        (Level::Max, ["-21", "-k22", "--max", "--best --max"]),
    ];
    for (level, options) in choices {
        for option in options {
            let packed = sandbox.pipe(&original, &format!("huff {option}")).silent();
            assert!(packed == huff::compress(&original, level), "{option}");
        }
    }
}

#[test]
fn a_flag_beats_the_format_variable() {
    let sandbox = Sandbox::new();
    let run = |value, line| finish(sandbox.command(line).env("HUFF_FORMAT", value), TEXT);
    let classic = huff::classic::compress(TEXT).unwrap();
    assert_eq!(run("classic", "huff").silent(), classic);
    assert_eq!(run("framed", "huff --classic").silent(), classic);
    assert_eq!(
        run("classic", "huff --framed").silent(),
        huff::compress(TEXT, Level::Default)
    );
    assert_eq!(
        run("classic", "huff --best").silent(),
        huff::compress(TEXT, Level::Best)
    );
    run("clasic", "huff").fails("must be classic or framed");
}

#[test]
fn the_kernel_variable_is_obeyed_or_refused() {
    let sandbox = Sandbox::new();
    assert!(
        sandbox
            .run("huff --version")
            .prints()
            .contains(Kernel::fastest().name())
    );
    for name in ["avx512", "avx2", "neon", "portable", "abacus"] {
        let version = finish(
            sandbox.command("dehuff --version").env("HUFF_KERNEL", name),
            b"",
        );
        match Kernel::named(name) {
            Some(_) => assert!(version.prints().ends_with(&format!("(kernel {name})\n"))),
            None => drop(version.fails("this CPU cannot run")),
        }
    }
}

#[test]
fn verbose_and_quiet() {
    let sandbox = Sandbox::new();
    sandbox.write("zeros", [0; 1000]);
    sandbox
        .run("huff -v zeros")
        .warns("zeros: 1000 bytes, 27 compressed (2.7% of the original), ");
    sandbox.run("huff --classic a").silent();
    sandbox.run("dehuff -t a.huff").warns("no checksum");
    sandbox.run("dehuff -qt a.huff").silent();
    sandbox.run("dehuff -q missing").fails("missing");
}

#[test]
fn the_binaries_print_their_man_pages() {
    let sandbox = Sandbox::new();
    for name in ["huff", "dehuff"] {
        assert!(
            sandbox
                .run(&format!("{name} --man"))
                .prints()
                .contains(&format!(".TH {name} 1"))
        );
    }
}

#[test]
fn tar_can_use_it_both_ways() {
    let sandbox = Sandbox::new();
    let program = "--use-compress-program huff";
    sandbox
        .shell(&format!(
            "tar {program} -cf t a && mkdir x && tar {program} -xf t -C x"
        ))
        .silent();
    assert!(sandbox.read("t").starts_with(b"\x89HUF"));
    assert_eq!(sandbox.read("x/a"), TEXT);
}

#[test]
fn the_short_help_fits_a_screen_and_the_long_one_has_the_rest() {
    let sandbox = Sandbox::new();
    for name in ["huff", "dehuff"] {
        let [short, long, man] =
            ["-h", "--help", "--man"].map(|it| sandbox.run(&format!("{name} {it}")).prints());
        assert!(
            short.lines().count() <= 34 && !short.contains("--salvage"),
            "{short}"
        );
        assert_eq!(short.contains("--best"), name == "huff");
        assert!(
            long.contains("--salvage")
                && long.contains("Examples:")
                && man.contains("app.log.huff")
        );
    }
}

#[test]
fn under_the_name_huffcat_it_copies_a_plain_file() {
    let sandbox = Sandbox::new();
    let name = format!("huffcat{}", std::env::consts::EXE_SUFFIX);
    // A hard link avoids a copy that another test's child could still have open for writing.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    std::fs::hard_link(env!("CARGO_BIN_EXE_dehuff"), folder.path().join(&name)).unwrap();
    let mut command = std::process::Command::new(folder.path().join(name));
    assert_eq!(finish(command.arg(sandbox.path("a")), b"").silent(), TEXT);
}

#[test]
fn control_characters_in_arguments_never_reach_the_terminal() {
    for (line, words) in [
        ("huff --", "Usage"),
        ("huff -T --", "Usage"),
        ("huff --completions --", "Usage"),
        ("huff ", "error reading input file"),
    ] {
        let stderr = Sandbox::new()
            .run(&format!("{line}\x07\x1B[2J\r"))
            .fails(words);
        assert!(!stderr.contains(['\x07', '\x1B', '\r']), "{stderr:?}");
    }
}
