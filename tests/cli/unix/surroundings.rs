//! Containers, odd mounts, access control lists, and file systems that refuse things.
//!
//! These need root, strace and setfacl, so `cargo test` passes over them, and `.ci/run` runs them.

use std::fs;
use std::os::unix::fs::MetadataExt;

use super::outputs::{mode, stalled};
use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, not_run};

/// Runs a command without root's power over permissions.
pub const MORTAL: &str = "setpriv --bounding-set=-dac_override,-dac_read_search,-fowner";

/// Runs a command with some system calls made to fail, as given after this.
pub const FAILING: &str = "strace -fqqo /dev/null -e inject=";

/// Runs a command as on a file system that has no unnamed files, for an output in `d`.
const NO_UNNAMED: &str = "strace -fqqo /dev/null -P d -e inject=openat:error=EOPNOTSUPP:when=1";

#[test]
#[ignore = "needs root"]
fn a_parent_directory_need_not_be_searchable() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mkdir -p p/s; cp a p/s; cd p/s; chmod 0 ..; {MORTAL} huff a && {MORTAL} huff -f --rm a"
    );
    sandbox.shell(&script).silent();
    assert_eq!(
        (sandbox.unpack("p/s/a.huff"), sandbox.names("p/s")),
        (TEXT.to_vec(), "a.huff".into())
    );
}

#[test]
#[ignore = "needs strace"]
fn without_unnamed_files_any_signal_removes_the_temporary_one() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("d")).unwrap();
    for signal in ["TERM", "PWR", "ABRT", "RTMIN+3"] {
        let script = format!(
            "ulimit -c 0; exec {NO_UNNAMED} bash -c 'echo $$ > pid; exec huff -o d/out' 2> log"
        );
        let mut child = stalled(&sandbox, &script);
        let (_open, temporary) = (child.stdin.take(), sandbox.names("d"));
        assert!(
            temporary.starts_with(".huff-") && mode(&sandbox, &format!("d/{temporary}")) == 0o600
        );
        sandbox.shell(&format!("kill -{signal} $(< pid)")).silent();
        assert!(!child.wait().unwrap().success());
        assert_eq!(sandbox.names("d"), "");
    }
    sandbox
        .shell(&format!("cp a d; {NO_UNNAMED} huff d/a 2> log"))
        .silent();
    assert_eq!(
        (sandbox.unpack("d/a.huff"), sandbox.names("d")),
        (TEXT.to_vec(), "a a.huff".into())
    );
}

#[test]
#[ignore = "needs strace"]
fn an_unnamed_file_that_cannot_be_linked_is_copied() {
    let sandbox = Sandbox::new();
    sandbox
        .shell(&format!("chmod 640 a; {FAILING}linkat:error=EPERM huff a"))
        .silent();
    assert_eq!(
        (sandbox.unpack("a.huff"), mode(&sandbox, "a.huff")),
        (TEXT.to_vec(), 0o640)
    );
    assert_eq!(sandbox.names("."), "a a.huff");
}

#[test]
#[ignore = "needs root"]
fn a_target_that_cannot_be_replaced_is_overwritten_once_the_output_is_whole() {
    let sandbox = Sandbox::new();
    let mounted = |line: &str| format!("unshare -m sh -c 'mount --bind d/host d/o && {line}'");
    let locked = |line: &str| format!("chmod 555 d; {MORTAL} {line}");
    for (surround, target) in [
        (&mounted as &dyn Fn(&str) -> String, "d/host"),
        (&locked, "d/o"),
    ] {
        sandbox.write("d/o", "");
        sandbox.write(target, TEXT.repeat(99));
        sandbox
            .shell(&surround("dehuff -i a -o d/o"))
            .fails("not a huff file");
        assert_eq!(sandbox.read(target), TEXT.repeat(99));
        sandbox
            .shell(&format!("chmod 600 a; {}", surround("huff -i a -o d/o")))
            .silent();
        assert_eq!(
            (sandbox.unpack(target), mode(&sandbox, target)),
            (TEXT.to_vec(), 0o600)
        );
        assert_eq!(sandbox.names("d"), "host o");
    }
    // It is somebody else's for good, and would show the input to all.
    let script =
        format!("chown 1234 d/o; chmod 666 d/o; echo old > d/o; {MORTAL},-chown huff -i a -o d/o");
    sandbox
        .shell(&script)
        .fails("nor be made as private as the input");
    assert_eq!(sandbox.read("d/o"), b"old\n");
}

#[test]
#[ignore = "needs strace"]
fn a_refused_nicety_lets_the_input_go_and_a_real_error_does_not() {
    for call in [
        "fchmod",
        "utimensat",
        "fsync:when=1",
        "fsync:when=2",
        "fsync:when=3",
    ] {
        let sandbox = Sandbox::new();
        sandbox
            .shell(&format!("{FAILING}{call}:error=EIO huff --rm a"))
            .fails("Input/output error");
        assert_eq!(sandbox.read("a"), TEXT);
        for error in ["EPERM", "EACCES", "EINVAL", "EOPNOTSUPP", "ENOSYS"] {
            sandbox.write("a", TEXT);
            let run = sandbox.shell(&format!("{FAILING}{call}:error={error} huff -f --rm a"));
            // The first two are syncs of the file, which NFS denies when it could not write.
            if call.ends_with(['1', '2']) && ["EPERM", "EACCES"].contains(&error) {
                run.fails("error writing");
                assert_eq!(sandbox.read("a"), TEXT);
                continue;
            }
            run.warns("a.huff: cannot ");
            assert_eq!(
                (sandbox.unpack("a.huff"), sandbox.names(".")),
                (TEXT.to_vec(), "a.huff".into())
            );
        }
    }
}

#[test]
#[ignore = "needs root and setfacl"]
fn no_list_or_device_makes_an_output_more_readable_than_it_should_be() {
    let sandbox = Sandbox::new();
    let script = "umask 022; mkdir d; setfacl -d -m u::rwx,u:1234:rwx,g::rwx,o::--- d
        cat a > d/redirected; cat a | huff -o d/piped
        chmod 640 a; huff -i a -o d/plain
        cp a b; setfacl -m u:4321:r,g::--- b; huff -i b -o d/listed
        mknod -m 600 secret c 1 3; huff -i secret -o private; huff -i /dev/null -o public";
    sandbox.shell(script).silent();
    let list = |name: &str| sandbox.run(&format!("getfacl -cn {name}")).prints();
    assert_eq!(
        ["d/piped", "d/plain", "d/listed"].map(list),
        ["d/redirected", "a", "b"].map(list)
    );
    assert_eq!(
        ["private", "public"].map(|name| mode(&sandbox, name)),
        [0o600, 0o644]
    );
}

#[test]
#[ignore = "needs root"]
fn mode_and_time_are_set_before_the_file_is_given_away() {
    let sandbox = Sandbox::new();
    sandbox
        .shell(&format!(
            "chown 1234:5678 a; chmod 654 a; touch -d @99 a; {MORTAL} huff a"
        ))
        .silent();
    let file = fs::metadata(sandbox.path("a.huff")).unwrap();
    assert_eq!(
        (file.uid(), file.gid(), file.mode() & 0o7777, file.mtime()),
        (1234, 5678, 0o654, 99)
    );
    sandbox.shell("chmod 6755 a; huff -f a").silent();
    assert_eq!(mode(&sandbox, "a.huff"), 0o6755);
}

#[test]
#[ignore = "needs root"]
fn the_first_process_of_a_container_ends_as_a_shell_would_report_it() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(8 * MIB));
    sandbox.shell("unshare -pf huff -c big | true").code(141);
    let mut child = stalled(&sandbox, "exec unshare -pf huff -o out");
    let _open = child.stdin.take();
    sandbox
        .shell(&format!(
            "kill $(< /proc/{0}/task/{0}/children)",
            child.id()
        ))
        .silent();
    assert_eq!(
        (child.wait().unwrap().code(), sandbox.names(".")),
        (Some(143), "a big".into())
    );
}

#[test]
#[ignore = "needs root"]
fn it_does_without_proc() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mount -t tmpfs none /proc; trap \"\" TERM; {MORTAL} huff -i a -o out; {MORTAL} huff -i a -o out"
    );
    sandbox
        .shell(&format!("unshare -m bash -ec '{script}'"))
        .silent();
    assert_eq!(
        (sandbox.unpack("out"), sandbox.names(".")),
        (TEXT.to_vec(), "a out".into())
    );
}

#[test]
#[ignore = "needs strace"]
fn synchronous_syncs_without_removing() {
    let sandbox = Sandbox::new();
    let syncs = |line: &str| {
        sandbox
            .shell(&format!(
                "strace -o log -e trace=fsync {line}; grep -c fsync log || :"
            ))
            .prints()
    };
    assert_eq!(
        [
            "huff a",
            "huff -f --synchronous a",
            "huff --synchronous -c a > out"
        ]
        .map(syncs),
        ["0\n", "3\n", "1\n"]
    );
    assert_eq!(sandbox.read("a"), TEXT);
}

#[test]
#[ignore = "needs root and strace"]
fn new_directories_and_owners_are_on_disk_before_the_input_goes() {
    let sandbox = Sandbox::new();
    let script = r"mkdir -p d/e; mv a d/e; chown 1234 d/e/a
        strace -yo log -e trace=fsync,linkat,fchown,/^unlink huff -T1 -r --rm --output-dir y/z d
        grep -v ', -1, ' log | sed -nE 's/^fsync.*#.*|^fsync.*huff>.*/file/p; s/^fsync.*<(.*)>.*/\1/p; s/^(link|unlink|fchown).*/\1/p' |
        sed s,$(pwd -P),., | xargs";
    assert_eq!(
        sandbox.shell(script).prints(),
        "./y/z ./y ./y . ./y/z/d ./y/z ./y/z/d/e ./y/z/d file link fchown file ./y/z/d/e unlink\n"
    );
}

#[test]
#[ignore = "needs strace"]
fn no_input_goes_once_a_directory_above_its_output_has_failed_to_sync() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mkdir d z; cp a d/a; cp a d/b; cp a d/c; {FAILING}fsync:error=EIO:when=1 huff -T1 -r --rm --output-dir z d"
    );
    sandbox.shell(&script).fails("z/d: Input/output error");
    assert_eq!(sandbox.names("d"), "a b c");
}

#[test]
#[ignore = "needs root and strace"]
fn a_directory_that_cannot_be_read_is_synced_with_its_file_system() {
    let script = format!(
        "mkdir -m 300 box; strace -fo log -e trace=syncfs {MORTAL} huff --rm a -o box/o; grep -c syncfs log"
    );
    assert_eq!(Sandbox::new().shell(&script).prints(), "1\n");
}

#[test]
#[ignore = "needs strace"]
fn salvage_keeps_what_a_pipe_gave_before_it_failed() {
    let sandbox = Sandbox::new();
    let script = "mkfifo p; huff < a > p & strace -fqqo /dev/null -P $PWD/p -e inject=read:error=EIO:when=2 dehuff --salvage -i p -o o";
    sandbox.shell(script).fails("Input/output error");
    assert_eq!(sandbox.read("o"), TEXT);
}

#[test]
#[ignore = "needs root"]
fn a_disk_is_salvaged_in_place() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(3 * MIB));
    let script = "huff big; truncate -s 4M big.huff; disk=$(losetup -rf --show big.huff) || exit 77
        trap 'losetup -d $disk' EXIT; TMPDIR=/nowhere dehuff -q --salvage -c $disk | cmp - big";
    let run = sandbox.shell(script);
    if run.get_output().status.code() == Some(77) {
        return not_run("there is no loop device");
    }
    run.silent();
}

#[test]
#[ignore = "needs root"]
fn a_disk_that_is_the_reference_is_not_written_to() {
    let sandbox = Sandbox::new();
    sandbox.write("old", data::noise(MIB));
    let script = "disk=$(losetup -f --show old) || exit 77
        trap 'losetup -d $disk' EXIT; huff -D $disk -i a -o $disk";
    let run = sandbox.shell(script);
    if run.get_output().status.code() == Some(77) {
        return not_run("there is no loop device");
    }
    run.fails("is the reference");
}

/// Older kernels may ignore the umask for a file with no name, which then has all rights.
#[test]
#[ignore = "needs strace"]
fn an_unnamed_probe_of_the_umask_is_not_believed_if_it_has_all_rights() {
    for (umask, expected) in [("022", "644 0\n"), ("0", "666 1\n")] {
        let script = format!(
            "umask {umask}; cat a | strace -fqo log -e openat huff -o out
            echo $(stat -c %a out) $(grep -c '.huff-.*0666' log)"
        );
        assert_eq!(Sandbox::new().shell(&script).prints(), expected);
    }
}

#[test]
fn a_walk_waits_for_the_holder_of_a_lease() {
    // 1024 is F_SETLEASE, and 1 is F_WRLCK.
    let holder = r#"perl -e '$SIG{IO} = sub { exit }; open F, "+<", "d/a"; fcntl F, 1024, 1 or die; $| = 1; print "\n"; sleep 99'"#;
    let sandbox = Sandbox::new();
    sandbox.write("d/a", TEXT);
    let run = sandbox.shell(&format!("{holder} | {{ read || exit 77; huff -r d; }}"));
    if run.get_output().status.code() == Some(77) {
        return not_run("no lease could be taken");
    }
    run.silent();
    assert_eq!(sandbox.unpack("d/a.huff"), TEXT);
}
