//! The flags that scripts for zstd and xz use, and the limits on threads and memory.

use huff::{Level, Options};

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, finish, works};

#[test]
fn their_spellings_mean_what_they_do_there() {
    let (sandbox, original) = (Sandbox::new(), data::text(99_000).repeat(2));
    let (usual, at) = (Options::new(), Options::from);
    for (flags, options) in [
        ("-z", usual),
        ("-d --compress", usual),
        ("--single-thread --no-progress --no-sparse", usual),
        ("--memlimit=200MiB --memory 0", usual),
        ("--ultra -22", at(Level::Max)),
        ("-9e", at(Level::Max)),
        ("--extreme", at(Level::Max)),
        ("-e -1", at(Level::Quickest)),
        ("--fast=3", at(Level::Quickest)),
        ("--fast=3 --fast", at(Level::Fast)),
        ("--long=16", usual.chunk_size(64 << 10)),
        ("-T0 -19 --long=31", at(Level::Deep).chunk_size(128 * MIB)),
    ] {
        let packed = sandbox.pipe(&original, &format!("huff {flags}")).silent();
        let mut expected = Vec::new();
        huff::compress_stream(&original[..], &mut expected, options).unwrap();
        assert!(packed == expected, "{flags}");
        if !flags.contains("-z") && !flags.contains("--compress") {
            assert!(sandbox.pipe(&packed, &format!("dehuff {flags}")).silent() == original);
        }
    }
    let short = sandbox.run("huff -h").prints();
    assert!(
        ["--ultra", "--extreme", "--single-thread", "--compress"]
            .iter()
            .all(|it| !short.contains(it))
    );
    sandbox.run("huff --long=32 a").fails("--long");
}

#[test]
fn progress_can_be_forced() {
    Sandbox::new().run("huff --progress a").warns("B/s");
    Sandbox::new()
        .run("huff --progress --no-progress a")
        .silent();
}

#[test]
fn a_bad_number_of_threads_in_the_variable_is_an_error() {
    let sandbox = Sandbox::new();
    let run = |value, line| finish(sandbox.command(line).env("HUFF_THREADS", value), b"");
    run("many", "huff a").fails("HUFF_THREADS is many");
    run("-1", "dehuff -t a").fails("HUFF_THREADS");
    run("3", "huff a").silent();
}

/// The size in MiB that a refusal asks for.
fn asked_for(said: &str) -> usize {
    let (_, rest) = said.split_once("with --memory ").unwrap();
    rest.trim_end().strip_suffix('M').unwrap().parse().unwrap()
}

#[test]
fn what_cannot_fit_is_refused_with_the_size_that_does() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(99_999).repeat(300));
    sandbox.run("huff -1 --long big").silent();
    let mut lines = vec![
        "huff -1 -i big",
        "huff -1 --long -i big",
        "dehuff -i big.huff",
        "dehuff --tail 1 -i big.huff",
    ];
    if cfg!(feature = "foreign") && works("zstd --version && xz --version") {
        sandbox
            .shell("cat a | zstd --long=28 > zstd; xz --lzma2=dict=192M,mf=hc3 < a > xz")
            .silent();
        sandbox.run("dehuff -t --long=28 zstd xz").silent();
        lines.extend(["dehuff -i zstd", "dehuff -i xz"]);
    }
    for line in lines {
        let run = |mib: usize| sandbox.run(&format!("{line} -o out --memory {mib}M"));
        let needed = asked_for(&run(30).fails("MiB"));
        run(needed - 1).fails("MiB");
        assert!(!sandbox.path("out").exists(), "{line}");
        run(needed).silent();
        std::fs::remove_file(sandbox.path("out")).unwrap();
    }
    let recompress =
        |mib: usize| sandbox.run(&format!("huff -1 --recompress -c big.huff --memory {mib}M"));
    recompress(asked_for(&recompress(50).fails("MiB"))).silent();
    let needed = asked_for(&sandbox.run("dehuff -t --memory 30M big.huff").fails(""));
    let listed = sandbox.run("dehuff -lv big.huff").prints();
    assert!(
        listed.contains(&format!("about {needed} MiB of memory")),
        "{listed}"
    );
    sandbox.run("huff --memory 30M a").silent();
}
