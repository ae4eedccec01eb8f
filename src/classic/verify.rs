//! Checking a batch of codes before it is written.

use super::header::Header;
use super::piece::Piece;
use super::read::ClassicReader;
use crate::input::Input;
use crate::{BitWriter, CodeTable, Error, Kernel, Tree};

/// Decodes each batch as if it were a separate file with the same tree.
pub(super) struct Verifier {
    kernel: Kernel,
    header: Header,
    file: BitWriter<'static>,
    piece: Piece,
}

impl Verifier {
    pub(super) fn new(kernel: Kernel, tree: &Tree) -> Self {
        Self {
            kernel,
            header: Header {
                size: 0,
                tree: tree.clone(),
            },
            file: BitWriter::new(),
            piece: Piece::default(),
        }
    }

    /// If `codes` do not decode to `data`, writes them again one at a time, and returns true.
    pub(super) fn mend(&mut self, data: &[u8], codes: &mut BitWriter) -> bool {
        self.header.size = data.len().try_into().expect("a batch is far below 4 GiB");
        self.file.truncate(0);
        self.header.write(&mut self.file);
        self.file
            .append(self.kernel, codes.as_bytes(), codes.bit_len());
        let is_restored = self.restores(data).unwrap_or(false);
        // Check the length too. Extra bits would look like padding here, but would shift the next
        // batch.
        let (depths, counts) = (self.header.tree.depths(), self.kernel.count(data));
        let bits = depths
            .iter()
            .zip(counts)
            .map(|(&depth, count)| usize::from(depth) * count as usize);
        if is_restored && codes.bit_len() == bits.sum::<usize>() {
            return false;
        }
        let table = CodeTable::new(&self.header.tree);
        codes.truncate(0);
        // A byte has no code only if the input has changed, which the caller notices.
        data.iter()
            .for_each(|&byte| codes.write_code(table.get(byte).unwrap_or_default()));
        true
    }

    fn restores(&mut self, mut data: &[u8]) -> Result<bool, Error> {
        let input = &mut Input::new(self.file.as_bytes());
        let mut reader = ClassicReader::open(input, self.kernel)?;
        while reader.next(input, &mut self.piece)? {
            if !self
                .piece
                .parts()
                .all(|part| data.split_off(..part.len()) == Some(part))
            {
                return Ok(false);
            }
        }
        Ok(data.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Histogram;

    #[test]
    fn wrong_codes_are_written_again_and_right_ones_are_left() {
        let data = b"go go gophers";
        let tree = Tree::build(&Histogram::of(data)).unwrap();
        let (mut verifier, mut codes) = (Verifier::new(Kernel::fastest(), &tree), BitWriter::new());
        assert!(verifier.mend(data, &mut codes), "no codes at all");
        let right = (codes.bit_len(), codes.as_bytes().to_vec());
        assert_eq!(right.0, 37);
        assert!(!verifier.mend(data, &mut codes));
        let harms: [fn(&mut BitWriter); 2] =
            [|it| it.as_bytes_mut()[1] ^= 4, |it| it.write_bit(false)];
        for harm in harms {
            harm(&mut codes);
            assert!(verifier.mend(data, &mut codes));
            assert_eq!((codes.bit_len(), codes.as_bytes().to_vec()), right);
        }
    }
}
