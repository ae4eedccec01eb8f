//! Tables and logs come back. The input is some lines, which are repeated with their digits changed
//! until there is enough text for columns. Its other bytes turn up once each, as odd cells.

#![no_main]

use huff::Level;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, rest @ ..] = data else {
        return;
    };
    let (lines, odd) = rest.split_at(rest.len() - rest.len() * usize::from(choice >> 6) / 8);
    let (mut text, mut lines) = (Vec::new(), lines.to_vec());
    let mut odd = odd.chunks(1 + usize::from(choice >> 3 & 7) * 3);
    let mut random = u64::from(*choice);
    while !lines.is_empty() && text.len() < 6000 {
        for digit in lines.iter_mut().filter(|byte| byte.is_ascii_digit()) {
            random = random
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            if random >> 61 <= u64::from(choice >> 1 & 3) {
                *digit = b'0' + (random >> 32) as u8 % 10;
            }
        }
        let (front, back) = lines.split_at((random >> 20) as usize % lines.len());
        text.extend([front, odd.next().unwrap_or_default(), back].concat());
    }
    let packed = huff::compress(
        &text,
        if choice & 1 == 0 {
            Level::Default
        } else {
            Level::Best
        },
    );
    assert!(huff::decompress(&packed, text.len()).unwrap() == text);
});
