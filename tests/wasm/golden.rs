//! Restores the golden files, and round-trips their contents at every level, without a file system
//! or threads. `.ci/run` builds this for WebAssembly and runs it under node, where a panic traps.

#[path = "../common/golden.rs"]
mod golden;
#[path = "../common/levels.rs"]
mod levels;

use include_dir::{Dir, include_dir};

static GOLDEN: Dir = include_dir!("$CARGO_MANIFEST_DIR/fixtures/golden");
static ORIGINALS: Dir = include_dir!("$CARGO_MANIFEST_DIR/fixtures/originals");

fn main() {
    let listed = include_str!("../../fixtures/golden.tsv").lines().skip(1);
    assert_eq!(GOLDEN.files().count(), listed.count());
    for file in GOLDEN.files() {
        let read = |name: &str| ORIGINALS.get_file(name).unwrap().contents().to_vec();
        let original = golden::original(file.path().to_str().unwrap(), read);
        assert!(huff::decompress(file.contents(), original.len()).unwrap() == original);
    }
    for original in ORIGINALS.files().map(|it| it.contents()) {
        for level in levels::LEVELS {
            let packed = huff::compress(original, level);
            assert!(huff::decompress(&packed, original.len()).unwrap() == original);
        }
    }
}
