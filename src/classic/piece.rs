//! Decoding a piece from the middle of a code stream, before it is known where its codes begin.
//!
//! Each of its lanes guesses that a code begins at its first bit. A wrong guess gives wrong bytes,
//! but soon stumbles onto the end of a true code, and is right from there on.
//!
//! ```text
//! true     ...|..|....|...|..|.....|...
//! guessed       |...|..|..|..|.....|...
//!                         ^ from here on they agree
//! ```
//!
//! Once the lane before is done, the true decoding walks on until it meets the guessed one. If it
//! does not do so soon, it decodes the whole lane again: slower, but still linear.

use std::array::from_fn;
use std::io::Read;
use std::ops::Range;

use super::lanes::{Code, Lane, OVERRUN};
use crate::Error;
use crate::input::Input;
use crate::scratch::Scratch;
use crate::tree::Node;

/// The most bytes of the stream in a piece. They decode to at most eight times as many.
pub(super) const PIECE_LEN: usize = 256 << 10;

const LANES: usize = 4;

/// How far the true decoding looks for the guessed one.
const MEETING_BITS: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct Piece {
    bytes: Scratch,
    /// The bits of `bytes` that are codes, and how many bits of codes come before them.
    bits: Range<usize>,
    position: u64,
    /// Each lane as it began and as it ended. A short piece has none.
    guesses: Vec<[Lane; 2]>,
    out: Scratch,
    room: usize,
    /// Where in `out` the true bytes are.
    parts: Vec<Range<usize>>,
}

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
    pub(super) fn guess(&mut self, code: &Code) {
        // A lane has room for its guessed bytes, and before them for the corrected ones.
        let (share, head) = (
            self.bits.len() / LANES,
            self.bits.len().min(MEETING_BITS) + 1,
        );
        let lane_room = head + (share + LANES + 2 * code.grain) / code.shortest + 1 + OVERRUN;
        self.room = LANES * lane_room;
        self.guesses.clear();
        let out = self.out.get(self.room);
        if share < MEETING_BITS {
            return;
        }

        // If all lengths are multiples of one number, so is the start of every code.
        let start = |lane: usize| {
            let position =
                (self.position + (lane * share) as u64).next_multiple_of(code.grain as u64);
            self.bits.start + (position - self.position) as usize
        };
        let begun: [Lane; LANES] = from_fn(|lane| Lane {
            bits: start(lane)..if lane + 1 < LANES {
                start(lane + 1)
            } else {
                self.bits.end
            },
            node: code.root(),
            out: lane * lane_room + head,
        });
        let mut ended = begun.clone();
        code.decode(self.bytes.filled(self.bits.end / 8), &mut ended, out);
        self.guesses
            .extend(begun.into_iter().zip(ended).map(<[Lane; 2]>::from));
    }

    /// Corrects the guesses, now that the bits before are known to lead to `node`, and keeps at
    /// most `limit` bytes. Returns their number, and moves `node` on to the end of the piece.
    pub(super) fn correct(&mut self, code: &Code, node: &mut Node, limit: usize) -> usize {
        let (bytes, out) = (
            self.bytes.filled(self.bits.end / 8),
            self.out.get(self.room),
        );
        let mut truth = Lane {
            bits: self.bits.clone(),
            node: *node,
            out: 0,
        };
        self.parts.clear();
        if self.guesses.is_empty() {
            code.decode(bytes, std::array::from_mut(&mut truth), out);
            self.parts.push(0..truth.out);
        }
        for (lane, [begun, ended]) in self.guesses.iter().enumerate() {
            let start = lane * (self.room / LANES);
            (truth.bits.end, truth.out) = (ended.bits.end, start);
            if let Some(meeting) = meet(code, bytes, &mut truth, begun.clone(), out) {
                let corrected = meeting - (truth.out - start);
                out.copy_within(start..truth.out, corrected);
                self.parts.push(corrected..ended.out);
                truth = ended.clone();
            } else {
                code.decode(bytes, std::array::from_mut(&mut truth), out);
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
    code: &Code,
    bytes: &[u8],
    truth: &mut Lane,
    mut guess: Lane,
    out: &mut [u8],
) -> Option<usize> {
    for _ in 0..truth.bits.len().min(MEETING_BITS) {
        if truth.bits.start == guess.bits.start {
            if truth.node == guess.node {
                return Some(guess.out);
            }
            guess.out += usize::from(code.step(bytes, &mut guess).is_some());
        }
        if let Some(byte) = code.step(bytes, truth) {
            out[truth.out] = byte;
            truth.out += 1;
        }
    }
    None
}
