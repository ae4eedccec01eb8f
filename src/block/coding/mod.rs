//! The ways to code a block. Each has a module with its writer and its reader, and neither of
//! them chooses anything: a writer is handed a plan.
//!
//! A coding's module has four items, which the table below calls by name:
//!
//! - `Plan`, the plain data that says how to write one block.
//! - `Memory`, what is worth keeping from block to block.
//! - `write` and `read`, for what follows the block's [header].

pub(super) mod contexts;
pub(super) mod huffman;
pub(super) mod planes;
pub(super) mod records;
pub(super) mod run;
pub(super) mod stored;

use std::fmt;

use super::header;
use super::tree::CodeLengths;
use crate::kernel::{Ahead, Checksum};
use crate::{BitReader, BitWriter, Fault, Kernel};

/// Makes everything that lists the codings from one table, so that nothing can miss one.
macro_rules! codings {
    ($($(#[$doc:meta])* $kind:literal => $name:ident in $module:ident $(<$a:lifetime>)?,)*) => {
        /// How a block of the framed format is coded. It prints as its name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Coding {
            $($(#[$doc])* $name = $kind,)*
        }

        impl Coding {
            pub(super) fn of_kind(kind: u8) -> Option<Self> {
                match kind {
                    $($kind => Some(Self::$name),)*
                    _ => None,
                }
            }
        }

        impl fmt::Display for Coding {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$name => stringify!($module),)*
                })
            }
        }

        /// A coding, and all that its writer needs to know.
        pub(super) enum Plan<'a> {
            $($name($module::Plan $(<$a>)?),)*
        }

        #[derive(Default)]
        #[allow(dead_code, reason = "some codings keep nothing")]
        struct Memory {
            $($module: $module::Memory,)*
        }

        impl Coder {
            /// Writes a block, in a sequence that still lacks `rest` bytes.
            fn write_block(&mut self, block: &Block, rest: usize, out: &mut Output) {
                match &block.plan {
                    $(Plan::$name(plan) => {
                        header::write(Coding::$name, block.bytes.len(), rest, out.bits);
                        $module::write(self, plan, block.bytes, out);
                    })*
                }
            }

            /// Reads what follows a block's header.
            pub(super) fn read_block(
                &mut self,
                coding: Coding,
                input: &mut Input,
                out: &mut [u8],
            ) -> Result<(), Fault> {
                match coding {
                    $(Coding::$name => $module::read(self, input, out),)*
                }
            }
        }
    };
}

codings! {
    /// The bytes as they are.
    0 => Stored in stored,
    /// One byte, repeated.
    1 => Run in run,
    /// One Huffman tree for all the bytes.
    2 => Huffman in huffman,
    /// An array of numbers, with trees for each byte position of a number.
    3 => Planes in planes<'a>,
    /// A tree for what follows each byte.
    4 => Contexts in contexts,
    /// Records of numbers, each predicted from its neighbours.
    5 => Records in records<'a>,
}

impl Coding {
    /// Its number in a block's header.
    pub(super) fn kind(self) -> u8 {
        self as u8
    }

    /// The *basic* codings take bytes as they come. Only they may lie inside another block.
    fn is_basic(self) -> bool {
        matches!(self, Self::Stored | Self::Run | Self::Huffman)
    }
}

/// Some bytes, and how to write them.
pub(super) struct Block<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) plan: Plan<'a>,
}

/// Says whether to code a long row, given its bytes and how many rows of its block were coded
/// before. No plan can, because a row exists only once the rows above it are written.
pub(super) type RowTrial<'a> = &'a dyn Fn(&[u8], usize) -> Option<Box<CodeLengths>>;

/// Where blocks are written to.
pub(super) struct Output<'a, 'b> {
    pub(super) bits: &'a mut BitWriter<'b>,
    pub(super) row_trial: RowTrial<'a>,
    pub(super) ahead: Ahead,
}

/// Where a block is read from.
pub(super) struct Input<'a> {
    pub(super) bits: BitReader<'a>,
    pub(super) notes: Notes,
    pub(super) ahead: Ahead,
    /// A reader may give it the start of its block, if that is quicker than another pass. It is
    /// absent within another block.
    pub(super) checksum: Option<&'a mut Checksum>,
}

/// What a reader notices about its block, for whoever lists a file.
#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) header_bits: usize,
    pub(crate) tree_bits: usize,
    pub(crate) has_coded_rows: bool,
    pub(crate) layout: Option<records::Layout>,
}

impl Input<'_> {
    /// Reads a header, and takes the block's share off the front of `rest`.
    pub(super) fn header<'a>(
        &mut self,
        rest: &mut &'a mut [u8],
    ) -> Result<(Coding, &'a mut [u8]), Fault> {
        let start = self.bits.bit_position();
        let header = header::read(&mut self.bits, rest);
        self.notes.header_bits += self.bits.bit_position() - start;
        header
    }
}

/// Writes and reads blocks of every coding. Each takes its memory when it is first used.
pub(super) struct Coder {
    kernel: Kernel,
    memory: Memory,
}

impl Coder {
    pub(super) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            memory: Memory::default(),
        }
    }

    /// Writes `blocks` into a sequence that still lacks `rest` bytes.
    pub(super) fn write(&mut self, blocks: &[Block], mut rest: usize, out: &mut Output) {
        for block in blocks {
            self.write_block(block, rest, out);
            rest -= block.bytes.len();
        }
        out.bits.align();
    }

    /// Writes a whole sequence inside another block.
    fn write_inner(&mut self, blocks: &[Block], out: &mut Output) {
        self.write(
            blocks,
            blocks.iter().map(|block| block.bytes.len()).sum(),
            out,
        );
    }

    /// Reads a whole sequence inside another block.
    fn read_inner(&mut self, input: &mut Input, mut rest: &mut [u8]) -> Result<(), Fault> {
        let checksum = input.checksum.take();
        while !rest.is_empty() {
            match input.header(&mut rest)? {
                (coding, out) if coding.is_basic() => self.read_block(coding, input, out)?,
                _ => return Err(Fault::Nesting),
            }
        }
        input.checksum = checksum;
        Ok(())
    }
}
