//! Cells that recur: an index for each, and the distinct ones as a further column.
//!
//! ```text
//! the indexes, in the order of first use
//! ```

use super::context::CellSample;
use crate::block::codec::PlanContext;
use crate::block::column::Census;
use crate::block::cost::places;
use crate::block::interner::Interner;
use crate::block::lines::text::Span;

/// Whether a dictionary seems to beat a form that takes so many `bits`.
pub(super) fn beats(sample: &CellSample, cells: &[Span], bits: usize) -> bool {
    let places = places(cells.len(), (cells.len() / 8).clamp(64, 256));
    let hashes = Vec::from_iter(places.map(|at| cells[at].hash(sample.text)));
    let (census, total) = (Census::of(&hashes), cells.len());
    let (entries, index_bits) = census.extrapolate(total);
    let changes = sample
        .pairs
        .iter()
        .filter(|[a, b]| !a.equals(*b, sample.text))
        .count();
    let among_repeats = (index_bits + 3 * total) * (changes + 1) / sample.pairs.len();
    // The cells that bring something new are the dear ones.
    let entry_bits = (bits / total * sample.pairs.len() / (changes + 1) + 4) * entries;
    // The more cells were seen only once, the less the sample says.
    let doubt = census.singles * total / hashes.len();
    index_bits.min(among_repeats) + entry_bits + doubt < bits + bits / 32
}

/// Fills `indexes` and `entries`, unless too few cells recur.
pub(super) fn build(
    context: PlanContext,
    text: &[u8],
    cells: &[Span],
    indexes: &mut Vec<u64>,
    entries: &mut Vec<Span>,
) -> Option<()> {
    let mut interner = context.pool.take::<Interner>();
    let interner = &mut *interner;
    interner.reset(cells.len().min(256));
    indexes.resize(cells.len(), 0);
    context.kernel.run(
        #[inline(always)]
        move || {
            for (&cell, index) in cells.iter().zip(indexes) {
                let is_same =
                    |index: usize| cell.is_its_hash() || entries[index].equals(cell, text);
                *index = interner.intern(cell.hash(text), is_same)? as u64;
                if *index == entries.len() as u64 {
                    entries.push(cell);
                }
            }
            (entries.len() < cells.len() - cells.len() / 16).then_some(())
        },
    )
}
