//! Any bytes as a file to salvage and to seek in, and as a list of harms to do to a known file.

#![no_main]

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::LazyLock;

use huff::{CHUNK_LEN, Error, Level, Loss, Options, SeekableDecoder};

/// A few bytes can stand for gigabytes, and writing those would show nothing new.
const MOST_BYTES: usize = 8 * CHUNK_LEN;

/// Four segments that take a few thousand bytes at most, with a compressed file in one of them.
static CONTENT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut content = Vec::from_iter((0..3 * CHUNK_LEN).map(|place| (place >> 18) as u8));
    for start in [99, CHUNK_LEN + 99] {
        content[start..][..1000].copy_from_slice(&huff_fuzz::data::noise(1000));
    }
    content.extend(huff::compress(&content[2 * CHUNK_LEN..], Level::Fast));
    content
});

/// That, with its size declared and without, in short chunks and with a long one.
static FILES: LazyLock<[Vec<u8>; 4]> = LazyLock::new(|| {
    let long = Options::new().chunk_size(3 * CHUNK_LEN);
    let (short, size) = (Options::new().chunk_size(CHUNK_LEN), CONTENT.len() as u64);
    [short.size(size), short, long.size(size), long].map(|options| {
        let mut file = Vec::new();
        huff::compress_stream(&CONTENT[..], &mut file, options).unwrap();
        file
    })
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    match data.split_first() {
        Some((&which @ 0..=3, harms)) => with_harms(FILES[usize::from(which)].clone(), harms),
        _ => as_a_file(data),
    }
});

/// What restores without a fault is salvaged without a loss, and any part of it can be sought.
fn as_a_file(file: &[u8]) {
    let salvaged = salvage(file);
    let seed = file.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    let (mut decoder, whole) = (
        SeekableDecoder::new(Cursor::new(file)),
        huff::decompress(file, MOST_BYTES),
    );
    let len = whole.as_ref().map_or(2 * CHUNK_LEN, Vec::len);
    for offset in [seed * seed, seed, 0].map(|offset| offset % (len + 1)) {
        let mut part = Vec::new();
        let read = decoder
            .seek(SeekFrom::Start(offset as u64))
            .and_then(|_| decoder.by_ref().take(100).read_to_end(&mut part));
        if let Ok(whole) = &whole {
            assert!(read.is_ok() && part == whole[offset..len.min(offset + 100)]);
        }
    }
    // A classic member gives way to any that seems to start within it or among its trailing bytes.
    if let Ok(whole) = whole
        && !file.windows(2).any(|pair| pair == b"HC")
    {
        let (content, losses) = salvaged.unwrap();
        assert!(losses.is_empty() && content == whole);
    }
}

/// Whatever the harm, every byte outside the reported ranges is right.
fn with_harms(mut file: Vec<u8>, harms: &[u8]) {
    for &[how, low, high, value] in harms.as_chunks().0.iter().take(4) {
        let place = usize::from(u16::from_le_bytes([low, high])) % file.len();
        let end = file.len().min(place + usize::from(how / 4) + 1);
        match how % 4 {
            0 => file[place] ^= value,
            1 => file[place..end].fill(value),
            // Never a whole chunk's worth, which cannot be told from damage to the next.
            2 => drop(file.drain(place + 1..end.min(place + 9))),
            _ => file.truncate(place + 1),
        }
    }
    // A classic member has no checksum to tell by.
    if file.windows(2).any(|pair| pair == b"HC") {
        return;
    }
    let Ok((content, losses)) = salvage(&file) else {
        return;
    };
    assert!(content.len() == CONTENT.len() || !losses.is_empty() || content.is_empty());
    let (mut done, all) = (0, content.len() as u64);
    for range in losses.into_iter().map(|it| it.range).chain(Some(all..all)) {
        let trusted = done..range.start as usize;
        assert!(trusted.is_empty() || CONTENT.get(trusted.clone()) == content.get(trusted));
        done = range.end.min(all) as usize;
    }
}

fn salvage(file: &[u8]) -> Result<(Vec<u8>, Vec<Loss>), Error> {
    let (mut content, mut losses) = (Bounded(Vec::new()), Vec::new());
    let report = |loss| losses.push(loss);
    huff::salvage(Cursor::new(file), &mut content, Options::new(), report)?;
    Ok((content.0, losses))
}

struct Bounded(Vec<u8>);

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .write(&bytes[..bytes.len().min(MOST_BYTES - self.0.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
