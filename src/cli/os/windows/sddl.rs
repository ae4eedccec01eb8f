//! Access control lists as text, in the Security Descriptor Definition Language (SDDL) of Windows.

/// The entry that gives full control to a file's owner, in SDDL. Without it, the list of an input
/// that the user can only read would forbid renaming the output.
pub(super) const OWNER_ENTRY: &str = "(A;;FA;;;OW)";

/// The entries of a `list` in SDDL, in a form that can be compared and set on another file. That
/// form lacks the flag `ID`, which marks an inherited entry, and the [`OWNER_ENTRY`].
///
/// ```text
/// D:flags(type;flags;rights;object;inherited object;account)(type;flags;...)
/// ```
pub(super) fn entries_of(list: &str) -> Option<String> {
    let list = list
        .strip_prefix("D:")
        .filter(|it| !it.starts_with("NO_ACCESS_CONTROL"))?;
    let entries = list[list.find('(').unwrap_or(list.len())..].split_inclusive(')');
    let own = entries.map(|entry| match Vec::from_iter(entry.splitn(3, ';'))[..] {
        [kind, flags, rest] => format!("{kind};{};{rest}", flags.replace("ID", "")),
        // This is the end of an entry whose condition has parentheses of its own.
        _ => entry.into(),
    });
    Some(own.filter(|it| it != OWNER_ENTRY).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_are_compared_without_their_inheritance_and_the_owner_entry() {
        for (list, expected) in [
            (
                "D:AI(A;ID;FA;;;SY)(D;OICIID;FR;;;BU)",
                Some("(A;;FA;;;SY)(D;OICI;FR;;;BU)"),
            ),
            ("D:PAI(A;;FA;;;OW)(A;;FR;;;BU)", Some("(A;;FR;;;BU)")),
            (
                "D:(XA;ID;FR;;;WD;(Member_of {SID(BA)}))",
                Some("(XA;;FR;;;WD;(Member_of {SID(BA)}))"),
            ),
            ("D:P", Some("")),
            ("D:NO_ACCESS_CONTROL", None),
            ("", None),
        ] {
            assert_eq!(entries_of(list).as_deref(), expected, "{list}");
        }
    }
}
