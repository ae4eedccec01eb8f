//! Proposing which stretches of a chunk become contexts blocks.
//!
//! So many trees pay off only over many bytes, and only while the statistics hold. So stretches
//! join a block for as long as the estimates favour that.

mod model;
mod pairs;

use std::ops::Range;

use pairs::{Cost, Pairs};

use super::tuning::CONTEXTS;
use crate::Kernel;
use crate::block::coding::contexts::max_trees;
use crate::block::coding::{Block, Plan};

/// A stretch of a chunk, and what it takes as other blocks.
pub(in crate::block) struct Rival {
    pub(in crate::block) range: Range<usize>,
    pub(in crate::block) bits: usize,
}

/// A contexts block that is estimated to beat some consecutive rivals.
pub(in crate::block) struct Proposal<'a> {
    pub(in crate::block) rivals: Range<usize>,
    pub(in crate::block) block: Block<'a>,
}

/// Rivals that have joined so far, and their estimated bits as one contexts block.
struct Group {
    rivals: Range<usize>,
    bits: usize,
}

/// The working memory: the pairs of the group, and those of the stretch that may join it.
#[derive(Default)]
pub(in crate::block) struct ContextPlanner {
    group: Pairs,
    stretch: Pairs,
}

impl ContextPlanner {
    /// The proposals for `chunk`, in order. The `rivals` cover it.
    pub(in crate::block) fn propose<'a>(
        &mut self,
        kernel: Kernel,
        chunk: &'a [u8],
        rivals: &[Rival],
    ) -> Vec<Proposal<'a>> {
        let tree_price = CONTEXTS.tree_price_of_chunk.of(chunk.len());
        let total = |costs: &[Cost; 256]| costs.iter().map(Cost::least).sum::<usize>();
        let proposal = |group: Group, pairs: &Pairs| {
            let members = &rivals[group.rivals.clone()];
            let bytes = &chunk[members[0].range.start..members[members.len() - 1].range.end];
            let to_beat = members.iter().map(|rival| rival.bits).sum();
            (max_trees(bytes.len()) > 0 && group.bits < to_beat).then(|| {
                let plan = Plan::Contexts(model::build(kernel, pairs, bytes.len(), tree_price));
                Proposal {
                    rivals: group.rivals,
                    block: Block { bytes, plan },
                }
            })
        };

        let (mut proposals, mut open) = (Vec::new(), None::<Group>);
        for (index, rival) in rivals.iter().enumerate() {
            self.stretch.count(kernel, chunk, rival.range.clone());
            let costs = self.stretch.costs(kernel, None, tree_price);
            let alone = total(&costs);
            if let Some(group) = &mut open {
                let joined = total(&self.group.costs(kernel, Some(&self.stretch), tree_price));
                if joined <= group.bits + alone.min(rival.bits) {
                    (group.rivals.end, group.bits) = (index + 1, joined);
                    self.group.add(kernel, &self.stretch);
                    continue;
                }
            }
            proposals.extend(open.take().and_then(|group| proposal(group, &self.group)));
            // Later stretches may help to pay for the trees, but the codes must win by themselves.
            if costs.iter().map(|cost| cost.own).sum::<usize>() < rival.bits {
                open = Some(Group {
                    rivals: index..index + 1,
                    bits: alone,
                });
                std::mem::swap(&mut self.group, &mut self.stretch);
            }
        }
        proposals.extend(open.and_then(|group| proposal(group, &self.group)));
        proposals
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEN: usize = 20_000;

    /// Each byte is the one before plus `stride` or twice that, so contexts leave one bit of it.
    fn walk(stride: u8) -> Vec<u8> {
        let (mut byte, mut state) = (0u8, 1u32);
        let step = |_| {
            state = state.wrapping_mul(747_796_405).wrapping_add(1);
            byte = (byte + (stride << (state >> 31))) % 61;
            byte
        };
        (0..LEN).map(step).collect()
    }

    /// Which rivals are covered, if each stretch takes so many bits a byte as other blocks.
    fn proposed(stretches: &[(Vec<u8>, f64)]) -> Vec<(usize, usize)> {
        let chunk: Vec<u8> = stretches
            .iter()
            .flat_map(|(bytes, _)| bytes.clone())
            .collect();
        let rival = |(index, &(_, rate)): (usize, &(_, f64))| Rival {
            range: index * LEN..(index + 1) * LEN,
            bits: (rate * LEN as f64) as usize,
        };
        let rivals: Vec<_> = stretches.iter().enumerate().map(rival).collect();
        let proposals = ContextPlanner::default().propose(Kernel::fastest(), &chunk, &rivals);
        proposals
            .iter()
            .map(|it| (it.rivals.start, it.rivals.end))
            .collect()
    }

    #[test]
    fn like_stretches_join_and_unlike_ones_do_not() {
        let stretches = [1, 1, 1, 7, 7].map(|stride| (walk(stride), 6.0));
        assert_eq!(proposed(&stretches), [(0, 3), (3, 5)]);
    }

    #[test]
    fn a_stretch_that_is_smaller_as_other_blocks_is_left_to_them() {
        let stretches = [6.0, 0.5, 6.0].map(|rate| (walk(1), rate));
        assert_eq!(proposed(&stretches), [(0, 1), (2, 3)]);
    }
}
