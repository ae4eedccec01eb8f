//! Many files at once: side by side, in order, and under an output directory.

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, slashed};

/// Files of very different lengths in `d`, and their contents in the order of their names.
pub fn tree(sandbox: &Sandbox) -> Vec<(String, Vec<u8>)> {
    let len = |index: usize| match index {
        17 => 9 * MIB,
        40 => 2 * MIB,
        _ => [0, 300_000, 10, 3000][index % 4] + index,
    };
    let files = Vec::from_iter((0..60).map(|index| {
        (
            format!("d/{}/{index:02}", index / 25),
            data::text(len(index)),
        )
    }));
    files
        .iter()
        .for_each(|(name, content)| sandbox.write(name, content));
    files
}

#[test]
fn messages_listings_and_output_keep_the_order_of_the_inputs() {
    let sandbox = Sandbox::new();
    let (names, contents): (Vec<_>, Vec<_>) = tree(&sandbox).into_iter().unzip();
    let packed = sandbox.run("huff -T7 -rc d").silent();
    assert!(
        packed
            == contents
                .iter()
                .flat_map(|it| huff::compress(it, huff::Level::Default))
                .collect::<Vec<_>>()
    );

    let said = sandbox
        .run(&format!(
            "huff -T7 -v --rm {} missing {}",
            names[..30].join(" "),
            names[30..].join(" ")
        ))
        .fails("");
    let mut subjects = Vec::from_iter(said.lines().map(|line| line.split(": ").nth(1).unwrap()));
    assert_eq!(subjects.remove(30), "error reading input file missing");
    assert_eq!(subjects, names);

    let listed = slashed(sandbox.run("dehuff -T7 -rl d").prints());
    let listed = listed
        .lines()
        .filter_map(|line| line.rsplit_once(' ')?.1.strip_suffix(".huff"));
    assert_eq!(Vec::from_iter(listed), names);
    assert!(sandbox.run("dehuff -T7 -rc d").silent() == contents.concat());
    sandbox.run("dehuff -T7 -r d").silent();
    assert!(names.iter().map(|name| sandbox.read(name)).eq(contents));
}

#[test]
fn an_input_that_is_an_earlier_output_waits_for_it() {
    let (sandbox, original) = (Sandbox::new(), data::text(MIB));
    for _ in 0..5 {
        sandbox.write("b", &original);
        sandbox.run("huff -T4 -f --rm a b b.huff").silent();
        sandbox
            .run("dehuff -T4 --rm b.huff.huff b.huff a.huff")
            .silent();
        assert!(sandbox.read("b") == original && sandbox.names(".") == "a b");
    }
}

#[test]
fn an_output_directory_gets_each_tree_with_its_paths() {
    let sandbox = Sandbox::new();
    sandbox.write("d/e/a", "deep");
    sandbox
        .shell("chmod 700 d/e; huff -r --output-dir z d ./a; dehuff -r --output-dir new/back z/d/")
        .silent();
    assert_eq!(
        [
            sandbox.names("z"),
            sandbox.names("z/d/e"),
            sandbox.names("d/e")
        ],
        ["a.huff d", "a.huff", "a"]
    );
    assert_eq!(sandbox.read("new/back/d/e/a"), b"deep");
    #[cfg(unix)]
    assert_eq!(sandbox.shell("stat -c %a z/d/e").prints(), "700\n");

    sandbox
        .shell("cd d/e; huff -r --output-dir ../../up ../../d/e/..")
        .silent();
    assert_eq!(sandbox.unpack("up/e/a.huff"), b"deep");
    sandbox
        .pipe(TEXT, "huff --output-dir z")
        .fails("standard input has no name");
}

#[test]
fn an_output_directory_inside_the_tree_is_not_walked() {
    let sandbox = Sandbox::new();
    sandbox.write("z/stray", "was there before");
    sandbox.run("huff -r --output-dir z .").silent();
    sandbox.run("huff -rf --output-dir z .").silent();
    assert_eq!(sandbox.names("z"), "a.huff stray");
}

#[test]
fn a_tree_that_is_its_own_output_directory_is_walked_whole_and_once() {
    let sandbox = Sandbox::new();
    ["f/a", "f/f/b", "f/f/f/c"]
        .iter()
        .for_each(|name| sandbox.write(name, name));
    let script = "huff -r --rm --output-dir f f; dehuff -r --rm --output-dir f f; find f -type f | sort | xargs";
    assert_eq!(
        sandbox.shell(script).prints(),
        "f/f/f/a f/f/f/f/b f/f/f/f/f/c\n"
    );
}

#[test]
fn passing_through_a_tree_takes_its_plain_files_too() {
    let script = "mkdir d; echo new > d/a; echo old | huff > d/b.huff; dehuff -rc --pass-through d";
    assert_eq!(Sandbox::new().shell(script).prints(), "new\nold\n");
}

#[test]
fn a_name_for_a_directory_never_becomes_a_file() {
    let sandbox = Sandbox::new();
    for name in ["missing/", "missing/.", "a/"] {
        sandbox
            .run(&format!("huff -i a -o {name}"))
            .fails("error writing");
    }
    assert_eq!(sandbox.names("."), "a");
}

#[test]
fn no_output_replaces_another_input() {
    let prepare = "mkdir d o; echo new | huff > d/l.huff; cp d/l.huff keep; echo old | gzip > d/l.gz; cp a d/l
        ln -s d/l.huff link; huff < d/l.gz > d/l.huff.huff; cp a l";
    for run in [
        "huff -f --rm d/l d/l.huff",
        "huff -f d/l.huff ./d/../d/l",
        "huff -f d/l link",
        #[cfg(unix)]
        "huff -f d/l - < d/l.huff > out",
        "huff -rf d d/l.huff",
        "huff -f --output-dir d l d/l.huff",
        "huff --recompress -f d/l.gz d/l.huff",
        "huff --recompress -f d/l.huff d/l.gz",
        "huff --recompress --best -fr d",
        "huff --recompress --best -fr d/l.gz .",
        "dehuff -f d/l.huff.huff d/l.huff",
        "dehuff -rf d",
    ] {
        for threads in [1, 4] {
            let sandbox = Sandbox::new();
            let run = run.replacen(' ', &format!(" -T{threads} "), 1);
            let said = sandbox
                .shell(&format!("{prepare}; {run}"))
                .fails("another input");
            let kept = ["d/l.huff", "d/l.huff.huff"]
                .iter()
                .find(|it| sandbox.path(it).exists());
            let content = sandbox.shell(&format!("dehuff < {} | dehuff --cat", kept.unwrap()));
            assert_eq!(content.prints(), "new\n", "{run}: {said}");
        }
    }
}

#[test]
fn force_replaces_what_is_no_input() {
    let sandbox = Sandbox::new();
    for run in [
        "huff -rf d",
        "huff -f d/a ./d/a",
        "huff -rf --exclude '*.huff' d/*",
        "huff --recompress -rf d",
        "huff --recompress --best -rf --exclude a.huff d",
    ] {
        let script = format!("mkdir -p d; cp a d; gzip < a > d/a.gz; echo stale > d/a.huff; {run}");
        sandbox.shell(&script).silent();
        assert_eq!(sandbox.unpack("d/a.huff"), TEXT, "{run}");
    }
}

#[test]
fn no_two_inputs_get_one_output() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "other");
    sandbox
        .run("huff -f --rm --output-dir y a d/a")
        .fails("y/a.huff is already the output of another input");
    assert_eq!(
        (sandbox.unpack("y/a.huff"), sandbox.read("d/a")),
        (TEXT.to_vec(), b"other".to_vec())
    );
}
