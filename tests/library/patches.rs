//! Compressing against a reference.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use huff::{
    Compressor, Decoder, Decompressor, Encoder, Error, Inspector, Level, Options, Reference,
    SeekableDecoder,
};

use crate::common::{LEVELS, MIB, data, fixture, golden_pairs};
use crate::damage::dissect;

fn reference(bytes: &[u8]) -> Reference {
    Reference::new(Cursor::new(bytes.to_vec())).unwrap()
}

fn compress(reference: &Reference, new: &[u8], options: impl Into<Options>) -> Vec<u8> {
    Compressor::new(options).reference(reference).compress(new)
}

fn restore(reference: &Reference, patch: &[u8]) -> Result<Vec<u8>, Error> {
    Decompressor::new()
        .reference(reference)
        .decompress(patch, usize::MAX)
}

/// Noise, and a version of it with parts moved, inserted, deleted and changed.
fn versions() -> (Vec<u8>, Vec<u8>) {
    let old = data::noise(5 * MIB + 99);
    let mut new = [
        &old[4 * MIB..],
        b"inserted",
        &old[..MIB],
        &old[MIB + 777..5 * MIB / 2],
    ]
    .concat();
    new.iter_mut().step_by(50_000).for_each(|byte| *byte ^= 1);
    (old, new)
}

#[test]
fn a_new_version_takes_little_more_than_its_edits_at_every_level() {
    let (old, new) = versions();
    let reference = reference(&old);
    for level in LEVELS {
        let patch = compress(&reference, &new, level);
        assert!(restore(&reference, &patch).unwrap() == new, "{level:?}");
        match level {
            Level::Fast => assert!(patch == huff::compress(&new, level)),
            _ => assert!(patch.len() < 2000, "{} at {level:?}", patch.len()),
        }
    }
}

#[test]
fn all_ways_to_write_a_patch_give_the_same_bytes_and_all_ways_to_read_it_agree() {
    let (old, new) = versions();
    let options = Options::new().size(new.len() as u64).chunk_size(MIB);
    let (shared, mut back) = (reference(&old), Vec::new());
    let patch = compress(&shared, &new, options);
    for threads in [1, 3] {
        let (mut written, options) = (Vec::new(), options.threads(threads));
        reference(&old)
            .compress_stream(&new[..], &mut written, options)
            .unwrap();
        assert!(written == patch);
        back.clear();
        shared
            .decompress_stream(&patch[..], &mut back, options)
            .unwrap();
        assert!(back == new);
    }
    let mut encoder = Encoder::new(Vec::new(), options).reference(&shared);
    encoder.write_all(&new).unwrap();
    assert!(encoder.finish().unwrap() == patch);

    back.clear();
    Decoder::new(&patch[..])
        .reference(&shared)
        .read_to_end(&mut back)
        .unwrap();
    assert!(back == new);
    let mut decoder = SeekableDecoder::new(Cursor::new(&patch)).reference(&shared);
    for start in [3 * MIB + 5, 9, MIB - 1] {
        back.clear();
        decoder.seek(SeekFrom::Start(start as u64)).unwrap();
        decoder.copy_to(&mut back, u64::MAX).unwrap();
        assert!(back == new[start..]);
    }
    let skimmed = Inspector::skimming(Cursor::new(&patch), options).next();
    assert_eq!(
        skimmed.unwrap().unwrap().reference_len,
        Some(old.len() as u64)
    );
}

#[test]
fn small_records_gain_from_a_sample_whatever_was_compressed_before() {
    let all = data::json(400_000);
    let (sample, rest) = all.split_at(100_000);
    let sample = reference(sample);
    for level in &LEVELS[1..] {
        let mut compressor = Compressor::new(*level).reference(&sample);
        for len in [0, 1, 600, 40_000, 300_000, 900, 600] {
            let (record, patch) = (&rest[..len], compressor.compress(&rest[..len]));
            assert!(
                patch == compress(&sample, record, *level),
                "{len} at {level:?}"
            );
            assert!(restore(&sample, &patch).unwrap() == record);
            assert!(
                len != 600 || patch.len() < huff::compress(record, *level).len() * 3 / 4,
                "{level:?}"
            );
        }
    }
}

#[test]
fn new_content_is_matched_across_segments_and_noise_keeps_to_the_bound() {
    let noise = data::noise(7 * MIB);
    let (old, fresh) = noise.split_at(4 * MIB);
    let twice = [
        &old[..MIB / 2],
        &fresh[..MIB],
        &old[2 * MIB..3 * MIB],
        &fresh[..MIB],
    ]
    .concat();
    for old in [old, &old[..MIB / 2]] {
        for level in [Level::Default, Level::Best] {
            let reference = reference(old);
            let patch = compress(&reference, &twice, level);
            assert!(restore(&reference, &patch).unwrap() == twice);
            assert!(
                patch.len() < MIB + MIB * usize::from(old.len() < MIB) + 2000,
                "{}",
                patch.len()
            );

            // The first segment is stored, and has no room to name its prefix.
            let mut hardly = [&fresh[..2 * MIB], &old[..MIB / 2]].concat();
            hardly[MIB - 150..MIB].copy_from_slice(&old[9000..9150]);
            let patch = compress(&reference, &hardly, level);
            assert!(restore(&reference, &patch).unwrap() == hardly);
            assert!(compress(&reference, fresh, level).len() <= huff::compress_bound(fresh.len()));
        }
    }
}

#[test]
fn a_missing_or_wrong_reference_is_never_called_damage() {
    for (name, old, _) in golden_pairs() {
        let (patch, len) = (
            std::fs::read(fixture("patches").join(name)).unwrap(),
            old.len() as u64,
        );
        let mut changed = old.clone();
        changed[old.len() - 1000] ^= 1;
        let errors = |reference: Reference| {
            let salvaged =
                reference.salvage(Cursor::new(&patch), io::sink(), Options::new(), |_| ());
            [
                restore(&reference, &patch).unwrap_err(),
                salvaged.unwrap_err(),
            ]
        };
        for error in errors(Reference::default()) {
            assert!(matches!(error, Error::NeedsReference { len: needed, .. } if needed == len));
        }
        for error in [&changed[..], &old[1..], b"x"]
            .map(reference)
            .into_iter()
            .flat_map(errors)
        {
            assert!(matches!(error, Error::WrongReference { len: needed, .. } if needed == len));
        }
    }
}

#[test]
fn damage_is_never_blamed_on_the_reference() {
    for (name, old, new) in golden_pairs() {
        let mut patch = std::fs::read(fixture("patches").join(name)).unwrap();
        let reference = reference(&old);
        for bit in 0..8 * patch.len().min(80) {
            patch[bit / 8] ^= 1 << (bit % 8);
            match restore(&reference, &patch) {
                Ok(content) => assert!(content == new),
                Err(error) => assert!(matches!(error, Error::Invalid { .. }), "{bit}: {error}"),
            }
            patch[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn salvage_loses_only_the_damaged_chunk_of_a_patch() {
    let (old, new) = versions();
    let reference = reference(&old);
    let mut patch = compress(&reference, &new, Options::new().chunk_size(MIB));
    let second = 14 + dissect(&patch).1[0].len();
    patch[second + 13] ^= 4;
    let (mut back, mut lost) = (Vec::new(), Vec::new());
    reference
        .salvage(Cursor::new(&patch), &mut back, Options::new(), |it| {
            lost.push(it.range)
        })
        .unwrap();
    assert_eq!(
        (lost.len(), lost[0].start, lost[0].end),
        (1, MIB as u64, 2 * MIB as u64)
    );
    assert!(back[..MIB] == new[..MIB] && back[2 * MIB..] == new[2 * MIB..]);
}

#[test]
fn a_patch_that_is_stored_in_a_damaged_file_does_not_stop_salvage() {
    let mut content = data::noise(3 * MIB);
    let patch = std::fs::read(fixture("patches/record.v1.huff")).unwrap();
    content[5000..][..patch.len()].copy_from_slice(&patch);
    let (mut packed, mut back) = (huff::compress(&content, Level::Fast), Vec::new());
    packed[14..30].fill(0xFF);
    huff::salvage(Cursor::new(&packed), &mut back, Options::new(), |_| ()).unwrap();
    assert!(back.ends_with(&content[2 * MIB..]));
}

#[test]
fn prefixes_count_toward_the_cap_on_memory() {
    let (old, new) = versions();
    let (reference, new) = (reference(&old), &new[..MIB]);
    let (patch, plain) = (
        compress(&reference, new, Level::Default),
        huff::compress(new, Level::Fast),
    );
    let memory = |file| {
        let member = Inspector::new(file, Options::new())
            .reference(&reference)
            .next();
        member.unwrap().unwrap().memory
    };
    assert!(memory(&patch[..]) >= memory(&plain[..]) + MIB);
    let capped = Options::new().memory_cap(memory(&patch[..]) - 1);
    let refused = reference.decompress_stream(&patch[..], io::sink(), capped);
    assert!(matches!(refused, Err(Error::MemoryCap { .. })));
}

#[test]
fn a_reference_that_shrinks_is_an_error_in_both_directions() {
    let ((old, new), mut file) = (versions(), tempfile::tempfile().unwrap());
    file.write_all(&old).and_then(|()| file.rewind()).unwrap();
    let reference = Reference::new(file.try_clone().unwrap()).unwrap();
    let patch = compress(&reference, &new, Level::Default);
    file.set_len(99).unwrap();
    let written = reference.compress_stream(&new[..], io::sink(), Level::Default);
    assert!(matches!(written, Err(Error::ReadReference(_))));
    assert!(matches!(
        restore(&reference, &patch),
        Err(Error::ReadReference(_))
    ));
}

#[test]
fn the_memory_for_a_long_reference_grows_with_the_chunks() {
    let reference = reference(&data::noise(3 * MIB));
    let memory = |mib| reference.memory(Options::new().chunk_size(mib * MIB));
    // Each MiB has a copy in the window, and up to 2 MiB of prefix both there and in the check.
    assert_eq!(memory(16) - memory(8), 8 * 5 * MIB);
    assert_eq!(reference.memory(Level::Deep), memory(16));
}
