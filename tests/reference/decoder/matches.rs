//! The section "Matches" of docs/format.md, one byte at a time.

use super::{Decoder, SYMBOLS};

impl Decoder<'_> {
    /// A block of `n` bytes, after those that its block list has given `before`.
    pub(super) fn matches(&mut self, n: usize, before: &[u8], is_distant: bool) -> Vec<u8> {
        let differences = if is_distant { self.field(2) } else { 0 };
        let m = self.number_up_to(n / 3);
        let [tokens, codes] = [m, m].map(|len| self.block_list(len, SYMBOLS));
        let mut firsts = Vec::new().into_iter();
        if differences > 0 {
            self.note(
                [
                    "first literals as differences",
                    "all literals as differences",
                ][differences - 1],
            );
            let len = self.number_up_to(n);
            firsts = self.block_list(len, SYMBOLS).into_iter();
        }
        let [
            mut literals,
            mut literal_lens,
            mut match_lens,
            mut lows,
            mut middles,
        ] = [n, m, m, m, m].map(|most| {
            let len = self.number_up_to(most);
            self.block_list(len, SYMBOLS).into_iter().map(usize::from)
        });
        let mut highs = Vec::new().into_iter();
        if is_distant {
            let len = self.number_up_to(m);
            highs = self.block_list(len, SYMBOLS).into_iter();
        }
        let (mut bytes, mut latest, mut second) = (before.to_vec(), 1, 2);
        let mut append_literals = |bytes: &mut Vec<u8>, count: usize, offset: usize| {
            let follows_match = bytes.len() > before.len();
            for index in 0..count {
                let mut next = || literals.next().unwrap() as u8;
                let earlier = || bytes[bytes.len() - offset];
                bytes.push(match (follows_match, differences, index) {
                    (true, 1.., 0) => firsts.next().unwrap().wrapping_add(earlier()),
                    (true, 2, _) => next().wrapping_add(earlier()),
                    _ => next(),
                });
            }
        };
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
            append_literals(&mut bytes, literal_len, latest);
            if c != 0 {
                (latest, second) = (offset, latest);
            }
            if offset > bytes.len() - before.len() {
                self.note("match in an earlier block");
            }
            (0..match_len).for_each(|_| bytes.push(bytes[bytes.len() - offset]));
        }
        assert_eq!(
            [literal_lens, match_lens, lows, middles].map(|rest| rest.len()),
            [0; 4]
        );
        let rest = before.len() + n - bytes.len();
        append_literals(&mut bytes, rest, latest);
        assert_eq!([highs.len(), firsts.len(), literals.len()], [0; 3]);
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
