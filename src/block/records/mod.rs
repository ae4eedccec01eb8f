//! Records: predict each number from its neighbours, and code what is left.
//!
//! Samples, pixels and prices are each much like the one before, which no tree of bytes can see.
//! So a block is taken as records of one size, and each record as fields. From each field's number
//! a prediction is subtracted. The *residuals* are small, so their high bytes are nearly all zero.
//!
//! There are two kinds of block, with one [`layout`] and one [`format`](mod@format). The second has
//! room for wider records, and may give a field's numbers as a [column](mod@super::column).
//!
//! [`search`] finds records by how alike their bytes are. [`arrays`] finds the plain arrays that
//! only a column's steps make smaller.

mod arrays;
mod decimal;
mod format;
mod layout;
mod predictor;
mod search;
#[cfg(test)]
mod tests;
mod words;

use layout::{Kind, Predictor};

use super::codec::{Bid, Codec, Part, PlanContext, Scope, Search};
use super::column::{self, Steps};
use super::cost::OneIn;

pub(super) const RECORDS: Codec = Codec {
    kind: Kind::Records as u8,
    scope: Scope::Chunk,
    search: Search::Claims(bids),
    read: |input, out, start| format::read(input, Kind::Records, &mut out[start..]),
};

pub(super) const COLUMNS: Codec = Codec {
    kind: Kind::Columns as u8,
    scope: Scope::Chunk,
    search: Search::Competes(arrays::bids),
    read: |input, out, start| format::read(input, Kind::Columns, &mut out[start..]),
};

/// What a column must save of its field, and all of them of their block. They are slower than planes.
const COLUMN_SAVING: OneIn = OneIn(8);
const BLOCK_SAVING: OneIn = OneIn(24);

fn bids<'a>(context: PlanContext<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let mut bids = Vec::new();
    for part in parts {
        for block in search::find(context.kernel, part.bytes()) {
            let (part, mut layout) = (part.slice(block.range), block.layout);
            let (size, planes_bits) = (layout.size(), block.field_bits.iter().sum());
            let (mut bits, mut offset) = (planes_bits, 0);
            bids.push(format::bid(part, layout.clone(), bits));

            for (field, &as_planes) in layout.fields.iter_mut().zip(&block.field_bits) {
                let numbers = arrays::Numbers {
                    bytes: &part.bytes()[offset..],
                    stride: size,
                    number: field.number,
                };
                offset += field.number.width;
                if part.len() / size <= column::MAX_LEN
                    && let Some(as_column) = numbers.estimate(context.kernel, as_planes)
                    && as_column < COLUMN_SAVING.subtract_from(as_planes)
                {
                    (field.predictor, field.column) =
                        (Predictor::default(), Some(Steps::default()));
                    bits -= as_planes - as_column;
                }
            }
            if bits < BLOCK_SAVING.subtract_from(planes_bits) {
                bids.push(format::bid(part, layout, bits).with_time_price(BLOCK_SAVING.of(bits)));
            }
        }
    }
    bids
}
