//! Tests that the filters are reversible on any bytes, and that crafted blocks are refused.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::block::codings::basic;
use crate::block::tests::decoded;
use crate::testing::seeded;

fn filtered(machine: Machine, range: Range<usize>, address: u32) -> Filtered {
    Filtered {
        machine,
        range,
        address,
    }
}

/// A segment of the `ranges` and then the `bytes`, stored.
fn segment(ranges: &[Filtered], bytes: &[u8]) -> Vec<u8> {
    let (mut bits, part) = (BitWriter::new(), Part::all_of(bytes));
    write(ranges, part, &mut bits);
    basic::write_stored(&mut bits, part);
    bits.into_bytes()
}

#[test]
fn two_calls_of_one_function_become_the_same_bytes() {
    let x86 = [0x90, 0xE8, 0x20, 0, 0, 0, 0xE8, 0x1B, 0, 0, 0];
    let arm64 = [8, 0, 0, 0x94, 7, 0, 0, 0x94];
    let cases: [(_, &[u8], &[u8]); 2] = [
        (
            Machine::X86,
            &x86,
            &[0x90, 0xE8, 0x26, 1, 0, 0, 0xE8, 0x26, 1, 0, 0],
        ),
        (
            Machine::Arm64,
            &arm64,
            &[0x48, 0, 0, 0x94, 0x48, 0, 0, 0x94],
        ),
    ];
    for (machine, code, expected) in cases {
        let ranges = [filtered(machine, 0..code.len(), 256)];
        assert_eq!(
            View::default().filter(Kernel::fastest(), code, 0..code.len(), &ranges),
            expected
        );
    }
}

#[test]
fn the_most_ranges_are_found_and_read_and_no_more() {
    let program = [&b"\x7FELF"[..], &[0x89, 0xC7, 0xE8, 9, 0, 0, 0].repeat(20)].concat();
    let bytes = program.repeat(MAX_RANGES + 100);
    let ranges = Finder::default().find(Kernel::fastest(), &bytes, 0);
    assert_eq!(ranges.len(), MAX_RANGES);
    let view = View::default()
        .filter(Kernel::fastest(), &bytes, 0..bytes.len(), &ranges)
        .to_vec();
    assert!(view != bytes && decoded(&segment(&ranges, &view), bytes.len()).unwrap() == bytes);
}

#[test]
fn crafted_blocks_are_refused() {
    // The number of ranges, and the tag, gap, length and address of each.
    let outcome = |count: u64, tag: u64, numbers: [u64; 3]| {
        let mut bits = BitWriter::new();
        header::write(CODEC.kind, 10, 10, &mut bits);
        header::write_number(count, &mut bits);
        for _ in 0..count {
            bits.write_bits(tag, TAG_BITS);
            numbers
                .iter()
                .for_each(|&it| header::write_number(it, &mut bits));
        }
        bits.align();
        basic::write_stored(&mut bits, Part::all_of(&[0; 10]));
        decoded(bits.as_bytes(), 10).map(drop)
    };
    assert_eq!(outcome(2, 1, [2, 3, u32::MAX.into()]), Ok(()));
    assert_eq!(outcome(1, 2, [0, 10, 0]), Err(Fault::UnknownFilter(2)));
    for (count, numbers) in [
        (0, [0; 3]),
        (1025, [0; 3]),
        (1, [11, 0, 0]),
        (2, [2, 4, 0]),
        (1, [0, 1, 1 << 32]),
    ] {
        assert_eq!(
            outcome(count, 0, numbers),
            Err(Fault::BlockLength),
            "{count} of {numbers:?}"
        );
    }
    let once = segment(&[filtered(Machine::X86, 0..9, 0)], &[0; 10]);
    let twice = [&once[..once.len() - 11], &once].concat();
    assert_eq!(decoded(&twice, 10), Err(Fault::Nesting));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_bytes_come_back(
        bytes in vec(prop_oneof![any::<u8>(), prop::sample::select(&[0xE8, 0x8D, 0x8B, 5, 0x3D, 0, 0xFF, 0x94, 0x90][..])], 1..300),
        machine in prop::sample::select(&MACHINES[..]),
        address: u32,
    ) {
        let ranges = [filtered(machine, bytes.len() / 7..bytes.len(), address)];
        let view = View::default().filter(Kernel::fastest(), &bytes, 0..bytes.len(), &ranges).to_vec();
        prop_assert_eq!(decoded(&segment(&ranges, &view), bytes.len()), Ok(bytes));
    }
}
