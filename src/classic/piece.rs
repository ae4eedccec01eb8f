//! Decoding a piece from the middle of a code stream, before it is known where its codes begin.
//!
//! The piece is divided into *tracks*, and each track guesses that a code begins at its first bit.
//! A wrong guess gives wrong bytes at first. But Huffman codes resynchronize: the guess soon ends a
//! code at a true boundary, and is right from there on.
//!
//! ```text
//! true     ...|..|....|...|..|.....|...
//! guessed       |...|..|..|..|.....|...
//!                         ^ from here on they agree
//! ```
//!
//! Once the previous track is done, the true decoding continues into this track until it meets the
//! guessed one. If they do not meet soon, the whole track is decoded again. That is slower, but
//! still takes linear time.

use std::array::from_fn;
use std::io::Read;
use std::ops::Range;

use super::tracks::{DecodeTable, OVERRUN, Track};
use crate::input::Input;
use crate::scratch::Scratch;
use crate::{Error, Node};

/// The most bytes of the stream in a piece. They decode to at most eight times as many.
pub(super) const PIECE_LEN: usize = 256 << 10;

const TRACKS: usize = 4;

/// The most bits that the true decoding covers while it looks for the guessed one.
const MEETING_BITS: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct Piece {
    bytes: Scratch,
    /// The range of bits in `bytes` that are codes. `position` is the number of code bits before
    /// them.
    bits: Range<usize>,
    position: u64,
    /// The state of each track at its start and at its end. A short piece has no tracks.
    guesses: Vec<[Track; 2]>,
    out: Scratch,
    room: usize,
    /// The ranges of `out` that hold correctly decoded bytes.
    parts: Vec<Range<usize>>,
}

impl crate::pipeline::Job for Piece {}

impl Piece {
    /// Reads the bytes that hold `bits`. `position` is the number of code bits before them.
    pub(super) fn read(
        &mut self,
        input: &mut Input<impl Read>,
        bits: Range<usize>,
        position: u64,
    ) -> Result<(), Error> {
        input.require(self.bytes.get(bits.end / 8))?;
        (self.bits, self.position) = (bits, position);
        Ok(())
    }

    /// Decodes each track from its guessed start. This needs no earlier piece, so any thread can do
    /// it.
    pub(super) fn guess(&mut self, table: &DecodeTable) {
        // A track has room for its guessed bytes, and before them for the corrected ones.
        let (share, head) = (
            self.bits.len() / TRACKS,
            self.bits.len().min(MEETING_BITS) + 1,
        );
        let track_room = head + (share + TRACKS + 2 * table.grain) / table.shortest + 1 + OVERRUN;
        self.room = TRACKS * track_room;
        self.guesses.clear();
        let out = self.out.get(self.room);
        if share < MEETING_BITS {
            return;
        }

        // If every code length is a multiple of one number, every code starts at a multiple of it
        // too.
        let start = |track: usize| {
            let position =
                (self.position + (track * share) as u64).next_multiple_of(table.grain as u64);
            self.bits.start + (position - self.position) as usize
        };
        let begun: [Track; TRACKS] = from_fn(|track| Track {
            bits: start(track)..if track + 1 < TRACKS {
                start(track + 1)
            } else {
                self.bits.end
            },
            node: table.root(),
            out: track * track_room + head,
        });
        let mut ended = begun.clone();
        table.decode(self.bytes.filled(self.bits.end / 8), &mut ended, out);
        self.guesses
            .extend(begun.into_iter().zip(ended).map(<[Track; 2]>::from));
    }

    /// Corrects the guesses, given the `node` that the earlier bits lead to, and keeps at most
    /// `limit` bytes. Returns their number, and advances `node` to the end of the piece.
    pub(super) fn correct(&mut self, table: &DecodeTable, node: &mut Node, limit: usize) -> usize {
        let (bytes, out) = (
            self.bytes.filled(self.bits.end / 8),
            self.out.get(self.room),
        );
        let mut truth = Track {
            bits: self.bits.clone(),
            node: *node,
            out: 0,
        };
        self.parts.clear();
        if self.guesses.is_empty() {
            table.decode(bytes, std::array::from_mut(&mut truth), out);
            self.parts.push(0..truth.out);
        }
        for (track, [begun, ended]) in self.guesses.iter().enumerate() {
            let start = track * (self.room / TRACKS);
            (truth.bits.end, truth.out) = (ended.bits.end, start);
            if let Some(meeting) = meet(table, bytes, &mut truth, begun.clone(), out) {
                let corrected = meeting - (truth.out - start);
                out.copy_within(start..truth.out, corrected);
                self.parts.push(corrected..ended.out);
                truth = ended.clone();
            } else {
                table.decode(bytes, std::array::from_mut(&mut truth), out);
                self.parts.push(start..truth.out);
            }
        }
        *node = truth.node;

        // The zeros that fill the last byte may look like further codes.
        let mut kept = 0;
        for part in &mut self.parts {
            part.end = part.start + part.len().min(limit - kept);
            kept += part.len();
        }
        kept
    }

    /// A run of the decoded bytes that starts at `offset`. It is empty at the end.
    pub(crate) fn bytes_from(&self, mut offset: usize) -> &[u8] {
        for part in self.parts() {
            if offset < part.len() {
                return &part[offset..];
            }
            offset -= part.len();
        }
        &[]
    }

    /// The decoded bytes, in order.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &[u8]> {
        self.parts
            .iter()
            .map(|part| &self.out.filled(self.room)[part.clone()])
    }
}

/// Advances `truth` and `guess` side by side until both are at the same node after the same bit.
/// Returns the position at which the guess wrote its next byte.
fn meet(
    table: &DecodeTable,
    bytes: &[u8],
    truth: &mut Track,
    mut guess: Track,
    out: &mut [u8],
) -> Option<usize> {
    for _ in 0..truth.bits.len().min(MEETING_BITS) {
        if truth.bits.start == guess.bits.start {
            if truth.node == guess.node {
                return Some(guess.out);
            }
            guess.out += usize::from(table.step(bytes, &mut guess).is_some());
        }
        if let Some(byte) = table.step(bytes, truth) {
            out[truth.out] = byte;
            truth.out += 1;
        }
    }
    None
}
