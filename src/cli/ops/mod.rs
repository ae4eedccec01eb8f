//! The operations. Each goes from an input to a writer, returns a [`Report`], and prints nothing.

mod compress;
mod context;
mod decompress;
mod explain;
mod list;
mod range;
mod salvage;
mod tail;

use context::Writer;
pub(crate) use context::{CodecCache, Context};

use super::config::{Decode, Destination, Encode, Operation};
use super::input::Input;
use super::report::Report;
use crate::Error;

/// Runs the configured operation on one input.
pub(crate) type Operate = fn(&mut Input, Writer, &mut Context) -> Result<Report, Error>;

pub(crate) fn encode_or_decode(
    input: &mut Input,
    writer: Writer,
    context: &mut Context,
) -> Result<Report, Error> {
    match context.config.operation {
        Operation::Encode(Encode::Compress(format)) => {
            compress::compress(format, input, writer, context)
        }
        Operation::Encode(Encode::Live(timeout)) => compress::live(timeout, input, writer, context),
        Operation::Encode(Encode::Recompress { format, .. }) => {
            compress::recompress(format, input, writer, context)
        }
        Operation::Encode(Encode::Explain(form)) => explain::explain(form, input, writer, context),
        Operation::Decode(_) => decode_only(input, writer, context),
    }
}

pub(crate) fn decode_only(
    input: &mut Input,
    writer: Writer,
    context: &mut Context,
) -> Result<Report, Error> {
    let Operation::Decode(decode) = context.config.operation else {
        unreachable!("dehuff has no flag that encodes");
    };
    let mut report = match decode {
        Decode::Decompress => decompress::decompress(input, writer, context),
        Decode::PassThrough => decompress::pass_through(input, writer, context),
        Decode::Cat => decompress::cat(input, writer, context),
        Decode::Range { start, length } => range::range(start, length, input, writer, context),
        Decode::Follow(start, how) => range::follow(start, how, input, writer, context),
        Decode::Salvage => salvage::salvage(input, writer, context),
        Decode::List => list::list(input, context),
    }?;
    if report.lacks_checksum && context.config.destination == Destination::Nowhere {
        report.warn("well-formed, but it has no checksum, so damage can go unnoticed");
    }
    Ok(report)
}
