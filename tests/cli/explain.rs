//! `huff --explain`.

use huff::Level;
use serde_json::{Value, json};

use crate::common::{MIB, data, fibonacci};
use crate::sandbox::{Outcome, Sandbox, TEXT};

fn explain(input: &[u8], options: &str) -> String {
    Sandbox::new()
        .pipe(input, &format!("huff --explain{options}"))
        .prints()
}

fn facts(input: &[u8]) -> Value {
    serde_json::from_str(&explain(input, "=json")).unwrap()
}

#[test]
fn the_textbook_examples() {
    assert_eq!(facts(b"go go gophers")["coded_bits"], 37);
    assert_eq!(
        [&facts(TEXT)["original_bits"], &facts(TEXT)["coded_bits"]],
        [288, 135]
    );
    let report = explain(TEXT, "");
    assert!(
        report
            .starts_with("symbol  count    share  length  code\nspace       7   19.44%       3  ")
    );
    assert!(report.contains("288 bits") && report.contains("135 bits"));
}

#[test]
fn json_has_the_code_the_merges_and_the_serialization() {
    let facts = facts(b"aaab");
    let symbols = json!([
        { "byte": 97, "count": 3, "share": 0.75, "length": 1, "code": "1" },
        { "byte": 98, "count": 1, "share": 0.25, "length": 1, "code": "0" },
    ]);
    assert_eq!(facts["symbols"], symbols);
    assert_eq!(
        facts["merges"],
        json!([{ "left": { "byte": 98 }, "right": { "byte": 97 }, "weight": 4 }])
    );
    assert_eq!(facts["post_order"], concat!("101000110", "110000110", "0"));
    assert_eq!(facts["mean_code_length"], 1.0);
}

#[test]
fn verbose_text_draws_the_tree_and_its_making() {
    let report = explain(b"aaaabbc", " -v");
    let tree =
        "  #2 (7)\n  +-0- #1 (3)\n  |    +-0- 'c' (1)\n  |    `-1- 'b' (2)\n  `-1- 'a' (4)\n";
    assert!(report.contains(tree), "{report}");
    assert!(
        report.contains("  #1 (3)    + 'a' (4)   = #2 (7)\n"),
        "{report}"
    );
    assert!(
        report.ends_with("  110000110  'a'\n  0          #2\n"),
        "{report}"
    );
}

#[test]
fn the_sizes_are_the_real_ones() {
    for input in [
        Vec::new(),
        TEXT.to_vec(),
        [data::text(MIB), data::floats(MIB + 9)].concat(),
        [data::floats(3 * MIB), data::noise(300_000).repeat(20)].concat(),
    ] {
        let [fast, quick, default, best, max] = [
            Level::Fast,
            Level::Quick,
            Level::Default,
            Level::Best,
            Level::Max,
        ]
        .map(|level| huff::compress(&input, level).len());
        let classic = huff::classic::compress(&input).unwrap().len();
        let expected = json!({ "fast": fast, "quick": quick, "default": default, "best": best, "max": max, "classic": classic });
        assert_eq!(facts(&input)["sizes"], expected);
    }
}

#[test]
fn empty_and_one_symbol_inputs_get_a_report() {
    assert_eq!(
        [&facts(b"")["symbols"], &facts(b"")["coded_bits"]],
        [&json!([]), &json!(0)]
    );
    assert_eq!(
        [
            &facts(b"aaa")["symbols"][0]["code"],
            &facts(b"aaa")["entropy"]
        ],
        [&json!(""), &json!(0.0)]
    );
    for form in [" -v", "=dot", "=svg"] {
        assert!(explain(b"", form).contains("empty") && !explain(b"", form).contains("NaN"));
        assert!(explain(b"aaa", form).contains("'a'"));
    }
}

#[test]
fn every_byte_is_shown_safely() {
    let all: Vec<u8> = (0..=255).collect();
    for form in [" -v", "=json", "=dot", "=svg"] {
        assert!(
            !explain(&all, form).contains(|it: char| it.is_control() && it != '\n'),
            "{form}"
        );
    }
    let (dot, svg) = (explain(&all, "=dot"), explain(&all, "=svg"));
    for label in [
        r#""'\"'\n1""#,
        r#""'\\'\n1""#,
        r#""\\n\n1""#,
        r#""'&amp;'\n1""#,
    ] {
        assert!(dot.contains(label), "{label}");
    }
    assert!(svg.contains(">'&lt;' ") && svg.contains(">'&amp;' ") && svg.contains(">0x1B "));
}

#[test]
fn no_nodes_overlap_or_leave_the_picture() {
    let number = |tag: &str, name: &str| -> u32 {
        tag.split(&format!(" {name}=\""))
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    for input in [
        TEXT.to_vec(),
        fibonacci(16),
        fibonacci(25),
        data::text(9999),
        data::skewed(99_999),
    ] {
        let svg = explain(&input, "=svg");
        let span =
            |tag, start, length| number(tag, start)..number(tag, start) + number(tag, length);
        let nodes = svg.lines().filter(|line| line.starts_with("<rect x="));
        let boxes: Vec<_> = nodes
            .map(|tag| [span(tag, "x", "width"), span(tag, "y", "height")])
            .collect();
        assert_eq!(
            boxes.len(),
            2 * huff::Histogram::of(&input).symbols().count() - 1
        );
        for (index, a) in boxes.iter().enumerate() {
            assert!(a[0].end < number(&svg, "width") && a[1].end < number(&svg, "height"));
            for b in &boxes[..index] {
                assert!(
                    (0..2).any(|axis| a[axis].end < b[axis].start || b[axis].end < a[axis].start)
                );
            }
        }
    }
}

#[test]
fn it_takes_files_and_writes_only_the_report() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run("huff --explain a").prints(), explain(TEXT, ""));
    assert_eq!(
        sandbox.run("huff --explain -i a").prints(),
        explain(TEXT, "")
    );
    sandbox.run("huff --explain=dot -i a -o tree").silent();
    assert_eq!(
        (sandbox.read("tree"), sandbox.names(".")),
        (explain(TEXT, "=dot").into(), "a tree".into())
    );
}

#[test]
fn the_docs_show_what_it_prints() {
    assert_eq!(
        explain(b"go go gophers", "=svg"),
        include_str!("../../docs/gophers.svg")
    );
    let table = explain(b"go go gophers", "");
    assert!(
        include_str!("../../docs/how-it-works.md").contains(table.split("\n\n").next().unwrap())
    );
}
