//! How large the output is: the encoder's choices as a whole.

use std::fmt::Write;

use huff::Level;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::data::{self, Random};
use crate::common::{LEVELS, MIB, seeded};

/// Stretches of `stretch` bytes, each drawn from its own 4 of 24 values.
fn shifting(len: usize, stretch: usize, seed: u64) -> Vec<u8> {
    let mut random = Random(seed);
    let mut bytes = Vec::new();
    while bytes.len() < len {
        let values = [(); 4].map(|()| random.below(24) as u8);
        bytes.extend((0..stretch).map(|_| values[random.below(4)]));
    }
    bytes.truncate(len);
    bytes
}

/// Two interleaved streams of long runs: the byte before tells less than the one before that.
fn braided(len: usize) -> Vec<u8> {
    let (mut random, mut strands) = (Random(7), [0; 2]);
    let next = |at: usize| {
        if random.below(60) == 0 {
            strands[at % 2] = random.below(40) as u8;
        }
        strands[at % 2]
    };
    (0..len).map(next).collect()
}

/// A change in the encoder's choices shows up here. If it is meant, write the new table with
/// `HUFF_SNAPSHOT=write cargo test`, and commit the difference.
#[test]
fn sizes_are_those_of_the_snapshot() {
    let own = [
        ("shifting", (|len| shifting(len, 8192, 1)) as fn(_) -> _),
        ("braided", braided),
    ];
    let columns = |cells: [String; LEVELS.len()]| cells.map(|it| format!("{it:>9}")).concat();
    let mut table = format!(
        "{:12}{:>9}{}\n",
        "",
        "bytes",
        columns(LEVELS.map(|it| format!("{it:?}")))
    );
    for (name, make) in data::KINDS.into_iter().chain(own) {
        for len in [1000, 30_000, MIB + 200_000] {
            let original = make(len);
            let sizes = LEVELS.map(|level| huff::compress(&original, level).len().to_string());
            writeln!(table, "{name:12}{len:9}{}", columns(sizes)).unwrap();
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/library/sizes.txt");
    if std::env::var("HUFF_SNAPSHOT").is_ok_and(|value| value == "write") {
        std::fs::write(path, &table).unwrap();
    }
    for (now, before) in table
        .lines()
        .zip(std::fs::read_to_string(path).unwrap().lines().chain([""]))
    {
        assert_eq!(now, before);
    }
}

#[test]
fn best_keeps_split_blocks_where_they_beat_contexts() {
    let original = shifting(256 << 10, 8192, 1);
    assert!(huff::compress(&original, Level::Best).len() < original.len() * 26 / 100);
}

/// A logic simulator's trace of a program that loops. It looks like lines, and is mostly repeats.
fn trace(len: usize, seed: u64) -> Vec<u8> {
    let mut random = Random(seed);
    let widths = [(); 900].map(|()| [1, 1, 1, 1, 4, 8, 32][random.below(7)]);
    let steps = [(); 200].map(|()| {
        let change =
            |at: usize| (random.below(12) == 0).then(|| (at, random.below(1 << widths[at])));
        Vec::from_iter((0..widths.len()).filter_map(change))
    });
    let (mut values, mut time) = ([0; 900], 0);
    data::records(len, |bytes| {
        let (first, count) = (random.below(170), 5 + random.below(25));
        for step in steps[first..][..count].iter().cycle().take(3 * count) {
            time += 1;
            bytes.extend(format!("#{time}0\n1!\nb{time:b} ~\n").bytes());
            for &(at, value) in step {
                if std::mem::replace(&mut values[at], value) != value {
                    bytes.extend(match widths[at] {
                        1 => value.to_string().into_bytes(),
                        _ => format!("b{value:b} ").into_bytes(),
                    });
                    bytes.extend([33 + (at % 94) as u8, 33 + (at / 94) as u8, b'\n']);
                }
            }
            bytes.extend(format!("#{time}5\n0!\n").bytes());
        }
    })
}

#[test]
fn lines_hide_no_smaller_matches_at_any_level() {
    let original = trace(3 * MIB - 1, 21);
    let size = |level| huff::compress(&original, level).len();
    let sizes = [
        Level::Quick,
        Level::Default,
        Level::Better,
        Level::Best,
        Level::Deep,
        Level::Max,
    ]
    .map(size);
    assert!(
        sizes.is_sorted_by(|lower, higher| *higher <= lower + lower / 50),
        "{sizes:?}"
    );
    assert!(sizes[1] < size(Level::Quickest) * 3 / 4, "{sizes:?}");
}

/// Records of a write-ahead log: some fields count up, and the rest repeats one of a few forms.
fn log_records(len: usize) -> Vec<u8> {
    let (mut random, forms, mut position) = (Random(3), data::noise(4 * 40), 0u32);
    data::records(len, |bytes| {
        position += 72;
        bytes.extend(position.to_le_bytes());
        bytes.extend(&forms[..30]);
        bytes.extend((position / 72 * 3).to_le_bytes());
        bytes.extend(&forms[40 * random.below(4)..][..16 + 8 * random.below(3)]);
    })
}

#[test]
fn counters_between_matches_cost_little_at_every_level() {
    let original = log_records(300_000);
    for level in &LEVELS[1..] {
        // With the counters as plain literals, the greedy and the lazy parser need about 8 %.
        let size = huff::compress(&original, *level).len();
        assert!(size < original.len() * 74 / 1000, "{size} at {level:?}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_level_above_the_default_is_no_larger_than_the_one_below(
        parts in vec((0..data::KINDS.len() + 4, 1..300_000usize, any::<u64>()), 1..4),
    ) {
        let part = |(kind, len, seed): (usize, usize, u64)| match data::KINDS.get(kind) {
            Some((_, make)) => make(len),
            None if seed % 4 == 0 => braided(len),
            None => shifting(len, 1024 << (seed % 6), seed),
        };
        let original: Vec<u8> = parts.into_iter().flat_map(part).collect();
        let [default, best, max] = [Level::Default, Level::Best, Level::Max].map(|it| huff::compress(&original, it));
        prop_assert!(best.len() <= default.len(), "{} and {}", best.len(), default.len());
        prop_assert!(max.len() <= best.len() + best.len() / 50, "{} and {}", max.len(), best.len());
        prop_assert!(huff::decompress(&best, original.len()).unwrap() == original);
    }
}
