//! A sample of records, and estimates of what its fields would cost with different predictors.

use crate::block::codings::records::decimal::Corrections;
use crate::block::codings::records::layout::{Number, Predictor};
use crate::block::support::cost::{self, Estimate, tree_bits};
use crate::block::tree::LONG_ROW;
use crate::kernel::{Counts, Grid, Kernel, STEP};
use crate::scratch::Scratch;

/// The records of a snippet that are counted. A sample is made of snippets of 64 consecutive
/// records. The first few lack the earlier records for their deltas, and the last few lack the
/// later ones for fields that start late.
const COUNTED: std::ops::Range<usize> = 3..STEP - 2;

/// The most bytes of a record that are counted together. This keeps the counts within the range of
/// an [`Estimate`].
const POOLED: usize = 512;

/// Estimated bits for the header of a plane.
const PLANE_BITS: usize = 24;

/// The size of a sample, as a multiple of the usual number of snippets.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    Usual = 1,
    CloseCall = 6,
}

/// Records from all over some bytes, in planes. Records may turn out to start at any byte. So an
/// *offset* may be up to three records long, and then reaches into the next records.
pub(super) struct Sample<'a> {
    kernel: Kernel,
    bytes: &'a [u8],
    pub(super) size: usize,
    /// The first record of each snippet.
    firsts: Vec<usize>,
    grid: Grid,
    planes: Vec<u8>,
    /// The records in a scanline, if one is set. `above` has the planes of the records one scanline
    /// earlier.
    scanline: Option<usize>,
    above: Vec<u8>,
}

/// A field's numbers in the sample, and the numbers above them, in planes.
pub(super) struct FieldSample {
    here: Vec<u8>,
    above: Vec<u8>,
    /// The estimated bits of a decimal field's corrections and escapes.
    extra_bits: usize,
}

impl<'a> Sample<'a> {
    /// Samples records of `size` bytes. It skips the first `skipped` records, so that a scanline
    /// may be that long. Returns `None` if the `bytes` hold too few records.
    pub(super) fn new(
        kernel: Kernel,
        bytes: &'a [u8],
        size: usize,
        skipped: usize,
        effort: Effort,
    ) -> Option<Self> {
        let records = (bytes.len() / size)
            .checked_sub(skipped)
            .filter(|&records| records >= 2 * STEP)?;
        let snippets = (96 / size)
            .clamp(if size > 64 { 4 } else { 6 }, 24)
            .min((records / STEP / 12).max(3));
        let snippets = (snippets * effort as usize).min(records / STEP);
        let first = |index: usize| skipped + (records - STEP) * (2 * index + 1) / (2 * snippets);
        let firsts = Vec::from_iter((0..snippets).map(first));
        let grid = Grid::new(snippets * STEP);
        let (planes, above) = (Vec::new(), Vec::new());
        let mut sample = Self {
            kernel,
            bytes,
            size,
            firsts,
            grid,
            planes,
            scanline: None,
            above,
        };
        sample.planes = sample.planes_from(0);
        Some(sample)
    }

    pub(super) fn scanline(&self) -> Option<usize> {
        self.scanline
    }

    pub(super) fn set_scanline(&mut self, scanline: Option<usize>) {
        if scanline != self.scanline {
            self.above = scanline
                .map(|scanline| self.planes_from(scanline))
                .unwrap_or_default();
            self.scanline = scanline;
        }
    }

    /// The planes of the records that lie `earlier` records before the sample's.
    fn planes_from(&self, earlier: usize) -> Vec<u8> {
        let (size, grid) = (self.size, self.grid);
        let mut records = Vec::with_capacity(grid.len * size);
        for first in &self.firsts {
            records.extend_from_slice(&self.bytes[(first - earlier) * size..][..STEP * size]);
        }
        let mut planes = vec![0; size * grid.stride];
        let starts = Vec::from_iter((0..size).map(|offset| offset * grid.stride));
        self.kernel.split_records(&records, &starts, &mut planes);
        planes
    }

    /// The byte at `offset` of each record.
    pub(super) fn plane(&self, offset: usize) -> &[u8] {
        self.plane_in(&self.planes, offset)
    }

    fn plane_in<'p>(&self, planes: &'p [u8], offset: usize) -> &'p [u8] {
        &planes[offset % self.size * self.grid.stride + offset / self.size..][..self.grid.len]
    }

    /// The bytes from `offset` on of some records, taken from each snippet in turn.
    pub(super) fn records(&self, offset: usize) -> impl Iterator<Item = &'a [u8]> {
        // Start from the middle, since the first and the last snippets are the likeliest to hold
        // other data.
        let (front, back) = self.firsts.split_at(self.firsts.len() / 2);
        let each_snippet = move |nth: usize| back.iter().chain(front).map(move |first| first + nth);
        let records = (0..STEP - 4).step_by(3).flat_map(each_snippet);
        records.map(move |record| &self.bytes[record * self.size + offset..])
    }

    /// The field with this `number` at `offset`.
    pub(super) fn field(&self, offset: usize, number: Number) -> FieldSample {
        let (grid, mut extra) = (self.grid, Corrections::default());
        let mut numbers = |planes: &[u8]| {
            if planes.is_empty() {
                return Vec::new();
            }
            let mut numbers = vec![0; number.width * grid.stride];
            for (significance, plane) in grid.planes_mut(&mut numbers).enumerate() {
                plane.copy_from_slice(
                    self.plane_in(planes, offset + number.byte_offset(significance)),
                );
            }
            if let Some(places) = number.decimals {
                let words = &mut Scratch::default();
                extra.split_off(self.kernel, &mut numbers, grid, places, words);
            }
            numbers
        };
        let (above, here) = (numbers(&self.above), numbers(&self.planes));
        let mut extra_bits = 0;
        if number.decimals.is_some() {
            extra_bits = self.bits(&self.count(&mut extra.corrections));
            // An escaped byte costs little if it repeats, as those of NaNs do.
            let changes = extra
                .escapes
                .windows(2)
                .filter(|pair| pair[0] != pair[1])
                .count();
            extra_bits += 8 * changes * self.total_records() / grid.len;
        }
        FieldSample {
            here,
            above,
            extra_bits,
        }
    }

    /// The estimated bits of a field in all the records. If the `predictor` is to use the previous
    /// field, that must be given.
    pub(super) fn cost(
        &self,
        field: &FieldSample,
        previous: Option<&FieldSample>,
        predictor: Predictor,
    ) -> usize {
        let (kernel, grid, mut residuals) = (self.kernel, self.grid, field.here.clone());
        if predictor.above {
            kernel.subtract(&mut residuals, &field.above, grid);
        }
        if let Some(previous) = previous.filter(|_| predictor.previous) {
            kernel.subtract(&mut residuals, &previous.here, grid);
            if predictor.above {
                kernel.add(&mut residuals, &previous.above, grid);
            }
        }
        predictor.finish(kernel, &mut residuals, grid);
        let planes = grid
            .planes_mut(&mut residuals)
            .map(|plane| self.bits(&self.count(plane)));
        let bits = field.extra_bits + planes.sum::<usize>();
        // The first scanline has none above it, and is assumed to cost twice as much.
        let first_scanline = self.scanline.filter(|_| predictor.above).unwrap_or(0);
        bits + (bits as u64 * first_scanline as u64 / self.total_records() as u64) as usize
    }

    /// Estimates without prediction: the bits of each byte position of a record, and the bits of
    /// all bytes as the best array of 1, 2, 4 or 8 planes.
    pub(super) fn unpredicted(&self) -> (Vec<usize>, usize) {
        let width = 1 << self.size.trailing_zeros().min(3);
        let (mut each, mut planes) = (Vec::new(), vec![[0; 256]; width]);
        for offset in 0..self.size {
            let counts = self.count(&mut self.plane(offset).to_vec());
            each.push(self.bits(&counts));
            if offset < POOLED {
                cost::add(&mut planes[offset % width], &counts);
            }
        }
        let bits = |planes: &[Counts]| planes.iter().map(|counts| self.bits(counts)).sum::<usize>();
        let mut least = bits(&planes);
        while planes.len() > 1 {
            cost::halve_width(&mut planes);
            least = least.min(bits(&planes));
        }
        (each, least * self.size / self.size.min(POOLED))
    }

    pub(super) fn total_records(&self) -> usize {
        self.bytes.len() / self.size
    }

    /// Counts the [`COUNTED`] bytes of a plane, and overwrites the others.
    fn count(&self, plane: &mut [u8]) -> Counts {
        for snippet in plane.as_chunks_mut::<STEP>().0 {
            snippet[..COUNTED.start].fill(0);
            snippet[COUNTED.end..].fill(0);
        }
        let mut counts = self.kernel.count(plane);
        counts[0] -= (self.firsts.len() * (STEP - COUNTED.len())) as u32;
        counts
    }

    /// Extrapolates the bits of a plane in all the records from its `counts` in the sample.
    fn bits(&self, counts: &Counts) -> usize {
        let len = self.kernel.run(
            #[inline(always)]
            || counts.iter().sum::<u32>() as usize,
        );
        let estimate = Estimate::of(self.kernel, counts, len);
        if estimate.symbols == 1 {
            return PLANE_BITS;
        }
        // However skewed a plane is, its coded rows take some space. A plane that is too short for
        // coded rows takes a bit for each byte, or else the headers of its runs.
        let sampled = match estimate.unbiased_code_bits() {
            bits if self.total_records() >= LONG_ROW => bits + len / 32,
            bits => bits.max(len.min(6 * bits)),
        } as u64;
        let scaled = |bits: u64| {
            (bits * self.total_records() as u64 / (self.firsts.len() * COUNTED.len()) as u64)
                as usize
        };
        PLANE_BITS + (scaled(sampled) + tree_bits(estimate.symbols)).min(scaled(8 * len as u64))
    }
}
