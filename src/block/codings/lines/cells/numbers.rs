//! Cells that are numbers: a value at the column's scale, and the [shape](super::shape) it is
//! printed in.
//!
//! ```text
//! scale (5)   the number of shapes   the shapes
//! the choices: for each cell that is not odd, the number of its shape, from 1
//! integers: the values   any tails (1)   if so, integers: their lengths, and a stream of them
//! ```

use super::choices::{Choices, ODD};
use super::printer::print;
use super::shape::{MAX_SCALE, Reading, Shape};
use super::state::{CellReader, CellSample, CellWriter};
use crate::Fault;
use crate::block::codings::lines::text::{Cell, Span};
use crate::block::engine::{Reader, Scope, Writer, header, stream};
use crate::block::integers::{self, Hints, choice_bits};

const MAX_SHAPES: usize = 32;

/// The most shapes in the sample of a column of numbers.
const MAX_SAMPLED_SHAPES: usize = 8;

/// Estimated bits that this form takes besides its values.
const OVERHEAD_BITS: usize = 120;

/// The scale of a column of numbers, and the shapes that have been seen in it.
pub(super) struct Plan {
    scale: usize,
    is_padded: bool,
    /// The magnitude from which a value is left odd, since it would defeat the transforms that suit
    /// the others.
    outlier: u64,
    shapes: Vec<Shape>,
    /// The index of the shape that fitted last, which is tried first.
    latest: usize,
    is_plain: bool,
}

impl Plan {
    /// Whether the cells are plain numbers, so that a pattern would do no better.
    pub(super) fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Reads a `cell` with any known shape. Adds a new shape if none fits and there are fewer than
    /// `most`.
    #[inline(never)]
    fn search(&mut self, text: &[u8], cell: Span, most: usize) -> Option<Reading> {
        let read = |shape: &Shape| shape.read(text, cell, self.scale, self.outlier);
        if let Some(number) = self.shapes.get(self.latest).and_then(read) {
            return Some(number);
        }
        let mut known = self
            .shapes
            .iter()
            .enumerate()
            .filter(|it| it.0 != self.latest);
        let (at, number) = match known.find_map(|(at, shape)| Some((at, read(shape)?))) {
            Some(found) => found,
            None if self.shapes.len() >= most => return None,
            None => {
                let mut variants = Shape::of(text, cell, self.is_padded)?
                    .0
                    .variants(self.scale);
                let (shape, number) = variants.find_map(|shape| Some((shape, read(&shape)?)))?;
                self.shapes.push(shape);
                (self.shapes.len() - 1, number)
            }
        };
        self.latest = at;
        Some(number)
    }
}

/// The cheapest scale for cells with these numbers of decimal `places`. Too fine a scale wastes
/// bits on zeros, and too coarse a one on the lengths of tails.
fn best_scale(places: &[usize], finest: usize) -> usize {
    let cost = |scale: usize| {
        let wasted = places
            .iter()
            .map(|places| scale.saturating_sub(*places))
            .sum::<usize>();
        let with_tails = places.iter().filter(|&&places| places > scale).count();
        let varying = places.iter().filter(|&&places| places > scale + 1).count();
        // A dictionary may later recover the zeros that are wasted on short numbers, so those count
        // for less.
        let waste_bits = wasted * if scale > 3 { 10 } else { 2 } / 3;
        let tail_bits = choice_bits(with_tails, places.len()) + choice_bits(varying, with_tails);
        waste_bits + tail_bits + with_tails + if with_tails > 0 { places.len() / 4 } else { 0 }
    };
    let most = places.iter().copied().max().unwrap_or(0).min(finest);
    // Decimal places that every cell has belong in the value, where differences can work on them.
    let least = places.iter().copied().min().unwrap_or(0).min(most);
    (least..=most)
        .rev()
        .min_by_key(|&scale| cost(scale))
        .unwrap_or(most)
}

/// Returns a plan and its estimated bits, if many of the sampled cells are numbers.
pub(super) fn plan(sample: &CellSample) -> Option<(Plan, usize)> {
    let (text, len) = (sample.text, sample.pairs.len());
    let spaces = |cell: Span| {
        cell.of(text)
            .iter()
            .take_while(|&&byte| byte == b' ')
            .count()
    };
    let is_padded = sample
        .cells()
        .any(|cell| spaces(cell) != spaces(sample.pairs[0][0]));
    let (mut places, mut longest) = (Vec::with_capacity(len), 0);
    for cell in sample.cells() {
        if let Some((_, own)) = Shape::of(text, cell, is_padded) {
            let significant = cell
                .of(text)
                .iter()
                .skip_while(|byte| !matches!(byte, b'1'..=b'9'));
            let digits = significant
                .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
                .filter(|it| it.is_ascii_digit())
                .count();
            longest = longest.max(digits.saturating_sub(own));
            places.push(own);
        }
    }
    if places.len() < len / 4 {
        return None;
    }
    // One digit is kept spare for larger numbers that the sample has missed.
    let scale = best_scale(&places, (MAX_SCALE - 1).saturating_sub(longest));
    let mut plan = Plan {
        scale,
        is_padded,
        outlier: u64::MAX,
        shapes: Vec::new(),
        latest: 0,
        is_plain: false,
    };
    let (mut values, mut is_odd, mut tail_digits) =
        (Vec::with_capacity(len), Vec::with_capacity(len), 0);
    for pair in &sample.pairs {
        let [here, before] = pair.map(|cell| plan.search(text, cell, MAX_SAMPLED_SHAPES));
        is_odd.push(here.is_none());
        if let Some((value, tail)) = here {
            values.push([value, before.map_or(value, |it| it.0)]);
            tail_digits += tail;
        }
        if plan.shapes.len() == MAX_SAMPLED_SHAPES && here.is_none() && before.is_none() {
            return None;
        }
    }
    let count = values.len();
    let largest = values
        .iter()
        .map(|pair| (pair[0] as i64).unsigned_abs())
        .max()?;
    plan.outlier = (largest + 1).saturating_mul(1 << 16);
    plan.is_plain = count >= places.len() && plan.shapes.iter().all(|shape| shape.is_plain(text));
    let for_shapes = count * plan.shapes.len().saturating_sub(2) / 3;
    let others = (tail_digits * 7 / 2 + choice_bits(count, len) + for_shapes) * sample.total / len;
    let bits =
        sample.bits_of_values(values.into_iter()) + sample.bits_as_text(|at| is_odd[at]) + others;
    // Shapes made for the first few cells may be needless, so only the latest is kept.
    plan.shapes = plan.shapes.get(plan.latest).copied().into_iter().collect();
    plan.latest = 0;
    Some((plan, bits + OVERHEAD_BITS))
}

pub(super) fn write(
    out: &mut Writer,
    writer: &mut CellWriter,
    cells: &[Span],
    mut plan: Plan,
    choices: &mut Choices,
) {
    let (pool, text, scale) = (out.env.pool, writer.text, plan.scale);
    let [mut values, mut tail_lens] = [(); 2].map(|()| pool.take::<Vec<u64>>());
    let mut tails = pool.take::<Vec<u8>>();
    tails.clear();
    tail_lens.clear();
    values.resize(cells.len(), 0);
    let count = out.env.kernel.run_scalar(
        #[inline(always)]
        || {
            let (mut count, mut shape, values) = (0, plan.shapes[plan.latest], &mut values[..]);
            // Local copies can stay in registers.
            let (text, cells, scale, outlier) = (text, cells, scale, plan.outlier);
            for (at, &cell) in cells.iter().enumerate() {
                let mut number = shape.read(text, cell, scale, outlier);
                if number.is_none() {
                    std::hint::cold_path();
                    choices.extend_to(at, plan.latest + 1);
                    number = plan.search(text, cell, MAX_SHAPES);
                    shape = plan.shapes[plan.latest];
                }
                let Some((value, tail)) = number else {
                    choices.extend_to(at + 1, ODD);
                    continue;
                };
                values[count] = value;
                if tail > 0 {
                    tail_lens.resize(count, 0);
                    tail_lens.push(tail as u64);
                    tails.extend_from_slice(shape.tail(text, cell, tail));
                }
                count += 1;
            }
            count
        },
    );
    choices.extend_to(cells.len(), plan.latest + 1);
    values.truncate(count);

    assert!(scale <= MAX_SCALE, "`plan` keeps below it");
    header::write_field(scale, 5, out.bits);
    header::write_count(plan.shapes.len(), MAX_SHAPES, out.bits);
    plan.shapes
        .iter()
        .for_each(|shape| shape.write(out, writer));
    choices.write(out, plan.shapes.len() + 1);
    writer.write_values(out, &mut values);
    out.bits.write_bit(!tails.is_empty());
    if !tails.is_empty() {
        tail_lens.resize(count, 0);
        integers::write(out, &mut tail_lens, Hints::default());
        stream::write(out, &tails, Scope::Text);
    }
}

/// Prints the cells that are not odd, to the front of `cells`.
pub(super) fn read(
    input: &mut Reader,
    reader: &mut CellReader,
    cells: &mut [Cell],
    choices: &mut Choices,
) -> Result<(), Fault> {
    let scale = input.bits.read_bits(5)? as usize;
    if scale > MAX_SCALE {
        return Err(Fault::MalformedCells);
    }
    let count = header::read_count(&mut input.bits, MAX_SHAPES)?;
    let shapes: Vec<_> = (0..count)
        .map(|_| Shape::read_from(input, reader, scale))
        .collect::<Result<_, _>>()?;
    choices.read(input, cells.len(), shapes.len() + 1)?;
    let count = cells.len() - choices.odd_count();
    reader.with_values(input, count, |input, arena, values| {
        print(
            input,
            values,
            scale,
            &shapes,
            choices,
            arena,
            &mut cells[..count],
        )
    })
}
