//! An index of the chunks that a seekable decoder has passed.

use std::io::Read;

use crate::decode::members::{Checkpoint, Members};

/// The state from which the walk can resume between two parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub(super) content: u64,
    pub(super) checkpoint: Checkpoint,
}

impl Mark {
    pub(super) fn at(content: u64, members: &Members<impl Read>) -> Self {
        Self {
            content,
            checkpoint: members.checkpoint(),
        }
    }
}

/// Marks in ascending order. When there are too many, every second one is dropped.
pub(super) struct Index {
    marks: Vec<Mark>,
    /// The minimum bytes of content between two marks.
    spacing: u64,
}

impl Default for Index {
    fn default() -> Self {
        Self {
            marks: vec![Mark::default()],
            spacing: 1,
        }
    }
}

impl Index {
    /// The most marks that are kept. That covers every chunk of 128 GiB of content, and takes
    /// 20 MiB.
    const MAX_MARKS: usize = 1 << 17;

    pub(super) fn note(&mut self, mark: Mark) {
        let last = self.marks[self.marks.len() - 1].content;
        if mark.content < last.saturating_add(self.spacing) {
            return;
        }
        if self.marks.len() == Self::MAX_MARKS {
            self.marks = self.marks.iter().copied().step_by(2).collect();
            self.spacing = (last / self.marks.len() as u64).max(2 * self.spacing);
        }
        self.marks.push(mark);
    }

    pub(super) fn before(&self, content: u64) -> Mark {
        self.marks[self.marks.partition_point(|mark| mark.content <= content) - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_stays_small_and_even() {
        let mut index = Index::default();
        for content in 0..2_000_000 {
            index.note(Mark {
                content,
                ..Mark::default()
            });
        }
        assert!(index.marks.len() <= Index::MAX_MARKS);
        for content in (0..2_000_000).step_by(9973) {
            let mark = index.before(content);
            assert!(content - mark.content < 64);
        }
    }
}
