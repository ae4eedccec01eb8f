//! Stored blocks, for bytes that no code makes smaller.
//!
//! ```text
//! header   zeros to a whole byte   the bytes
//! ```

use super::{Coder, Input, Output};
use crate::Fault;

pub(in crate::block) struct Plan;

pub(super) type Memory = ();

pub(super) fn write(_: &mut Coder, _: &Plan, bytes: &[u8], out: &mut Output) {
    out.bits.write_bytes(bytes);
}

pub(super) fn read(_: &mut Coder, input: &mut Input, out: &mut [u8]) -> Result<(), Fault> {
    out.copy_from_slice(input.bits.read_bytes(out.len())?);
    Ok(())
}
