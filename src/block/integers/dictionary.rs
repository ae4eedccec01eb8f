//! A dictionary, for labels and for floats that take few values.
//!
//! ```text
//! the number of entries   integers: the entries   integers: an index for each value
//! ```

use std::cmp::Reverse;

use super::arithmetic::bounds;
use super::sample::Sample;
use super::step::{Inner, Outcome, Step, Task, room};
use crate::Fault;
use crate::block::engine::{Reader, Writer, header};
use crate::block::support::interner::Interner;

pub(super) const STEP: Step = Step {
    tag: 6,
    finding: Some("few distinct values"),
    estimate,
    write,
    read,
};

const MAX_ENTRIES: usize = 1 << 16;

/// Estimates the bits with a dictionary. Any bytes have some common words, so a long tail of rare
/// values suggests that another coding is better.
fn estimate(sample: &Sample) -> Option<usize> {
    let census = sample.census();
    let has_long_tail = census.is_lopsided() && 8 * census.singles > sample.values.len();
    find(sample, 0).filter(|_| !has_long_tail).map(|it| it.1)
}

/// The estimated entries and bits of a dictionary, if it pays. `smoothness` is the bits that deltas
/// would save on its indexes.
fn find(sample: &Sample, smoothness: usize) -> Option<(usize, usize)> {
    // Values that lie close together already get a symbol each, without a dictionary.
    let ((least, most), total) = (bounds(&sample.values), sample.total);
    if most.abs_diff(least) < 128 || sample.bits() < 2 * total {
        return None;
    }
    let census = sample.census();
    let estimate = census.dictionary(total);
    let (entries, index_bits) = (estimate.entries, estimate.index_bits);
    let bits_per_entry = sample.plain_bits.saturating_sub(index_bits) / total;
    let bits = estimate.bits(
        index_bits.saturating_sub(smoothness).max(index_bits / 2),
        bits_per_entry,
    );
    (census.distinct + 2 < sample.values.len() && sample.is_beaten_by(bits))
        .then_some((entries, bits))
}

#[derive(Default)]
struct DictionaryBuffers {
    interner: Interner,
    indexes: Vec<u32>,
}

fn write(out: &mut Writer, values: &mut Vec<u64>, task: &Task) -> Outcome {
    let smoothness = task.sample.plain_bits - task.sample.bits();
    let Some((expected, _)) = find(task.sample, smoothness) else {
        return Outcome::Declined;
    };
    let mut memory = out.env.pool.take::<DictionaryBuffers>();
    let DictionaryBuffers { interner, indexes } = &mut *memory;
    let most = MAX_ENTRIES.min(values.len() / 2).min(16 * expected + 1024);
    interner.reset(expected);
    indexes.clear();
    for &value in values.iter() {
        match interner.intern(value, |_| true) {
            Some(index) if index < most => indexes.push(index as u32),
            _ => return Outcome::Declined,
        }
    }

    // Entries in ascending order cost least, and keep the deltas of smooth values small. But
    // buckets merge neighbouring indexes, so a long list of unordered entries is sorted by
    // frequency.
    let keys = interner.keys();
    let mut order = Vec::from_iter(0..keys.len());
    let mut counts = vec![0u32; keys.len()];
    if keys.len() > 256 && smoothness == 0 {
        indexes
            .iter()
            .for_each(|&index| counts[index as usize] += 1);
    }
    let usual = (values.len() / keys.len()) as u32;
    order.sort_by_cached_key(|&at| {
        (
            Reverse((2 * counts[at] / usual).checked_ilog2().map(|it| it.max(1))),
            keys[at] as i64,
        )
    });
    let mut ranks = vec![0; keys.len()];
    (0..).zip(&order).for_each(|(rank, &at)| ranks[at] = rank);
    for (value, &index) in values.iter_mut().zip(indexes.iter()) {
        *value = ranks[index as usize];
    }
    header::write_count(keys.len(), MAX_ENTRIES.min(values.len()), out.bits);
    (task.write_side)(out, &mut Vec::from_iter(order.iter().map(|&at| keys[at])));
    Outcome::HandedOn
}

fn read(input: &mut Reader, out: &mut [u64], inner: Inner) -> Result<(), Fault> {
    let count = header::read_count(&mut input.bits, MAX_ENTRIES.min(out.len()))?;
    let mut memory = input.pool.take::<Vec<u64>>();
    let entries = room(&mut memory, count);
    (inner.read)(input, entries)?;
    (inner.read)(input, out)?;
    for value in out {
        let entry = usize::try_from(*value).ok().and_then(|at| entries.get(at));
        *value = *entry.ok_or(Fault::MalformedColumn)?;
    }
    Ok(())
}
