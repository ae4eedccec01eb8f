//! Telling text from binary data.

use super::cost::sample_positions;
use crate::kernel::STEP;

/// Whether this byte is a control character that text does not have. Text may have white space, and
/// the escapes that colour a log.
#[inline(always)]
pub(crate) fn is_control(byte: u8) -> bool {
    (byte < b' ') & !is_blank(byte) & (byte != 0x0C) & (byte != 0x1B)
}

#[inline(always)]
fn is_blank(byte: u8) -> bool {
    (byte == b' ') | (byte == b'\n') | (byte == b'\t') | (byte == b'\r')
}

/// Whether the 64 bytes at each of the `positions` look like text: together they have white space
/// or quotes, and no [control character](is_control).
#[inline(always)]
pub(crate) fn is_text(data: &[u8], positions: &[usize]) -> bool {
    let (mut blanks, mut controls) = ([0u8; STEP], [0u8; STEP]);
    for &position in positions {
        for (lane, &byte) in data[position..][..STEP].iter().enumerate() {
            blanks[lane] |= u8::from(is_blank(byte) | (byte == b'"'));
            controls[lane] |= u8::from(is_control(byte));
        }
    }
    controls == [0; STEP] && blanks != [0; STEP]
}

/// Whether up to 255 `bytes` within text are certainly binary data, such as a file in an archive. A
/// stray control character does not count, nor do the zeros that a crash leaves in a log.
#[inline(always)]
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    let lowest = bytes.iter().map(|byte| u8::from(byte.wrapping_sub(1) < 8));
    lowest.fold(0, u8::wrapping_add) > 1
}

/// Whether at least three in four of some samples of `bytes` are not [binary](is_binary).
pub(crate) fn is_mostly_text(bytes: &[u8]) -> bool {
    const SAMPLES: usize = 64;
    let len = bytes.len().min(255);
    let binary = sample_positions(bytes.len() - len + 1, SAMPLES)
        .filter(|&at| is_binary(&bytes[at..at + len]));
    4 * binary.count() <= SAMPLES
}
