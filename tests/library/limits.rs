//! Whole chunks that take each field and limit of the format as far as it goes.
//!
//! The writer asserts every limit, and a test build panics where a release would fall back. So it is
//! enough that these come back.

use huff::{CHUNK_LEN, Coding, Compressor, Level, Options};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::data::{self, Random};
use crate::common::expand::{self, AGAIN, COUNTER, DIGITS, HEX, MAYBE, NAME, NUMBER, RUN};
use crate::common::{LEVELS, fibonacci, seeded};
use crate::shares;

/// Checks that `original` comes back at both levels that search, and that one of them uses `coding`.
#[track_caller]
fn comes_back_as(coding: Coding, what: &str, original: &[u8]) {
    let all = [Level::Default, Level::Best]
        .map(|level| shares(original, level).1)
        .concat();
    assert!(
        all.iter().any(|share| share.coding == coding),
        "{what}: {all:?}"
    );
}

fn chunk_of(template: &[&[u8]]) -> Vec<u8> {
    expand::text(&template.concat(), CHUNK_LEN)
}

/// Release 1.2.0 could not restore what it made of these.
#[test]
fn a_log_whose_text_outgrows_its_chunk_comes_back() {
    for seed in 0..4 {
        let mut random = Random(seed);
        let names = expand::text(&[NAME, 255, b' '], 30_000);
        let names = Vec::from_iter(str::from_utf8(&names).unwrap().split(' '));
        let log = data::records(CHUNK_LEN, |log| {
            for _ in 0..5 + random.below(4) {
                log.extend(format!("{:08x} ", random.next() as u32).bytes());
            }
            let [user, a, b, c] = [(); 4].map(|()| names[random.below(names.len())]);
            log.extend(
                match random.below(10) {
                    0..3 => format!("{user} cc=\"{a} {b} {c}\"\n"),
                    _ => format!("{user}\n"),
                }
                .bytes(),
            );
        });
        for level in [Level::Default, Level::Best] {
            assert!(shares(&log, level).0 < log.len() * 3 / 5);
        }
    }
}

#[test]
fn lines_reach_their_limits() {
    let shapes =
        (0..40).map(|at| [&[b'a' + at / 8, b'a' + at % 8, NUMBER, 9][..], b",1,2\n"].concat());
    let cases = [
        ("rows", chunk_of(&[&[NUMBER, 3, b',', NUMBER, 3, b'\n']])),
        (
            "cells",
            chunk_of(&[&[NUMBER, 3, b',', NUMBER, 1], b",,,,,,,,,,,,\n"]),
        ),
        (
            "columns",
            chunk_of(&[&[NUMBER, 3, b','].repeat(1200), b"\n"]),
        ),
        (
            "cells in a row",
            chunk_of(&[b"[", &[NUMBER, 9, b','].repeat(2560), b"0]"]),
        ),
        ("longest id", chunk_of(&[&[HEX, 32].repeat(4), b",1,2\n"])),
        (
            "longer id",
            chunk_of(&[&[HEX, 32].repeat(4), b"a,", &[COUNTER, 9], b",2\n"]),
        ),
        ("shapes", chunk_of(&[&shapes.collect::<Vec<_>>().concat()])),
        (
            "digits",
            chunk_of(&[&[DIGITS, 19, b',', DIGITS, 20, b',', NUMBER, 64, b'\n']]),
        ),
        (
            "scale and tail",
            chunk_of(&[
                b"0.",
                &[DIGITS, 17, DIGITS, 32, MAYBE, 2, DIGITS, 1],
                b",1,2\n",
            ]),
        ),
        (
            "width",
            chunk_of(&[
                b"1, ",
                &[RUN, 7],
                &[b' '; 10],
                &[MAYBE, 1, b' ', DIGITS, 3],
                b",2\n",
            ]),
        ),
        (
            "runs",
            chunk_of(&[
                &[NUMBER, 5, b':'].repeat(11),
                &[COUNTER, 9, MAYBE, 2],
                b":1,1,2\n",
            ]),
        ),
        (
            "long runs",
            chunk_of(&[b"0", &[DIGITS, 18, b'-', COUNTER, 9], b",1,2\n"]),
        ),
    ];
    for (what, text) in cases {
        comes_back_as(Coding::Lines, what, &text);
    }
}

#[test]
fn matches_reach_their_limits() {
    let mut farthest = data::noise(CHUNK_LEN);
    farthest.copy_within(..20_000, CHUNK_LEN - 20_000);
    comes_back_as(Coding::Matches, "offset and literal length", &farthest);
    let longest = data::noise(1000).repeat(CHUNK_LEN / 1000);
    comes_back_as(Coding::Matches, "match length", &longest);
    let (words, mut random) = (data::noise(4 * 300), Random(1));
    let most = data::records(CHUNK_LEN, |bytes| {
        bytes.extend(&words[4 * random.below(300)..][..3 + random.below(2)])
    });
    assert!(shares(&most, Level::Best).0 < CHUNK_LEN * 3 / 5, "count");
}

#[test]
fn trees_and_contexts_reach_their_limits() {
    // These counts add up to the most that one tree codes, less a quarter.
    for level in LEVELS {
        shares(&fibonacci(25).repeat(6), level);
    }
    // All 256 bytes have a tree, with codes of up to 11 bits, in one block of a whole chunk.
    let (mut random, mut byte) = (Random(2), 0u8);
    let chained = data::records(CHUNK_LEN, |bytes| {
        let step = random.next().trailing_zeros().min(15) as u8 * 16 + random.below(16) as u8;
        byte = byte.wrapping_mul(77).wrapping_add(step);
        bytes.push(byte);
    });
    comes_back_as(Coding::Contexts, "trees", &chained);
}

#[test]
fn records_and_columns_reach_their_limits() {
    let drifting = |lag: usize| {
        let (mut bytes, mut random) = (data::noise(lag), Random(3));
        (lag..CHUNK_LEN)
            .for_each(|at| bytes.push(bytes[at - lag].wrapping_add(random.below(3) as u8)));
        bytes
    };
    for lag in [256, 260, 4096] {
        assert!(shares(&drifting(lag), Level::Default).0 < CHUNK_LEN / 2);
        shares(&drifting(lag + 1), Level::Default);
    }
    let (mut row, mut random) = (vec![0u8; 1 << 16], Random(5));
    (1..row.len()).for_each(|at| row[at] = row[at - 1].wrapping_add_signed(random.around(9) as i8));
    let image = data::records(CHUNK_LEN, |bytes| {
        bytes.extend(row.iter().map(|it| it ^ random.below(2) as u8))
    });
    let layout = shares(&image, Level::Default)
        .1
        .into_iter()
        .find_map(|it| it.layout);
    assert!(
        layout
            .as_ref()
            .is_some_and(|it| it.contains("in rows of 65536")),
        "{layout:?}"
    );
    // The longest column, with the most entries, exceptions or kept values that its step takes.
    let columns: [fn(&mut Random) -> u32; 3] = [
        |random| {
            Random(random.below(65_536) as u64 * u64::from(random.below(4) == 0)).next() as u32
        },
        |random| random.below(1000) as u32 * 1001 + u32::from(random.below(400) == 0),
        |random| random.next() as u32 * u32::from(random.below(12) == 0),
    ];
    for value in columns {
        let mut random = Random(4);
        let array = data::records(CHUNK_LEN, |bytes| {
            bytes.extend(value(&mut random).to_le_bytes())
        });
        comes_back_as(Coding::Columns, "a column", &array);
    }
}

#[test]
fn the_check_changes_no_byte() {
    let original = expand::mixture(
        &[5, 200, 0, 15, 200, 0, 9, 200, 0, 14, 200, 0],
        2 * CHUNK_LEN,
    );
    let both = |write: &dyn Fn(Options) -> Vec<u8>| {
        assert!(write(Options::new().verify(true)) == write(Options::new().verify(false)));
    };
    for level in LEVELS {
        both(&|options| Compressor::new(options.level(level)).compress(&original));
    }
    both(&|options| {
        let mut packed = Vec::new();
        let summary =
            huff::classic::compress_stream(std::io::Cursor::new(&original), &mut packed, options);
        assert_eq!(summary.unwrap().fallback_chunks, 0);
        packed
    });
}

fn templates() -> impl Strategy<Value = Vec<u8>> {
    let literals: &[&[u8]] = &[
        b" ", b" ", b",", b"\t", b"\n", b".", b":", b"-", b"\"", b" key=\"", b"\":", b"</a><a>",
        b"[",
    ];
    let piece = prop_oneof![
        5 => prop::sample::select(literals).prop_map(<[u8]>::to_vec),
        4 => (HEX..=MAYBE, 0..60u8).prop_map(|(kind, n)| vec![kind, n]),
        1 => (HEX..=AGAIN, any::<u8>()).prop_map(|(kind, n)| vec![kind, n]),
    ];
    vec(piece, 1..30).prop_map(|pieces| [&pieces.concat()[..], b"\n"].concat())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_whole_chunk_of_text_comes_back(template in templates(), level in prop::sample::select(&LEVELS[1..])) {
        shares(&expand::text(&template, CHUNK_LEN), level);
    }

    #[test]
    fn any_mixture_of_whole_chunks_comes_back(seed in vec(any::<u8>(), 30..90), level in prop::sample::select(&LEVELS[..])) {
        shares(&expand::mixture(&seed, expand::len_of(3)), level);
    }
}

#[test]
fn the_documented_stack_is_enough() {
    let original = data::KINDS.map(|(_, make)| make(70_000)).concat();
    let round_trips = move || {
        for level in LEVELS {
            let packed = huff::compress(&original, level);
            assert!(huff::decompress(&packed, original.len()).unwrap() == original);
        }
    };
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    thread.spawn(round_trips).unwrap().join().unwrap();
}
