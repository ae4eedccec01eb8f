//! `--exclude`, beside the same patterns given to rsync and tar.

use crate::sandbox::{Outcome, Sandbox, TEXT};

const FILES: [&str; 9] = [
    "d/a.jpg",
    "d/b",
    "d/cache/pkg-1",
    "d/e/[x]",
    "d/e/cache",
    "d/e/f.jpg",
    "d/e/g",
    "d/g",
    "d/{é}",
];

/// Each pattern, and the files that it passes over.
const CASES: [(&str, &str); 26] = [
    ("*.jpg", "d/a.jpg d/e/f.jpg"),
    ("cache", "d/cache/pkg-1 d/e/cache"),
    ("cache/", "d/cache/pkg-1"),
    ("d/cache/", "d/cache/pkg-1"),
    ("cache/***", "d/cache/pkg-1"),
    ("cache/*", "d/cache/pkg-1"),
    ("e/g", "d/e/g"),
    ("/d/g", "d/g"),
    ("/g", "d/g"),
    ("./d/g", "d/g"),
    ("d/*.jpg", "d/a.jpg"),
    ("d/**.jpg", "d/a.jpg d/e/f.jpg"),
    ("d/**/g", "d/e/g d/g"),
    ("**/e/g", "d/e/g"),
    ("c**1", "d/cache/pkg-1"),
    ("pkg-[[:digit:]]", "d/cache/pkg-1"),
    (r"pkg\-?", "d/cache/pkg-1"),
    ("[^d-g]", "d/b"),
    ("[!bde]", "d/e/g d/g"),
    ("[]a-].*", "d/a.jpg"),
    (r"\[x[]]", "d/e/[x]"),
    ("{é}", "d/{é}"),
    ("{?}", "d/{é}"),
    ("{b,g}", ""),
    ("ache", ""),
    ("d?b", ""),
];

/// The files that are missing from what a `script` lists, when its `$p` is the `pattern`.
fn passed_over(pattern: &str, script: &str) -> Vec<&'static str> {
    let sandbox = Sandbox::new();
    FILES.iter().for_each(|name| sandbox.write(name, TEXT));
    let taken = sandbox.shell(&format!("p='{pattern}'; {script}")).prints();
    Vec::from_iter(
        FILES
            .into_iter()
            .filter(|name| !taken.lines().any(|it| it == *name)),
    )
}

/// Whether a `pattern` means the same on this system. On Windows, a backslash is no escape.
fn applies(pattern: &str) -> bool {
    cfg!(unix) || !pattern.contains('\\')
}

const BY_HUFF: &str = r#"huff -r --rm --exclude "$p" d; find d -name '*.huff' | sed 's/.huff$//'"#;

#[test]
fn patterns_pass_over_what_they_name() {
    for (pattern, expected) in CASES.into_iter().filter(|it| applies(it.0)) {
        assert_eq!(
            passed_over(pattern, BY_HUFF).join(" "),
            expected,
            "{pattern}"
        );
    }
}

#[test]
#[cfg(unix)]
fn what_rsync_or_tar_passes_over_is_spared() {
    let by_rsync = r#"rsync -r --exclude "$p" d o; cd o; find . -type f | cut -c3-"#;
    let by_tar = r#"tar -cf t --wildcards --no-wildcards-match-slash --exclude "$p" d; tar --quoting-style=literal -tf t"#;
    for peer in [by_rsync, by_tar]
        .into_iter()
        .filter(|it| crate::sandbox::works(&format!("mkdir d; p=x; {it}")))
    {
        for (pattern, expected) in CASES {
            let spared = Vec::from_iter(expected.split(' '));
            assert!(
                passed_over(pattern, peer)
                    .iter()
                    .all(|it| spared.contains(it)),
                "{pattern}: {peer}"
            );
        }
    }
}

#[test]
fn arguments_are_passed_over_too_but_not_the_working_directory() {
    let script = r#"cd d; huff -r --exclude '*.jpg' --exclude "$p" * .; cd ..; find d -name '*.huff' | sed 's/.huff$//'"#;
    let script = script.replace("-r ", "-rf --exclude '*.huff' ");
    assert_eq!(passed_over(".*", &script), ["d/a.jpg", "d/e/f.jpg"]);
    assert_eq!(
        passed_over("/cache/", &script),
        ["d/a.jpg", "d/cache/pkg-1", "d/e/f.jpg"]
    );
}

#[test]
fn a_pattern_that_cannot_be_understood_is_a_usage_error() {
    let sandbox = Sandbox::new();
    for pattern in [
        "[",
        "[]",
        "[[:digit]]",
        "[[:word:]]",
        "[z-a]",
        "[[=a=]]",
        r"a\",
        "",
        "/",
    ]
    .into_iter()
    .filter(|it| applies(it))
    {
        let said = sandbox
            .run(&format!("huff -r --rm --exclude={pattern} ."))
            .fails("--exclude");
        assert!(
            said.contains("Usage") && sandbox.names(".") == "a",
            "{pattern}"
        );
    }
}
