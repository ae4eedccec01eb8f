//! Cutting a record into fields.
//!
//! Two neighbouring bytes belong to one number if the carries from one explain the changes of the
//! other, and the upper one changes less. Each such *link* gets a score, and the fields are those
//! whose links have the highest total. A record is treated as a ring, since it may start anywhere.

use super::decimals;
use super::sample::Sample;
use crate::block::codings::records::layout::{ByteOrder, Number, WIDTHS};
use crate::block::codings::records::words::sign_extend;
use crate::block::support::cost::common_factor;
use crate::kernel::{Kernel, STEP};

/// One bit for each record, in the unit of scores.
const BIT: i32 = 1000;

/// The [`delta_bits`] of random bytes.
const NOISE: i32 = 5 * BIT;

/// Bytes whose numbers share an odd factor of at least this are treated as one field.
const MIN_FACTOR: u64 = 25;

/// A field that was found, before its predictor is chosen.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub(super) offset: usize,
    pub(super) number: Number,
    /// If the field looks like a decimal float, the numbers of decimal places that are worth an
    /// estimate.
    pub(super) places: Option<[u8; 2]>,
}

/// The fields of one record, in order. The first starts within the sample's first record.
pub(super) fn cut(kernel: Kernel, sample: &Sample) -> Vec<Cut> {
    let size = sample.size;
    let links = links(kernel, sample);
    let mut options = Vec::with_capacity(size * WIDTHS.len());
    for offset in 0..size {
        options.extend(
            WIDTHS.map(|width| (width <= size).then(|| best_order(sample, &links, offset, width))),
        );
    }

    // Among any eight bytes, one starts a field. For each of those starts, find the best fields by
    // dynamic programming from the end.
    let from = |start: usize| {
        let mut best: Vec<(i32, usize)> = vec![(0, 0); size + 1];
        for done in (0..size).rev() {
            let first = (start + done) % size * WIDTHS.len();
            let with_rest = |index: usize| {
                let (score, cut) = options[index].as_ref()?;
                Some((score + best.get(done + cut.number.width)?.0, index))
            };
            best[done] = (first..first + WIDTHS.len())
                .filter_map(with_rest)
                .max()
                .expect("a byte always fits");
        }
        (start, best)
    };
    let (start, best) = (0..size.min(8))
        .rev()
        .map(from)
        .max_by_key(|(_, best)| best[0].0)
        .expect("there is a byte");
    let (mut cuts, mut done) = (Vec::new(), 0);
    while let Some((_, cut)) = options[best[done].1].filter(|_| done < size) {
        cuts.push(Cut {
            offset: start + done,
            ..cut
        });
        done += cut.number.width;
    }
    cuts
}

/// The score of a field of `width` bytes at `offset`, in the better byte order.
fn best_order(sample: &Sample, links: &[[i32; 2]], offset: usize, width: usize) -> (i32, Cut) {
    let with = |order: ByteOrder| {
        let number = Number::integer(width, order);
        let places = (width >= 4)
            .then(|| decimals::places(number, sample.records(offset)))
            .flatten();
        let inner = (offset..offset + width - 1).map(|at| links[at % links.len()][order as usize]);
        let has_factor = || {
            let mut values = sample
                .records(offset)
                .take(16)
                .map(|it| sign_extend(number.load(it), width));
            let factor = values.next().and_then(|base| common_factor(base, values));
            factor.is_some_and(|factor| factor >> factor.trailing_zeros() >= MIN_FACTOR)
        };
        let score = if places.is_some() || (width >= 4 && has_factor()) {
            (width * width) as i32 * BIT
        } else {
            inner.sum()
        };
        // If the data does not decide, prefer the commoner width and byte order.
        let oddness = BIT / 50 * (i32::from(width == 3) + i32::from(order == ByteOrder::Big));
        (
            score - oddness,
            Cut {
                offset,
                number,
                places,
            },
        )
    };
    std::cmp::max_by_key(with(ByteOrder::Big), with(ByteOrder::Little), |it| it.0)
}

/// For each offset, the score of linking its byte with the next, in each byte order.
fn links(kernel: Kernel, sample: &Sample) -> Vec<[i32; 2]> {
    let zeros = vec![0; sample.plane(0).len()];
    let alone =
        Vec::from_iter((0..sample.size).map(|at| delta_bits(kernel, sample.plane(at), &zeros)));
    let link = |high: usize, low: usize| {
        let linked = delta_bits(kernel, sample.plane(high), sample.plane(low));
        let ([high, high_third], [low, _]) = (alone[high % sample.size], alone[low % sample.size]);
        let explained = high - linked[0] + high_third - linked[1];
        let out_of_order = (high - low - BIT / 4).max(0);
        // If a number's high byte keeps changing, its low byte should be noise.
        let both_alive = high.min(BIT) * (NOISE - low).max(0) / NOISE;
        explained - out_of_order - both_alive / 4 + BIT / 16
    };
    (0..sample.size)
        .map(|at| [link(at + 1, at), link(at, at + 1)])
        .collect()
}

/// The estimated bits of the `high` bytes of some 16-bit numbers, after delta coding of order 1 and
/// of order 3.
fn delta_bits(kernel: Kernel, high: &[u8], low: &[u8]) -> [i32; 2] {
    const COUNTED: usize = STEP / 2;
    // Close to 16 log2(1 + size).
    let weight = |difference: i16| {
        let size = (difference.wrapping_add(128) >> 8).abs();
        (16 * size)
            .min(4 * size + 20)
            .min(size + 48)
            .min(size / 4 + 74)
    };
    let snippets = high
        .as_chunks::<STEP>()
        .0
        .iter()
        .zip(low.as_chunks::<STEP>().0);
    let len = COUNTED * snippets.len();
    let sums = kernel.run(
        #[inline(always)]
        move || {
            let [mut firsts, mut thirds] = [[0i16; COUNTED]; 2];
            for (high, low) in snippets {
                let number = |at: usize| i16::from(high[at]) << 8 | i16::from(low[at]);
                for at in 0..COUNTED {
                    let outer = number(at + 3).wrapping_sub(number(at));
                    let inner = number(at + 2).wrapping_sub(number(at + 1));
                    firsts[at] += weight(inner);
                    thirds[at] += weight(outer.wrapping_sub(inner.wrapping_mul(3)));
                }
            }
            [firsts, thirds]
        },
    );
    sums.map(|sums| sums.into_iter().map(i32::from).sum::<i32>() * BIT / 16 / len as i32)
}
