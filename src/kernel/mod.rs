//! The inner loops, which work on slices with the best instructions that the CPU has.
//!
//! The loops of [`rows`], [`planes`] and [`records`] are written once, over the 64-byte steps of
//! the [`Lanes`] trait. Those of [`predict`] are written over the registers of [`bytewise`]. An
//! instruction set supplies only those operations, and may have its own way to count bytes. Plain
//! loops elsewhere in the crate get the same instructions through [`Kernel::run`]. All of the
//! crate's `unsafe` is in this folder.

#![allow(unsafe_code)]

#[macro_use]
mod dispatch;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bytewise;
mod checksum;
mod count;
mod lanes;
mod masks;
mod matches;
mod missed;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod planes;
mod portable;
mod predict;
mod prefetch;
mod records;
mod rows;
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
mod shuffles;
mod sought;
#[cfg(feature = "cli")]
pub mod system;
#[cfg(test)]
mod tests;
mod words;

use std::fmt;

pub(crate) use bytewise::WEIGHT_OF_A_BIT;
pub(crate) use checksum::{Checksum, crc_after};
use lanes::Lanes;
pub(crate) use lanes::{STEP, to_cache_line};
pub(crate) use matches::{Differences, LONG_LEN, Literals, Matches, Progress};
pub(crate) use planes::Rotation;
pub(crate) use predict::Grid;
pub(crate) use prefetch::{Prefetcher, prefetch};
pub(crate) use rows::{Alphabet, Left};
pub(crate) use words::{bits_at, common_prefix, padded_word_at, word_at};

/// How often each byte value occurs.
pub(crate) type Counts = [u32; 256];

/// An instruction set that this CPU can run. Every kernel writes the same bytes.
///
/// Only CPU detection makes a `Kernel`, so holding one proves that it is safe to use.
///
/// ```
/// use huff::Kernel;
///
/// assert_eq!(Kernel::available().next(), Some(Kernel::fastest()));
/// assert_eq!(Kernel::named("portable").unwrap().name(), "portable");
/// assert_eq!(Kernel::named("abacus"), None);
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kernel(Isa);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon(neon::Neon),
    Portable(portable::Portable),
}

/// The size of a huge page on x86-64 and most ARM systems, in bytes.
pub(crate) const HUGE_PAGE: usize = 2 << 20;

impl Kernel {
    /// The fastest kernel that this CPU can run. It is the default.
    pub fn fastest() -> Self {
        Self::available()
            .next()
            .unwrap_or(Self(Isa::Portable(portable::Portable)))
    }

    /// Every kernel that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let detected = [
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Isa::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Isa::Avx2),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            neon::Neon::detect().map(Isa::Neon),
            Some(Isa::Portable(portable::Portable)),
        ];
        detected.into_iter().flatten().map(Self)
    }

    /// The kernel of that [name](Self::name), if there is one and this CPU can run it.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().find(|kernel| kernel.name() == name)
    }

    /// The kernel's name: `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2(_) => "avx2",
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Isa::Neon(_) => "neon",
            Isa::Portable(_) => "portable",
        }
    }

    /// Runs ordinary safe code, and lets the compiler use this kernel's instructions for it. Only
    /// inlined code gets the target features, so mark `work` and its callees `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        dispatch!(self, |_lanes| work())
    }

    /// Like [`Self::run`], for loops that gain from bit instructions but not from the widest
    /// vectors. AVX-512 uses the copy for AVX2, and NEON uses the portable one.
    #[inline(always)]
    pub(crate) fn run_scalar<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if let Isa::Avx512(avx512::Avx512 { avx2: lanes, .. }) | Isa::Avx2(lanes) = self.0 {
            return lanes.enable(work);
        }
        portable::Portable.enable(work)
    }

    /// Counts each byte value in `data`, which is shorter than 4 GiB.
    pub(crate) fn count(self, data: &[u8]) -> Counts {
        dispatch!(self, |lanes| lanes.count(data))
    }

    /// See [`missed::count_missed`].
    pub(crate) fn count_missed(self, data: &[u8], counts: &mut Counts) {
        dispatch!(self, |lanes| missed::count_missed(lanes, data, counts))
    }

    /// See [`words::copy_bits`].
    pub(crate) fn copy_bits(self, from: &[u8], start: usize, count: usize, to: &mut [u8]) {
        dispatch!(self, |_lanes| words::copy_bits(from, start, count, to))
    }

    /// See [`words::count_ones`].
    pub(crate) fn count_ones(self, row: &[u8], count: usize) -> usize {
        dispatch!(self, |_lanes| words::count_ones(row, count))
    }

    /// See [`rows::translate`].
    pub(crate) fn translate(
        self,
        data: &[u8],
        table: &[u8; 256],
        alphabet: Alphabet,
        out: &mut [u8],
    ) {
        let bits = alphabet as u8;
        dispatch_each!(self, BITS = bits in [7, 8], |lanes| {
            rows::translate::<BITS>(lanes, data, table, out)
        })
    }

    /// See [`rows::partition`].
    pub(crate) fn partition(
        self,
        ranks: &mut [u8],
        len: usize,
        split: u8,
        row: &mut [u8],
        right: Option<&mut [u8]>,
        prefetcher: &mut Prefetcher,
    ) -> usize {
        // A separate loop for each case is quicker than a test at every step.
        match right {
            Some(right) => dispatch!(self, |lanes| rows::partition(
                lanes,
                ranks,
                len,
                split,
                row,
                Some(right),
                prefetcher
            )),
            None => dispatch!(self, |lanes| rows::partition(
                lanes, ranks, len, split, row, None, prefetcher
            )),
        }
    }

    /// See [`rows::merge`]. The kernel may add a prefix of `out` to the `checksum`.
    pub(crate) fn merge(
        self,
        row: &[u8],
        left: Left,
        right: &[u8],
        out: &mut [u8],
        prefetcher: &mut Prefetcher,
        checksum: Option<&mut Checksum>,
    ) {
        dispatch_summing!(self, checksum, out.len(), |lanes, made| {
            rows::merge(lanes, row, left, right, out, prefetcher, made)
        })
    }

    /// See [`rows::pack`]. `bits` is 1 to 7.
    pub(crate) fn pack(self, ranks: &[u8], first: u8, bits: u8, row: &mut [u8]) {
        dispatch_each!(self, BITS = bits in [1, 2, 3, 4, 5, 6, 7], |lanes| {
            rows::pack::<BITS>(lanes, ranks, first, row)
        })
    }

    /// See [`rows::unpack`]. `bits` is 1 to 7.
    pub(crate) fn unpack(
        self,
        row: &[u8],
        bits: u8,
        table: &[u8; 256],
        out: &mut [u8],
        prefetcher: &mut Prefetcher,
    ) {
        dispatch_each!(self, BITS = bits in [1, 2, 3, 4, 5, 6, 7], |lanes| {
            rows::unpack::<BITS>(lanes, row, table, out, prefetcher)
        })
    }

    /// See [`planes::split`]. `width` is 2, 4 or 8.
    pub(crate) fn split_planes(
        self,
        data: &[u8],
        width: usize,
        rotation: Rotation,
        out: &mut [u8],
    ) {
        dispatch_each!(self, WIDTH = width in [2, 4, 8], |lanes| {
            planes::split::<WIDTH, _>(lanes, data, rotation, out)
        })
    }

    /// See [`planes::join`]. `width` is 2, 4 or 8. The kernel may add a prefix of `out` to the
    /// `checksum`.
    pub(crate) fn join_planes(
        self,
        data: &[u8],
        width: usize,
        rotation: Rotation,
        out: &mut [u8],
        checksum: Option<&mut Checksum>,
    ) {
        let join = match width {
            2 => Self::join_planes_of::<2>,
            4 => Self::join_planes_of::<4>,
            _ => Self::join_planes_of::<8>,
        };
        join(self, data, rotation, out, checksum);
    }

    fn join_planes_of<const WIDTH: usize>(
        self,
        data: &[u8],
        rotation: Rotation,
        out: &mut [u8],
        checksum: Option<&mut Checksum>,
    ) {
        dispatch_summing!(self, checksum, out.len(), |lanes, made| {
            planes::join::<WIDTH, _>(lanes, data, rotation, out, made)
        })
    }
}

impl Default for Kernel {
    fn default() -> Self {
        Self::fastest()
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
