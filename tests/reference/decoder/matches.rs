//! The section "Matches" of docs/format.md, one byte at a time.

use super::{Decoder, SYMBOLS};

impl Decoder<'_> {
    /// A block of `n` bytes, after those that its sequence has given `before`.
    pub(super) fn matches(&mut self, n: usize, before: &[u8], is_distant: bool) -> Vec<u8> {
        let m = self.number_up_to(n / 3);
        let [tokens, codes] = [m, m].map(|len| self.sequence(len, SYMBOLS));
        let [
            mut literals,
            mut literal_lens,
            mut match_lens,
            mut lows,
            mut middles,
        ] = [n, m, m, m, m].map(|most| {
            let len = self.number_up_to(most);
            self.sequence(len, SYMBOLS).into_iter().map(usize::from)
        });
        let mut highs = Vec::new().into_iter();
        if is_distant {
            let len = self.number_up_to(m);
            highs = self.sequence(len, SYMBOLS).into_iter();
        }
        let (mut bytes, mut latest, mut second) = (before.to_vec(), 1, 2);
        for (t, c) in tokens
            .into_iter()
            .map(usize::from)
            .zip(codes.into_iter().map(usize::from))
        {
            let literal_len = self.length(t % 8, 7, &mut literal_lens);
            let match_len = self.length(t / 8 + 3, 34, &mut match_lens);
            let (name, offset) = match c {
                0 => ("latest offset", latest),
                1 => ("second offset", second),
                2..64 => ("short offset", c - 1),
                64..240 => ("near offset", 63 + 256 * (c - 64) + lows.next().unwrap()),
                248.. if is_distant => {
                    let rest = [highs.next().map(usize::from), middles.next(), lows.next()];
                    (
                        "distant offset",
                        569_407
                            + rest
                                .into_iter()
                                .fold(c - 248, |sum, byte| 256 * sum + byte.unwrap()),
                    )
                }
                _ => (
                    "far offset",
                    45_119
                        + 65_536 * (c - 240)
                        + 256 * middles.next().unwrap()
                        + lows.next().unwrap(),
                ),
            };
            self.note(name);
            if c != 0 {
                (latest, second) = (offset, latest);
            }
            (0..literal_len).for_each(|_| bytes.push(literals.next().unwrap() as u8));
            if offset > bytes.len() - before.len() {
                self.note("match in an earlier block");
            }
            (0..match_len).for_each(|_| bytes.push(bytes[bytes.len() - offset]));
        }
        assert_eq!(
            [literal_lens, match_lens, lows, middles].map(|rest| rest.len()),
            [0; 4]
        );
        assert_eq!(highs.len(), 0);
        bytes.extend(literals.map(|literal| literal as u8));
        bytes.split_off(before.len())
    }

    fn length(
        &mut self,
        in_token: usize,
        top: usize,
        stream: &mut impl Iterator<Item = usize>,
    ) -> usize {
        match if in_token == top {
            top.max(stream.next().unwrap())
        } else {
            in_token
        } {
            255 => {
                self.note("long length");
                255 + self.number_up_to(1 << 20)
            }
            len => len,
        }
    }
}
