//! Streams: the one way to put bytes inside a block.
//!
//! A stream is a block list like any other, in a narrower [`Scope`] than the block that
//! holds it. Its length is not written, since the reader often knows it.

use super::header::{self, SEGMENT_LEN};
use super::{Part, Reader, Scope, Writer, chooser};
use crate::Fault;

pub(crate) fn write(out: &mut Writer, bytes: &[u8], scope: Scope) {
    write_cut(out, bytes, &[], scope);
}

/// Writes a stream in which a block ends at each of the ascending `cuts`. Blocks may end elsewhere
/// too.
pub(crate) fn write_cut(out: &mut Writer, bytes: &[u8], cuts: &[usize], scope: Scope) {
    out.spend(bytes.len());
    let (outer, prefetcher) = (out.env, out.prefetcher.clone());
    (out.env.scope, out.env.window, out.env.prefix) = (scope, bytes.len(), None);
    outer.codings.begin(scope);
    // A block's header cannot store a greater length.
    for part in Part::all_of(bytes).pieces(SEGMENT_LEN) {
        if scope == Scope::Basic {
            out.basic(part);
        } else {
            chooser::write(out, part, cuts, &mut |_| ());
            out.prefetcher = prefetcher.clone();
        }
    }
    out.bits.align();
    out.env = outer;
}

/// Writes a stream's length and then the stream. The reader accepts a length of up to `most`.
pub(crate) fn write_counted(out: &mut Writer, bytes: &[u8], most: usize, scope: Scope) {
    header::write_count(bytes.len(), most, out.bits);
    write(out, bytes, scope);
}

/// Reads a stream that fills `out`.
pub(crate) fn read(input: &mut Reader, out: &mut [u8], scope: Scope) -> Result<(), Fault> {
    input.spend(out.len())?;
    let (checksum, mut done) = (input.checksum.take(), 0);
    input.bits.align();
    while done < out.len() {
        let (codec, len) = input.header(scope, out.len() - done)?;
        (codec.read)(input, &mut out[..done + len], done)?;
        done += len;
    }
    input.bits.align();
    input.checksum = checksum;
    Ok(())
}

/// Reads a stream's length, and then the stream into the start of `room`. Returns the length.
pub(crate) fn read_counted(
    input: &mut Reader,
    room: &mut [u8],
    scope: Scope,
) -> Result<usize, Fault> {
    let len = header::read_count(&mut input.bits, room.len())?;
    read(input, &mut room[..len], scope).map(|()| len)
}
