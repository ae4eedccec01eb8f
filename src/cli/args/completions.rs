//! Completions for shells, made from the options that the help shows.

use clap::builder::Resettable;
use clap::{Arg, Command, ValueHint};
use clap_complete::Shell;

use super::flags::{Program, command};

pub(crate) fn script(shell: Shell, program: Program) -> Vec<u8> {
    // Build a command with only the visible options. clap_complete would also offer the hidden
    // ones, including those that are refused. A visible option must not refer to a hidden one
    // either.
    let (all, name) = (command(program), program.name());
    let shown = all.get_arguments().filter(|it| !it.is_hide_set());
    let mut shown =
        Command::new(name).args(shown.map(|it| it.clone().overrides_with(Resettable::Reset)));
    shown.build();
    if shell == Shell::Bash {
        return bash(&shown).into();
    }
    let mut text = Vec::new();
    clap_complete::generate(shell, &mut shown, name, &mut text);
    text
}

/// The completion script for bash. The one from clap_complete splits file names at spaces, and
/// mixes options in with them.
fn bash(command: &Command) -> String {
    let options = Vec::from_iter(command.get_arguments().filter(|it| !it.is_positional()));
    let case = |option: &&Arg| {
        let values = Vec::from_iter(
            option
                .get_possible_values()
                .iter()
                .map(|it| it.get_name().to_owned()),
        );
        let source = match option.get_value_hint() {
            ValueHint::DirPath => "-d".to_owned(),
            ValueHint::AnyPath | ValueHint::FilePath => "-f".to_owned(),
            _ => format!("-W '{}'", values.join(" ")),
        };
        format!(
            "        {}) source=({source}) ;;\n",
            spellings(option).join("|")
        )
    };
    let has_next_word = |it: &&&Arg| it.get_action().takes_values() && !it.is_require_equals_set();
    let cases = String::from_iter(options.iter().filter(has_next_word).map(case));
    let words = Vec::from_iter(options.iter().flat_map(|it| spellings(it))).join(" ");
    let name = command.get_name();
    format!(
        r#"_{name}() {{
    local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD - 1]}} source=(-f)
    # Bash takes the = of --option=value for a word.
    [[ $before == = ]] && before=${{COMP_WORDS[COMP_CWORD - 2]}}
    [[ $word == = ]] && word=
    [[ $word == -* && " ${{COMP_WORDS[*]:0:COMP_CWORD}} " != *" -- "* ]] && source=(-W '{words}')
    case $before in
{cases}    esac
    mapfile -t COMPREPLY < <(compgen "${{source[@]}}" -- "$word")
}}
complete -o filenames -F _{name} {name}
"#
    )
}

fn spellings(option: &Arg) -> Vec<String> {
    let short = option.get_short().map(|short| format!("-{short}"));
    let long = option.get_long().map(|long| format!("--{long}"));
    short.into_iter().chain(long).collect()
}
