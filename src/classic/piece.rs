//! Decoding a piece from the middle of a code stream, before it is known where its codes begin.
//!
//! Each of its tracks guesses that a code begins at its first bit. A wrong guess gives wrong bytes,
//! but soon stumbles onto the end of a true code, and is right from there on.
//!
//! ```text
//! true     ...|..|....|...|..|.....|...
//! guessed       |...|..|..|..|.....|...
//!                         ^ from here on they agree
//! ```
//!
//! Once the track before is done, the true decoding walks on until it meets the guessed one. If it
//! does not do so soon, it decodes the whole track again: slower, but still linear.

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

/// How far the true decoding looks for the guessed one.
const MEETING_BITS: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct Piece {
    bytes: Scratch,
    /// The bits of `bytes` that are codes, and how many bits of codes come before them.
    bits: Range<usize>,
    position: u64,
    /// Each track as it began and as it ended. A short piece has none.
    guesses: Vec<[Track; 2]>,
    out: Scratch,
    room: usize,
    /// Where in `out` the true bytes are.
    parts: Vec<Range<usize>>,
}

impl crate::pipeline::Job for Piece {}

impl Piece {
    /// Reads the bytes for `bits`, which follow `position` bits of codes.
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

    /// Decodes from guessed starts. Any thread can do this, at any time.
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

        // If all lengths are multiples of one number, so is the start of every code.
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

    /// Corrects the guesses, now that the bits before are known to lead to `node`, and keeps at
    /// most `limit` bytes. Returns their number, and moves `node` on to the end of the piece.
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

    /// Some of the decoded bytes from `offset` on, unless there are no more.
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

/// Walks `truth` and `guess` on side by side until they are at one node after the same bit, and
/// returns where the guess put its next byte.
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
