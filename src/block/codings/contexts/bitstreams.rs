//! The codes of a contexts block, and the tables that write and read them.
//!
//! A decoder must know one byte before it can look up the next. So the block is cut into eight
//! parts with a bitstream each, and the CPU works on the others while one waits.
//!
//! ```text
//! the length of each stream in bits (8 times 21)
//! each stream: its first byte (8), and the code of every further byte
//! ```

use std::array::from_fn;

use crate::block::SEGMENT_LEN;
use crate::block::tree::Shape;
use crate::huffman::bits::{CodePair, look_up};
use crate::kernel::{Kernel, bits_at};
use crate::{BitReader, BitWriter, Fault};

/// The longest code, in bits. One look-up in a small table then decodes any code.
pub(super) const MAX_CODE: u8 = 11;
const TABLE_LEN: usize = 1 << MAX_CODE;

const STREAMS: usize = 8;
const LENGTH_BITS: u32 = 21;

// The field for a stream's length must hold the last stream of the longest block.
const _: () = assert!((SEGMENT_LEN / STREAMS + STREAMS) * (MAX_CODE as usize) < 1 << LENGTH_BITS);

/// The number of codes that one 64-bit load from a stream is sure to hold.
const BATCH: usize = 5;

/// The number of byte pairs that are turned into table indexes at a time, in a vectorized loop.
pub(super) const PAIRS: usize = 2 * CodePair::BATCH;

/// The table index for each of the first [`PAIRS`] bytes: that byte times 256, plus the next byte.
/// The indexes are little-endian.
#[inline(always)]
pub(super) fn pairs_at(bytes: &[u8]) -> [[u8; 2]; PAIRS] {
    let mut pairs = [[0; 2]; PAIRS];
    for ((pair, &first), &second) in pairs.iter_mut().zip(&bytes[..PAIRS]).zip(&bytes[1..=PAIRS]) {
        *pair = u16::from_be_bytes([first, second]).to_le_bytes();
    }
    pairs
}

/// The codes, indexed by the previous byte and the byte. An entry has the code's length in its low
/// 4 bits, and the code above them.
#[derive(Default)]
pub(super) struct EncodeTables {
    after: Vec<[[u8; 2]; 256]>,
}

impl EncodeTables {
    /// Makes `shape` the tree for the bytes that follow each of the `contexts`.
    pub(super) fn set(
        &mut self,
        contexts: impl Iterator<Item = u8>,
        shape: &Shape,
        alphabet: &[u8],
    ) {
        let mut codes = [[0; 2]; 256];
        shape.for_each_code(|index, code, length| {
            let byte = alphabet[usize::from(index)];
            codes[usize::from(byte)] = ((code as u16) << 4 | u16::from(length)).to_le_bytes();
        });
        self.after.resize(256, [[0; 2]; 256]);
        contexts.for_each(|context| self.after[usize::from(context)] = codes);
    }

    pub(super) fn write(&self, kernel: Kernel, data: &[u8], out: &mut BitWriter) {
        let table = self
            .after
            .as_flattened()
            .first_chunk()
            .expect("a tree was set");
        let (lengths, len) = (out.bit_len(), data.len() / STREAMS);
        (0..STREAMS).for_each(|_| out.write_bits(0, LENGTH_BITS));
        for stream in 0..STREAMS {
            let end = if stream + 1 < STREAMS {
                (stream + 1) * len
            } else {
                data.len()
            };
            let start = out.bit_len();
            kernel.run_scalar(
                #[inline(always)]
                || encode(table, &data[stream * len..end], out),
            );
            let bits = (out.bit_len() - start) as u64;
            out.fill_in(lengths + stream * LENGTH_BITS as usize, bits, LENGTH_BITS);
        }
    }
}

#[inline(always)]
fn encode(table: &[[u8; 2]; 1 << 16], mut part: &[u8], out: &mut BitWriter) {
    let code = |entry: u32| (entry >> 4, entry & 15);
    let (mut entries, mut codes) = ([[0; 2]; PAIRS], [CodePair::TOO_LONG; _]);
    out.write_bits(part[0].into(), 8);
    while part.len() > PAIRS {
        look_up(table, &pairs_at(part), &mut entries);
        for (pair, &both) in codes.iter_mut().zip(entries.as_flattened().as_chunks().0) {
            let both = u32::from_le_bytes(both);
            *pair = CodePair::new(code(both & 0xFFFF), code(both >> 16));
        }
        assert!(out.write_pairs(&codes), "any two codes fit");
        part = &part[PAIRS..];
    }
    out.write_fields(part.array_windows().map(|&pair| {
        let entry = u16::from_le_bytes(table[usize::from(u16::from_be_bytes(pair))]);
        let (bits, length) = code(entry.into());
        (bits.into(), length)
    }));
}

/// The decoding tables, indexed by tree and by the next bits of input. An entry has the code's
/// length in its low byte, and the symbol in its high byte.
#[derive(Default)]
pub(super) struct DecodeTables {
    entries: Vec<u16>,
}

impl DecodeTables {
    pub(super) fn set(&mut self, tree: usize, shape: &Shape, alphabet: &[u8]) -> Result<(), Fault> {
        if shape.deepest() > MAX_CODE.into() {
            return Err(Fault::TreeTooDeep);
        }
        let mut codes = Vec::with_capacity(256);
        shape.for_each_code(|index, code, length| codes.push((length, index, code as u16)));
        codes.sort_by_key(|&(depth, ..)| depth);

        if self.entries.is_empty() {
            self.entries = vec![0; 256 * TABLE_LEN];
        }
        // Doubling the table for codes of up to n bits gives the same codes' entries for n + 1
        // bits.
        let table = &mut self.entries[tree * TABLE_LEN..][..TABLE_LEN];
        let mut codes = codes.into_iter().peekable();
        for length in 0..=MAX_CODE {
            table.copy_within(..(1 << length) / 2, (1 << length) / 2);
            while let Some((_, index, code)) = codes.next_if(|&(depth, ..)| depth == length) {
                let byte = *alphabet
                    .get(usize::from(index))
                    .ok_or(Fault::MalformedTree)?;
                table[usize::from(code)] = u16::from_le_bytes([length, byte]);
            }
        }
        Ok(())
    }

    /// Decodes the streams into `out`, which has at least one byte for each stream. Every tree must
    /// have been set.
    pub(super) fn read(
        &self,
        kernel: Kernel,
        bits: &mut BitReader,
        tree_after: &[u8; 256],
        out: &mut [u8],
    ) -> Result<(), Fault> {
        let mut ends = [0; STREAMS];
        for end in &mut ends {
            *end = bits.read_bits(LENGTH_BITS)? as usize;
        }
        let mut positions = [0; STREAMS];
        for (position, end) in positions.iter_mut().zip(&mut ends) {
            *position = bits.skip(*end)?;
            *end += *position;
        }
        let tables = self
            .entries
            .as_chunks()
            .0
            .first_chunk()
            .expect("a tree was set");
        let tables_after: [&[u16; TABLE_LEN]; 256] = from_fn(|byte| {
            let tables: &[_; 256] = tables;
            &tables[usize::from(tree_after[byte])]
        });
        kernel.run_scalar(
            #[inline(always)]
            || decode(&tables_after, bits.bytes(), &mut positions, out),
        );
        if positions == ends {
            Ok(())
        } else {
            Err(Fault::BlockLength)
        }
    }
}

#[inline(always)]
fn decode(
    tables_after: &[&[u16; TABLE_LEN]; 256],
    bytes: &[u8],
    positions: &mut [usize; STREAMS],
    out: &mut [u8],
) {
    let len = out.len() / STREAMS;
    let look_up = |previous: u8, word: u64| {
        tables_after[usize::from(previous)][word as usize % TABLE_LEN].to_le_bytes()
    };
    for (stream, position) in positions.iter_mut().enumerate() {
        out[stream * len] = bits_at(bytes, *position) as u8;
        *position += 8;
    }

    let mut rest = &mut *out;
    let mut parts: [&mut [u8]; STREAMS] =
        from_fn(|_| &mut rest.split_off_mut(..len).unwrap_or_default()[..len]);
    let mut done = 1;
    while done + BATCH <= len {
        // A marker bit is shifted down with each word, and shows afterwards how many of the word's
        // bits were used.
        let (mut words, mut previous) = ([0; STREAMS], [0; STREAMS]);
        for stream in 0..STREAMS {
            words[stream] = bits_at(bytes, positions[stream]) | 1 << 63;
            previous[stream] = parts[stream][done - 1];
        }
        for at in done..done + BATCH {
            for (stream, part) in parts.iter_mut().enumerate() {
                let [length, byte] = look_up(previous[stream], words[stream]);
                words[stream] = words[stream].wrapping_shr(length.into());
                (previous[stream], part[at]) = (byte, byte);
            }
        }
        for stream in 0..STREAMS {
            positions[stream] += words[stream].leading_zeros() as usize;
        }
        done += BATCH;
    }

    for (stream, position) in positions.iter_mut().enumerate() {
        let end = if stream + 1 < STREAMS {
            (stream + 1) * len
        } else {
            out.len()
        };
        for at in stream * len + done..end {
            let length;
            [length, out[at]] = look_up(out[at - 1], bits_at(bytes, *position));
            *position += usize::from(length);
        }
    }
}
