//! Each rule of the chooser, with stand-in codings.

use std::cell::RefCell;

use super::settings::{Basic, Settings};
use super::*;
use crate::BitWriter;
use crate::block::levels::DEFAULT;
use crate::block::support::cost::OneIn;
use crate::block::tests::env;

/// The length of an unclaimed part, in units of 1 KiB. A sequence has two.
const PART: usize = 2;

/// A stand-in's bid. Positions are in KiB and sizes in bytes. Its blocks are its name, repeated.
#[derive(Clone, Copy)]
struct Offer {
    name: char,
    range: (usize, usize),
    estimate: Option<usize>,
    /// Absent if it gives up.
    real: Option<usize>,
    time_price: usize,
    is_favorite: bool,
    gives_up_early: bool,
}

fn offer(name: char, range: (usize, usize), estimate: Option<usize>, real: usize) -> Offer {
    Offer {
        name,
        range,
        estimate,
        real: Some(real),
        time_price: 0,
        is_favorite: false,
        gives_up_early: false,
    }
}

thread_local! {
    /// The offers of two claimants and of a rival.
    static OFFERS: RefCell<[Vec<Offer>; 3]> = RefCell::default();
    static TRIED: RefCell<String> = RefCell::default();
}

fn bid(offer: Offer, part: Part) -> Bid {
    let size = offer
        .estimate
        .map_or(Size::Unknown, |bytes| Size::About(8 * bytes));
    let write = move |out: &mut Writer, _| {
        TRIED.with_borrow_mut(|tried| tried.push(offer.name));
        out.bits
            .write_bytes(&vec![offer.name as u8; offer.real.unwrap_or(9)]);
        offer.real.map(drop).ok_or(GaveUp)
    };
    Bid {
        is_favorite: offer.is_favorite,
        gives_up_early: offer.gives_up_early,
        ..Bid::new(part, size, write).with_time_price(8 * offer.time_price)
    }
}

/// Makes those offers that lie within the parts that it is shown.
fn bids<'a, const WHO: usize>(_: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let is_shown = |kib: usize| {
        parts
            .iter()
            .any(|it| (it.start..it.end).contains(&(kib << 10)))
    };
    let offers = OFFERS.with_borrow(|offers| offers[WHO].clone()).into_iter();
    let offers = offers.filter(|it| (it.range.0..it.range.1).all(is_shown));
    let part = |(start, end): (usize, usize)| Part {
        start: start << 10,
        end: end << 10,
        ..parts[0]
    };
    offers.map(|it| bid(it, part(it.range))).collect()
}

const fn search<const WHO: usize>(scope: Scope) -> Search {
    Search {
        scope,
        bids: bids::<WHO>,
    }
}

/// The basic coding is named `_`, and takes 100 bytes for each part.
const STAND_INS: Settings = Settings {
    claimants: &[search::<0>(Scope::Segment), search::<1>(Scope::Segment)],
    rivals: &[search::<2>(Scope::Text)],
    basic: Basic {
        part_len: PART << 10,
        bid: |_, part, _| bid(offer('_', (0, 0), Some(100), 100), part),
        write: |out, _| out.bits.write_bytes(&[b'_'; 100]),
    },
    skips_likely_losers: false,
    ..DEFAULT
};

/// Returns the names of the bids that were written, and of those that stayed with their sizes.
fn run(settings: &'static Settings, scope: Scope, offers: [&[Offer]; 3]) -> (String, String) {
    OFFERS.set(offers.map(<[Offer]>::to_vec));
    let (pool, mut bits, mut shown) =
        (SequencePools::default(), BitWriter::new(), Vec::<u8>::new());
    let sequence = Vec::from_iter((0..(2 * PART) << 10).map(|at| at as u8));
    let env = Env {
        settings,
        scope,
        ..env(&pool, sequence.len())
    };
    chooser::write(
        &mut Writer::new(env, &mut bits),
        Part::all_of(&sequence),
        &[],
        &mut |part| shown.extend(part),
    );
    assert!(shown == sequence);
    let stayed = bits.as_bytes().chunk_by(|a, b| a == b);
    let stayed = Vec::from_iter(stayed.map(|run| format!("{}{}", char::from(run[0]), run.len())));
    (TRIED.take(), stayed.join(" "))
}

#[track_caller]
fn check(offers: [&[Offer]; 3], tried: &str, stayed: &str) {
    assert_eq!(
        run(&STAND_INS, Scope::Segment, offers),
        (tried.into(), stayed.into())
    );
}

#[test]
fn claims_cut_in_order_of_priority() {
    check([&[], &[], &[]], "", "_200");
    let first = offer('a', (1, 2), Some(50), 50);
    let overlapping = offer('b', (0, 2), Some(1), 1);
    let beside = offer('c', (3, 4), Some(7), 7);
    check(
        [&[first], &[overlapping, beside], &[]],
        "ac",
        "_100 a50 _100 c7",
    );
}

#[test]
fn only_codings_within_the_scope_bid() {
    let offers = [
        &[offer('a', (0, 2), Some(1), 1)][..],
        &[],
        &[offer('r', (0, 2), Some(5), 5)],
    ];
    assert_eq!(run(&STAND_INS, Scope::Text, offers).1, "r5 _100");
    assert_eq!(run(&STAND_INS, Scope::Symbols, offers).1, "_200");
}

#[test]
fn the_basic_coding_bids_unless_a_claim_has_an_estimate() {
    check(
        [&[offer('a', (0, 4), Some(90), 150)], &[], &[]],
        "a",
        "a150",
    );
    check([&[offer('a', (0, 4), None, 150)], &[], &[]], "a_", "_100");
}

#[test]
fn claims_go_first_then_unknown_sizes_then_the_cheapest() {
    let rival = |name, estimate| offer(name, (0, 4), estimate, 300);
    let rivals = [rival('r', Some(20)), rival('s', Some(10)), rival('u', None)];
    check(
        [&[offer('a', (0, 4), Some(90), 200)], &[], &rivals],
        "ausr",
        "a200",
    );
}

#[test]
fn a_bid_is_written_only_if_its_estimate_beats_the_real_cost() {
    let claim = [offer('a', (0, 4), Some(10), 60)];
    let rival = |estimate, real, time_price| {
        [Offer {
            time_price,
            ..offer('r', (0, 4), Some(estimate), real)
        }]
    };
    check([&claim, &[], &rival(59, 59, 0)], "ar", "r59");
    check([&claim, &[], &rival(60, 1, 0)], "a", "a60");
    check([&claim, &[], &rival(50, 50, 10)], "a", "a60");
    check([&claim, &[], &rival(40, 50, 10)], "ar", "a60");

    const HOPEFUL: Settings = Settings {
        optimism: OneIn(4),
        ..STAND_INS
    };
    assert_eq!(
        run(&HOPEFUL, Scope::Segment, [&claim, &[], &rival(76, 1, 0)]).1,
        "r1"
    );
}

#[test]
fn a_bid_that_gives_up_early_is_tried_against_a_tiny_cost() {
    let rival = [Offer {
        gives_up_early: true,
        ..offer('r', (0, 4), Some(900), 9)
    }];
    check(
        [&[offer('a', (0, 4), Some(1), 63)], &[], &rival],
        "ar",
        "r9",
    );
    check(
        [&[offer('a', (0, 4), Some(1), 64)], &[], &rival],
        "a",
        "a64",
    );
}

#[test]
fn a_claim_of_unknown_size_sits_out_beside_a_favorite() {
    const HASTY: Settings = Settings {
        skips_likely_losers: true,
        ..STAND_INS
    };
    let rival = [Offer {
        is_favorite: true,
        ..offer('r', (0, 4), Some(70), 70)
    }];
    let tried = |settings, estimate| {
        run(
            settings,
            Scope::Segment,
            [&[offer('a', (0, 4), estimate, 80)], &[], &rival],
        )
        .0
    };
    assert_eq!(tried(&HASTY, None), "r");
    assert_eq!(tried(&HASTY, Some(80)), "ar");
    assert_eq!(tried(&STAND_INS, None), "ar");
}

#[test]
fn a_bid_that_gives_up_leaves_nothing() {
    let quitter = Offer {
        real: None,
        ..offer('a', (0, 4), Some(1), 0)
    };
    check([&[quitter], &[], &[]], "a", "_100");
    check(
        [&[quitter], &[], &[offer('r', (0, 4), Some(70), 70)]],
        "ar",
        "r70",
    );
}

#[test]
fn a_likely_loser_sits_out_where_the_level_says_so() {
    const HURRIED: Settings = Settings {
        skips_likely_losers: true,
        ..STAND_INS
    };
    let claims = [(0, 2), (2, 4)].map(|range| offer('a', range, Some(60), 60));
    let tried = |settings, first_real, second_estimate| {
        let rivals = [
            offer('r', (0, 2), Some(50), first_real),
            offer('s', (2, 4), Some(second_estimate), 9),
        ];
        run(settings, Scope::Segment, [&claims, &[], &rivals]).0
    };
    assert_eq!(tried(&HURRIED, 70, 50), "ara");
    assert_eq!(
        [
            tried(&HURRIED, 50, 50),
            tried(&HURRIED, 70, 20),
            tried(&STAND_INS, 70, 50)
        ],
        ["aras"; 3]
    );
}

#[test]
fn a_span_replaces_the_blocks_of_all_its_parts() {
    check(
        [&[], &[], &[offer('s', (0, 4), Some(150), 150)]],
        "s",
        "s150",
    );
    check(
        [&[], &[], &[offer('s', (0, 4), Some(150), 200)]],
        "s",
        "_200",
    );
    check([&[], &[], &[offer('s', (0, 4), Some(200), 1)]], "", "_200");
}

#[test]
fn a_top_level_block_with_too_much_work_is_given_up() {
    let (pool, mut bits, part) = (
        SequencePools::default(),
        BitWriter::new(),
        Part::all_of(&[0; 10]),
    );
    let out = &mut Writer::new(env(&pool, 10), &mut bits);
    let outcomes = [1104, 1105, 1104].map(|work| out.block(0, part, |out| out.spend(work)));
    assert_eq!(outcomes, [Ok(()), Err(GaveUp), Ok(())]);
}
