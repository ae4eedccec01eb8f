//! The trees of the framed format, and the rows of bits that go with them.
//!
//! A block does not store the [`Tree`](crate::Tree) that the heap builds. That tree only determines
//! the length of each code, and many trees have the same lengths. So the block uses the one among
//! them that is quickest to decode.
//!
//! ```text
//! counts --group--> flats --heap--> Tree --depths--> CodeLengths --regroup--> Shape
//! ```
//!
//! [`flatten`] turns counts into [`lengths`], and [`shape`] turns those into a tree. [`serialize`]
//! stores a shape, and [`rows`] codes bytes with it.

mod flatten;
mod lengths;
mod raw_rows;
mod rows;
mod serialize;
mod set;
mod shape;

pub(super) use flatten::TimePrices;
pub(super) use lengths::CodeLengths;
pub(super) use raw_rows::{LONG_ROW, RawRows, RowSink, RowSource};
pub(super) use rows::{MAX_LEN, RowCoder};
pub(super) use set::ByteSet;
pub(super) use shape::Shape;
