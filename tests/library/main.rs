//! The library, through its public API.

mod adapters;
mod appending;
mod classic;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod inspect;
mod io_faults;
mod limits;
mod lines;
mod long_chunks;
mod matches;
mod patches;
mod records;
mod round_trips;
mod rsyncable;
mod salvage;
mod salvage_mixes;
mod seek;
mod sizes;
mod sorting;

use std::io::Read;

use huff::{Decoder, Error, Fault, Options};

/// Decodes in each of the three ways, which must agree. An error is its offset and fault.
fn decode(packed: &[u8]) -> Result<Vec<u8>, (u64, Fault)> {
    let invalid = |error| match error {
        Error::Invalid { offset, fault, .. } => (offset, fault),
        other => panic!("{other}"),
    };
    let (mut streamed, mut read) = (Vec::new(), Vec::new());
    let by_stream = huff::decompress_stream(packed, &mut streamed, Options::new().threads(3));
    let by_reader = Decoder::new(packed).read_to_end(&mut read);
    // A classic file has no chunks, so the two may stop at different places before a fault.
    let alike = streamed.iter().zip(&read).all(|(a, b)| a == b);
    assert!(alike && (streamed.len() == read.len() || packed.starts_with(b"HC")));

    let result = huff::decompress(packed, usize::MAX).map_err(invalid);
    assert!(by_stream.map(|_| streamed).map_err(invalid) == result);
    assert!(
        by_reader
            .map(|_| read)
            .map_err(|error| invalid(error.downcast().unwrap()))
            == result
    );
    result
}

/// Checks that `original` comes back. Returns its compressed size, and what its blocks hold.
fn shares(original: &[u8], level: huff::Level) -> (usize, Vec<huff::Share>) {
    let packed = huff::compress(original, level);
    assert!(decode(&packed).unwrap() == original);
    let member = huff::Inspector::new(&packed[..], huff::Options::new()).next();
    (packed.len(), member.unwrap().unwrap().shares)
}
