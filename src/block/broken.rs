//! A coding with deliberate bugs, and the tests that show that those lose no data.
//!
//! The coding applies only to batches that start with [`MARK`]. The next byte selects the bug.

use std::io::Write;

use super::codings::basic;
use super::engine::{Bid, Part, Size};
use super::levels;
use super::settings::{Search, Settings};
use crate::{CHUNK_LEN, Compressor, Encoder, Level, Options, compress_stream, decompress};

const MARK: &[u8] = b"this chunk is coded wrongly on purpose";

const WRONG_BYTES: u8 = 0;
const MALFORMED: u8 = 1;
const PANIC: u8 = 2;

const BROKEN: Settings = Settings {
    claimants: &[Search::Broken],
    rivals: &[],
    ..levels::DEFAULT
};

pub(super) fn settings_for(batch: &[u8]) -> Option<&'static Settings> {
    batch.starts_with(MARK).then_some(&BROKEN)
}

pub(super) fn bids<'a>(parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let part = parts[0];
    vec![Bid::new(part, Size::About(1), move |out| {
        out.block(basic::RUN.kind, part, |out| {
            match part.bytes()[MARK.len()] {
                WRONG_BYTES => out.bits.write_bits(0, 8),
                MALFORMED => {}
                _ => panic!("planted"),
            }
        })
    })]
}

/// Input with one chunk that triggers each of the `bugs`, and an ordinary chunk after each.
fn victims(bugs: &[u8]) -> Vec<u8> {
    let chunks = |&bug: &u8| {
        let mut bytes = [MARK, &[bug]].concat();
        bytes.extend(
            b"go go gophers"
                .iter()
                .cycle()
                .take(2 * CHUNK_LEN - bytes.len()),
        );
        bytes
    };
    bugs.iter().flat_map(chunks).collect()
}

#[test]
fn a_wrong_coding_costs_no_data_and_is_counted() {
    let original = victims(&[WRONG_BYTES, MALFORMED, PANIC]);
    for level in [Level::Default, Level::Best, Level::Max] {
        let options = Options::from(level)
            .chunk_size(CHUNK_LEN)
            .size(original.len() as u64)
            .threads(2);
        let mut packed = Vec::new();
        let summary = compress_stream(&original[..], &mut packed, options).unwrap();
        assert_eq!(summary.fallback_chunks, 3);
        assert!(decompress(&packed, original.len()).unwrap() == original);
        assert!(
            packed.len() < original.len() / 4,
            "basic blocks still compress"
        );

        let mut compressor = Compressor::new(options);
        assert!(compressor.compress(&original) == packed);
        assert_eq!(compressor.fallback_chunks(), 3);

        let mut encoder = Encoder::new(Vec::new(), options);
        encoder.write_all(&original).unwrap();
        encoder.try_finish().unwrap();
        assert!(encoder.fallback_chunks() == 3 && *encoder.get_ref() == packed);
    }
}

#[test]
fn a_whole_batch_falls_back_as_short_chunks() {
    let (original, mut compressor) = (victims(&[WRONG_BYTES]), Compressor::new(Options::new()));
    let packed = compressor.compress(&original);
    assert_eq!(compressor.fallback_chunks(), 2);
    assert!(decompress(&packed, original.len()).unwrap() == original);
}

#[test]
fn without_the_check_only_a_panic_is_noticed() {
    for (bug, fallbacks) in [(WRONG_BYTES, 0), (MALFORMED, 0), (PANIC, 1)] {
        let mut compressor = Compressor::new(Options::new().chunk_size(CHUNK_LEN).verify(false));
        let packed = compressor.compress(&victims(&[bug]));
        assert_eq!(compressor.fallback_chunks(), fallbacks);
        assert_eq!(decompress(&packed, usize::MAX).is_ok(), bug == PANIC);
    }
}
