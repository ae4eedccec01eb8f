//! Rescuing damaged files: whatever the damage, every byte outside the reported ranges is right.

use std::io::Cursor;
use std::sync::LazyLock;

use huff::{Error, Fault, Level, Loss, LossKind, Options};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::common::data::{self, Random};
use crate::common::{MIB, golden_files, seeded};
use crate::damage::dissect;

struct Case {
    original: Vec<u8>,
    packed: Vec<u8>,
    /// Where the header of each chunk is, and where the last one ends.
    starts: Vec<usize>,
}

impl Case {
    /// Each of its chunks is one segment.
    fn new(original: Vec<u8>, options: Options) -> Self {
        let (mut packed, options) = (Vec::new(), options.chunk_size(MIB));
        huff::compress_stream(&original[..], &mut packed, options).unwrap();
        let mut starts = vec![14];
        dissect(&packed)
            .1
            .iter()
            .for_each(|chunk| starts.push(starts[starts.len() - 1] + chunk.len()));
        Self {
            original,
            packed,
            starts,
        }
    }

    fn sized(original: Vec<u8>) -> Self {
        let size = original.len() as u64;
        Self::new(original, Options::new().size(size))
    }

    /// The file with `len` bytes overwritten by zeros, or else by noise from that seed.
    fn spoiled(packed: &[u8], start: usize, len: usize, seed: u64) -> Vec<u8> {
        let (mut packed, mut random) = (packed.to_vec(), Random(seed));
        let spoil = |byte: &mut u8| *byte = if seed == 0 { 0 } else { random.next() as u8 };
        packed.iter_mut().skip(start).take(len).for_each(spoil);
        packed
    }

    /// Salvages `packed`, and checks all that is not reported as lost.
    fn rescue(&self, packed: &[u8]) -> (Vec<u8>, Vec<Loss>) {
        let (out, losses) = salvage(packed).unwrap();
        let mut done = 0;
        for loss in &losses {
            let (start, end) = (
                loss.range.start as usize,
                out.len().min(loss.range.end as usize),
            );
            assert!(
                self.original.get(done..start) == Some(&out[done..start]) || done == start,
                "{losses:?}"
            );
            assert!(loss.kind != LossKind::Zeroed || out[start..end].iter().all(|&byte| byte == 0));
            done = end;
        }
        assert!(
            done == out.len() || self.original.get(done..out.len()) == Some(&out[done..]),
            "{losses:?}"
        );
        assert!(out.len() == self.original.len() || !losses.is_empty());
        (out, losses)
    }

    /// How many chunks of `out` are not those of the original.
    fn wrong_chunks(&self, out: &[u8]) -> usize {
        let right = self
            .original
            .chunks(MIB)
            .zip(out.chunks(MIB))
            .filter(|(a, b)| a == b)
            .count();
        self.starts.len() - 1 - right
    }
}

pub fn salvage(packed: &[u8]) -> Result<(Vec<u8>, Vec<Loss>), Error> {
    let (mut out, mut losses) = (Vec::new(), Vec::new());
    huff::salvage(Cursor::new(packed), &mut out, Options::new(), |loss| {
        losses.push(loss)
    })?;
    Ok((out, losses))
}

pub fn outline(losses: &[Loss]) -> Vec<(LossKind, usize, usize)> {
    losses
        .iter()
        .map(|it| (it.kind, it.range.start as usize, it.range.end as usize))
        .collect()
}

/// Text; chunks of every size; and compressed files inside the content. Each with and without a size.
static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let inner = |len| huff::compress(&data::specks(len), Level::Fast);
    let contents = [
        data::text(6 * MIB + 999),
        [
            data::specks(2 * MIB),
            data::noise(MIB),
            vec![1; 2 * MIB],
            data::stereo(2 * MIB),
        ]
        .concat(),
        [
            data::text(MIB / 2),
            inner(5 * MIB + 1),
            data::noise(MIB / 3),
            inner(20 * MIB),
            inner(3 * MIB + 7),
        ]
        .concat(),
    ];
    let both = |content: Vec<u8>| {
        [
            Case::sized(content.clone()),
            Case::new(content, Options::new()),
        ]
    };
    contents.into_iter().flat_map(both).collect()
});

#[test]
fn a_size_that_is_damaged_to_end_before_a_damaged_last_chunk_hides_no_loss() {
    let case = Case::sized(data::text(2 * MIB + 999));
    let packed = Case::spoiled(&case.packed, 6, 2, 0);
    let (out, losses) = case.rescue(&Case::spoiled(&packed, case.starts[2] + 100, 4, 1));
    assert_eq!(
        (out.len(), outline(&losses)),
        (2 * MIB, vec![(LossKind::Missing, 2 * MIB, 2 * MIB)])
    );
}

#[test]
fn an_undamaged_file_loses_nothing() {
    let files = golden_files();
    let (packed, original): (Vec<_>, Vec<_>) = files.into_iter().map(|(_, a, b)| (a, b)).unzip();
    let padded = [
        packed.concat(),
        huff::compress(b"", Level::Fast),
        vec![0; 999],
    ]
    .concat();
    assert!(salvage(&padded).unwrap() == (original.concat(), Vec::new()));
}

#[test]
fn any_one_byte_of_any_header_costs_at_most_a_last_chunk() {
    for case in &CASES[..2] {
        let last = case.starts[case.starts.len() - 2];
        for at in (0..25)
            .chain(case.starts[3]..case.starts[3] + 11)
            .chain(last..last + 11)
        {
            let mut packed = case.packed.clone();
            packed[at] ^= 1;
            let (out, losses) = case.rescue(&packed);
            assert!(
                case.wrong_chunks(&out) <= usize::from(at >= last),
                "byte {at}: {losses:?}"
            );
        }
    }
}

#[test]
fn damaged_content_becomes_zeros_of_its_length() {
    for case in &CASES[..2] {
        let packed = Case::spoiled(&case.packed, case.starts[1] + 500, 4, 1);
        let (out, losses) = case.rescue(&packed);
        assert_eq!(
            (out.len(), outline(&losses)),
            (case.original.len(), vec![(LossKind::Zeroed, MIB, 2 * MIB)])
        );
    }
}

#[test]
fn a_guessed_length_is_owned_up_to() {
    let spoil = |case: &Case| case.rescue(&Case::spoiled(&case.packed, case.starts[2], 4096, 0));
    let zeroed = (LossKind::Zeroed, 2 * MIB, 4 * MIB);
    assert_eq!(outline(&spoil(&CASES[0]).1), [zeroed]);
    // The rest is too long to have been the content of a damaged chunk.
    let sizeless = Case::new(CASES[1].original.clone(), Options::new().level(Level::Fast));
    assert_eq!(
        outline(&spoil(&sizeless).1),
        [zeroed, (LossKind::Displaced, 4 * MIB, 6 * MIB + 999)]
    );
}

#[test]
fn a_cut_file_gives_its_whole_blocks() {
    let case = Case::new(
        data::text(3 * MIB),
        Options::from(Level::Fast).size(3 * MIB as u64),
    );
    let (out, losses) = case.rescue(&case.packed[..(case.starts[1] + case.starts[2]) / 2 + 9000]);
    let end = 3 * MIB / 2;
    assert_eq!(
        outline(&losses),
        [
            (LossKind::Unverified, MIB, end),
            (LossKind::Missing, end, 3 * MIB)
        ]
    );
    assert!(out == case.original[..end]);
    for len in [case.starts[1], case.starts[1] + 5] {
        assert_eq!(
            outline(&case.rescue(&case.packed[..len]).1),
            [(LossKind::Missing, MIB, 3 * MIB)]
        );
    }
}

#[test]
fn a_cut_classic_file_gives_what_decodes() {
    let original = data::text(MIB);
    let packed = huff::classic::compress(&original).unwrap();
    let (out, losses) = salvage(&packed[..packed.len() - 10]).unwrap();
    assert!(out.len() > MIB - 40 && original.starts_with(&out));
    assert_eq!(outline(&losses), [(LossKind::Missing, out.len(), MIB)]);
}

#[test]
fn later_members_survive_damage_to_an_earlier_one() {
    let parts = [
        data::text(MIB + 70_000),
        data::stereo(50_000),
        data::skewed(3 * MIB),
    ];
    let members = parts
        .each_ref()
        .map(|part| huff::compress(part, Level::Default));
    let case = Case {
        original: parts.concat(),
        packed: members.concat(),
        starts: Vec::new(),
    };
    let second = members[0].len();
    for (start, len) in [
        (20, 9000),
        (second - 50_000, 20_000),
        (second - 9, 40),
        (second + 14, 99),
    ] {
        let (out, _) = case.rescue(&Case::spoiled(&case.packed, start, len, 1));
        assert!(out.ends_with(&parts[2]), "{start}");
    }
}

#[test]
fn a_member_that_may_be_mere_content_is_restored_with_a_doubt() {
    let inner = data::skewed(300_000);
    let case = Case::sized(huff::compress(&inner, Level::Best));
    let (out, losses) = case.rescue(&Case::spoiled(&case.packed, 14, 12, 1));
    let len = case.original.len();
    assert!(out[len..] == inner);
    assert_eq!(
        outline(&losses),
        [
            (LossKind::Zeroed, 0, len),
            (LossKind::Doubtful, len, out.len())
        ]
    );
}

#[test]
fn what_was_never_ours_is_refused() {
    let fault = |bytes: &[u8]| match salvage(bytes) {
        Err(Error::Invalid { fault, .. }) => fault,
        other => panic!("{:?}", other.map(|(_, losses)| losses)),
    };
    assert_eq!(fault(b""), Fault::Empty);
    assert_eq!(fault(&data::noise(MIB)), Fault::NotHuff);
    assert_eq!(fault(&[0; 999]), Fault::NotHuff);
    assert!(matches!(
        fault(b"\x1F\x8B and so on"),
        Fault::Foreign { .. }
    ));
}

/// Were each of its links checked, this would decode 300 GB.
#[test]
fn a_file_full_of_false_links_is_searched_in_linear_time() {
    let link = [0, 0, 0, 0x10, 2, 0, 0, 1, 2, 3, 4, 0x31, 0];
    let packed = [
        &huff::compress(b"a", Level::Fast)[..],
        &[7; 99],
        &link.repeat(300_000),
    ]
    .concat();
    let (out, losses) = salvage(&packed).unwrap();
    assert_eq!(
        (out, outline(&losses)),
        (b"a".to_vec(), vec![(LossKind::Missing, 1, 1)])
    );
}

/// A place at or near the header of a chunk, or anywhere.
fn place(case: &Case, (chunk, shift): (prop::sample::Index, isize)) -> usize {
    chunk
        .get(&case.starts)
        .saturating_add_signed(shift)
        .min(case.packed.len() - 1)
}

fn places() -> impl Strategy<Value = (prop::sample::Index, isize)> {
    (
        any::<prop::sample::Index>(),
        prop_oneof![-15..15isize, -3000..3000isize, -300_000..0isize],
    )
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn one_spot_costs_the_chunks_that_it_touches_and_one_more(
        case in 0..6usize, at in places(), len in prop_oneof![1..20usize, 1..5000usize], seed in 0..3u64,
    ) {
        let (has_size, case) = (case % 2 == 0, &CASES[case]);
        let start = place(case, at);
        let (out, losses) = case.rescue(&Case::spoiled(&case.packed, start, len, seed));
        let touched = case.starts.windows(2).filter(|chunk| chunk[0] < start + len && start < chunk[1]).count();
        // Wherever they lie, the chunks that are given must be ours.
        let is_ours = |chunk: &[u8]| case.original.chunks(MIB).any(|it| it == chunk);
        let kept = out.chunks(MIB).filter(|chunk| is_ours(chunk)).count();
        prop_assert!(out.chunks(MIB).all(|chunk| is_ours(chunk) || chunk.iter().all(|&byte| byte == 0)), "{:?}", losses);
        prop_assert!(kept + touched + 2 >= case.starts.len(), "{} {:?}", start, losses);
        if has_size && start >= 14 {
            prop_assert!(out.len() == case.original.len() && case.wrong_chunks(&out) <= touched + 1, "{:?}", losses);
        }
    }

    #[test]
    fn any_damage_leaves_the_unreported_bytes_right(
        case in 0..6usize,
        harms in vec((places(), prop_oneof![1..20usize, 1..5000usize, 1..2 * MIB], 0..6u64), 1..5),
    ) {
        let case = &CASES[case];
        let mut packed = case.packed.clone();
        for (at, len, harm) in harms {
            let start = place(case, at).clamp(14, packed.len());
            match harm {
                0..3 => packed = Case::spoiled(&packed, start, len, harm),
                3 => drop(packed.drain(start..packed.len().min(start + len))),
                4 => drop(packed.splice(start..start, data::noise(len))),
                _ => packed.truncate(start),
            }
        }
        case.rescue(&packed);
    }
}

#[test]
fn whatever_an_ordinary_decoder_refuses_is_reported() {
    let long_chunk = huff::compress(
        &[data::noise(999).repeat(1100), vec![7; 99]].concat(),
        Level::Quick,
    );
    let short = huff::compress(b"go go gophers", Level::Fast);
    let packed = [
        &short[..],
        &long_chunk,
        &huff::compress(b"", Level::Fast),
        &short,
    ]
    .concat();
    let (front, back) = (
        0..short.len() + 25,
        packed.len() - short.len() - 60..packed.len(),
    );
    for (at, bit) in front
        .chain(back)
        .flat_map(|at| (0..8).map(move |bit| (at, bit)))
    {
        let (mut damaged, mut losses) = (packed.clone(), 0);
        damaged[at] ^= 1 << bit;
        let reader = std::io::Cursor::new(&damaged);
        huff::salvage(reader, std::io::sink(), Options::new(), |_| losses += 1).unwrap();
        assert!(
            losses > 0 || huff::decompress(&damaged, usize::MAX).is_ok(),
            "{at} {bit}"
        );
    }
}
