//! The sections on records of docs/format.md, one number at a time.

use super::{BASIC, Decoder, unzigzag};

struct Field {
    width: usize,
    big_endian: bool,
    column: bool,
    differences: usize,
    above: bool,
    previous: bool,
    places: Option<u32>,
}

impl Decoder<'_> {
    pub(super) fn records(&mut self, n: usize, has_columns: bool) -> Vec<u8> {
        let (size, row) = (
            self.field(if has_columns { 12 } else { 8 }) + 1,
            self.field(16) + 1,
        );
        let mut fields: Vec<Field> = Vec::new();
        while fields.iter().map(|field| field.width).sum::<usize>() != size {
            let (width, big_endian) = ([1, 2, 3, 4, 8][self.field(3)], self.field(1) == 1);
            let column = has_columns && self.field(1) == 1;
            let field = Field {
                width,
                big_endian,
                column,
                differences: if column { 0 } else { self.field(2) },
                above: !column && self.field(1) == 1,
                previous: !column && self.field(1) == 1,
                places: (self.field(1) == 1).then(|| self.field(4) as u32),
            };
            assert!(!field.previous || fields.last().unwrap().width == field.width);
            assert!(field.places.is_none() || field.width >= 4);
            fields.push(field);
        }
        assert!(n.is_multiple_of(size));
        if size > 256 {
            self.note("wide records");
        }

        let (mut records, mut before) = (vec![Vec::new(); n / size], Vec::new());
        for field in fields {
            let numbers = self.numbers(&field, records.len(), row, &before);
            let values = match field.places {
                Some(places) => self.floats(field.width, places, &numbers),
                None => numbers.clone(),
            };
            for (record, value) in records.iter_mut().zip(values) {
                let mut bytes = value.to_le_bytes()[..field.width].to_vec();
                if field.big_endian {
                    self.note("big-endian");
                    bytes.reverse();
                }
                record.extend(bytes);
            }
            before = numbers;
        }
        records.concat()
    }

    /// `count` numbers of `width` bytes, as a block list for each byte.
    fn in_planes(&mut self, width: usize, count: usize) -> Vec<u64> {
        let planes: Vec<_> = (0..width).map(|_| self.block_list(count, BASIC)).collect();
        let number = |at: usize| {
            planes
                .iter()
                .rev()
                .fold(0, |sum, plane| sum << 8 | u64::from(plane[at]))
        };
        (0..count).map(number).collect()
    }

    /// Only the low `width` bytes of each mean anything.
    fn numbers(&mut self, field: &Field, count: usize, row: usize, before: &[u64]) -> Vec<u64> {
        self.note(&format!("field of {}", field.width));
        self.note(&format!("differences {}", field.differences));
        let mut numbers = if field.column {
            self.column(count, &[])
        } else {
            self.in_planes(field.width, count)
        };
        if field.differences > 0 || field.above || field.previous {
            for number in &mut numbers {
                *number = unzigzag(*number);
            }
        }
        let mut distances = vec![1; field.differences];
        if field.above {
            self.note("row above");
            distances.push(row);
        }
        for distance in distances {
            for at in distance..count {
                numbers[at] = numbers[at].wrapping_add(numbers[at - distance]);
            }
        }
        if field.previous {
            self.note("previous field");
            for (number, before) in numbers.iter_mut().zip(before) {
                *number = number.wrapping_add(*before);
            }
        }
        numbers
    }

    fn floats(&mut self, width: usize, places: u32, numbers: &[u64]) -> Vec<u64> {
        self.note(&format!("decimals of {width}"));
        let corrections = self.block_list(numbers.len(), BASIC);
        let escaped = corrections.iter().filter(|&&it| it == 0x80).count();
        let (mut escapes, power) = (
            self.in_planes(width, escaped).into_iter(),
            10u64.pow(places),
        );
        let float = |(&number, correction): (&u64, u8)| {
            match correction {
                0 => {}
                0x80 => {
                    self.note("escape");
                    return escapes.next().unwrap();
                }
                _ => self.note("correction"),
            }
            let bits = match width {
                4 => u64::from((number as i32 as f32 / power as f32).to_bits()),
                _ => (number as i64 as f64 / power as f64).to_bits(),
            };
            bits.wrapping_add_signed((correction as i8).into())
        };
        numbers.iter().zip(corrections).map(float).collect()
    }
}
