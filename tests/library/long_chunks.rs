//! Chunks of several segments: where they are made, and that all ways of reading cope with them.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::sync::LazyLock;

use huff::{
    Compressor, Decoder, Decompressor, Encoder, Error, Fault, Level, LossKind, Options,
    SeekableDecoder,
};
use proptest::prelude::*;

use crate::common::{MIB, data, seeded};
use crate::damage::dissect;
use crate::decode;

const CONTINUES: u8 = 2;

/// How many segments each chunk of a frame has.
fn chunks(packed: &[u8]) -> Vec<usize> {
    let segments = dissect(packed).1;
    segments
        .chunk_by(|_, next| next[0] & CONTINUES != 0)
        .map(<[_]>::len)
        .collect()
}

fn compress(original: &[u8], options: Options) -> Vec<u8> {
    let packed = Compressor::new(options).compress(original);
    assert!(decode(&packed).unwrap() == original);
    packed
}

/// `len` bytes that recur every `period`, and compress in no other way.
fn recurring(period: usize, len: usize) -> Vec<u8> {
    data::noise(period).into_iter().cycle().take(len).collect()
}

/// Long chunks with and without a filter, and short ones, in two batches. And their content.
static MIXED: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let original = [
        recurring(70_000, 3 * MIB),
        data::skewed(2 * MIB),
        data::x86(100_000).repeat(60),
    ]
    .concat();
    let packed = compress(&original, Options::new());
    assert_eq!(chunks(&packed), [3, 1, 1, 3, 3]);
    (packed, original)
});

#[test]
fn a_chunk_is_long_only_where_that_pays() {
    for make in [
        data::noise,
        data::stereo,
        data::floats,
        data::table,
        data::log,
    ] {
        assert_eq!(
            chunks(&compress(&make(2 * MIB + 9), Options::new())),
            [1; 3]
        );
    }
    for level in [Level::Quick, Level::Default, Level::Best] {
        let packed = compress(&recurring(1_500_000, 9 * MIB), level.into());
        assert_eq!(chunks(&packed), [8, 1]);
        assert!(packed.len() < 1_501_000 + MIB);
    }
    let packed = compress(
        &recurring(1000, 2 * MIB),
        Options::from(Level::Fast).chunk_size(8 * MIB),
    );
    assert_eq!(chunks(&packed), [1, 1]);
}

#[test]
fn the_chunk_size_is_the_longest_chunk() {
    let original = recurring(40_000, 5 * MIB);
    let sizes = [
        (0, vec![1; 80]),
        (MIB, vec![1; 5]),
        (3 * MIB - 1, vec![2, 2, 1]),
        (usize::MAX, vec![5]),
    ];
    for (size, expected) in sizes {
        assert_eq!(
            chunks(&compress(&original, Options::new().chunk_size(size))),
            expected
        );
    }
    let (noise, mut compressor) = (
        data::noise(MIB),
        Compressor::new(Options::new().chunk_size(0)),
    );
    assert_eq!(
        compressor.compress(&noise).len(),
        compressor.bound(noise.len())
    );
}

#[test]
fn a_repeat_is_found_across_the_longest_chunk() {
    let (piece, mut original) = (data::noise(300_000), vec![0; 128 * MIB]);
    original[..piece.len()].copy_from_slice(&piece);
    original[128 * MIB - piece.len()..].copy_from_slice(&piece);
    original.push(1);
    let packed =
        Compressor::new(Options::from(Level::Quick).chunk_size(128 * MIB)).compress(&original);
    assert_eq!(chunks(&packed), [128, 1]);
    assert!(
        packed.len() < 310_000 && huff::decompress(&packed, original.len()).unwrap() == original
    );
}

#[test]
fn every_way_to_compress_gives_the_same_bytes() {
    for len in [3 * MIB, 8 * MIB, MIXED.1.len()] {
        let (original, options) = (
            &MIXED.1[MIXED.1.len() - len..],
            Options::from(Level::Quick).size(len as u64),
        );
        let packed = compress(original, options);
        for options in [
            options.threads(1),
            options.threads(3),
            options.threads(3).memory_limit(0),
        ] {
            let mut streamed = Vec::new();
            huff::compress_stream(original, &mut streamed, options).unwrap();
            assert!(streamed == packed);
        }
        let mut encoder = Encoder::new(Vec::new(), options);
        original
            .chunks(777_777)
            .for_each(|it| encoder.write_all(it).unwrap());
        assert!(encoder.finish().unwrap() == packed);
    }
}

#[test]
fn filtering_and_checking_a_long_chunk_share_one_copy_of_it() {
    let original = data::x86(100_000).repeat(8 * MIB / 100_000);
    let mut out = vec![0; huff::compress_bound(original.len())];
    let allocated = allocation_counter::measure(|| {
        Compressor::default()
            .compress_into(&original, &mut out)
            .unwrap();
    });
    assert!(allocated.bytes_max < 18 * MIB as u64, "{allocated:?}");
}

#[test]
fn a_flush_ends_a_long_chunk_and_makes_it_readable() {
    let (original, mut encoder) = (
        recurring(50_000, 5 * MIB),
        Encoder::new(Vec::new(), Level::Quick),
    );
    let (front, back) = original.split_at(2 * MIB + 77);
    encoder.write_all(front).unwrap();
    encoder.flush().unwrap();
    let mut so_far = Vec::new();
    assert!(
        Decoder::new(&encoder.get_ref()[..])
            .read_to_end(&mut so_far)
            .is_err()
            && so_far == front
    );
    encoder.write_all(back).unwrap();
    assert!(decode(&encoder.finish().unwrap()).unwrap() == original);
}

#[test]
fn a_chunk_beyond_the_callers_limit_is_refused_before_any_of_it_is_decoded() {
    let (packed, original) = &*MIXED;
    let outcomes = |limit: usize| {
        let (options, mut out) = (Options::new().chunk_limit(limit), [Vec::new(), Vec::new()]);
        let outcomes = [
            Decompressor::with_options(options)
                .decompress(packed, original.len())
                .map(drop),
            huff::decompress_stream(&packed[..], &mut out[0], options).map(drop),
            Decoder::with_options(&packed[..], options)
                .read_to_end(&mut out[1])
                .map(drop)
                .map_err(|it| it.downcast().unwrap()),
        ];
        (outcomes, out.concat().len())
    };
    assert!(outcomes(3 * MIB).0.iter().all(Result::is_ok));
    let (refusals, written) = outcomes(3 * MIB - 1);
    assert_eq!(written, 0);
    assert!(
        refusals
            .iter()
            .all(|it| matches!(it, Err(Error::ChunkLimit { len, .. }) if *len == 3 * MIB))
    );
}

#[test]
fn headers_must_agree_on_where_a_chunk_ends() {
    let packed = &MIXED.0;
    let (header, segments) = dissect(packed);
    let second = header.len() + segments[0].len();
    // The length of what follows, and the flag that the second segment continues the first.
    for (at, bit) in [
        (header.len() + 1, 1),
        (second + 3, 0x20),
        (second, CONTINUES),
    ] {
        let mut changed = packed.clone();
        changed[at] ^= bit;
        assert_eq!(decode(&changed), Err((second as u64, Fault::ChunkLength)));
    }
}

#[test]
fn a_cut_chunk_gives_its_whole_segments_and_salvage_its_whole_blocks() {
    let original = [
        data::noise(2 * MIB),
        data::noise(MIB / 2),
        data::text(MIB / 2),
    ]
    .concat();
    let packed = compress(&original, Options::new());
    assert_eq!(chunks(&packed), [3]);
    let (cut, mut out) = (&packed[..packed.len() - 9], Vec::new());
    assert!(
        huff::decompress_stream(cut, &mut out, Options::new()).is_err()
            && out == original[..2 * MIB]
    );
    let (mut rescued, mut kinds) = (Vec::new(), Vec::new());
    huff::salvage(Cursor::new(cut), &mut rescued, Options::new(), |loss| {
        kinds.push(loss.kind)
    })
    .unwrap();
    assert!(rescued.len() >= 2 * MIB + MIB / 2 && original.starts_with(&rescued));
    assert_eq!(kinds, [LossKind::Unverified, LossKind::Missing]);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_parts_can_be_sought(parts in prop::collection::vec((0..MIXED.1.len(), 0..2 * MIB), 1..4), threads in 1..4usize) {
        let (packed, original) = &*MIXED;
        let mut decoder = SeekableDecoder::with_options(Cursor::new(packed), Options::new().threads(threads));
        for (start, len) in parts {
            let mut part = Vec::new();
            decoder.seek(SeekFrom::End(start as i64 - original.len() as i64)).unwrap();
            decoder.by_ref().take(len as u64).read_to_end(&mut part).unwrap();
            prop_assert!(part == original[start..original.len().min(start + len)]);
        }
    }

    #[test]
    fn damage_costs_the_rest_of_the_chunks_that_it_touches_and_at_most_one_more(
        segment in 0..11usize,
        within in prop_oneof![0..11usize, 0..1_000_000usize],
        len in prop_oneof![Just(1), 1..600usize],
        value: u8,
    ) {
        let (mut packed, original) = (MIXED.0.clone(), &MIXED.1);
        let segments = dissect(&MIXED.0).1;
        let start_of = |index: usize| 14 + segments[..index].iter().map(|it| it.len()).sum::<usize>();
        let start = start_of(segment) + within % segments[segment].len();
        let end = packed.len().min(start + len);
        packed[start..end].fill(value);
        let (mut out, mut losses) = (Vec::new(), Vec::new());
        huff::salvage(Cursor::new(&packed), &mut out, Options::new(), |loss| losses.push(loss)).unwrap();

        let next_chunk = |after: usize| (after + 1..segments.len()).find(|&it| segments[it][0] & CONTINUES == 0).unwrap_or(segments.len());
        let last_touched = (0..segments.len()).rfind(|&it| start_of(it) < end).unwrap();
        let spared = original.len().min(next_chunk(next_chunk(last_touched)) * MIB);
        prop_assert!(out[..segment * MIB] == original[..segment * MIB]);
        prop_assert!(spared == original.len() || out[spared..] == original[spared..], "{:?}", losses);
        for (index, bytes) in out.chunks(4096).enumerate() {
            let is_reported = losses.iter().any(|it| it.range.contains(&(4096 * index as u64)));
            prop_assert!(is_reported || original[4096 * index..].starts_with(bytes), "{:?}", losses);
        }
    }
}

#[test]
fn a_chunk_beyond_the_memory_cap_is_refused_with_what_it_takes() {
    let (packed, original) = &*MIXED;
    let member = huff::Inspector::new(&packed[..], Options::new()).next();
    let memory = member.unwrap().unwrap().memory;
    assert!((23 * MIB..=Options::new().memory_to_decompress()).contains(&memory));
    let restore = |cap| {
        let (options, mut out) = (Options::new().memory_cap(cap), Vec::new());
        huff::decompress_stream(&packed[..], &mut out, options).map(|_| out)
    };
    assert!(restore(memory).unwrap() == *original);
    assert!(
        matches!(restore(memory - 1), Err(Error::MemoryCap { needed, .. }) if needed == memory)
    );
    let capped = Options::new().memory_cap(22 * MIB);
    let salvaged = huff::salvage(Cursor::new(packed), std::io::sink(), capped, drop);
    assert!(matches!(salvaged, Err(Error::MemoryCap { .. })));
}

#[test]
fn a_copy_frees_the_long_chunk_that_it_starts_in() {
    let options = Options::from(Level::Quick).chunk_size(16 * MIB).threads(1);
    let packed = Compressor::new(options).compress(&recurring(9999, 40 * MIB));
    let allocated = allocation_counter::measure(|| {
        let mut decoder = SeekableDecoder::with_options(Cursor::new(&packed), options);
        let copied = decoder.copy_to(std::io::sink(), 39 * MIB as u64);
        assert_eq!(copied.unwrap(), 39 * MIB as u64);
    });
    assert!(allocated.bytes_max < 32 * MIB as u64, "{allocated:?}");
}
