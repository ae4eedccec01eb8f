//! The limits on threads, memory and open files, as Linux sets and shows them.

use std::fs;

use crate::common::{MIB, data};
use crate::many::tree;
use crate::sandbox::{Outcome, Sandbox};

#[test]
fn a_header_cannot_make_it_allocate() {
    let sandbox = Sandbox::new();
    let mut framed = huff::compress(&vec![0; MIB], huff::Level::Fast);
    sandbox.write("bomb", framed.repeat(300));
    (framed[13], framed[14]) = (0x10, 0);
    sandbox.write("framed", framed);
    sandbox.write("classic", b"HC\xff\xff\xff\xff\x02\0\x01\xfe\x03");
    let capped = |name| sandbox.shell(&format!("ulimit -d 32768; dehuff -T2 -t {name}"));
    capped("framed").fails("truncated");
    capped("classic").fails("truncated");
    capped("bomb").silent();
}

#[test]
fn a_limit_on_memory_takes_threads_away_and_at_last_is_an_error() {
    let (sandbox, original) = (
        Sandbox::new(),
        [data::text(9 * MIB), data::stereo(9 * MIB)].concat(),
    );
    sandbox.write("in", &original);
    for limit in ["-v 64000", "-v 128000", "-d 40000"] {
        let script =
            format!("ulimit {limit}; huff -9 -T64 -i in -o out && dehuff -T64 -i out -o back");
        sandbox.shell(&script).silent();
        assert!(sandbox.read("back") == original);
    }
    for line in ["huff -9 -i in", "dehuff -i out"] {
        sandbox
            .shell(&format!("ulimit -d 1500; {line} -o none"))
            .fails("out of memory");
    }
    assert_eq!(sandbox.names("."), "a back in out");
}

#[test]
fn no_more_threads_run_than_were_asked_for() {
    let sandbox = Sandbox::new();
    tree(&sandbox);
    let mut child = sandbox.command("huff -9 -T3 -r d").spawn().unwrap();
    // A thread that has been joined is still listed for a moment, with a flag that it is exiting.
    let is_alive = |task: &fs::DirEntry| {
        let status = fs::read_to_string(task.path().join("stat")).unwrap_or_default();
        let flags = status
            .split(' ')
            .nth(8)
            .map(|flags| flags.parse::<u32>().unwrap());
        flags.is_some_and(|flags| flags & 4 == 0)
    };
    let mut most = 0;
    while child.try_wait().unwrap().is_none() {
        let tasks = fs::read_dir(format!("/proc/{}/task", child.id()));
        let tasks = Vec::from_iter(tasks.into_iter().flatten().flatten());
        most = most.max(tasks.iter().filter(|task| is_alive(task)).count());
    }
    assert!((1..=3).contains(&most), "{most}");
}

#[test]
fn threads_leave_each_other_enough_open_files() {
    let sandbox = Sandbox::new();
    (0..100)
        .for_each(|name| sandbox.write(format!("d/{name}"), crate::common::data::noise(100_000)));
    sandbox.shell("ulimit -n 24; huff -T64 -r --rm d").silent();
    assert_eq!(sandbox.names("d").matches(".huff").count(), 100);
}

#[test]
#[ignore = "needs strace"]
fn the_variable_and_the_memory_limit_take_threads_away() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(20 * MIB));
    let threads = |line: &str| {
        let script = format!(
            "strace -fqo log -e trace=clone,clone3 env {line} -c big > z; grep -c 'clone3\\?(' log || :"
        );
        (sandbox.shell(&script).prints(), sandbox.read("z"))
    };
    let (count, packed) = threads("HUFF_THREADS=1 huff -T2");
    assert_eq!(count, "1\n");
    for line in [
        "HUFF_THREADS=1 huff",
        "huff -T2 --single-thread",
        "huff -T2 --memory 60M",
    ] {
        assert!(threads(line) == ("0\n".into(), packed.clone()), "{line}");
    }
}

#[cfg(feature = "foreign")]
#[test]
fn the_old_files_window_counts_when_threads_are_fitted_to_memory() {
    if crate::sandbox::works("zstd --version") {
        let script = "head -c 130M /dev/zero | zstd --long -1 | tee 1.zst 2.zst > 3.zst
            ulimit -v 300000; huff -1 -T4 --recompress ?.zst && huff -1f -T64 --recompress 1.zst";
        Sandbox::new().shell(script).silent();
    }
}
