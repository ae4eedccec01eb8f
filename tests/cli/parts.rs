//! Restoring a part, and what is left of a damaged file.

use huff::Level;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT};

#[test]
fn parts_are_those_of_head_and_tail_from_files_and_pipes() {
    let (sandbox, original) = (Sandbox::new(), data::text(7 * MIB + 9));
    let (end, (front, back)) = (original.len(), original.split_at(2 * MIB + 5));
    let mixed = [
        huff::classic::compress(front).unwrap(),
        huff::compress(back, Level::Fast),
    ]
    .concat();
    let parts = [
        ("--offset 1M --length 3k", MIB..MIB + 3072),
        ("--offset 2097150", 2 * MIB - 2..end),
        ("--length 5", 0..5),
        ("--length 0", 0..0),
        ("--offset 7M --length 1T", 7 * MIB..end),
        ("--offset 1G", 0..0),
        ("--tail 10", end - 10..end),
        ("--tail 5M --length 2M", end - 5 * MIB..end - 3 * MIB),
        ("--tail 1T", 0..end),
        ("--tail 0", 0..0),
    ];
    for packed in [huff::compress(&original, Level::Default), mixed] {
        sandbox.write("in", &packed);
        for (options, range) in parts.clone() {
            assert!(
                sandbox.run(&format!("dehuff -c {options} in")).silent() == original[range.clone()],
                "{options}"
            );
            assert!(
                sandbox
                    .pipe(&packed, &format!("huff -d {options}"))
                    .silent()
                    == original[range],
                "{options}"
            );
        }
    }
    sandbox.write("small", huff::compress(TEXT, Level::Fast));
    sandbox.run("dehuff --tail 4 -i small -o out").silent();
    assert_eq!(sandbox.read("out"), b"tree");
}

#[test]
fn the_chunk_size_says_how_far_apart_repeats_are_found() {
    let (sandbox, original) = (Sandbox::new(), data::noise(9 * MIB).repeat(2));
    sandbox.write("in", &original);
    let sizes = [
        ("-k", 18),
        ("--chunk-size 64K", 18),
        ("--chunk-size=12M", 15),
        ("--long", 9),
        ("--long --chunk-size 8M", 18),
    ];
    for (options, mib) in sizes {
        let packed = sandbox.run(&format!("huff -1c {options} in")).silent();
        assert_eq!(packed.len() / MIB, mib, "{options}");
        let tail = sandbox
            .pipe(&packed, &format!("dehuff --tail 3M {options}"))
            .silent();
        assert!(tail == original[15 * MIB..], "{options}");
    }
    for size in ["63K", "129M"] {
        sandbox
            .run(&format!("huff -c --chunk-size {size} in"))
            .fails("from 64K to 128M");
    }
}

#[test]
fn only_the_chunks_of_a_part_need_be_sound() {
    let (sandbox, original) = (Sandbox::new(), data::noise(3 * MIB));
    let mut packed = huff::compress(&original, Level::Fast);
    packed[999] ^= 1;
    sandbox.write("in", packed);
    assert!(sandbox.run("dehuff -c --tail 2M in").silent() == original[MIB..]);
    sandbox.run("dehuff -c --length 1 in").fails("checksum");
}

#[test]
fn a_part_never_takes_the_place_of_the_whole() {
    let sandbox = Sandbox::new();
    sandbox.run("huff --rm a").silent();
    let refused = [
        ("--tail 1", "use -c or -o"),
        ("--offset 1 --rm -o out", "--rm"),
        ("-c --offset 1 --tail 1", "cannot be used with"),
        ("-c --length 1X", "the units are"),
        ("-c --length 1.5M", "whole number"),
        ("-c --offset 99999999T", "too large"),
    ];
    for (options, words) in refused {
        sandbox
            .run(&format!("dehuff {options} a.huff"))
            .fails(words);
    }
    assert_eq!(sandbox.names("."), "a.huff");
}

#[test]
fn salvage_keeps_its_output_and_its_input_and_says_what_is_lost() {
    let (sandbox, original) = (Sandbox::new(), data::text(3 * MIB));
    let mut packed = huff::compress(&original, Level::Fast);
    sandbox.write("sound.huff", &packed);
    sandbox.run("dehuff --salvage sound.huff").silent();
    assert!(sandbox.read("sound") == original);

    packed[999] ^= 1;
    sandbox.write("b.huff", &packed);
    sandbox
        .run("dehuff b.huff")
        .fails("dehuff --salvage restores what is left");
    let lost = "b.huff: lost 1048576 bytes at offset 0, which are now zeros\n";
    sandbox.run("dehuff -q --salvage --rm b.huff").fails(lost);
    sandbox.run("dehuff -t --salvage b.huff").fails(lost);
    let expected = [&vec![0; MIB], &original[MIB..]].concat();
    assert!(sandbox.read("b") == expected && sandbox.read("b.huff") == packed);

    let cut = &packed[..packed.len() - 9];
    sandbox.pipe(cut, "dehuff -t").fails("--salvage");
    sandbox
        .pipe(cut, "dehuff --salvage -o out")
        .fails("unverified 917504 bytes at offset 2097152");
    assert!(sandbox.read("out") == expected[..3 * MIB - (128 << 10)]);
    sandbox
        .run("dehuff --salvage -i a -o none")
        .fails("not a huff file");
    assert!(!sandbox.path("none").exists());
}

#[test]
fn the_tail_of_a_short_file_is_found_without_decoding_the_rest() {
    let sandbox = Sandbox::new();
    let content = crate::common::data::specks(3 << 20);
    let mut packed = huff::compress(&content, huff::Level::Fast);
    packed[99] ^= 1;
    sandbox.write("b", packed);
    assert_eq!(
        sandbox.run("dehuff --tail 9 -c b").silent(),
        content[content.len() - 9..]
    );
}
