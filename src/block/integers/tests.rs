//! Tests that every integer stream round-trips, that each step is used where it helps, and that
//! crafted streams are refused.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::BitWriter;
use crate::block::engine::header::write_number;
use crate::block::tests::{reading, written};
use crate::testing::seeded;

/// Checks that the `values` come back. Returns the bits of each, and the tags of their steps.
fn round_trip(values: &[u64], neighbour: Option<&[u64]>) -> (f64, Vec<u8>) {
    let bytes = written(8 * values.len(), |out| {
        write(
            out,
            &mut values.to_vec(),
            Hints {
                neighbour,
                lag: None,
            },
        )
    });
    let mut back = vec![0xA5; values.len()];
    let steps = reading(&bytes, 8 * values.len(), |input| {
        read(input, &mut back, neighbour)
    })
    .unwrap();
    assert!(back == values);
    (
        8.0 * bytes.len() as f64 / values.len() as f64,
        (0..8).filter(|tag| steps.0 >> tag & 1 == 1).collect(),
    )
}

type Values<'a> = &'a dyn Fn(u64) -> u64;

fn noise(index: u64) -> u64 {
    let mixed = (index + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    mixed ^ mixed >> 29
}

#[test]
fn each_step_leaves_about_the_bits_that_the_values_need() {
    let other = Vec::from_iter((0..20_000).map(|at| noise(at + 99_999)));
    let float = |at| {
        u64::from(
            (0.5 + (noise(at) % (1 << 23)) as f32 / (1 << 24) as f32).to_bits()
                ^ (noise(at) as u32 >> 31 << 30),
        )
    };
    let cases: [(&Step, f64, Values); 10] = [
        (&packed::STEP, 0.01, &|_| 1 << 40),
        (&buckets::STEP, 17.2, &|at| noise(at) % (1 << 17)),
        (&planes::STEP, 24.3, &float),
        (&differences::STEP, 4.2, &|at| 1000 * at + noise(at) % 8),
        (&differences::STEP, 4.2, &|at| {
            noise(at % 7) + at + noise(at) % 8
        }),
        (&neighbour::STEP, 3.1, &|at| {
            other[at as usize].wrapping_add(noise(at) % 8)
        }),
        (&factor::STEP, 12.3, &|at| {
            if at < 9 {
                noise(at)
            } else {
                (noise(at) % 4096)
                    .wrapping_sub(2000)
                    .wrapping_mul(1_000_000)
            }
        }),
        (&dictionary::STEP, 6.3, &|at| noise(noise(at) % 64)),
        (&mask::STEP, 1.2, &|at| {
            if noise(at).is_multiple_of(64) {
                noise(at + 1)
            } else {
                9999
            }
        }),
        (&mask::STEP, 1.8, &|at| noise(at / 40)),
    ];
    for (step, most, value) in cases {
        let (bits, tags) = round_trip(&Vec::from_iter((0..20_000).map(value)), Some(&other));
        assert!(
            bits < most && tags.contains(&step.tag),
            "step {}: {bits} bits with {tags:?}",
            step.tag
        );
    }
}

#[test]
fn crafted_columns_are_refused() {
    // Each part is a value and its bits, or with no bits, a number.
    let fault = |parts: &[(u64, u32)], len: usize| {
        let mut bits = BitWriter::new();
        for &(value, count) in parts.iter().chain(&[(0, 64); 4]) {
            match count {
                0 => write_number(value, &mut bits),
                _ => bits.write_bits(value, count),
            }
        }
        reading(bits.as_bytes(), len, |input| {
            read(input, &mut vec![0; len], None)
        })
        .unwrap_err()
    };
    let constant = |value: u64| [(0, 4), (2 * value, 0), (0, 7)];
    assert_eq!(fault(&[(8, 4)], 1), Fault::UnknownStep(8));
    assert_eq!(
        fault(&[(0, 4), (0, 0), (65, 7)], 1),
        Fault::MalformedColumn,
        "width"
    );
    assert_eq!(
        fault(&[(1, 4), (0, 0), (0, 6), (17, 5), (99, 8)], 1),
        Fault::MalformedColumn,
        "symbol"
    );
    assert_eq!(fault(&[(3, 4), (4, 0)], 4), Fault::BlockLength, "lag");
    assert_eq!(fault(&[(4, 4)], 4), Fault::MalformedColumn, "no neighbour");
    assert_eq!(
        fault(
            &[&[(5, 4), (0, 0), (3, 0), (1, 0)][..], &constant(4)].concat(),
            4
        ),
        Fault::MalformedColumn,
        "place"
    );
    assert_eq!(
        fault(
            &[&[(6, 4), (1, 0)][..], &constant(7), &constant(1)].concat(),
            4
        ),
        Fault::MalformedColumn,
        "index"
    );
    assert_eq!(
        fault(
            &[&[(7, 5), (0, 0), (1, 1), (1, 0)][..], &constant(12)].concat(),
            12
        ),
        Fault::MalformedColumn,
        "gap"
    );
    let differences = [(3, 4), (0, 0), (0, 0)];
    assert_eq!(fault(&differences.repeat(16), 4), Fault::Nesting);
    assert_eq!(
        fault(&differences.repeat(9), 4000),
        Fault::BlockLength,
        "too much work"
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Each twist is what one step undoes, and they come in any order.
    #[test]
    fn any_column_comes_back(seed: u32, len in prop_oneof![1..40u64, 1..3000u64], shift in 0..64u32, twists in vec((0..7u8, any::<u64>(), 0..64u32), 0..5)) {
        let random = |at: u64, salt: u64| noise(at + u64::from(seed) + salt % (1 << 40));
        let mut values = Vec::from_iter((0..len).map(|at| random(at, 0) >> shift));
        for (twist, word, shift) in twists {
            for at in 0..values.len() {
                let (value, is_rare) = (values[at], random(at as u64, word) % 64 <= u64::from(shift));
                let earlier = |lag: usize| values[at.saturating_sub(lag)];
                values[at] = match twist {
                    0 => value.wrapping_add(earlier(1 + shift as usize % 5)),
                    1 => value.wrapping_mul(word >> shift),
                    2 => noise(value % (1 + u64::from(shift).pow(2))),
                    3 if !is_rare => word,
                    4 if !is_rare => earlier(1),
                    5 if is_rare && at % 16 == 0 => [0, u64::MAX, 1 << 63, u64::MAX >> 1][at / 16 % 4],
                    _ => value.wrapping_sub(word >> shift),
                };
            }
        }
        round_trip(&values, Some(&Vec::from_iter(values.iter().map(|value| value & !7))));
    }
}
