//! Any matches come back, the parsers give true ones, and crafted blocks are refused.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::block::engine::{header, stream};
use crate::block::tests::{decoded, round_trip, written};
use crate::testing::{seeded, skewed_bytes};
use crate::{Fault, Kernel};

fn write_block(out: &mut Writer, part: Part, matches: &[Match]) -> Result<(), GaveUp> {
    out.block(CODEC.kind, part, |out| {
        write::write(out, part.bytes(), matches)
    })
}

#[test]
fn every_offset_has_its_symbols() {
    for offset in 1..=symbols::MAX_OFFSET {
        let [code, middle, low] = symbols::split_offset(offset + 1);
        let kept = [
            code,
            middle * u8::from(code >= symbols::FAR),
            low * u8::from(code >= symbols::NEAR),
        ];
        assert_eq!(symbols::join_offset(kept), offset);
    }
}

#[test]
#[should_panic = "an offset has no code"]
fn an_offset_beyond_the_codes_is_never_written() {
    let offset = symbols::MAX_OFFSET + 1;
    let far = Match {
        literals: 1,
        len: 9,
        offset,
    };
    written(10, |out| {
        write_block(out, Part::all_of(&[0; 10]), &[far]).unwrap()
    });
}

#[test]
fn crafted_blocks_are_refused_in_the_quick_loop_and_near_the_end() {
    for len in [40, 4000] {
        // Tokens, codes, literals, literal lengths, match lengths, low bytes and middle bytes.
        let outcome = |streams: [&[u8]; 7], long_len: usize| {
            let block = written(len, |out| {
                header::write(CODEC.kind, len, len, out.bits);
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
    fn any_matches_come_back_and_both_parsers_find_as_good_ones(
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
        let given = round_trip(&bytes, |out, part| write_block(out, part, &matches));

        let (part, mut greedy, mut optimal) = (Part::all_of(&bytes), Greedy::default(), Optimal::default());
        let mut found = [Vec::new(), Vec::new()];
        greedy.reset(&bytes);
        greedy.parse(Kernel::fastest(), part, 0, 8, &mut found[0]);
        optimal.reset(&bytes);
        optimal.parse(Kernel::fastest(), part, &mut found[1]);
        for matches in found.iter().filter(|it| !it.is_empty()) {
            let len = round_trip(&bytes, |out, part| write_block(out, part, matches));
            prop_assert!(len < 2 * given + 100, "{} and {}", len, given);
        }
    }
}
