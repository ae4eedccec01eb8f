//! The generators of the tests, by which a target grows its input to whole chunks.

#![allow(
    clippy::should_implement_trait,
    reason = "a generator's `next` never ends"
)]

#[path = "../../tests/common/data.rs"]
pub mod data;
#[path = "../../tests/common/expand.rs"]
pub mod expand;
