//! The thresholds for treating bytes as records, and for predicting their fields.

use crate::block::support::cost::OneIn;

/// Minimum gain of a short lag over far lags, as a share of their weight, for records to be
/// searched for.
pub(super) const MIN_GAIN: OneIn = OneIn(16);

/// Extra gain required below 128 KiB, where a failed search costs relatively more.
pub(super) const FURTHER_GAIN_IF_SHORT: OneIn = OneIn(16);

/// Minimum saving of records over plain bytes or an array, as a share of that size. The estimate
/// for those assumes one tree, and splitting and coded rows would lower it.
pub(super) const SAVING: OneIn = OneIn(25);

/// Minimum saving, as a share of the size, for each point of a layout's complexity. A scanline
/// counts two points. Records that are longer than the shortest likely size count the square of
/// their doublings, up to five doublings.
pub(super) const COMPLEXITY_PENALTY: OneIn = OneIn(50);

/// Longer records that seem to save less than this share of shorter ones get a second estimate.
pub(super) const CLOSE_CALL: OneIn = OneIn(4);

/// Minimum saving, as a share of a field's size, for each step of a predictor.
pub(super) const SAVING_PER_STEP: OneIn = OneIn(128);

/// The share by which a layout's estimate may change from one block to the next before the search
/// is repeated.
pub(super) const DRIFT: OneIn = OneIn(8);
