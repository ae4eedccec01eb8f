//! The templates and cells that a finder makes of some text.

use super::text::Span;
use crate::block::integers;

/// The format's limit on the cells of a block, on its instances, and on the slots of all its
/// templates.
pub(super) const MAX_CELLS: usize = integers::MAX_LEN;

/// The finders end a block after this many instances, and the tokens finder after twice as many
/// cells. That bounds the length of a column, and with it the working memory.
pub(super) const MAX_INSTANCES: usize = 1 << 16;

/// The finders make no more columns than this.
pub(super) const MAX_COLUMNS: usize = 4096;

/// The column number of the slot that ends a template. That slot has no cell.
pub(super) const END: u32 = 0;

/// Some literal text of a template, and the column whose next cell follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot {
    pub(super) literal: Span,
    pub(super) column: u32,
}

/// Text that has been cut into templates and cells. Templates and columns are numbered in the order
/// of their first use, and columns count from 1.
#[derive(Default)]
pub(super) struct Table {
    /// The templates, one after another.
    pub(super) slots: Vec<Slot>,
    /// The template of each instance.
    pub(super) instances: Vec<u64>,
    /// The cells, one column after another, and where each column ends.
    pub(super) cells: Vec<Span>,
    pub(super) column_ends: Vec<usize>,
}

impl Table {
    pub(super) fn clear(&mut self) {
        self.slots.clear();
        self.instances.clear();
        self.cells.clear();
        self.column_ends.clear();
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &[Span]> {
        let starts = [&0].into_iter().chain(&self.column_ends);
        starts
            .zip(&self.column_ends)
            .map(|(&start, &end)| &self.cells[start..end])
    }
}
