//! Outputs on Unix: signals, modes, links, devices and pipes.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;
use std::time::{Duration, SystemTime};

use nix::fcntl::{FcntlArg, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, await_that};

pub fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    fs::metadata(sandbox.path(name)).unwrap().mode() & 0o7777
}

/// Starts a line of shell that reads standard input, and returns once it is at work.
pub fn stalled(sandbox: &Sandbox, script: &str) -> Child {
    crate::sandbox::stalled(sandbox.command("bash -c").arg(script))
}

#[test]
fn a_fatal_signal_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    for signal in [
        Signal::SIGTERM,
        Signal::SIGHUP,
        Signal::SIGINT,
        Signal::SIGUSR1,
        Signal::SIGXFSZ,
        Signal::SIGPWR,
        Signal::SIGKILL,
    ] {
        let mut child = stalled(&sandbox, "ulimit -c 0; exec env --default-signal huff -o a");
        let _open = child.stdin.take();
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal as i32));
        assert_eq!(
            (sandbox.read("a"), sandbox.names(".")),
            (TEXT.to_vec(), "a".into())
        );
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let sandbox = Sandbox::new();
    let mut child = stalled(&sandbox, "trap '' HUP; exec huff -o out");
    kill(Pid::from_raw(child.id() as i32), Signal::SIGHUP).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.unpack("out").len(), 4 * MIB);
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    let sandbox = Sandbox::new();
    let mut child = stalled(&sandbox, "ln -s /dev/stdin in; exec huff in 2> log");
    sandbox.write("in.huff", "precious");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(
        (sandbox.read("in.huff"), sandbox.names(".")),
        (b"precious".to_vec(), "a in in.huff log".into())
    );
}

#[test]
fn what_is_not_a_regular_file_is_written_through() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("mkfifo -m 640 fifo a.huff; ln -s fifo link; chmod 600 a")
        .silent();
    for (options, name) in [
        ("-i a -o fifo", "fifo"),
        ("-i a -o link", "fifo"),
        ("-f a", "a.huff"),
    ] {
        assert_eq!(
            sandbox
                .shell(&format!("huff {options} & dehuff < {name}; wait $!"))
                .silent(),
            TEXT
        );
        assert!(
            fs::metadata(sandbox.path(name))
                .unwrap()
                .file_type()
                .is_fifo()
        );
        assert_eq!(mode(&sandbox, name), 0o640);
    }
    sandbox
        .shell("cat fifo & dehuff -i a -o fifo")
        .fails("not a huff file");
    sandbox.run("huff -i a -o .").fails("Is a directory");
    assert_eq!(sandbox.names("."), "a a.huff fifo link");
}

#[test]
fn links_and_descriptors_given_as_output_stay_what_they_are() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("mkdir d; ln -s ../target d/link; huff -i a -o d/link; huff -i a -o d/link")
        .silent();
    assert!(sandbox.path("d/link").is_symlink() && sandbox.unpack("target") == TEXT);

    sandbox
        .shell("{ echo 1; dehuff -i target -o /dev/stdout; echo 2; } > log")
        .silent();
    sandbox
        .shell("dehuff -i target -o /dev/fd/5 5>> log")
        .silent();
    assert_eq!(sandbox.read("log"), [b"1\n", TEXT, b"2\n", TEXT].concat());

    sandbox
        .shell("ln -s missing/ d/slash; huff -i a -o d/slash")
        .fails("error writing");

    // A link under a name that the user did not type is not followed.
    sandbox
        .shell("ln -s nowhere a.huff; huff a")
        .fails("already exists");
    sandbox.run("huff -f a").silent();
    assert_eq!(sandbox.names("."), "a a.huff d log target");
}

#[test]
fn a_link_is_not_removed() {
    let sandbox = Sandbox::new();
    symlink("a", sandbox.path("link")).unwrap();
    sandbox.run("huff --rm link").warns("not removed");
    assert_eq!(sandbox.names("."), "a link link.huff");
}

#[test]
#[ignore = "needs strace; .ci/run runs it"]
fn the_output_and_its_directory_are_synced_before_the_input_goes() {
    let sandbox = Sandbox::new();
    sandbox
        .run("strace -o log -f -e trace=/^(fsync|link|unlink|clone) huff --rm a")
        .silent();
    let log = String::from_utf8(sandbox.read("log")).unwrap();
    let calls = ["fsync", "unlink", "link", "clone"];
    let made: Vec<_> = log
        .lines()
        .filter(|line| line.ends_with("= 0") || line.contains("clone"))
        .filter_map(|line| calls.into_iter().find(|call| line.contains(call)))
        .collect();
    assert_eq!(
        made,
        ["fsync", "link", "fsync", "fsync", "unlink"],
        "and a small file starts no thread"
    );
}

#[test]
fn the_output_is_private_until_it_is_whole() {
    let sandbox = Sandbox::new();
    let mut child = stalled(&sandbox, "umask 002; exec huff --chunk-size 1M -o out");
    let draft = || {
        let open = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
        let mut open = open.filter_map(|entry| fs::metadata(entry.ok()?.path()).ok());
        open.find(|file| file.is_file() && file.nlink() == 0 && file.len() >= MIB as u64)
    };
    await_that(|| draft().is_some());
    assert_eq!(draft().unwrap().mode() & 0o777, 0o600);
    assert_eq!(sandbox.names("."), "a");
    assert!(child.wait().unwrap().success());
    assert_eq!(mode(&sandbox, "out"), 0o664);
}

#[test]
fn the_output_takes_after_the_input() {
    let sandbox = Sandbox::new();
    let then = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 123_456_000);
    File::open(sandbox.path("a"))
        .unwrap()
        .set_modified(then)
        .unwrap();
    // Only root may give a file away. For anyone else the owner stays the same throughout.
    let _ = std::os::unix::fs::chown(sandbox.path("a"), Some(1234), Some(5678));
    fs::set_permissions(sandbox.path("a"), PermissionsExt::from_mode(0o451)).unwrap();
    sandbox
        .shell("umask 077; huff a && dehuff -i a.huff -o back")
        .silent();
    let marks = |name| {
        let file = fs::metadata(sandbox.path(name)).unwrap();
        (
            file.mode(),
            file.uid(),
            file.gid(),
            file.modified().unwrap(),
        )
    };
    assert_eq!([marks("a.huff"), marks("back")], [marks("a"); 2]);
}

#[test]
fn holes_come_back_in_new_files() {
    let sandbox = Sandbox::new();
    let original = [&vec![0; 5 * MIB][..], TEXT, &vec![0; 5 * MIB]].concat();
    sandbox.write("in", &original);
    for format in ["--framed", "--classic"] {
        sandbox
            .shell(&format!(
                "huff {format} -i in -o packed && dehuff -i packed -o back"
            ))
            .silent();
        assert!(sandbox.read("back") == original);
        assert!(fs::metadata(sandbox.path("back")).unwrap().blocks() * 512 < MIB as u64);
    }
}

#[test]
fn a_closed_pipe_is_an_error_if_its_signal_is_ignored() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(8 * MIB));
    sandbox
        .shell("trap '' PIPE; huff -c big | true")
        .fails("(stdout): Broken pipe");
}

#[test]
fn from_a_pipe_a_replaced_file_keeps_its_mode_and_a_named_pipe_lends_its_own() {
    let sandbox = Sandbox::new();
    let script = "umask 022; touch old; chmod 600 old; cat a | huff -o old; huff -o new -i <(cat a)
        mkfifo -m 600 fifo; cat a > fifo & huff -i fifo -o private; chmod 600 a; huff --explain a -o report";
    sandbox.shell(script).silent();
    assert_eq!(
        ["old", "new", "private", "report"].map(|name| mode(&sandbox, name)),
        [0o600, 0o644, 0o600, 0o600]
    );
}

#[test]
fn a_target_at_the_longest_path_can_be_replaced() {
    let sandbox = Sandbox::new();
    let path = format!(
        "{}/{}/o",
        vec!["d".repeat(254); 16].join("/"),
        "e".repeat(13)
    );
    let script = format!(
        "mkdir -p $(dirname {path}); huff -i a -o {path} && huff -i a -o {path} && dehuff < {path}"
    );
    assert_eq!(
        (path.len(), sandbox.shell(&script).silent()),
        (4095, TEXT.to_vec())
    );
}

#[test]
fn a_pipe_is_widened_for_a_long_stream_only() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "zeros",
        huff::compress(&vec![0; 8 * MIB], huff::Level::Fast).repeat(1000),
    );
    let (mut reader, writer) = std::io::pipe().unwrap();
    let width = |pipe: &std::io::PipeReader| fcntl(pipe, FcntlArg::F_GETPIPE_SZ).unwrap();
    let before = width(&reader);
    let mut child = sandbox
        .command("dehuff -c zeros")
        .stdout(writer)
        .spawn()
        .unwrap();
    reader.read_exact(&mut vec![1; 4 * MIB]).unwrap();
    assert_eq!(width(&reader), before);
    // One quick stretch among the thousand is enough.
    let mut some = vec![1; MIB];
    while width(&reader) == before && reader.read_exact(&mut some).is_ok() {}
    assert_eq!(width(&reader), 256 << 10);
    drop(reader);
    child.wait().unwrap();
}

#[test]
fn no_sparse_writes_the_zeros() {
    let script = "head -c 9M /dev/zero | huff > z; dehuff --no-sparse -i z -o o; sync o; stat -c '%b * %B' o";
    let sandbox = Sandbox::new();
    sandbox
        .shell(&format!("(( $({script}) >= 9 << 20 ))"))
        .silent();
}

#[test]
fn nothing_is_written_outside_the_output_directory() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "other");
    let script = "mkdir z outside; ln -s ../outside z/d; ln -s /dev/null z/a.huff; huff -rf --output-dir z d a";
    let said = sandbox
        .shell(script)
        .fails("z/d already exists and is not a directory");
    assert!(
        said.contains("z/a.huff already exists and is not a regular file")
            && sandbox.names("outside").is_empty()
    );
}
