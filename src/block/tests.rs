//! Sequences of blocks as a whole, and the limits that the decoder enforces.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::testing::{seeded, skewed_bytes};

/// Decodes a block header for all of `len` bytes and then `fields`, each a value and its bits.
fn fault(kind: u64, fields: &[(u64, u32)], len: usize) -> (usize, Fault) {
    let mut bits = BitWriter::new();
    bits.write_bits(kind | 16, 5);
    fields
        .iter()
        .for_each(|&(value, count)| bits.write_bits(value, count));
    Coder::new(Kernel::fastest())
        .decode(bits.as_bytes(), &mut vec![0; len], |_| ())
        .unwrap_err()
}

#[test]
fn limits_are_enforced() {
    assert_eq!(fault(9, &[], 1), (0, Fault::UnknownBlockKind(9)));
    assert_eq!(
        fault(0, &[(0, 11)], 2),
        (0, Fault::BlockLength),
        "too few stored bytes"
    );
    assert_eq!(
        fault(0, &[(0, 19)], 1),
        (2, Fault::BlockLength),
        "a byte left over"
    );
    assert_eq!(
        fault(2, &[(0b11011, 5)], huffman::MAX_LEN + 1),
        (0, Fault::BlockLength)
    );
    assert_eq!(
        fault(3, &[(0, 3)], 8),
        (0, Fault::BlockLength),
        "planes of width 1"
    );
    assert_eq!(
        fault(3, &[(2, 3)], 6),
        (0, Fault::BlockLength),
        "half a number"
    );
    assert_eq!(fault(3, &[(1, 3), (3 | 16, 8)], 8), (0, Fault::Nesting));
    assert_eq!(fault(3, &[(1, 3), (4 | 16, 8)], 8), (0, Fault::Nesting));
    // An alphabet of one byte, with one shared tree and one of its own.
    assert_eq!(
        fault(4, &[(0, 8), (3, 2), (1, 8), (1, 1)], 127),
        (0, Fault::TooManyTrees)
    );
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn every_level_round_trips_alike_on_every_kernel(parts in vec(skewed_bytes(1..30_000), 1..4)) {
        let data = parts.concat();
        for level in [Level::Fast, Level::Default, Level::Best] {
            let mut first = None;
            for kernel in Kernel::available() {
                let (mut coder, mut out) = (Coder::new(kernel), BitWriter::new());
                coder.encode(&data, level, &mut out);
                let mut back = vec![0xA5; data.len()];
                prop_assert_eq!(coder.decode(out.as_bytes(), &mut back, |_| ()), Ok(()));
                prop_assert!(back == data);
                prop_assert!(out.as_bytes() == first.get_or_insert(out.as_bytes().to_vec()));
                let stored: u64 = coder.tally().shares.iter().map(|share| share.stored).sum();
                prop_assert_eq!(stored, out.as_bytes().len() as u64);
            }
        }
    }
}
