//! Counting bytes: all of them without vector instructions, or only those that a sample has missed.

use super::Counts;
use super::lanes::{Lanes, STEP};
use super::sought::Sought;

/// Below this length, clearing and adding up several tables costs more than they save.
const SHORT: usize = 512;

#[inline(always)]
pub(super) fn count(data: &[u8]) -> Counts {
    let mut counts = [0; 256];
    let mut rest = data;
    if data.len() >= SHORT {
        // Raising one counter twice in a row waits for memory, so neighbours use separate tables.
        // Their odd length keeps equal bytes from landing a multiple of 4 KiB apart.
        let mut tables = [[0u32; 256 + 16]; 8];
        let groups;
        (groups, rest) = data.as_chunks::<16>();
        for group in groups {
            // One load for four bytes leaves more of the CPU's memory ports to the counters.
            for (index, word) in group.as_chunks().0.iter().enumerate() {
                let word = u32::from_le_bytes(*word);
                for place in 0..4 {
                    tables[(4 * index + place) % 8][(word >> (8 * place)) as usize % 256] += 1;
                }
            }
        }
        for (byte, count) in counts.iter_mut().enumerate() {
            for table in &tables {
                *count += table[byte];
            }
        }
    }
    for &byte in rest {
        counts[usize::from(byte)] += 1;
    }
    counts
}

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
