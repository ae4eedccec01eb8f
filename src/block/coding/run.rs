//! Runs, for one byte over and over.
//!
//! ```text
//! header   the byte (8)
//! ```

use super::{Coder, Input, Output};
use crate::Fault;

pub(in crate::block) struct Plan;

pub(super) type Memory = ();

pub(super) fn write(_: &mut Coder, _: &Plan, bytes: &[u8], out: &mut Output) {
    out.bits.write_bits(bytes[0].into(), 8);
}

pub(super) fn read(_: &mut Coder, input: &mut Input, out: &mut [u8]) -> Result<(), Fault> {
    out.fill(input.bits.read_bits(8)? as u8);
    Ok(())
}
