//! Finding machine code by its calls.
//!
//! Addresses count from the start of the program that holds the code, if its header can be found.
//! So a program that occurs twice is filtered the same way both times, and the second copy still
//! matches the first.

use super::{Filtered, MACHINES, MAX_RANGES, Machine, arm64, x86};
use crate::kernel::{Kernel, STEP};

/// Code is detected in windows of this many bytes, counted from the start of their program.
const WINDOW: usize = 16 << 10;

/// Bytes that are sampled at the start of each `SAMPLE_STRIDE`. A segment is searched only if a
/// sample has code.
const SAMPLE: usize = 2 << 10;
const SAMPLE_STRIDE: usize = 32 << 10;

/// Code has at least one call in this many bytes.
const BYTES_PER_CALL: usize = 256;

/// The magic numbers of ELF, PE and 64-bit Mach-O files.
const MAGICS: [[u8; 4]; 3] = [*b"\x7FELF", *b"MZ\x90\0", *b"\xCF\xFA\xED\xFE"];

/// Finds the machine code in the segments of one batch, in order.
#[derive(Default)]
pub(crate) struct Finder {
    /// The start of the latest program, or of the batch.
    origin: usize,
    /// The position up to which headers of programs have been sought.
    scanned: usize,
}

impl Finder {
    /// The ranges to filter in the segment that ends `batch`, from `start` on.
    pub(crate) fn find(&mut self, kernel: Kernel, batch: &[u8], start: usize) -> Vec<Filtered> {
        let mut samples = batch[start..]
            .chunks(SAMPLE_STRIDE)
            .map(|it| &it[it.len() / 8 * 4..]);
        let mut ranges = Vec::new();
        if samples.any(|it| machine_of(kernel, &it[..SAMPLE.min(it.len())]).is_some()) {
            self.add_ranges(kernel, batch, start, &mut ranges);
        }
        ranges
    }

    fn add_ranges(
        &mut self,
        kernel: Kernel,
        batch: &[u8],
        start: usize,
        ranges: &mut Vec<Filtered>,
    ) {
        // The header of a program that started earlier is seldom more than a segment back.
        let mut at = self.scanned.max(start.saturating_sub(batch.len() - start));
        while at < batch.len() && ranges.len() < MAX_RANGES {
            let window_end = at + WINDOW - (at - self.origin) % WINDOW;
            let limit = window_end.min(if at < start { start } else { batch.len() });
            let header = kernel.run(
                #[inline(always)]
                || next_header(batch, at + 1, limit + 1),
            );
            let (end, aligned) = (
                header.unwrap_or(limit),
                at + self.origin.wrapping_sub(at) % 4,
            );
            if at >= start
                && let Some(machine) = machine_of(kernel, &batch[aligned.min(end)..end])
            {
                // A batch is at most 128 MiB long.
                let (range, address) =
                    (aligned - start..end - start, (aligned - self.origin) as u32);
                match ranges.last_mut() {
                    Some(last)
                        if address > 0
                            && (last.machine, last.range.end) == (machine, range.start) =>
                    {
                        last.range.end = range.end
                    }
                    _ => ranges.push(Filtered {
                        machine,
                        range,
                        address,
                    }),
                }
            }
            (at, self.origin) = (end, header.unwrap_or(self.origin));
        }
        self.scanned = at;
    }
}

fn machine_of(kernel: Kernel, bytes: &[u8]) -> Option<Machine> {
    let counts = kernel.run(
        #[inline(always)]
        || [x86::count_calls(bytes), arm64::count_calls(bytes)],
    );
    let best = usize::from(counts[1] > counts[0]);
    (counts[best] > 2 + bytes.len() / BYTES_PER_CALL).then_some(MACHINES[best])
}

/// The first position in `from..to` at which a program starts.
#[inline(always)]
fn next_header(bytes: &[u8], from: usize, to: usize) -> Option<usize> {
    let mut at = from;
    let to = to.min(bytes.len().saturating_sub(3));
    while at < to {
        let len = (to - at).min(8 * STEP);
        let [a, b, c, d] = [0, 1, 2, 3].map(|byte| &bytes[at + byte..][..len]);
        let is_magic = |index: usize| {
            let is = |[w, x, y, z]: [u8; 4]| {
                (a[index] == w) & (b[index] == x) & (c[index] == y) & (d[index] == z)
            };
            is(MAGICS[0]) | is(MAGICS[1]) | is(MAGICS[2])
        };
        if (0..len).fold(false, |any, index| any | is_magic(index)) {
            return (0..len)
                .find(|&index| is_magic(index))
                .map(|index| at + index);
        }
        at += len;
    }
    None
}
