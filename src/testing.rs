//! Helpers for the unit tests.

use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A proptest configuration that runs the same `cases` every time.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1952);
    ProptestConfig {
        cases,
        rng_seed,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Bytes from alphabets of every size, anywhere from evenly spread to very lopsided.
pub(crate) fn skewed_bytes(len: Range<usize>) -> impl Strategy<Value = Vec<u8>> {
    let parts = (vec(any::<u8>(), 1..600), 1..12, vec(0.0..1.0f64, len));
    parts.prop_map(|(alphabet, skew, draws)| {
        let pick = |draw: f64| alphabet[(draw.powi(skew) * alphabet.len() as f64) as usize];
        draws.into_iter().map(pick).collect()
    })
}

/// Bytes that cannot be compressed.
pub(crate) fn noise(len: usize) -> Vec<u8> {
    let mut state = 0x2545_F491_4F6C_DD1Du64;
    let next = |_| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 56) as u8
    };
    (0..len).map(next).collect()
}
