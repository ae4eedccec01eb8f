//! The length and checksum of some bytes, by which an output is checked when it is read back.

use std::io::{self, Read, Write};

use crc32fast::Hasher;

#[derive(Clone, Default)]
pub(crate) struct Digest {
    pub(crate) len: u64,
    crc: Hasher,
}

impl Digest {
    pub(crate) fn of(reader: impl Read) -> io::Result<Self> {
        let mut digest = Self::default();
        io::copy(
            &mut io::BufReader::with_capacity(256 << 10, reader),
            &mut digest,
        )?;
        Ok(digest)
    }

    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.len += bytes.len() as u64;
        self.crc.update(bytes);
    }
}

impl PartialEq for Digest {
    fn eq(&self, other: &Self) -> bool {
        self.len == other.len && self.crc.clone().finalize() == other.crc.clone().finalize()
    }
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
