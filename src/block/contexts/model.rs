//! Counting pairs of bytes, and deciding from that which contexts get a tree of their own.

use std::ops::Range;

use super::max_trees;
use crate::block::estimate::{self, Estimate, POINT, log2};
use crate::kernel::{Counts, Kernel};

/// How often each byte follows each byte.
pub(super) struct Pairs {
    after: Box<[Counts; 256]>,
    /// How often each byte is the first of a pair, and how often the second.
    firsts: Counts,
    seconds: Counts,
}

impl Pairs {
    pub(super) fn new() -> Self {
        let after = vec![[0; 256]; 256].try_into().expect("the length is 256");
        Self {
            after,
            firsts: [0; 256],
            seconds: [0; 256],
        }
    }

    /// Counts each byte of `data[range]` with the byte before it, and nothing else.
    #[inline(always)]
    pub(super) fn count(&mut self, data: &[u8], range: Range<usize>) {
        self.clear();
        let (first, piece) = (data[range.start.saturating_sub(1)], &data[range]);
        self.after[usize::from(first)][usize::from(piece[0])] += 1;
        let counters: &mut [u32; 1 << 16] = self
            .after
            .as_flattened_mut()
            .try_into()
            .expect("256 by 256");
        let mut raise =
            |pair: &[u8]| counters[usize::from(u16::from_be_bytes([pair[0], pair[1]]))] += 1;
        // Taking two places in turn keeps a run from raising one counter twice in a row.
        let half = (piece.len() - 1) / 2;
        let (front, back) = (&piece[..=half], &piece[half..]);
        for (front, back) in front.windows(2).zip(back.windows(2)) {
            raise(front);
            raise(back);
        }
        back[half..].windows(2).for_each(raise);

        for (counts, total) in self.after.iter().zip(&mut self.firsts) {
            *total = counts.iter().sum();
            estimate::add(&mut self.seconds, counts);
        }
    }

    pub(super) fn clear(&mut self) {
        for (counts, _) in self
            .after
            .iter_mut()
            .zip(self.firsts)
            .filter(|&(_, total)| total > 0)
        {
            counts.fill(0);
        }
        (self.firsts, self.seconds) = ([0; 256], [0; 256]);
    }

    pub(super) fn add(&mut self, kernel: Kernel, other: &Self) {
        kernel.run(
            #[inline(always)]
            || {
                for context in 0..256 {
                    if other.firsts[context] > 0 {
                        estimate::add(&mut self.after[context], &other.after[context]);
                    }
                }
                estimate::add(&mut self.firsts, &other.firsts);
                estimate::add(&mut self.seconds, &other.seconds);
            },
        );
    }

    /// The estimated bits of the second bytes under one tree.
    pub(super) fn bits_without_contexts(&self, kernel: Kernel) -> usize {
        Estimate::of(
            kernel,
            &self.seconds,
            self.seconds.iter().sum::<u32>() as usize,
        )
        .bits()
    }

    /// What each context would cost, were these pairs and `more` one block, and each tree dearer
    /// by `toll` bits.
    pub(super) fn costs(&self, kernel: Kernel, more: Option<&Self>, toll: usize) -> [Cost; 256] {
        const NONE: &Counts = &[0; 256];
        let mut costs = [Cost::default(); 256];
        kernel.run(
            #[inline(always)]
            || {
                let mut shared = self.seconds;
                estimate::add(&mut shared, more.map_or(NONE, |more| &more.seconds));
                let whole = log2(shared.iter().sum());
                for count in &mut shared {
                    *count = length(whole, *count);
                }
                for (context, cost) in costs.iter_mut().enumerate() {
                    let total = self.firsts[context] + more.map_or(0, |more| more.firsts[context]);
                    if total > 0 {
                        let more = more.map_or(NONE, |more| &more.after[context]);
                        *cost = Cost::of(&self.after[context], more, total, &shared);
                        cost.tree += toll;
                    }
                }
            },
        );
        costs
    }
}

/// About the length of a code, with the point of a logarithm. No code is shorter than a bit.
#[inline(always)]
fn length(log_total: u32, count: u32) -> u32 {
    (log_total.wrapping_sub(log2(count)) as i32).max(1 << POINT) as u32
}

/// The estimated bits for all that follows one byte.
#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    /// Under a tree of its own, and for that tree.
    pub(super) own: usize,
    tree: usize,
    /// Under a tree for the whole block.
    shared: usize,
}

impl Cost {
    #[inline(always)]
    fn of(counts: &Counts, more: &Counts, total: u32, shared_lengths: &Counts) -> Self {
        let (mut own, mut shared, mut symbols) = (0u64, 0u64, 0u32);
        let log_total = log2(total);
        for byte in 0..256 {
            let count = counts[byte] + more[byte];
            own += u64::from(count) * u64::from(length(log_total, count));
            shared += u64::from(count) * u64::from(shared_lengths[byte]);
            symbols += u32::from(count > 0);
        }
        // Few symbols lie far apart, and cost more each than many do.
        let symbols = symbols as usize;
        let tree = (12 * symbols).min(5 * symbols + 100).min(900);
        let own = if symbols == 1 {
            0
        } else {
            (own >> POINT) as usize
        };
        Self {
            own,
            tree,
            shared: (shared >> POINT) as usize,
        }
    }

    /// The bits, done the cheaper way.
    pub(super) fn least(&self) -> usize {
        (self.own + self.tree).min(self.shared)
    }
}

/// The trees of a block, as the counts to build them from.
pub(super) struct Model {
    /// The bytes that occur, ascending.
    pub(super) alphabet: Vec<u8>,
    pub(super) trees: Vec<Counts>,
    /// How many of the trees, which come first, are shared.
    pub(super) shared: usize,
    pub(super) tree_after: [u8; 256],
}

impl Model {
    /// For a block of `len` bytes, which is long enough to have a tree.
    pub(super) fn new(kernel: Kernel, pairs: &Pairs, len: usize, toll: usize) -> Self {
        let alphabet: Vec<u8> = (0..=255)
            .filter(|&byte| pairs.seconds[usize::from(byte)] > 0)
            .collect();
        let costs = pairs.costs(kernel, None, toll);
        let gain =
            |context: u8| costs[usize::from(context)].shared - costs[usize::from(context)].least();

        let mut owners: Vec<u8> = alphabet
            .iter()
            .copied()
            .filter(|&byte| gain(byte) > 0)
            .collect();
        let shared = usize::from(owners.len() < alphabet.len() || owners.len() > max_trees(len));
        owners.sort_by_key(|&context| !gain(context));
        owners.truncate(max_trees(len) - shared);
        owners.sort_unstable();

        let (mut trees, mut tree_after) = (vec![[0; 256]; shared], [0; 256]);
        for &context in &alphabet {
            let counts = &pairs.after[usize::from(context)];
            if owners.binary_search(&context).is_ok() {
                tree_after[usize::from(context)] = trees.len() as u8;
                trees.push(*counts);
            } else {
                estimate::add(&mut trees[0], counts);
            }
        }
        Self {
            alphabet,
            trees,
            shared,
            tree_after,
        }
    }
}
