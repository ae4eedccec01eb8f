//! The classic format.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use huff::{BitWriter, Error, Fault, Kernel, Options, classic};

use crate::common::{MIB, data, fibonacci, golden_files, samples};
use crate::decode;

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// A file whose tree hangs to the right: byte `n` is `n` ones and a zero, and 255 is all ones.
fn with_deepest_tree(content: &[u8]) -> Vec<u8> {
    let mut bits = BitWriter::new();
    bits.write_bits(0x4348 | (content.len() as u64) << 16 | 256 << 48, 64);
    (0..256).for_each(|byte| bits.write_bits(byte << 1 | 1, 9));
    (0..255).for_each(|_| bits.write_bit(false));
    for &byte in content {
        (0..=byte.min(254)).for_each(|step| bits.write_bit(step < byte));
    }
    bits.into_bytes()
}

#[test]
fn writes_the_bytes_of_the_original_programs() {
    let written = |text: &str| hex(&classic::compress(text.as_bytes()).unwrap());
    assert_eq!(written(""), "48 43 00 00 00 00 02 00 01 fe 03");
    assert_eq!(written("a"), "48 43 01 00 00 00 03 00 ff 03 0c 63");
    assert_eq!(
        written("go go gophers"),
        "48 43 0d 00 00 00 0a 00 cf be 89 16 4e b9 73 04 f9 1f 60 19 c0 e1 30 e3 57 03"
    );
    for (name, packed, original) in golden_files()
        .iter()
        .filter(|(name, ..)| name.contains("classic"))
    {
        assert!(classic::compress(original).unwrap() == *packed, "{name}");
    }
}

#[test]
fn round_trips_alike_on_every_kernel_and_thread_count() {
    let long = [
        ("long text", data::text(2 * MIB + 1)),
        ("long codes", fibonacci(30)),
    ];
    for (name, original) in samples().into_iter().chain(long) {
        let expected = classic::compress(&original).unwrap();
        assert!(decode(&expected).unwrap() == original, "{name}");
        for (kernel, threads) in Kernel::available().zip(2..) {
            let (options, mut packed) =
                (Options::new().kernel(kernel).threads(threads), Vec::new());
            let summary =
                classic::compress_stream(Cursor::new(&original), &mut packed, options).unwrap();
            assert!(packed == expected, "{name} on {kernel:?}");
            assert_eq!(
                (summary.compressed_size, summary.checksummed),
                (packed.len() as u64, false)
            );
        }
    }
}

#[test]
fn reads_a_tree_that_is_255_deep() {
    for content in [
        vec![255, 0, 254],
        data::noise(20_000),
        data::specks(400_000),
    ] {
        assert!(decode(&with_deepest_tree(&content)).unwrap() == content);
    }
}

#[test]
fn codes_that_never_fall_into_step_are_decoded() {
    // All lengths are 8; then a long stretch of one code that reads as itself from any bit.
    let even: Vec<u8> = (0..=255).cycle().take(MIB).collect();
    assert!(decode(&classic::compress(&even).unwrap()).unwrap() == even);
    let ones = vec![255; 20_000];
    assert!(decode(&with_deepest_tree(&ones)).unwrap() == ones);
    // Lengths of 2 with a rare 3 that shifts everything after it.
    let mut shifted: Vec<u8> = data::noise(3 * MIB)
        .iter()
        .map(|byte| 1 + byte % 3)
        .collect();
    shifted
        .iter_mut()
        .step_by(300_007)
        .for_each(|byte| *byte = 0);
    assert!(decode(&classic::compress(&shifted).unwrap()).unwrap() == shifted);
}

#[test]
fn faults_are_named() {
    let packed = classic::compress(b"go go gophers").unwrap();
    for len in 1..packed.len() {
        assert_eq!(decode(&packed[..len]), Err((len as u64, Fault::Truncated)));
    }
    for count in [0u16, 1, 257, u16::MAX] {
        let file = [&packed[..6], &count.to_le_bytes(), &packed[8..]].concat();
        assert_eq!(decode(&file), Err((0, Fault::LeafCount(count))));
    }
    let with_tree = |tree: &[u8]| decode(&[b"HC\0\0\0\0\x02\0", tree].concat());
    assert_eq!(
        with_tree(&[0x00, 0x00, 0x00]),
        Err((8, Fault::MalformedTree))
    );
    assert_eq!(
        with_tree(&[0x01, 0xFE, 0x07]),
        Err((8, Fault::MalformedTree))
    );
    assert_eq!(
        with_tree(&[0x03, 0x06, 0x00]),
        Err((8, Fault::RepeatedSymbol(1)))
    );
}

#[test]
fn another_file_may_follow_and_other_bytes_are_reported() {
    for original in [
        Vec::new(),
        b"go".to_vec(),
        data::specks(MIB),
        data::skewed(MIB),
    ] {
        let packed = classic::compress(&original).unwrap();
        assert!(decode(&packed.repeat(2)).unwrap() == original.repeat(2));
        for junk in [&b""[..], b"\0", b"junk after the end"] {
            let (file, mut out) = ([&packed, junk].concat(), Vec::new());
            let summary = huff::decompress_stream(&file[..], &mut out, Options::new()).unwrap();
            assert!(out == original && !summary.checksummed);
            assert_eq!(
                (summary.compressed_size, summary.trailing_bytes),
                (packed.len() as u64, !junk.is_empty())
            );
        }
    }
}

#[test]
fn a_false_size_is_refused_by_the_limit_or_found_out() {
    let packed = b"HC\xff\xff\xff\xff\x02\0\x01\xfe\x03";
    assert!(matches!(
        huff::decompress(packed, MIB),
        Err(Error::OutputLimit { .. })
    ));
    assert_eq!(decode(packed), Err((11, Fault::Truncated)));
}

/// Holds other bytes once it has been read to its end, and claims `len` bytes.
struct Changing {
    bytes: Cursor<Vec<u8>>,
    later: Option<Vec<u8>>,
    len: u64,
}

impl Read for Changing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(self.len <= classic::MAX_SIZE, "no work is to be done");
        let len = self.bytes.read(buffer)?;
        if let Some(later) = self.later.take_if(|_| len == 0) {
            self.bytes = Cursor::new(later);
        }
        Ok(len)
    }
}

impl Seek for Changing {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if to == SeekFrom::End(0) {
            Ok(self.len)
        } else {
            self.bytes.seek(to)
        }
    }
}

#[test]
fn a_change_between_the_passes_is_an_error_and_leaves_no_whole_file() {
    let before = data::text(MIB);
    let changes = [
        [&before[..MIB - 1], b"\x01"].concat(),
        before.iter().rev().copied().collect(),
        before[..MIB / 2].to_vec(),
        [&before[..], b"e"].concat(),
    ];
    for later in changes {
        let input = Changing {
            bytes: Cursor::new(before.clone()),
            later: Some(later),
            len: MIB as u64,
        };
        let mut out = Vec::new();
        let result = classic::compress_stream(input, &mut out, Options::new());
        assert!(matches!(result, Err(Error::InputChanged)));
        assert!(decode(&out).is_err());
    }
}

#[test]
fn four_gibibytes_are_refused_before_any_reading() {
    let input = Changing {
        bytes: Cursor::default(),
        later: None,
        len: 1 << 32,
    };
    let result = classic::compress_stream(input, io::sink(), Options::new());
    assert!(matches!(result, Err(Error::TooLargeForClassic)));
}
