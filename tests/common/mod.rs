//! Inputs that the integration tests share.

#![allow(
    dead_code,
    unused_imports,
    reason = "each test program uses a part of this"
)]

pub mod data;
pub mod expand;
mod golden;
mod levels;

use std::fs;
use std::path::{Path, PathBuf};

pub use levels::LEVELS;
use proptest::test_runner::{Config, RngSeed};

pub const MIB: usize = 1 << 20;

/// Runs the same `cases` every time.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1952),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The corner cases of Huffman coding, and one input for each coding.
pub fn samples() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("empty", Vec::new()),
        ("one byte", vec![b'a']),
        ("one repeated byte", vec![7; 300_000]),
        (
            "all values equally often",
            (0..=255).cycle().take(256 * 300).collect(),
        ),
        ("Fibonacci counts", fibonacci(24)),
        ("text", data::text(50_000)),
        ("skewed", data::skewed(50_000)),
        ("specks", data::specks(100_000)),
        (
            "floats at an odd offset",
            [&[1], &data::floats(60_002)[..]].concat(),
        ),
        ("noise", data::noise(10_000)),
        ("stereo", data::stereo(40_001)),
        ("photo", data::photo(30_000)),
        ("prices", data::prices(20_000)),
        ("points", data::points(30_000)),
        ("readings", data::readings(60_000)),
        ("program", data::program(90_000)),
        ("symbols", data::symbols(40_000)),
        ("x86", data::x86(40_000)),
        ("arm64", data::arm64(40_000)),
        ("access log", data::access_log(30_000)),
        ("reads", data::reads(30_000)),
        ("uuids", data::uuids(30_000)),
        ("utf16", data::utf16(30_001)),
        ("table", data::table(30_000)),
        ("log", data::log(30_000)),
        ("json", data::json(30_000)),
    ]
}

/// Shuffled bytes whose counts make the deepest tree that so few can.
pub fn fibonacci(symbols: u8) -> Vec<u8> {
    let (mut bytes, mut counts, mut random) = (Vec::new(), (1, 1), data::Random(6));
    for symbol in 1..=symbols {
        bytes.resize(bytes.len() + counts.0, symbol);
        counts = (counts.1, counts.0 + counts.1);
    }
    (1..bytes.len()).for_each(|at| bytes.swap(at, random.below(at + 1)));
    bytes
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("fixtures")
        .join(name)
}

/// The name, bytes and original of each file that a release has written.
pub fn golden_files() -> Vec<(String, Vec<u8>, Vec<u8>)> {
    let entries = fs::read_dir(fixture("golden")).unwrap();
    let mut names: Vec<_> = entries
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    let golden = |name: String| {
        let original =
            golden::original(&name, |it| fs::read(fixture("originals").join(it)).unwrap());
        let packed = fs::read(fixture("golden").join(&name)).unwrap();
        (name, packed, original)
    };
    names.into_iter().map(golden).collect()
}

/// The name, reference and original of each patch in `fixtures/patches/`.
pub fn golden_pairs() -> [(&'static str, Vec<u8>, Vec<u8>); 2] {
    let [json, essay, log] =
        ["json", "essay", "log"].map(|it| fs::read(fixture("originals").join(it)).unwrap());
    let (sample, record) = json.split_at(json.len() - 700);
    let old = [&vec![0; 3 * MIB], &essay[..], &vec![0; MIB], &log].concat();
    let (added, padding) = (&json[..3000], vec![b' '; MIB]);
    let new = [
        &log[..2000],
        added,
        &log[2100..],
        &padding,
        &essay[500..],
        added,
    ]
    .concat();
    [
        ("record.v1.huff", sample.to_vec(), record.to_vec()),
        ("moved.v1.huff", old, new),
    ]
}
