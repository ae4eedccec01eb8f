//! What the shells are told to offer.

use crate::sandbox::{Outcome, Sandbox};

#[test]
fn no_shell_offers_an_option_that_is_refused() {
    let sandbox = Sandbox::new();
    for name in ["huff", "dehuff"] {
        for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
            let script = sandbox
                .run(&format!("{name} --completions {shell}"))
                .prints();
            assert!(script.contains(name) && script.contains("threads") && script.contains("help"));
            assert!(
                !script.contains("lzw") && !script.contains("ascii"),
                "{shell}"
            );
        }
    }
}

#[test]
fn bash_offers_whole_names_where_a_file_is_wanted() {
    let sandbox = Sandbox::new();
    sandbox.write("a b", "");
    sandbox.write("d/-x", "");
    for (words, expected) in [
        ("''", "a|a b|d"),
        ("-k a", "a|a b"),
        ("-o 'a '", "a b"),
        ("--input =", "a|a b|d"),
        ("--output-dir ''", "d"),
        ("--output-dir = d", "d"),
        ("--no-c", "--no-clobber"),
        ("-- -", ""),
        ("-T ''", ""),
        ("--completions f", "fish"),
    ] {
        let script = format!(
            r#"source <(huff --completions bash); COMP_WORDS=(huff {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _huff; printf '%s\n' "${{COMPREPLY[@]}}" | sort | paste -sd'|'"#
        );
        assert_eq!(
            sandbox.shell(&script).prints().trim_end(),
            expected,
            "{words}"
        );
    }
}
