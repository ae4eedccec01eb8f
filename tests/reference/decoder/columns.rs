//! The section "Integer streams" of docs/format.md.

use super::{Decoder, SYMBOLS, TEXT, unzigzag};

impl Decoder<'_> {
    pub(super) fn column(&mut self, n: usize, neighbour: &[u64]) -> Vec<u64> {
        self.column_at(1, n, neighbour)
    }

    fn signed(&mut self) -> u64 {
        unzigzag(self.number())
    }

    fn column_at(&mut self, depth: usize, n: usize, neighbour: &[u64]) -> Vec<u64> {
        if n == 0 {
            return Vec::new();
        }
        assert!(n <= 262_144 && depth <= 16);
        self.spend(n);
        let tag = self.field(4);
        let names = "packed buckets planes differences neighbour factor dictionary mask";
        self.note(&format!("step {}", names.split(' ').nth(tag).unwrap()));
        let inner = |this: &mut Self, n: usize| this.column_at(depth + 1, n, &[]);
        match tag {
            0 => {
                let (base, w) = (self.signed(), self.field(7));
                assert!(w <= 64);
                (0..n).map(|_| base.wrapping_add(self.wide(w))).collect()
            }
            1 => {
                let (base, zigzag, p) = (self.signed(), self.field(1) == 1, self.field(3));
                let symbols = self.block_list(n, TEXT);
                let integer = |s: usize| {
                    let r = (s >> p).saturating_sub(1);
                    assert!(r + p < 64);
                    let taken = (((s - (r << p)) as u64) << r) + self.wide(r);
                    base.wrapping_add(if zigzag { unzigzag(taken) } else { taken })
                };
                symbols.into_iter().map(usize::from).map(integer).collect()
            }
            2 => {
                let planes =
                    Vec::from_iter((0..=self.field(3)).map(|_| self.block_list(n, SYMBOLS)));
                let (last, others) = planes.split_last().unwrap();
                let integer = |at: usize| {
                    others.iter().rfold(last[at] as i8 as u64, |sum, plane| {
                        sum << 8 | u64::from(plane[at])
                    })
                };
                (0..n).map(integer).collect()
            }
            3 => {
                let (lag, start) = (self.number_up_to(n - 1) + 1, self.signed());
                self.note(if lag == 1 { "lag 1" } else { "longer lag" });
                let mut integers = inner(self, n);
                for at in 0..n {
                    integers[at] = integers[at].wrapping_add(if at < lag {
                        start
                    } else {
                        integers[at - lag]
                    });
                }
                integers
            }
            4 => {
                assert_eq!(neighbour.len(), n);
                inner(self, n)
                    .iter()
                    .zip(neighbour)
                    .map(|(a, b)| a.wrapping_add(*b))
                    .collect()
            }
            5 => {
                let (base, factor, e) = (self.signed(), self.number(), self.number_up_to(n / 4));
                let [places, exceptions, mut integers] = [e, e, n].map(|len| inner(self, len));
                integers
                    .iter_mut()
                    .for_each(|it| *it = it.wrapping_mul(factor).wrapping_add(base));
                for (place, exception) in places.into_iter().zip(exceptions) {
                    self.note("exception");
                    integers[place as usize] = exception;
                }
                integers
            }
            6 => {
                let e = self.number_up_to(n.min(65_536));
                let [entries, indexes] = [e, n].map(|len| inner(self, len));
                indexes
                    .into_iter()
                    .map(|index| entries[index as usize])
                    .collect()
            }
            _ => {
                let (repeats, mut fill, sparse) =
                    (self.field(1) == 1, self.signed(), self.field(1) == 1);
                self.note(if repeats {
                    "mask of repeats"
                } else {
                    "mask of fill"
                });
                self.note(if sparse {
                    "mask as gaps"
                } else {
                    "mask as bits"
                });
                let mut kept = vec![false; n];
                if sparse {
                    let (e, mut next) = (self.number_up_to(n / 12), 0);
                    for gap in inner(self, e) {
                        kept[next + gap as usize] = true;
                        next += gap as usize + 1;
                    }
                } else {
                    let bytes = self.block_list(n.div_ceil(8), TEXT);
                    kept = (0..n)
                        .map(|at| bytes[at / 8] >> (at % 8) & 1 == 1)
                        .collect();
                }
                let mut rest = inner(self, kept.iter().filter(|&&it| it).count()).into_iter();
                let integer = |is_kept: bool| {
                    let integer = if is_kept { rest.next().unwrap() } else { fill };
                    fill = if repeats { integer } else { fill };
                    integer
                };
                kept.into_iter().map(integer).collect()
            }
        }
    }
}
