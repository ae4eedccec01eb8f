//! Tests of whole block lists, and of the limits that the decoder enforces.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::block::codings::{CODECS, Searches};
use crate::block::engine::{Env, GaveUp, Notes, Part, Reader, Scope, Writer};
use crate::kernel::{Checksum, Prefetcher};
use crate::scratch::Pool;
use crate::testing::{seeded, skewed_bytes};
use crate::{BitReader, BitWriter, Fault, Kernel, Level, Options};

/// The memory that an [`Env`] borrows.
#[derive(Default)]
pub(super) struct Workspace(Pool, Searches);

impl Workspace {
    pub(super) fn env(&self, segment_len: usize) -> Env<'_> {
        Env {
            kernel: Kernel::fastest(),
            settings: &levels::DEFAULT,
            scope: Scope::Segment,
            segment_len,
            window: segment_len,
            origin: 0,
            prefix: None,
            pool: &self.0,
            codings: &self.1,
        }
    }
}

/// The bytes that `write` gives for a chunk of `len` bytes, which must be the same on every kernel.
pub(super) fn written(len: usize, write: impl Fn(&mut Writer)) -> Vec<u8> {
    let on = |kernel| {
        let (workspace, mut bits) = (Workspace::default(), BitWriter::new());
        write(&mut Writer::new(
            Env {
                kernel,
                ..workspace.env(len)
            },
            &mut bits,
        ));
        bits.into_bytes()
    };
    let first = on(Kernel::fastest());
    assert!(
        Kernel::available()
            .skip(1)
            .all(|kernel| on(kernel) == first)
    );
    first
}

/// Calls `read` with a reader of `bytes` inside a block of `len` bytes.
pub(super) fn reading<T>(bytes: &[u8], len: usize, read: impl FnOnce(&mut Reader) -> T) -> T {
    read(&mut Reader {
        kernel: Kernel::fastest(),
        pool: &Pool::default(),
        codecs: CODECS,
        bits: BitReader::new(bytes),
        shared_text: &[],
        notes: Notes::default(),
        prefetcher: Prefetcher::default(),
        work_left: 8 * len + 1024,
        checksum: None,
    })
}

/// The `len` bytes of a block list, which must be the same on every kernel.
pub(super) fn decoded(blocks: &[u8], len: usize) -> Result<Vec<u8>, Fault> {
    let on = |kernel| {
        let mut back = vec![0xA5; len];
        let outcome =
            BlockDecoder::new(kernel).decode(blocks, &mut back, 0, &mut Checksum::after(0), |_| ());
        outcome.map(|()| back).map_err(|(_, fault)| fault)
    };
    let first = on(Kernel::fastest());
    assert!(
        Kernel::available()
            .skip(1)
            .all(|kernel| on(kernel) == first)
    );
    first
}

/// Checks that `bytes` round-trip through the blocks that `write` produces. Returns the blocks'
/// length.
pub(super) fn round_trip(
    bytes: &[u8],
    write: impl Fn(&mut Writer, Part) -> Result<(), GaveUp>,
) -> usize {
    let blocks = written(bytes.len(), |out| write(out, Part::all_of(bytes)).unwrap());
    assert!(decoded(&blocks, bytes.len()).unwrap() == bytes);
    blocks.len()
}

/// Decodes a block header for all of `len` bytes and then `fields`, each a value and its bits.
fn fault(kind: u64, fields: &[(u64, u32)], len: usize) -> (usize, Fault) {
    let mut bits = BitWriter::new();
    bits.write_bits(kind | 16, 5);
    fields
        .iter()
        .for_each(|&(value, count)| bits.write_bits(value, count));
    BlockDecoder::new(Kernel::fastest())
        .decode(
            bits.as_bytes(),
            &mut vec![0; len],
            0,
            &mut Checksum::after(0),
            |_| (),
        )
        .unwrap_err()
}

#[test]
fn limits_are_enforced() {
    assert_eq!(fault(14, &[], 1), (0, Fault::UnknownBlockKind(14)));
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
        fault(2, &[(0b11011, 5)], tree::MAX_LEN + 1),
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
    // Records of 2 bytes in rows of 1, and then their fields.
    let records =
        |fields: &[(u64, u32)], len| fault(5, &[&[(1, 8), (0, 16)], fields].concat(), len).1;
    assert_eq!(
        records(&[(5, 9)], 2),
        Fault::MalformedLayout,
        "no such width"
    );
    assert_eq!(
        records(&[(2, 9)], 2),
        Fault::MalformedLayout,
        "wider than the record"
    );
    assert_eq!(
        records(&[(1 | 1 << 7, 9)], 2),
        Fault::MalformedLayout,
        "no previous field"
    );
    assert_eq!(
        records(&[(1 | 1 << 8, 13)], 2),
        Fault::MalformedLayout,
        "a decimal of 2 bytes"
    );
    assert_eq!(records(&[(1, 9)], 3), Fault::BlockLength, "half a record");
    assert_eq!(records(&[(1, 11), (5 | 16, 8)], 2), Fault::Nesting);
    assert_eq!(fault(3, &[(1, 3), (5 | 16, 8)], 8), (0, Fault::Nesting));
    for kind in 6..=11 {
        assert_eq!(fault(3, &[(1, 3), (kind | 16, 8)], 8), (0, Fault::Nesting));
    }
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
        for level in [Level::Fast, Level::Quickest, Level::Quick, Level::Default, Level::Better, Level::Best, Level::Deep, Level::Sorting, Level::Max] {
            let mut first = None;
            for kernel in Kernel::available() {
                let mut out = BitWriter::new();
                BlockEncoder::new(Options::from(level).kernel(kernel), &Reference::default()).encode(&data, 0, &mut out);
                let (mut back, mut stored) = (vec![0xA5; data.len()], 0);
                let count = |block: Decoded| stored += block.stored_len;
                prop_assert_eq!(BlockDecoder::new(kernel).decode(out.as_bytes(), &mut back, 0, &mut Checksum::after(0), count), Ok(()));
                prop_assert!(back == data);
                prop_assert!(out.as_bytes() == first.get_or_insert(out.as_bytes().to_vec()));
                prop_assert_eq!(stored, out.as_bytes().len());
            }
        }
    }
}
