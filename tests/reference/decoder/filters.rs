//! The section "Filters" of docs/format.md.

use super::Decoder;

pub(super) struct Filtered {
    tag: usize,
    start: usize,
    n: usize,
    address: u32,
}

impl Decoder<'_> {
    /// The ranges of the filter block that a segment of `len` bytes starts with, if it has one.
    pub(super) fn filter(&mut self, len: usize) -> Vec<Filtered> {
        if self.file[self.bit / 8] & 15 != 10 {
            return Vec::new();
        }
        assert_eq!([self.field(4), self.field(1)], [10, 1]);
        let (mut ranges, mut end) = (Vec::new(), 0);
        for _ in 0..self.number_up_to(1024) {
            let tag = self.field(4);
            self.note(["x86 filter", "ARM64 filter"][tag]);
            let start = end + self.number_up_to(len - end);
            let n = self.number_up_to(len - start);
            let address = self.number().try_into().unwrap();
            ranges.push(Filtered {
                tag,
                start,
                n,
                address,
            });
            end = start + n;
        }
        assert!(!ranges.is_empty());
        ranges
    }
}

impl Filtered {
    pub(super) fn restore(&self, segment: &mut [u8]) {
        let range = &mut segment[self.start..][..self.n];
        match self.tag {
            0 => x86(range, self.address),
            _ => arm64(range, self.address),
        }
    }
}

fn x86(range: &mut [u8], address: u32) {
    let (filtered, mut p) = (range.to_vec(), 1);
    while p + 4 < range.len() {
        if filtered[p] != 0xE8
            && !(filtered[p] & 0xC7 == 5 && [0x89, 0x8B, 0x8D].contains(&filtered[p - 1]))
        {
            p += 1;
            continue;
        }
        let number = i64::from(i32::from_le_bytes(
            filtered[p + 1..p + 5].try_into().unwrap(),
        ));
        if (-(1 << 24)..1 << 24).contains(&number) {
            let low = (number - i64::from(address) - p as i64 - 5).rem_euclid(1 << 25);
            let distance = if low < 1 << 24 { low } else { low - (1 << 25) };
            range[p + 1..p + 5].copy_from_slice(&distance.to_le_bytes()[..4]);
        }
        p += 5;
    }
}

fn arm64(range: &mut [u8], address: u32) {
    for (p, bytes) in (0..).step_by(4).zip(range.as_chunks_mut().0) {
        let (mut word, here) = (u32::from_le_bytes(*bytes), address.wrapping_add(p));
        if word >> 26 == 0x25 {
            word = (0x25 << 26) + word.wrapping_sub(here / 4) % (1 << 26);
        } else if word & 0x9F00_0000 == 0x9000_0000 {
            let number = (word >> 29) % 4 + 4 * ((word >> 5) % (1 << 19));
            let number = number.wrapping_sub(here / 4096) % (1 << 21);
            word = 0x9000_0000 + word % 32 + ((number % 4) << 29) + ((number / 4) << 5);
        }
        *bytes = word.to_le_bytes();
    }
}
