//! The filter for ARM64. It converts the call instruction `BL`, and `ADRP`, which addresses a page
//! of 4 KiB.

use super::Direction;
use crate::Kernel;

const MOV: u32 = 0x2A00_03E0;
const RET: u32 = 0xD65F_03C0;

const BL_DISTANCE: u32 = (1 << 26) - 1;

#[inline(always)]
fn is_bl(word: u32) -> bool {
    word >> 26 == 0x25
}

/// Counts the calls with a plausible distance in `bytes`, which start with an instruction. Numbers
/// can look like calls, so the count is limited to four for each return or move between registers.
#[inline(always)]
pub(super) fn count_calls(bytes: &[u8]) -> usize {
    let (mut calls, mut others) = (0u32, 0u32);
    for &word in bytes.as_chunks().0 {
        let word = u32::from_le_bytes(word);
        let is_near = word.wrapping_add(1 << 22) & BL_DISTANCE < 1 << 23;
        calls += u32::from(is_bl(word) & (word & BL_DISTANCE != 0) & is_near);
        others += u32::from((word & 0x7FE0_FFE0 == MOV) | (word == RET));
    }
    calls.min(4 * others) as usize
}

pub(super) fn convert(kernel: Kernel, code: &mut [u8], address: u32, direction: Direction) {
    let sign = match direction {
        Direction::ToAddresses => 1,
        Direction::ToDistances => u32::MAX,
    };
    kernel.run(
        #[inline(always)]
        || {
            for (index, bytes) in code.as_chunks_mut().0.iter_mut().enumerate() {
                let (word, here) = (
                    u32::from_le_bytes(*bytes),
                    address.wrapping_add(4 * index as u32),
                );
                let bl = word & !BL_DISTANCE
                    | word.wrapping_add((here >> 2).wrapping_mul(sign)) & BL_DISTANCE;
                // The two low bits of the page number are stored apart from the other 19.
                let page = (word >> 29 & 3 | word >> 3 & 0x1F_FFFC)
                    .wrapping_add((here >> 12).wrapping_mul(sign));
                let adrp = word & 0x9F00_001F | (page & 3) << 29 | (page & 0x1F_FFFC) << 3;
                let is_adrp = word & 0x9F00_0000 == 0x9000_0000;
                *bytes = if is_bl(word) {
                    bl
                } else if is_adrp {
                    adrp
                } else {
                    word
                }
                .to_le_bytes();
            }
        },
    );
}
