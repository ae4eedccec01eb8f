//! Speed and size in memory, on one thread, beside zstd, lz4, huff0, zlib's Huffman-only mode and pcodec.
//!
//! ```text
//! cargo run --release --manifest-path benches/peers/Cargo.toml --example peers -- \
//!     [--pieces BYTES] [--beside PEER] [DIR or FILE]...
//! ```
//!
//! This measures those files, or else generated data. With `--pieces`, they are cut into pieces of that size, which are
//! coded apart with reused state. Ratios are to the `PEER`, which is `huff0` unless another is named,
//! such as `zstd-3`. `HUFF_KERNEL` narrows it to one kernel, and `HUFF_LEVEL` to some levels or
//! peers, with commas between them.
//!
//! All coders take turns in every round, so that a noisy machine slows them alike, and each one's
//! best round counts. Every round's output is checked.

mod codecs;
#[path = "../../tests/common/data.rs"]
mod data;
mod pcodec;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs};

use codecs::{Classic, Codec, Framed, Huff0, InPieces, Lz4, Zlib, Zstd};
use huff::{Kernel, Level, Options};
use pcodec::Pcodec;

const ROUNDS: usize = 15;

struct Case {
    name: String,
    codec: Box<dyn Codec>,
}

/// For one coder and file: the size in percent, the speeds of encoding and decoding in MB/s, and
/// all three as multiples of the peer's.
type Figures = [f64; 6];

fn main() {
    let mut words = Vec::from_iter(env::args_os().skip(1));
    let mut option = |name: &str| {
        let at = words.iter().position(|word| word == name)?;
        let value = words.drain(at..words.len().min(at + 2)).nth(1);
        Some(
            value
                .and_then(|it| it.into_string().ok())
                .unwrap_or_default(),
        )
    };
    let piece = option("--pieces").map(|size| {
        let size = size.parse().ok().filter(|&size| size >= 64);
        size.expect("--pieces takes a number of bytes, from 64 up")
    });
    let peer = option("--beside").unwrap_or("huff0".into());

    let mut all: Vec<(String, Vec<Figures>)> = Vec::new();
    for (path, data) in files(words.into_iter().map(PathBuf::from)) {
        println!(
            "{}, {} bytes",
            path.file_name().unwrap_or_default().display(),
            data.len()
        );
        println!(
            "  {:18} {:>10} {:>7} {:>12} {:>12}",
            "", "size", "%", "encode MB/s", "decode MB/s"
        );
        let mut cases = cases(&peer, piece, &path, &data);
        let results = measure(&mut cases, &data);
        for (Case { name, .. }, &(size, times)) in cases.into_iter().zip(&results) {
            let share = 100.0 * size as f64 / data.len() as f64;
            let [encode, decode] = times.map(|time| data.len() as f64 / 1e6 / time.as_secs_f64());
            println!("  {name:18} {size:10} {share:7.2} {encode:12.0} {decode:12.0}");
            let ratio = |way: usize| results[0].1[way].div_duration_f64(times[way]);
            let figures = [
                share,
                encode,
                decode,
                size as f64 / results[0].0 as f64,
                ratio(0),
                ratio(1),
            ];
            match all.iter_mut().find(|(known, _)| *known == name) {
                Some((_, files)) => files.push(figures),
                None => all.push((name, vec![figures])),
            }
        }
    }
    print_means(&all);
}

fn print_means(all: &[(String, Vec<Figures>)]) {
    let mean = |files: &[Figures], column: usize| {
        (files
            .iter()
            .map(|figures| figures[column].ln())
            .sum::<f64>()
            / files.len() as f64)
            .exp()
    };
    println!("geometric means");
    for (name, files) in all {
        let [share, encode, decode] = [0, 1, 2].map(|column| mean(files, column));
        println!(
            "  {name:18} {:10} {share:7.2} {encode:12.0} {decode:12.0}",
            ""
        );
    }
    for (name, files) in all.iter().skip(1) {
        let [size, encode, decode] = [3, 4, 5].map(|column| mean(files, column));
        println!(
            "vs-{} {name}: size {size:.3} encode {encode:.2} decode {decode:.2}",
            all[0].0
        );
    }
}

/// The `peer` comes first.
fn cases(peer: &str, piece: Option<usize>, path: &Path, data: &[u8]) -> Vec<Case> {
    fn case(name: &str, codec: impl Codec + 'static, piece: Option<usize>) -> Case {
        let codec: Box<dyn Codec> = match piece {
            Some(piece) => Box::new(InPieces {
                codec,
                piece,
                lens: Vec::new(),
            }),
            None => Box::new(codec),
        };
        Case {
            name: name.to_owned(),
            codec,
        }
    }
    let wanted = |variable, name: &str| {
        name == peer
            || env::var(variable)
                .ok()
                .is_none_or(|only| only.split(',').any(|it| it == name))
    };
    let mut cases = Vec::new();
    if wanted("HUFF_LEVEL", "huff0") {
        let block = piece.unwrap_or(Huff0::BLOCK).min(Huff0::BLOCK);
        cases.push(case("huff0", Huff0::new(), Some(block)));
    }
    for (name, level) in [("zstd-1", 1), ("zstd-3", 3), ("zstd-9", 9)] {
        if wanted("HUFF_LEVEL", name) {
            cases.push(case(name, Zstd::new(level), piece));
        }
    }
    if wanted("HUFF_LEVEL", "lz4") {
        cases.push(case("lz4", Lz4, piece));
    }
    if wanted("HUFF_LEVEL", "zlib") {
        cases.push(case("zlib", Zlib, piece));
    }
    if wanted("HUFF_LEVEL", "pcodec") && piece.is_none() {
        cases.extend(Pcodec::for_file(path, data).map(|pcodec| case("pcodec", pcodec, None)));
    }
    if wanted("HUFF_LEVEL", "classic") {
        cases.push(case("classic", Classic::default(), piece));
    }
    for (name, level) in [
        ("fast", Level::Fast),
        ("quickest", Level::Quickest),
        ("quick", Level::Quick),
        ("default", Level::Default),
        ("better", Level::Better),
        ("best", Level::Best),
        ("deep", Level::Deep),
        ("sorting", Level::Sorting),
        ("max", Level::Max),
    ] {
        for kernel in Kernel::available() {
            if wanted("HUFF_LEVEL", name) && wanted("HUFF_KERNEL", kernel.name()) {
                let codec = Framed::new(Options::new().level(level).kernel(kernel));
                cases.push(case(&format!("{name} {}", kernel.name()), codec, piece));
            }
        }
    }
    cases.sort_by_key(|case| case.name != peer);
    assert_eq!(cases[0].name, peer, "there is no such peer");
    cases
}

fn files(given: impl Iterator<Item = PathBuf>) -> Vec<(PathBuf, Vec<u8>)> {
    let mut paths = Vec::new();
    for path in given {
        match fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => paths.push(path),
        }
    }
    if paths.is_empty() {
        let generate =
            |(name, make): (&str, data::Maker)| (format!("generated {name}").into(), make(4 << 20));
        return data::KINDS.map(generate).into();
    }
    paths.sort();
    let read = |path: PathBuf| {
        let data = fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        (path, data)
    };
    paths
        .into_iter()
        .filter(|path| !path.is_dir())
        .map(read)
        .filter(|(_, data)| !data.is_empty())
        .collect()
}

/// For each case: the compressed size, and the best times of encoding and decoding.
fn measure(cases: &mut [Case], data: &[u8]) -> Vec<(usize, [Duration; 2])> {
    let mut results = vec![(0, [Duration::MAX; 2]); cases.len()];
    let (mut packed, mut back) = (vec![1; 3 * data.len() + 1024], vec![1; data.len()]);
    for _ in 0..ROUNDS {
        for (case, (size, [encode, decode])) in cases.iter_mut().zip(&mut results) {
            let start = Instant::now();
            *size = case.codec.encode(data, &mut packed);
            *encode = start.elapsed().min(*encode);

            back.fill(0xA5);
            let start = Instant::now();
            case.codec.decode(&packed[..*size], &mut back);
            *decode = start.elapsed().min(*decode);
            assert!(
                case.codec.came_back(data, &back),
                "{} changed the data",
                case.name
            );
        }
    }
    results
}
