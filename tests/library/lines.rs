//! Finding tables and logs from the data alone.

use std::io::{Cursor, Read, Seek, SeekFrom};

use huff::{Coding, Level, SeekableDecoder};

use crate::common::{MIB, data};
use crate::salvage::{outline, salvage};
use crate::shares;

fn size(original: &[u8]) -> usize {
    shares(original, Level::Default).0
}

#[test]
fn what_was_found_is_named() {
    let kinds: [(data::Maker, &str); 2] = [
        (data::table, "6 columns: 2 times, 3 numbers, 1 label"),
        (data::json, "5 columns: 3 numbers, 2 labels"),
    ];
    for (make, expected) in kinds {
        let text = make(200_000);
        let whole_lines = &text[..=text.iter().rposition(|&byte| byte == b'\n').unwrap()];
        let (_, shares) = shares(whole_lines, Level::Default);
        assert_eq!(shares[0].layout.as_deref(), Some(expected));
    }
}

#[test]
fn a_table_costs_the_same_however_it_was_saved() {
    let table = String::from_utf8(data::table(300_000)).unwrap();
    let clean = size(table.as_bytes());
    let forms = [
        table.replace('\n', "\r\n"),
        format!("\u{feff}A title\n\n{table}\nA footer, \"unclosed"),
        table.replace(',', "\t"),
        table.replace(',', ";").replace('.', ","),
        table.replace("Mill, ", "Mill\n"),
        table.replace("55\n", "55\n\n"),
        table[table.find("North").unwrap()..].into(),
    ];
    for (index, form) in forms.iter().enumerate() {
        let size = size(form.as_bytes());
        assert!(
            size < clean + clean / 16,
            "form {index}: {size} and {clean}"
        );
    }
}

#[test]
fn text_keeps_its_gain_among_other_files() {
    let parts = [
        data::program(150_001),
        data::table(700_000),
        data::floats(200_000),
        data::log(600_000),
        data::json(500_000),
    ];
    let apart: usize = parts.iter().map(|part| size(part)).sum();
    let together = size(&parts.concat());
    assert!(together < apart + apart / 10, "{together} and {apart}");
}

#[test]
fn lists_of_any_length_become_columns() {
    let (mut noise, mut height) = (data::noise(200_000).into_iter(), 50_000);
    let mut next = || {
        height += i32::from(noise.next().unwrap() % 16) - 8;
        height
    };
    let flat = Vec::from_iter((0..40_000).map(|_| next()));
    let path = |at: usize| Vec::from_iter((0..at * at % 211).map(|_| [next(), -next()]));
    let paths = Vec::from_iter((0..200).map(path));
    let numbers = 2 * paths.concat().len();
    for (json, numbers) in [
        (format!("{flat:?}"), flat.len()),
        (format!("{paths:?}"), numbers),
    ] {
        let size = size(format!(r#"{{"values": {json}}}"#).as_bytes());
        assert!(8 * size < 6 * numbers, "{size} for {numbers}");
    }
}

#[test]
fn a_list_of_strings_is_one_cell() {
    let text = String::from_utf8(data::text(150_000)).unwrap();
    let words = Vec::from_iter(text.split_whitespace());
    let line = |(at, words): (usize, &[&str])| {
        format!(
            "{{\"id\": {}, \"tags\": {:?}}}\n",
            7919 * at,
            &words[at % 4..]
        )
    };
    let json = String::from_iter(words.chunks_exact(5).enumerate().map(line));
    let (_, shares) = shares(json.as_bytes(), Level::Default);
    assert_eq!(shares[0].coding, Coding::Lines, "{shares:?}");
    assert!(
        shares[0]
            .layout
            .as_deref()
            .unwrap()
            .starts_with("2 columns"),
        "{shares:?}"
    );
}

#[test]
fn prose_gets_no_lines() {
    let (_, shares) = shares(&data::text(300_000), Level::Default);
    assert!(
        shares.iter().all(|share| share.coding == Coding::Matches),
        "{shares:?}"
    );
}

#[test]
fn ranges_and_salvage_work_on_lines_matches_and_columns() {
    let mut original = [data::log(MIB + 77), data::program(MIB), data::readings(MIB)].concat();
    let mut packed = huff::compress(&original, Level::Default);
    let mut decoder = SeekableDecoder::new(Cursor::new(&packed));
    for start in [2 * MIB + 500, 12_345, MIB - 10] {
        let mut part = [0; 300];
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        decoder.read_exact(&mut part).unwrap();
        assert_eq!(part, original[start..start + 300]);
    }
    packed[5000] ^= 4;
    let (out, losses) = salvage(&packed).unwrap();
    original[..MIB].fill(0);
    assert!(
        out == original && outline(&losses) == [(huff::LossKind::Zeroed, 0, MIB)],
        "{losses:?}"
    );
}
