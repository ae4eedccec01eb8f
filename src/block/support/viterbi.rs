//! The Viterbi algorithm, which labels the windows of a chunk and changes labels only on enough
//! evidence.

use std::ops::Range;

/// Cuts `len` bytes into ranges of one label each, along the [best path](viterbi) through the
/// `scores` of their windows. Where the label changes, `boundary` returns the exact position. It
/// gets the start of the current range, the index of the first window with the new label, and both
/// labels.
#[inline(always)]
pub(crate) fn ranges<const LABELS: usize>(
    scores: &[[i32; LABELS]],
    penalty: i32,
    len: usize,
    boundary: impl Fn(usize, usize, [usize; 2]) -> usize,
) -> Vec<(Range<usize>, usize)> {
    let (labels, mut ranges, mut start) = (viterbi(scores, penalty), Vec::new(), 0);
    for (index, &label) in labels.iter().enumerate() {
        let end = match labels.get(index + 1) {
            Some(&next) if next == label => continue,
            Some(&next) => boundary(start, index + 1, [label, next]),
            None => len,
        };
        ranges.push((std::mem::replace(&mut start, end)..end, label));
    }
    ranges
}

/// A label for each window, which maximizes the sum of their `scores` less a `penalty` for each
/// change. Of labels with equal scores, the lowest wins.
#[inline(always)]
fn viterbi<const LABELS: usize>(scores: &[[i32; LABELS]], penalty: i32) -> Vec<usize> {
    let best = |leads: &[i32; LABELS]| leads.iter().position(|&lead| lead == 0).unwrap_or(0);
    // For each window and label, the amount by which the best path to it trails the best path
    // overall.
    let (mut leads, mut lead) = (Vec::with_capacity(scores.len()), [0; LABELS]);
    for scores in scores {
        for (lead, score) in lead.iter_mut().zip(scores) {
            *lead = (*lead).max(-penalty) + score;
        }
        let most = lead.iter().copied().max().unwrap_or(0);
        lead = lead.map(|lead| lead - most);
        leads.push(lead);
    }
    let (mut labels, mut label) = (vec![0; scores.len()], best(&lead));
    for (chosen, lead) in labels.iter_mut().zip(&leads).rev() {
        if lead[label] < -penalty {
            label = best(lead);
        }
        *chosen = label;
    }
    labels
}

#[cfg(test)]
mod tests {
    #[test]
    fn brief_doubts_change_no_label() {
        let scores = [-4, -4, -4, 4, 4, 4, -4, 4, 4, -4, -4, -4, 4, -4].map(|score| [0, score]);
        let ranges = super::ranges(&scores, 6, 135, |_, window, _| 10 * window);
        assert_eq!(ranges, [(0..30, 0), (30..90, 1), (90..135, 0)]);
    }
}
