//! Readers and writers that stutter, and fail at any call.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use huff::{Decoder, Encoder, Error, Level, Options};

use crate::common::{MIB, data};

/// Moves few bytes at a time, is interrupted at every third call, and fails at one call only, so
/// that a lost error is not made up for by the next.
struct Flaky {
    bytes: Cursor<Vec<u8>>,
    calls: usize,
    fails_at: usize,
}

impl Flaky {
    fn new(bytes: &[u8], fails_at: usize) -> Self {
        Self {
            bytes: Cursor::new(bytes.to_vec()),
            calls: 0,
            fails_at,
        }
    }

    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        self.calls += 1;
        match self.calls {
            call if call == self.fails_at => Err(io::Error::other("planted")),
            call if call % 3 == 0 => Err(ErrorKind::Interrupted.into()),
            call => Ok(wanted.min([1, 5, 400_003, 700_001][call % 4])),
        }
    }
}

impl Read for Flaky {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.allowance(buffer.len())?;
        self.bytes.read(&mut buffer[..len])
    }
}

impl Write for Flaky {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allowance(bytes.len())?;
        self.bytes.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance(0).or_else(|error| match error.kind() {
            ErrorKind::Interrupted => Ok(0),
            _ => Err(error),
        })?;
        Ok(())
    }
}

impl Seek for Flaky {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

/// Runs `convert` once without a failure, and then with one at each call of each side.
fn fail_everywhere(
    input: &[u8],
    expected: &[u8],
    convert: impl Fn(&mut Flaky, &mut Flaky) -> io::Result<()>,
) {
    let (mut reader, mut writer) = (Flaky::new(input, 0), Flaky::new(&[], 0));
    convert(&mut reader, &mut writer).unwrap();
    assert!(writer.bytes.get_ref() == expected);

    let reads = (1..=reader.calls).map(|call| (call, 0));
    for (read, write) in reads.chain((1..=writer.calls).map(|call| (0, call))) {
        let mut writer = Flaky::new(&[], write);
        let error = convert(&mut Flaky::new(input, read), &mut writer).unwrap_err();
        assert_eq!(error.to_string(), "planted", "read {read}, write {write}");
        assert!(expected.starts_with(writer.bytes.get_ref()));
    }
}

fn options() -> Options {
    Options::from(Level::Fast).threads(3)
}

#[test]
fn compressing_loses_no_error() {
    let original = data::text(3 * MIB + 5);
    let framed = options().size(original.len() as u64);
    let packed = huff::compress(&original, Level::Fast);
    fail_everywhere(&original, &packed, |from, to| {
        Ok(huff::compress_stream(from, to, framed).map(drop)?)
    });
    fail_everywhere(&original, &packed, |from, to| {
        let mut encoder = Encoder::new(to, framed);
        encoder.write_all(&{
            let mut all = Vec::new();
            from.read_to_end(&mut all).map(|_| all)?
        })?;
        encoder.finish().map(drop)
    });

    let original = &original[..MIB + 5];
    let packed = huff::classic::compress(original).unwrap();
    fail_everywhere(original, &packed, |from, to| {
        Ok(huff::classic::compress_stream(from, to, options()).map(drop)?)
    });
}

#[test]
fn decompressing_loses_no_error() {
    let original = data::text(3 * MIB + 5);
    let classic = huff::classic::compress(&original[..MIB]).unwrap();
    for (packed, original) in [
        (huff::compress(&original, Level::Fast), &original[..]),
        (classic, &original[..MIB]),
    ] {
        fail_everywhere(&packed, original, |from, to| {
            Ok(huff::decompress_stream(from, to, options()).map(drop)?)
        });
        fail_everywhere(&packed, original, |from, to| {
            let mut all = Vec::new();
            Decoder::new(from)
                .read_to_end(&mut all)
                .and_then(|_| to.write_all(&all))
        });
    }
}

#[test]
fn the_error_says_which_side_failed() {
    let compress = |read, write| {
        huff::compress_stream(Flaky::new(b"a", read), Flaky::new(&[], write), options())
    };
    assert!(matches!(compress(1, 0), Err(Error::Read(_))));
    assert!(matches!(compress(0, 1), Err(Error::Write(_))));
}

#[test]
fn adapters_stay_failed() {
    let mut encoder = Encoder::new(Flaky::new(&[], 2), Level::Fast);
    encoder.write_all(&vec![0; MIB + 1]).unwrap_err();
    encoder.write_all(b"more").unwrap_err();
    encoder.flush().unwrap_err();
    assert!(encoder.finish().is_err());

    let mut decoder = Decoder::new(Flaky::new(&huff::compress(b"text", Level::Fast), 2));
    (0..3).for_each(|_| {
        assert_eq!(
            decoder.read(&mut [0; 9]).unwrap_err().kind(),
            ErrorKind::Other
        )
    });
}
