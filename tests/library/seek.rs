//! Reading parts.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::LazyLock;

use huff::{Encoder, Level, Options, SeekableDecoder};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::{MIB, data, golden_files, seeded};

/// Counts what is read, and may refuse to seek.
struct Watched<'a> {
    bytes: Cursor<&'a [u8]>,
    read: usize,
    seekable: bool,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer).inspect(|len| self.read += len)
    }
}

impl Seek for Watched<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if self.seekable {
            self.bytes.seek(to)
        } else {
            Err(ErrorKind::NotSeekable.into())
        }
    }
}

fn open(packed: &[u8], seekable: bool) -> SeekableDecoder<Watched<'_>> {
    let reader = Watched {
        bytes: Cursor::new(packed),
        read: 0,
        seekable,
    };
    SeekableDecoder::with_options(reader, Options::new().threads(3))
}

fn part(decoder: &mut (impl Read + Seek), start: usize, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    decoder.seek(SeekFrom::Start(start as u64))?;
    decoder
        .take(len as u64)
        .read_to_end(&mut bytes)
        .map(|_| bytes)
}

/// Members of every sort, and their content.
static MIXED: LazyLock<(Vec<u8>, Vec<u8>)> = LazyLock::new(|| {
    let original = [
        data::text(3 * MIB),
        data::stereo(3 * MIB),
        data::skewed(2 * MIB),
    ]
    .concat();
    let mut rest = &original[..];
    let mut take = |len: usize| rest.split_off(..len).unwrap();
    let mut packed = huff::compress(take(2 * MIB + 5), Level::Fast);
    packed.extend(huff::classic::compress(take(MIB)).unwrap());
    packed.extend(huff::compress(b"", Level::Fast));
    huff::compress_stream(take(3 * MIB - 5), &mut packed, Level::Default).unwrap();
    let mut encoder = Encoder::new(&mut packed, Options::new().size(2 * MIB as u64));
    for piece in take(2 * MIB).chunks(300_000) {
        encoder
            .write_all(piece)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    encoder.finish().unwrap().extend([0; 100]);
    (packed, original)
});

#[test]
fn a_first_seek_reads_headers_and_a_second_one_chunk() {
    let original = data::noise(8 * MIB);
    let packed = huff::compress(&original, Level::Fast);
    let mut decoder = open(&packed, true);
    assert_eq!(
        decoder.seek(SeekFrom::End(-10)).unwrap(),
        8 * MIB as u64 - 10
    );
    assert!(decoder.get_ref().read < 200);
    for chunk in [7, 2, 5] {
        let (before, start) = (decoder.get_ref().read, chunk * MIB + 99);
        assert!(part(&mut decoder, start, 5000).unwrap() == original[start..][..5000]);
        assert_eq!(decoder.get_ref().read - before, 11 + 1 + MIB);
    }
    assert_eq!(
        decoder
            .seek(SeekFrom::Current(i64::MIN))
            .unwrap_err()
            .kind(),
        ErrorKind::InvalidInput
    );
}

#[test]
fn a_damaged_chunk_spoils_only_itself_and_a_wrong_length_is_not_believed() {
    let original = data::noise(3 * MIB);
    let mut packed = huff::compress(&original, Level::Fast);
    packed[MIB + 999] ^= 1;
    let mut decoder = open(&packed, true);
    assert_eq!(
        part(&mut decoder, MIB, 1).unwrap_err().kind(),
        ErrorKind::InvalidData
    );
    assert!(part(&mut decoder, 2 * MIB, MIB).unwrap() == original[2 * MIB..]);
    assert!(part(&mut decoder, 0, MIB).unwrap() == original[..MIB]);

    let mut packed = Vec::new();
    huff::compress_stream(&data::text(3 * MIB)[..], &mut packed, Level::Fast).unwrap();
    packed[15..18].copy_from_slice(&[0xFF, 0xFF, 0x0F]);
    assert_eq!(
        part(&mut open(&packed, true), 2 * MIB, 9)
            .unwrap_err()
            .kind(),
        ErrorKind::InvalidData
    );
}

#[test]
fn a_damaged_short_chunk_does_not_block_the_way_past_it() {
    let (first, second) = (data::text(5000), data::noise(999));
    let mut packed = huff::compress(&first, Level::Fast);
    packed[500] ^= 1;
    packed.extend(huff::compress(&second, Level::Fast));
    assert!(part(&mut open(&packed, true), 5000, 999).unwrap() == second);
}

/// Would block at every other read, and gives little at the others.
struct Hesitant<'a>(Watched<'a>, bool);

impl Read for Hesitant<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 ^= true;
        let len = buffer.len().min(70_001);
        match self.1 {
            true => Err(ErrorKind::WouldBlock.into()),
            false => self.0.read(&mut buffer[..len]),
        }
    }
}

impl Seek for Hesitant<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn reading_gets_on_after_would_block() {
    let (packed, original) = &*MIXED;
    for (seekable, start) in [
        (true, 0),
        (true, 5 * MIB + 9),
        (false, 0),
        (false, 5 * MIB + 9),
    ] {
        let watched = Watched {
            bytes: Cursor::new(packed),
            read: 0,
            seekable,
        };
        let (mut decoder, mut out) = (SeekableDecoder::new(Hesitant(watched, false)), Vec::new());
        let is_done = |result: io::Result<()>| {
            result
                .inspect_err(|error| assert_eq!(error.kind(), ErrorKind::WouldBlock))
                .is_ok()
        };
        assert!((0..9999).any(|_| is_done(decoder.seek(SeekFrom::Start(start as u64)).map(drop))));
        assert!((0..9999).any(|_| is_done(decoder.read_to_end(&mut out).map(drop))));
        assert!(out == original[start..], "{seekable} {start}");
    }
}

#[test]
fn a_copy_reports_a_write_that_fails_only_when_flushed() {
    let packed = huff::compress(b"go go gophers", Level::Fast);
    let mut room = [0; 5];
    let copied = open(&packed, true).copy_to(io::BufWriter::new(&mut room[..]), 99);
    assert!(matches!(copied, Err(huff::Error::Write(_))), "{copied:?}");
}

#[test]
fn every_golden_file_can_be_read_from_its_middle() {
    for (name, packed, original) in golden_files() {
        let middle = original.len() / 2;
        assert!(
            part(&mut open(&packed, true), middle, 9 * MIB).unwrap() == original[middle..],
            "{name}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn any_parts_in_any_order_are_those_of_the_content(
        mut parts in vec((0..9 * MIB, prop_oneof![0..9usize, 0..4 * MIB], any::<bool>()), 1..6),
        seekable: bool,
    ) {
        let (packed, original) = &*MIXED;
        if !seekable {
            parts.sort_unstable();
        }
        let (mut decoder, mut reached) = (open(packed, seekable), 0);
        for (start, len, on_threads) in parts {
            // A copy leaves nothing decoded, so without seeking there is no way back into its last chunk.
            let start = if seekable { start } else { start.max(reached) };
            reached = start + len + if on_threads { MIB } else { 0 };
            let mut bytes = Vec::new();
            if on_threads {
                decoder.seek(SeekFrom::Start(start as u64))?;
                prop_assert_eq!(decoder.copy_to(&mut bytes, len as u64).unwrap(), bytes.len() as u64);
            } else {
                bytes = part(&mut decoder, start, len)?;
            }
            prop_assert!(bytes == original[start.min(original.len())..(start + len).min(original.len())]);
            prop_assert_eq!(decoder.stream_position()?, (start + bytes.len()) as u64);
        }
        prop_assert_eq!(decoder.seek(SeekFrom::End(0))?, original.len() as u64);
    }
}

/// The offset of each header that has a stored length, and the offset at which each header starts.
fn headers(members: &[Vec<u8>]) -> (Vec<usize>, Vec<usize>) {
    let (mut segments, mut all, mut offset) = (Vec::new(), Vec::new(), 0);
    for member in members {
        all.push(offset);
        let mut at = offset + 14;
        if member.starts_with(b"\x89HUF") {
            for segment in crate::damage::dissect(member).1 {
                segments.push(at);
                all.push(at);
                at += segment.len();
            }
        }
        offset += member.len();
    }
    all.push(offset);
    (segments, all)
}

#[test]
fn a_stored_length_that_leads_to_a_later_header_gives_no_wrong_byte() {
    let text = data::skewed(9 * MIB);
    let long_chunk = data::noise(50_000).repeat(50);
    let contents = [
        &text[..3 * MIB + 200_000],
        &text[99..9999],
        b"",
        &long_chunk,
        &text[7..777],
        &text[5..2 * MIB],
    ];
    let mut members = contents.map(|content| huff::compress(content, Level::Quick));
    members[4] = huff::classic::compress(contents[4]).unwrap();
    let (original, packed, (segments, all)) =
        (contents.concat(), members.concat(), headers(&members));
    let mut tried = 0;
    for (at, later) in segments
        .iter()
        .flat_map(|&at| all.iter().map(move |&later| (at, later)))
    {
        let mut damaged = packed.clone();
        let stored_len = later.saturating_sub(at + 11).to_le_bytes();
        damaged[at + 4..at + 7].copy_from_slice(&stored_len[..3]);
        if later <= at || later > at + MIB || damaged == packed {
            continue;
        }
        tried += 1;
        for start in (0..original.len()).step_by(MIB - 1234) {
            for seekable in [true, false] {
                let read = part(&mut open(&damaged, seekable), start, 9);
                assert!(
                    read.is_err() || read.unwrap() == original[start..][..9],
                    "{at} {later} {start}"
                );
            }
        }
    }
    assert!(tried > 30, "{tried}");
}

#[test]
fn compressed_files_within_the_content_do_not_block_the_way() {
    let inner = huff::compress(&data::text(200_000), Level::Fast);
    let original = [
        &data::noise(MIB)[..],
        &inner,
        &vec![0; MIB],
        &data::noise(MIB),
        b"end",
    ]
    .concat();
    let packed =
        huff::Compressor::new(Options::from(Level::Quick).chunk_size(3 * MIB)).compress(&original);
    for seekable in [true, false] {
        let end = part(&mut open(&packed, seekable), original.len() - 3, 9);
        assert_eq!(end.unwrap(), b"end");
    }
}
