//! Tests that any bytes round-trip with any layout, whether or not it suits them.

use proptest::collection::vec;
use proptest::prelude::*;

use super::format;
use super::layout::{ByteOrder, Field, Layout, MAX_SCANLINE, MAX_SIZE, Number, Predictor, WIDTHS};
use crate::block::SEGMENT_LEN;
use crate::block::integers::Steps;
use crate::block::tests::round_trip;
use crate::kernel::{Grid, Kernel};
use crate::scratch::Scratch;
use crate::testing::seeded;

/// Checks that the records come back. Returns the planes of their residuals, and then for each
/// decimal field its corrections and its escapes.
fn planes_of(bytes: &[u8], layout: &Layout) -> Vec<Vec<u8>> {
    round_trip(bytes, |out, part| format::write(out, part, layout));
    let grid = Grid::new(bytes.len() / layout.size());
    let mut planes = vec![0; layout.size() * grid.stride];
    let words = &mut Scratch::default();
    let extras = format::residuals(Kernel::fastest(), bytes, layout, &mut planes, grid, words);
    let others = extras
        .into_iter()
        .flatten()
        .flat_map(|it| [it.corrections, it.escapes]);
    grid.planes(&planes)
        .map(<[u8]>::to_vec)
        .chain(others)
        .collect()
}

fn field(width: usize, order: ByteOrder, decimals: Option<u8>, differences: u8) -> Field {
    let predictor = Predictor::new(differences, false);
    Field {
        number: Number {
            width,
            order,
            decimals,
        },
        predictor,
        steps: None,
    }
}

fn layouts() -> impl Strategy<Value = Layout> {
    let width = prop::sample::select(&WIDTHS[..]);
    let choices = (width, any::<[bool; 4]>(), 0..5u8, 0..16u8);
    (
        prop_oneof![9 => vec(choices.clone(), 1..12), 1 => vec(choices, 70..90)],
        prop_oneof![1..300usize, Just(MAX_SCANLINE)],
    )
        .prop_map(|(choices, scanline)| {
            let mut fields = Vec::<Field>::new();
            for (width, [big, above, previous, decimal], differences, places) in choices {
                let order = if big {
                    ByteOrder::Big
                } else {
                    ByteOrder::Little
                };
                let mut field = field(
                    width,
                    order,
                    (decimal && width >= 4).then_some(places),
                    differences,
                );
                field.predictor.above = above;
                field.predictor.previous =
                    previous && fields.last().is_some_and(|last| last.number.width == width);
                if differences == 4 {
                    (field.predictor, field.steps) = (Predictor::default(), Some(Steps::default()));
                }
                fields.push(field);
            }
            Layout { fields, scanline }
        })
}

fn bytes_in_rows(size: usize, scanline: usize) -> Layout {
    let mut byte = field(1, ByteOrder::Little, None, 3);
    byte.predictor.above = true;
    Layout {
        fields: vec![byte; size],
        scanline,
    }
}

#[test]
fn the_widest_records_and_the_longest_rows_fill_a_chunk() {
    let chunk = Vec::from_iter((0..SEGMENT_LEN).map(|at| (at * at % 251) as u8));
    for (size, scanline) in [
        (1, MAX_SCANLINE),
        (256, 1),
        (257, 1),
        (MAX_SIZE, MAX_SCANLINE),
    ] {
        planes_of(
            &chunk[..chunk.len() / size * size],
            &bytes_in_rows(size, scanline),
        );
    }
    for (size, scanline) in [(MAX_SIZE + 1, 1), (1, MAX_SCANLINE + 1)] {
        let write = || bytes_in_rows(size, scanline).write(&mut crate::BitWriter::new());
        assert!(std::panic::catch_unwind(write).is_err());
    }
}

#[test]
fn a_difference_borrows_across_bytes_in_either_order() {
    let numbers = [0x01FEu16, 0x0201, 0x01FF];
    let expected = [[0xFC, 6, 3], [3, 0, 0]];
    let layout = |order| Layout {
        fields: vec![field(2, order, None, 1)],
        scanline: 1,
    };
    assert_eq!(
        planes_of(
            numbers.map(u16::to_le_bytes).as_flattened(),
            &layout(ByteOrder::Little)
        ),
        expected
    );
    assert_eq!(
        planes_of(
            numbers.map(u16::to_be_bytes).as_flattened(),
            &layout(ByteOrder::Big)
        ),
        expected
    );
}

#[test]
fn decimals_become_integers_and_misfits_escape() {
    let floats = [0.19, 0.21, f64::NAN, 0.2f64.next_up(), -0.0];
    let layout = Layout {
        fields: vec![field(8, ByteOrder::Little, Some(2), 0)],
        scanline: 1,
    };
    let planes = planes_of(floats.map(f64::to_le_bytes).as_flattened(), &layout);
    assert_eq!(
        [&planes[0], &planes[1], &planes[8]],
        [&[19, 21, 21, 20, 20], &[0; 5], &[0, 0, 0x80, 1, 0x80]]
    );
    assert_eq!(planes[9][14..], [0x7F, 0x80]);
}

#[test]
fn every_odd_float_comes_back_at_every_scale() {
    let singles = [
        0,
        1,
        127,
        128,
        0x7F_FFFF,
        0x80_0000,
        0x4F00_0000,
        0x7F7F_FFFF,
        0x7F80_0000,
        0x7F80_0001,
        0x7FC1_2345,
    ];
    let doubles = [
        0,
        1,
        127,
        128,
        1 << 52,
        0x4330 << 48,
        0x43E0 << 48,
        0x7FF << 52,
        (0x7FF << 52) + 1,
        u64::MAX >> 1,
    ];
    let singles = singles
        .into_iter()
        .flat_map(|bits: u32| [bits, bits | 1 << 31])
        .flat_map(u32::to_le_bytes);
    let doubles = doubles
        .into_iter()
        .flat_map(|bits: u64| [bits, bits | 1 << 63])
        .flat_map(u64::to_le_bytes);
    for (width, bytes) in [(4, Vec::from_iter(singles)), (8, Vec::from_iter(doubles))] {
        for places in 0..16 {
            let layout = Layout {
                fields: vec![field(width, ByteOrder::Little, Some(places), 1)],
                scanline: 1,
            };
            planes_of(&bytes.repeat(9), &layout);
        }
    }
}

#[test]
fn a_layout_reads_as_its_owner_would_say_it() {
    let stereo = Layout {
        fields: vec![field(2, ByteOrder::Little, None, 1); 2],
        scanline: 9,
    };
    assert_eq!(
        stereo.to_string(),
        "records of 4 bytes: two 16-bit little-endian fields"
    );
    let mut fields = vec![field(1, ByteOrder::Little, None, 0); 12];
    fields.push(field(8, ByteOrder::Big, Some(2), 1));
    fields[0].predictor.above = true;
    assert_eq!(
        Layout {
            fields,
            scanline: 640
        }
        .to_string(),
        "records of 20 bytes, in rows of 640: 12 8-bit fields, one 64-bit big-endian float with 2 decimals"
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_layout_gives_back_any_bytes(layout in layouts(), values in vec((any::<i16>(), any::<u64>()), 1..500)) {
        // Decimal fields get decimals, some of them a little off, and now and then any bits at all.
        let mut bytes = Vec::new();
        for (integer, bits) in values {
            for Field { number, .. } in &layout.fields {
                let value = f64::from(integer) / 10f64.powi(number.decimals.unwrap_or(0).into());
                let word = match number.decimals.filter(|_| bits % 5 > 0) {
                    Some(_) if number.width == 4 => u64::from((value as f32).to_bits()) + bits % 3,
                    Some(_) => value.to_bits() + bits % 200,
                    None => bits.rotate_left(bytes.len() as u32),
                };
                bytes.extend((0..number.width).map(|position| word.to_le_bytes()[number.byte_offset(position)]));
            }
        }
        planes_of(&bytes, &layout);
    }
}
