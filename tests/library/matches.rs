//! Finding repeats from the data alone.

use huff::{Coding, Level};

use crate::common::{MIB, data};
use crate::shares;

fn size(original: &[u8]) -> usize {
    shares(original, Level::Default).0
}

#[test]
fn a_repeat_costs_next_to_nothing_whatever_it_holds_and_however_far_back() {
    for make in [
        data::noise,
        data::text,
        data::floats,
        data::stereo,
        data::photo,
        data::program,
    ] {
        let (once, between) = (make(120_000), data::noise(700_000).split_off(200_000));
        let without = size(&[&once[..], &between].concat());
        let with = size(&[&once[..], &between, &once].concat());
        assert!(with < without + size(&once) / 4, "{with} and {without}");
    }
}

#[test]
fn metadata_beside_samples_and_short_inputs_get_matches() {
    let metadata = br#"{"name":"layer","dtype":"F32","shape":[384,384]}"#.repeat(8);
    assert!(size(&metadata) < 110);
    let tensor = |at: usize| {
        format!(
            r#""layer.{at}.bias":{{"dtype":"F32","offsets":[{},{}]}},"#,
            at * 1536,
            at * 1536 + 1536
        )
    };
    let parts = [
        String::from_iter((0..300).map(tensor)).into_bytes(),
        data::floats(500_000),
    ];
    let (together, apart) = (size(&parts.concat()), size(&parts[0]) + size(&parts[1]));
    assert!(together < apart + 4096, "{together} and {apart}");
}

#[test]
fn a_few_zeros_do_not_hide_the_repeats_around_them() {
    let (words, picks) = (data::noise(256 * 32), data::noise(MIB / 32));
    let word = |pick: u8| &words[usize::from(pick) * 32..][..32];
    let mut original = Vec::from_iter(picks.into_iter().flat_map(word).copied());
    let clean = size(&original);
    for start in (0..MIB).step_by(MIB / 8) {
        original[start..start + 512].fill(0);
    }
    assert!(size(&original) < clean + clean / 16, "{clean}");
}

#[test]
fn runs_and_short_periods_come_back_small() {
    for period in [1, 2, 3, 7, 15, 16, 17, 31, 32, 33, 255, 5000] {
        let original = Vec::from_iter(data::noise(period).into_iter().cycle().take(MIB));
        for level in [Level::Default, Level::Best] {
            let (size, _) = shares(&original, level);
            assert!(size < 4 * period + 200, "{size} for a period of {period}");
        }
    }
}

#[test]
fn data_without_repeats_gets_no_matches() {
    for make in [data::noise, data::skewed, data::floats, data::stereo] {
        let (_, shares) = shares(&make(MIB), Level::Default);
        assert!(
            shares.iter().all(|share| share.coding != Coding::Matches),
            "{shares:?}"
        );
    }
}
