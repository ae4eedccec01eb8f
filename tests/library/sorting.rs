//! `Level::Max`: what it sorts, and that all ways of reading cope with a text that segments share.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::LazyLock;

use huff::{Coding, Compressor, Fault, Inspector, Level, LossKind, Options, SeekableDecoder};

use crate::common::MIB;
use crate::common::data;
use crate::damage::dissect;
use crate::decode;

/// A chunk of noise, one of text with a program within it, and another of noise. And their content.
static ARCHIVE: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let (text, noise) = (data::wordy(9 * MIB / 2), data::noise(2 * MIB));
    let original = [
        &noise[..MIB],
        &text[..2 * MIB],
        &data::x86(MIB / 2),
        &text[2 * MIB..],
        &noise[MIB..],
    ]
    .concat();
    (huff::compress(&original, Level::Max), original)
});

fn sorted_len(packed: &[u8]) -> usize {
    let member = Inspector::new(packed, Options::new())
        .next()
        .unwrap()
        .unwrap();
    let sorted = member
        .shares
        .iter()
        .filter(|it| it.coding == Coding::Sorted);
    sorted.map(|it| it.original_size as usize).sum()
}

#[test]
fn the_text_among_programs_is_sorted_as_one() {
    let (packed, original) = &*ARCHIVE;
    assert!(decode(packed).unwrap() == *original);
    assert_eq!(sorted_len(packed), 9 * MIB / 2);
    let lens = Vec::from_iter(dissect(packed).1.iter().map(|it| it.len()));
    assert!(lens[1] > MIB + 12 && lens[2] < 20, "{lens:?}");
}

#[test]
fn programs_numbers_and_other_levels_are_not_sorted() {
    for make in [data::x86, data::program, data::stereo, data::noise] {
        assert_eq!(sorted_len(&huff::compress(&make(100_000), Level::Max)), 0);
    }
    assert_eq!(
        sorted_len(&huff::compress(&data::text(100_000), Level::Best)),
        0
    );
}

#[test]
fn a_longer_chunk_has_a_text_for_each_16_mib() {
    let texts = [
        data::text(MIB / 4).to_ascii_uppercase(),
        data::text(MIB / 4),
    ];
    let original = [&texts[0][..], &vec![0; 16 * MIB], &texts[1], &texts[0]].concat();
    let packed =
        Compressor::new(Options::from(Level::Max).chunk_size(32 * MIB)).compress(&original);
    assert!(decode(&packed).unwrap() == original);
    assert_eq!(sorted_len(&packed), MIB / 2);
}

#[test]
fn the_bytes_depend_on_nothing_that_came_before() {
    let original = [data::text(MIB), data::program(300_000)].concat();
    let mut compressor = Compressor::new(Level::Max);
    let first = compressor.compress(&original);
    for other in [data::text(50_000), data::x86(50_000)] {
        compressor.compress(&other);
        assert!(compressor.compress(&original) == first);
    }
}

#[test]
fn excerpts_can_be_sought_in_any_order() {
    let (packed, original) = &*ARCHIVE;
    let mut decoder = SeekableDecoder::new(Cursor::new(packed));
    for start in [5 * MIB, 7, 2 * MIB - 9, 6 * MIB + 1, 4 * MIB] {
        let mut part = [0; 99];
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        decoder.read_exact(&mut part).unwrap();
        assert!(original[start..].starts_with(&part));
    }
}

#[test]
fn damage_costs_at_most_the_chunk_of_the_text() {
    let (packed, original) = &*ARCHIVE;
    let second = 14 + dissect(packed).1[0].len();
    // The chunk before it, the stored length of the segment with the text, and the text.
    for (at, lost) in [
        (99, 0..MIB),
        (second + 6, 0..0),
        (second + 5000, MIB..6 * MIB),
    ] {
        let (mut damaged, mut expected) = (packed.clone(), original.clone());
        damaged[at] ^= 0x10;
        expected[lost].fill(0);
        let (mut out, mut kinds) = (Vec::new(), Vec::new());
        huff::salvage(Cursor::new(damaged), &mut out, Options::new(), |loss| {
            kinds.push(loss.kind)
        })
        .unwrap();
        assert!(out == expected, "{at}: {kinds:?}");
        assert!(
            matches!(kinds[..], [LossKind::Zeroed | LossKind::Mended]),
            "{kinds:?}"
        );
    }
}

#[test]
fn neither_a_text_nor_the_stored_bytes_may_outgrow_their_chunk() {
    let mut packed = huff::compress(&data::text(50_000), Level::Max);
    assert_eq!(sorted_len(&packed), 50_000);
    (packed[6], packed[15]) = (packed[6] - 1, packed[15] - 1);
    assert_eq!(decode(&packed), Err((25, Fault::BlockLength)));

    let mut packed = ARCHIVE.0.clone();
    let third = 14 + dissect(&ARCHIVE.0).1[..2].concat().len();
    packed[third + 4..third + 7].copy_from_slice(&[0, 0, 0x40]);
    assert_eq!(decode(&packed), Err((third as u64, Fault::ChunkLength)));
}
