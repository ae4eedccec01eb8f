//! A set of byte values, laid out so that many bytes can be tested at once.

/// The byte values that [`Lanes::has_any`](super::lanes::Lanes::has_any) looks for.
pub(super) struct Sought {
    pub(super) by_byte: [bool; 256],
    /// The set as a table for shuffles. A byte's top bit and low nibble choose an entry, and its
    /// high nibble chooses one of the entry's [`Self::BITS`].
    pub(super) by_nibble: [[u8; 16]; 2],
}

impl Sought {
    pub(super) const BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

    #[inline(always)]
    pub(super) fn new(by_byte: [bool; 256]) -> Self {
        let mut by_nibble = [[0; 16]; 2];
        for (high, flags) in by_byte.as_chunks::<16>().0.iter().enumerate() {
            for (entry, &flag) in by_nibble[high / 8].iter_mut().zip(flags) {
                *entry |= if flag { Self::BITS[high] } else { 0 };
            }
        }
        Self { by_byte, by_nibble }
    }

    /// Removes `byte` from the set, and returns whether it was there.
    #[inline(always)]
    pub(super) fn take(&mut self, byte: u8) -> bool {
        let byte = usize::from(byte);
        let was_in = self.by_byte[byte];
        if was_in {
            self.by_byte[byte] = false;
            self.by_nibble[byte / 128][byte % 16] &= !Self::BITS[byte / 16];
        }
        was_in
    }
}
