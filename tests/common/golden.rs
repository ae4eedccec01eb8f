//! The contents of the golden files.

const MIB: usize = 1 << 20;

/// The content of the golden file of this `name`. `read` returns a file of `fixtures/originals/`.
pub fn original(name: &str, read: impl Fn(&str) -> Vec<u8>) -> Vec<u8> {
    match name.split('.').next().unwrap() {
        "three-chunks" => [vec![b'a'; MIB], vec![b'b'; MIB], b"go go gophers".to_vec()].concat(),
        "long-chunk" => {
            let program = read("x86").repeat(3);
            [&program[..], &vec![0; 17 * MIB], &program].concat()
        }
        "shared-text" => {
            let (essay, spaces) = (read("essay"), vec![b' '; MIB - 6000]);
            [&essay[..6000], &spaces, &essay[6000..12_000]].concat()
        }
        stem => read(stem),
    }
}
