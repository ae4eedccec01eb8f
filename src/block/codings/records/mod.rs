//! Records: predict each number from its neighbours, and code what is left.
//!
//! A sample, a pixel or a price is usually close to the one before, which a Huffman code of single
//! bytes cannot exploit. So a block is treated as records of one size, and each record as fields. A
//! prediction is subtracted from each field's number. The *residuals* are small, so their high
//! bytes are nearly all zero.
//!
//! There are two kinds of block, with one [`layout`] and one [`format`](mod@format). The second has
//! room for wider records, and may give a field's numbers as an [integer
//! stream](crate::block::integers).
//!
//! [`search`] finds records by how alike their bytes are. [`arrays`] finds the plain arrays that
//! only the steps of an integer stream make smaller.

mod arrays;
mod decimal;
mod format;
mod layout;
mod predictor;
mod search;
#[cfg(test)]
mod tests;
mod words;

pub(super) use arrays::bids as array_bids;
use layout::{Kind, Predictor};

use crate::block::engine::{Bid, Codec, Env, Part, Scope};
use crate::block::integers::{self, Steps};
use crate::block::support::cost::OneIn;

pub(crate) const RECORDS: Codec = Codec {
    kind: Kind::Records as u8,
    scope: Scope::Segment,
    read: |input, out, start| format::read(input, Kind::Records, &mut out[start..]),
};

pub(crate) const COLUMNS: Codec = Codec {
    kind: Kind::Columns as u8,
    scope: Scope::Segment,
    read: |input, out, start| format::read(input, Kind::Columns, &mut out[start..]),
};

/// Minimum saving, as a share of a field's size, for it to be an integer stream, which is slower
/// than planes. All such fields together must save `BLOCK_SAVING` of their block.
const STEPS_SAVING: OneIn = OneIn(8);
const BLOCK_SAVING: OneIn = OneIn(24);

pub(super) fn bids<'a>(env: Env<'a>, parts: &[Part<'a>]) -> Vec<Bid<'a>> {
    let mut bids = Vec::new();
    for part in parts {
        for block in search::find(env.kernel, part.bytes()) {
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
                if part.len() / size <= integers::MAX_LEN
                    && let Some(as_integers) = numbers.estimate(env.kernel, as_planes)
                    && as_integers < STEPS_SAVING.subtract_from(as_planes)
                {
                    (field.predictor, field.steps) = (Predictor::default(), Some(Steps::default()));
                    bits -= as_planes - as_integers;
                }
            }
            if bits < BLOCK_SAVING.subtract_from(planes_bits) {
                bids.push(format::bid(part, layout, bits).with_time_price(BLOCK_SAVING.of(bits)));
            }
        }
    }
    bids
}
