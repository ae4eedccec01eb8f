//! What `std::io` expects of the adapters: flushes, and streams that are not always ready.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};

use huff::{Decoder, Encoder, Fault, Level, Options};

use crate::common::{MIB, data};
use crate::decode;

/// A stream that moves a few bytes at a time, and is not ready at every other call.
#[derive(Default)]
struct Stalling {
    bytes: VecDeque<u8>,
    calls: usize,
    closed: bool,
}

impl Stalling {
    fn allowance(&mut self) -> io::Result<usize> {
        self.calls += 1;
        match self.calls % 4 {
            0 => Err(ErrorKind::WouldBlock.into()),
            2 => Err(ErrorKind::TimedOut.into()),
            _ => Ok([1, 2, 7, 300, 70_000][self.calls % 5]),
        }
    }
}

impl Read for Stalling {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(
            self.closed || !self.bytes.is_empty(),
            "it would wait for ever"
        );
        let len = self.allowance()?.min(buffer.len());
        self.bytes.read(&mut buffer[..len])
    }
}

impl Write for Stalling {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allowance()?.min(bytes.len());
        self.bytes.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance().map(drop)
    }
}

fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> T {
    let ready = |_| match call() {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => None,
        other => Some(other.unwrap()),
    };
    (0..100_000).find_map(ready).expect("it gets nowhere")
}

fn write_all(writer: &mut impl Write, mut bytes: &[u8]) {
    while !bytes.is_empty() {
        bytes = &bytes[retry(|| writer.write(bytes))..];
    }
}

fn read_exactly(reader: &mut impl Read, len: usize) -> Vec<u8> {
    let (mut bytes, mut done) = (vec![0; len], 0);
    while done < len {
        let more = retry(|| reader.read(&mut bytes[done..]));
        assert!(more > 0);
        done += more;
    }
    bytes
}

#[test]
fn a_flush_gets_everything_through_and_only_finishing_makes_it_whole() {
    let lens = [0, 1, 0, 5000, MIB, MIB + 1, 17];
    let original = data::text(lens.iter().sum());
    for options in [Options::new(), Options::new().size(original.len() as u64)] {
        let mut encoder = Encoder::new(Stalling::default(), options);
        let mut decoder = Decoder::new(Stalling::default());
        let (mut rest, mut packed) = (&original[..], Vec::new());
        for len in lens {
            let message = rest.split_off(..len).unwrap();
            write_all(&mut encoder, message);
            retry(|| encoder.flush());
            packed.extend(&encoder.get_ref().bytes);
            decoder.get_mut().bytes.append(&mut encoder.get_mut().bytes);
            assert!(read_exactly(&mut decoder, len) == message);
            assert_eq!(
                decode(&packed).err(),
                Some((packed.len() as u64, Fault::Truncated))
            );
        }
        retry(|| encoder.try_finish());
        packed.extend(&encoder.get_ref().bytes);
        assert!(decode(&packed).unwrap() == original);
        encoder.write(b"more").unwrap_err();
    }
}

#[test]
fn stalls_change_no_byte() {
    let original = data::text(2 * MIB + 5);
    let mut encoder = Encoder::new(
        Stalling::default(),
        Options::new().size(original.len() as u64),
    );
    write_all(&mut encoder, &original);
    retry(|| encoder.try_finish());
    let packed = huff::compress(&original, Level::Default);
    assert!(encoder.get_ref().bytes == packed);

    let classic = huff::classic::compress(&original[..MIB]).unwrap();
    let bytes = [&classic[..], &packed, &[0; 999]].concat().into();
    let mut decoder = Decoder::new(Stalling {
        bytes,
        closed: true,
        ..Stalling::default()
    });
    assert!(read_exactly(&mut decoder, MIB) == original[..MIB]);
    assert!(read_exactly(&mut decoder, original.len()) == original);
    assert_eq!(retry(|| decoder.read(&mut [0])), 0);
}

#[test]
fn a_flush_does_not_hide_a_wrong_size() {
    for (before, after) in [(3, 0), (5, 1), (6, 0)] {
        let mut encoder = Encoder::new(Vec::new(), Options::new().size(5));
        let mut run = || {
            encoder.write_all(&vec![1; before])?;
            encoder.flush()?;
            encoder.write_all(&vec![1; after])?;
            encoder.try_finish()
        };
        assert!(run().unwrap_err().to_string().contains("not 5 bytes long"));
        assert!(decode(encoder.get_ref()).is_err());
    }
}
