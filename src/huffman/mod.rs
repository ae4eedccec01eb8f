//! Huffman coding itself, which both formats are built on. Read the modules in this order:
//!
//! | Step | Module | Job |
//! |---|---|---|
//! | 1 | [`histogram`] | Count how often each byte occurs |
//! | 2 | [`tree`], with [`node`] and [`heap`] | Join the two lightest nodes until one tree is left |
//! | 3 | [`code`] | Read each byte's code off its path from the root |
//! | 4 | [`bits`] | Pack the codes into bytes, and unpack them |

pub(crate) mod bits;
mod code;
mod heap;
mod histogram;
mod node;
mod tree;

pub use bits::{BitReader, BitWriter};
pub use code::{Code, CodeTable};
pub use histogram::Histogram;
pub use node::Node;
pub use tree::Tree;
