//! Salvaging a file that was appended to: members of every sort, some of them cut or damaged.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::LazyLock;

use huff::{Encoder, Level, Loss, LossKind, Options};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::common::data::{self, Random};
use crate::common::{MIB, seeded};
use crate::salvage::{outline, salvage};

struct Member {
    content: Vec<u8>,
    packed: Vec<u8>,
}

impl Member {
    fn new(content: Vec<u8>, pack: impl Fn(&[u8]) -> Vec<u8>) -> Self {
        let packed = pack(&content);
        Self { content, packed }
    }

    fn is_classic(&self) -> bool {
        self.packed.starts_with(b"HC")
    }
}

fn sized(content: &[u8]) -> Vec<u8> {
    huff::compress(content, Level::Fast)
}

fn flushed(content: &[u8], options: Options, every: usize) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), options.level(Level::Fast));
    for piece in content.chunks(every) {
        encoder.write_all(piece).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

fn piped(content: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    huff::compress_stream(content, &mut packed, Level::Fast).unwrap();
    packed
}

static POOL: LazyLock<Vec<Member>> = LazyLock::new(|| {
    let classic = |content: &[u8]| huff::classic::compress(content).unwrap();
    let declared =
        |content: &[u8]| flushed(content, Options::new().size(content.len() as u64), 700);
    let holder = [
        data::noise(9000),
        sized(&data::noise(2999)),
        data::noise(777),
    ];
    vec![
        Member::new(b"one line\n".into(), sized),
        Member::new(b"another line\n".into(), piped),
        Member::new(data::text(5000), sized),
        Member::new(data::skewed(200_000), piped),
        Member::new(data::specks(3 * MIB + 5), sized),
        Member::new(data::specks(2 * MIB), piped),
        Member::new(data::noise(MIB + 99), sized),
        Member::new(data::stereo(4000), declared),
        Member::new(data::prices(3000), |it| flushed(it, Options::new(), 500)),
        Member::new(holder.concat(), sized),
        Member::new(data::text(999), classic),
        Member::new(Vec::new(), sized),
    ]
});

#[derive(Clone, Debug)]
enum Harm {
    None,
    Cut(Place),
    Zeros(Place, usize),
    Flip(Place, u8),
    ZerosAfter(usize),
    NoiseAfter(usize),
}

/// A place in a member: anywhere, or near one of its ends.
type Place = (Index, u8);

fn place(&(index, end): &Place, len: usize) -> usize {
    match end {
        0 => index.index(len),
        1 => index.index(len.min(30)),
        _ => len - 1 - index.index(len.min(30)),
    }
}

fn harms() -> impl Strategy<Value = Harm> {
    let (places, lens) = (
        || (any::<Index>(), 0..3u8),
        || prop_oneof![1..40usize, 1..5000usize],
    );
    prop_oneof![
        6 => Just(Harm::None),
        3 => places().prop_map(Harm::Cut),
        2 => (places(), lens()).prop_map(|(at, len)| Harm::Zeros(at, len)),
        2 => (places(), 0..8u8).prop_map(|(at, bit)| Harm::Flip(at, bit)),
        1 => lens().prop_map(Harm::ZerosAfter),
        1 => lens().prop_map(Harm::NoiseAfter),
    ]
}

fn harmed(member: &Member, harm: &Harm) -> Vec<u8> {
    let (mut packed, len) = (member.packed.clone(), member.packed.len());
    match *harm {
        // A member that is gone altogether leaves no trace.
        Harm::Cut(ref at) => packed.truncate(place(at, len).max(1)),
        // Nor does damage within a classic one.
        Harm::Zeros(ref at, count) if !member.is_classic() => {
            let start = place(at, len);
            packed[start..len.min(start + count)].fill(0);
        }
        Harm::Flip(ref at, bit) if !member.is_classic() => packed[place(at, len)] ^= 1 << bit,
        Harm::ZerosAfter(count) => packed.resize(len + count, 0),
        Harm::NoiseAfter(count) => {
            let mut random = Random(count as u64);
            packed.extend((0..count).map(|_| random.next() as u8));
        }
        _ => {}
    }
    packed
}

/// The ranges of an output of `len` bytes that no loss speaks of.
fn trusted(losses: &[Loss], len: usize) -> Vec<Range<usize>> {
    let mut done = 0;
    let reported = outline(losses)
        .into_iter()
        .map(|(_, start, end)| (start, end));
    let gaps = reported
        .chain([(len, len)])
        .map(|(start, end)| std::mem::replace(&mut done, end.min(len))..start);
    gaps.filter(|range| !range.is_empty()).collect()
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    // Much of the content is one value, so another is sought first.
    let rare = wanted
        .iter()
        .position(|&byte| byte != wanted[0])
        .unwrap_or(0);
    let key = &wanted[rare..wanted.len().min(rare + 64)];
    (0..=bytes.len().checked_sub(wanted.len())?).find(|&at| {
        (key.is_empty() || bytes[at + rare] == key[0])
            && bytes[at + rare..].starts_with(key)
            && bytes[at..].starts_with(wanted)
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn no_wrong_byte_goes_unreported_and_no_whole_member_is_dropped(
        mix in vec((0..POOL.len(), harms()), 1..6),
    ) {
        let members = Vec::from_iter(mix.iter().map(|(member, harm)| (&POOL[*member], harmed(&POOL[*member], harm))));
        // A classic member has no checksum, so where it is cut, bytes that are not a whole header
        // pass for its codes.
        let blurs = |[(cut, its), (next, nexts)]: &[(&Member, Vec<u8>); 2]| {
            let header = if next.is_classic() { next.packed.len() } else { 14 };
            cut.is_classic() && its.len() < cut.packed.len() && !nexts.starts_with(&next.packed[..header])
        };
        prop_assume!(!members.array_windows().any(blurs));
        let file = Vec::from_iter(members.iter().flat_map(|(_, packed)| packed).copied());
        let content = Vec::from_iter(members.iter().map(|(member, _)| &member.content[..])).concat();
        let mut whole = members.iter().filter(|(member, packed)| packed.starts_with(&member.packed));
        let Ok((out, losses)) = salvage(&file) else {
            prop_assert!(whole.next().is_none());
            return Ok(());
        };
        for range in trusted(&losses, out.len()) {
            prop_assert!(content.get(range.clone()) == out.get(range), "{:?}", losses);
        }
        let mut rest = &out[..];
        for (member, _) in whole {
            let at = find(rest, &member.content);
            prop_assert!(at.is_some(), "{} bytes dropped: {:?}", member.content.len(), losses);
            rest = &rest[at.unwrap() + member.content.len()..];
        }
        // Zeros pass for padding, and whatever follows a classic member for trailing bytes.
        let may_be_silent = file.ends_with(&[0]) || members.iter().any(|(it, _)| it.is_classic());
        prop_assert!(out == content || !losses.is_empty() || may_be_silent);
    }
}

#[test]
fn a_member_after_a_kill_is_not_taken_for_the_rest_of_the_cut_one() {
    let (first, second) = (data::noise(3 * MIB), data::skewed(2 * MIB));
    let file = [&sized(&first)[..14 + 12 + MIB], &sized(&second)].concat();
    let (out, losses) = salvage(&file).unwrap();
    assert!(out == [&first[..MIB], &second].concat());
    assert_eq!(
        outline(&losses),
        [
            (LossKind::Missing, MIB, MIB),
            (LossKind::Displaced, MIB, 3 * MIB)
        ]
    );
}

#[test]
fn a_mended_header_is_reported() {
    let member = &POOL[2];
    let mut file = member.packed.clone();
    file[0] ^= 1;
    let (out, losses) = salvage(&file).unwrap();
    assert_eq!(
        (out == member.content, outline(&losses)),
        (true, vec![(LossKind::Mended, 0, 0)])
    );
}

#[test]
fn a_flushed_stream_never_grows_past_its_declared_size() {
    let member = &POOL[7];
    for start in 14..member.packed.len() - 40 {
        let mut file = member.packed.clone();
        file[start..start + 40].fill(0x11);
        assert!(
            salvage(&file).unwrap().0.len() <= member.content.len(),
            "{start}"
        );
    }
}

/// A disk with some bytes that cannot be read.
struct BadDisk<'a>(Cursor<&'a [u8]>, Range<u64>, io::ErrorKind);

impl Read for BadDisk<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.0.position();
        if start < self.1.end && self.1.start < start + buffer.len() as u64 {
            return Err(self.2.into());
        }
        self.0.read(buffer)
    }
}

impl Seek for BadDisk<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_bad_sector_costs_only_its_chunk() {
    let mut content = data::noise(4 * MIB);
    let (file, start) = (sized(&content), 3 * MIB as u64 / 2);
    let disk = |error| BadDisk(Cursor::new(&file), start..start + 4096, error);
    content[MIB..2 * MIB].fill(0);
    for error in [io::ErrorKind::Other, io::ErrorKind::TimedOut] {
        let (mut out, mut losses) = (Vec::new(), Vec::new());
        huff::salvage(disk(error), &mut out, Options::new(), |it| losses.push(it)).unwrap();
        assert_eq!(
            (out == content, outline(&losses)),
            (true, vec![(LossKind::Zeroed, MIB, 2 * MIB)])
        );
    }
    let blocked = huff::salvage(
        disk(io::ErrorKind::WouldBlock),
        io::sink(),
        Options::new(),
        drop,
    );
    assert!(matches!(blocked, Err(huff::Error::Read(_))));
}
