//! Tests of each rule of the chooser, with stand-in codings.

use std::cell::RefCell;

use super::*;
use crate::BitWriter;
use crate::block::levels::DEFAULT;
use crate::block::settings::{Challenger, Search, Settings};
use crate::block::support::cost::OneIn;
use crate::block::tests::Workspace;

/// The length of an unclaimed part, in units of 1 KiB. A block list has two.
const PART: usize = 2;

/// A stand-in's bid. Positions are in KiB and sizes in bytes. Its blocks are its name, repeated.
#[derive(Clone, Copy)]
struct Offer {
    name: char,
    range: (usize, usize),
    estimate: Option<usize>,
    /// The size that is really written, or `None` if the bid gives up.
    real: Option<usize>,
    time_price: usize,
}

fn offer(name: char, range: (usize, usize), estimate: Option<usize>, real: usize) -> Offer {
    Offer {
        name,
        range,
        estimate,
        real: Some(real),
        time_price: 0,
    }
}

/// The names that the two claimants and the rival go by.
const SEARCHES: [Search; 3] = [Search::Lines, Search::Records, Search::Matches];

/// The basic coding is named `_`, and takes 100 bytes for each part.
struct StandIns<'a> {
    offers: [&'a [Offer]; 3],
    tried: RefCell<String>,
}

impl StandIns<'_> {
    fn write(&self, out: &mut Writer, name: char, len: usize) {
        self.tried.borrow_mut().push(name);
        out.bits.write_bytes(&vec![name as u8; len]);
    }
}

impl Codings for StandIns<'_> {
    fn scope(&self, search: Search) -> Scope {
        match search {
            Search::Matches => Scope::Text,
            _ => Scope::Segment,
        }
    }

    /// Makes the offers that lie within the given parts.
    fn bids<'a>(&'a self, search: Search, _: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
        let is_shown = |kib: usize| {
            parts
                .iter()
                .any(|it| (it.start..it.end).contains(&(kib << 10)))
        };
        let bid = |offer: &'a Offer| {
            let (start, end) = (offer.range.0 << 10, offer.range.1 << 10);
            let size = offer
                .estimate
                .map_or(Size::Unknown, |it| Size::About(8 * it));
            let write = |out: &mut Writer| {
                self.write(out, offer.name, offer.real.unwrap_or(9));
                offer.real.map(drop).ok_or(GaveUp)
            };
            Bid::new(
                Part {
                    start,
                    end,
                    ..parts[0]
                },
                size,
                write,
            )
            .with_time_price(8 * offer.time_price)
        };
        let offers = self.offers[SEARCHES.iter().position(|&it| it == search).unwrap()].iter();
        offers
            .filter(|it| (it.range.0..it.range.1).all(is_shown))
            .map(bid)
            .collect()
    }

    fn basic_bits(&self, _: Env, _: Part, _: usize) -> usize {
        800
    }

    fn write_basic(&self, out: &mut Writer, _: Part) {
        self.write(out, '_', 100);
    }

    fn begin(&self, _: Scope) {}
}

const STAND_INS: Settings = Settings {
    claimants: &[SEARCHES[0], SEARCHES[1]],
    rivals: &[SEARCHES[2]],
    part_len: PART << 10,
    skips_likely_losers: false,
    challenger: None,
    ..DEFAULT
};

/// Returns the names of the bids that were written, and of those that stayed with their sizes.
fn run(settings: &'static Settings, scope: Scope, offers: [&[Offer]; 3]) -> (String, String) {
    let (workspace, mut bits, mut shown) = (Workspace::default(), BitWriter::new(), Vec::new());
    let data = Vec::from_iter((0..(2 * PART) << 10).map(|at| at as u8));
    let tried = RefCell::default();
    let codings = &StandIns { offers, tried };
    let env = Env {
        settings,
        scope,
        codings,
        ..workspace.env(data.len())
    };
    let out = &mut Writer::new(env, &mut bits);
    let blocks = chooser::write(out, Part::all_of(&data), &[], &mut |part| {
        shown.extend(part)
    });
    assert!(shown.into_iter().eq(0..data.len()));
    assert!(
        blocks
            .iter()
            .flat_map(|it| it.content.clone())
            .eq(0..data.len())
    );
    assert!(
        blocks
            .iter()
            .flat_map(|it| it.bytes.clone())
            .eq(0..bits.as_bytes().len())
    );
    let stayed = bits.as_bytes().chunk_by(|a, b| a == b);
    let stayed = Vec::from_iter(stayed.map(|run| format!("{}{}", char::from(run[0]), run.len())));
    (codings.tried.take(), stayed.join(" "))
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
    check([&[], &[], &[]], "__", "_200");
    let first = offer('a', (1, 2), Some(50), 50);
    let overlapping = offer('b', (0, 2), Some(1), 1);
    let beside = offer('c', (3, 4), Some(7), 7);
    check(
        [&[first], &[overlapping, beside], &[]],
        "_a_c",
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
fn unknown_sizes_go_first_then_the_cheapest_with_a_lead_for_claims() {
    let rival = |name, estimate| offer(name, (0, 4), estimate, 300);
    let rivals = [rival('r', Some(20)), rival('s', Some(10)), rival('u', None)];
    check(
        [&[offer('a', (0, 4), Some(29), 200)], &[], &rivals],
        "uasr",
        "a200",
    );
    check(
        [&[offer('a', (0, 4), Some(45), 200)], &[], &rivals],
        "usar",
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
fn the_challenger_is_tried_against_a_tiny_cost_and_with_optimism_against_a_claim() {
    const WARY: Settings = Settings {
        challenger: Some(Challenger {
            search: SEARCHES[2],
            optimism: OneIn(2),
            tiny_cost: OneIn(64),
        }),
        ..STAND_INS
    };
    let stayed = |real, rival_estimate| {
        let offers = [
            offer('a', (0, 4), Some(1), real),
            offer('r', (0, 4), Some(rival_estimate), 9),
        ];
        run(&WARY, Scope::Segment, [&offers[..1], &[], &offers[1..]]).1
    };
    assert_eq!([stayed(63, 900), stayed(64, 900)], ["r9", "a64"]);
    assert_eq!([stayed(100, 199), stayed(100, 200)], ["r9", "a100"]);
}

#[test]
fn a_bid_that_gives_up_leaves_nothing() {
    let quitter = Offer {
        real: None,
        ..offer('a', (0, 4), Some(1), 0)
    };
    check([&[quitter], &[], &[]], "a_", "_100");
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
        "__s",
        "s150",
    );
    check(
        [&[], &[], &[offer('s', (0, 4), Some(150), 200)]],
        "__s",
        "_200",
    );
    check(
        [&[], &[], &[offer('s', (0, 4), Some(200), 1)]],
        "__",
        "_200",
    );
}

#[test]
fn a_top_level_block_with_too_much_work_is_given_up() {
    let (workspace, mut bits, part) = (
        Workspace::default(),
        BitWriter::new(),
        Part::all_of(&[0; 10]),
    );
    let out = &mut Writer::new(workspace.env(10), &mut bits);
    let outcomes = [1104, 1105, 1104].map(|work| out.block(0, part, |out| out.spend(work)));
    assert_eq!(outcomes, [Ok(()), Err(GaveUp), Ok(())]);
}
