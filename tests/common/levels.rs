//! The list of levels, which the tests and the fuzzers share.

use huff::Level;

/// All levels, from the fastest up.
pub const LEVELS: [Level; 9] = [
    Level::Fast,
    Level::Quickest,
    Level::Quick,
    Level::Default,
    Level::Better,
    Level::Best,
    Level::Deep,
    Level::Sorting,
    Level::Max,
];
