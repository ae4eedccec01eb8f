//! Describing compressed data.

use std::io::Cursor;

use huff::{Coding, Error, Fault, Format, Inspector, Level, Member, Options};

use crate::common::{MIB, data};

#[test]
fn each_member_is_described_and_skimming_agrees() {
    let long = [data::floats(MIB), vec![0; MIB], data::noise(5000)].concat();
    let files = [
        huff::compress(b"123456789", Level::Fast),
        huff::classic::compress(b"a").unwrap(),
        huff::compress(b"", Level::Fast),
        huff::compress(&long, Level::Default),
    ];
    let all = [files.concat(), vec![0; 7]].concat();
    let mut inspector = Inspector::new(&all[..], Options::new());
    let members: Vec<Member> = inspector.by_ref().map(Result::unwrap).collect();
    let outline = |it: &Member| (it.format, it.original_size, it.compressed_size, it.crc32);
    let expected = [
        (Format::Framed, 9, 35, Some(0xCBF4_3926)),
        (Format::Classic, 1, 12, None),
        (Format::Framed, 0, 14, Some(0)),
        (
            Format::Framed,
            long.len() as u64,
            files[3].len() as u64,
            Some(crc32fast::hash(&long)),
        ),
    ];
    assert_eq!(Vec::from_iter(members.iter().map(outline)), expected);
    assert_eq!((members[1].header_bits, members[1].tree_bits), (64, 29));
    let shares = Vec::from_iter(
        members[3]
            .shares
            .iter()
            .map(|it| (it.coding, it.original_size)),
    );
    let mib = MIB as u64;
    assert_eq!(
        shares,
        [
            (Coding::Stored, 5000),
            (Coding::Run, mib),
            (Coding::Planes, mib)
        ]
    );

    let mut skimming = Inspector::skimming(Cursor::new(&all), Options::new());
    assert_eq!(
        Vec::from_iter(skimming.by_ref().map(|it| outline(&it.unwrap()))),
        expected
    );
    assert_eq!(skimming.summary(), inspector.summary());
    let summary = inspector.summary();
    assert_eq!(
        (summary.compressed_size, summary.zero_padding),
        (all.len() as u64 - 7, 7)
    );
}

#[test]
fn skimming_finds_a_cut_where_it_is_and_then_ends() {
    let packed = huff::compress(&data::noise(2 * MIB), Level::Fast);
    for len in [20, 999, MIB + 26, MIB + 30, packed.len() - 1] {
        let mut members = Inspector::skimming(Cursor::new(&packed[..len]), Options::new());
        let error = members.next().unwrap().unwrap_err();
        assert!(
            matches!(error, Error::Invalid { offset, fault: Fault::Truncated, .. } if offset == len as u64),
            "{len}: {error}"
        );
        assert!(members.next().is_none());
    }
}
