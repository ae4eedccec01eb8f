//! The layout of a block's records: its fields, how it is stored, and how a listing describes it.
//!
//! ```text
//! record size - 1 (8)   records in a scanline - 1 (16)   fields, until they fill the record
//!
//! field   width (3)   big-endian (1)   differences (2)   record above (1)   previous field (1)
//!         decimal (1)   if so, its decimal places (4)
//! ```
//!
//! In the second kind of block the size has 12 bits, and a bit after the byte order tells whether
//! the field is an integer stream. If so, it has no predictor.

use std::fmt;

use crate::block::engine::header::write_field;
use crate::block::integers::Steps;
use crate::kernel::bits_at;
use crate::{BitReader, BitWriter, Fault};

/// The widths that a field may have, in bytes, by their number.
pub(super) const WIDTHS: [usize; 5] = [1, 2, 3, 4, 8];

/// The most records in a scanline.
pub(super) const MAX_SCANLINE: usize = 1 << 16;

/// The most bytes in a record.
pub(super) const MAX_SIZE: usize = Kind::Columns.max_size();

/// The kinds of block that hold records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Records = 5,
    Columns = 6,
}

impl Kind {
    pub(super) const fn max_size(self) -> usize {
        match self {
            Self::Records => 1 << 8,
            Self::Columns => 1 << 12,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) fields: Vec<Field>,
    /// The number of records in a scanline, which is the distance to the record above.
    pub(super) scanline: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub(super) number: Number,
    pub(super) predictor: Predictor,
    /// `Some` if the field's numbers are an integer stream. After reading, it holds that stream's
    /// steps.
    pub(super) steps: Option<Steps>,
}

/// The type of the number in a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Number {
    pub(super) width: usize,
    pub(super) order: ByteOrder,
    /// The decimal places, up to 15, if the number is a float that is really a decimal.
    pub(super) decimals: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

/// How a field's number is predicted. The default predicts 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Predictor {
    /// Delta order, 0 to 3.
    pub(super) differences: u8,
    /// Whether the same field of the record above is subtracted.
    pub(super) above: bool,
    /// Whether the previous field, which is as wide, is subtracted.
    pub(super) previous: bool,
}

impl Number {
    pub(super) fn integer(width: usize, order: ByteOrder) -> Self {
        Self {
            width,
            order,
            decimals: None,
        }
    }

    pub(super) fn with_decimals(self, decimals: Option<u8>) -> Self {
        Self { decimals, ..self }
    }

    /// Loads the bits of a number of this type from the start of `bytes`.
    #[inline(always)]
    pub(super) fn load(self, bytes: &[u8]) -> u64 {
        let (word, spare) = (bits_at(bytes, 0), 64 - 8 * self.width);
        match self.order {
            ByteOrder::Little => word << spare >> spare,
            ByteOrder::Big => word.swap_bytes() >> spare,
        }
    }

    /// The offset in the field of the byte with this `significance`, where 0 is the least
    /// significant.
    pub(super) fn byte_offset(self, significance: usize) -> usize {
        match self.order {
            ByteOrder::Little => significance,
            ByteOrder::Big => self.width - 1 - significance,
        }
    }
}

impl Predictor {
    /// A predictor that does not use the previous field.
    pub(super) fn new(differences: u8, above: bool) -> Self {
        Self {
            differences,
            above,
            previous: false,
        }
    }
}

impl Layout {
    /// The kind of block that this layout needs. The simpler kind is used where possible.
    pub(super) fn kind(&self) -> Kind {
        let has_steps = self.fields.iter().any(|field| field.steps.is_some());
        if has_steps || self.size() > Kind::Records.max_size() {
            Kind::Columns
        } else {
            Kind::Records
        }
    }

    /// The size of one record, in bytes.
    pub(super) fn size(&self) -> usize {
        self.fields.iter().map(|field| field.number.width).sum()
    }

    /// For each byte of a record, where its plane starts. Planes are `stride` apart, and those of
    /// a field go from its least significant byte up.
    pub(super) fn plane_starts(&self, stride: usize) -> Vec<usize> {
        let mut starts = Vec::with_capacity(self.size());
        for &Field { number, .. } in &self.fields {
            let first = starts.len();
            starts.extend(
                (0..number.width).map(|position| (first + number.byte_offset(position)) * stride),
            );
        }
        starts
    }

    pub(super) fn write(&self, out: &mut BitWriter) {
        let kind = self.kind();
        write_field(self.size() - 1, kind.max_size().ilog2(), out);
        write_field(self.scanline - 1, MAX_SCANLINE.ilog2(), out);
        for field in &self.fields {
            let (number, predictor, steps) = (field.number, field.predictor, field.steps);
            out.write_bits(
                WIDTHS.partition_point(|&width| width < number.width) as u64,
                3,
            );
            out.write_bit(number.order == ByteOrder::Big);
            if kind == Kind::Columns {
                out.write_bit(steps.is_some());
            }
            if steps.is_none() {
                write_field(predictor.differences.into(), 2, out);
                out.write_bit(predictor.above);
                out.write_bit(predictor.previous);
            }
            out.write_bit(number.decimals.is_some());
            if let Some(places) = number.decimals {
                write_field(places.into(), 4, out);
            }
        }
    }

    pub(super) fn read(kind: Kind, bits: &mut BitReader) -> Result<Self, Fault> {
        let mut lacking = bits.read_bits(kind.max_size().ilog2())? as usize + 1;
        let (scanline, mut fields) = (bits.read_bits(16)? as usize + 1, Vec::<Field>::new());
        while lacking > 0 {
            let width = *WIDTHS
                .get(bits.read_bits(3)? as usize)
                .ok_or(Fault::MalformedLayout)?;
            let order = if bits.read_bit()? {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            };
            let steps = (kind == Kind::Columns && bits.read_bit()?).then(Steps::default);
            let predictor = if steps.is_some() {
                Predictor::default()
            } else {
                Predictor {
                    differences: bits.read_bits(2)? as u8,
                    above: bits.read_bit()?,
                    previous: bits.read_bit()?,
                }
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
                number: Number::integer(width, order).with_decimals(decimals),
                predictor,
                steps,
            });
        }
        Ok(Self { fields, scanline })
    }
}

/// Describes the layout for a user, in terms of fields and rows. Predictors are left out.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        write!(f, "records of {} byte{}", self.size(), plural(self.size()))?;
        if self.fields.iter().any(|field| field.predictor.above) {
            write!(f, ", in rows of {}", self.scanline)?;
        }
        let mut separator = ":";
        let findings = |field: &Field| field.steps.unwrap_or_default().findings();
        for alike in self
            .fields
            .chunk_by(|a, b| a.number == b.number && findings(a).eq(findings(b)))
        {
            const WORDS: [&str; 9] = [
                "one", "two", "three", "four", "five", "six", "seven", "eight", "nine",
            ];
            let (number, count) = (alike[0].number, alike.len());
            let (width, order, decimals) = (number.width, number.order, number.decimals);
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
            let mut word = if decimals.is_some() { "and" } else { "with" };
            for finding in findings(&alike[0]) {
                write!(f, " {} {finding}", std::mem::replace(&mut word, "and"))?;
            }
            separator = ",";
        }
        Ok(())
    }
}
