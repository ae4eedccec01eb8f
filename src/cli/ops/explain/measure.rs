//! Reading an input once, to count its bytes and to measure its size at each level.

use std::io::{self, BufRead, Write};
use std::sync::Mutex;
use std::thread;

use super::facts::LEVELS;
use crate::cli::digest::Digest;
use crate::{Encoder, Histogram, Level, Options, compress_bound};

#[derive(Default)]
pub(crate) struct Measured {
    pub(crate) histogram: Histogram,
    /// The length of the file at each level that was asked for.
    pub(crate) sizes: [u64; LEVELS.len()],
}

/// Counts and compresses the input, a batch at a time. No chunk spans two batches, so the batches'
/// sizes add up to the file's, in any order.
pub(crate) fn measure(
    reader: impl io::Read + Send,
    levels: &[Level],
    options: Options,
    threads: usize,
) -> io::Result<Measured> {
    let (frame_header, chunk_len) = (compress_bound(0), |it| Options::from(it).longest_chunk());
    // The chunk sizes of all levels divide this one.
    let batch_len = chunk_len(Level::Max);
    let total = Mutex::new(Measured {
        sizes: [frame_header as u64; LEVELS.len()],
        ..Measured::default()
    });
    // The reader becomes `None` once it has ended or failed.
    let source = Mutex::new((Some(io::BufReader::new(reader)), 0));
    // Reads a batch, and returns whether it is the whole input.
    let read = |batch: &mut Vec<u8>| {
        let (shared, count) = &mut *source.lock().expect("no thread panics");
        batch.clear();
        if let Some(mut reader) = shared.take() {
            io::copy(&mut io::Read::take(&mut reader, batch_len as u64), batch)?;
            *count += 1;
            *shared =
                (batch.len() == batch_len && !reader.fill_buf()?.is_empty()).then_some(reader);
        }
        io::Result::Ok((!batch.is_empty()).then_some(*count == 1 && shared.is_none()))
    };
    let options = options.rsyncable(false).verify(false);
    let work = || {
        let mut batch = Vec::new();
        while let Some(is_whole) = read(&mut batch)? {
            // Unless it is the whole input, the encoder is told that more will follow.
            let options = options.size(batch.len() as u64 + u64::from(!is_whole));
            let size = |&level: &Level| {
                let options = options.level(level).chunk_size(chunk_len(level));
                let mut encoder = Encoder::new(Digest::default(), options);
                encoder.write_all(&batch)?;
                if is_whole {
                    encoder.try_finish()
                } else {
                    encoder.flush()
                }?;
                Ok(encoder.get_ref().len - frame_header as u64)
            };
            let sizes = levels.iter().map(size).collect::<io::Result<Vec<_>>>()?;
            let mut total = total.lock().expect("no thread panics");
            total.histogram.add(&batch);
            total
                .sizes
                .iter_mut()
                .zip(sizes)
                .for_each(|(sum, size)| *sum += size);
        }
        io::Result::Ok(())
    };
    thread::scope(|scope| {
        // If a thread cannot be started, the existing threads do the work.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let helpers = Vec::from_iter((1..threads).map_while(spawn));
        let own = work();
        helpers
            .into_iter()
            .map(|helper| helper.join().expect("no thread panics"))
            .fold(own, Result::and)
    })?;
    Ok(total.into_inner().expect("no thread panics"))
}
