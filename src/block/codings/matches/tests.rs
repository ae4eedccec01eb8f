//! Tests that any matches round-trip, that the parsers find true matches, and that crafted blocks
//! are refused.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::block::engine::{header, stream};
use crate::block::levels;
use crate::block::tests::{Workspace, decoded, round_trip, written};
use crate::kernel::Differences;
use crate::testing::{seeded, skewed_bytes};
use crate::{Fault, Kernel};

#[test]
fn every_offset_has_its_symbols() {
    for reach in [Reach::Segment, Reach::Chunk] {
        let far = (0..=reach.max_offset()).rev().step_by(97);
        for offset in (1..=Reach::Segment.max_offset()).chain(far.filter(|&it| it > 0)) {
            let [code, high, middle, low] = symbols::split_offset(offset + 1, reach);
            let kept = [
                code,
                high * u8::from(reach == Reach::Chunk && code >= symbols::DISTANT),
                middle * u8::from(code >= symbols::FAR),
                low * u8::from(code >= symbols::NEAR),
            ];
            assert_eq!(symbols::join_offset(kept, reach), offset);
        }
    }
    assert!(Reach::Chunk.max_offset() as usize >= crate::frame::MAX_CHUNK_LEN);
}

#[test]
#[should_panic = "an offset has no code"]
fn an_offset_beyond_the_codes_is_never_written() {
    let offset = Reach::Chunk.max_offset() + 1;
    let far = Match {
        literals: 1,
        len: 9,
        offset,
    };
    written(10, |out| {
        write::write(out, Part::all_of(&[0; 10]), &[far]).unwrap()
    });
}

#[test]
fn the_long_finder_gives_true_repeats_however_far_back() {
    let mut data = crate::testing::noise(20 << 20);
    let copies = [(1000, 19 << 20, 5000), (5 << 20, 6 << 20, 3000)];
    for (from, to, len) in copies {
        data.copy_within(from..from + len, to);
    }
    let mut finder = LongFinder::default();
    finder.reset(data.len());
    finder.find(Kernel::fastest(), &data, 0);
    assert_eq!(finder.repeats.len(), 2);
    for (repeat, (from, to, len)) in finder.repeats.iter().rev().zip(copies) {
        assert_eq!(repeat.offset, to - from);
        assert!(repeat.range.start <= to && to + len <= repeat.range.end);
        assert!(
            repeat
                .range
                .clone()
                .all(|at| data[at] == data[at - repeat.offset])
        );
    }
}

#[test]
fn crafted_blocks_are_refused_in_the_quick_loop_and_near_the_end() {
    for len in [40, 4000] {
        // Tokens, codes, literals, literal lengths, match lengths, low bytes and middle bytes.
        let outcome = |streams: [&[u8]; 7], long_len: usize| {
            let block = written(len, |out| {
                header::write(NEAR_CODEC.kind, len, len, out.bits);
                stream::write_counted(out, streams[0], len, Scope::Basic);
                stream::write(out, streams[1], Scope::Basic);
                streams[2..]
                    .iter()
                    .for_each(|it| stream::write_counted(out, it, len, Scope::Basic));
                (long_len > 0).then(|| header::write_count(long_len, len, out.bits));
            });
            decoded(&block, len).map(drop)
        };
        // Two literals, three bytes from two back, and the rest as literals.
        let (all, none) = (vec![7; len], &[][..]);
        let rest = &all[3..];
        assert_eq!(
            outcome([&[2], &[3], rest, none, none, none, none], 0),
            Ok(())
        );
        assert_eq!(
            outcome([&[2], &[4], rest, none, none, none, none], 0),
            Err(Fault::MatchOffset)
        );
        assert_eq!(
            outcome([&[0], &[0], rest, none, none, none, none], 0),
            Err(Fault::MatchOffset)
        );
        let wrong: [([&[u8]; 7], usize); 7] = [
            ([&[2], &[3], &all[4..], none, none, none, none], 0),
            ([&[2], &[3], &all[2..], none, none, none, none], 0),
            ([&[2], &[3], &all[..1], none, none, none, none], 0),
            ([&[7], &[3], rest, none, none, none, none], 0),
            ([&[2], &[3], rest, none, none, &[0], none], 0),
            ([&[2], &[64], rest, none, none, none, none], 0),
            ([&[250], &[3], rest, none, &[255], none, none], len - 1),
        ];
        for (index, (streams, long_len)) in wrong.into_iter().enumerate() {
            assert_eq!(
                outcome(streams, long_len),
                Err(Fault::BlockLength),
                "{index} of {len}"
            );
        }
    }
}

/// Lengths of every class, and around the edges of the copies.
fn lens(least: u32) -> impl Strategy<Value = u32> {
    prop_oneof![8 => least..9, 4 => least..50, 1 => 250..260u32, 1 => least..700]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn differences_come_back_in_the_quick_loop_and_near_the_end(
        subtracts_all: bool,
        wanted in vec((lens(0), lens(3), prop_oneof![1..40u32, 1..3000u32]), 300..600),
    ) {
        let (mut bytes, mut matches) = (crate::testing::noise(3000), Vec::new());
        let (noise, mut latest) = (crate::testing::noise(1 << 18), 1);
        for (literals, len, offset) in wanted {
            for index in 0..literals {
                let (at, is_difference) = (bytes.len(), subtracts_all || index == 0);
                bytes.push(if is_difference { bytes[at - latest].wrapping_add(3) } else { noise[at % noise.len()] % 2 });
            }
            latest = offset as usize;
            (0..len).for_each(|_| bytes.push(bytes[bytes.len() - latest]));
            matches.push(Match { literals: literals + 3000 * u32::from(matches.is_empty()), len, offset });
        }
        let (workspace, part) = (Workspace::default(), Part::all_of(&bytes));
        let env = Env { settings: &levels::BEST, ..workspace.env(bytes.len()) };
        let chosen = literals::LiteralStreams::default().fill(env, part, &matches);
        prop_assert!(chosen == Differences::All || !subtracts_all);
        round_trip(&bytes, |out, part| {
            out.env.settings = &levels::BEST;
            write::write(out, part, &matches)
        });
    }

    #[test]
    fn any_matches_come_back_and_all_parsers_find_as_good_ones(
        literals in skewed_bytes(300..400),
        wanted in vec((lens(0), lens(3), prop_oneof![1..40u32, 1..3000u32, 1..100_000u32]), 1..1200),
    ) {
        let (mut bytes, mut matches, mut source) = (Vec::new(), Vec::new(), literals.iter().cycle());
        for (literals, len, offset) in wanted {
            let literals = literals.max(bytes.is_empty().into());
            bytes.extend(source.by_ref().take(literals as usize));
            let offset = offset.min(bytes.len() as u32);
            (0..len).for_each(|_| bytes.push(bytes[bytes.len() - offset as usize]));
            matches.push(Match { literals, len, offset });
        }
        bytes.extend(source.take(bytes.len() % 5));
        let given = round_trip(&bytes, |out, part| write::write(out, part, &matches));

        for settings in [&levels::QUICKEST, &levels::QUICK, &levels::DEFAULT, &levels::BETTER, &levels::BEST, &levels::DEEP] {
            let (mut found, mut parser) = (Vec::new(), Parser::default());
            parser.go_on_to(Env { settings, ..Workspace::default().env(bytes.len()) }, Part::all_of(&bytes));
            parser.parse(&mut Parse { kernel: Kernel::fastest(), data: &bytes, hash_len: None, may_subtract: true, matches: &mut found, done: 0 }, 0..bytes.len());
            if !found.is_empty() {
                let len = round_trip(&bytes, |out, part| write::write(out, part, &found));
                prop_assert!(len < 2 * given + 100, "{} and {}", len, given);
            }
        }
    }
}
