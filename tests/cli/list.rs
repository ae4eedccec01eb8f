//! `dehuff -l`.

use huff::Level;

use crate::common::{MIB, data, golden_files};
use crate::sandbox::{Outcome, Sandbox};

/// The lines after the heading, with single spaces between their words.
fn rows(listing: String) -> Vec<String> {
    listing
        .lines()
        .skip(1)
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn lists_each_file_and_a_total() {
    let sandbox = Sandbox::new();
    let (framed, classic) = (
        |data| huff::compress(data, Level::Fast),
        huff::classic::compress(b"a").unwrap(),
    );
    sandbox.write("one", framed(b"123456789"));
    sandbox.write(
        "two",
        [framed(b"1234"), framed(b""), framed(b"56789")].concat(),
    );
    sandbox.write("old", &classic);
    sandbox.write("both", [classic, framed(b"")].concat());
    let expected = [
        "framed 35 9 388.9% cbf43926 one",
        "framed 75 9 833.3% cbf43926 two",
        "classic 12 1 1200.0% none old",
        "mixed 26 1 2600.0% partial both",
        "total 148 20 740.0% (4 files)",
    ];
    assert_eq!(
        rows(sandbox.run("dehuff -l one two old both").prints()),
        expected
    );
    sandbox.run("dehuff -l a one").fails("not a huff file");
}

#[test]
fn hops_over_chunks_without_decoding_but_notices_a_cut() {
    let (sandbox, mut packed) = (Sandbox::new(), Vec::new());
    huff::compress_stream(&data::noise(3 * MIB)[..], &mut packed, Level::Fast).unwrap();
    packed[999] ^= 1;
    sandbox.write("damaged", &packed);
    let expected = format!("framed {} {} 100.0%", packed.len(), 3 * MIB);
    assert!(rows(sandbox.run("dehuff -l damaged").prints())[0].starts_with(&expected));
    assert!(rows(sandbox.pipe(&packed, "dehuff -l").prints())[0].starts_with(&expected));
    sandbox.run("dehuff -lv damaged").fails("checksum");

    sandbox.write("cut", &packed[..packed.len() - 1]);
    sandbox.run("dehuff -l cut").fails("truncated");
    sandbox
        .pipe(&packed[..2 * MIB], "dehuff -l")
        .fails("truncated");
}

#[test]
fn details_account_for_every_byte() {
    let sandbox = Sandbox::new();
    let listed = rows(
        sandbox
            .pipe(&huff::compress(&[0; 1000], Level::Fast), "dehuff -lv")
            .prints(),
    );
    assert_eq!(
        listed[1..],
        [
            "run 2 1000 0.2%",
            "of the stored bytes, 0 are trees and 26 are headers",
            "restoring takes about 21 MiB of memory on one thread"
        ]
    );

    let files = golden_files();
    let all: Vec<u8> = files
        .iter()
        .flat_map(|(_, packed, _)| packed.clone())
        .collect();
    let listed = rows(sandbox.pipe(&all, "dehuff -lv").prints());
    let shares = &listed[1..listed.len() - 2];
    let mut codings = Vec::from_iter(
        shares
            .iter()
            .map(|row| row.split(char::is_numeric).next().unwrap()),
    );
    codings.dedup();
    assert_eq!(
        codings.concat(),
        "stored run huffman coded rows planes contexts records columns matches lines filter UTF-sorted one stream "
    );
    let original = |row: &String| {
        row.split(' ')
            .filter_map(|word| word.parse::<usize>().ok())
            .nth(1)
            .unwrap()
    };
    let sum: usize = shares.iter().map(original).sum();
    assert_eq!(
        sum,
        files
            .iter()
            .map(|(.., original)| original.len())
            .sum::<usize>()
    );
}

#[test]
fn details_say_what_records_hold() {
    let packed = huff::compress(&data::stereo(100_000), Level::Default);
    let listed = rows(Sandbox::new().pipe(&packed, "dehuff -lv").prints());
    assert!(
        listed[1].ends_with("% records of 4 bytes: two 16-bit little-endian fields"),
        "{listed:?}"
    );
}
