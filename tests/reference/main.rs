//! The formats as documented: an independent decoder, and the golden files that must always open.

#[path = "../common/mod.rs"]
mod common;
mod decoder;

use std::collections::BTreeSet;
use std::io::Cursor;

use common::{LEVELS, data, fixture, golden_files, golden_pairs, samples};
use huff::{Compressor, Decompressor, Kernel, Options, Reference};

#[test]
fn the_reference_decodes_what_every_level_writes() {
    let long = [
        data::text(700_001),
        data::floats(400_000),
        data::specks(300_000),
    ]
    .concat();
    // Each byte depends on the one before, and all come twice.
    let chained = data::noise(60_000).into_iter().scan(0u8, |before, byte| {
        *before = (before.wrapping_mul(5) % 64 + byte % 32) % 64;
        Some(*before)
    });
    let others = [
        ("long", long),
        ("far repeat", data::x86(1_200_000).repeat(2)),
        ("chained", Vec::from_iter(chained).repeat(2)),
    ];
    let mut covered = BTreeSet::new();
    for (name, original) in samples().into_iter().chain(others) {
        let framed = LEVELS.map(|level| huff::compress(&original, level));
        for packed in framed.into_iter().chain(huff::classic::compress(&original)) {
            let (content, features) = decoder::decode(&packed);
            assert!(content == original, "{name}");
            covered.extend(features);
        }
    }
    for feature in [
        "contexts in a stream",
        "match in an earlier block",
        "long chunk",
        "distant offset",
        "x86 filter",
        "ARM64 filter",
        "excerpt",
        "sorted",
        "first literals as differences",
    ] {
        assert!(covered.contains(feature), "{feature}");
    }
}

#[test]
fn the_reference_decodes_a_segment_that_its_shared_text_makes_long() {
    let mut original = data::wordy(2 << 20);
    original[1 << 18..1 << 20].copy_from_slice(&data::noise(3 << 18));
    let (content, features) = decoder::decode(&huff::compress(&original, huff::Level::Max));
    assert!(content == original && features.contains("long segment"));
}

#[test]
fn golden_files_decode_on_every_kernel() {
    for (name, packed, original) in golden_files() {
        for kernel in Kernel::available() {
            let mut decompressor = Decompressor::with_options(Options::new().kernel(kernel));
            let content = decompressor.decompress(&packed, original.len()).unwrap();
            assert!(content == original, "{name} on {kernel:?}");
        }
    }
}

#[test]
fn golden_files_are_those_that_were_released() {
    let list = std::fs::read_to_string(fixture("golden.tsv")).unwrap();
    let released = list
        .lines()
        .skip(1)
        .map(|row| row.rsplit_once('\t').unwrap().0);
    let row =
        |(name, packed, _): (_, Vec<u8>, _)| format!("{name}\t{:08x}", crc32fast::hash(&packed));
    assert_eq!(
        Vec::from_iter(golden_files().into_iter().map(row)),
        Vec::from_iter(released)
    );
}

#[test]
fn golden_files_cover_the_formats() {
    let mut covered = BTreeSet::new();
    for (name, packed, original) in golden_files() {
        let (content, features) = decoder::decode(&packed);
        assert!(content == original, "{name}");
        covered.extend(features);
    }
    let all = "ARM64 filter, UTF-16, affix, all literals as differences, big-endian, chains, classic, \
        coded row, columns, contexts, contexts in a stream, correction, decimal comma, decimals \
        of 4, decimals of 8, differences 0, differences 1, differences 2, differences 3, distant \
        offset, empty frame, escape, exception, excerpt, far offset, field of 1, field of 2, \
        field of 3, field of 4, field of 8, first literals as differences, form dictionary, form \
        hex, form numbers, form pattern, form text, high rank, huffman, indexes as numbers, \
        indexes from the back, lag 1, latest offset, lines, long chunk, long inner row, long \
        length, long row, long run, longer lag, mask as bits, mask as gaps, mask of fill, mask \
        of repeats, match in an earlier block, matches, matches in a stream, near offset, not \
        rotated, odd cell, padding, planes, previous field, records, repeat in a sorted text, \
        rotated, row above, run, runs apart, runs joined, second offset, series, shared tree, short \
        offset, sorted, sorted in a stream, split, step buckets, step dictionary, step differences, step factor, \
        step mask, step neighbour, step packed, step planes, stored, tail, unknown size, wide \
        records, width 2, width 4, width 8, x86 filter";
    assert_eq!(Vec::from_iter(covered).join(", "), all);
}

#[test]
fn golden_patches_decode_and_so_do_those_of_every_level() {
    let mut covered = BTreeSet::new();
    for ((name, old, new), crc) in golden_pairs().into_iter().zip([0xB20F_224D, 0xF8D8_25B2]) {
        let reference = Reference::new(Cursor::new(old.clone())).unwrap();
        let golden = std::fs::read(fixture("patches").join(name)).unwrap();
        assert_eq!(
            crc32fast::hash(&golden),
            crc,
            "{name} is not as it was released"
        );
        covered.extend(decoder::decode_patch(&golden, &old).1);
        let written =
            LEVELS.map(|level| Compressor::new(level).reference(&reference).compress(&new));
        for patch in written.into_iter().chain([golden]) {
            assert!(decoder::decode_patch(&patch, &old).0 == new, "{name}");
            for options in Kernel::available().map(|kernel| Options::new().kernel(kernel)) {
                let mut decompressor = Decompressor::with_options(options).reference(&reference);
                assert!(
                    decompressor.decompress(&patch, new.len()).unwrap() == new,
                    "{name}"
                );
            }
        }
    }
    for feature in [
        "whole reference",
        "ranges of a reference",
        "prefix within a chunk",
    ] {
        assert!(covered.contains(feature), "{feature}");
    }
}
