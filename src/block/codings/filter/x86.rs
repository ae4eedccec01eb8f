//! The filter for x86 and x86-64: calls, and `lea` and `mov` relative to the instruction pointer.
//!
//! Each of those instructions has a 32-bit distance after a *marker* byte. Markers are sought from
//! front to back, and the four bytes after a marker are skipped, so filtering and restoring find
//! the same markers.

use super::Direction;
use crate::kernel::{Kernel, STEP};

const CALL: u8 = 0xE8;

/// The number of positions that are scanned at a time.
const BATCH: usize = 64 * STEP;

#[inline(always)]
fn is_mov(opcode: u8) -> bool {
    opcode | 2 == 0x8B
}

/// Whether `byte` is a call's opcode, or a ModR/M byte for RIP after the opcode of `lea` or `mov`.
#[inline(always)]
fn is_marker(&[before, byte]: &[u8; 2]) -> bool {
    (byte == CALL) | ((byte & 0xC7 == 0x05) & ((before == 0x8D) | is_mov(before)))
}

/// Whether a distance is within 16 MiB in either direction. Only those are converted, and the
/// results are in that range too.
#[inline(always)]
fn is_near(distance: u32) -> bool {
    distance.wrapping_add(1 << 24) < 1 << 25
}

/// Counts the calls with a plausible distance in up to 64 KiB of `bytes`. In object files the
/// distances are 0, and need no filter. Numbers can look like calls, so the count is limited to the
/// number of `mov` opcodes.
#[inline(always)]
pub(super) fn count_calls(bytes: &[u8]) -> usize {
    let len = bytes.len().saturating_sub(4);
    let [opcodes, lows, middles, tops] =
        [0, 1, 2, 4].map(|at| &bytes[at.min(bytes.len())..][..len]);
    let (mut calls, mut moves) = (0u16, 0u16);
    for at in 0..len {
        let is_call =
            (opcodes[at] == CALL) & (tops[at].wrapping_add(1) < 2) & (lows[at] | middles[at] != 0);
        calls = calls.wrapping_add(is_call.into());
        moves = moves.wrapping_add(is_mov(opcodes[at]).into());
    }
    calls.min(moves).into()
}

pub(super) fn convert(kernel: Kernel, code: &mut [u8], address: u32, direction: Direction) {
    // The first position that no earlier distance covers.
    let (mut free, end) = (1, code.len().saturating_sub(4));
    let (mut marks, mut positions) = (Vec::new(), Vec::new());
    for start in (1..end).step_by(BATCH) {
        kernel.mark_windows(
            &code[start - 1..end.min(start + BATCH)],
            is_marker,
            &mut marks,
        );
        for &position in kernel.marked_positions(&marks, BATCH, &mut positions) {
            let at = start + position as usize;
            let field: &mut [u8; 4] = code[at + 1..]
                .first_chunk_mut()
                .expect("it is before the end");
            let (value, next) = (
                u32::from_le_bytes(*field),
                address.wrapping_add(at as u32 + 5),
            );
            let moved = match direction {
                Direction::ToAddresses => value.wrapping_add(next),
                Direction::ToDistances => value.wrapping_sub(next),
            };
            let is_free = at >= free;
            let new = std::hint::select_unpredictable(
                is_free & is_near(value),
                ((moved << 7) as i32 >> 7) as u32,
                value,
            );
            *field = new.to_le_bytes();
            free = std::hint::select_unpredictable(is_free, at + 5, free);
        }
    }
}
