//! Huffman coding with the code bits grouped by tree node.
//!
//! Codes are usually stored byte by byte, and then a decoder cannot find one code before it knows
//! the length of the previous one. Here, as in a wavelet tree, each node has a *row*: a bitmap with
//! one bit for every byte that passes through the node.
//!
//! ```text
//!      root             text    a b a c a     rows, in pre-order
//!     /    \            root    0 1 0 1 0     01010
//!    a     (b c)        (b c)     0   1       01
//! ```
//!
//! Encoding a branch partitions its bytes into left and right, and decoding merges the two again.
//! Both handle 64 bytes at a time. The children's lengths are the numbers of zeros and ones in the
//! row.

use super::shape::Node;
use super::{CodeLengths, RowSink, RowSource, Shape};
use crate::kernel::{Alphabet, Checksum, Kernel, Left, Prefetcher, STEP, to_cache_line};
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

/// The most bytes under one tree, which bounds the working memory.
pub(crate) const MAX_LEN: usize = 256 << 10;

/// The working memory for writing and reading a tree and its rows.
///
/// Two buffers alternate: a node's bytes are in one, and its children's are in the other.
#[derive(Default)]
pub(crate) struct RowCoder {
    shape: Shape,
    buffers: [Scratch; 2],
    rows: Scratch,
}

impl RowCoder {
    /// Writes the tree of a code, and the rows for `data`, each of whose bytes has a leaf.
    pub(crate) fn write(
        &mut self,
        kernel: Kernel,
        data: &[u8],
        lengths: &CodeLengths,
        rows: &mut dyn RowSink,
        out: &mut BitWriter,
        prefetcher: &mut Prefetcher,
    ) {
        self.shape.arrange(lengths);
        let shape = &self.shape;
        shape.write(lengths, out);

        let room = buffer_len(shape, data.len());
        let [ranks, spare] = self.buffers.each_mut().map(|buffer| buffer.get(room));
        let alphabet = if lengths.symbols.is_ascii() {
            Alphabet::Ascii
        } else {
            Alphabet::Any
        };
        let mut rank_of = [0; 256];
        shape.for_each_rank(|rank, byte| rank_of[usize::from(byte)] = rank);
        kernel.translate(data, &rank_of, alphabet, ranks);

        let mut writer = Writer {
            kernel,
            shape,
            prefetcher,
            rows,
            out,
        };
        writer.node(shape.root(), 0, data.len(), ranks, spare);
    }

    /// Reads a tree and its rows, and decodes them into `out`. Returns the length of the tree in
    /// bits. A prefix of `out` may be added to the `checksum`.
    pub(crate) fn read(
        &mut self,
        kernel: Kernel,
        bits: &mut BitReader,
        rows: &mut dyn RowSource,
        out: &mut [u8],
        prefetcher: &mut Prefetcher,
        checksum: Option<&mut Checksum>,
    ) -> Result<usize, Fault> {
        let start = bits.bit_position();
        self.shape.read(bits)?;
        let (shape, tree_bits) = (&self.shape, bits.bit_position() - start);

        let (len, room) = (out.len(), buffer_len(shape, out.len()));
        let [lent, spare] = self.buffers.each_mut().map(|buffer| buffer.get(room));
        let stack = self
            .rows
            .get(shape.height * row_len(len) + row_len(8 * len));
        let mut reader = Reader {
            prefetcher,
            kernel,
            shape,
            rows,
            bits,
        };
        let target = Target::Root {
            out,
            lent,
            checksum,
        };
        reader.node(shape.root(), len, stack, target, spare)?;
        Ok(tree_bits)
    }
}

/// The buffer length for `len` bytes, with the padding that each level of the tree adds.
fn buffer_len(shape: &Shape, len: usize) -> usize {
    len + 2 * STEP * (shape.height + 2)
}

/// `len` rounded up to whole steps of 64 bytes.
fn whole(len: usize) -> usize {
    len.next_multiple_of(STEP)
}

/// The buffer length in bytes for a row of `count` bits, with its padding.
fn row_len(count: usize) -> usize {
    whole(count / 8) + 2 * STEP
}

struct Writer<'a, 'b> {
    kernel: Kernel,
    shape: &'a Shape,
    prefetcher: &'a mut Prefetcher,
    rows: &'a mut dyn RowSink,
    out: &'a mut BitWriter<'b>,
}

impl Writer<'_, '_> {
    /// Writes the rows of a subtree. `ranks` starts with its `len` ranks, which are all `first` or
    /// higher.
    fn node(&mut self, index: usize, first: u8, len: usize, ranks: &mut [u8], spare: &mut [u8]) {
        let kernel = self.kernel;
        match self.shape.nodes[index] {
            Node::Flat { bits: 0, .. } => {}
            Node::Flat { bits, .. } => {
                let pack =
                    &mut |row: &mut [u8]| kernel.pack(&ranks[..whole(len)], first, bits, row);
                self.rows.write(len * usize::from(bits), pack, self.out);
            }
            Node::Branch { left, split } => {
                let is_leaf = matches!(
                    self.shape.nodes[usize::from(left)],
                    Node::Flat { bits: 0, .. }
                );
                let mut rights = 0;
                let partition = &mut |row: &mut [u8]| {
                    let right = (!is_leaf).then_some(&mut *spare);
                    rights = kernel.partition(ranks, len, split, row, right, self.prefetcher);
                };
                self.rows.write(len, partition, self.out);
                if is_leaf {
                    return self.node(index - 1, split, rights, ranks, spare);
                }
                // The left ranks have been compacted in place, and the right ones are at the start
                // of `spare`.
                let beyond = &mut spare[whole(rights)..];
                self.node(left.into(), first, len - rights, ranks, beyond);
                self.node(index - 1, split, rights, spare, ranks);
            }
        }
    }
}

struct Reader<'a, 'b> {
    kernel: Kernel,
    shape: &'a Shape,
    rows: &'a mut dyn RowSource,
    bits: &'a mut BitReader<'b>,
    prefetcher: &'a mut Prefetcher,
}

/// The buffer that receives a node's bytes. Until then, the node's grandchildren may use the same
/// memory.
enum Target<'a> {
    /// The caller's output. It has no padding, so the root has a separate buffer for its
    /// grandchildren.
    Root {
        out: &'a mut [u8],
        lent: &'a mut [u8],
        checksum: Option<&'a mut Checksum>,
    },
    Buffer(&'a mut [u8]),
}

impl Target<'_> {
    fn lend(&mut self) -> &mut [u8] {
        let (Self::Root { lent: buffer, .. } | Self::Buffer(buffer)) = self;
        buffer
    }

    fn bytes(&mut self, len: usize) -> &mut [u8] {
        match self {
            Self::Root { out, .. } => out,
            Self::Buffer(buffer) => &mut buffer[..whole(len)],
        }
    }
}

impl Reader<'_, '_> {
    /// Reads the rows of a subtree and decodes its `len` bytes. The children's bytes go to `spare`,
    /// and any row that has to be copied goes on `stack`.
    fn node(
        &mut self,
        index: usize,
        len: usize,
        stack: &mut [u8],
        mut target: Target,
        spare: &mut [u8],
    ) -> Result<(), Fault> {
        let (kernel, shape) = (self.kernel, self.shape);
        match shape.nodes[index] {
            Node::Flat { start, bits: 0 } => target.bytes(len).fill(shape.symbols_from(start)[0]),
            Node::Flat { start, bits } => {
                let row = self.rows.read(self.bits, len * usize::from(bits), stack)?;
                let symbols = shape.symbols_from(start);
                kernel.unpack(row, bits, symbols, target.bytes(len), self.prefetcher);
            }
            Node::Branch { left, .. } => {
                let (buffer, stack) = stack.split_at_mut(row_len(len));
                let row = self.rows.read(self.bits, len, buffer)?;
                let rights = kernel.count_ones(row, len);
                let (leaf, middle) = match shape.nodes[usize::from(left)] {
                    Node::Flat { start, bits: 0 } => (Some(shape.symbols_from(start)[0]), 0),
                    _ => {
                        let lefts = Target::Buffer(spare);
                        self.node(left.into(), len - rights, stack, lefts, target.lend())?;
                        (None, whole(len - rights))
                    }
                };
                let right = Target::Buffer(&mut spare[middle..]);
                self.node(index - 1, rights, stack, right, target.lend())?;
                let left = leaf.map_or(Left::Bytes(spare), Left::Leaf);
                let (out, checksum) = match target {
                    Target::Root { out, checksum, .. } => (out, checksum),
                    Target::Buffer(buffer) => (&mut buffer[..whole(len)], None),
                };
                self.merge(row, left, &spare[middle..], out, checksum);
            }
        }
        Ok(())
    }

    /// Merges two children into `out`. Stores that straddle cache lines are slow, and the caller's
    /// output may start anywhere. So if whole bytes of the row cover the distance to the next cache
    /// line, that part is merged separately.
    fn merge(
        &mut self,
        row: &[u8],
        left: Left,
        right: &[u8],
        out: &mut [u8],
        mut checksum: Option<&mut Checksum>,
    ) {
        let (kernel, prefetcher, head) = (self.kernel, &mut *self.prefetcher, to_cache_line(out));
        if head == 0 || head == out.len() || !head.is_multiple_of(8) {
            return kernel.merge(row, left, right, out, prefetcher, checksum);
        }
        kernel.merge(row, left, right, &mut out[..head], prefetcher, None);
        if let Some(checksum) = &mut checksum {
            checksum.add(&out[..head]);
        }
        let rights = kernel.count_ones(row, head);
        let left = match left {
            Left::Bytes(bytes) => Left::Bytes(&bytes[head - rights..]),
            leaf => leaf,
        };
        kernel.merge(
            &row[head / 8..],
            left,
            &right[rights..],
            &mut out[head..],
            prefetcher,
            checksum,
        );
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::block::tree::RawRows;
    use crate::testing::{seeded, skewed_bytes};

    /// Checks that all kernels write the same bits and read them back, and returns their number.
    fn round_trip(data: &[u8], lengths: CodeLengths) -> usize {
        let written = Kernel::available().map(|kernel| {
            let (rows, mut out) = (&mut RawRows(kernel), BitWriter::new());
            RowCoder::default().write(
                kernel,
                data,
                &lengths,
                rows,
                &mut out,
                &mut Prefetcher::default(),
            );
            // The output starts at every distance from a cache line, in one test or another.
            let back = &mut vec![0xA5; data.len() + data.len() % STEP][data.len() % STEP..];
            let mut bits = BitReader::new(out.as_bytes());
            let tree_bits = RowCoder::default()
                .read(
                    kernel,
                    &mut bits,
                    rows,
                    back,
                    &mut Prefetcher::default(),
                    None,
                )
                .unwrap();
            assert!(
                back == data && bits.bit_position() == out.bit_len(),
                "{kernel:?}"
            );
            (out.bit_len() - tree_bits, out.into_bytes())
        });
        let written: Vec<_> = written.collect();
        assert!(written.iter().all(|each| each == &written[0]));
        written[0].0
    }

    #[test]
    fn the_deepest_tree_fits_the_buffers_whichever_way_the_bytes_go() {
        let halving = std::array::from_fn(|byte| match byte {
            ..32 => 1 << (31 - byte),
            _ => u32::from(byte == 32),
        });
        let lengths = || CodeLengths::shortest(&halving);
        for len in [1, 63, 64, 65, 1000] {
            assert_eq!(round_trip(&vec![32; len], lengths()), 32 * len);
            assert_eq!(round_trip(&vec![0; len], lengths()), len);
        }
    }

    #[test]
    fn all_bytes_at_one_depth_make_two_flats() {
        let all: Vec<u8> = (0..=255).collect();
        assert_eq!(round_trip(&all, CodeLengths::shortest(&[1; 256])), 8 * 256);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn reads_what_it_writes(data in skewed_bytes(1..30_000)) {
            round_trip(&data, CodeLengths::shortest(&Kernel::fastest().count(&data)));
        }

        #[test]
        fn short_rows_hold_exactly_the_code_bits(data in skewed_bytes(1..1100)) {
            let counts = Kernel::fastest().count(&data);
            let lengths = CodeLengths::shortest(&counts);
            prop_assert_eq!(lengths.code_bits(&counts), round_trip(&data, lengths.clone()));
        }
    }
}
