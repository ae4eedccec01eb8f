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
    let kinds: [(data::Maker, &str); 6] = [
        (data::access_log, "6 columns: 1 time, 2 numbers, 3 labels"),
        (data::reads, "3 columns: 1 pattern, 2 texts"),
        (data::uuids, "3 columns: 1 number, 2 ids"),
        (data::utf16, "6 columns: 2 times, 3 numbers, 1 label"),
        (data::table, "6 columns: 2 times, 3 numbers, 1 label"),
        (data::json, "5 columns: 3 numbers, 2 labels"),
    ];
    for (make, expected) in kinds {
        let text = make(200_000);
        let whole_lines = &text[..=text.iter().rposition(|&byte| byte == b'\n').unwrap()];
        let (_, shares) = shares(whole_lines, Level::Default);
        let largest = shares.iter().max_by_key(|it| it.original_size).unwrap();
        assert_eq!(largest.layout.as_deref(), Some(expected));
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
fn utf16_costs_what_utf8_does_however_it_was_saved() {
    let greek =
        |byte: u8| char::from_u32(u32::from(byte) + 0x350 * u32::from(byte.is_ascii_lowercase()));
    let prose = String::from_iter(data::text(200_000).into_iter().filter_map(greek));
    for text in [String::from_utf8(data::table(200_000)).unwrap(), prose] {
        let (clean, mut units) = (size(text.as_bytes()), Vec::from_iter(text.encode_utf16()));
        units.insert(9000, 0xD800);
        for (before, order) in [
            (&b""[..], u16::to_le_bytes as fn(_) -> _),
            (b"x\xFF\xFE", u16::to_le_bytes),
            (b"\xFE\xFF", u16::to_be_bytes),
        ] {
            let size = size(&Vec::from_iter(
                before
                    .iter()
                    .copied()
                    .chain(units.iter().copied().flat_map(order)),
            ));
            assert!(
                size < clean + clean / 25,
                "{size} and {clean}, behind {before:?}"
            );
        }
    }
}

#[test]
fn floats_with_empty_low_bytes_are_not_taken_for_utf16() {
    let mut floats = data::floats(400_000);
    floats
        .chunks_mut(4)
        .for_each(|float| (float[0], float[1]) = (0, float[1] & 0xE0));
    let (_, shares) = shares(&floats, Level::Default);
    assert!(
        matches!(
            shares[0].coding,
            Coding::Planes | Coding::Records | Coding::Columns
        ) && shares.len() == 1,
        "{shares:?}"
    );
}

#[test]
fn a_stray_odd_cell_does_not_cost_the_next_column_its_prediction() {
    let mut random = data::Random(3);
    let line = |_| {
        let start = random.below(1 << 30);
        format!(
            "{start},{},{}\n",
            start + random.below(4),
            start + random.below(4)
        )
    };
    let mut lines = Vec::from_iter((0..9000).map(line));
    let clean = size(lines.concat().as_bytes());
    for at in [0, 1, 4000, 8999] {
        lines[at] = format!("none{}", lines[at].trim_start_matches(char::is_numeric));
    }
    assert!(size(lines.concat().as_bytes()) < clean + 300);
}

#[test]
fn unlike_columns_and_packed_ids_cost_what_they_hold() {
    // For each record: 2 bits a base, 2.43 a quality and 15 for the name; and 124 and 59 bits of ids.
    for (make, lines, bits) in [(data::reads as data::Maker, 4, 370), (data::uuids, 1, 183)] {
        let original = make(900_000);
        let records = original.iter().filter(|&&byte| byte == b'\n').count() / lines;
        let size = size(&original);
        assert!(
            8 * size < records * bits * 108 / 100,
            "{} bits for {bits}",
            8 * size / records
        );
    }
}

#[test]
fn an_id_that_recurs_in_another_column_is_cheap() {
    let id = |row: u64| {
        format!(
            "{:016x}{:016x}",
            data::Random(row).next(),
            data::Random(!row).next()
        )
    };
    let table = |other: &dyn Fn(u64) -> String| {
        size(
            String::from_iter((9..9000).map(|row| format!("{row},{},{}\n", id(row), other(row))))
                .as_bytes(),
        )
    };
    let (alone, with_parent) = (table(&|_| "x".into()), table(&|row| id(row - row % 7)));
    assert!(with_parent < alone + alone / 4, "{with_parent} and {alone}");
}

#[test]
fn optional_fields_and_quoted_line_ends_leave_the_columns_in_place() {
    let prose = String::from_utf8_lossy(&data::text(900_000)).replace('"', "");
    let words = Vec::from_iter(prose.split_whitespace());
    let fields = |at: usize| [1, 7, 300, 11, 5, 90, 2].map(|step| (at * step).to_string());
    let ragged = |at: usize| {
        format!(
            "{}{}\n",
            fields(at).join("\t"),
            "\tXA:i:1".repeat(at * at % 7)
        )
    };
    let quoted = |at: usize| {
        format!(
            "{},\"<p>{}</p>\n<p>{}</p>\n\",{}\n",
            fields(at).join(","),
            words[40 * at..][..25].join(" "),
            words[40 * at + 25..][..15].join(" "),
            at * 3
        )
    };
    for (text, columns) in [
        (String::from_iter((0..9000).map(ragged)), "7 columns"),
        (String::from_iter((0..2000).map(quoted)), "9 columns"),
    ] {
        let (_, shares) = shares(text.as_bytes(), Level::Default);
        assert!(
            shares
                .iter()
                .any(|it| it.layout.as_ref().is_some_and(|it| it.starts_with(columns))),
            "{shares:?}"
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

#[test]
fn a_log_may_open_with_many_unlike_lines() {
    let prose = Vec::from_iter(
        data::wordy(20_000)
            .chunks(60)
            .flat_map(|line| [line, b" 7\n"].concat()),
    );
    let log = data::log(MIB - prose.len());
    assert!(size(&[&prose[..], &log].concat()) < (size(&prose) + size(&log)) * 11 / 10);
}
