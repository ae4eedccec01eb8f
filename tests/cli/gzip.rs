//! gzip's options: each is honoured, is what happens anyway, or is refused by name.

use huff::Level;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT};

#[test]
fn aliases_and_what_is_done_anyway_are_accepted() {
    let (sandbox, packed) = (Sandbox::new(), huff::compress(TEXT, Level::Best));
    assert_eq!(
        sandbox
            .run("huff -9n --no-name --silent --to-stdout a")
            .silent(),
        packed
    );
    for line in [
        "huff --uncompress --fast",
        "dehuff -9n",
        "dehuff --best",
        "dehuff --fast -1",
    ] {
        assert_eq!(sandbox.pipe(&packed, line).silent(), TEXT, "{line}");
    }
    assert_eq!(
        sandbox.run("huff -L").prints(),
        include_str!("../../LICENSE")
    );
    assert_eq!(
        sandbox.run("dehuff -H").prints(),
        sandbox.run("dehuff -h").prints()
    );
}

#[test]
fn the_others_are_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    let refused = [
        (
            "-N",
            "--name (-N) is not supported: the format stores no name",
        ),
        ("-a", "--ascii"),
        ("-Z", "--lzw"),
        ("-b 12", "--bits"),
    ];
    for (option, words) in refused {
        sandbox.run(&format!("huff {option} a")).fails(words);
        sandbox.run(&format!("dehuff {option} a")).fails(words);
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn another_suffix_names_and_finds_the_files() {
    let sandbox = Sandbox::new();
    sandbox.write("d/b.huff", "not compressed at all");
    sandbox.run("huff -r --rm -S _z a d").silent();
    assert_eq!(
        [sandbox.names("."), sandbox.names("d")],
        ["a_z d", "b.huff_z"]
    );
    sandbox
        .run("huff --suffix _z a_z")
        .fails("ends in _z already");
    sandbox.run("dehuff a_z").fails("does not end in .huff");
    sandbox.run("dehuff -r --rm --suffix=_z .").silent();
    assert_eq!(
        (sandbox.read("a"), sandbox.names("d")),
        (TEXT.to_vec(), "b.huff".into())
    );
    for suffix in ["", "/x"] {
        sandbox
            .run(&format!("huff --suffix={suffix} a"))
            .fails("the suffix must not");
    }
}

#[test]
fn pass_through_copies_only_what_is_not_ours() {
    let sandbox = Sandbox::new();
    for other in [
        &b""[..],
        b"H",
        b"HC\n",
        b"HCl is an acid",
        b"\x1F\x8B gzip",
        &data::noise(3 * MIB),
    ] {
        sandbox.write("other", other);
        assert!(sandbox.pipe(other, "dehuff --pass-through").silent() == other);
        assert!(sandbox.run("huff -dc --pass-through other").silent() == other);
        sandbox.run("dehuff -cf other").fails("other: ");
    }
    for packed in [
        huff::compress(TEXT, Level::Fast),
        huff::classic::compress(TEXT).unwrap(),
    ] {
        assert_eq!(
            sandbox.pipe(&packed, "dehuff --pass-through").silent(),
            TEXT
        );
        sandbox
            .pipe(&packed[..20], "dehuff --pass-through")
            .fails("truncated");
    }
    sandbox.run("huff --pass-through a").fails("for restoring");
}

#[test]
fn dehuff_offers_nothing_that_it_refuses_or_ignores() {
    let sandbox = Sandbox::new();
    assert!(
        !sandbox
            .run("dehuff --classic a")
            .fails("unexpected argument")
            .contains("--ascii")
    );
    assert!(
        !sandbox
            .run("dehuff --help")
            .prints()
            .contains("HUFF_FORMAT")
    );
}
