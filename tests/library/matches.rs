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
fn a_list_of_words_that_share_only_short_stems_gets_matches_throughout() {
    for seed in 0..4 {
        let mut random = data::Random(seed);
        let mut word = |longest: usize| {
            let len = longest - random.below(3);
            Vec::from_iter((0..len).map(|_| b'a' + random.below(26) as u8))
        };
        let endings = [(); 12].map(|()| word(3));
        let list = data::records(MIB, |list| {
            let stem = word(5);
            for ending in &endings {
                list.extend([&stem[..], ending, b"\n"].concat());
            }
        });
        for level in [Level::Quick, Level::Default, Level::Best] {
            let (size, shares) = shares(&list, level);
            assert!(size < MIB * 2 / 5, "{size} at {level:?}");
            assert!(
                shares.iter().all(|it| it.coding == Coding::Matches),
                "{shares:?}"
            );
        }
    }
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
fn a_claim_does_not_keep_far_smaller_matches_from_being_tried() {
    // The Thue-Morse sequence looks like records, and repeats itself at every scale.
    let original = Vec::from_iter((0..MIB).map(|at| b'a' + at.count_ones() as u8 % 2));
    for level in [Level::Quick, Level::Default, Level::Best] {
        let (size, _) = shares(&original, level);
        assert!(size < 1400, "{size} at {level:?}");
    }
}

#[test]
fn machine_code_is_filtered_and_still_matches_its_copy() {
    for (make, name) in [
        (data::x86 as data::Maker, "x86 code"),
        (data::arm64, "ARM64 code"),
    ] {
        let program = make(300_000);
        let (once, shares) = shares(&program, Level::Default);
        let filter = shares.iter().find(|it| it.coding == Coding::Filter);
        assert_eq!(filter.unwrap().layout.as_deref(), Some(name));
        let twice = size(&[&program[..], b"odd", &program].concat());
        assert!(twice < once + once / 8, "{twice} and {once}");
    }
}

#[test]
fn numbers_that_look_like_calls_get_no_filter() {
    for first in [0x9400_0001u32, 0x03E8] {
        let original = Vec::from_iter(
            (0..50_000)
                .flat_map(|at| [first + (at << 8) % 0x8000, 0])
                .flat_map(u32::to_le_bytes),
        );
        let (_, shares) = shares(&original, Level::Default);
        assert!(
            shares.iter().all(|it| it.coding != Coding::Filter),
            "{shares:?}"
        );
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
