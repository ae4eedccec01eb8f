//! docs/format-lines.md.

use std::collections::VecDeque;

use super::{BASIC, Decoder, TEXT};

type Text = Vec<u8>;

/// What the cells of a block share.
struct Block {
    pieces: VecDeque<Text>,
    neighbour: Vec<u64>,
}

impl Block {
    fn piece(&mut self) -> Text {
        self.pieces.pop_front().expect("a piece")
    }
}

struct Shape {
    affixes: [Text; 2],
    width: usize,
    least_digits: usize,
    least_places: usize,
    point: u8,
}

/// `text` with `fill` in front until it has `len` bytes.
fn padded(text: &[u8], fill: u8, len: usize) -> Text {
    [&vec![fill; len.saturating_sub(text.len())], text].concat()
}

impl Decoder<'_> {
    pub(super) fn lines(&mut self, n: usize) -> Vec<u8> {
        let terminator = self.field(8) as u8;
        self.align();
        let len = self.number_up_to(4 * n + 1024);
        let mut pieces = VecDeque::from_iter(
            self.block_list(len, TEXT)
                .split(|&it| it == terminator)
                .map(<[u8]>::to_vec),
        );
        pieces.pop_back();
        pieces.truncate(1 << 20);
        let block = &mut Block {
            pieces,
            neighbour: Vec::new(),
        };

        let s = self.number_up_to(262_144);
        let (columns, column_count) = self.indexes(s);
        let slots = Vec::from_iter(columns[1..].iter().map(|&column| (block.piece(), column)));
        let templates = Vec::from_iter(slots.split_inclusive(|slot| slot.1 == 0));
        let r = self.number_up_to(262_144);
        let (rows, used) = self.indexes(r);
        assert!(slots.last().unwrap().1 == 0 && used == templates.len());
        let all_slots = || rows.iter().flat_map(|&row| templates[row]);
        let mut counts = vec![0; column_count];
        all_slots().for_each(|slot| counts[slot.1] += usize::from(slot.1 > 0));
        assert!(counts.iter().sum::<usize>() <= 262_144.min(n + 1));
        let mut cells = Vec::from_iter(
            counts
                .into_iter()
                .map(|m| self.cells(1, m, block).into_iter()),
        );
        all_slots()
            .flat_map(|(literal, column)| {
                [literal.clone(), cells[*column].next().unwrap_or_default()].concat()
            })
            .collect()
    }

    /// And the number of things.
    fn indexes(&mut self, n: usize) -> (Vec<usize>, usize) {
        let (from_the_back, mut k) = (self.field(1) == 1, 0);
        self.note(if from_the_back {
            "indexes from the back"
        } else {
            "indexes as numbers"
        });
        let index = |code: u64| match code as usize {
            c if c > k => panic!("code {c} among {k} things"),
            0 => {
                k += 1;
                k - 1
            }
            c if from_the_back => k - c,
            c => c - 1,
        };
        let indexes = self.column(n, &[]).into_iter().map(index).collect();
        (indexes, k)
    }

    fn cells(&mut self, depth: usize, m: usize, block: &mut Block) -> Vec<Text> {
        if m == 0 {
            return Vec::new();
        }
        assert!(depth <= 6);
        self.spend(m);
        let form = self.field(3);
        self.note(
            [
                "form text",
                "form dictionary",
                "form numbers",
                "form pattern",
                "form hex",
            ][form],
        );
        let printed = match form {
            0 => return (0..m).map(|_| block.piece()).collect(),
            1 => {
                let (indexes, k) = self.indexes(m);
                let things = self.cells(depth + 1, k, block);
                return indexes
                    .into_iter()
                    .map(|index| things[index].clone())
                    .collect();
            }
            2 => self.number_cells(depth, m, block),
            3 => self.pattern_cells(depth, m, block),
            _ => self.hex_cells(m, block),
        };
        let odd_count = printed.iter().filter(|cell| cell.is_none()).count();
        if odd_count > 0 {
            self.note("odd cell");
        }
        let mut odd = self.cells(depth + 1, odd_count, block).into_iter();
        printed
            .into_iter()
            .map(|cell| cell.or_else(|| odd.next()).unwrap())
            .collect()
    }

    fn hex_cells(&mut self, m: usize, block: &mut Block) -> Vec<Option<Text>> {
        let (mask, is_upper) = (block.piece(), self.field(1) == 1);
        assert!(mask.len() <= 128);
        let mut cells = Vec::from_iter(
            self.choices(m, 2)
                .into_iter()
                .map(|it| (it == 1).then(|| mask.clone())),
        );
        let places = Vec::from_iter((0..mask.len()).filter(|&at| mask[at] == b'0'));
        for pair in places.chunks(2) {
            let bytes = self.block_list(cells.iter().flatten().count(), BASIC);
            for (cell, byte) in cells.iter_mut().flatten().zip(bytes) {
                let digits = if is_upper {
                    format!("{byte:02X}")
                } else {
                    format!("{byte:02x}")
                };
                for (&at, digit) in pair.iter().rev().zip(digits.bytes().rev()) {
                    cell[at] = digit;
                }
            }
        }
        cells
    }

    fn choices(&mut self, m: usize, w: usize) -> Vec<usize> {
        let r = self.number_up_to(m - 1);
        let [lengths, steps] = [r, r + 1].map(|n| self.column(n, &[]));
        let (mut ways, mut way) = (Vec::new(), 0);
        for (at, step) in steps.into_iter().enumerate() {
            assert!(step < w as u64 && ways.len() < m);
            way = (way + step as usize + 1) % w;
            ways.resize(
                lengths
                    .get(at)
                    .map_or(m, |&length| ways.len() + length as usize + 1),
                way,
            );
        }
        ways
    }

    fn values(&mut self, depth: usize, ways: &[usize], block: &mut Block) -> Vec<u64> {
        let values = self.column(
            ways.iter().filter(|&&way| way > 0).count(),
            &block.neighbour,
        );
        if depth == 1 {
            block.neighbour.clone_from(&values);
        }
        values
    }

    /// `None` for each odd cell.
    fn number_cells(&mut self, depth: usize, m: usize, block: &mut Block) -> Vec<Option<Text>> {
        let s = self.field(5);
        assert!(s <= 18);
        let mut shapes = Vec::new();
        for _ in 0..self.number_up_to(32) {
            let shape = Shape {
                affixes: if self.field(1) == 1 {
                    [block.piece(), block.piece()]
                } else {
                    Default::default()
                },
                width: self.field(6),
                least_digits: self.field(5),
                least_places: self.field(5),
                point: b".,"[self.field(1)],
            };
            assert!(shape.least_digits + s <= 24 && shape.least_places <= s);
            let features = [
                (!shape.affixes.concat().is_empty(), "affix"),
                (shape.width > 0, "padding"),
                (shape.point == b',', "decimal comma"),
            ];
            features
                .iter()
                .filter(|it| it.0)
                .for_each(|it| self.note(it.1));
            shapes.push(shape);
        }
        let ways = self.choices(m, shapes.len() + 1);
        let values = self.values(depth, &ways, block);
        let (mut lengths, mut tails) = (vec![0; values.len()], Vec::new().into_iter());
        if self.field(1) == 1 {
            self.note("tail");
            lengths = self.column(values.len(), &[]);
            assert!(lengths.iter().all(|&length| length <= 32));
            tails = self
                .block_list(lengths.iter().sum::<u64>() as usize, TEXT)
                .into_iter();
        }
        let mut numbers = values.into_iter().zip(lengths);
        let print = |way: usize| {
            let shape = &shapes[way.checked_sub(1)?];
            let (value, tail) = numbers
                .next()
                .map(|(value, tail)| (value as i64, tail as usize))
                .unwrap();
            let size = value.unsigned_abs().to_string();
            let mut digits = padded(
                size.trim_start_matches('0').as_bytes(),
                b'0',
                shape.least_digits + s,
            );
            let mut places = digits.split_off(digits.len() - s);
            places.extend(tails.by_ref().take(tail));
            while tail == 0 && places.len() > shape.least_places && places.ends_with(b"0") {
                places.pop();
            }
            let sign = &b"-"[..usize::from(value < 0)];
            let point = &[shape.point][..places.len().min(1)];
            let [prefix, suffix] = &shape.affixes;
            Some(padded(
                &[prefix, sign, &digits, point, &places, suffix].concat(),
                b' ',
                shape.width,
            ))
        };
        ways.into_iter().map(print).collect()
    }

    fn pattern_cells(&mut self, depth: usize, m: usize, block: &mut Block) -> Vec<Option<Text>> {
        let k = self.number_up_to(12);
        let runs = Vec::from_iter((0..k).map(|_| (block.piece(), self.field(5))));
        assert!(k > 0 && runs.iter().all(|run| (1..=19).contains(&run.1)));
        let (last, joined) = (block.piece(), self.field(1) == 1);
        self.note(if joined { "runs joined" } else { "runs apart" });
        let radixes = Vec::from_iter(
            (1..=if joined { k } else { 0 })
                .map(|nth| (self.field(4), (nth < k).then(|| self.number()))),
        );
        let ways = self.choices(m, 2);
        let mut columns = vec![Vec::new(); k];
        if joined {
            let mut rest = self.values(depth, &ways, block);
            for (place, radix) in radixes {
                assert!(columns[place].is_empty());
                columns[place] = rest
                    .iter()
                    .map(|value| radix.map_or(*value, |radix| value % radix))
                    .collect();
                rest.iter_mut()
                    .for_each(|value| *value /= radix.unwrap_or(1));
            }
        } else {
            columns.fill_with(|| self.values(depth, &ways, block));
        }
        let mut columns = Vec::from_iter(columns.into_iter().map(Vec::into_iter));
        let mut print = || {
            let mut cell = Vec::new();
            for ((before, least), column) in runs.iter().zip(&mut columns) {
                cell.extend(
                    [
                        before.clone(),
                        padded(column.next().unwrap().to_string().as_bytes(), b'0', *least),
                    ]
                    .concat(),
                );
            }
            [cell, last.clone()].concat()
        };
        ways.into_iter()
            .map(|way| (way == 1).then(&mut print))
            .collect()
    }
}
