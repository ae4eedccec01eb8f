//! Generated data that looks like real data, the same every time.

/// Makes so many bytes.
pub type Maker = fn(usize) -> Vec<u8>;

pub const KINDS: [(&str, Maker); 22] = [
    ("text", text),
    ("skewed", skewed),
    ("specks", specks),
    ("floats", floats),
    ("noise", noise),
    ("stereo", stereo),
    ("photo", photo),
    ("prices", prices),
    ("points", points),
    ("readings", readings),
    ("program", program),
    ("table", table),
    ("log", log),
    ("json", json),
    ("access log", access_log),
    ("reads", reads),
    ("uuids", uuids),
    ("utf16", utf16),
    ("symbols", symbols),
    ("wordy", wordy),
    ("x86", x86),
    ("arm64", arm64),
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

/// Makes `len` bytes of records, each of which `record` appends.
pub fn records(len: usize, mut record: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(len);
    while bytes.len() < len {
        record(&mut bytes);
    }
    bytes.truncate(len);
    bytes
}

impl Random {
    /// A number from `-reach` to `reach`.
    pub fn around(&mut self, reach: i64) -> i64 {
        self.below(2 * reach as usize + 1) as i64 - reach
    }
}

/// Two alike channels of 16-bit samples that ring like a string.
pub fn stereo(len: usize) -> Vec<u8> {
    let (mut random, mut position, mut speed) = (Random(8), 0, 0);
    records(len, |bytes| {
        speed += random.around(40) - position / 50 - speed / 40;
        position += speed;
        bytes.extend((position as i16).to_le_bytes());
        bytes.extend(((position + random.around(2)) as i16).to_le_bytes());
    })
}

/// Rows of 100 pixels in red, green and blue, each row much like the one above.
pub fn photo(len: usize) -> Vec<u8> {
    let mut random = Random(9);
    let mut row = [0; 100];
    (1..100).for_each(|column| row[column] = row[column - 1] * 9 / 10 + random.around(12));
    let mut column = 0;
    records(len, |bytes| {
        row[column] = (row[column] + random.around(2)).clamp(-40, 40);
        bytes.extend([128, 148, 98].map(|tint| (row[column] + tint + random.around(1)) as u8));
        column = (column + 1) % row.len();
    })
}

/// 64-bit floats with two decimals that drift like a price, and now and then a NaN.
pub fn prices(len: usize) -> Vec<u8> {
    let (mut random, mut cents) = (Random(10), 500_000);
    records(len, |bytes| {
        cents += random.around(30);
        let price = if random.below(100) == 0 {
            f64::NAN
        } else {
            cents as f64 / 100.0
        };
        bytes.extend(price.to_le_bytes());
    })
}

/// Big-endian records of 16 bytes: a 64-bit time, a 24-bit height, a class and a 32-bit float.
pub fn points(len: usize) -> Vec<u8> {
    let (mut random, mut time, mut height, mut tenths) = (Random(11), 1 << 60, 1 << 22, 2000);
    records(len, |bytes| {
        time += 1_000_000_007 + random.around(3);
        height += random.around(700);
        tenths += random.around(5);
        bytes.extend(time.to_be_bytes());
        bytes.extend(&height.to_be_bytes()[5..]);
        bytes.push([3, 200, 77, 3][random.below(4)]);
        bytes.extend((tenths as f32 / 10.0).to_be_bytes());
    })
}

/// Records of 24 bytes: seconds as nanoseconds, one of a few doubles, and a double that is mostly 0.
pub fn readings(len: usize) -> Vec<u8> {
    let (mut random, mut seconds) = (Random(12), 1_700_000_000);
    let some = [(); 9].map(|()| (random.below(1 << 30) as f64).sqrt());
    records(len, |bytes| {
        seconds += 1 + random.below(20) as u64;
        bytes.extend((seconds * 1_000_000_000).to_le_bytes());
        bytes.extend(some[random.below(9)].to_le_bytes());
        let rare = (random.below(1 << 30) as f64).sqrt();
        bytes.extend(if random.below(30) == 0 { rare } else { 0.0 }.to_le_bytes());
    })
}

/// Like a binary file: new bytes, and stretches that have come before, now and then a little changed.
pub fn program(len: usize) -> Vec<u8> {
    let mut random = Random(13);
    records(len, |bytes| {
        let fresh = [300, 40, 9, 5, 3, 2, 1, 1][random.below(400).min(7)];
        bytes.extend((0..fresh).map(|_| (random.below(256) & random.below(256)) as u8));
        let reach = 4 << (2 * random.below(10));
        let offset = 1 + random.below(bytes.len().min(reach));
        for _ in 0..[400, 50, 20, 12, 8, 6][random.below(30).min(2 + random.below(4))] {
            let is_changed = random.below(300) == 0;
            bytes.push(bytes[bytes.len() - offset] ^ u8::from(is_changed));
        }
    })
}

/// A program of common instructions, with calls of a few functions and loads of a few addresses.
/// `instruction` is given its own address and one of those.
fn machine_code(len: usize, instruction: fn(&mut Random, u32, u32) -> Vec<u8>) -> Vec<u8> {
    let mut random = Random(21);
    records(len, |bytes| {
        if bytes.is_empty() {
            bytes.extend(b"\x7FELF");
        }
        let target = 4 * Random(random.below(64) as u64).below(1 << 18) as u32;
        bytes.extend(instruction(&mut random, bytes.len() as u32, target));
    })
}

pub fn x86(len: usize) -> Vec<u8> {
    machine_code(len, |random, here, target| {
        let opcode: &[u8] = match random.below(12) {
            0 | 1 => &[0xE8],
            2 => &[0x48, 0x8D, 0x3D],
            3 | 4 => return vec![0x48, 0x89, 0xC0 + random.below(8) as u8],
            _ => return Random(random.below(200) as u64).next().to_le_bytes()[..3].to_vec(),
        };
        [
            opcode,
            &target
                .wrapping_sub(here + opcode.len() as u32 + 4)
                .to_le_bytes(),
        ]
        .concat()
    })
}

pub fn arm64(len: usize) -> Vec<u8> {
    machine_code(len, |random, here, target| {
        let pages = (target >> 12).wrapping_sub(here >> 12);
        let word = match random.below(12) {
            0 | 1 => 0x9400_0000 | target.wrapping_sub(here) >> 2 & 0x3FF_FFFF,
            2 => 0x9000_0000 | (pages & 3) << 29 | (pages >> 2 & 0x7_FFFF) << 5,
            3 | 4 => 0xAA13_03E0 + random.below(4) as u32,
            _ => Random(random.below(200) as u64).next() as u32,
        };
        word.to_le_bytes().to_vec()
    })
}

/// Seconds since the start of March 2024, as a date and a time.
pub fn timestamp(seconds: usize) -> String {
    let (days, hour) = (seconds / 86_400, seconds / 3600 % 24);
    let (month, day) = (3 + days / 30 % 10, 1 + days % 30);
    format!(
        "2024-{month:02}-{day:02} {hour:02}:{:02}:{:02}",
        seconds / 60 % 60,
        seconds % 60
    )
}

const PLACES: [&str; 5] = [
    "Harbour",
    "Old Town",
    "Airport",
    "\"Mill, North\"",
    "Station",
];

/// Trips in CSV: a counter, two times, a label, a price that may be missing, and a measurement.
pub fn table(len: usize) -> Vec<u8> {
    let (mut random, mut id, mut start) = (Random(14), 0, 0);
    records(len, |bytes| {
        if bytes.is_empty() {
            bytes.extend(b"id,start,end,place,fare,km\n");
        }
        (id, start) = (id + 1, start + random.below(9000));
        let [from, to] = [start, start + 60 + random.below(200)].map(timestamp);
        let fare = (random.below(20) > 0).then(|| format!("{:.2}", random.below(400) as f64 / 4.0));
        let (place, km) = (
            PLACES[random.below(5)],
            random.around(50_000) as f64 / 1000.0,
        );
        bytes.extend(
            format!(
                "{id},{from},{to},{place},{},{km}\n",
                fare.unwrap_or_default()
            )
            .bytes(),
        );
    })
}

/// A server's log, with several kinds of line.
pub fn log(len: usize) -> Vec<u8> {
    let (mut random, mut millis, mut job) = (Random(15), 0, 0);
    records(len, |bytes| {
        millis += random.below(700);
        job += random.below(2);
        let message = match random.below(8) {
            0..3 => format!(
                "INFO accepted 10.0.{}.{} for job_{job}",
                job / 99 % 256,
                random.below(3) * 77
            ),
            3..6 => format!(
                "INFO sent {:6} bytes in {},{}ms",
                512 * random.below(90),
                random.below(30),
                random.below(10)
            ),
            6 => format!(
                "WARN retrying request {:012x}",
                Random((job / 3) as u64).next() >> 16
            ),
            _ => "INFO all is quiet".into(),
        };
        bytes.extend(
            format!(
                "{}.{:03} {message}\n",
                timestamp(millis / 1000),
                millis % 1000
            )
            .bytes(),
        );
    })
}

/// JSON Lines, from four sensors that take turns.
pub fn json(len: usize) -> Vec<u8> {
    let (mut random, mut totals, mut turn, mut level) =
        (Random(16), [5, 90_000, 3000, 700_000], 0, 0);
    records(len, |bytes| {
        turn = (turn + 1) % 4;
        totals[turn] += random.below(4);
        level = if random.below(9) == 0 {
            random.below(99_999)
        } else {
            level
        };
        let (total, ratio) = (totals[turn], random.below(1 << 30) as f64 / 7e7);
        let (is_up, place) = (random.below(50) > 0, PLACES[turn].trim_matches('"'));
        bytes.extend(format!(r#"{{"place":"{place}","total":{total},"level":{level},"ratio":{ratio},"up":{is_up}}}"#).bytes());
        bytes.push(b'\n');
    })
}

/// A web server's log, whose fields are parted by spaces and have spaces within quotes and brackets.
pub fn access_log(len: usize) -> Vec<u8> {
    let (mut random, mut seconds) = (Random(22), 0);
    let words = String::from_utf8_lossy(&text(4000)).replace(['"', '\n'], " ");
    let words = Vec::from_iter(words.split_whitespace());
    records(len, |bytes| {
        let (client, page) = (random.below(300), random.below(100));
        let agent = words[client % 40 * 9..][..3 + client % 40 / 5].join(" ");
        let (path, status) = (
            words[2 * page..][..2].join("/"),
            [200, 200, 304, 404][page % 4],
        );
        seconds += random.below(3);
        let (time, size) = (timestamp(seconds), page * 7919 % 50_000);
        let line = format!(
            "10.0.{}.{} - - [{time} +0000] \"GET /{path} HTTP/1.1\" {status} {size} \"{agent}\"\n",
            client / 16,
            client % 251
        );
        bytes.extend(line.bytes());
    })
}

/// FASTQ: records of four lines, with a name, bases, a plus and their qualities.
pub fn reads(len: usize) -> Vec<u8> {
    let (mut random, mut x) = (Random(23), 1000);
    records(len, |bytes| {
        x += random.below(9);
        bytes.extend(format!("@RUN7:1:{x}:{}/1\n", random.below(3000)).bytes());
        bytes.extend((0..80).map(|_| b"ACGT"[random.below(4)]));
        bytes.extend(b"\n+\n");
        bytes.extend((0..80).map(|_| b'F' - (random.below(8) & random.below(8)) as u8));
        bytes.push(b'\n');
    })
}

/// A table with a counter, a UUID and a hash of 15 digits, which is now and then missing.
pub fn uuids(len: usize) -> Vec<u8> {
    let (mut random, mut row) = (Random(24), 0);
    records(len, |bytes| {
        let [a, b, c, d, e] = [32, 16, 12, 16, 48].map(|bits| random.next() >> (64 - bits));
        row += 1;
        let hash = if row % 50 == 0 {
            "none".into()
        } else {
            format!("{:015x}", random.next() >> 4)
        };
        bytes.extend(format!("{row},{a:08X}-{b:04X}-4{c:03X}-{d:04X}-{e:012X},{hash}\n").bytes());
    })
}

/// [`table`] in UTF-16, with some Greek and an emoji.
pub fn utf16(len: usize) -> Vec<u8> {
    let table = String::from_utf8(table(len / 2 + 1))
        .unwrap()
        .replace("Mill", "Μύλος 🌾");
    table
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .take(len)
        .collect()
}

/// Like the symbols of an object file: names that recur, each with numbers a little above its last ones.
pub fn symbols(len: usize) -> Vec<u8> {
    let mut random = Random(34);
    let mut entries = Vec::from_iter(
        (0..200)
            .map(|_| Vec::from_iter((0..20 + random.below(20)).map(|_| random.below(256) as u8))),
    );
    records(len, |bytes| {
        let entry = &mut entries[random.below(200)];
        // A number goes up, and the byte after it is one of a few flags.
        entry[9] = entry[9].wrapping_add(1 + random.below(2) as u8);
        entry[10] = random.below(3) as u8;
        bytes.extend(&*entry);
    })
}

/// Text of 30,000 random words, which shrinks only to a third.
pub fn wordy(len: usize) -> Vec<u8> {
    let mut random = Random(35);
    let words =
        Vec::from_iter((0..30_000).map(|_| {
            Vec::from_iter((0..3 + random.below(6)).map(|_| b'a' + random.below(26) as u8))
        }));
    records(len, |bytes| {
        let reach = 1 + random.below(words.len());
        bytes.extend(words[random.below(reach)].iter().chain(b" "));
    })
}
