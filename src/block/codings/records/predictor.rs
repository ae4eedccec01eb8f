//! Subtracting a prediction from the numbers of a field, and adding it back.
//!
//! The numbers stay in planes, where a register holds 32 or 64 of them whatever their width. For
//! samples and pixels that is several times as fast as 64-bit words.

use super::layout::Predictor;
use crate::kernel::{Grid, Kernel};

impl Predictor {
    /// Turns the numbers in `own` into residuals. `before` ends with the previous field's planes.
    pub(super) fn subtract(
        self,
        kernel: Kernel,
        own: &mut [u8],
        before: &[u8],
        grid: Grid,
        scanline: usize,
    ) {
        if self.previous {
            kernel.subtract(own, &before[before.len() - own.len()..], grid);
        }
        if self.above {
            kernel.subtract_earlier(own, grid, scanline);
        }
        self.finish(kernel, own, grid);
    }

    /// Applies the steps of prediction that use only the field's own earlier numbers.
    pub(super) fn finish(self, kernel: Kernel, own: &mut [u8], grid: Grid) {
        for _ in 0..self.differences {
            kernel.subtract_earlier(own, grid, 1);
        }
        if self != Self::default() {
            kernel.zigzag(own, grid);
        }
    }

    /// Undoes [`Self::subtract`].
    pub(super) fn add(
        self,
        kernel: Kernel,
        own: &mut [u8],
        before: &[u8],
        grid: Grid,
        scanline: usize,
    ) {
        if self != Self::default() {
            kernel.unzigzag_and_sum(own, grid, self.differences);
        }
        if self.above {
            kernel.add_earlier(own, grid, scanline);
        }
        if self.previous {
            kernel.add(own, &before[before.len() - own.len()..], grid);
        }
    }
}
