//! The codings, each with its search, writer and reader, and the table of block kinds.

pub(super) mod basic;
mod contexts;
pub(super) mod filter;
mod lines;
pub(super) mod matches;
mod planes;
mod records;
pub(super) mod reference;
mod searches;
pub(super) mod sorted;
mod utf16;

use std::fmt;

pub(super) use searches::Searches;

use super::engine::Codec;

/// Generates every list of the codings from one table, so that no list can miss a coding.
macro_rules! codings {
    ($($(#[$doc:meta])* $name:ident = $kind:literal, $word:literal, $($codec:path),+;)*) => {
        /// How a block of the framed format is coded. It prints as its name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Coding {
            $($(#[$doc])* $name = $kind,)*
        }

        impl Coding {
            pub(crate) fn of(codec: &Codec) -> Self {
                $(if [$($codec.kind),+].contains(&codec.kind) {
                    return Self::$name;
                })*
                unreachable!("every codec is in the table")
            }
        }

        impl fmt::Display for Coding {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$name => $word,)*
                })
            }
        }

        pub(crate) const CODECS: &[Codec] = &[$($($codec),+),*];
    };
}

codings! {
    /// The bytes, stored unchanged.
    Stored = 0, "stored", basic::STORED;
    /// One byte, repeated.
    Run = 1, "run", basic::RUN;
    /// One Huffman tree for all the bytes.
    Huffman = 2, "huffman", basic::HUFFMAN;
    /// An array of numbers, with trees for each byte position of a number.
    Planes = 3, "planes", planes::CODEC;
    /// Order-1 coding, in which the previous byte chooses the tree.
    Contexts = 4, "contexts", contexts::CODEC;
    /// Records of numbers, each predicted from its neighbours.
    Records = 5, "records", records::RECORDS;
    /// Records that are wide, or whose numbers have a common factor, few values or a fill value.
    Columns = 6, "columns", records::COLUMNS;
    /// Copies of earlier bytes, with literal bytes between them.
    Matches = 7, "matches", matches::NEAR_CODEC, matches::FAR_CODEC;
    /// Text as templates, and columns of the numbers, times and labels that fill them.
    Lines = 8, "lines", lines::CODEC;
    /// A reversible change to the machine code in the following blocks. This block has no content
    /// itself.
    Filter = 10, "filter", filter::CODEC;
    /// Text in UTF-16, coded as UTF-8.
    Utf16 = 11, "UTF-16", utf16::CODEC;
    /// Text after the Burrows–Wheeler transform.
    Sorted = 12, "sorted", sorted::CODEC, sorted::SHARED_CODEC;
    /// The ranges of a [reference](crate::Reference) that matches may copy from. This block has no
    /// content itself.
    Reference = 15, "reference", reference::CODEC;
}
