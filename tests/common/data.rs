//! Generated data that looks like real data, the same every time.

/// Makes so many bytes.
pub type Maker = fn(usize) -> Vec<u8>;

pub const KINDS: [(&str, Maker); 5] = [
    ("text", text),
    ("skewed", skewed),
    ("specks", specks),
    ("floats", floats),
    ("noise", noise),
];

/// A SplitMix64 generator.
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.next() % limit as u64) as usize
    }
}

/// Bytes that cannot be compressed.
pub fn noise(len: usize) -> Vec<u8> {
    let mut random = Random(1);
    (0..len).map(|_| random.next() as u8).collect()
}

/// English words, the common ones more often.
pub fn text(len: usize) -> Vec<u8> {
    let words: Vec<&str> = "the of and to a in is that it was for on with as his they be at one \
        have this from by hot word but what some we can out other were all there when up use your \
        how said each she which their time will way about many then them write would like so. \
        these, Quickly jumping gophers; Vexed zebras! 1952 (Huffman)\n"
        .split(' ')
        .collect();
    let (mut random, mut text) = (Random(2), Vec::new());
    while text.len() < len {
        let reach = 1 + random.below(2 * words.len());
        text.extend(
            words[random.below(reach.min(words.len()))]
                .bytes()
                .chain([b' ']),
        );
    }
    text.truncate(len);
    text
}

/// Bell-shaped 32-bit floats, like the weights of a model.
pub fn floats(len: usize) -> Vec<u8> {
    let mut random = Random(3);
    let weight = || {
        (0..4)
            .map(|_| random.below(1 << 24) as f32 - 8_388_608.0)
            .sum::<f32>()
            / 3e8
    };
    std::iter::repeat_with(weight)
        .flat_map(f32::to_le_bytes)
        .take(len)
        .collect()
}

/// Zeros with a speck here and there, like a scanned page.
pub fn specks(len: usize) -> Vec<u8> {
    let mut random = Random(4);
    (0..len)
        .map(|_| {
            if random.below(40) == 0 {
                1 << random.below(8)
            } else {
                0
            }
        })
        .collect()
}

/// All 256 values, each less likely than the one before, like machine code.
pub fn skewed(len: usize) -> Vec<u8> {
    let mut random = Random(5);
    let mut draw = || (0..3).fold(256, |limit, _| 1 + random.below(limit)) - 1;
    (0..len).map(|_| (draw() as u8).wrapping_mul(167)).collect()
}
