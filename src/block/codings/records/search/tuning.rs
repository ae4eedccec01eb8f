//! The thresholds for taking bytes as records, and for predicting their fields.

use crate::block::support::cost::OneIn;

/// What a short lag must gain on far ones for a search to be made.
pub(super) const MIN_GAIN: OneIn = OneIn(16);

/// Extra gain required below 128 KiB, where a failed search costs relatively more.
pub(super) const FURTHER_GAIN_IF_SHORT: OneIn = OneIn(16);

/// What records must save on bytes or an array. Their estimate is for one tree, and splitting and
/// coded rows would take something off it.
pub(super) const SAVING: OneIn = OneIn(25);

/// What a layout must save for each point of complexity: two for a row, and for records that are
/// longer than the shortest likely ones, the square of their doublings, up to five.
pub(super) const COMPLEXITY_PENALTY: OneIn = OneIn(50);

/// Longer records that seem to save less than this share of shorter ones get a second estimate.
pub(super) const CLOSE_CALL: OneIn = OneIn(4);

/// What each step of a predictor must save of its field.
pub(super) const SAVING_PER_STEP: OneIn = OneIn(128);

/// How far a layout's estimate may move from block to block before the search is made anew.
pub(super) const DRIFT: OneIn = OneIn(8);
