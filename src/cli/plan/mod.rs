//! The inputs of a run, and where the output of each goes.

mod directories;
mod names;
mod targets;
mod walk;

pub(crate) use names::family;
pub(crate) use targets::Plan;
pub(crate) use walk::{Step, Walk};
