//! Damaged framed files give an error or the original, and never anything else.

use huff::{Decompressor, Error, Fault, Level, Options};

use crate::common::{MIB, data, fixture, golden_files};
use crate::decode;

/// The header, and the chunks of a frame.
pub(crate) fn dissect(frame: &[u8]) -> (&[u8], Vec<&[u8]>) {
    let ((header, mut rest), mut chunks) = (frame.split_at(14), Vec::new());
    while let [_, _, _, _, a, b, c, ..] = *rest {
        chunks.extend(rest.split_off(..11 + u32::from_le_bytes([a, b, c, 0]) as usize));
    }
    (header, chunks)
}

fn framed_golden_files() -> impl Iterator<Item = (String, Vec<u8>, Vec<u8>)> {
    golden_files()
        .into_iter()
        .filter(|(name, ..)| !name.contains("classic"))
}

/// The step between the spots that are damaged. A file that stands for several MiB is slow to
/// decode, and its many segments are alike. An odd step still comes to each of their fields.
fn step(original: &[u8]) -> usize {
    if original.len() > 4 * MIB { 9 } else { 1 }
}

#[test]
fn every_flipped_bit_gives_an_error_or_the_original() {
    let mut decompressor = Decompressor::new();
    for (name, mut packed, original) in framed_golden_files() {
        let (mut out, mut harmless) = (vec![0; original.len() + 1024], 0);
        for bit in (0..8 * packed.len()).step_by(step(&original)) {
            packed[bit / 8] ^= 1 << (bit % 8);
            if let Ok(len) = decompressor.decompress_into(&packed, &mut out) {
                assert!(out[..len] == original, "{name}, bit {bit}");
                harmless += 1;
            }
            packed[bit / 8] ^= 1 << (bit % 8);
        }
        assert!(
            harmless < 200 + packed.len() / 2 / step(&original),
            "{name} has {harmless} bits that are mere padding"
        );
    }
}

#[test]
fn every_cut_is_reported_where_it_is() {
    assert_eq!(decode(&[]), Err((0, Fault::Empty)));
    for (name, packed, original) in framed_golden_files() {
        for len in (1..packed.len()).step_by(step(&original)) {
            assert_eq!(
                decode(&packed[..len]).err(),
                Some((len as u64, Fault::Truncated)),
                "{name}"
            );
        }
    }
}

#[test]
fn dropped_repeated_and_swapped_chunks_are_caught() {
    // With equal chunks and no size, nothing but the running checksum and the last flag can tell.
    for original in [vec![0; 4 * MIB], data::specks(4 * MIB)] {
        for options in [Options::new(), Options::new().size(4 * MIB as u64)] {
            let mut packed = Vec::new();
            huff::compress_stream(&original[..], &mut packed, options).unwrap();
            let (header, chunks) = dissect(&packed);
            let rebuilt = |order: &str| {
                let chunks = order.bytes().map(|digit| chunks[usize::from(digit - b'0')]);
                decode(
                    &[header]
                        .into_iter()
                        .chain(chunks)
                        .collect::<Vec<_>>()
                        .concat(),
                )
            };
            assert!(rebuilt("0123").unwrap() == original);
            for order in [
                "", "123", "023", "013", "012", "00123", "01123", "01233", "1023", "0213", "0132",
            ] {
                assert!(rebuilt(order).is_err(), "{order}");
            }
        }
    }
}

#[test]
fn nothing_of_a_damaged_chunk_is_handed_out() {
    let original = data::noise(2 * MIB);
    let mut packed = huff::compress(&original, Level::Fast);
    *packed.last_mut().unwrap() ^= 1;
    let second_chunk = 14 + 12 + MIB as u64;
    assert!(matches!(decode(&packed), Err((at, Fault::Checksum { .. })) if at == second_chunk));

    let mut out = Vec::new();
    huff::decompress_stream(&packed[..], &mut out, Options::new()).unwrap_err();
    assert!(out == original[..MIB]);
    let mut out = vec![0xA5; 2 * MIB];
    Decompressor::new()
        .decompress_into(&packed, &mut out)
        .unwrap_err();
    assert!(out[MIB..].iter().all(|&byte| byte == 0));
}

#[test]
fn faults_are_named_with_their_offset() {
    let packed = huff::compress(b"aaaa", Level::Default);
    let with = |at: usize, byte: u8| decode(&[&packed[..at], &[byte], &packed[at + 1..]].concat());
    assert_eq!(with(0, b'x'), Err((0, Fault::NotHuff)));
    assert_eq!(with(4, 2), Err((0, Fault::UnknownVersion(2))));
    assert_eq!(with(5, 0x80), Err((0, Fault::UnknownFlags(0x80))));
    assert_eq!(with(6, 5), Err((14, Fault::FrameSize(5))));
    assert_eq!(with(14, 3), Err((14, Fault::ChunkLength)));
    assert_eq!(with(14, 9), Err((14, Fault::UnknownFlags(8))));
    assert_eq!(with(15, 0), Err((14, Fault::ChunkLength)));
    assert_eq!(with(17, 0x10), Err((14, Fault::ChunkLength)));
    assert_eq!(with(18, 6), Err((14, Fault::ChunkLength)));
    assert_eq!(with(25, 0x1F), Err((25, Fault::UnknownBlockKind(15))));
    assert_eq!(with(25, 0x3F), Err((25, Fault::MalformedRanges)));
    for zeros in [0, 1, 100_000] {
        let padded = [packed.clone(), vec![0; zeros]].concat();
        assert_eq!(decode(&padded).unwrap(), b"aaaa");
        assert_eq!(
            decode(&[&padded[..], b"x"].concat()),
            Err((27, Fault::TrailingBytes))
        );
    }
    assert_eq!(decode(&[0; 9]), Err((0, Fault::NotHuff)));
    assert_eq!(
        decode(&[&packed[..], &packed[..3]].concat()),
        Err((30, Fault::Truncated))
    );
}

#[test]
fn the_limit_stops_a_bomb_and_a_false_size_decides_no_allocation() {
    let refused = |packed: &[u8], limit| match huff::decompress(packed, limit) {
        Err(Error::OutputLimit {
            limit: reported, ..
        }) => reported == limit,
        _ => false,
    };
    let mut packed = huff::compress(&vec![0; MIB], Level::Fast);
    assert!(refused(&packed, MIB - 1));
    assert!(refused(&packed.repeat(100_000), 3 * MIB));

    // An exabyte is promised, and one chunk delivered.
    (packed[13], packed[14]) = (0x10, 0);
    let allocated = allocation_counter::measure(|| {
        assert!(refused(&packed, 1 << 30));
        let error = huff::decompress(&packed, usize::MAX).unwrap_err();
        assert!(matches!(
            error,
            Error::Invalid {
                fault: Fault::Truncated,
                ..
            } | Error::OutputLimit { .. }
        ));
    });
    assert!(allocated.bytes_max < 4 * MIB as u64, "{allocated:?}");
}

#[test]
fn the_costliest_valid_files_stay_within_their_memory() {
    let read = |name| std::fs::read(fixture("extreme").join(name)).unwrap();
    let slowest = huff::decompress(&read("slowest.huff.huff"), MIB).unwrap();
    for (packed, len, most) in [
        (slowest, MIB, 32 * MIB),
        (read("most-memory.huff"), MIB, 64 * MIB),
        (read("most-memory-long.huff"), 128 * MIB, 512 * MIB),
    ] {
        let allocated = allocation_counter::measure(|| {
            assert_eq!(huff::decompress(&packed, len).unwrap().len(), len);
        });
        assert!(allocated.bytes_max < most as u64, "{allocated:?}");
    }
}
