//! Finding records from the data alone.

use huff::Level;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::data::{self, Random};
use crate::common::{MIB, seeded};
use crate::shares;

/// The compressed size, and the layout that covers the most bytes.
fn found(original: &[u8]) -> (usize, String) {
    let (size, shares) = shares(original, Level::Default);
    let most = shares.into_iter().max_by_key(|share| share.original_size);
    (size, most.unwrap().layout.unwrap_or_default())
}

#[test]
fn each_kind_is_named_and_costs_the_same_behind_any_header() {
    let kinds: [(data::Maker, &str); 3] = [
        (
            data::stereo,
            "records of 4 bytes: two 16-bit little-endian fields",
        ),
        (
            data::photo,
            "records of 3 bytes, in rows of 100: three 8-bit fields",
        ),
        (
            data::prices,
            "records of 8 bytes: one 64-bit little-endian float with 2 decimals",
        ),
    ];
    for (make, expected) in kinds {
        let records = make(MIB + 200_000);
        let (alone, _) = found(&records);
        for header in [0, 1, 2, 7, 333, 70_001].map(data::text) {
            let (size, layout) = found(&[&header[..], &records].concat());
            assert_eq!(layout, expected, "behind {} bytes", header.len());
            assert!(
                size < alone + alone / 100 + header.len(),
                "{size} and {alone}: {layout}"
            );
        }
    }
}

#[test]
fn arrays_one_after_another_each_get_their_own_layout() {
    let parts = [
        data::stereo(300_001),
        data::photo(400_000),
        data::text(100_003),
        data::points(350_002),
        data::floats(200_000),
        data::prices(500_000),
    ];
    let apart: usize = parts.iter().map(|part| found(part).0).sum();
    let (together, _) = found(&parts.concat());
    assert!(together < apart + apart / 50, "{together} and {apart}");
}

#[test]
fn rows_are_found_up_to_64_kib() {
    // With the larger step, a column says nothing about the next.
    for (row, step) in [28, 1001, 32_768]
        .into_iter()
        .flat_map(|row| [(row, 200), (row, 32_768)])
    {
        let (mut random, mut at) = (Random(1), 0);
        let mut above: Vec<i64> = (0..row).map(|_| 0).collect();
        (1..row).for_each(|column| above[column] = above[column - 1] + random.around(step));
        let image = data::records(MIB, |bytes| {
            above[at % row] += random.around(3);
            bytes.extend((above[at % row] as u16).to_be_bytes());
            at += 1;
        });
        let (size, layout) = found(&image);
        assert!(size < MIB * 3 / 10, "{size} for rows of {row}: {layout}");
    }
}

#[test]
fn twisted_arrays_cost_what_they_need_in_either_order_and_behind_any_header() {
    const COUNT: usize = 100_000;
    let double = |seed: u64| (Random(seed).below(1 << 52) as f64).sqrt().to_bits();
    let mut seconds = 1_700_000_000;
    type Twist<'a> = &'a mut dyn FnMut(&mut Random) -> u64;
    let cases: [(usize, f64, &str, Twist); 4] = [
        (8, 4.0, "a common factor", &mut |random| {
            seconds += random.below(16) as u64;
            seconds * 1_000_000_000
        }),
        (8, 4.0, "few distinct values", &mut |random| {
            double(random.next() % 16)
        }),
        (4, 9.0, "few distinct values", &mut |random| {
            Random(random.next() % 512).next() >> 44
        }),
        (8, 2.0, "a fill value", &mut |random| {
            if random.below(32) == 0 {
                double(random.next())
            } else {
                0
            }
        }),
    ];
    for (width, bits, finding, twist) in cases {
        let mut random = Random(1);
        let values = Vec::from_iter((0..COUNT).map(|_| twist(&mut random)));
        for (big_endian, header) in [(false, 0), (true, 0), (false, 333), (true, 2001)] {
            let mut original = data::noise(header);
            for value in &values {
                match big_endian {
                    true => original.extend(&value.to_be_bytes()[8 - width..]),
                    false => original.extend(&value.to_le_bytes()[..width]),
                }
            }
            let ((size, layout), needed) = (found(&original), bits * COUNT as f64 / 8.0);
            let is_small = (size as f64) < 1.1 * needed + 1.5 * header as f64;
            assert!(
                is_small && layout.contains(finding),
                "{size} for {needed}, behind {header}: {layout}"
            );
        }
    }
}

#[test]
fn records_are_found_up_to_4096_bytes() {
    for size in [288, 1000, 3200, 4096] {
        let (mut random, mut fields) = (Random(2), Vec::<(usize, i64)>::new());
        while let lacking @ 1.. = size - fields.iter().map(|field| field.0).sum::<usize>() {
            let width = [2, 4, 8][random.below(3)].min(1 << lacking.ilog2());
            fields.push((width, random.next() as i64));
        }
        let original = data::records(MIB, |bytes| {
            for (width, value) in &mut fields {
                *value += random.around(5);
                bytes.extend(&value.to_le_bytes()[..*width]);
            }
        });
        // Eleven steps take 3.46 bits, and each field takes some 20 bytes to begin.
        let needed = fields.len() * (MIB / size * 346 / 800 + 20);
        let (packed, layout) = found(&original);
        let is_named = layout.starts_with(&format!("records of {size} bytes"));
        assert!(
            packed < needed * 13 / 10 && is_named,
            "{packed} for {needed}: {layout:.99}"
        );
    }
}

#[test]
fn data_without_records_gets_none() {
    for make in [
        data::text,
        data::skewed,
        data::specks,
        data::floats,
        data::noise,
    ] {
        let (_, shares) = shares(&make(300_000), Level::Default);
        assert!(
            shares.iter().all(|share| share.layout.is_none()),
            "{shares:?}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Each field drifts by a step that takes so many bits, which is all that it need cost.
    #[test]
    fn drifting_fields_cost_little_more_than_their_steps(
        fields in vec((prop::sample::select(vec![1, 2, 3, 4, 8]), 1..12u32), 1..17),
        big_endian: bool,
        header in 0..100usize,
    ) {
        let bits = |&(width, bits): &(usize, u32)| bits.min(8 * width as u32 - 4);
        let mut random = Random(header as u64);
        let mut values: Vec<u64> = fields.iter().map(|_| random.next()).collect();
        let mut original = data::noise(header);
        for _ in 0..15_000 {
            for (field, value) in fields.iter().zip(&mut values) {
                *value = value.wrapping_add_signed(random.around(1 << (bits(field) - 1)));
                match big_endian {
                    true => original.extend(&value.to_be_bytes()[8 - field.0..]),
                    false => original.extend(&value.to_le_bytes()[..field.0]),
                }
            }
        }
        let needed = 15_000 / 8 * fields.iter().map(|field| bits(field) as usize + 1).sum::<usize>();
        let (size, layout) = found(&original);
        prop_assert!(size < needed + needed / 10, "{} and {}: {}", size, needed, layout);
    }

    #[test]
    fn any_short_stretch_of_records_comes_back(kind in 5..10usize, start in 0..999usize, len in 1000..9000usize) {
        found(&data::KINDS[kind].1(start + len)[start..]);
    }
}
