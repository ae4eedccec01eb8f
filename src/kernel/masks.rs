//! Loops between bytes and a bit for each of them.

use super::lanes::{Lanes, STEP, step_at, step_at_mut};
use super::{Isa, Kernel};

impl Kernel {
    /// For each of the `selectors` that is at `least` so much, takes the next byte of `from`, and 0
    /// for each other. Returns how many it took. `selectors` and `out` have whole steps for the
    /// `len` that count, and `from` has a step more than that.
    pub(crate) fn spread(
        self,
        selectors: &[u8],
        len: usize,
        least: u8,
        from: &[u8],
        out: &mut [u8],
    ) -> usize {
        dispatch!(self, |lanes| {
            let (selectors, out) = (
                selectors.as_chunks::<STEP>().0,
                out.as_chunks_mut::<STEP>().0,
            );
            let (steps, mut taken, mut bits) = (len.div_ceil(STEP), 0, 0);
            for (selectors, out) in selectors[..steps].iter().zip(&mut out[..steps]) {
                bits = lanes.compare(selectors, least);
                lanes.merge_byte(bits, 0, step_at(from, taken), out);
                taken += bits.count_ones() as usize;
            }
            let spare = bits.unbounded_shr((len + STEP - steps * STEP) as u32);
            taken - spare.count_ones() as usize
        })
    }

    /// The reverse of [`Self::spread`]: moves those `bytes` to the front whose selectors are at
    /// `least` so much, and returns their number. Without `selectors`, the bytes select themselves.
    pub(crate) fn gather(self, bytes: &mut [u8], selectors: Option<&[u8]>, least: u8) -> usize {
        dispatch!(self, |lanes| {
            let (whole, mut kept) = (bytes.len() / STEP * STEP, 0);
            for start in (0..whole).step_by(STEP) {
                let step = *step_at(bytes, start);
                let bits = lanes.compare(selectors.map_or(&step, |it| step_at(it, start)), least);
                lanes.partition(&bits.to_le_bytes(), &step, None, step_at_mut(bytes, kept));
                kept += bits.count_ones() as usize;
            }
            for at in whole..bytes.len() {
                let is_kept = selectors.unwrap_or(bytes)[at] >= least;
                bytes[kept] = bytes[at];
                kept += usize::from(is_kept);
            }
            kept
        })
    }

    /// Makes `marks` a bit for each byte of `data`, which is 1 if it `is_marked`, and zeros to a whole
    /// word. The test should have no branches, so that it becomes vector instructions.
    #[inline(always)]
    pub(crate) fn mark(self, data: &[u8], is_marked: impl Fn(u8) -> bool, marks: &mut Vec<u64>) {
        marks.resize(data.len().div_ceil(STEP), 0);
        let (steps, rest) = data.as_chunks::<STEP>();
        dispatch!(self, |lanes| {
            for (step, word) in steps.iter().zip(marks.iter_mut()) {
                let mut flags = [0; STEP];
                for (flag, &byte) in flags.iter_mut().zip(step) {
                    *flag = if is_marked(byte) { u8::MAX } else { 0 };
                }
                *word = lanes.compare(&flags, 0x80);
            }
        });
        if let Some(word) = marks.get_mut(steps.len()) {
            *word = rest
                .iter()
                .rfold(0, |word, &byte| word << 1 | u64::from(is_marked(byte)));
        }
    }
}
