//! Speed and size in memory, on one thread, beside huff0 and zlib's Huffman-only mode.
//!
//! `cargo bench --bench peers -- [DIR or FILE]...` measures those files, or else generated data.
//! `HUFF_KERNEL` narrows it to one kernel, and `HUFF_LEVEL` to one level.
//!
//! All coders take turns in every round, so that a noisy machine slows them alike, and each one's
//! best round counts. Every round's output is checked.

mod codecs;
#[path = "../../tests/common/data.rs"]
mod data;

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{env, fs};

use codecs::{Classic, Codec, Framed, Huff0, Zlib};
use huff::{Kernel, Level, Options};

const ROUNDS: usize = 15;

struct Case {
    name: String,
    codec: Box<dyn Codec>,
    /// For each file, the speeds of encoding and decoding as multiples of huff0's.
    ratios: Vec<[f64; 2]>,
}

fn main() {
    let mut cases = cases();
    for (name, data) in files() {
        println!("{name}, {} bytes", data.len());
        println!(
            "  {:18} {:>10} {:>7} {:>12} {:>12}",
            "", "size", "%", "encode MB/s", "decode MB/s"
        );
        let results = measure(&mut cases, &data);
        for (case, &(size, times)) in cases.iter_mut().zip(&results) {
            let share = 100.0 * size as f64 / data.len() as f64;
            let [encode, decode] = times.map(|time| data.len() as f64 / 1e6 / time.as_secs_f64());
            println!(
                "  {:18} {size:10} {share:7.2} {encode:12.0} {decode:12.0}",
                case.name
            );
            case.ratios
                .push([0, 1].map(|way| results[0].1[way].div_duration_f64(times[way])));
        }
    }
    for case in &cases[1..] {
        // The classic format and zlib have neither levels nor kernels, and get lines of their own.
        let prefix = if case.name.contains(' ') {
            "vs-huff0"
        } else {
            "other"
        };
        for (way, verb) in ["encode", "decode"].into_iter().enumerate() {
            let logs: f64 = case.ratios.iter().map(|ratios| ratios[way].ln()).sum();
            println!(
                "{prefix} {} {verb} {:.2}",
                case.name,
                (logs / case.ratios.len() as f64).exp()
            );
        }
    }
}

/// huff0 comes first.
fn cases() -> Vec<Case> {
    let wanted = |variable, name: &str| env::var(variable).ok().is_none_or(|only| only == name);
    let mut cases: Vec<(String, Box<dyn Codec>)> = vec![("huff0".into(), Box::<Huff0>::default())];
    if wanted("HUFF_LEVEL", "zlib") {
        cases.push(("zlib".into(), Box::new(Zlib)));
    }
    if wanted("HUFF_LEVEL", "classic") {
        cases.push(("classic".into(), Box::<Classic>::default()));
    }
    for (name, level) in [
        ("fast", Level::Fast),
        ("default", Level::Default),
        ("best", Level::Best),
    ] {
        for kernel in Kernel::available() {
            if wanted("HUFF_LEVEL", name) && wanted("HUFF_KERNEL", kernel.name()) {
                let codec = Framed::new(Options::new().level(level).kernel(kernel));
                cases.push((format!("{name} {}", kernel.name()), Box::new(codec)));
            }
        }
    }
    cases
        .into_iter()
        .map(|(name, codec)| Case {
            name,
            codec,
            ratios: Vec::new(),
        })
        .collect()
}

fn files() -> Vec<(String, Vec<u8>)> {
    let mut paths = Vec::new();
    for path in env::args_os()
        .skip(1)
        .filter(|word| word != "--bench")
        .map(PathBuf::from)
    {
        match fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => paths.push(path),
        }
    }
    if paths.is_empty() {
        let kinds = [
            ("text", data::text as fn(_) -> _),
            ("skewed", data::skewed),
            ("specks", data::specks),
            ("floats", data::floats),
            ("noise", data::noise),
        ];
        return kinds
            .map(|(name, make)| (format!("generated {name}"), make(4 << 20)))
            .into();
    }
    paths.sort();
    let read = |path: PathBuf| {
        let data = fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        (
            path.file_name().unwrap_or_default().display().to_string(),
            data,
        )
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
    let (mut packed, mut back) = (vec![1; 2 * data.len() + 1024], vec![1; data.len()]);
    for _ in 0..ROUNDS {
        for (case, (size, [encode, decode])) in cases.iter_mut().zip(&mut results) {
            let start = Instant::now();
            *size = case.codec.encode(data, &mut packed);
            *encode = start.elapsed().min(*encode);

            back.fill(0xA5);
            let start = Instant::now();
            case.codec.decode(&packed[..*size], &mut back);
            *decode = start.elapsed().min(*decode);
            assert!(back == data, "{} changed the data", case.name);
        }
    }
    results
}
