//! The short help, the long one, and the man page.

use std::io;

use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::flags::{Program, command, everyday_command};

// In these lists, each term is followed by a line that explains it.
const HUFF_EXAMPLES: &str = "\
tar -I huff -cf dir.tar.huff dir
Back up a directory
huff --recompress --rm -r logs
Turn the old archives of a tree into .huff files
huff -r --exclude '*.jpg' dir
Compress a tree, but not its photos
huff --rsyncable dump.sql
Let rsync send only what changed
app | huff --flush-timeout 1000 >> app.log.huff
Keep a log that is at most a second behind";

const DEHUFF_EXAMPLES: &str = "\
dehuff old.tgz
Restore old.tar
dehuff --cat -r logs | grep ERROR
Search plain and compressed files alike
dehuff --tail-lines 10 --follow=name app.log.huff
Watch a live log
dehuff --salvage -o rescued disk.huff
Rescue what is left of a damaged file";

/// The environment variables. `dehuff` reads all of these except the first.
const VARIABLES: &str = "\
HUFF_FORMAT
classic or framed: the format to write when no option chooses one
HUFF_KERNEL
avx512, avx2, neon or portable: the instruction set to use
HUFF_THREADS
The number of threads to use when -T is not given";

const EXIT_STATUS: &str = "The exit status is 0 for success and 1 for any failure.";

/// The sections after the flags: the heading of each, and its lines.
fn sections(program: Program) -> [(&'static str, Vec<&'static str>); 2] {
    let (examples, unread) = match program {
        Program::Huff => (HUFF_EXAMPLES, 0),
        Program::Dehuff => (DEHUFF_EXAMPLES, 1),
    };
    let variables = VARIABLES.lines().skip(2 * unread).collect();
    [
        ("Examples", examples.lines().collect()),
        ("Environment", variables),
    ]
}

pub(crate) fn short(program: Program) -> String {
    let more = format!("{} --help shows all options, and examples.", program.name());
    everyday_command(program)
        .after_help(more)
        .render_help()
        .to_string()
}

pub(crate) fn long(program: Program) -> String {
    let sections = sections(program).map(|(heading, lines)| {
        let items = lines.as_chunks().0.iter();
        let items = items.map(|[term, text]| format!("  {term}\n      {text}\n"));
        format!("{heading}:\n{}\n", String::from_iter(items))
    });
    let rest = sections.concat() + EXIT_STATUS;
    command(program).after_help(rest).render_help().to_string()
}

pub(crate) fn man_page(program: Program) -> io::Result<Vec<u8>> {
    let (mut page, mut rest) = (Vec::new(), Roff::new());
    Man::new(command(program)).render(&mut page)?;
    for (heading, lines) in sections(program) {
        rest.control("SH", [&*heading.to_uppercase()]);
        for &[term, text] in lines.as_chunks().0 {
            rest.control("TP", [])
                .text([bold(term)])
                .text([roman(text)]);
        }
    }
    rest.control("SH", ["EXIT STATUS"])
        .text([roman(EXIT_STATUS)]);
    rest.to_writer(&mut page).map(|()| page)
}
