//! The interface of another format's decoder, which decodes one member, a buffer at a time.

#![cfg_attr(
    not(feature = "foreign"),
    allow(dead_code, reason = "no decoder is built")
)]

/// The reason why a decoder has stopped.
pub(crate) enum Stop {
    End,
    /// The member has no checksum that can be verified. Decoding may go on.
    NoChecksum,
    /// The member has a window of this many bytes, which the next call allocates.
    Window(usize),
    Damaged,
    /// A match or a table is invalid, as it also is when a zstd frame lacks its dictionary.
    InvalidOrNeedsDictionary,
    NeedsDictionary,
    Unsupported,
    OutOfMemory,
}

/// The bytes that a call has read, the bytes that it has written, and why it stopped. There is no
/// reason if it only ran out of input or of room.
pub(crate) type Step = (usize, usize, Option<Stop>);

pub(crate) trait Codec: Send {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Step;
}
