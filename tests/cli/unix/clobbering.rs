//! Targets that must be left as they are, among other users' files and on full disks.

use super::surroundings::FAILING;
use crate::clobbering::keeps_a_file_that_appears_meanwhile;
use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, not_run};

#[test]
#[ignore = "needs strace"]
fn no_clobber_has_no_race_without_links_or_exclusive_renames() {
    for more in ["", " -e inject=renameat2:error=EINVAL"] {
        keeps_a_file_that_appears_meanwhile(&format!("{FAILING}linkat:error=EPERM{more} "));
    }
}

#[test]
#[ignore = "needs root"]
fn what_another_user_has_planted_in_a_sticky_directory_is_refused() {
    for plant in [
        "touch a.huff",
        "mkfifo a.huff",
        "touch private/x; ln -s private/x a.huff",
    ] {
        for run in [
            "cat a | huff -o a.huff",
            "huff -f a",
            "ln -s ../a.huff private/l; huff -i a -o private/l",
        ] {
            let sandbox = Sandbox::new();
            // A kernel that guards links says so first, in other words.
            let script =
                format!("chmod 1777 .; mkdir private; {plant}; chown -h 2001 a.huff; {run}");
            let words = if plant.contains("ln") {
                "error writing"
            } else {
                "belongs to another user"
            };
            sandbox.shell(&script).fails(words);
            sandbox.shell("test ! -s a.huff").silent();
        }
    }
    for harmless in [
        "chmod 777 .",
        "chmod 1770 .",
        "chown 2001 .",
        "chown 2001 a",
    ] {
        let sandbox = Sandbox::new();
        let script = format!("chmod 1777 .; touch o; chown 2001 o; {harmless}; huff -i a -o o");
        sandbox.shell(&script).silent();
        assert_eq!(sandbox.unpack("o"), TEXT);
    }
}

/// A script that ends as `command` does, or with status 2 if `d/t` has changed or grown by more sectors.
fn leaving_no_trace(command: &str, sectors: u32) -> String {
    format!(
        "before=$(stat -c %Y,%a,%u,%s d/t); blocks=$(stat -c %b d/t); {command}; status=$?
        [[ $(stat -c %Y,%a,%u,%s d/t) = $before && $(stat -c %b d/t) -le blocks+{sectors} ]] || exit 2; exit $status"
    )
}

#[test]
#[ignore = "needs root"]
fn a_refused_overwrite_leaves_no_trace() {
    let sandbox = Sandbox::new();
    sandbox.write("a", data::noise(MIB));
    let script = format!(
        "chmod 755 .; mkdir d; echo old > d/t; chmod 666 d/t; touch -d @1000 d/t; chown 2001 a; chmod 600 a; cp $(command -v huff) .
        {}", leaving_no_trace("setpriv --reuid 2001 --regid 100 --clear-groups ./huff -i a -o d/t", 0)
    );
    sandbox.shell(&script).fails("nor be made as private");
}

#[test]
#[ignore = "needs root"]
fn an_overwrite_that_finds_no_room_leaves_no_trace() {
    // 2 MiB fit the free blocks only with those that are reserved for the user 999. The last
    // reservation is thus tried and undone, and ext4 keeps one block of 1 KiB that listed its extents.
    let (alice, lesser_root) = (
        "--reuid 2001 --regid 100 --clear-groups",
        "--bounding-set=-sys_resource",
    );
    for (len, user, owned, kept_sectors) in
        [(9, "", "", 0), (2, alice, "a", 0), (2, lesser_root, "", 2)]
    {
        let sandbox = Sandbox::new();
        sandbox.write("a", data::noise(len * MIB));
        // The target has a hole, and is the only thing that is mounted from its small disk.
        let script = format!(
            "truncate -s 4M disk; mkdir m d; mkfs.ext4 -qm 40 disk && mount -o loop,resuid=999 disk m || exit 77
            echo old > m/t; truncate -s 100K m/t; echo end >> m/t; touch -d @1000 m/t d/t; mount --bind m/t d/t
            chmod 755 .; chmod 600 a; chown 2001 m/t {owned}; sync m/t; cp $(command -v huff) .
            {}",
            leaving_no_trace(&format!("setpriv {user} ./huff -i a -o d/t"), kept_sectors)
        );
        sandbox.write("script", script);
        let run = sandbox.run("unshare -m bash script");
        if run.get_output().status.code() == Some(77) {
            return not_run("no small disk could be mounted");
        }
        run.fails("No space left");
    }
}
