//! Small functions of signed integers, which are kept in `u64`.

/// Renumbers 0, -1, 1, -2, 2 as 0, 1, 2, 3, 4.
#[inline(always)]
pub(super) fn zigzag(value: u64) -> u64 {
    value << 1 ^ (value as i64 >> 63) as u64
}

#[inline(always)]
pub(super) fn unzigzag(value: u64) -> u64 {
    value >> 1 ^ (value & 1).wrapping_neg()
}

#[inline(always)]
pub(super) fn bit_len(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// The least and the greatest of some signed values.
#[inline(always)]
pub(super) fn bounds(values: &[u64]) -> (i64, i64) {
    let widen = |(least, most): (i64, i64), &it: &u64| (least.min(it as i64), most.max(it as i64));
    values.iter().fold((i64::MAX, i64::MIN), widen)
}
