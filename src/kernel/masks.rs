//! Loops that convert between bytes and masks with one bit for each byte.

use super::lanes::{Lanes, STEP, step_at, step_at_mut};
use super::{Isa, Kernel};

impl Kernel {
    /// Lists the positions of the first `most` ones in `marks`, in a reused `buffer`.
    pub(crate) fn marked_positions<'a>(
        self,
        marks: &[u64],
        most: usize,
        buffer: &'a mut Vec<u32>,
    ) -> &'a [u32] {
        let len = self.run(
            #[inline(always)]
            || {
                let count = marks
                    .iter()
                    .map(|word| word.count_ones() as usize)
                    .sum::<usize>()
                    .min(most);
                buffer.resize(buffer.len().max(count + 64), 0);
                match count < marks.len() {
                    true => list_positions::<2>(marks, count, buffer),
                    false => list_positions::<8>(marks, count, buffer),
                }
                count
            },
        );
        &buffer[..len]
    }

    /// Fills `out` with the next byte of `from` for each selector that is `least` or more, and with
    /// 0 for each other. Returns the number of bytes taken from `from`. `selectors` and `out` must
    /// cover `len` in whole steps, and `from` must have one step more.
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

    /// The reverse of [`Self::spread`]: moves the `bytes` whose selectors are `least` or more to
    /// the front, and returns their number. Without `selectors`, each byte is its own selector.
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

    /// Fills `marks` with a bit for each byte of `data`, which is 1 if the byte `is_marked`, and
    /// pads it with zeros to a whole word. `is_marked` should have no branches, so that it
    /// vectorizes.
    #[inline(always)]
    pub(crate) fn mark(self, data: &[u8], is_marked: impl Fn(u8) -> bool, marks: &mut Vec<u64>) {
        self.mark_windows(
            data,
            #[inline(always)]
            |&[byte]| is_marked(byte),
            marks,
        );
    }

    /// Like [`Self::mark`], but `is_marked` tests the `N` bytes that start at each position.
    pub(crate) fn mark_windows<const N: usize>(
        self,
        data: &[u8],
        is_marked: impl Fn(&[u8; N]) -> bool,
        marks: &mut Vec<u64>,
    ) {
        let count = (data.len() + 1).saturating_sub(N);
        marks.resize(count.div_ceil(STEP), 0);
        dispatch!(self, |lanes| {
            for (index, word) in marks[..count / STEP].iter_mut().enumerate() {
                let bytes = &data[index * STEP..][..STEP + N - 1];
                let mut flags = [0; STEP];
                for (lane, flag) in flags.iter_mut().enumerate() {
                    let window = bytes[lane..].first_chunk().expect("there are N");
                    *flag = if is_marked(window) { u8::MAX } else { 0 };
                }
                *word = lanes.compare(&flags, 0x80);
            }
        });
        if let Some(word) = marks.get_mut(count / STEP) {
            let rest = data[count / STEP * STEP..].array_windows();
            *word = rest.rfold(0, |word, window| word << 1 | u64::from(is_marked(window)));
        }
    }
}

/// Writes the first `count` marked positions to `buffer`, which has room for 64 more. They are
/// written in groups of `GROUP`, since writing too many is quicker than a branch for each.
#[inline(always)]
fn list_positions<const GROUP: usize>(marks: &[u64], count: usize, buffer: &mut [u32]) {
    let mut len = 0;
    for (start, &(mut word)) in (0..).step_by(64).zip(marks) {
        let Some(positions) = buffer[len..]
            .first_chunk_mut::<64>()
            .filter(|_| len < count)
        else {
            break;
        };
        len += word.count_ones() as usize;
        for group in positions.as_chunks_mut::<GROUP>().0 {
            for position in group {
                *position = start + word.trailing_zeros();
                word &= word.wrapping_sub(1);
            }
            if word == 0 {
                break;
            }
        }
    }
}
