//! What the records of a block hold, how that is written down, and how it is put into words.
//!
//! ```text
//! record size - 1 (8)   records in a row - 1 (16)   fields, until they fill the record
//!
//! field   width (3)   big-endian (1)   differences (2)   row above (1)   previous field (1)
//!         decimal (1)   if so, its places (4)
//! ```

use std::fmt;

use crate::{BitReader, BitWriter, Fault};

/// The widths that a field may have, in bytes, by their number.
pub(in crate::block) const WIDTHS: [usize; 5] = [1, 2, 3, 4, 8];

/// The most records in a row.
pub(in crate::block) const MAX_ROW: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(in crate::block) fields: Vec<Field>,
    /// How many records earlier the one above is.
    pub(in crate::block) row: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::block) struct Field {
    pub(in crate::block) number: Number,
    pub(in crate::block) predictor: Predictor,
}

/// How a field's bytes stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::block) struct Number {
    pub(in crate::block) width: usize,
    pub(in crate::block) order: ByteOrder,
    /// If they are a float that is really a decimal: its places after the point, up to 15.
    pub(in crate::block) decimals: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::block) enum ByteOrder {
    Little,
    Big,
}

/// What is taken from a field's number. The default takes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::block) struct Predictor {
    /// How many times over that of the record before, up to 3.
    pub(in crate::block) differences: u8,
    /// That of the record above.
    pub(in crate::block) above: bool,
    /// That of the previous field, which is as wide.
    pub(in crate::block) previous: bool,
}

impl Number {
    /// Where in the field the byte of this significance lies, counting from the least.
    pub(in crate::block) fn place_of(self, significance: usize) -> usize {
        match self.order {
            ByteOrder::Little => significance,
            ByteOrder::Big => self.width - 1 - significance,
        }
    }
}

impl Layout {
    /// The bytes of one record.
    pub(in crate::block) fn size(&self) -> usize {
        self.fields.iter().map(|field| field.number.width).sum()
    }

    /// For each byte of a record, where its plane starts. Planes are `stride` apart, and those of
    /// a field go from its least significant byte up.
    pub(super) fn plane_starts(&self, stride: usize) -> Vec<usize> {
        let mut starts = Vec::with_capacity(self.size());
        for &Field { number, .. } in &self.fields {
            let first = starts.len();
            starts.extend((0..number.width).map(|place| (first + number.place_of(place)) * stride));
        }
        starts
    }

    pub(super) fn write(&self, out: &mut BitWriter) {
        out.write_bits(self.size() as u64 - 1, 8);
        out.write_bits(self.row as u64 - 1, 16);
        for Field { number, predictor } in &self.fields {
            out.write_bits(
                WIDTHS.partition_point(|&width| width < number.width) as u64,
                3,
            );
            out.write_bit(number.order == ByteOrder::Big);
            out.write_bits(predictor.differences.into(), 2);
            out.write_bit(predictor.above);
            out.write_bit(predictor.previous);
            out.write_bit(number.decimals.is_some());
            if let Some(places) = number.decimals {
                out.write_bits(places.into(), 4);
            }
        }
    }

    pub(super) fn read(bits: &mut BitReader) -> Result<Self, Fault> {
        let mut lacking = bits.read_bits(8)? as usize + 1;
        let (row, mut fields) = (bits.read_bits(16)? as usize + 1, Vec::<Field>::new());
        while lacking > 0 {
            let width = *WIDTHS
                .get(bits.read_bits(3)? as usize)
                .ok_or(Fault::MalformedLayout)?;
            let order = if bits.read_bit()? {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            };
            let predictor = Predictor {
                differences: bits.read_bits(2)? as u8,
                above: bits.read_bit()?,
                previous: bits.read_bit()?,
            };
            let decimals = if bits.read_bit()? {
                Some(bits.read_bits(4)? as u8)
            } else {
                None
            };
            let follows_its_like = fields.last().is_some_and(|last| last.number.width == width);
            if width > lacking
                || (decimals.is_some() && width < 4)
                || (predictor.previous && !follows_its_like)
            {
                return Err(Fault::MalformedLayout);
            }
            lacking -= width;
            fields.push(Field {
                number: Number {
                    width,
                    order,
                    decimals,
                },
                predictor,
            });
        }
        Ok(Self { fields, row })
    }
}

/// For the owner of the data, who knows its fields and rows but not our predictors.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        write!(f, "records of {} byte{}", self.size(), plural(self.size()))?;
        if self.fields.iter().any(|field| field.predictor.above) {
            write!(f, ", in rows of {}", self.row)?;
        }
        let mut separator = ":";
        for alike in self.fields.chunk_by(|a, b| a.number == b.number) {
            const WORDS: [&str; 9] = [
                "one", "two", "three", "four", "five", "six", "seven", "eight", "nine",
            ];
            let (
                Number {
                    width,
                    order,
                    decimals,
                },
                count,
            ) = (alike[0].number, alike.len());
            match WORDS.get(count - 1) {
                Some(word) => write!(f, "{separator} {word} {}-bit ", 8 * width)?,
                None => write!(f, "{separator} {count} {}-bit ", 8 * width)?,
            }
            match order {
                _ if width == 1 => {}
                ByteOrder::Little => write!(f, "little-endian ")?,
                ByteOrder::Big => write!(f, "big-endian ")?,
            }
            match decimals.map(usize::from) {
                Some(places) => write!(
                    f,
                    "float{} with {places} decimal{}",
                    plural(count),
                    plural(places)
                )?,
                None => write!(f, "field{}", plural(count))?,
            }
            separator = ",";
        }
        Ok(())
    }
}
