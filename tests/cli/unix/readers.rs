//! Who can read an output, as found by reading it as other users. This needs root and setfacl.

use crate::sandbox::{Outcome, Sandbox};

/// `readers FILE` names those who can read it: alice owns most inputs, bob is in the group 3000,
/// carol is in the group 100, and dave is in neither.
const START: &str = r#"set -e; chmod 755 .; umask 022
readers() {
    for user in alice:2001:500 bob:2002:3000 carol:2003:100 dave:2004:600; do
        IFS=: read name uid gid <<< $user
        setpriv --reuid $uid --regid $gid --clear-groups cat $1 &> /dev/null && echo $name || :
    done | xargs
}
own() { chown $1 $3; chmod $2 $3; }
in_place() { touch o; unshare -m sh -ec "mount --bind out o; huff -i $1 -o o"; }
from_fifo() { cat a > p & huff -i p -o out; }
mkfifo p; mkdir d; cp a d
"#;

/// Runs each script, and compares the readers of `file` afterwards.
fn check(file: &str, table: &[(&str, &str)]) {
    for (script, expected) in table {
        let readers = Sandbox::new()
            .shell(&format!("{START}{script}; readers {file}"))
            .prints();
        assert_eq!(readers.trim(), *expected, "{script}");
    }
}

#[test]
#[ignore = "needs root and setfacl"]
fn a_new_directory_admits_those_whom_its_model_admits() {
    let run = "huff -r --output-dir z d";
    let cases = [
        (format!("own 2001:3000 750 d; {run}"), "alice bob"),
        (format!("own 2001:3000 705 d; {run}"), "alice carol dave"),
        (
            format!("own 0:3000 700 d; setfacl -m u:2004:rx d; {run}"),
            "dave",
        ),
        (
            format!("own 0:3000 750 d; mkdir z; setfacl -d -m u:2003:rwx z; {run}"),
            "bob",
        ),
        (
            format!("own 0:3000 750 d; mkdir z; own 0:100 2755 z; {run}"),
            "bob",
        ),
        // The group cannot be kept.
        (
            format!(
                "own 0:3000 750 d; setpriv --bounding-set=-chown --regid 100 --clear-groups {run} -q"
            ),
            "",
        ),
        // It was there already.
        (
            format!("own 0:3000 750 d; mkdir -p z/d; own 0:3000 750 z/d; {run}"),
            "bob",
        ),
        (
            format!("own 0:3000 750 d; mkdir -p z/d; {run} 2> log; grep -q private log"),
            "",
        ),
        (
            "own 0:3000 750 d; (cd d; huff -r --output-dir ../z/d .)".into(),
            "bob",
        ),
    ];
    check(
        "z/d/a.huff",
        &cases
            .each_ref()
            .map(|(script, readers)| (&script[..], *readers)),
    );
}

#[test]
#[ignore = "needs root and setfacl"]
fn a_target_that_is_overwritten_becomes_as_private_as_the_input() {
    check(
        "out",
        &[
            ("chmod 600 a; touch out; own 2002 644 out; in_place a", ""),
            (
                "own 2001:3000 640 a; touch out; own 2003:100 660 out; in_place a",
                "alice bob",
            ),
            (
                "own 0:3000 640 a; touch out; setfacl -m u:2004:r out; in_place a",
                "bob",
            ),
            (
                "touch out; own 2002:100 640 out; in_place - < <(cat a)",
                "bob carol",
            ),
        ],
    );
}

#[test]
#[ignore = "needs root and setfacl"]
fn from_a_fifo_a_replaced_file_keeps_the_readers_whom_the_input_admits() {
    check(
        "out",
        &[
            (
                "own 0:100 644 p; touch out; own 2001:3000 640 out; from_fifo",
                "alice bob",
            ),
            (
                "own 0:100 644 p; touch out; own 2001:3000 600 out; setfacl -m u:2004:r out; from_fifo",
                "alice dave",
            ),
            (
                "own 2001:3000 640 p; touch out; own 2001:3000 644 out; from_fifo",
                "alice bob",
            ),
            (
                "own 2001:3000 640 p; touch out; own 2001:100 640 out; from_fifo",
                "alice",
            ),
            (
                "own 0:3000 640 p; touch out; own 2003:3000 640 out; from_fifo",
                "bob",
            ),
            (
                "own 0:100 604 p; touch out; own 0:3000 644 out; from_fifo",
                "",
            ),
            ("own 0:3000 640 p; from_fifo", "bob"),
            ("own 0:0 644 p; setfacl -m u:2004:- p; from_fifo", ""),
        ],
    );
}
