//! Finding the byte values that occur in the data but not in a sample of it.

use super::Counts;
use super::lanes::{Lanes, STEP};
use super::sought::Sought;

/// Raises to 1 each count of 0 whose byte occurs in `data`.
#[inline(always)]
pub(super) fn count_missed(lanes: impl Lanes, data: &[u8], counts: &mut Counts) {
    if !counts.contains(&0) {
        return;
    }
    let mut unseen = Sought::new(counts.map(|count| count == 0));
    let (groups, rest) = data.as_chunks::<{ 8 * STEP }>();
    let mut note = |unseen: &mut Sought, bytes: &[u8]| {
        for &byte in bytes {
            if unseen.take(byte) {
                counts[usize::from(byte)] = 1;
            }
        }
    };
    for group in groups {
        if lanes.has_any(&unseen, group.as_chunks().0) {
            for step in group.as_chunks().0 {
                if lanes.has_any(&unseen, std::slice::from_ref(step)) {
                    note(&mut unseen, step);
                }
            }
        }
    }
    note(&mut unseen, rest);
}
