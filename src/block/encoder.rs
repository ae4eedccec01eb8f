//! Writing a chunk at each level: plan, then write.
//!
//! Three things cannot be known before they are written, and those trials all start here:
//!
//! - Whether a row is worth coding. Its bits exist only once the rows above it are written.
//! - At `--best`, which of up to three plans for the same bytes is smallest. One of them is always
//!   the default level's, so `--best` is never larger.
//! - Whether the chunk has grown past the format's limit after all, and must be stored.

use super::coding::{Block, Coder, Output};
use super::max_encoded_len;
use super::plan::contexts::{ContextPlanner, Rival};
use super::plan::tuning::{CONTEXTS, DEFAULT, FAST, THOROUGH};
use super::plan::{self, Planner, Stretch, Terms};
use crate::kernel::Ahead;
use crate::{BitWriter, Kernel, Level};

pub(crate) struct BlockEncoder {
    level: Level,
    writer: Box<StretchWriter>,
    /// Made when `--best` first needs it.
    contest: Option<Box<Contest>>,
}

impl BlockEncoder {
    pub(crate) fn new(kernel: Kernel, level: Level) -> Self {
        let (planner, coder) = (Planner::default(), Coder::new(kernel));
        Self {
            level,
            writer: Box::new(StretchWriter {
                kernel,
                planner,
                coder,
            }),
            contest: None,
        }
    }

    /// Appends `chunk`, which is 1 to [`MAX_SEQUENCE`](super::MAX_SEQUENCE) bytes, to the whole
    /// bytes in `out`. All of it is shown to `inspect`, a part at a time while that is in the cache.
    pub(crate) fn encode(
        &mut self,
        chunk: &[u8],
        out: &mut BitWriter,
        mut inspect: impl FnMut(&[u8]),
    ) {
        let (start, writer) = (out.bit_len(), &mut *self.writer);
        match self.level {
            Level::Fast => {
                let mut rest = chunk.len();
                for block in plan::fixed::blocks(writer.kernel, &FAST, chunk) {
                    inspect(block.bytes);
                    writer.write_as_planned(&block, rest, out);
                    rest -= block.bytes.len();
                }
            }
            Level::Default => {
                let terms = Terms::new(writer.kernel, &DEFAULT, chunk);
                for stretch in plan::survey(terms, chunk) {
                    writer.write(terms, chunk, &stretch, out);
                    inspect(&chunk[stretch.range]);
                }
            }
            Level::Best => {
                inspect(chunk);
                self.contest.get_or_insert_default().run(writer, chunk, out);
            }
        }
        if out.bit_len() - start > 8 * max_encoded_len(chunk.len()) {
            out.truncate(start);
            writer.write_as_planned(&Block::stored(chunk), chunk.len(), out);
        }
    }
}

struct StretchWriter {
    kernel: Kernel,
    planner: Planner,
    coder: Coder,
}

impl StretchWriter {
    /// Plans and writes a stretch of `chunk`, with a trial for each long row.
    fn write(&mut self, terms: Terms, chunk: &[u8], stretch: &Stretch, bits: &mut BitWriter) {
        let blocks = self.planner.blocks(terms, chunk, stretch);
        let row_trial = &|row: &[u8], earlier| terms.code_for_row(row, earlier);
        let rest = chunk.len() - stretch.range.start;
        let ahead = Ahead::after(&chunk[stretch.range.clone()], bits.as_bytes());
        let out = &mut Output {
            bits,
            row_trial,
            ahead,
        };
        self.coder.write(&blocks, rest, out);
    }

    /// Writes a block with raw rows, in a sequence that still lacks `rest` bytes.
    fn write_as_planned(&mut self, block: &Block, rest: usize, bits: &mut BitWriter) {
        let out = &mut Output {
            ahead: Ahead::after(block.bytes, bits.as_bytes()),
            bits,
            row_trial: &|_, _| None,
        };
        self.coder.write(std::slice::from_ref(block), rest, out);
    }
}

/// The working memory of `--best`, where plans are written out and the smallest is kept.
#[derive(Default)]
struct Contest {
    contexts: ContextPlanner,
    /// All of the chunk as the default level writes it.
    default: BitWriter<'static>,
    with_contexts: BitWriter<'static>,
    thorough: BitWriter<'static>,
}

impl Contest {
    fn run(&mut self, writer: &mut StretchWriter, chunk: &[u8], out: &mut BitWriter) {
        let default_terms = Terms::new(writer.kernel, &DEFAULT, chunk);
        let thorough_terms = Terms::new(writer.kernel, &THOROUGH, chunk);
        let stretches = plan::survey(default_terms, chunk);

        self.default.truncate(0);
        let (mut rivals, mut starts) = (Vec::new(), vec![0]);
        for stretch in &stretches {
            let start = self.default.bit_len();
            writer.write(default_terms, chunk, stretch, &mut self.default);
            let end = self.default.bit_len();
            rivals.push(Rival {
                range: stretch.range.clone(),
                bits: end - start,
            });
            starts.push(end / 8);
        }

        // Appends the smaller of the default and the thorough blocks for one stretch.
        let mut write_other = |writer: &mut StretchWriter, index: usize, out: &mut BitWriter| {
            self.thorough.truncate(0);
            writer.write(thorough_terms, chunk, &stretches[index], &mut self.thorough);
            let default = &self.default.as_bytes()[starts[index]..starts[index + 1]];
            out.write_bytes(std::cmp::min_by_key(
                default,
                self.thorough.as_bytes(),
                |it| it.len(),
            ));
        };
        let mut done = 0;
        for proposal in self.contexts.propose(writer.kernel, chunk, &rivals) {
            let covered = proposal.rivals;
            (done..covered.start).for_each(|index| write_other(writer, index, out));
            done = covered.end;

            self.with_contexts.truncate(0);
            let rest = chunk.len() - rivals[covered.start].range.start;
            writer.write_as_planned(&proposal.block, rest, &mut self.with_contexts);
            let with_contexts = self.with_contexts.as_bytes();
            let default_len = starts[covered.end] - starts[covered.start];
            if with_contexts.len() > CONTEXTS.clear_win.less_than(default_len) {
                let start = out.bit_len();
                covered.for_each(|index| write_other(writer, index, out));
                if out.bit_len() - start <= 8 * with_contexts.len() {
                    continue;
                }
                out.truncate(start);
            }
            out.write_bytes(with_contexts);
        }
        (done..stretches.len()).for_each(|index| write_other(writer, index, out));
    }
}
