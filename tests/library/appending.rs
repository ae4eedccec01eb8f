//! Files that several writers have appended to, and that were cut between their writes.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use huff::{Encoder, Fault, Level, LossKind, Options, SeekableDecoder};

use crate::common::{MIB, data};
use crate::decode;

/// The writes of a logger that flushes at its start and after each of the `lines`, and then ends.
fn writes_of<const N: usize>(lines: &[&[u8]]) -> [Vec<u8>; N] {
    let (mut encoder, mut writes) = (Encoder::new(Vec::new(), Level::Quick), Vec::new());
    for line in [&b""[..]].iter().chain(lines) {
        encoder.write_all(line).unwrap();
        encoder.flush().unwrap();
        writes.push(std::mem::take(encoder.get_mut()));
    }
    writes.push(encoder.finish().unwrap());
    writes.try_into().unwrap()
}

/// The content that comes before any error, and the fault.
fn restored(parts: &[&Vec<u8>]) -> (Vec<u8>, Option<Fault>) {
    let (packed, mut content) = (
        Vec::from_iter(parts.iter().copied().flatten().copied()),
        Vec::new(),
    );
    let _ = huff::decompress_stream(&packed[..], &mut content, Options::new());
    (content, decode(&packed).err().map(|(_, fault)| fault))
}

#[test]
fn whole_flushes_restore_in_any_order_and_only_an_open_series_is_an_error() {
    let [start, a, b, end] = &writes_of(&[b"a", b"b"]);
    let [restart, c, other_end] = &writes_of(&[b"c"]);
    let whole = &huff::compress(b"w", Level::Fast);
    let classic = &huff::classic::compress(b"h").unwrap();
    let (cut, unfinished) = (Some(Fault::Truncated), Some(Fault::Unfinished));
    for (parts, content, fault) in [
        (&[start, a, b, end][..], "ab", None),
        (&[start], "", cut),
        (&[start, a], "a", cut),
        // The start of the log was truncated away.
        (&[b], "b", cut),
        (&[b, end], "b", None),
        (&[end], "", None),
        // Two writers overlap.
        (&[start, a, restart, b, c, end, other_end], "abc", None),
        (&[start, restart, c, other_end, a, end], "ca", None),
        (&[start, a, whole, b, end], "awb", None),
        // The first writer was killed.
        (&[start, a, restart, c, other_end], "ac", unfinished),
        (&[start, a, restart, c], "ac", cut),
        (&[b, whole], "bw", unfinished),
        (&[start, a, classic], "ah", unfinished),
    ] {
        assert_eq!(restored(parts), (content.into(), fault), "{content}");
    }
}

#[test]
fn after_a_flush_every_write_is_whole_members() {
    let (log, options) = (data::log(300_000), Options::new().chunk_size(64 << 10));
    for options in [options, options.rsyncable(true)] {
        let (mut encoder, mut content) = (Encoder::new(Vec::new(), options), Vec::new());
        encoder.flush().unwrap();
        for piece in log.chunks(10_000) {
            encoder.write_all(piece).unwrap();
            let [.., end] = &writes_of::<2>(&[]);
            let (more, fault) = restored(&[&std::mem::take(encoder.get_mut()), end]);
            assert_eq!(fault, None);
            content.extend(more);
        }
        content.extend(decode(&encoder.finish().unwrap()).unwrap());
        assert!(content == log);
    }
}

/// Release 1.3 ended each flush with the first six bytes of a frame, as `rsyncable` does.
#[test]
fn a_frame_of_any_size_may_follow_the_opening_of_another() {
    let first = huff::compress(b"first", Level::Fast);
    let killed = &[&first[..], &first[..6]].concat();
    for len in [0, 1, 0x1_0000, 0x104_0000] {
        let original = Vec::from_iter(data::noise(30_000).into_iter().cycle().take(len));
        let (content, fault) = restored(&[killed, &huff::compress(&original, Level::Quick)]);
        assert!(content == [b"first", &original[..]].concat(), "{len}");
        assert_eq!(fault, Some(Fault::Unfinished));
    }
}

#[test]
fn a_cut_between_the_segments_of_a_long_chunk_keeps_those_before_it() {
    let original = data::noise(30_000).repeat(200);
    let packed =
        huff::Compressor::new(Options::from(Level::Quick).chunk_size(16 * MIB)).compress(&original);
    let segments = crate::damage::dissect(&packed).1;
    let cut = &packed[..14 + segments[..3].iter().map(|it| it.len()).sum::<usize>()].to_vec();
    let [start, line, end] = &writes_of(&[b"more"]);
    let (more, empty) = (
        &huff::compress(b"more", Level::Fast),
        &huff::compress(b"", Level::Fast),
    );
    let classic = &huff::classic::compress(b"more").unwrap();
    let expected = [&original[..3 * MIB], b"more"].concat();
    for parts in [
        &[cut, more][..],
        &[cut, start, line, end],
        &[cut, empty, classic],
    ] {
        assert!(restored(parts) == (expected.clone(), Some(Fault::Unfinished)));
        let packed = parts.iter().copied().flatten().copied();
        let packed = [more.clone(), packed.collect()].concat();
        let (mut decoder, mut copy) = (SeekableDecoder::new(Cursor::new(packed)), Vec::new());
        decoder
            .copy_to(&mut copy, 4 + expected.len() as u64)
            .unwrap();
        assert!(copy[4..] == expected);
        let mut last = [0; 6];
        decoder.seek(SeekFrom::Current(-6)).unwrap();
        decoder.read_exact(&mut last).unwrap();
        assert!(expected.ends_with(&last));
    }
}

#[test]
fn salvage_reports_where_a_writer_stopped() {
    let [start, a, b, end] = writes_of(&[b"a", b"b"]);
    let more = huff::compress(b"more", Level::Fast);
    for (parts, losses) in [
        (&[&start, &a, &b, &end][..], &[][..]),
        (&[&start, &a, &b], &[(LossKind::Missing, 2..2)]),
        (&[&start, &a, &more], &[(LossKind::Missing, 1..1)]),
    ] {
        let packed = Cursor::new(Vec::from_iter(parts.iter().copied().flatten().copied()));
        let (mut content, mut reported) = (Vec::new(), Vec::new());
        let report = |loss: huff::Loss| reported.push((loss.kind, loss.range));
        huff::salvage(packed, &mut content, Options::new(), report).unwrap();
        assert_eq!((content, &reported[..]), (restored(parts).0, losses));
    }
}
