//! `huff --explain`: the textbook Huffman code of a whole input.

mod dot;
mod facts;
mod json;
mod measure;
mod svg;
mod text;

use facts::{Facts, LEVELS};

use super::context::{Context, Writer};
use crate::Error;
use crate::cli::config::Form;
use crate::cli::input::Input;
use crate::cli::report::Report;

pub(crate) fn explain(
    form: Form,
    input: &mut Input,
    writer: Writer,
    context: &Context,
) -> Result<Report, Error> {
    let (config, mut levels) = (context.config, &[][..]);
    if matches!(form, Form::Text | Form::Json) {
        context.memory_to_compress(config.options.size(input.size().unwrap_or(u64::MAX)))?;
        levels = &LEVELS;
    }
    let threads = input
        .loaded()
        .map_or_else(|| config.resources.side_by_side(), |_| 1);
    let measured =
        measure::measure(&mut *input, levels, config.options, threads).map_err(Error::Read)?;
    let (facts, mut text) = (
        Facts::new(measured.histogram, measured.sizes),
        String::new(),
    );
    let written = match form {
        Form::Text => text::write(&facts, config.verbosity, &mut text),
        Form::Json => json::write(&facts, &mut text),
        Form::Dot => dot::write(&facts, &mut text),
        Form::Svg => svg::write(&facts, &mut text),
    };
    written.expect("writing to a string cannot fail");
    writer.write_all(text.as_bytes()).map_err(Error::Write)?;
    Ok(Report::new(&input.name))
}
