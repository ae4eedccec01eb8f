//! Growing a short seed into an input of whole chunks, for the property tests and the fuzzers.
//!
//! Any bytes are a valid seed, and a small change to them changes the result in one respect.

use std::io::Write;

use super::data::{KINDS, Random, timestamp};

const MIB: usize = 1 << 20;

/// The length that the first byte of a seed picks.
pub fn len_of(choice: u8) -> usize {
    [6000, 70_000, MIB, 2 * MIB + 9000][usize::from(choice % 4)]
}

// In a template, each of these bytes and the byte `n` after it stand for a value.
/// A hex id of `n % 33` digits.
pub const HEX: u8 = 0xF0;
/// A word from a list of `n * n + 1`.
pub const NAME: u8 = 0xF1;
/// A number of up to `n % 65` bits.
pub const NUMBER: u8 = 0xF2;
/// A number that grows by up to `n`.
pub const COUNTER: u8 = 0xF3;
/// `n` random digits.
pub const DIGITS: u8 = 0xF4;
/// A time that grows by up to `n` seconds.
pub const TIME: u8 = 0xF5;
/// One random byte, once in `n * n + 1` times.
pub const STRAY: u8 = 0xF6;
/// Half the time, the next `n` bytes of the template are skipped.
pub const MAYBE: u8 = 0xF7;
/// The byte before, `n * n` times more.
pub const RUN: u8 = 0xF8;
/// The line so far, `n` times more.
pub const AGAIN: u8 = 0xF9;

/// `len` bytes of text, from filling in a `template` again and again.
pub fn text(template: &[u8], len: usize) -> Vec<u8> {
    let (mut text, mut random, mut total) = (Vec::with_capacity(len), Random(17), 0);
    while text.len() < len {
        let (start, mut rest) = (text.len(), template);
        while let Some(&byte) = rest.split_off_first().filter(|_| text.len() < len) {
            let has_argument = (HEX..=AGAIN).contains(&byte);
            let n = has_argument
                .then(|| rest.split_off_first())
                .flatten()
                .map_or(0, |&n| usize::from(n));
            match byte {
                HEX => text.extend((0..n % 33).map(|_| b"0123456789abcdef"[random.below(16)])),
                NAME => {
                    let mut word = Random(random.below(n * n + 1) as u64);
                    text.extend((0..6 + word.below(7)).map(|_| b'a' + word.below(26) as u8));
                }
                NUMBER => {
                    write!(text, "{}", random.next().unbounded_shr(64 - n as u32 % 65)).unwrap()
                }
                COUNTER | TIME => {
                    total += random.below(n + 1);
                    text.extend(
                        if byte == TIME {
                            timestamp(total)
                        } else {
                            total.to_string()
                        }
                        .bytes(),
                    );
                }
                DIGITS => text.extend((0..n).map(|_| b'0' + random.below(10) as u8)),
                STRAY => text.extend((random.below(n * n + 1) == 0).then(|| random.next() as u8)),
                MAYBE => rest = &rest[(n * random.below(2)).min(rest.len())..],
                RUN => text.extend(std::iter::repeat_n(
                    text.last().copied().unwrap_or(0),
                    n * n,
                )),
                AGAIN => {
                    let line = start..text.len();
                    (0..n.min(len / (line.len() + 1)))
                        .for_each(|_| text.extend_from_within(line.clone()));
                }
                _ => text.push(byte),
            }
        }
        text.extend((text.len() == start).then_some(b'\n'));
    }
    text.truncate(len);
    text
}

/// Up to `len` bytes of all kinds. Each three bytes of the `seed` add a stretch: generated data, a copy
/// of earlier bytes, a run, records that drift by the seed, or text with the seed as its template.
pub fn mixture(seed: &[u8], len: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (index, &[kind, size, detail]) in seed.as_chunks().0.iter().enumerate() {
        let (start, rest) = (bytes.len(), &seed[3 * index..]);
        let count = ((16 + usize::from(size % 16)) << (size / 16) >> 4 << 5).min(len - start);
        let earlier = |bytes: &[u8], back: usize| {
            bytes.len().checked_sub(back).map_or(detail, |at| bytes[at])
        };
        match usize::from(kind) % (KINDS.len() + 4) {
            0 => bytes.resize(start + count, detail),
            1 => {
                let offset = 1 + start * usize::from(detail) / 256;
                (0..count).for_each(|_| bytes.push(earlier(&bytes, offset)));
            }
            2 => {
                let record = 1 + usize::from(detail).pow(2) / 15;
                for (at, &step) in rest.iter().cycle().take(count).enumerate() {
                    let step = (step as i8 >> (kind / 32)) >> (at % record % 3 * 2);
                    bytes.push(earlier(&bytes, record).wrapping_add_signed(step));
                }
            }
            3 => bytes.extend(text(&rest[3..], count)),
            other => bytes.extend(KINDS[other - 4].1(count)),
        }
    }
    bytes
}
