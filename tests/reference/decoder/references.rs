//! The section "References" of docs/format.md.

use super::{Decoder, crc_after};

impl Decoder<'_> {
    /// The prefix that the next block names, if it is a reference block.
    pub(super) fn prefix(&mut self) -> Option<Vec<u8>> {
        let (start, len) = (self.bit / 8, self.reference.len());
        if self.file[start] & 15 != 15 {
            return None;
        }
        assert_eq!([4, 1, 3].map(|bits| self.field(bits)), [15, 1, 1]);
        assert_eq!(self.number(), len as u64, "the reference's length");
        let mut prefix = Vec::new();
        if len <= 2 << 20 {
            self.note("whole reference");
            prefix.extend(self.reference);
        } else {
            self.note("ranges of a reference");
            let (mut end, mut pages) = (0, 0);
            for _ in 0..self.number_up_to(512) {
                let first = end + self.number() as usize;
                end = first + self.number() as usize + 1;
                pages += end - first;
                assert!(pages <= 512 && 4096 * (end - 1) < len, "ranges");
                prefix.extend(&self.reference[4096 * first..len.min(4096 * end)]);
            }
        }
        assert_eq!(self.field(32), crc_after(0, &prefix) as usize, "reference");
        self.align();
        let check = crc_after(0, &self.file[start..self.bit / 8]) % 65_536;
        assert_eq!(self.field(16), check as usize, "check");
        Some(prefix)
    }
}
