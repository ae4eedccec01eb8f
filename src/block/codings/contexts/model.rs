//! Deciding which contexts get a tree of their own, and making the trees.

use super::bitstreams::MAX_CODE;
use super::format::{Model, max_trees};
use super::pairs::Pairs;
use crate::block::support::cost::{self, SMALLEST_TREES};
use crate::block::support::sort::sort_by;
use crate::block::tree::{ByteSet, CodeLengths};
use crate::kernel::{Counts, Kernel};

/// Builds the model for a block of `len` bytes, which must be long enough to have a tree.
pub(super) fn build(kernel: Kernel, pairs: &Pairs, len: usize, tree_price: usize) -> Box<Model> {
    let alphabet = ByteSet::of(&pairs.seconds);
    let contexts = alphabet.to_vec();
    let costs = pairs.costs(kernel, None, tree_price);
    let gain = |context: u8| costs[usize::from(context)].gain();

    let mut owners = contexts.clone();
    owners.retain(|&context| gain(context) > 0);
    let shared = usize::from(owners.len() < contexts.len() || owners.len() > max_trees(len));
    sort_by(&mut owners, |&context| !(gain(context) as u64));
    owners.truncate(max_trees(len) - shared);
    owners.sort_unstable();

    let (mut trees, mut tree_after, mut pooled) = (Vec::new(), [0; 256], [0; 256]);
    for &context in &contexts {
        let counts = &pairs.after[usize::from(context)];
        if owners.binary_search(&context).is_ok() {
            tree_after[usize::from(context)] = (shared + trees.len()) as u8;
            trees.push(tree(kernel, counts, &contexts));
        } else {
            cost::add(&mut pooled, counts);
        }
    }
    if shared > 0 {
        trees.insert(0, tree(kernel, &pooled, &contexts));
    }
    Box::new(Model {
        alphabet,
        trees,
        shared,
        tree_after,
    })
}

/// The code for these `counts`. Its symbols are indexes into the `alphabet`.
fn tree(kernel: Kernel, counts: &Counts, alphabet: &[u8]) -> CodeLengths {
    // No code is longer than `MAX_CODE`, so a rare byte's count is raised to what such a code
    // implies.
    let total: u32 = counts.iter().sum();
    let floor = total >> MAX_CODE;
    let mut by_index = [0; 256];
    for (weight, &byte) in by_index.iter_mut().zip(alphabet) {
        let count = counts[usize::from(byte)];
        *weight = if count > 0 { count.max(floor) } else { 0 };
    }
    // A context that ends its block may have no counts at all.
    by_index[0] += u32::from(total == 0);
    let prices = SMALLEST_TREES.prices(total as usize);
    CodeLengths::flattened(kernel, &by_index, alphabet.len(), prices)
        .limited(&by_index, MAX_CODE.into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::codings::contexts::format;
    use crate::block::tests::round_trip;
    use crate::testing::{seeded, skewed_bytes};

    fn model(data: &[u8], tree_price: usize) -> Box<Model> {
        let mut pairs = Pairs::default();
        pairs.count(Kernel::fastest(), data, 0..data.len());
        build(Kernel::fastest(), &pairs, data.len(), tree_price)
    }

    #[test]
    fn a_context_gets_a_tree_only_if_it_pays_the_price() {
        let data = [&b"xy"[..], &b"ququx".repeat(200)].concat();
        let cheap = model(&data, 0);
        let trees = b"quxy".map(|byte| cheap.tree_after[usize::from(byte)]);
        assert_eq!(
            (cheap.shared, cheap.trees.len(), trees),
            (1, 4, [1, 2, 3, 0])
        );
        let dear = model(&data, 2000);
        assert_eq!((dear.shared, dear.trees.len()), (1, 1));
    }

    #[test]
    fn a_short_block_keeps_to_the_limit_on_trees() {
        let data = Vec::from_iter((0..640).map(|at| (at % 20) as u8));
        let model = model(&data, 0);
        assert_eq!((model.shared, model.trees.len()), (1, 10));
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn every_model_codes_its_block(mut data in skewed_bytes(64..20_000), memory in 0..=255u8) {
            for at in 1..data.len() {
                data[at] = data[at].wrapping_add(data[at - 1] & memory);
            }
            round_trip(&data, |out, part| format::write(out, part, &model(&data, 0)));
        }
    }
}
