//! Tests that any text round-trips through either finder.

use proptest::collection::vec;
use proptest::prelude::*;

use super::style::Dialect;
use super::*;
use crate::Fault;
use crate::block::SEGMENT_LEN;
use crate::block::engine::header;
use crate::block::tests::{Workspace, decoded, round_trip, written};
use crate::testing::seeded;

/// Cells that look more like numbers and times than they are.
const AWKWARD: &[&[u8]] = &[
    b"",
    b" ",
    b"-",
    b".",
    b"-0",
    b"-0.0",
    b"+1",
    b"007",
    b"00",
    b"1.10",
    b".5",
    b"-.5",
    b"5.",
    b"1e5",
    b"--5",
    b"1,5",
    b"1.2.3",
    b" 1",
    b"1 ",
    b"0x1F",
    b"9223372036854775807",
    b"-9223372036854775808",
    b"18446744073709551616",
    b"0.00000000000000000000001",
    b"-0.0000000001",
    &[b'7'; 400],
    b"2023-02-30 00:00:00",
    b"2016-12-31 23:59:60",
    b"2024-1-01 99:00:00",
    b"99999999999999999-01-01 00:00:00",
    b"\0",
    b"\xC3",
    b"\xFF",
    b"\r",
    b"\"",
    b"\"a",
    b"\"a\"\"b\"",
    b"\"\n\"",
    b"\\",
    b"<",
    b"},",
    b"\":",
];

/// The cell of a column of some `kind`, for a `value`.
fn cell(kind: u8, value: i64) -> String {
    let (size, float) = (value.unsigned_abs(), value as f64);
    match kind {
        0 => format!("{value}"),
        1 => format!("{:.2}", float / 100.0),
        2 => format!("{}", float / 1000.0),
        3 => format!("{}", float / 7.0),
        4 => format!("{:9.3}", float / 8.0),
        5 => format!("{size:07}"),
        6 => format!("{:e}", float / 3.0),
        7 => format!("\"${:.1} net\"", float / 10.0).replace('.', ","),
        8 => format!(
            "2024-03-{:02} {:02}:{:02}:{:02}",
            size / 86_400 % 31,
            size / 3600 % 24,
            size / 60 % 60,
            size % 60
        ),
        9 => format!(
            "{}/{}/{}",
            size / 28 % 12 + 1,
            size % 28 + 1,
            1990 + size / 336
        ),
        10 => format!("10.{}.{}:{:03}", size % 3, size % 256, size % 1000),
        11 => format!("id_{:x}", value.wrapping_mul(0x9E37_79B9)),
        12 => ["north", "south", "far east", ""][size as usize % 4].into(),
        13 => format!("{}", value.wrapping_mul(0x0123_4567_89AB_CDEF)),
        // Runs of digits of every length, some of them padded.
        _ => {
            let len = usize::from(kind - 13);
            let spread = size.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let run = (spread % 10u64.pow(len.min(19) as u32)) >> (size % 2 * 4);
            format!("{:02}-{run:0len$}", size % 97)
        }
    }
}

fn styles(separator: u8, fields: usize) -> [Style; 4] {
    let delimited = |separator, fields| Style::Delimited(Dialect { separator, fields });
    [
        delimited(separator, Some(fields)),
        delimited(separator, None),
        delimited(b'\n', Some(fields)),
        Style::Tokens,
    ]
}

/// Round-trips `text` as lines, and returns its compressed length if the finder accepts it.
fn comes_back(text: &[u8], style: Style) -> Option<usize> {
    let is_taken = std::cell::Cell::new(false);
    written(text.len(), |out| {
        is_taken.set(write(out, Part::all_of(text), style).is_ok())
    });
    is_taken
        .get()
        .then(|| round_trip(text, |out, part| write(out, part, style)))
}

#[test]
fn an_odd_cell_costs_only_itself() {
    let table = |odd: &[u8]| {
        let instance = |at: i64| {
            [
                cell(8, 300 * at).as_bytes(),
                b",",
                if at == 500 { odd } else { b"" },
                cell(1, at * at % 997).as_bytes(),
                b"\n",
            ]
            .concat()
        };
        Vec::from_iter((0..3000).flat_map(instance))
    };
    let style = styles(b',', 2)[0];
    let clean = comes_back(&table(b""), style).unwrap();
    for odd in AWKWARD {
        let len = comes_back(&table(odd), style).unwrap();
        assert!(
            len < clean + odd.len() + 200,
            "{len} and {clean} for {odd:?}"
        );
    }
}

#[test]
fn every_kind_of_column_comes_back() {
    for kind in 0..35 {
        let instances = (0..300).map(|at| cell(kind, at * at * 7919 - 5_000_000) + ";\n");
        comes_back(String::from_iter(instances).as_bytes(), styles(b';', 2)[0]).unwrap();
    }
}

#[test]
fn degenerate_text_comes_back() {
    let unique = (0..60_000u32).flat_map(|at| {
        format!("{} 1\n", cell(11, at.into()).replace(char::is_numeric, "q")).into_bytes()
    });
    let texts = [
        vec![b','; 300_000],
        b"1,".repeat(300_000),
        b"1,2\n".repeat(200_000),
        vec![b'\n'; 300_000],
        b"\",".repeat(99_999),
        b"a>b".repeat(99_999),
        unique.collect(),
    ];
    let taken = texts.map(|text| styles(b',', 2).map(|style| comes_back(&text, style).is_some()));
    assert!(taken.iter().all(|it| it[0]) && !taken[6][3], "{taken:?}");
}

#[test]
fn the_reader_takes_text_of_four_times_the_longest_block() {
    let content = vec![b'a'; SEGMENT_LEN];
    let with_text = |len: usize| {
        let mut text = vec![b'a'; len];
        text[content.len()] = u8::MAX;
        let block = written(content.len(), |out| {
            header::write(CODEC.kind, content.len(), content.len(), out.bits);
            out.bits.write_bits(u8::MAX.into(), 8);
            out.bits.align();
            header::write_count(len, len, out.bits);
            out.basic(Part::all_of(&text));
            // One template, of one slot, in one row.
            for count in [2, 1] {
                header::write_count(count, count, out.bits);
                first_use::write(out, &mut vec![0; count]);
            }
        });
        decoded(&block, content.len()).map(|back| back == content)
    };
    assert_eq!(with_text(4 * SEGMENT_LEN + 1024), Ok(true));
    assert_eq!(with_text(4 * SEGMENT_LEN + 1025), Err(Fault::BlockLength));
}

#[test]
fn a_value_is_found_after_a_long_run_of_tag_ends() {
    let line = |at: usize| format!("{}\n<a>{at}x</a>\n", ">".repeat(999));
    let text = String::from_iter((0..99).map(line));
    let (workspace, mut table) = (Workspace::default(), Table::default());
    let len = tokens::cut(workspace.env(text.len()), text.as_bytes(), &mut table);
    assert_eq!((len, table.cells.len()), (Some(text.len()), 99));
    assert_eq!(table.cells[98].of(text.as_bytes()), b"98x");
}

#[test]
fn damage_gives_a_fault_or_bytes_of_the_right_length() {
    let instance = |at: i64| {
        (0..14).map(move |kind| cell(kind, at * at % 89 + at) + if kind < 13 { ";" } else { "\n" })
    };
    let text = String::from_iter((0..40).flat_map(instance)).into_bytes();
    let mut block = written(text.len(), |out| {
        write(out, Part::all_of(&text), styles(b';', 14)[0]).unwrap()
    });
    let mut faults = Vec::new();
    for bit in 0..8 * block.len() {
        block[bit / 8] ^= 1 << (bit % 8);
        faults.extend(decoded(&block, text.len()).err());
        block[bit / 8] ^= 1 << (bit % 8);
    }
    for fault in [
        Fault::MalformedCells,
        Fault::MalformedColumn,
        Fault::BlockLength,
        Fault::UnknownStep(6),
    ] {
        assert!(faults.contains(&fault), "{fault:?}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_table_or_log_comes_back(
        columns in vec((prop_oneof![3 => 0..14u8, 1 => 14..35u8], 0..40u32, any::<bool>()), 2..8),
        instances in vec((any::<i64>(), prop_oneof![9 => Just(0), 1 => any::<usize>()]), 1..400),
        separator in prop::sample::select(&[",", ";", "\t", " ", "|", "\",\"key\":\"", "</a><a>", " took ", "],[", "\":[\""][..]),
        line_end in prop::sample::select(&["\n", "\r\n", "},", ","][..]),
        cuts in (0..40usize, 0..40usize),
    ) {
        let (mut text, mut values) = (Vec::new(), vec![0i64; columns.len()]);
        for (random, oddity) in instances {
            for (at, (&(kind, bits, is_sum), value)) in columns.iter().zip(&mut values).enumerate() {
                *value = (random.rotate_left(9 * at as u32) >> (63 - bits)) + if is_sum { *value } else { 0 };
                match oddity > 0 && oddity % columns.len() == at {
                    true => text.extend(AWKWARD[oddity / 8 % AWKWARD.len()]),
                    false => text.extend(cell(kind, *value).bytes()),
                }
                text.extend(if at + 1 < columns.len() { separator } else { line_end }.bytes());
            }
        }
        let text = text.get(cuts.0..text.len().saturating_sub(cuts.1)).filter(|it| !it.is_empty()).unwrap_or(&text);
        let [delimited, .., tokens] = styles(separator.as_bytes()[0], columns.len()).map(|style| comes_back(text, style));
        prop_assert!(delimited.is_some());
        // The tokens finder may give up only on many distinct templates, which so short a text
        // cannot have.
        prop_assert!(tokens.is_some() || text.len() > 3000);
    }
}
