//! Leaving holes for zeros. Only a new, empty, regular file is sure to read them back as zeros.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// The size in bytes of the blocks that can become holes. File systems allocate in blocks of this
/// size, or a multiple.
const BLOCK: usize = 4096;

#[derive(Default)]
pub(crate) struct Sparse {
    /// The bytes written so far. `file_len` is the file's length, which excludes any trailing zeros
    /// among them.
    len: u64,
    file_len: u64,
}

impl Sparse {
    pub(crate) fn write(&mut self, mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            // Take the run of blocks that are either all zeros or all not.
            let mut len = bytes.len().min(BLOCK - (self.len % BLOCK as u64) as usize);
            let hole = is_zeros(&bytes[..len]);
            let alike = bytes[len..]
                .chunks(BLOCK)
                .take_while(|block| is_zeros(block) == hole);
            len += alike.map(<[u8]>::len).sum::<usize>();
            if !hole {
                if self.file_len < self.len {
                    file.seek(SeekFrom::Start(self.len))?;
                }
                file.write_all(&bytes[..len])?;
                self.file_len = self.len + len as u64;
            }
            self.len += len as u64;
            bytes = &bytes[len..];
        }
        Ok(())
    }

    pub(crate) fn finish(&self, file: &File) -> io::Result<()> {
        if self.file_len < self.len {
            file.set_len(self.len)
        } else {
            Ok(())
        }
    }
}

fn is_zeros(block: &[u8]) -> bool {
    static ZEROS: [u8; BLOCK] = [0; BLOCK];
    block == &ZEROS[..block.len()]
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn reads_back_what_was_written(runs in vec((0..2u8, 1..10_000usize), 0..9), step in 1..20_000usize) {
            let data: Vec<u8> = runs.into_iter().flat_map(|(byte, len)| vec![byte; len]).collect();
            let (mut file, mut sparse) = (tempfile::tempfile()?, Sparse::default());
            data.chunks(step).try_for_each(|piece| sparse.write(&file, piece))?;
            sparse.finish(&file)?;
            let mut back = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut back))?;
            prop_assert!(back == data);
        }
    }
}
