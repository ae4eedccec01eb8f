//! The loops that turn numbers into their differences from a prediction, and back.
//!
//! The numbers stay in planes throughout, least significant first, so one loop serves every width
//! and byte order. A carry is a mask that passes from one plane's register to the next.
//!
//! ```text
//! numbers    01FE  0201  0203        plane 0    FE 01 03    differences    FE 03 02
//!                                    plane 1    01 02 02                   01 00 00
//! ```

use super::bytewise::Bytewise;
use super::lanes::Lanes;
use super::{Isa, Kernel, STEP};

/// The layout of planes in a buffer: one after another, each padded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// The count of numbers, which is the unpadded length of each plane.
    pub(crate) len: usize,
    /// The distance in bytes from one plane to the next.
    pub(crate) stride: usize,
}

impl Grid {
    pub(crate) fn new(len: usize) -> Self {
        // An odd number of steps keeps the planes from mapping to the same cache sets.
        Self {
            len,
            stride: ((len.div_ceil(STEP) + 1) | 1) * STEP,
        }
    }

    /// Each plane in `planes`, without its padding.
    pub(crate) fn planes(self, planes: &[u8]) -> impl Iterator<Item = &[u8]> {
        planes
            .chunks(self.stride)
            .map(move |plane| &plane[..self.len])
    }

    pub(crate) fn planes_mut(self, planes: &mut [u8]) -> impl Iterator<Item = &mut [u8]> {
        planes
            .chunks_mut(self.stride)
            .map(move |plane| &mut plane[..self.len])
    }
}

/// Runs `$body` with `$numbers` bound to the planes, of which there are 1, 2, 3, 4 or 8.
macro_rules! with_numbers {
    ($kernel:expr, $planes:ident, $grid:ident, |$numbers:ident| $body:expr) => {{
        let width = $planes.len() / $grid.stride;
        dispatch_each!($kernel, WIDTH = width in [1, 2, 3, 4, 8], |bytewise| {
            #[allow(unused_mut)]
            let mut $numbers = Numbers::<_, WIDTH>::new(bytewise, $planes, $grid);
            $body
        })
    }};
}

impl Kernel {
    /// Subtracts from each number the one at the same index in `others`.
    pub(crate) fn subtract(self, planes: &mut [u8], others: &[u8], grid: Grid) {
        with_numbers!(self, planes, grid, |numbers| numbers
            .combine::<true>(others))
    }

    /// Undoes [`Self::subtract`].
    pub(crate) fn add(self, planes: &mut [u8], others: &[u8], grid: Grid) {
        with_numbers!(self, planes, grid, |numbers| numbers
            .combine::<false>(others))
    }

    /// Subtracts from each number the one `lag` positions earlier, if there is one.
    pub(crate) fn subtract_earlier(self, planes: &mut [u8], grid: Grid, lag: usize) {
        with_numbers!(self, planes, grid, |numbers| numbers
            .combine_earlier::<true>(lag))
    }

    /// Undoes [`Self::subtract_earlier`].
    pub(crate) fn add_earlier(self, planes: &mut [u8], grid: Grid, lag: usize) {
        with_numbers!(self, planes, grid, |numbers| numbers.accumulate(lag))
    }

    /// Renumbers 0, -1, 1, -2, 2 as 0, 1, 2, 3, 4, so that small numbers have zeros for high bytes.
    pub(crate) fn zigzag(self, planes: &mut [u8], grid: Grid) {
        with_numbers!(self, planes, grid, |numbers| numbers.zigzag())
    }

    /// Undoes [`Self::zigzag`], and then undoes `differences` rounds of delta coding at a lag of 1.
    /// `differences` is at most 3.
    pub(crate) fn unzigzag_and_sum(self, planes: &mut [u8], grid: Grid, differences: u8) {
        with_numbers!(self, planes, grid, |numbers| numbers
            .unzigzag_and_sum(differences))
    }

    /// For each lag, compares the steps at `positions` with the steps that lie that lag further on.
    /// Adds the [weights](super::WEIGHT_OF_A_BIT) of the differences of their bytes to the lag's
    /// entry in `sums`.
    pub(crate) fn weigh_lags(
        self,
        data: &[u8],
        positions: &[usize; 8],
        lags: &[usize],
        sums: &mut [u32],
    ) {
        dispatch!(self, |bytewise| weigh_lags(
            bytewise, data, positions, lags, sums
        ))
    }
}

/// Numbers of `WIDTH` bytes, in planes.
struct Numbers<'a, B, const WIDTH: usize> {
    ops: B,
    planes: [&'a mut [u8]; WIDTH],
    grid: Grid,
}

impl<'a, B: Bytewise, const WIDTH: usize> Numbers<'a, B, WIDTH> {
    #[inline(always)]
    fn new(ops: B, mut bytes: &'a mut [u8], grid: Grid) -> Self {
        let mut planes: [&mut [u8]; WIDTH] = std::array::from_fn(|_| Default::default());
        for plane in &mut planes {
            (*plane, bytes) = bytes.split_at_mut(grid.stride);
        }
        Self { ops, planes, grid }
    }

    /// Loads the numbers from index `at` on.
    #[inline(always)]
    fn get(&self, at: usize) -> [B::Register; WIDTH] {
        let mut number = [self.ops.splat(0); WIDTH];
        for (byte, plane) in number.iter_mut().zip(&self.planes) {
            *byte = self.ops.get(&plane[at..]);
        }
        number
    }

    #[inline(always)]
    fn put(&mut self, at: usize, number: [B::Register; WIDTH]) {
        for (byte, plane) in number.into_iter().zip(&mut self.planes) {
            self.ops.put(byte, &mut plane[at..]);
        }
    }

    /// `a + b`, or `a - b`. A mask is -1 where it is set, so subtracting it adds a carry.
    #[inline(always)]
    fn sum<const SUBTRACT: bool>(
        &self,
        mut a: [B::Register; WIDTH],
        b: [B::Register; WIDTH],
    ) -> [B::Register; WIDTH] {
        let (ops, mut carry) = (self.ops, self.ops.splat(0));
        for (a, b) in a.iter_mut().zip(b) {
            let step = ops.subtract(b, carry);
            let result = if SUBTRACT {
                ops.subtract(*a, step)
            } else {
                ops.add(*a, step)
            };
            let wrapped = ops.less(if SUBTRACT { *a } else { result }, step);
            (*a, carry) = (result, ops.xor(wrapped, ops.less(step, b)));
        }
        a
    }

    #[inline(always)]
    fn combine<const SUBTRACT: bool>(&mut self, others: &[u8]) {
        for at in (0..self.grid.len).step_by(B::LEN) {
            let mut other = [self.ops.splat(0); WIDTH];
            for (plane, byte) in other.iter_mut().enumerate() {
                *byte = self.ops.get(&others[plane * self.grid.stride + at..]);
            }
            self.put(at, self.sum::<SUBTRACT>(self.get(at), other));
        }
    }

    /// Adds to each number, or subtracts from it, the original value of the number `lag` positions
    /// earlier.
    #[inline(always)]
    fn combine_earlier<const SUBTRACT: bool>(&mut self, lag: usize) {
        if lag >= self.grid.len {
            return;
        }
        // Going backwards leaves the earlier ones unchanged until they have been used.
        let first = self.sum::<SUBTRACT>(self.get(lag), self.get(0));
        for index in (lag.div_ceil(B::LEN)..self.grid.len.div_ceil(B::LEN)).rev() {
            let at = index * B::LEN;
            self.put(at, self.sum::<SUBTRACT>(self.get(at), self.get(at - lag)));
        }
        self.put(lag, first);
    }

    /// Adds to each number the new value of the number `lag` positions earlier.
    #[inline(always)]
    fn accumulate(&mut self, mut lag: usize) {
        // A short lag would make a register depend on itself. But the sum of every `lag`th number
        // equals the sum of every second pair of them, so adding the pairs first doubles the lag.
        while lag < 2 * B::LEN {
            self.combine_earlier::<false>(lag);
            lag *= 2;
        }
        for at in (lag..self.grid.len).step_by(B::LEN) {
            self.put(at, self.sum::<false>(self.get(at), self.get(at - lag)));
        }
    }

    #[inline(always)]
    fn zigzag(&mut self) {
        let (ops, largest) = (self.ops, self.ops.splat(0x7F));
        for at in (0..self.grid.len).step_by(B::LEN) {
            let (mut number, mut carry) = (self.get(at), ops.splat(0));
            let sign = ops.less(largest, number[WIDTH - 1]);
            for byte in &mut number {
                let doubled = ops.subtract(ops.add(*byte, *byte), carry);
                carry = ops.less(largest, *byte);
                *byte = ops.xor(doubled, sign);
            }
            self.put(at, number);
        }
    }

    #[inline(always)]
    fn unzigzag_and_sum(&mut self, differences: u8) {
        let ops = self.ops;
        let (zero, one, top) = (ops.splat(0), ops.splat(1), ops.splat(0x80));
        // The current total of each running sum.
        let mut sums = [[zero; WIDTH]; 3];
        for at in (0..self.grid.len).step_by(B::LEN) {
            let (mut number, mut odd) = (self.get(at), zero);
            let sign = ops.subtract(zero, ops.and(number[0], one));
            for byte in number.iter_mut().rev() {
                let halved = ops.xor(ops.halve(*byte), ops.and(odd, top));
                odd = ops.subtract(zero, ops.and(*byte, one));
                *byte = ops.xor(halved, sign);
            }
            let [first, second, third] = &mut sums;
            if differences > 0 {
                add_up(ops, &mut number, first);
            }
            if differences > 1 {
                add_up(ops, &mut number, second);
            }
            if differences > 2 {
                add_up(ops, &mut number, third);
            }
            self.put(at, number);
        }
    }
}

/// Replaces each number by the running sum that continues from `sum`, and updates `sum`.
///
/// A plane's sum has wrapped exactly where it is less than the byte that was added. So the carries
/// are found without going from number to number.
#[inline(always)]
fn add_up<B: Bytewise, const WIDTH: usize>(
    ops: B,
    number: &mut [B::Register; WIDTH],
    sum: &mut [B::Register; WIDTH],
) {
    let mut carry = ops.splat(0);
    for (byte, sum) in number.iter_mut().zip(sum) {
        let step = ops.subtract(*byte, carry);
        let result = ops.add(ops.running_sum(step), *sum);
        carry = ops.xor(ops.less(result, step), ops.less(step, *byte));
        (*byte, *sum) = (result, ops.splat_last(result));
    }
}

#[inline(always)]
fn weigh_lags<B: Bytewise>(
    ops: B,
    data: &[u8],
    positions: &[usize; 8],
    lags: &[usize],
    sums: &mut [u32],
) {
    for start in (0..STEP).step_by(B::LEN) {
        let (mut here, mut rests) = ([ops.splat(0); 8], [data; 8]);
        let shortest = data.len() - positions.iter().max().unwrap_or(&0) - start;
        for ((here, rest), position) in here.iter_mut().zip(&mut rests).zip(positions) {
            *rest = &data[position + start..][..shortest];
            *here = ops.get(rest);
        }
        for (&lag, sum) in lags.iter().zip(&mut *sums) {
            // The sum of eight weights fits in a byte.
            let mut weights = ops.splat(0);
            for (&here, rest) in here.iter().zip(rests) {
                weights = ops.add(
                    weights,
                    ops.weigh(ops.subtract(ops.get(&rest[lag..]), here)),
                );
            }
            *sum += ops.total(weights);
        }
    }
}
