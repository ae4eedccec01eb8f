//! Reading an input once, for its counts and for what each level would make of it.

use std::io::{self, Read};
use std::sync::Mutex;
use std::thread;

use crate::{CHUNK_LEN, Compressor, Histogram, Level, Options, compress_bound};

#[derive(Default)]
pub(super) struct Measured {
    pub(super) histogram: Histogram,
    /// The length of the file at each level that was asked for.
    pub(super) sizes: [u64; 3],
}

/// Chunks are independent, so their sizes add up to the file's, in whatever order they are done.
pub(super) fn measure(
    reader: impl Read + Send,
    levels: &[Level],
    options: Options,
    threads: usize,
) -> io::Result<Measured> {
    let frame_header = compress_bound(0);
    let total = Mutex::new(Measured {
        sizes: [frame_header as u64; 3],
        ..Measured::default()
    });
    // It is gone once it has ended or failed.
    let reader = Mutex::new(Some(reader));
    let read = |chunk: &mut Vec<u8>| {
        let mut shared = reader.lock().expect("no thread panics");
        chunk.clear();
        if let Some(mut reader) = shared.take()
            && (&mut reader).take(CHUNK_LEN as u64).read_to_end(chunk)? == CHUNK_LEN
        {
            *shared = Some(reader);
        }
        io::Result::Ok(!chunk.is_empty())
    };
    let work = || {
        let mut compressors = Vec::from_iter(
            levels
                .iter()
                .map(|&it| Compressor::new(options.level(it).verify(false))),
        );
        let mut chunk = Vec::with_capacity(CHUNK_LEN);
        while read(&mut chunk)? {
            let sizes = Vec::from_iter(compressors.iter_mut().map(|it| it.compress(&chunk).len()));
            let mut total = total.lock().expect("no thread panics");
            total.histogram.add(&chunk);
            for (sum, size) in total.sizes.iter_mut().zip(sizes) {
                *sum += (size - frame_header) as u64;
            }
        }
        io::Result::Ok(())
    };
    thread::scope(|scope| {
        // If the system has no thread to give, those that there are do the work.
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
