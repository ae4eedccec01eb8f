//! The Viterbi algorithm, for labelling the windows of a chunk without changing labels at every doubt.

/// A label for each window, such that their `merits` less a `penalty` for each change are the most
/// in all. A window's merits are by label, and of equal labels the lowest wins.
#[inline(always)]
pub(super) fn viterbi<const LABELS: usize>(merits: &[[i32; LABELS]], penalty: i32) -> Vec<usize> {
    let best = |leads: &[i32; LABELS]| leads.iter().position(|&lead| lead == 0).unwrap_or(0);
    // For each window and label: how far the best way to get there is behind the best of all.
    let (mut leads, mut lead) = (Vec::with_capacity(merits.len()), [0; LABELS]);
    for merits in merits {
        for (lead, merit) in lead.iter_mut().zip(merits) {
            *lead = (*lead).max(-penalty) + merit;
        }
        let most = lead.iter().copied().max().unwrap_or(0);
        lead = lead.map(|lead| lead - most);
        leads.push(lead);
    }
    let (mut labels, mut label) = (vec![0; merits.len()], best(&lead));
    for (place, lead) in labels.iter_mut().zip(&leads).rev() {
        if lead[label] < -penalty {
            label = best(lead);
        }
        *place = label;
    }
    labels
}

#[cfg(test)]
mod tests {
    #[test]
    fn brief_doubts_change_no_label() {
        let merits = [-4, -4, -4, 4, 4, 4, -4, 4, 4, -4, -4, -4, 4, -4].map(|merit| [0, merit]);
        let expected = [0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0];
        assert_eq!(super::viterbi(&merits, 6), expected);
    }
}
