//! Turning the command line and the environment into a [`Config`](super::config::Config).

mod completions;
mod flags;
mod help;
mod parse;
mod validate;
mod words;

pub(crate) use flags::Program;
pub(crate) use parse::{Request, parse};
