//! The files of gzip, zstd, xz and bzip2, as those programs write them: restoring, `--cat` and `--recompress`.

use huff::Level;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, works};

/// Each program that is installed, with its suffix.
fn programs() -> impl Iterator<Item = (&'static str, &'static str)> {
    let all = [
        ("gzip", "gz"),
        ("zstd", "zst"),
        ("xz", "xz"),
        ("bzip2", "bz2"),
    ];
    all.into_iter()
        .filter(|(program, _)| works(&format!("{program} -c a > z")))
}

#[test]
fn members_are_restored_in_turn_and_named_by_their_suffix() {
    for (program, suffix) in programs() {
        let (sandbox, log) = (Sandbox::new(), data::log(MIB));
        sandbox.write("log", &log);
        let script = format!(
            "for f in a /dev/null log; do {program} < $f; done > b.{suffix}; dehuff -t b.{suffix} && dehuff --rm b.{suffix}"
        );
        sandbox.shell(&script).silent();
        assert!(sandbox.read("b") == [TEXT, &log].concat(), "{program}");
        sandbox
            .shell(&format!(
                "{program} < a > c.t{suffix}; dehuff c.t{suffix}; dehuff -r ."
            ))
            .silent();
        assert_eq!(sandbox.names("."), format!("a b c.tar c.t{suffix} log"));
    }
}

#[test]
fn every_cut_and_all_junk_is_an_error() {
    for (program, _) in programs() {
        let sandbox = Sandbox::new();
        let packed = sandbox.run(&format!("{program} -c a")).silent();
        for len in 0..packed.len() {
            let words = if len < 16 { "" } else { "truncated" };
            sandbox.pipe(&packed[..len], "dehuff -o out").fails(words);
        }
        for junk in [&b"x"[..], b"\0\0\0\0x", &packed[..2]] {
            sandbox
                .pipe(&[&packed, junk].concat(), "dehuff -o out")
                .fails("trailing bytes");
        }
        assert_eq!(sandbox.names("."), "a");
        sandbox
            .pipe(&[&packed[..], &[0; 999]].concat(), "dehuff -t")
            .warns("trailing zeros");
    }
}

#[test]
fn a_flipped_bit_gives_an_error_or_the_right_content() {
    for (program, _) in programs() {
        let sandbox = Sandbox::new();
        let packed = sandbox.run(&format!("{program} -c a")).silent();
        let is_noticed = |&at: &usize| {
            let mut damaged = packed.clone();
            damaged[at] ^= 1 << (at % 8);
            let outcome = sandbox.pipe(&damaged, "dehuff");
            let (code, content) = (
                outcome.get_output().status.code(),
                &outcome.get_output().stdout,
            );
            assert!(
                code == Some(1) || (code == Some(0) && content == TEXT),
                "{program} at {at}"
            );
            code == Some(1)
        };
        assert!(
            (0..packed.len()).filter(is_noticed).count() > packed.len() * 3 / 4,
            "{program}"
        );
    }
}

#[test]
fn zstd_and_xz_may_have_gaps_no_checksum_and_no_huge_window() {
    if works("zstd --version && xz --version") {
        let sandbox = Sandbox::new();
        let skippable = r"printf 'P*M\30\4\0\0\0abcd'";
        let twice = TEXT.repeat(2);
        assert_eq!(
            sandbox
                .shell(&format!(
                    "({skippable}; zstd < a; {skippable}; zstd < a; {skippable}) | dehuff"
                ))
                .silent(),
            twice
        );
        assert_eq!(
            sandbox
                .shell(r"(xz < a; printf '\0\0\0\0'; xz < a) | dehuff")
                .silent(),
            twice
        );
        for writer in ["zstd --no-check", "xz -Cnone"] {
            sandbox
                .shell(&format!("{writer} < a | dehuff -t"))
                .warns("no checksum");
        }
        for writer in ["zstd --long=28", "xz --lzma2=dict=192M,mf=hc3"] {
            sandbox
                .shell(&format!("cat a | {writer} > z; dehuff -t z"))
                .fails("more than 128 MiB");
        }
    }
}

#[test]
fn an_option_that_cannot_apply_says_so_and_parts_are_read_through() {
    let sandbox = Sandbox::new();
    sandbox.shell("seq 9 | gzip > n.gz").silent();
    for option in ["--salvage", "--list", "--follow"] {
        sandbox
            .run(&format!("dehuff {option} n.gz"))
            .fails(&format!(
                "{option} works only on huff's own formats, and this is gzip data"
            ));
    }
    assert_eq!(
        sandbox.run("dehuff -c --tail-lines 2 n.gz").prints(),
        "8\n9\n"
    );
    assert_eq!(
        sandbox.run("dehuff -c --offset 2 --length 3 n.gz").prints(),
        "2\n3"
    );
    assert_eq!(
        sandbox.run("dehuff -c --pass-through n.gz").silent(),
        sandbox.read("n.gz")
    );
}

#[test]
fn cat_leaves_alone_what_only_starts_like_a_magic_number() {
    let sandbox = Sandbox::new();
    let magics: [&[u8]; 9] = [
        b"",
        b"H",
        b"HC",
        b"BZh9",
        b"BZh91AY&SY",
        b"\x1F\x8B",
        b"\x28\xB5\x2F\xFD",
        b"\xFD7zXZ\0",
        b"\x89HUF",
    ];
    for text in magics.into_iter().flat_map(|magic| {
        [
            magic.to_vec(),
            [magic, b" is how some files start, but this is text\n"].concat(),
        ]
    }) {
        sandbox.write("text", &text);
        assert_eq!(sandbox.run("dehuff --cat text").silent(), text);
        assert_eq!(sandbox.pipe(&text, "huff --cat").silent(), text);
    }
    sandbox
        .shell("gzip < a | head -c 30 | dehuff --cat")
        .fails("truncated");
    sandbox
        .shell("huff < a | head -c 30 | dehuff --cat")
        .fails("truncated");
}

#[test]
fn recompressing_keeps_the_mode_and_the_time() {
    for (program, suffix) in programs() {
        let sandbox = Sandbox::new();
        let script = format!(
            "{program} < a > b.{suffix}; chmod 640 b.*; touch -d @99 b.*; huff --recompress --rm b.*; stat -c '%n %a %Y' b.*"
        );
        assert_eq!(sandbox.shell(&script).prints(), "b.huff 640 99\n");
        assert_eq!(sandbox.unpack("b.huff"), TEXT);
    }
}

#[test]
fn recompressing_loses_nothing() {
    let sandbox = Sandbox::new();
    let cases = [
        (
            "gzip < a | head -c 40 > b.gz; huff --recompress --rm b.gz",
            "truncated",
            "a b.gz",
        ),
        ("huff --recompress --rm a", "not a huff file", "a"),
        (
            "gzip < a > b.gz; cp a b.huff; huff --recompress --rm b.gz",
            "already exists",
            "a b.gz b.huff",
        ),
        (
            "gzip < a | tee b.tgz > b.tar.gz; huff --recompress -f --rm b.tgz ./b.tar.gz",
            "another input",
            "a b.tar.gz b.tar.huff",
        ),
        (
            "gzip < a > b.gz; huff < a > b.huff; dehuff -f --rm b.gz b.huff",
            "another input",
            "a b b.huff",
        ),
        (
            "huff < a > b.huff; huff --recompress --no-clobber b.huff",
            "--no-clobber",
            "a b.huff",
        ),
        (
            "huff < a > b; ln -s b b.huff; huff --recompress b.huff",
            "not a regular file",
            "a b b.huff",
        ),
        (
            "(huff --classic < a; echo junk) > b.huff; huff --recompress b.huff",
            "left as it is",
            "a b.huff",
        ),
    ];
    for (script, words, names) in cases {
        sandbox.shell(&format!("rm -f b*; {script}")).fails(words);
        assert_eq!(sandbox.names("."), names, "{script}");
    }
    // A failure must not end a stream as if it were whole.
    sandbox
        .shell("rm b*; seq 3000000 | gzip -1 | head -c -9 | huff -1 --recompress > b")
        .fails("truncated");
    sandbox.run("dehuff -t b").fails("truncated");
}

#[test]
fn a_walk_takes_our_own_files_only_to_a_stated_level() {
    let (sandbox, text) = (Sandbox::new(), data::text(50_000));
    sandbox.write("d/own.huff", huff::compress(&text, Level::Fast));
    sandbox
        .shell("cp a d; gzip < a > d/old.gz; huff --recompress -r --rm d")
        .silent();
    assert_eq!(sandbox.names("d"), "a old.huff own.huff");
    assert!(sandbox.read("d/own.huff") == huff::compress(&text, Level::Fast));
    sandbox.run("huff --recompress -r --rm --max d").silent();
    assert_eq!(sandbox.names("d"), "a old.huff own.huff");
    assert!(sandbox.read("d/own.huff") == huff::compress(&text, Level::Max));
}
