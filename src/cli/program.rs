//! The two commands.

/// Which of the two commands is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// `huff`
    Huff,
    /// `dehuff`
    Dehuff,
}

impl Program {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Huff => "huff",
            Self::Dehuff => "dehuff",
        }
    }
}
