//! `--patch-from`.

use std::fs::File;

use assert_cmd::assert::OutputAssertExt;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox};

/// Has the files `old` and `new`, and the patch `new.huff`.
fn patched() -> (Sandbox, Vec<u8>) {
    let (sandbox, old) = (Sandbox::new(), data::noise(3 * MIB));
    let new = [&old[2 * MIB..], &old[..MIB + 99], b"\nlast line\n"].concat();
    sandbox.write("old", &old);
    sandbox.write("new", &new);
    sandbox.run("huff --patch-from old new").silent();
    assert!(sandbox.read("new.huff").len() < 500);
    (sandbox, new)
}

#[test]
fn every_way_of_restoring_takes_the_reference() {
    let (sandbox, new) = patched();
    for (flags, expected) in [
        ("-c", &new[..]),
        ("--cat", &new),
        ("-c --salvage", &new),
        ("-c --offset 1048570 --length 12", &new[MIB - 6..MIB + 6]),
        ("-c --tail-lines 1", b"last line\n"),
        ("-t", b""),
    ] {
        let restored = sandbox
            .run(&format!("dehuff -D old {flags} new.huff"))
            .silent();
        assert!(restored == expected, "{flags}");
    }
    for flags in ["-l", "-lv", "-lv -D old"] {
        let listing = sandbox.run(&format!("dehuff {flags} new.huff")).prints();
        assert!(
            listing.contains("needs a reference of 3145728 bytes"),
            "{listing}"
        );
        assert_eq!(listing.contains("are trees"), flags == "-lv -D old");
    }
}

#[test]
fn a_patch_is_listed_without_its_reference_after_another_member_and_from_a_pipe() {
    let (sandbox, _) = patched();
    let classic = huff::classic::compress(b"first").unwrap();
    let joined = [classic, sandbox.read("new.huff")].concat();
    sandbox.write("joined", &joined);
    let listings = [
        sandbox.run("dehuff -lv joined").prints(),
        sandbox.pipe(&joined, "dehuff -lv").prints(),
    ];
    for listing in listings {
        assert!(
            listing.contains("mixed") && listing.contains("needs a reference of 3145728 bytes"),
            "{listing}"
        );
    }
}

#[test]
fn a_pipe_or_a_compressed_file_stands_for_its_content_unless_it_is_a_patch() {
    let (sandbox, _) = patched();
    let script = "set -e; huff -f old
        same() { huff -D \"$1\" -c new | cmp - new.huff; }
        same old.huff; cat new | huff -D old | dehuff -D old.huff | cmp - new";
    sandbox.shell(script).silent();
    #[cfg(unix)]
    sandbox
        .shell(&format!("{script}; same <(cat old); same <(cat old.huff)"))
        .silent();
    sandbox
        .run("huff -D new.huff -c old")
        .fails("new.huff is itself a patch");
}

#[test]
fn a_missing_or_wrong_reference_leaves_no_output() {
    let (sandbox, _) = patched();
    sandbox
        .shell("{ echo; tail -c +2 old; } > changed")
        .silent();
    for (flags, words) in [
        ("-q", "needs its reference of 3145728 bytes"),
        ("--salvage", "needs its reference"),
        ("-D new", "wrong or changed reference"),
        ("-D changed", "wrong or changed reference"),
        ("-D absent", "absent"),
    ] {
        let message = sandbox
            .run(&format!("dehuff {flags} -i new.huff -o back"))
            .fails(words);
        assert!(!message.contains("damaged") && !sandbox.path("back").exists());
    }
}

#[test]
fn a_run_never_replaces_or_removes_its_reference() {
    let (sandbox, new) = patched();
    let before = sandbox.read("old");
    for script in [
        "huff -D old -i new -o old",
        "ln -s old link; huff -D old -i new -o link",
        "cp new.huff old.huff; dehuff -f -D old old.huff",
    ] {
        sandbox.shell(script).fails("is the reference");
    }
    let old = File::options().append(true).open(sandbox.path("old"));
    let appending = sandbox
        .command("huff -D old -c new")
        .stdout(old.unwrap())
        .output();
    appending.unwrap().assert().fails("is the reference");
    sandbox
        .run("huff -f --rm -D old old new")
        .warns("old: not removed, since it is the reference");
    assert!(sandbox.read("old") == before && !sandbox.path("new").exists());
    sandbox.run("dehuff --rm -D old new.huff").silent();
    assert!(sandbox.read("new") == new);
}

#[test]
fn a_reference_that_changes_during_the_run_is_an_error() {
    let (sandbox, _) = patched();
    // The pipe takes all of `new` only once the reference has been opened.
    let script = "{ cat new; echo >> old; } | huff -D old -o patch";
    sandbox.shell(script).fails("the reference old changed");
    assert!(!sandbox.path("patch").exists());
}

#[test]
fn levels_without_matches_refuse_a_reference() {
    let (sandbox, _) = patched();
    for flag in ["--fast", "--classic", "--explain"] {
        sandbox
            .run(&format!("huff {flag} -D old -c new"))
            .fails("--patch-from does not work with");
    }
}

#[test]
fn recompressing_makes_a_patch_stand_alone_or_leaves_it() {
    let (sandbox, new) = patched();
    let patch = sandbox.read("new.huff");
    sandbox
        .run("huff --recompress new.huff")
        .fails("left as it is");
    assert!(sandbox.read("new.huff") == patch);
    sandbox.run("huff --recompress -D old new.huff").silent();
    assert!(sandbox.unpack("new.huff") == new);
}
