//! Size estimates, hashing and small searches that the codings share.

pub(super) mod anchors;
pub(super) mod cost;
pub(super) mod hash;
pub(super) mod interner;
pub(super) mod scan;
pub(super) mod sort;
pub(super) mod text;
pub(super) mod viterbi;
