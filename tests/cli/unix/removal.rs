//! What must hold before `--rm` removes an input.

use super::surroundings::{FAILING, MORTAL};
use crate::sandbox::{Outcome, Sandbox, TEXT};

#[test]
#[ignore = "needs root and strace"]
fn a_write_that_is_lost_keeps_the_input() {
    // The system says that it wrote a byte, and did not.
    let losing = format!("{FAILING}write:retval=1:when=1");
    for (prepare, run, input) in [
        (":", "huff --rm a", "a"),
        (":", "huff --rm --fast --no-verify a", "a"),
        (":", "huff --rm --classic a", "a"),
        ("huff --rm a", "dehuff --rm a.huff", "a.huff"),
        ("touch o; chmod 555 .", "huff --rm -i a -o o", "a o"),
    ] {
        let sandbox = Sandbox::new();
        let script = format!("{prepare}; {losing} {MORTAL} {run}");
        sandbox.shell(&script).fails("does not read back");
        assert_eq!(sandbox.names("."), input);
    }
}

#[test]
#[ignore = "needs strace"]
fn an_edit_that_puts_the_time_back_keeps_the_input() {
    let edit = "touch -r a t; printf X | dd of=a conv=notrunc status=none; touch -r t a";
    for (meanwhile, is_kept) in [
        (edit, true),
        ("rm link", false),
        (&format!("{edit}; rm link"), true),
    ] {
        // It is stopped at its first sync, by when it has read the input.
        let script = format!(
            "ln a link; sleep 0.05; strace -fqo log -e fsync -e inject=fsync:signal=STOP:when=1 huff --rm a &
            until grep -qs 'stopped by' log; do sleep 0.01; done
            {meanwhile}; kill -CONT $(head -1 log | cut -d' ' -f1); wait $!"
        );
        let sandbox = Sandbox::new();
        match is_kept {
            true => sandbox
                .shell(&script)
                .warns("not removed, since it has changed"),
            false => drop(sandbox.shell(&script).silent()),
        }
        assert_eq!(sandbox.path("a").exists(), is_kept, "{meanwhile}");
    }
}

#[test]
#[ignore = "needs root, strace and setfacl"]
fn a_refused_owner_or_list_costs_a_warning_and_a_real_error_keeps_the_input() {
    let cases = [
        ("chown :3000 d/a", "fchown:when=1", "d/a", "set its group"),
        ("chown 2001 d/a", "fchown:when=2", "d/a", "set its owner"),
        (
            "setfacl -m u:2003:r d/a",
            "fsetxattr",
            "d/a",
            "set its access control list",
        ),
        (
            "setfacl -m u:2003:r d/a",
            "fgetxattr",
            "d/a",
            "set its access control list",
        ),
        (
            "setfacl -dm u:2003:r d",
            "fremovexattr",
            "d/a",
            "set its access control list",
        ),
        (
            "chown :3000 d",
            "fchown:when=1",
            "-r --output-dir z d",
            "z/d: cannot set its group",
        ),
    ];
    for (prepare, call, inputs, words) in cases {
        for error in ["EIO", "EDQUOT", "EPERM"] {
            let sandbox = Sandbox::new();
            sandbox.write("d/a", TEXT);
            let script = format!(
                "chmod 644 d/a; {prepare}; {FAILING}{call}:error={error} huff --rm {inputs}"
            );
            match error {
                "EPERM" => sandbox.shell(&script).warns(words),
                _ => drop(sandbox.shell(&script).fails("error writing")),
            }
            assert_eq!(sandbox.path("d/a").exists(), error != "EPERM", "{script}");
        }
    }
}

#[test]
#[ignore = "needs root"]
fn an_ordinary_user_is_not_warned_that_files_cannot_be_given_away() {
    let script = "chmod 777 .; chmod 644 a; cp $(command -v huff) .
        setpriv --reuid 2001 --regid 100 --clear-groups ./huff --rm a && stat -c %u:%g a.huff";
    assert_eq!(Sandbox::new().shell(script).prints(), "2001:100\n");
}
