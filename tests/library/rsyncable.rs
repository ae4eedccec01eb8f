//! `Options::rsyncable`, and frames that were appended to an unfinished one.

use std::collections::HashSet;
use std::io::{Cursor, Read, Write};

use huff::{Compressor, Decoder, Encoder, Fault, Inspector, Level, Options};

use crate::common::{MIB, data};
use crate::decode;

fn options() -> Options {
    Options::from(Level::Quick).rsyncable(true)
}

/// The bytes of each member, and the length of its content.
fn members(mut packed: &[u8]) -> Vec<(&[u8], usize)> {
    let members = Inspector::skimming(Cursor::new(packed), Options::new()).map(Result::unwrap);
    Vec::from_iter(members.map(|it| {
        (
            packed.split_off(..it.compressed_size as usize).unwrap(),
            it.original_size as usize,
        )
    }))
}

#[test]
fn an_edit_changes_the_chunk_that_it_is_in_and_at_most_one_more() {
    let without_lines = Vec::from_iter(data::skewed(5 * MIB).iter().map(|byte| byte | 0x40));
    for old in [data::log(5 * MIB), without_lines] {
        let new = [
            &old[..1000],
            b"an insertion",
            &old[1000..3 * MIB],
            &old[3 * MIB + 5000..],
        ]
        .concat();
        let [before, after] = [&old, &new].map(|it| Compressor::new(options()).compress(it));
        assert!(decode(&after).unwrap() == new);
        let (known, all) = (HashSet::<_>::from_iter(members(&before)), members(&after));
        let changed = all.iter().filter(|it| !known.contains(it)).count();
        assert!(
            (2..=4).contains(&changed) && (7..=16).contains(&all.len()),
            "{changed} of {}",
            all.len()
        );
    }
}

#[test]
fn chunks_end_at_line_ends() {
    let (log, mut end) = (data::log(2 * MIB), 0);
    for (_, len) in members(&Compressor::new(options()).compress(&log)) {
        end += len;
        assert!(end == log.len() || log[end - 1] == b'\n');
    }
}

#[test]
fn every_way_gives_the_same_bytes_and_an_unfinished_one_reads_as_cut() {
    for (original, options) in [
        (data::log(3 * MIB), options()),
        (data::noise(MIB), options().chunk_size(0)),
        (vec![0; 768 << 11], options()),
    ] {
        let packed = Compressor::new(options).compress(&original);
        assert!(decode(&packed).unwrap() == original);
        for options in [options.threads(3), options.size(original.len() as u64)] {
            let (mut streamed, mut encoder) = (Vec::new(), Encoder::new(Vec::new(), options));
            huff::compress_stream(&original[..], &mut streamed, options).unwrap();
            for piece in original.chunks(300_001) {
                encoder.write_all(piece).unwrap();
                assert!(matches!(
                    decode(encoder.get_ref()),
                    Err((_, Fault::Empty | Fault::Truncated))
                ));
            }
            assert!(streamed == packed && encoder.finish().unwrap() == packed);
        }
    }
}

#[test]
fn flushes_may_come_anywhere() {
    let original = data::log(MIB);
    for options in [options(), options().size(MIB as u64)] {
        let mut encoder = Encoder::new(Vec::new(), options);
        for piece in original.chunks(900_000) {
            encoder
                .write_all(piece)
                .and_then(|()| encoder.flush())
                .unwrap();
        }
        assert!(decode(&encoder.finish().unwrap()).unwrap() == original);
    }
}

#[test]
fn what_follows_an_unfinished_frame_is_read_before_the_error() {
    let mut encoder = Encoder::new(Vec::new(), Level::Fast);
    encoder
        .write_all(b"go go ")
        .and_then(|()| encoder.flush())
        .unwrap();
    let (packed, mut content) = (
        [
            encoder.get_ref(),
            &huff::compress(b"gophers", Level::Fast)[..],
        ]
        .concat(),
        Vec::new(),
    );
    assert_eq!(
        decode(&packed),
        Err((encoder.get_ref().len() as u64, Fault::Unfinished))
    );
    assert!(
        Decoder::new(&packed[..]).read_to_end(&mut content).is_err() && content == b"go go gophers"
    );
}

#[test]
fn a_size_that_looks_like_the_opening_of_a_frame_is_a_size() {
    let mut encoder = Encoder::new(Vec::new(), Options::from(Level::Fast).size(0x1_4655_4889));
    encoder
        .write_all(b"go go gophers")
        .and_then(|()| encoder.flush())
        .unwrap();
    let packed = encoder.get_ref();
    assert_eq!(packed[..6], packed[6..12]);
    assert_eq!(decode(packed), Err((packed.len() as u64, Fault::Truncated)));
}
