//! What goes in comes out, and the same bytes lie in between however they were asked for.

use std::io::{ErrorKind, Read, Write};

use huff::{Compressor, Decoder, Decompressor, Encoder, Error, Kernel, Level, Options};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::{LEVELS, MIB, data, samples, seeded};
use crate::decode;

fn mixture() -> Vec<u8> {
    let parts = [
        data::text(600_001),
        data::floats(700_000),
        data::skewed(300_003),
        data::specks(500_000),
    ];
    parts.concat()
}

#[test]
fn every_kernel_writes_and_reads_the_same_bytes() {
    for (name, original) in samples().into_iter().chain([("mixture", mixture())]) {
        for level in LEVELS {
            let packed = huff::compress(&original, level);
            assert!(decode(&packed).unwrap() == original, "{name} at {level:?}");
            for options in Kernel::available().map(|kernel| Options::from(level).kernel(kernel)) {
                assert!(
                    Compressor::new(options).compress(&original) == packed,
                    "{name}, {options:?}"
                );
                let mut back = vec![0xA5; original.len()];
                let len = Decompressor::with_options(options).decompress_into(&packed, &mut back);
                assert!(
                    len.unwrap() == back.len() && back == original,
                    "{name}, {options:?}"
                );
            }
        }
    }
}

#[test]
fn every_length_near_a_boundary_round_trips_with_reused_state() {
    let text = data::text(2 * MIB + 1);
    let boundaries = [1024, 4096, 8192, 16_384, 128 << 10, 256 << 10, MIB, 2 * MIB];
    for level in LEVELS {
        let (mut compressor, mut decompressor) = (Compressor::new(level), Decompressor::new());
        for len in boundaries
            .into_iter()
            .flat_map(|len| len - 1..=len + 1)
            .chain(0..200)
        {
            let packed = compressor.compress(&text[..len]);
            assert!(
                packed == huff::compress(&text[..len], level),
                "{len} at {level:?}"
            );
            assert!(
                decompressor.decompress(&packed, len).unwrap() == text[..len],
                "{len}"
            );
        }
    }
}

#[test]
fn every_level_reaches_across_its_longest_chunk() {
    let start = data::KINDS.map(|(_, make)| make(8000)).concat();
    let mut edited = start.clone();
    edited.iter_mut().step_by(900).for_each(|byte| *byte ^= 1);
    for level in LEVELS {
        let len = Options::from(level).longest_chunk();
        let filler = [
            data::noise(MIB / 4),
            vec![0; len - MIB / 4 - 2 * start.len()],
        ]
        .concat();
        let original = [&start[..], &filler, &edited, b"and a second chunk"].concat();
        let packed = huff::compress(&original, level);
        assert!(decode(&packed).unwrap() == original, "{level:?}");
        let once = huff::compress(&start, level).len();
        assert!(
            level == Level::Fast || packed.len() < MIB / 4 + once * 5 / 4,
            "{level:?}"
        );
    }
}

#[test]
fn a_segment_of_one_byte_takes_two_bytes() {
    for level in &LEVELS[1..] {
        assert_eq!(
            huff::compress(&vec![7; 2 * MIB], *level).len(),
            14 + 2 * (11 + 2)
        );
    }
}

#[test]
fn levels_keep_their_values() {
    let released = [
        Level::Fast,
        Level::Default,
        Level::Best,
        Level::Quick,
        Level::Max,
    ];
    assert_eq!(released.map(|level| level as u8), [0, 1, 2, 3, 4]);
}

#[test]
fn output_depends_on_neither_threads_nor_writes() {
    let original = mixture();
    for level in LEVELS {
        let expected = huff::compress(&original, level);
        let options = Options::from(level).size(original.len() as u64);
        for threads in [1, 2, 7] {
            let mut packed = Vec::new();
            let summary =
                huff::compress_stream(&original[..], &mut packed, options.threads(threads))
                    .unwrap();
            assert!(packed == expected, "{threads} threads at {level:?}");
            assert_eq!(summary.original_size, original.len() as u64);
            assert_eq!(summary.compressed_size, packed.len() as u64);
        }
        let mut encoder = Encoder::new(Vec::new(), options);
        for piece in original.chunks(77_777) {
            encoder.write_all(piece).unwrap();
        }
        assert!(encoder.finish().unwrap() == expected, "{level:?}");
    }
}

#[test]
fn the_header_has_the_size_unless_a_long_input_declares_none() {
    for (len, stated) in [(0, 0), (5, 5), (MIB, MIB as u64), (MIB + 1, u64::MAX)] {
        let mut packed = Vec::new();
        huff::compress_stream(&vec![1; len][..], &mut packed, Level::Fast).unwrap();
        assert_eq!(packed[6..14], stated.to_le_bytes());
        assert_eq!(decode(&packed).unwrap().len(), len);
    }
}

#[test]
fn a_wrong_declared_size_is_an_error_and_leaves_no_valid_frame() {
    for (len, declared) in [
        (0, 1),
        (1, 0),
        (9, 8),
        (9, 10),
        (MIB + 1, MIB),
        (2 * MIB, 2 * MIB + 1),
    ] {
        let (options, mut packed) = (Options::new().size(declared as u64), Vec::new());
        let error = huff::compress_stream(&vec![1; len][..], &mut packed, options).unwrap_err();
        assert!(matches!(error, Error::WrongSize { declared: it, .. } if it == declared as u64));
        assert!(decode(&packed).is_err());
    }
}

#[test]
fn noise_grows_by_the_bound_and_fits_no_less() {
    for len in [0, 1, 1000, MIB, MIB + 1] {
        let noise = data::noise(len);
        assert_eq!(huff::compress_bound(len), len + 14 + 12 * len.div_ceil(MIB));
        for mut compressor in LEVELS.map(Compressor::new) {
            let mut out = vec![0xA5; huff::compress_bound(len)];
            assert_eq!(
                compressor.compress_into(&noise, &mut out).unwrap(),
                out.len()
            );
            assert!(decode(&out).unwrap() == noise);
            let error = compressor.compress_into(&noise, &mut out[1..]).unwrap_err();
            assert!(matches!(error, Error::OutputLimit { .. }));
        }
    }
}

#[test]
fn each_level_gains_where_its_codings_apply() {
    let levels = [Level::Fast, Level::Quick, Level::Default, Level::Best];
    let sizes = |data: Vec<u8>| levels.map(|level| huff::compress(&data, level).len());
    let [fast, _, default, _] = sizes(data::floats(MIB));
    assert!(default < fast * 92 / 100, "planes: {default} and {fast}");
    let [fast, _, default, _] = sizes(data::specks(MIB));
    assert!(
        default < MIB / 16 && fast > MIB / 8,
        "coded rows: {default} and {fast}"
    );
    let [fast, _, default, _] = sizes([data::text(65_536), data::skewed(65_536)].concat());
    assert!(default < fast * 92 / 100, "splitting: {default} and {fast}");
    let sums = data::skewed(MIB).into_iter().scan(0u8, |before, byte| {
        *before = before.wrapping_mul(5) ^ byte;
        Some(*before)
    });
    let [_, _, default, best] = sizes(sums.collect());
    assert!(best < default * 90 / 100, "contexts: {best} and {default}");
    let [fast, quick, default, best] = sizes(data::program(MIB));
    assert!(
        quick < fast / 3 && default < quick * 97 / 100 && best < default * 97 / 100,
        "matches: {best}, {default}, {quick} and {fast}"
    );
}

#[test]
fn the_parts_of_a_mixture_keep_their_gains_at_odd_offsets() {
    let parts = [
        data::text(200_001),
        data::floats(400_000),
        data::skewed(100_002),
        data::floats(300_000),
    ];
    for level in [Level::Default, Level::Best] {
        let apart: usize = parts
            .iter()
            .map(|part| huff::compress(part, level).len())
            .sum();
        let together = huff::compress(&parts.concat(), level).len();
        assert!(
            together < apart + apart / 100,
            "{together} and {apart} at {level:?}"
        );
    }
}

#[test]
fn files_of_both_formats_concatenate() {
    let framed = |text: &[u8]| huff::compress(text, Level::Default);
    let classic = |text: &[u8]| huff::classic::compress(text).unwrap();
    let members = [
        framed(b"a"),
        framed(b""),
        framed(b"b"),
        classic(b"c"),
        classic(b""),
        framed(b"d"),
        framed(b""),
    ];
    assert_eq!(decode(&members.concat()).unwrap(), b"abcd");
}

#[test]
fn an_unfinished_encoder_leaves_an_invalid_file() {
    let mut packed = Vec::new();
    Encoder::new(&mut packed, Level::Fast)
        .write_all(&vec![0; 2 * MIB])
        .unwrap();
    assert_eq!(decode(&packed).unwrap_err().1, huff::Fault::Truncated);
}

#[test]
fn finishing_a_decoder_checks_what_was_not_read() {
    let packed = huff::compress(&vec![0; MIB + 1], Level::Fast);
    assert!(Decoder::new(&packed[..]).finish().unwrap().is_empty());
    let mut decoder = Decoder::new(&packed[..packed.len() - 1]);
    decoder.read_exact(&mut [0; 10]).unwrap();
    assert_eq!(decoder.finish().unwrap_err().kind(), ErrorKind::InvalidData);
}

#[test]
fn lines_and_integer_streams_are_the_same_bytes_on_any_threads_kernel_and_reused_encoder() {
    let kinds: [data::Maker; 4] = [data::log, data::readings, data::table, data::json];
    let original = kinds.map(|make| make(MIB * 3 / 4)).concat();
    let codings = Vec::from_iter(
        crate::shares(&original, Level::Default)
            .1
            .iter()
            .map(|it| it.coding),
    );
    assert!(codings.contains(&huff::Coding::Lines) && codings.contains(&huff::Coding::Columns));
    for level in [Level::Default, Level::Best] {
        let expected = huff::compress(&original, level);
        for (kernel, threads) in Kernel::available().zip([3, 2, 1].into_iter().cycle()) {
            let options = Options::from(level).kernel(kernel).threads(threads);
            let mut packed = Vec::new();
            huff::compress_stream(
                &original[..],
                &mut packed,
                options.size(original.len() as u64),
            )
            .unwrap();
            assert!(
                packed == expected,
                "{level:?} on {threads} threads of {kernel:?}"
            );
        }
        let mut used = huff::Compressor::new(level);
        for make in kinds.into_iter().chain([data::program as _]) {
            used.compress(&make(200_000));
        }
        assert!(used.compress(&original) == expected, "{level:?}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_mixture_round_trips(parts in vec((0..data::KINDS.len(), 0..90_000usize), 0..6), room in 0..999usize) {
        let original: Vec<u8> = parts.into_iter().flat_map(|(kind, len)| data::KINDS[kind].1(len)).collect();
        for level in LEVELS {
            let packed = huff::compress(&original, level);
            prop_assert!(huff::decompress(&packed, original.len()).unwrap() == original);
            let mut out = vec![0xA5; packed.len() + room];
            let len = Compressor::new(level).compress_into(&original, &mut out).unwrap();
            prop_assert!(out[..len] == packed);
        }
    }
}
