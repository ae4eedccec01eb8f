//! The section "Sorted text" of docs/format.md.

use super::{Decoder, SYMBOLS};

impl Decoder<'_> {
    /// Reads the shared text that a segment starts with, if it has one. Its chunk has `rest` bytes to come.
    pub(super) fn shared_text(&mut self, rest: usize) -> bool {
        if self.file[self.bit / 8] & 63 != 0b11_1101 {
            return false;
        }
        self.field(6);
        let n = self.number_up_to(rest.min(1 << 24));
        self.work_left = 8 * n + 1024;
        self.shared = self.sorted(n);
        true
    }

    pub(super) fn excerpt(&mut self, n: usize) -> Vec<u8> {
        assert_eq!(self.field(1), 0, "a shared text must start its segment");
        let start = self.number_up_to(self.shared.len());
        self.shared[start..start + n].to_vec()
    }

    pub(super) fn sorted(&mut self, n: usize) -> Vec<u8> {
        let count = self.number_up_to(n / 256);
        let repeats = Vec::from_iter((0..count).map(|_| [(); 3].map(|()| self.number_up_to(n))));
        let m = n - repeats.iter().map(|it| it[1]).sum::<usize>();
        let chain_len = m.div_ceil(32).next_power_of_two().max(16_384);
        let starts =
            Vec::from_iter((0..m.div_ceil(chain_len)).map(|_| self.number_up_to(m - 1) + 1));
        if starts.len() > 1 {
            self.note("chains");
        }
        let mut column = Vec::from_iter(self.runs(m).into_iter().map(Some));
        column.insert(starts[0], None);
        let mut order = Vec::from_iter(0..=m);
        order.sort_by_key(|&row| column[row]);
        let mut rest = Vec::new();
        for mut row in starts {
            for _ in 0..chain_len.min(m - rest.len()) {
                rest.push(column[order[row]].unwrap());
                row = if order[row] == 0 { m } else { order[row] };
            }
        }
        let (mut text, mut rest) = (Vec::new(), rest.into_iter());
        for [gap, len, offset] in repeats {
            self.note("repeat in a sorted text");
            (0..gap).for_each(|_| text.push(rest.next().unwrap()));
            assert!((1..=text.len()).contains(&offset));
            (0..len).for_each(|_| text.push(text[text.len() - offset]));
        }
        text.extend(rest);
        text
    }

    fn runs(&mut self, m: usize) -> Vec<u8> {
        let mut bytes = vec![0; self.number_up_to(m)];
        let [mut symbols @ .., mut ranks, mut lens] = [(); 6].map(|()| {
            let len = self.number_up_to(m);
            self.block_list(len, SYMBOLS).into_iter().map(usize::from)
        });
        let (mut list, mut times) = (Vec::from_iter(0..=255), [0usize; 256]);
        let (mut number, mut previous, mut activity) = (0, 0, 0);
        while bytes.len() < m {
            let symbol = symbols[(activity / 80).min(3)].next().unwrap();
            number += 1;
            let (mut rank, mut len) = (symbol / 8, symbol % 8 + 1);
            if rank == 31 {
                self.note("high rank");
                rank = ranks.next().unwrap();
            }
            for position in (0..).take_while(|_| symbol % 8 == 7) {
                let digit = lens.next().unwrap();
                assert!(position < 5);
                len += digit << (5 * position);
                if digit < 224 {
                    break;
                }
                self.note("long run");
            }
            list.sort_by_key(|&byte| std::cmp::Reverse((times[byte], byte)));
            let byte = *list
                .iter()
                .filter(|&&byte| byte != previous)
                .nth(rank)
                .unwrap();
            times[byte] = number - (number - times[byte]).min(48) / 2;
            bytes.resize(bytes.len() + len, byte as u8);
            (previous, activity) = (byte, activity - activity / 8 + 8 * rank.min(8));
        }
        assert_eq!(symbols.map(|rest| rest.len()), [0; 4]);
        assert_eq!([bytes.len(), ranks.len(), lens.len()], [m, 0, 0]);
        bytes
    }
}
