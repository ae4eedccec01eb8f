//! The recipes of the docs, run from their own text. One whose program is missing is named as not run.

use crate::common::{MIB, data};
use crate::sandbox::{Outcome, Sandbox, TEXT, works};

/// The blocks of code under a heading of the recipes.
fn recipe<const N: usize>(heading: &str) -> [&'static str; N] {
    let (_, rest) = include_str!("../../docs/recipes.md")
        .split_once(&format!("## {heading}\n"))
        .unwrap();
    let fenced = rest
        .split("\n## ")
        .next()
        .unwrap()
        .split("```")
        .skip(1)
        .step_by(2);
    let blocks = Vec::from_iter(fenced.map(|block| block.split_once('\n').unwrap().1));
    blocks.try_into().unwrap()
}

#[test]
fn a_dump_that_fails_leaves_the_last_good_backup() {
    let ([dump, restore], sandbox) = (recipe("A dump, through a pipe"), Sandbox::new());
    let run = |pg_dump: &str| {
        sandbox.shell(&format!(
            "set +o pipefail; pg_dump() {{ {pg_dump}; }}\n{dump}"
        ))
    };
    run("echo good").silent();
    run("echo half; echo refused >&2; false").fails("refused");
    assert_eq!(
        sandbox
            .shell(&format!("psql() {{ cat; }}\n{restore}"))
            .prints(),
        "good\n"
    );
}

#[test]
fn tar_is_told_the_program_since_it_does_not_know_the_suffix() {
    let ([script], sandbox) = (recipe("tar"), Sandbox::new());
    sandbox.write("dir/a", TEXT);
    let (pack, unpack) = script.split_once('\n').unwrap();
    sandbox
        .shell(&format!(
            "set -e; {pack}\nrm -r dir; dehuff -t dir.tar.huff; {unpack}"
        ))
        .silent();
    assert_eq!(sandbox.read("dir/a"), TEXT);
    sandbox
        .shell("tar caf x.tar.huff dir 2> log; dehuff -t x.tar.huff")
        .fails("not a huff file");
}

#[test]
#[cfg(unix)]
fn logrotate_keeps_every_line_of_a_program_that_is_slow_to_reopen_its_log() {
    if !works("logrotate --version") {
        return;
    }
    let sandbox = Sandbox::new();
    let here = sandbox.path("").display().to_string();
    let [install, config] =
        recipe("logrotate").map(|it| it.replace("/usr/local/", &here).replace("/var/", &here));
    sandbox.write("config", config);
    let script = format!(
        "set -e; sudo() {{ \"$@\"; }}; mkdir -m 755 bin log; chmod 644 config\n{install}
        for day in 1 2 3; do
            exec 3>> log/app.log; echo $day before >&3; logrotate -fs state config; echo $day after >&3
        done
        dehuff -c log/app.log.3.huff log/app.log.2.huff | cat - log/app.log.1 | xargs"
    );
    assert_eq!(
        sandbox.shell(&script).prints(),
        "1 before 1 after 2 before 2 after 3 before 3 after\n"
    );
}

#[test]
fn sort_compresses_its_temporary_files() {
    let ([script], sandbox) = (recipe("sort"), Sandbox::new());
    sandbox.write("big.txt", data::log(MIB));
    let expected = sandbox.shell("sort big.txt").silent();
    let with_little_memory = format!("sort() {{ command sort -S 300K \"$@\"; }}\n{script}");
    assert!(sandbox.shell(&with_little_memory).silent() == expected);
}

/// Runs the line of the recipe for filters that has this `program`, beside a log and older ones.
fn filtered(program: &str, change: impl Fn(&str) -> String) -> String {
    let ([link, uses], sandbox) = (recipe("ripgrep and less"), Sandbox::new());
    let line = change(uses.lines().find(|line| line.contains(program)).unwrap());
    let script = format!(
        "mkdir bin log; cp $(command -v dehuff) bin; PATH=$PWD/bin:$PATH; {link}cd log
        echo ERROR new > app.log; echo ERROR old | huff > app.log.huff; huff < /dev/null > empty.huff
        echo ERROR older | gzip > app.log.2.gz\n{line}"
    );
    sandbox.shell(&script).prints()
}

#[test]
fn ripgrep_searches_plain_and_compressed_files() {
    if works("rg --version") {
        let found = filtered("rg ", |line| line.replace("/var/log", ". | LC_ALL=C sort"));
        assert_eq!(
            found,
            "./app.log.2.gz:ERROR older\n./app.log.huff:ERROR old\n./app.log:ERROR new\n"
        );
    }
}

#[test]
fn ripgrep_searches_a_file_whose_name_starts_with_a_dash() {
    if works("rg --version") {
        let search = |line: &str| {
            format!(
                "mv app.log.huff ./-old; {} < /dev/null",
                line.replace("ERROR /var/log", "old$")
            )
        };
        assert_eq!(filtered("rg ", search), "-old:ERROR old\n");
    }
}

#[test]
fn grep_searches_them_too() {
    assert_eq!(
        filtered("grep ", |line| line.replace("/var/log", ".")),
        "ERROR new\nERROR older\nERROR old\n"
    );
}

#[test]
fn old_archives_are_migrated() {
    let ([script], sandbox) = (recipe("Old archives"), Sandbox::new());
    let script = format!(
        "mkdir -p archive/downloads; gzip < a | tee archive/x.tgz > archive/downloads/y.gz\n{script}"
    );
    sandbox.shell(&script).silent();
    assert_eq!(
        [sandbox.names("archive"), sandbox.names("archive/downloads")],
        ["downloads x.tar.huff", "y.gz"]
    );
    assert_eq!(sandbox.unpack("archive/x.tar.huff"), TEXT);
}

#[test]
fn rsync_sends_little_after_an_edit() {
    if works("rsync --version") {
        let ([script], sandbox) = (recipe("rsync, restic and borg"), Sandbox::new());
        let (script, dump) = (
            script.replace("backup:", "-I --no-whole-file --stats "),
            data::table(6 * MIB),
        );
        let [_, report] = [&dump[..], &dump[999..]].map(|dump| {
            sandbox.write("dump.sql", dump);
            sandbox
                .shell(&format!("export LC_ALL=C; {script}"))
                .prints()
        });
        let sent = report
            .split("Literal data: ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap();
        assert!(
            sent.replace(',', "").parse::<usize>().unwrap()
                < sandbox.read("dump.sql.huff").len() / 4
        );
    }
}

#[test]
fn a_live_log_is_followed_and_after_a_kill_is_tidied() {
    let ([write, follow, tidy], sandbox) = (recipe("A live log"), Sandbox::new());
    let (write, follow) = (write.trim_end(), follow.trim_end());
    let script = format!(
        "touch app.log.huff; mkfifo input output; app() {{ cat input; }}
        {write} & writer=$!; exec 3> input; seq 20 >&3
        until dehuff -c app.log.huff 2>/dev/null > so-far; [ -s so-far ]; do sleep 0.1; done
        {follow} > output & exec 4< output; read first <&4; echo 21 >&3; head -10 <&4 | xargs echo $first
        kill -9 $writer $!; exec 3>&-; wait\n{tidy} dehuff -c app.log.huff | cmp - <(seq 21)"
    );
    let outcome = sandbox.shell(&script).code(0);
    assert_eq!(
        outcome.get_output().stdout,
        b"11 12 13 14 15 16 17 18 19 20 21\n"
    );
}

#[test]
fn less_shows_the_content_even_if_there_is_none() {
    if works("less --version") {
        for (file, expected) in [
            ("app.log.huff", "ERROR old\n"),
            ("app.log", "ERROR new\n"),
            ("empty.huff", ""),
        ] {
            assert_eq!(
                filtered("less ", |line| line.replace("app.log.huff", file)),
                expected
            );
        }
    }
}

#[test]
fn pandas_reads_a_table() {
    if works("python3 -c 'import pandas'") {
        let ([script], sandbox) = (recipe("pandas"), Sandbox::new());
        sandbox.write(
            "trips.csv.huff",
            huff::compress(b"id,km\n1,5\n2,7\n", huff::Level::Default),
        );
        sandbox.write("script.py", format!("{script}print(trips.km.sum())"));
        assert_eq!(sandbox.shell("python3 script.py").prints(), "12\n");
    }
}

#[test]
fn file_names_the_format() {
    if works("file --version") {
        let ([magic], sandbox) = (recipe("file"), Sandbox::new());
        sandbox.write(".magic", magic);
        let script = "huff a; seq 999999 | huff --rsyncable > b; HOME=$PWD file -b a.huff b 2> log";
        assert_eq!(
            sandbox.shell(script).prints(),
            "huff compressed data, version 1\n".repeat(2)
        );
    }
}

#[test]
fn parallel_writes_pieces_that_make_one_file() {
    if works("parallel --version | grep GNU") {
        let ([script], sandbox) = (recipe("Several machines"), Sandbox::new());
        sandbox.write("big", data::log(MIB));
        sandbox
            .shell(&format!("HOME=$PWD; {}", script.replace("256M", "300K")))
            .silent();
        assert!(sandbox.unpack("big.huff") == sandbox.read("big"));
    }
}

#[test]
fn man_and_bash_find_what_is_installed_for_them() {
    if works("man --version") {
        let ([script], sandbox) = (recipe("Man pages and completions"), Sandbox::new());
        let script = format!(
            "set -e; HOME=$(pwd -P); unset MANPATH XDG_DATA_HOME; mkdir -p .cargo/bin; cp $(command -v huff dehuff) .cargo/bin
            PATH=~/.cargo/bin:/usr/bin:/bin\n{script}
            man -w huff dehuff | grep -c ^$HOME; source ~/.local/share/bash-completion/completions/dehuff; complete -p dehuff"
        );
        assert_eq!(
            sandbox.shell(&script).prints(),
            "2\ncomplete -o filenames -F _dehuff dehuff\n"
        );
    }
}

#[test]
fn a_nightly_patch_is_small_and_restores_from_the_compressed_base() {
    let ([base, nightly, restore], sandbox) = (recipe("Nightly backups"), Sandbox::new());
    let (sunday, added) = (data::noise(3 * MIB), data::table(2000));
    let monday = [&sunday[..MIB], &added, &sunday[MIB + 500..]].concat();
    for (dump, script) in [(&sunday, base), (&monday, nightly)] {
        sandbox.write("dump", dump);
        sandbox
            .shell(&format!("pg_dump() {{ cat dump; }}\n{script}"))
            .silent();
    }
    assert!(sandbox.read("monday.sql.huff").len() < 2000);
    assert!(
        sandbox
            .shell(&format!("psql() {{ cat; }}\n{restore}"))
            .silent()
            == monday
    );
}
