//! Step one of Huffman coding: count how often each byte occurs.

use crate::kernel::Kernel;

/// How often each byte value occurs.
///
/// ```
/// let histogram = huff::Histogram::of(b"go go gophers");
/// assert_eq!(histogram.count(b'g'), 3);
/// assert_eq!(histogram.total(), 13);
/// assert_eq!(histogram.symbols().count(), 8);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram {
    counts: [u64; 256],
}

impl Histogram {
    /// Creates a histogram in which every count is 0.
    pub fn new() -> Self {
        Self { counts: [0; 256] }
    }

    /// Counts the bytes of `data`.
    pub fn of(data: &[u8]) -> Self {
        let mut histogram = Self::new();
        histogram.add(data);
        histogram
    }

    /// Adds the bytes of `data` to the counts.
    pub fn add(&mut self, data: &[u8]) {
        // A kernel's counters have 32 bits, so it gets at most 1 GiB at a time.
        for piece in data.chunks(1 << 30) {
            self.add_counts(&Kernel::fastest().count(piece));
        }
    }

    /// Adds `counts[byte]` occurrences of each byte.
    pub fn add_counts(&mut self, counts: &[u32; 256]) {
        for (sum, &count) in self.counts.iter_mut().zip(counts) {
            *sum += u64::from(count);
        }
    }

    /// The number of times that `symbol` occurs.
    pub fn count(&self, symbol: u8) -> u64 {
        self.counts[usize::from(symbol)]
    }

    /// The number of bytes that have been counted.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The bytes that occur, in ascending order, each with its count.
    pub fn symbols(&self) -> impl Iterator<Item = (u8, u64)> {
        self.counts
            .iter()
            .enumerate()
            .map(|(byte, &count)| (byte as u8, count))
            .filter(|&(_, count)| count > 0)
    }

    /// The entropy, in bits per byte. This is a lower bound on the mean length of any code that
    /// codes one byte at a time. A Huffman code's mean length is less than one bit above it.
    pub fn entropy(&self) -> f64 {
        let total = self.total() as f64;
        let share = |count: u64| count as f64 / total * libm::log2(total / count as f64);
        self.symbols()
            .fold(0.0, |sum, (_, count)| sum + share(count))
    }
}

impl Default for Histogram {
    fn default() -> Self {
        Self::new()
    }
}

impl From<&[u32; 256]> for Histogram {
    fn from(counts: &[u32; 256]) -> Self {
        Self {
            counts: counts.map(u64::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counting_in_pieces_equals_counting_at_once() {
        let mut histogram = Histogram::of(b"go go ");
        histogram.add(b"gophers");
        assert_eq!(histogram, Histogram::of(b"go go gophers"));
    }

    #[test]
    fn entropy_of_known_sources() {
        assert_eq!(Histogram::new().entropy().to_bits(), 0);
        assert_eq!(Histogram::of(b"aaaa").entropy().to_bits(), 0);
        assert_eq!(Histogram::of(b"aabc").entropy(), 1.5);
        assert_eq!(Histogram::from(&[9; 256]).entropy(), 8.0);
    }
}
