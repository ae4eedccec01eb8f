//! A slow decoder that follows docs/format.md line by line, and shares nothing with the library.
//! It panics on whatever that page calls an error.

mod blocks;
mod columns;
mod filters;
mod lines;
mod matches;
mod members;
mod records;
mod references;
mod sorted;
mod trees;

use std::collections::BTreeSet;

/// The kinds of block in a segment after its shared text and its filter, and in each sort of stream.
const ANY: &[usize] = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12, 13];
const BASIC: &[usize] = &[0, 1, 2];
const SYMBOLS: &[usize] = &[0, 1, 2, 4];
const TEXT: &[usize] = &[0, 1, 2, 4, 7, 9, 12];
const UTF8: &[usize] = &[0, 1, 2, 4, 7, 8, 9, 12];

fn unzigzag(n: u64) -> u64 {
    if n.is_multiple_of(2) { n / 2 } else { !(n / 2) }
}

/// The CRC-32 of some earlier bytes, which is `crc`, and then these `bytes`.
fn crc_after(crc: u32, bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
    !bytes
        .iter()
        .fold(!crc, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

/// The content of a file, and the names of the format's features that it uses.
pub fn decode(file: &[u8]) -> (Vec<u8>, BTreeSet<String>) {
    decode_patch(file, &[])
}

/// Like [`decode`], for a file that may need this `reference`.
pub fn decode_patch(file: &[u8], reference: &[u8]) -> (Vec<u8>, BTreeSet<String>) {
    let mut decoder = Decoder {
        file,
        reference,
        bit: 0,
        work_left: 0,
        expects_more: false,
        shared: Vec::new(),
        features: BTreeSet::new(),
    };
    let mut content = Vec::new();
    loop {
        content.extend(match &file[decoder.bit / 8..] {
            [0x89, b'H', b'U', b'F', ..] => decoder.frame(),
            [b'H', b'C', ..] => decoder.classic(),
            [] if decoder.bit > 0 && !decoder.expects_more => return (content, decoder.features),
            _ => panic!("not a member"),
        });
    }
}

struct Decoder<'a> {
    file: &'a [u8],
    reference: &'a [u8],
    bit: usize,
    work_left: usize,
    /// Whether the latest frame says that another follows.
    expects_more: bool,
    /// The latest shared text of the chunk.
    shared: Vec<u8>,
    features: BTreeSet<String>,
}

impl Decoder<'_> {
    fn field(&mut self, bits: usize) -> usize {
        self.bit += bits;
        let places = (self.bit - bits..self.bit).rev();
        places.fold(0, |sum, at| {
            2 * sum + usize::from(self.file[at / 8] >> (at % 8) & 1)
        })
    }

    fn align(&mut self) {
        self.bit = self.bit.next_multiple_of(8);
    }

    fn unary(&mut self) -> usize {
        (0..).find(|_| self.field(1) == 1).unwrap()
    }

    fn note(&mut self, feature: &str) {
        self.features.insert(feature.to_owned());
    }

    fn number(&mut self) -> u64 {
        match self.field(6) {
            0 => 0,
            63 => self.wide(64),
            len => (1 << (len - 1)) + self.wide(len - 1),
        }
    }

    fn wide(&mut self, bits: usize) -> u64 {
        (0..bits).fold(0, |sum, bit| sum | (self.field(1) as u64) << bit)
    }

    fn number_up_to(&mut self, most: usize) -> usize {
        let number = self.number();
        assert!(number <= most as u64, "{number} is above {most}");
        number as usize
    }

    fn spend(&mut self, work: usize) {
        self.work_left = self.work_left.checked_sub(work).expect("work");
    }
}
