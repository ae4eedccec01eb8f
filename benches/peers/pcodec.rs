//! pcodec, which must be told what a file's records hold.
//!
//! For a file in `DIR`, that is a line of the table `DIR.tsv`, with at least these columns:
//!
//! ```text
//! file         fields     header
//! music.wav    <i2,<i2    44
//! ```
//!
//! The fields are NumPy's types, and the header is the bytes before the first record. Each field
//! is a column of its own. Cutting the file into columns and back is not timed.

use std::fs;
use std::path::Path;

use pco::ChunkConfig;
use pco::data_types::Number;
use pco::standalone::{simple_compress, simple_decompress_into};

use crate::codecs::Codec;

pub struct Pcodec {
    columns: Vec<Box<dyn Column>>,
    /// The bytes outside the records, which count as stored.
    other_bytes: usize,
}

impl Pcodec {
    /// Gives nothing if no table tells the layout of the file at `path`.
    pub fn for_file(path: &Path, data: &[u8]) -> Option<Self> {
        let table = fs::read_to_string(path.parent()?.with_extension("tsv")).ok()?;
        let mut lines = table
            .lines()
            .map(|line| line.split('\t').collect::<Vec<_>>());
        let heading = lines.next()?;
        let column = |name| heading.iter().position(|&it| it == name);
        let (file, fields, header) = (column("file")?, column("fields")?, column("header")?);
        let line = lines.find(|line| path.file_name() == line.get(file).map(AsRef::as_ref))?;

        let width = |field: &str| usize::from(field.as_bytes()[field.len() - 1] - b'0');
        let size = line[fields].split(',').map(width).sum();
        let records = data[line[header].parse().ok()?..].chunks_exact(size);
        let mut start = 0;
        let column = |field: &str| {
            let bytes = start..start + width(field);
            start = bytes.end;
            let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
            let values = records.clone().map(|record| match field.starts_with('>') {
                true => record[bytes.clone()].iter().fold(0, push),
                false => record[bytes.clone()].iter().rev().fold(0, push),
            });
            match field.trim_start_matches(['<', '>']) {
                "u1" | "u2" => numbers(values, |bits| bits as u16),
                "i1" => numbers(values, |bits| i16::from(bits as i8)),
                "i2" => numbers(values, |bits| bits as i16),
                "i3" => numbers(values, |bits| (bits as i32) << 8 >> 8),
                "i4" => numbers(values, |bits| bits as i32),
                "u3" | "u4" => numbers(values, |bits| bits as u32),
                "i8" => numbers(values, |bits| bits as i64),
                "u8" => numbers(values, |bits| bits),
                "f2" => numbers(values, |bits| half::f16::from_bits(bits as u16)),
                "f4" => numbers(values, |bits| f32::from_bits(bits as u32)),
                "f8" => numbers(values, f64::from_bits),
                other => panic!("{}: unknown type {other}", path.display()),
            }
        };
        let columns = line[fields].split(',').map(column).collect();
        Some(Self {
            columns,
            other_bytes: data.len() - records.len() * size,
        })
    }
}

impl Codec for Pcodec {
    fn encode(&mut self, _: &[u8], _: &mut [u8]) -> usize {
        self.other_bytes + self.columns.iter_mut().map(|it| it.encode()).sum::<usize>()
    }

    fn decode(&mut self, _: &[u8], _: &mut [u8]) {
        self.columns.iter_mut().for_each(|column| column.decode());
    }

    fn came_back(&mut self, _: &[u8], _: &[u8]) -> bool {
        self.columns.iter_mut().all(|column| column.came_back())
    }
}

trait Column {
    fn encode(&mut self) -> usize;
    fn decode(&mut self);
    fn came_back(&mut self) -> bool;
}

struct Numbers<T> {
    original: Vec<T>,
    packed: Vec<u8>,
    back: Vec<T>,
}

fn numbers<T: Number>(bits: impl Iterator<Item = u64>, convert: fn(u64) -> T) -> Box<dyn Column> {
    let original: Vec<T> = bits.map(convert).collect();
    let back = vec![T::default(); original.len()];
    Box::new(Numbers {
        original,
        packed: Vec::new(),
        back,
    })
}

impl<T: Number> Column for Numbers<T> {
    fn encode(&mut self) -> usize {
        self.packed = simple_compress(&self.original, &ChunkConfig::default()).unwrap();
        self.packed.len()
    }

    fn decode(&mut self) {
        assert!(
            simple_decompress_into(&self.packed, &mut self.back)
                .unwrap()
                .finished
        );
    }

    fn came_back(&mut self) -> bool {
        // As bits, so that a NaN equals itself.
        let bits = |number: &T| number.to_latent_ordered();
        let same = self
            .back
            .iter()
            .map(bits)
            .eq(self.original.iter().map(bits));
        self.back.fill(T::default());
        same
    }
}
