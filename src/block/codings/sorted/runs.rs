//! Coding the transformed bytes as runs, each with its length and the rank of its byte.
//!
//! ```text
//! the number of zeros at the start   six streams, each after its length: four of symbols, ranks, lengths
//!
//! symbol   rank (5)   length - 1 (3)     The top value of either means that it is in its stream.
//! length   less 8, in digits of base 32, the lowest first. Each but the last has 224 added.
//! ```
//!
//! After high ranks, the next rank is likely to be high too. So the mean of the recent ranks
//! selects the stream for each symbol.

use crate::Fault;
use crate::block::engine::{Reader, Scope, Writer, header, stream};
use crate::block::support::scan::count_while;

/// The least rank, and the least length, for which a symbol holds its escape value.
const HIGH_RANK: u8 = 31;
const LONG_RUN: usize = 8;

/// A length byte of this value or more is followed by another.
const MORE: usize = 224;
const BASE: usize = 256 - MORE;

/// The greatest age of a byte, counted in runs.
const MAX_AGE: u64 = 48;

/// The latest byte is reinserted at about this rank or a lower one, since its age has been halved.
const FRONT: usize = MAX_AGE as usize / 2;

const SYMBOL_STREAMS: usize = 4;

/// The byte values in order of rank. The byte of the latest run is left out, since it cannot come
/// next.
///
/// Move-to-front would give the latest byte the first rank. Here a byte moves only halfway from its
/// last *time* to the present, counted in runs, so that a rare byte does not push the common ones
/// down.
struct Ranking {
    /// The entries in descending order. Each has a byte's time in its high bits, and the byte in
    /// its low bits.
    entries: [u64; 255],
    latest: u64,
    now: u64,
    /// The moving average of the ranks, each counted up to 8, in units of 1/64.
    mean_rank: usize,
}

impl Ranking {
    fn new() -> Self {
        Self {
            entries: std::array::from_fn(|rank| 255 - rank as u64),
            latest: 0,
            now: 0,
            mean_rank: 0,
        }
    }

    /// The index of the stream for the next symbol.
    #[inline(always)]
    fn context(&self) -> usize {
        (self.mean_rank / 80).min(SYMBOL_STREAMS - 1)
    }

    fn rank_of(&self, byte: u8) -> u8 {
        let rank = self.entries.iter().position(|&entry| entry as u8 == byte);
        rank.expect("a run differs from the one before") as u8
    }

    /// Returns the byte of a `rank` below 255, and updates the ranking for the next run.
    #[inline(always)]
    fn take(&mut self, rank: u8) -> u8 {
        let (entries, mut hole) = (&mut self.entries, usize::from(rank));
        let taken = entries[hole];
        // Moving the far entries with one copy bounds the time that a crafted file can take.
        if hole > FRONT && entries[FRONT] < self.latest {
            entries.copy_within(FRONT..hole, FRONT + 1);
            hole = FRONT;
        }
        while hole > 0 && entries[hole - 1] < self.latest {
            entries[hole] = entries[hole - 1];
            hole -= 1;
        }
        while hole < 254 && entries[hole + 1] > self.latest {
            entries[hole] = entries[hole + 1];
            hole += 1;
        }
        entries[hole] = self.latest;
        self.mean_rank = self.mean_rank - self.mean_rank / 8 + 8 * usize::from(rank.min(8));
        self.now += 1;
        let time = self.now - (self.now - (taken >> 8)).min(MAX_AGE) / 2;
        self.latest = time << 8 | taken & 0xFF;
        taken as u8
    }
}

/// The most bytes in all streams together, for a text of `len`. A run takes a symbol and perhaps a
/// rank, and only a long one takes more.
fn max_streams_len(len: usize) -> usize {
    2 * len
}

pub(super) fn write(out: &mut Writer, transformed: &[u8]) {
    let zeros = count_while::<_, 64>(transformed, |byte| byte == 0);
    let (mut ranking, mut streams) = (Ranking::new(), <[Vec<u8>; SYMBOL_STREAMS + 2]>::default());
    let [symbols @ .., ranks, lens] = &mut streams;
    for run in transformed[zeros..].chunk_by(|a, b| a == b) {
        let rank = ranking.rank_of(run[0]);
        symbols[ranking.context()]
            .push(rank.min(HIGH_RANK) << 3 | (run.len().min(LONG_RUN) - 1) as u8);
        ranking.take(rank);
        if rank >= HIGH_RANK {
            ranks.push(rank);
        }
        if let Some(mut rest) = run.len().checked_sub(LONG_RUN) {
            while let Some(more) = rest.checked_sub(MORE) {
                lens.push((MORE + more % BASE) as u8);
                rest = more / BASE;
            }
            lens.push(rest as u8);
        }
    }
    header::write_count(zeros, transformed.len(), out.bits);
    let mut room = max_streams_len(transformed.len());
    for stream in &streams {
        stream::write_counted(out, stream, room.min(transformed.len()), Scope::Symbols);
        room -= stream.len();
    }
}

/// Reads the runs, which must fill `out` exactly.
pub(super) fn read(input: &mut Reader, out: &mut [u8]) -> Result<(), Fault> {
    let mut done = header::read_count(&mut input.bits, out.len())?;
    out[..done].fill(0);
    let mut streams = <[Vec<u8>; SYMBOL_STREAMS + 2]>::default();
    let mut room = max_streams_len(out.len());
    for stream in &mut streams {
        *stream = vec![0; header::read_count(&mut input.bits, room.min(out.len()))?];
        room -= stream.len();
        stream::read(input, stream, Scope::Symbols)?;
    }
    let (mut rests, mut ranking) = (streams.each_ref().map(|it| it.iter()), Ranking::new());
    let [symbols @ .., ranks, lens] = &mut rests;
    while done < out.len() {
        let symbol = *symbols[ranking.context()]
            .next()
            .ok_or(Fault::MalformedRuns)?;
        let rank = match symbol >> 3 {
            HIGH_RANK => *ranks
                .next()
                .filter(|&&rank| rank < 255)
                .ok_or(Fault::MalformedRuns)?,
            rank => rank,
        };
        let (byte, mut len) = (ranking.take(rank), usize::from(symbol & 7) + 1);
        if len == LONG_RUN {
            len += read_length(lens).ok_or(Fault::MalformedRuns)?;
        }
        out[done..]
            .get_mut(..len)
            .ok_or(Fault::MalformedRuns)?
            .fill(byte);
        done += len;
    }
    let is_exact = rests.iter().all(|it| it.len() == 0);
    is_exact.then_some(()).ok_or(Fault::MalformedRuns)
}

/// Reads the rest of a long run's length. Five bytes are enough for any run.
fn read_length(bytes: &mut std::slice::Iter<u8>) -> Option<usize> {
    let mut sum = 0;
    for (position, &byte) in (0..5).zip(bytes) {
        sum += usize::from(byte) * BASE.pow(position);
        if usize::from(byte) < MORE {
            return Some(sum);
        }
    }
    None
}
