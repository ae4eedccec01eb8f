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
        let packed = sandbox.shell(&format!("{program} -c a")).silent();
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
        let packed = sandbox.shell(&format!("{program} -c a")).silent();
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
            "{program} < a > b.{suffix}; chmod 640 b.*; touch -d @99 b.*; huff --recompress --rm b.*; stat -c '%n %Y' b.*"
        );
        assert_eq!(sandbox.shell(&script).prints(), "b.huff 99\n");
        #[cfg(unix)]
        assert_eq!(sandbox.shell("stat -c %a b.huff").prints(), "640\n");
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
        #[cfg(unix)]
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

#[test]
fn an_xz_file_whose_blocks_do_not_fit_its_index_is_damaged() {
    if works("xz --version") {
        let sandbox = Sandbox::new();
        let list = sandbox.shell("seq 9999 | xz --block-size=30000 > z; xz --robot -lv z | awk '/^block/ {print $5, $7}'");
        let numbers = Vec::from_iter(
            list.prints()
                .split_whitespace()
                .map(|it| it.parse::<usize>().unwrap()),
        );
        let ([first, first_len, second, second_len], mut packed) =
            (numbers.try_into().unwrap(), sandbox.read("z"));
        packed[first..second + second_len].rotate_left(first_len);
        sandbox.write("z.xz", packed);
        sandbox.run("dehuff -t z.xz").fails("damaged");
        sandbox.run("huff --recompress --rm z.xz").fails("damaged");
        assert_eq!(sandbox.names("."), "a z z.xz");
    }
}

#[test]
fn a_cut_file_gives_all_that_its_own_program_does_and_has_a_tail() {
    let sandbox = Sandbox::new();
    sandbox.write("log", data::log(2 * MIB));
    for (program, _) in programs() {
        let flags = if program == "zstd" { "--long" } else { "-1" };
        let script = format!(
            "{program} {flags} < log | head -c -999 > z; {program} -dc < z 2> /dev/null | wc -c"
        );
        let cut = sandbox.shell(&script);
        let theirs: usize = str::from_utf8(&cut.get_output().stdout)
            .unwrap()
            .trim()
            .parse()
            .unwrap();
        let restored = |flags: &str| {
            sandbox
                .run(&format!("dehuff -c {flags} z"))
                .code(1)
                .get_output()
                .stdout
                .clone()
        };
        let ours = restored("--cat");
        assert!(
            ours.len() >= theirs.max(MIB) && sandbox.read("log").starts_with(&ours),
            "{program}"
        );
        assert_eq!(restored("--tail 99"), ours[ours.len() - 99..]);
        for kept in [2, 20] {
            let script = format!("(seq 9 | {program}; {program} < log | head -c {kept}) > z; :");
            sandbox.shell(&script).silent();
            assert_eq!(restored("--tail-lines 1"), b"9\n", "{program}");
        }
    }
}

#[test]
fn a_part_is_verified_or_is_said_not_to_be() {
    let (sandbox, noise) = (Sandbox::new(), data::noise(99_999));
    sandbox.write("noise", &noise);
    for (program, _) in programs() {
        let mut packed = sandbox.shell(&format!("{program} -c noise")).silent();
        let part =
            |packed: &[u8], len: usize| sandbox.pipe(packed, &format!("dehuff --length {len}"));
        assert_eq!(
            part(&[&packed[..], b"junk"].concat(), 999).silent(),
            noise[..999]
        );
        part(&packed[..packed.len() - 2], 999).warns("unverified");
        part(&packed[..packed.len() - 2], noise.len()).fails("truncated");
        packed[500] ^= 1;
        for len in [999, noise.len()] {
            part(&packed, len).fails("damaged");
        }
    }
    let endless = "yes | gzip -1 | dehuff --length 4; exit ${PIPESTATUS[2]}";
    sandbox.shell(endless).warns("unverified");
}

const USER_DATA: &str = r"printf 'S*M\30\11\0\0\0USER-DATA'";

#[test]
fn zstd_may_start_with_any_skippable_frame_and_may_need_a_dictionary() {
    if works("zstd --version") {
        let sandbox = Sandbox::new();
        sandbox
            .shell(&format!("({USER_DATA}; {USER_DATA}; zstd < a) > z"))
            .silent();
        for flag in ["-c", "--cat"] {
            assert_eq!(sandbox.run(&format!("dehuff {flag} z")).silent(), TEXT);
        }
        let train = "mkdir s; seq 50000 | sed 's/.*/user=& path=&/' | split -l 100 - s/; zstd -q --train s/* --maxdict 9999 -o d";
        sandbox.shell(train).silent();
        for flags in ["-D d", "-D d --no-dictID", "-D s/ab", "--patch-from s/ab"] {
            let said = sandbox
                .shell(&format!(
                    "zstd -q {flags} < s/ab --stream-size=$(wc -c < s/ab) | dehuff -t"
                ))
                .fails("needs a dictionary");
            assert!(!said.contains("damaged"), "{said}");
        }
    }
}

#[test]
fn recompressing_keeps_a_file_that_holds_more_than_its_content() {
    if works("zstd --version && pzstd --version") {
        let seek_table = r"printf '^*M\30\21\0\0\0wxyzabcd\1\0\0\0\0\261\352\222\217'";
        let bgzf_end = r"printf '\37\213\10\4\0\0\0\0\0\377\6\0BC\2\0\33\0\3\0\0\0\0\0\0\0\0\0'";
        for (script, reason) in [
            (format!("zstd < a; {USER_DATA}"), Some("user data")),
            (format!("{USER_DATA}; zstd < a"), Some("user data")),
            (
                r"printf 'P*M\30\4\0\0\0abcd'; zstd < a".into(),
                Some("user data"),
            ),
            (format!("gzip < a; {bgzf_end}"), Some("BGZF")),
            ("pzstd -qc a; pzstd -qc /dev/null".into(), None),
            (format!("zstd < a; {seek_table}"), None),
        ] {
            let sandbox = Sandbox::new();
            let run = sandbox.shell(&format!("({script}) > z.gz; huff --recompress --rm z.gz"));
            match reason {
                Some(reason) => run.warns(reason),
                None => drop(run.silent()),
            }
            assert_eq!(
                (sandbox.path("z.gz").exists(), sandbox.unpack("z.huff")),
                (reason.is_some(), TEXT.into())
            );
        }
    }
}

#[test]
fn cat_refuses_a_compressed_file_that_it_cannot_read() {
    let sandbox = Sandbox::new();
    for (start, name) in [
        (&b"\x04\x22\x4D\x18\x64\x40\xA7"[..], "lz4"),
        (b"\x02\x21\x4C\x18\x09\0\0\0", "lz4"),
        (
            b"\x5D\0\0\x80\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\x3A",
            "lzma",
        ),
        (b"\x5D\0\0\x01\0\x24\0\0\0\0\0\0\0\0\x3A", "lzma"),
        (b"LZIP\x01\x0C\0\x3A", "lzip"),
        (b"\x1F\x9D\x90\x74\xD0", "compress"),
        (b"\x27\xB5\x2F\xFD\x04", "pre-1.0 zstd"),
    ] {
        let run = sandbox.pipe(start, "dehuff --cat").stdout("");
        run.fails(&format!("but {name} data: open it with"));
    }
    for plain in [
        &[0; 99][..],
        b"LZIP is a compressor",
        b"\x01\0\0\x01\0\0\0\0\0\0\0\0\0\0\0",
    ] {
        assert_eq!(sandbox.pipe(plain, "dehuff --cat").silent(), plain);
    }
}

#[test]
fn suffixes_are_those_of_each_formats_own_program() {
    let sandbox = Sandbox::new();
    for (name, restored) in [
        ("B.GZ", "B"),
        ("C.TGZ", "C.tar"),
        ("d.taz", "d.tar"),
        ("e-gz", "e"),
        ("f.Z", "f"),
        ("g.bz", "g"),
        ("h.zstd", "h"),
    ] {
        sandbox
            .shell(&format!("gzip < a > {name}; dehuff {name}"))
            .silent();
        assert_eq!(sandbox.read(restored), TEXT);
    }
    sandbox
        .shell("gzip < a > i.zip; dehuff i.zip")
        .fails("does not end in .huff, .gz, .tgz, .taz, .zst,");
}
