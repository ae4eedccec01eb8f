//! Reading and printing decimal digits, eight at a time in one word.

use crate::kernel::padded_word_at;

/// The most digits that a number may have. Such a number always fits in 64 bits.
pub(super) const MAX_DIGITS: usize = 19;

pub(super) const POWERS: [u64; MAX_DIGITS + 1] = {
    let (mut powers, mut at) = ([1; _], 1);
    while at <= MAX_DIGITS {
        powers[at] = 10 * powers[at - 1];
        at += 1;
    }
    powers
};

/// A word in which every byte is the digit 0.
pub(super) const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// A mask with the top bit set in each byte of `word` that is not a digit.
#[inline(always)]
pub(super) fn non_digits(word: u64) -> u64 {
    const LOW_BITS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
    let digits = word ^ ZEROS;
    (((digits & LOW_BITS) + 0x7676_7676_7676_7676) | digits) & !LOW_BITS
}

/// The value of the `count` digits that start a `word`.
#[inline(always)]
pub(super) fn value_of(word: u64, count: usize) -> u64 {
    let ones = (word ^ ZEROS).unbounded_shl(64 - 8 * count as u32);
    let pairs = ones.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The value and count of the leading digits of `word`, up to eight and up to `most`.
#[inline(always)]
fn read_word(word: u64, most: usize) -> (u64, usize) {
    let count = (non_digits(word).trailing_zeros() as usize / 8).min(most);
    (value_of(word, count), count)
}

/// The value and count of the digits at `at`, up to `most` and up to [`MAX_DIGITS`].
#[inline(always)]
pub(super) fn read(text: &[u8], at: usize, most: usize) -> (u64, usize) {
    let (mut value, mut count) = read_word(padded_word_at(text, at), most);
    if count == 8 && most > 8 {
        for done in [8, 16] {
            let (more, len) =
                read_word(padded_word_at(text, at + done), most.min(MAX_DIGITS) - done);
            (value, count) = (value * POWERS[len] + more, count + len);
            if len < 8 {
                break;
            }
        }
    }
    (value, count)
}

/// Whether `count` digits that start with `first` are what zero-padding a number to `least` digits
/// gives.
#[inline(always)]
pub(super) fn is_padded_to(least: usize, count: usize, first: u8) -> bool {
    (count == least) | ((count > least) & (first != b'0'))
}

/// The count of numbers that are printed at a time.
pub(super) const BATCH: usize = 64;

/// The most words of eight digits that a number takes.
pub(super) const MAX_WORDS: usize = 3;

/// The digits of a batch of numbers. All are zero-padded to the same number of 8-digit words.
pub(super) struct Digits {
    /// The digits of all the numbers, followed by padding.
    text: [u8; 8 * MAX_WORDS * BATCH + 64],
    words: usize,
    /// The value of the latest batch, if all its numbers were equal.
    constant: Option<u64>,
}

impl Digits {
    pub(super) fn new() -> Self {
        Self {
            text: [0; _],
            words: 1,
            constant: None,
        }
    }

    pub(super) fn words(&self) -> usize {
        self.words
    }

    /// Converts a batch of `numbers`, each to `least` digits or more. `least` is at most 24, and
    /// the same for every batch.
    #[inline(always)]
    pub(super) fn set(&mut self, numbers: &[u64], least: usize) {
        let (most, all) = numbers.iter().fold((0, u64::MAX), |(any, all), number| {
            (any | number, all & number)
        });
        let constant = (most == all && numbers.len() == BATCH).then_some(most);
        if constant.is_some() && std::mem::replace(&mut self.constant, constant) == constant {
            return;
        }
        self.constant = constant;
        let needed = 1 + usize::from(most >= POWERS[8]) + usize::from(most >= POWERS[16]);
        self.words = needed.max(least.div_ceil(8));
        let mut eights = [0u32; MAX_WORDS * BATCH];
        match self.words {
            1 => eights
                .iter_mut()
                .zip(numbers)
                .for_each(|(eight, &number)| *eight = number as u32),
            2 => {
                for (eights, &number) in eights.as_chunks_mut().0.iter_mut().zip(numbers) {
                    *eights = [(number / POWERS[8]) as u32, (number % POWERS[8]) as u32];
                }
            }
            _ => {
                for (eights, &number) in eights.as_chunks_mut().0.iter_mut().zip(numbers) {
                    let high = number / POWERS[8];
                    *eights = [
                        (high / POWERS[8]) as u32,
                        (high % POWERS[8]) as u32,
                        (number % POWERS[8]) as u32,
                    ];
                }
            }
        }
        // Each round halves the groups of digits, in loops that become vector instructions.
        let texts = self.text.as_chunks_mut::<{ 8 * BATCH }>().0;
        for (eights, text) in eights
            .as_chunks::<BATCH>()
            .0
            .iter()
            .zip(texts)
            .take(self.words)
        {
            let (mut fours, mut pairs) = ([[0u16; 2]; BATCH], [[0u16; 2]; 2 * BATCH]);
            for (fours, &eight) in fours.iter_mut().zip(eights) {
                *fours = [(eight / 10_000) as u16, (eight % 10_000) as u16];
            }
            for (pairs, &four) in pairs.iter_mut().zip(fours.as_flattened()) {
                *pairs = [four / 100, four % 100];
            }
            for (digits, &pair) in text.as_chunks_mut().0.iter_mut().zip(pairs.as_flattened()) {
                let tens = (pair * 103) >> 10;
                *digits = (tens | (pair - 10 * tens) << 8 | ZEROS as u16).to_le_bytes();
            }
        }
    }

    /// The digits of all the numbers. This is valid only if they have one word each.
    pub(super) fn first_words(&self) -> &[[u8; 8]] {
        self.text.as_chunks().0
    }

    /// The digits of the number at `index`, followed by padding. `WORDS` must equal
    /// [`Self::words`].
    #[inline(always)]
    pub(super) fn of<const WORDS: usize>(&self, index: usize) -> Number<'_, WORDS> {
        Number(
            self.text[8 * WORDS * (index % BATCH)..]
                .first_chunk()
                .expect("it is padded"),
        )
    }
}

/// The digits of one number, with leading zeros.
#[derive(Clone, Copy)]
pub(super) struct Number<'a, const WORDS: usize>(&'a [u8; 64]);

impl<const WORDS: usize> Number<'_, WORDS> {
    #[inline(always)]
    fn word(self, index: usize) -> u64 {
        u64::from_le_bytes(self.0.as_chunks().0[index]) ^ ZEROS
    }

    /// The number of digits, not counting leading zeros.
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        let zeros = (0..WORDS).rev().fold(0, |after, index| {
            match self.word(index).trailing_zeros() / 8 {
                8 => 8 + after,
                zeros => zeros,
            }
        });
        8 * WORDS - zeros as usize
    }

    #[inline(always)]
    pub(super) fn zeros_at_end(self) -> usize {
        (0..WORDS).fold(0, |before, index| {
            match self.word(index).leading_zeros() as usize / 8 {
                8 => 8 + before,
                zeros => zeros,
            }
        })
    }

    /// The two digits that lie just before the last `after` digits.
    #[inline(always)]
    pub(super) fn pair_before(self, after: usize) -> [u8; 2] {
        let at = (8 * WORDS - 2 - after) % 32;
        [self.0[at], self.0[at + 1]]
    }

    /// Prints the number with `least` digits or more, and returns their count.
    #[inline(always)]
    pub(super) fn print(self, least: usize, out: &mut [u8; 32]) -> usize {
        let count = self.len().max(least);
        self.copy_last(count, out, 0);
        count
    }

    /// Copies the last `count` digits to position `at` of `out`. It may write up to 24 bytes, of
    /// which the rest are garbage.
    #[inline(always)]
    pub(super) fn copy_last(self, count: usize, out: &mut [u8], at: usize) {
        out[at..at + 8 * WORDS].copy_from_slice(&self.0[(8 * WORDS - count) % 32..][..8 * WORDS]);
    }
}

/// Divides many numbers by one divisor, by multiplying with its reciprocal.
#[derive(Clone, Copy)]
pub(super) struct Divider {
    divisor: u64,
    reciprocal: u64,
}

impl Divider {
    /// Prepares to divide by `divisor`, which must not be 0.
    pub(super) fn new(divisor: u64) -> Self {
        Self {
            divisor,
            reciprocal: u64::MAX / divisor,
        }
    }

    /// The quotient and the remainder.
    #[inline(always)]
    pub(super) fn divide(self, value: u64) -> (u64, u64) {
        // The guess is the quotient, or one less.
        let guess = ((u128::from(value) * u128::from(self.reciprocal)) >> 64) as u64;
        let rest = value - guess * self.divisor;
        let is_short = rest >= self.divisor;
        (
            guess + u64::from(is_short),
            std::hint::select_unpredictable(is_short, rest.wrapping_sub(self.divisor), rest),
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(5000))]

        #[test]
        fn digits_agree_with_the_standard_library(bits: u64, shift in 0..64u32, least in 1..20usize, after: u8) {
            let (value, mut out, mut digits) = (bits >> shift, [0; 40], Digits::new());
            digits.set(&[7, value], 24);
            let end = digits.of::<3>(1).len().max(least);
            digits.of::<3>(1).copy_last(end, &mut out, 0);
            prop_assert_eq!(&out[..end], format!("{value:0least$}").into_bytes());
            out[end] = if after.is_ascii_digit() { b'x' } else { after };
            if end <= MAX_DIGITS {
                prop_assert_eq!(read(&out, 0, 40), (value, end));
            }
            let divisor = (bits.rotate_left(shift) >> (least * 3)).max(1);
            prop_assert_eq!(Divider::new(divisor).divide(bits), (bits / divisor, bits % divisor));
        }
    }
}
