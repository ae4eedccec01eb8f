//! Floats that are really decimals.
//!
//! The bits of the float 19.99 look like noise, but it is 1999 hundredths, and the next price is
//! probably close to that. So a float becomes an *integer* and a *correction*. The correction is
//! the difference between the float's bits and the bits of the integer divided by the power of ten.
//! A float whose correction would be too large, such as a NaN, *escapes* and is stored whole.
//!
//! ```text
//! floats         19.99   20.01   NaN    20.000000000000004
//! integers       1999    2001    2001   2000
//! corrections    0       0       -128   1
//! escapes                        NaN
//! ```
//!
//! Only conversion, multiplication, addition and division are used, which every CPU rounds alike.

use super::words::{as_words, load, store};
use crate::kernel::{Grid, Kernel};
use crate::scratch::Scratch;

/// The correction of a float that escapes.
const ESCAPE: u8 = 0x80;

/// Ten to the power of a number of decimal places, for floats of `WIDTH` bytes: 4 or 8.
#[derive(Clone, Copy)]
pub(super) struct Scale<const WIDTH: usize>(f64);

impl<const WIDTH: usize> Scale<WIDTH> {
    #[inline(always)]
    pub(super) fn new(places: u8) -> Self {
        const POWERS: [f64; 16] = [
            1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
        ];
        Self(POWERS[usize::from(places)])
    }

    /// The value of a float's bits.
    #[inline(always)]
    pub(super) fn value(bits: u64) -> f64 {
        if WIDTH == 4 {
            f32::from_bits(bits as u32).into()
        } else {
            f64::from_bits(bits)
        }
    }

    /// The bits of the float that an integer stands for.
    #[inline(always)]
    fn float(self, integer: u64) -> u64 {
        match WIDTH {
            4 => (integer as i32 as f32 / self.0 as f32).to_bits().into(),
            _ => (integer as i64 as f64 / self.0).to_bits(),
        }
    }

    /// Returns the integer that is nearest to a scaled float, and the correction to add to that
    /// integer's float bits. The integer is meaningless if the float is enormous or a NaN.
    #[inline(always)]
    pub(super) fn fit(self, bits: u64) -> (u64, i64) {
        // Floats of this size are whole numbers. So adding it rounds a float, and leaves the
        // integer in the low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let integer = (Self::value(bits) * self.0 + ROUNDER)
            .to_bits()
            .wrapping_sub(ROUNDER.to_bits());
        let miss = bits.wrapping_sub(self.float(integer));
        (
            integer,
            if WIDTH == 4 {
                (miss as i32).into()
            } else {
                miss as i64
            },
        )
    }

    /// The integer and the correction for a float, or `None` if it escapes.
    #[inline(always)]
    pub(super) fn integer(self, bits: u64) -> Option<(u64, u8)> {
        let (integer, miss) = self.fit(bits);
        // CPUs convert a NaN differently, so a NaN must always escape.
        let fits = ((miss as u64).wrapping_add(127) < 255) & !Self::value(bits).is_nan();
        fits.then_some((integer, miss as u8))
    }

    #[inline(always)]
    fn to_integers(self, words: &mut [[u8; WIDTH]], corrections: &mut [u8]) {
        for (word, correction) in words.iter_mut().zip(corrections) {
            let bits = load(word);
            let integer;
            (integer, *correction) = self.integer(bits).unwrap_or((bits, ESCAPE));
            store(integer, word);
        }
    }

    #[inline(always)]
    fn to_floats(self, words: &mut [[u8; WIDTH]], corrections: &[u8]) {
        for (word, &correction) in words.iter_mut().zip(corrections) {
            store(
                self.float(load(word)).wrapping_add(correction as i8 as u64),
                word,
            );
        }
    }
}

/// The data of a decimal field besides its integers.
#[derive(Default)]
pub(super) struct Corrections {
    /// The correction for each record.
    pub(super) corrections: Vec<u8>,
    /// The planes of the floats that escape, with no padding.
    pub(super) escapes: Vec<u8>,
}

impl Corrections {
    pub(super) fn escape_count(&self, kernel: Kernel) -> usize {
        kernel.run(
            #[inline(always)]
            || {
                self.corrections
                    .iter()
                    .map(|&it| u32::from(it == ESCAPE))
                    .sum::<u32>() as usize
            },
        )
    }

    /// The indexes of the floats that escape.
    fn escape_positions(&self) -> impl Iterator<Item = usize> {
        let groups = self.corrections.chunks(256).enumerate();
        groups
            .filter(|(_, group)| group.contains(&ESCAPE))
            .flat_map(|(index, group)| {
                let places = (256 * index..).zip(group);
                places
                    .filter(|&(_, &correction)| correction == ESCAPE)
                    .map(|(position, _)| position)
            })
    }

    /// Turns the floats in `planes` into integers, and keeps their corrections and escapes.
    pub(super) fn split_off(
        &mut self,
        kernel: Kernel,
        planes: &mut [u8],
        grid: Grid,
        places: u8,
        words: &mut Scratch,
    ) {
        self.corrections.resize(grid.len, 0);
        as_words(kernel, planes, grid, words, |words, width| {
            kernel.run(
                #[inline(always)]
                || match width {
                    4 => Scale::<4>::new(places)
                        .to_integers(words.as_chunks_mut().0, &mut self.corrections),
                    _ => Scale::<8>::new(places)
                        .to_integers(words.as_chunks_mut().0, &mut self.corrections),
                },
            );
            let count = self.escape_count(kernel);
            let mut escapes = std::mem::take(&mut self.escapes);
            escapes.resize(count * width, 0);
            for (index, position) in self.escape_positions().enumerate().take(count) {
                // An escape repeats the previous integer, which keeps the differences small.
                for byte in 0..width {
                    let at = position * width + byte;
                    escapes[byte * count + index] = words[at];
                    words[at] = at.checked_sub(width).map_or(0, |before| words[before]);
                }
            }
            self.escapes = escapes;
        });
    }

    /// Undoes [`Self::split_off`].
    pub(super) fn merge_into(
        &self,
        kernel: Kernel,
        planes: &mut [u8],
        grid: Grid,
        places: u8,
        words: &mut Scratch,
    ) {
        as_words(kernel, planes, grid, words, |words, width| {
            kernel.run(
                #[inline(always)]
                || match width {
                    4 => Scale::<4>::new(places)
                        .to_floats(words.as_chunks_mut().0, &self.corrections),
                    _ => Scale::<8>::new(places)
                        .to_floats(words.as_chunks_mut().0, &self.corrections),
                },
            );
            let count = self.escapes.len() / width;
            for (index, position) in self.escape_positions().take(count).enumerate() {
                for byte in 0..width {
                    words[position * width + byte] = self.escapes[byte * count + index];
                }
            }
        });
    }
}
