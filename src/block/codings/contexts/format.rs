//! Writing and reading a contexts block.
//!
//! ```text
//! header
//! alphabet    its size - 1 (8), and its bytes as runs
//! sharing     the number of shared trees (8); for each byte of the alphabet, 1 if what follows it
//!             has a tree of its own, or else 0 and the number of a shared tree
//! trees       the shared ones and then the others, whose symbols are indexes into the alphabet
//! bitstreams
//! ```

use super::bitstreams::{DecodeTables, EncodeTables};
use crate::Fault;
use crate::block::engine::header::write_field;
use crate::block::engine::{GaveUp, Part, Reader, Writer};
use crate::block::tree::{ByteSet, CodeLengths, Shape};

/// The trees of a block, and the choice of tree for each previous byte.
pub(super) struct Model {
    /// The bytes that occur.
    pub(super) alphabet: ByteSet,
    /// The trees, whose symbols are indexes into the alphabet.
    pub(super) trees: Vec<CodeLengths>,
    /// The number of shared trees. They come first in `trees`.
    pub(super) shared: usize,
    pub(super) tree_after: [u8; 256],
}

#[derive(Default)]
struct ContextTables {
    shape: Shape,
    encoding: EncodeTables,
    decoding: DecodeTables,
}

/// The most trees in a block of `len` bytes. This keeps the time for filling their tables in
/// proportion to the length.
pub(super) fn max_trees(len: usize) -> usize {
    (len / 64).min(256)
}

/// The number of bits needed to distinguish `count` values.
fn bits_for(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}

pub(super) fn write(out: &mut Writer, part: Part, model: &Model) -> Result<(), GaveUp> {
    out.block(super::CODEC.kind, part, |out| {
        write_body(out, model, part.bytes())
    })
}

fn write_body(out: &mut Writer, model: &Model, bytes: &[u8]) {
    let (kernel, mut memory) = (out.env.kernel, out.env.pool.take());
    let (alphabet, out) = (model.alphabet.to_vec(), &mut *out.bits);
    assert!(
        model.trees.len() <= max_trees(bytes.len()),
        "too many trees"
    );
    write_field(alphabet.len() - 1, 8, out);
    model.alphabet.write(out);

    write_field(model.shared, 8, out);
    for &context in &alphabet {
        let tree = usize::from(model.tree_after[usize::from(context)]);
        out.write_bit(tree >= model.shared);
        if tree < model.shared {
            write_field(tree, bits_for(model.shared), out);
        }
    }

    let ContextTables {
        shape, encoding, ..
    } = &mut *memory;
    for (tree, lengths) in (0..=255).zip(&model.trees) {
        shape.arrange(lengths);
        shape.write(lengths, out);
        let is_user = |&context: &u8| model.tree_after[usize::from(context)] == tree;
        encoding.set(alphabet.iter().copied().filter(is_user), shape, &alphabet);
    }
    encoding.write(kernel, bytes, out);
}

pub(super) fn read(input: &mut Reader, out: &mut [u8]) -> Result<(), Fault> {
    let mut memory = input.pool.take();
    let bits = &mut input.bits;
    let start = bits.bit_position();
    let size = bits.read_bits(8)? as usize + 1;
    let alphabet = ByteSet::read(bits, size)?.to_vec();

    let shared = bits.read_bits(8)? as usize;
    let (mut tree_after, mut trees) = ([0; 256], shared);
    for &context in &alphabet {
        let own = bits.read_bit()?;
        let tree = if own {
            trees
        } else {
            bits.read_bits(bits_for(shared))? as usize
        };
        if !own && tree >= shared {
            return Err(Fault::MalformedTree);
        }
        trees += usize::from(own);
        tree_after[usize::from(context)] = tree as u8;
    }
    if trees > max_trees(out.len()) {
        return Err(Fault::TooManyTrees);
    }

    let ContextTables {
        shape, decoding, ..
    } = &mut *memory;
    for tree in 0..trees {
        shape.read(bits)?;
        decoding.set(tree, shape, &alphabet)?;
    }
    input.notes.tree_bits += bits.bit_position() - start;
    decoding.read(input.kernel, bits, &tree_after, out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kernel;
    use crate::block::tests::round_trip;

    /// The format has room for several shared trees, though the encoder makes one at most.
    #[test]
    fn reads_several_shared_trees() {
        let data = b"abcabdacd".repeat(40);
        let mut counts = [[0; 256]; 3];
        for pair in data.windows(2) {
            counts[usize::from(pair[0] % 3)][usize::from(pair[1] - b'a')] += 1;
        }
        let model = Model {
            alphabet: ByteSet::of(&Kernel::fastest().count(&data)),
            trees: counts.iter().map(CodeLengths::shortest).collect(),
            shared: 3,
            tree_after: std::array::from_fn(|byte| byte as u8 % 3),
        };
        let len = round_trip(&data, |out, part| write(out, part, &model));
        assert!(len < data.len() / 3);
    }
}
