//! Counting bytes without vector instructions.

use super::Counts;

/// Below this length, clearing and adding up several tables costs more than they save.
const SHORT: usize = 512;

#[inline(always)]
pub(super) fn count(data: &[u8]) -> Counts {
    let mut counts = [0; 256];
    let mut rest = data;
    if data.len() >= SHORT {
        // Incrementing one counter twice in a row stalls on memory, so neighbouring bytes use
        // separate tables. The tables are padded so that equal bytes do not land a multiple of
        // 4 KiB apart.
        let mut tables = [[0u32; 256 + 16]; 8];
        let groups;
        (groups, rest) = data.as_chunks::<16>();
        for group in groups {
            // One load for four bytes leaves more of the CPU's memory ports to the counters.
            for (index, word) in group.as_chunks().0.iter().enumerate() {
                let word = u32::from_le_bytes(*word);
                for position in 0..4 {
                    tables[(4 * index + position) % 8][(word >> (8 * position)) as usize % 256] +=
                        1;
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
