//! The dictionary form, for cells that repeat. It stores an index for each cell, and the distinct
//! cells as entries. The entries are then coded as a column of their own.
//!
//! ```text
//! the indexes, in the order of first use
//! ```

use super::state::CellSample;
use crate::block::codings::lines::text::Span;
use crate::block::engine::Env;
use crate::block::integers::Census;
use crate::block::support::cost::sample_positions;
use crate::block::support::interner::Interner;

/// Whether a dictionary is likely to beat a form that is estimated at `bits`.
pub(super) fn beats(sample: &CellSample, cells: &[Span], bits: usize) -> bool {
    let positions = sample_positions(cells.len(), (cells.len() / 8).clamp(64, 256));
    let hashes = Vec::from_iter(positions.map(|at| cells[at].hash(sample.text)));
    let total = cells.len();
    let estimate = Census::of(&hashes).dictionary(total);
    let changes = sample
        .pairs
        .iter()
        .filter(|[a, b]| !a.equals(*b, sample.text))
        .count();
    let among_repeats = (estimate.index_bits + 3 * total) * (changes + 1) / sample.pairs.len();
    // Nearly all of `bits` goes to the cells that differ from the one before.
    let bits_per_entry = bits / total * sample.pairs.len() / (changes + 1);
    estimate.bits(estimate.index_bits.min(among_repeats), bits_per_entry) < bits + bits / 32
}

/// Fills `indexes` and `entries`. Returns `None` if too few cells repeat.
pub(super) fn build(
    env: Env,
    text: &[u8],
    cells: &[Span],
    indexes: &mut Vec<u64>,
    entries: &mut Vec<Span>,
) -> Option<()> {
    let mut interner = env.pool.take::<Interner>();
    let interner = &mut *interner;
    interner.reset(cells.len().min(256));
    indexes.resize(cells.len(), 0);
    env.kernel.run_scalar(
        #[inline(always)]
        move || {
            for (&cell, index) in cells.iter().zip(indexes) {
                let is_same =
                    |index: usize| cell.has_unique_hash() || entries[index].equals(cell, text);
                *index = interner.intern(cell.hash(text), is_same)? as u64;
                if *index == entries.len() as u64 {
                    entries.push(cell);
                }
            }
            (entries.len() < cells.len() - cells.len() / 16).then_some(())
        },
    )
}
