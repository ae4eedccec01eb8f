//! Tests that any text round-trips, and that crafted blocks are refused.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::block::engine::{Writer, header, stream};
use crate::block::tests::{decoded, written};
use crate::testing::{noise, seeded, skewed_bytes};
use crate::{Fault, Kernel};

fn block(text: &[u8]) -> Vec<u8> {
    written(text.len(), |out| {
        out.block(CODEC.kind, Part::all_of(text), |out| text::write(out, text))
            .unwrap()
    })
}

#[test]
fn the_transform_is_the_textbooks() {
    assert_eq!(transform::forward(b"banana"), (b"annbaa".to_vec(), vec![3]));
}

#[test]
fn the_longest_text_comes_back() {
    // The run is too long for four bytes of length, and the text's last row is the highest there
    // can be.
    let mut text = vec![b'a'; MAX_TEXT];
    text[..2].copy_from_slice(b"zb");
    let blocks = written(1, |out| shared::write_text(out, &text).unwrap());
    let mut shared = SharedText::default();
    assert_eq!(
        crate::block::tests::reading(&blocks, 0, |input| shared.read(input, 0)),
        Ok(true)
    );
    assert!(blocks.len() < 200 && shared.bytes() == text);
}

#[test]
fn texts_around_the_ends_of_chains_come_back() {
    for len in [1, 2, 63, 65, 16_384, 16_385, 32 << 14, (32 << 14) + 1] {
        let text = noise(len);
        let (mut bytes, starts) = transform::forward(&text);
        transform::inverse(Kernel::fastest(), &mut bytes, &starts);
        assert!(bytes == text, "{len}");
    }
}

#[test]
fn a_second_copy_costs_a_few_bytes() {
    let once = noise(50_000);
    let twice = block(&once.repeat(2));
    assert!(
        twice.len() < block(&once).len() + 100 && decoded(&twice, 100_000) == Ok(once.repeat(2))
    );
}

/// A block with these numbers and then these streams: the first of symbols, and those of ranks and
/// lengths.
fn crafted(
    numbers: &[u64],
    [symbols, ranks, lens]: [&[u8]; 3],
    len: usize,
) -> Result<Vec<u8>, Fault> {
    let write = |out: &mut Writer| {
        header::write(CODEC.kind, len, len, out.bits);
        numbers
            .iter()
            .for_each(|&it| header::write_number(it, out.bits));
        [symbols, &[], &[], &[], ranks, lens]
            .iter()
            .for_each(|it| stream::write_counted(out, it, 99, Scope::Basic));
    };
    decoded(&written(len, write), len)
}

#[test]
fn crafted_blocks_are_refused() {
    assert_eq!(crafted(&[0, 8, 0], [&[7], &[], &[1]], 9), Ok(vec![255; 9]));
    let malformed: [[&[u8]; 3]; 7] = [
        [&[7], &[], &[0]],
        [&[7], &[], &[2]],
        [&[7], &[], &[]],
        [&[7], &[0], &[1]],
        [&[255], &[255], &[1]],
        [&[7], &[], &[255; 9]],
        [&[7, 0], &[], &[1]],
    ];
    for streams in malformed {
        assert_eq!(
            crafted(&[0, 8, 0], streams, 9),
            Err(Fault::MalformedRuns),
            "{streams:?}"
        );
    }
    let with = |numbers: &[u64]| crafted(numbers, [&[]; 3], 300);
    assert_eq!(with(&[1, 1, 299, 1, 0, 1]), Ok(vec![0; 300]));
    assert_eq!(with(&[1, 1, 299, 2, 0, 1]), Err(Fault::MatchOffset));
    assert_eq!(with(&[1, 1, 300, 1, 0, 1]), Err(Fault::BlockLength));
    assert_eq!(with(&[1, 1, 299, 1, 1, 1]), Err(Fault::BlockLength));
    assert_eq!(with(&[2]), Err(Fault::BlockLength));
}

#[test]
fn an_excerpt_must_lie_in_a_text_that_starts_a_segment() {
    let with = |texts: usize, from: usize| {
        let write = |out: &mut Writer| {
            (0..texts).for_each(|_| shared::write_text(out, b"go go gophers").unwrap());
            shared::write_excerpt(out.bits, Part::all_of(&[0; 7]), from);
        };
        decoded(&written(7, write), 7)
    };
    assert_eq!(with(1, 6), Ok(b"gophers".to_vec()));
    assert_eq!(
        [with(1, 7), with(0, 0), with(2, 0)],
        [Fault::BlockLength, Fault::BlockLength, Fault::Nesting].map(Err)
    );
}

#[test]
fn the_texts_of_a_chunk_are_no_longer_than_it() {
    let blocks = written(1, |out| shared::write_text(out, b"go go gophers").unwrap());
    let mut shared = SharedText::default();
    let outcomes = [0, 13, 25, 0]
        .map(|start| crate::block::tests::reading(&blocks, 0, |input| shared.read(input, start)));
    assert_eq!(
        outcomes,
        [Ok(true), Ok(true), Err(Fault::BlockLength), Ok(true)]
    );
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_text_comes_back(pieces in vec((skewed_bytes(1..3000), 1..12usize), 1..4)) {
        let text = Vec::from_iter(pieces.iter().flat_map(|(bytes, times)| bytes.repeat(*times)));
        prop_assert_eq!(decoded(&block(&text), text.len()), Ok(text));
    }

    #[test]
    fn bytes_that_are_no_transform_give_some_of_themselves(bytes in skewed_bytes(1..3000), start: usize) {
        let mut text = bytes.clone();
        transform::inverse(Kernel::fastest(), &mut text, &[start % bytes.len()]);
        prop_assert!(text.iter().all(|byte| bytes.contains(byte)));
    }
}

#[cfg(feature = "fast-sort")]
#[test]
fn both_suffix_sorters_give_the_same_transform() {
    for len in [1, 2, 3, 16_383, 16_384, 16_385, 600_000] {
        for values in [1, 2, 256] {
            let text = Vec::from_iter(
                (0..len)
                    .map(|at: u64| ((at * at).wrapping_mul(2_654_435_761) >> 17) % values)
                    .map(|it| it as u8),
            );
            assert!(
                super::transform::forward(&text) == super::transform::forward_in_rust(&text),
                "{len} {values}"
            );
        }
    }
}
