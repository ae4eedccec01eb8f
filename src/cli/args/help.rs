//! The short help, the long one, and the man page.

use std::io;

use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::flags::command;
use crate::cli::program::Program;

/// The options that `-h` shows. `--help` shows all.
const EVERYDAY: [&str; 17] = [
    "files",
    "input",
    "output",
    "stdout",
    "decompress",
    "test",
    "list",
    "force",
    "rm",
    "recursive",
    "threads",
    "verbose",
    "tail_lines",
    "cat",
    "fast",
    "best",
    "max",
];

/// Each is a command and what it does.
fn examples(program: Program) -> &'static [(&'static str, &'static str)] {
    match program {
        Program::Huff => &[
            ("tar -I huff -cf dir.tar.huff dir", "Back up a directory"),
            (
                "huff --recompress --rm -r logs",
                "Turn the old archives of a tree into .huff files",
            ),
            (
                "huff -r --exclude '*.jpg' dir",
                "Compress a tree, but not its photos",
            ),
            (
                "huff --rsyncable dump.sql",
                "Let rsync send only what changed",
            ),
            (
                "app | huff --flush-timeout 1000 >> app.log.huff",
                "Keep a log that is at most a second behind",
            ),
        ],
        Program::Dehuff => &[
            ("dehuff old.tgz", "Restore old.tar"),
            (
                "dehuff --cat -r logs | grep ERROR",
                "Search plain and compressed files alike",
            ),
            (
                "dehuff --tail-lines 10 --follow app.log.huff",
                "Watch a live log",
            ),
            (
                "dehuff --salvage -o rescued disk.huff",
                "Rescue what is left of a damaged file",
            ),
        ],
    }
}

fn variables(program: Program) -> &'static [(&'static str, &'static str)] {
    const ALL: [(&str, &str); 2] = [
        (
            "HUFF_FORMAT",
            "classic or framed: the format to write when no option chooses one",
        ),
        (
            "HUFF_KERNEL",
            "avx512, avx2, neon or portable: the instruction set to use",
        ),
    ];
    &ALL[usize::from(program == Program::Dehuff)..]
}

const EXIT_STATUS: &str = "The exit status is 0 for success and 1 for any failure.";

pub(super) fn short(program: Program) -> String {
    let everyday = command(program).mut_args(|it| {
        let is_shown = EVERYDAY.contains(&it.get_id().as_str()) && !it.is_hide_set();
        it.hide(!is_shown)
    });
    let more = format!("{} --help shows all options, and examples.", program.name());
    everyday.after_help(more).render_help().to_string()
}

pub(super) fn long(program: Program) -> String {
    let list = |items: &[(&str, &str)]| {
        String::from_iter(
            items
                .iter()
                .map(|(term, text)| format!("  {term}\n      {text}\n")),
        )
    };
    let (examples, variables) = (list(examples(program)), list(variables(program)));
    let rest = format!("Examples:\n{examples}\nEnvironment:\n{variables}\n{EXIT_STATUS}");
    command(program).after_help(rest).render_help().to_string()
}

pub(super) fn man_page(program: Program) -> io::Result<Vec<u8>> {
    let mut page = Vec::new();
    Man::new(command(program)).render(&mut page)?;
    let mut rest = Roff::new();
    for (heading, items) in [
        ("EXAMPLES", examples(program)),
        ("ENVIRONMENT", variables(program)),
    ] {
        rest.control("SH", [heading]);
        for &(term, text) in items {
            rest.control("TP", [])
                .text([bold(term)])
                .text([roman(text)]);
        }
    }
    rest.control("SH", ["EXIT STATUS"])
        .text([roman(EXIT_STATUS)]);
    rest.to_writer(&mut page).map(|()| page)
}
