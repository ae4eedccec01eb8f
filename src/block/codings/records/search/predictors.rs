//! Choosing each field's predictor, and where the record starts.

use super::fields::Cut;
use super::sample::{FieldSample, Sample};
use super::tuning;
use crate::block::codings::records::layout::{ByteOrder, Field, Number, Predictor};

/// A field, with its predictor so far.
struct Choice {
    offset: usize,
    field: Field,
    numbers: FieldSample,
    bits: usize,
}

/// The fields of a record that starts at `offset`, and their estimated bits.
pub(super) struct Chosen {
    pub(super) offset: usize,
    pub(super) fields: Vec<Field>,
    pub(super) field_bits: Vec<usize>,
}

/// Chooses the predictors. `raw_bits` is the estimated bits of each byte of a record without
/// prediction.
pub(super) fn choose(sample: &Sample, cuts: &[Cut], raw_bits: &[usize]) -> Chosen {
    let search = PredictorSearch { sample, raw_bits };
    let mut choices = Vec::from_iter(cuts.iter().flat_map(|cut| search.alone(cut)));

    // Each field may be predicted from the one before, except the field that the record starts
    // with.
    let count = choices.len();
    let mut with_previous =
        Vec::from_iter((0..count).map(|at| search.with_previous_field(&choices, at)));
    let gain = |at: usize| with_previous[at].map_or(0, |(_, bits)| choices[at].bits - bits);
    // Break ties by the widths, so that all blocks of a file describe its records the same way.
    let widths = |at: usize| {
        Vec::from_iter((at..at + count.min(8)).map(|at| choices[at % count].field.number.width))
    };
    let first = (0..count)
        .min_by_key(|&at| (gain(at), std::cmp::Reverse(widths(at))))
        .unwrap_or(0);
    with_previous[first] = None;
    for (choice, with_previous) in choices.iter_mut().zip(with_previous) {
        if let Some(better) = with_previous {
            (choice.field.predictor, choice.bits) = better;
        }
    }
    choices.rotate_left(first);
    Chosen {
        offset: choices[0].offset % sample.size,
        fields: choices.iter().map(|choice| choice.field).collect(),
        field_bits: choices.iter().map(|choice| choice.bits).collect(),
    }
}

/// Picks the one of `scanlines` with which the fields would cost least, by a rough estimate, and
/// sets it in the sample.
pub(super) fn choose_scanline(sample: &mut Sample, cuts: &[Cut], scanlines: &[usize]) {
    // A few fields are enough to decide.
    let cuts = || cuts.iter().step_by(cuts.len().div_ceil(3));
    let bits = |&scanline: &usize| {
        sample.set_scanline(Some(scanline));
        let bits = |cut: &Cut| {
            let number = cut.number.with_decimals(cut.places.map(|[most, _]| most));
            let numbers = sample.field(cut.offset, number);
            let cost = |differences| sample.cost(&numbers, None, Predictor::new(differences, true));
            cost(0).min(cost(1))
        };
        cuts().map(bits).sum::<usize>()
    };
    let best = if scanlines.len() > 1 {
        scanlines.iter().copied().min_by_key(bits)
    } else {
        scanlines.first().copied()
    };
    sample.set_scanline(best);
}

struct PredictorSearch<'a> {
    sample: &'a Sample<'a>,
    raw_bits: &'a [usize],
}

impl PredictorSearch<'_> {
    /// The cheapest way to code a field without using the others: whole, or as single bytes.
    fn alone(&self, cut: &Cut) -> Vec<Choice> {
        let mut whole = self.predicted(cut.offset, cut.number);
        let mut places = Vec::from_iter(cut.places.into_iter().flatten());
        places.dedup();
        for places in places {
            let decimal = self.predicted(cut.offset, cut.number.with_decimals(Some(places)));
            whole = std::cmp::min_by_key(whole, decimal, |choice| choice.bits);
        }
        if cut.number.width > 1 && whole.field.number.decimals.is_none() {
            let byte = Number::integer(1, ByteOrder::Little);
            let offsets = cut.offset..cut.offset + cut.number.width;
            let quick_bits = |offset: usize| {
                let predictor = match whole.field.predictor {
                    with_above @ Predictor { above: true, .. } => with_above,
                    _ => Predictor::new(1, false),
                };
                let predicted = self
                    .sample
                    .cost(&self.sample.field(offset, byte), None, predictor);
                predicted.min(self.raw_bits[offset % self.sample.size])
            };
            if self.is_better(offsets.clone().map(quick_bits).sum(), whole.bits) {
                return offsets.map(|offset| self.predicted(offset, byte)).collect();
            }
        }
        vec![whole]
    }

    /// Raises the delta order while that helps, and then tries the record above.
    fn predicted(&self, offset: usize, number: Number) -> Choice {
        let numbers = self.sample.field(offset, number);
        let cost = |predictor| self.sample.cost(&numbers, None, predictor);
        let mut best = (
            Predictor::default(),
            match number.decimals {
                Some(_) => cost(Predictor::default()),
                None => (offset..offset + number.width)
                    .map(|at| self.raw_bits[at % self.sample.size])
                    .sum(),
            },
        );
        let improves = |best: &mut (Predictor, usize), predictor| {
            let bits = cost(predictor);
            self.is_better(bits, best.1)
                .then(|| *best = (predictor, bits))
                .is_some()
        };
        for differences in 1..=3 {
            if !improves(&mut best, Predictor::new(differences, false)) {
                break;
            }
        }
        let alone = best.0.differences;
        if self.sample.scanline().is_some() {
            let with_above = |differences| Predictor::new(differences, true);
            improves(&mut best, with_above(alone));
            for differences in (0..alone).rev() {
                if !improves(&mut best, with_above(differences)) {
                    break;
                }
            }
        }
        Choice {
            offset,
            field: Field {
                number,
                predictor: best.0,
                steps: None,
            },
            numbers,
            bits: best.1,
        }
    }

    /// The predictor and bits of a field that also uses the field before it, if that is better.
    fn with_previous_field(&self, choices: &[Choice], at: usize) -> Option<(Predictor, usize)> {
        let choice = &choices[at];
        let previous = &choices[(at + choices.len() - 1) % choices.len()];
        let (number, predictor) = (
            choice.field.number,
            Predictor {
                previous: true,
                ..choice.field.predictor
            },
        );
        if choices.len() == 1 || number.width != previous.field.number.width {
            return None;
        }
        // The first field would follow the last one of the record before.
        let next_record =
            (at == 0).then(|| self.sample.field(choice.offset + self.sample.size, number));
        let numbers = next_record.as_ref().unwrap_or(&choice.numbers);
        let cost = |predictor| {
            (
                predictor,
                self.sample
                    .cost(numbers, Some(&previous.numbers), predictor),
            )
        };
        let mut best = cost(predictor);
        // The difference of two fields may be too noisy for as high a delta order.
        if predictor.differences > 0 && best.1 < choice.bits + choice.bits / 8 {
            let fewer = cost(Predictor {
                differences: predictor.differences - 1,
                ..predictor
            });
            best = std::cmp::min_by_key(best, fewer, |it| it.1);
        }
        self.is_better(best.1, choice.bits).then_some(best)
    }

    /// Whether `bits` is enough of a gain for one more step of a predictor. Each step takes time,
    /// and a sample may overstate its gain.
    fn is_better(&self, bits: usize, than: usize) -> bool {
        bits < tuning::SAVING_PER_STEP.subtract_from(than)
    }
}
