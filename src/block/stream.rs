//! Streams: the one way to put bytes inside a block.
//!
//! A stream is a sequence of blocks like any other, in a narrower [`Scope`] than the block that
//! holds it. Its length is not written, since the reader often knows it.

use super::codec::{Part, Reader, Scope, Writer};
use super::{MAX_SEQUENCE, basic, chooser, header};
use crate::Fault;
use crate::scratch::Scratch;

/// Writes up to [`MAX_SEQUENCE`] bytes, which is as far as a block's length and a match's offset reach.
pub(super) fn write(out: &mut Writer, bytes: &[u8], scope: Scope) {
    assert!(bytes.len() <= MAX_SEQUENCE, "a stream is too long");
    out.allowance.spend(bytes.len());
    let (outer, ahead) = (
        std::mem::replace(&mut out.context.scope, scope),
        out.ahead.clone(),
    );
    if scope == Scope::Basic {
        basic::write(out, Part::all_of(bytes));
    } else {
        chooser::write(out, bytes, &mut |_| ());
        out.ahead = ahead;
    }
    out.context.scope = outer;
}

/// Fills `out`.
pub(super) fn read(input: &mut Reader, out: &mut [u8], scope: Scope) -> Result<(), Fault> {
    input.allowance.spend(out.len());
    input.allowance.check()?;
    let (checksum, mut done) = (input.checksum.take(), 0);
    input.bits.align();
    while done < out.len() {
        let (codec, len) = input.header(out.len() - done)?;
        if codec.scope > scope {
            return Err(Fault::Nesting);
        }
        (codec.read)(input, &mut out[..done + len], done)?;
        done += len;
    }
    input.bits.align();
    input.checksum = checksum;
    Ok(())
}

/// Writes a stream after its length, which the reader accepts up to `most`.
pub(super) fn write_counted(out: &mut Writer, bytes: &[u8], most: usize, scope: Scope) {
    header::write_count(bytes.len(), most, out.bits);
    write(out, bytes, scope);
}

/// Reads a stream of at `most` so many bytes after its length, and gives that length. The `buffer`
/// has `padding` bytes after it.
pub(super) fn read_counted(
    input: &mut Reader,
    (buffer, padding): (&mut Scratch, usize),
    most: usize,
    scope: Scope,
) -> Result<usize, Fault> {
    let len = header::read_count(&mut input.bits, most)?;
    read(input, &mut buffer.get(len + padding)[..len], scope)?;
    Ok(len)
}
