//! Contexts: order-1 Huffman coding, in which the previous byte chooses the tree.
//!
//! In English, `q` is nearly always followed by `u`, so a tree for the bytes after `q` gives `u` a
//! very short code. Each byte now depends on the one before, so the codes cannot be grouped into
//! rows. They are stored in text order, in several [`bitstreams`].
//!
//! Up to 256 trees are worth their size only over many bytes with stable statistics. So the byte
//! [`pairs`] of each part are counted, and consecutive parts join one bid for as long as that
//! lowers the estimate.

mod bitstreams;
mod format;
mod model;
mod pairs;

use format::max_trees;
use pairs::{Cost, Pairs};

use crate::block::engine::{Bid, Codec, Env, Part, Scope, Size};
use crate::block::support::cost::{Estimate, OneIn};

pub(crate) const CODEC: Codec = Codec {
    kind: 4,
    scope: Scope::Symbols,
    read: |input, out, start| format::read(input, &mut out[start..]),
};

/// The price of each tree in bits, as a share of the segment's length in bytes.
const TREE_PRICE_OF_SEGMENT: OneIn = OneIn(2048);

/// A stream below this share of its segment's length gets no bid. Counting pairs has a high fixed
/// cost in time, and such a stream seldom pays for its trees.
const MIN_STREAM_SHARE: OneIn = OneIn(128);

/// The parts that have joined one bid so far, with their estimated bits as one contexts block and
/// with one tree each.
struct Group<'a> {
    part: Part<'a>,
    bits: usize,
    baseline: usize,
}

pub(super) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    if env.window < MIN_STREAM_SHARE.of(env.segment_len) {
        return Vec::new();
    }
    let (kernel, tree_price) = (env.kernel, TREE_PRICE_OF_SEGMENT.of(env.segment_len));
    let total = |costs: &[Cost; 256]| costs.iter().map(Cost::least).sum::<usize>();
    let bid = |group: Group<'a>, pairs: &Pairs| {
        let (part, bits) = (group.part, group.bits);
        (max_trees(part.len()) > 0 && bits < group.baseline).then(|| {
            let model = model::build(kernel, pairs, part.len(), tree_price);
            let is_stream = env.scope < Scope::Segment;
            let bid = Bid::new(part, Size::About(bits), move |out| {
                format::write(out, part, &model)
            });
            bid.with_time_price(if is_stream {
                env.settings.context_price.of(bits)
            } else {
                0
            })
        })
    };

    let [mut joined, mut next] = [(); 2].map(|()| env.pool.take::<Pairs>());
    let (mut bids, mut open) = (Vec::new(), None::<Group>);
    for &part in parts {
        next.count(kernel, part.data, part.start..part.end);
        let costs = next.costs(kernel, None, tree_price);
        let (alone, baseline) = (total(&costs), Estimate::of_any(kernel, part.bytes()));
        if let Some(group) = &mut open {
            let together = total(&joined.costs(kernel, Some(&next), tree_price));
            if together <= group.bits + alone.min(baseline) {
                (group.part.end, group.bits) = (part.end, together);
                group.baseline += baseline;
                joined.add(kernel, &next);
                continue;
            }
        }
        bids.extend(open.take().and_then(|group| bid(group, &joined)));
        // Later parts may help to pay for the trees, but this part's codes alone must beat the
        // baseline.
        if costs.iter().map(|cost| cost.own).sum::<usize>() < baseline {
            open = Some(Group {
                part,
                bits: alone,
                baseline,
            });
            std::mem::swap(&mut joined, &mut next);
        }
    }
    bids.extend(open.and_then(|group| bid(group, &joined)));
    bids
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::tests::Workspace;

    const LEN: usize = 20_000;

    /// Bytes that each exceed the one before by `stride` or twice that, so that order-1 coding
    /// needs one bit for each.
    fn walk(stride: u8) -> Vec<u8> {
        let (mut byte, mut state) = (0u8, 1u32);
        let step = |_| {
            state = state.wrapping_mul(747_796_405).wrapping_add(1);
            byte = (byte + (stride << (state >> 31))) % 61;
            byte
        };
        (0..LEN).map(step).collect()
    }

    /// The range of parts that each bid covers.
    fn covered(parts: &[Vec<u8>]) -> Vec<(usize, usize)> {
        let (segment, workspace) = (parts.concat(), Workspace::default());
        let env = workspace.env(segment.len());
        let bids = bids(env, &Vec::from_iter(Part::all_of(&segment).pieces(LEN)));
        Vec::from_iter(
            bids.iter()
                .map(|bid| (bid.part.start / LEN, bid.part.end / LEN)),
        )
    }

    #[test]
    fn like_parts_join_and_unlike_ones_do_not() {
        assert_eq!(covered(&[1, 1, 1, 7, 7].map(walk)), [(0, 3), (3, 5)]);
    }
}
