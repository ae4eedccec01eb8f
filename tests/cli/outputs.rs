//! The promises about outputs, and about removing inputs, that hold on every system.

use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, SystemTime};

use assert_cmd::assert::OutputAssertExt;

use crate::common::{MIB, data};
use crate::sandbox::{NULL, Outcome, Sandbox, TEXT};

#[test]
fn the_input_is_never_its_own_output() {
    let sandbox = Sandbox::new();
    fs::hard_link(sandbox.path("a"), sandbox.path("a.huff")).unwrap();
    sandbox.write("d/b", "another input");
    for line in [
        "huff -i a -o a",
        "huff -i a -o ./d/../a",
        "huff -f --rm a",
        "huff --explain a -o a",
        "dehuff -f a.huff",
    ] {
        sandbox.run(line).fails("the same file");
    }
    for (line, redirects_output) in [
        ("huff -o a", false),
        ("huff", true),
        ("huff -c d/b a", true),
    ] {
        let mut command = sandbox.command(line);
        command.stdin(File::open(sandbox.path("a")).unwrap());
        if redirects_output {
            command.stdout(
                File::options()
                    .append(true)
                    .open(sandbox.path("a"))
                    .unwrap(),
            );
        }
        command.output().unwrap().assert().fails("the same file");
    }
    assert_eq!(sandbox.read("a"), TEXT);
}

#[test]
fn the_input_is_never_its_own_output_through_a_link() {
    let sandbox = Sandbox::new();
    // The links must form no cycle. Wine hides them, so removing the sandbox would follow it.
    sandbox.write("d/a", TEXT);
    sandbox.shell("ln -s a soft; ln -s d there").silent();
    for line in [
        "huff -i d/a -o ./there/a",
        "huff -i a -o soft",
        "huff -i soft -o a",
    ] {
        sandbox.run(line).fails("the same file");
    }
    #[cfg(unix)]
    sandbox
        .shell("huff -i a -o /dev/stdout >> a")
        .fails("the same file");
    assert_eq!([sandbox.read("a"), sandbox.read("d/a")], [TEXT; 2]);
}

#[test]
fn files_and_directories_that_are_alike_are_told_apart() {
    let sandbox = Sandbox::new();
    for name in ["s/d/a", "o/a"] {
        sandbox.write(name, TEXT);
    }
    sandbox.shell("touch -d @1000 s/d/a o/a s/d o").silent();
    sandbox.run("huff -i s/d/a -o o/a").silent();
    sandbox.shell("touch -d @1000 o").silent();
    sandbox.run("huff -r s --output-dir o").silent();
    assert_eq!(
        [sandbox.unpack("o/a"), sandbox.unpack("o/s/d/a.huff")],
        [TEXT; 2]
    );
}

#[test]
fn a_failure_keeps_the_old_output_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let packed = huff::compress(&data::noise(3 * MIB), huff::Level::Fast);
    sandbox.write("cut", &packed[..2 * MIB + 999]);
    for (line, words) in [
        ("huff -i missing -o a", "error reading input file missing"),
        ("dehuff -i cut -o a", "truncated"),
    ] {
        sandbox.run(line).fails(words);
        assert_eq!(
            (sandbox.read("a"), sandbox.names(".")),
            (TEXT.to_vec(), "a cut".into())
        );
    }
}

#[test]
fn a_failed_write_keeps_the_old_output_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(3 * MIB));
    let scripts = [
        (
            "trap '' XFSZ; ulimit -f 1500; huff --rm -i big -o a",
            "error writing to the output file a",
        ),
        (
            "trap '' XFSZ; ulimit -f 1500; huff --classic -o a < <(cat big)",
            "cannot keep a copy",
        ),
    ];
    for (script, words) in scripts {
        sandbox.shell(script).fails(words);
        assert_eq!(
            (sandbox.read("a"), sandbox.names(".")),
            (TEXT.to_vec(), "a big".into())
        );
    }
}

#[test]
fn the_null_device_is_an_output_and_a_directory_is_neither_input_nor_output() {
    let sandbox = Sandbox::new();
    for input in ["a", NULL] {
        sandbox
            .run(&format!("huff --synchronous -i {input} -o {NULL}"))
            .silent();
    }
    fs::create_dir(sandbox.path("d")).unwrap();
    sandbox.run("huff d").fails("Is a directory (-r works");
    sandbox.run("huff -i a -o d").fails("Is a directory");
    assert_eq!([sandbox.names("."), sandbox.names("d")], ["a d", ""]);
}

#[test]
fn a_taken_name_is_left_alone_whatever_the_size_of_the_input() {
    for len in [0, 1000, 2 * MIB] {
        let sandbox = Sandbox::new();
        sandbox.write("a", data::noise(len));
        sandbox.write("a.huff", "older");
        sandbox.shell("cp a b; mkdir b.huff").silent();
        for name in ["a", "b"] {
            sandbox
                .run(&format!("huff --rm {name}"))
                .fails(&format!("{name}.huff already exists; use -f"));
        }
        assert_eq!(sandbox.read("a.huff"), b"older");
        assert_eq!(sandbox.names("."), "a a.huff b b.huff");
    }
}

#[test]
fn the_input_is_removed_only_after_a_clean_save() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.huff",
        [&huff::classic::compress(TEXT).unwrap()[..], b"junk"].concat(),
    );
    sandbox.run("huff --rm -c a").warns("not removed");
    sandbox
        .run(&format!("huff --rm -i a -o {NULL}"))
        .warns("not removed");
    sandbox.run("huff --rm -k a").silent();
    sandbox.run("dehuff --rm -t a.huff").silent();
    sandbox.run("dehuff --rm c.huff").warns("trailing bytes");
    sandbox.run("dehuff --rm -qf c.huff").silent();
    assert_eq!(sandbox.names("."), "a a.huff c c.huff");
}

#[test]
fn every_level_reads_back_and_removes_in_both_directions() {
    for content in [
        TEXT.to_vec(),
        Vec::new(),
        [data::log(2 * MIB), vec![0; MIB]].concat(),
    ] {
        for options in [
            "--fast --verify",
            "-5 --no-verify",
            "--best",
            "--classic --verify",
        ] {
            let sandbox = Sandbox::new();
            sandbox.write("a", &content);
            let script = format!(
                "touch -d @1000 a; huff --rm {options} a && ls && dehuff --rm {} a.huff && stat -c %X,%Y a",
                options.replace("--classic", "")
            );
            let said = sandbox.shell(&script).prints();
            assert!(
                said.starts_with("a.huff\n") && said.ends_with(",1000\n"),
                "{said}"
            );
            // Wine reads a file as it opens it, which changes the access time.
            assert!(cfg!(windows) || said.ends_with("\n1000,1000\n"), "{said}");
            assert!(sandbox.read("a") == content && sandbox.names(".") == "a");
        }
    }
}

#[test]
fn a_read_only_file_keeps_that_and_its_time_and_can_be_replaced_and_removed() {
    let sandbox = Sandbox::new();
    let then = SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 123_456_000);
    let file = File::options().write(true).open(sandbox.path("a")).unwrap();
    let mut permissions = file.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    file.set_modified(then)
        .and_then(|()| file.set_permissions(permissions))
        .unwrap();
    drop(file);
    for (line, output, names) in [
        ("huff a", "a.huff", "a a.huff"),
        ("huff -f --rm a", "a.huff", "a.huff"),
        ("huff --recompress a.huff", "a.huff", "a.huff"),
        ("dehuff --rm a.huff", "a", "a"),
    ] {
        sandbox.run(line).silent();
        let file = fs::metadata(sandbox.path(output)).unwrap();
        assert!(file.permissions().readonly(), "{line}");
        assert_eq!(
            (file.modified().unwrap(), sandbox.names(".")),
            (then, names.into())
        );
    }
    assert_eq!(sandbox.read("a"), TEXT);
}

#[test]
fn a_closed_pipe_ends_it_without_a_word() {
    let sandbox = Sandbox::new();
    sandbox.write("big", data::noise(8 * MIB));
    sandbox.run("huff big").silent();
    for line in [
        "huff -c big",
        "huff --classic -c big",
        "dehuff -c big.huff",
        "huff --explain a",
        "huff --man",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        // A child of another test may hold the reading end for a moment.
        while (&writer).write(b"x").is_ok() {
            std::thread::sleep(Duration::from_millis(1));
        }
        let output = sandbox.command(line).stdout(writer).output().unwrap();
        assert_eq!(output.stderr, b"");
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::process::ExitStatusExt::signal(&output.status),
            Some(13),
            "SIGPIPE"
        );
        #[cfg(windows)]
        assert_eq!(output.status.code(), Some(141));
    }
}

/// One command for each way of writing to standard output.
const PRINTING: [&str; 6] = [
    "huff -c a",
    "huff --classic -c a",
    "dehuff -c a.huff",
    "dehuff -l a.huff",
    "huff --explain a",
    "huff -h",
];

#[test]
fn a_full_disk_is_a_failure_unless_it_holds_standard_error() {
    let sandbox = Sandbox::new();
    sandbox.run("huff a").silent();
    let cause = if cfg!(windows) {
        "Disk full"
    } else {
        "No space left on device"
    };
    for line in PRINTING {
        sandbox.shell(&format!("{line} > /dev/full")).fails(cause);
    }
    #[cfg(unix)]
    sandbox
        .run("huff -i a -o /dev/full")
        .fails("error writing to the output file /dev/full: No space");
    sandbox.shell("huff -v -c a 2> /dev/full > out").silent();
}

#[test]
fn a_failed_last_write_is_a_failure() {
    let sandbox = Sandbox::new();
    sandbox.run("huff a").silent();
    sandbox.write("b", "");
    for line in PRINTING {
        let read_only = File::open(sandbox.path("b")).unwrap();
        let output = sandbox.command(line).stdout(read_only).output().unwrap();
        output
            .assert()
            .fails("error writing to the output file (stdout)");
    }
}

#[test]
fn long_runs_of_zeros_come_back_wherever_they_are() {
    let (sandbox, zeros) = (Sandbox::new(), vec![0; 2 * MIB + 1]);
    let original = [&zeros[..], TEXT, &zeros, TEXT, &zeros].concat();
    sandbox.write("z", huff::compress(&original, huff::Level::Fast));
    for flag in ["--no-sparse", "--rm"] {
        sandbox.run(&format!("dehuff {flag} -i z -o back")).silent();
        assert!(sandbox.read("back") == original, "{flag}");
    }
}

#[test]
fn zeros_are_written_out_to_a_file_that_is_already_open() {
    let original = [&vec![0; 5 * MIB][..], TEXT, &vec![0; 5 * MIB]].concat();
    for packed in [
        huff::compress(&original, huff::Level::Fast),
        huff::classic::compress(&original).unwrap(),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("z", packed);
        sandbox.write("old", vec![1; original.len()]);
        for (name, appends) in [("old", false), ("a", true)] {
            let file = File::options()
                .write(true)
                .append(appends)
                .open(sandbox.path(name));
            sandbox
                .command("dehuff -c z")
                .stdout(file.unwrap())
                .assert()
                .silent();
        }
        assert!(sandbox.read("old") == original && sandbox.read("a") == [TEXT, &original].concat());
        assert!(sandbox.run("dehuff -c z").silent() == original);
    }
}
