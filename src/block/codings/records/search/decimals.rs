//! Detecting floats that are really decimals.

use crate::block::codings::records::decimal::Scale;
use crate::block::codings::records::layout::{ByteOrder, Number};

/// The number of floats that are sampled.
const SAMPLE_LEN: usize = 32;

/// The widths of the decimal floats that `bytes` may begin with, packed and at any offset.
pub(super) fn widths_at(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let is_decimal = move |width: usize, order, offset: usize| {
        let fields = bytes.get(offset..).unwrap_or_default().chunks_exact(width);
        places(Number::integer(width, order), fields).is_some()
    };
    let at_any_offset =
        move |width, order| (0..width).any(|offset| is_decimal(width, order, offset));
    [4, 8].into_iter().filter(move |&width| {
        at_any_offset(width, ByteOrder::Little) || at_any_offset(width, ByteOrder::Big)
    })
}

/// Tests whether the `fields`, which each begin with a `number` of this type, are decimal floats.
/// If so, returns the decimal places that most of them need, and the places that all of them need.
pub(super) fn places<'a>(
    number: Number,
    fields: impl Iterator<Item = &'a [u8]>,
) -> Option<[u8; 2]> {
    let bits = fields.take(SAMPLE_LEN).map(|field| number.load(field));
    match number.width {
        4 => places_of::<4>(bits),
        8 => places_of::<8>(bits),
        _ => None,
    }
}

fn places_of<const WIDTH: usize>(floats: impl Iterator<Item = u64>) -> Option<[u8; 2]> {
    // With more digits than this, any float is close to a decimal.
    let most_bits = if WIDTH == 4 { 21 } else { 46 };
    let (mut needed, mut len, mut misfits, mut previous) = ([0; SAMPLE_LEN], 0, 0, 0);
    for bits in floats {
        let size = Scale::<WIDTH>::value(bits).abs();
        // Zeros, NaNs and repeated values fit any scale, so they are skipped.
        if size == 0.0 || size.is_nan() || bits == std::mem::replace(&mut previous, bits) {
            continue;
        }
        let fits = |&places: &u8| {
            Scale::<WIDTH>::new(places).fit(bits).1.unsigned_abs() <= 1 + (WIDTH as u64 / 8)
        };
        let whole_bits = (size.to_bits() >> 52) as i32 - 1022;
        let finest = ((most_bits - whole_bits) * 77) >> 8;
        match (0..24)
            .contains(&finest)
            .then(|| finest.min(15) as u8)
            .filter(fits)
        {
            Some(finest) => {
                needed[len] = (0..finest).find(fits).unwrap_or(finest);
                len += 1;
            }
            None if misfits > len / 2 => return None,
            None => misfits += 1,
        }
    }
    needed[..len].sort_unstable();
    (len >= SAMPLE_LEN / 4 && misfits <= len / 3)
        .then(|| [needed[len - 1 - len / 8], needed[len - 1]])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_places_despite_gaps_and_odd_ones_out() {
        let mut prices = Vec::from_iter((1..40).map(|at| f64::from(at * at + 1999) / 100.0));
        (prices[0], prices[5], prices[9], prices[12]) = (f64::NAN, 0.1 + 0.2, 1.2345, 1.0 / 3.0);
        let bytes = Vec::from_iter(prices.iter().map(|price| price.to_be_bytes()));
        let number = Number::integer(8, ByteOrder::Big);
        assert_eq!(places(number, bytes.iter().map(|it| &it[..])), Some([2, 4]));
        assert_eq!(widths_at(&bytes.as_flattened()[3..]).next(), Some(8));
    }

    #[test]
    fn other_floats_and_integers_are_not_taken_for_decimals() {
        let roots = (2..400).map(|at| f64::from(at).sqrt().sin());
        assert_eq!(
            widths_at(&Vec::from_iter(roots.clone().flat_map(f64::to_le_bytes))).next(),
            None
        );
        assert_eq!(
            widths_at(&Vec::from_iter(
                roots.flat_map(|it| (it as f32).to_le_bytes())
            ))
            .next(),
            None
        );
        assert_eq!(
            widths_at(&Vec::from_iter((0..400).flat_map(u32::to_le_bytes))).next(),
            None
        );
    }
}
