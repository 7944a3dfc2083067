//! Testing short texts eight bytes at a time. A state has millions, and a loop over their single bytes would take
//! longer than all else that is done with them.

const EACH_BYTE: u64 = u64::MAX / 0xff;
const TOP_BITS: u64 = EACH_BYTE << 7;

/// Its tests give the top bit of each byte that passes.
#[derive(Clone, Copy)]
pub struct Eight(u64);

impl Eight {
    /// `limit` is ASCII.
    #[inline(always)]
    pub fn below(self, limit: u8) -> u64 {
        !(((self.0 & !TOP_BITS) + EACH_BYTE * u64::from(0x80 - limit)) | self.0) & TOP_BITS
    }

    #[inline(always)]
    pub fn above(self, limit: u8) -> u64 {
        self.below(limit + 1) ^ TOP_BITS
    }

    #[inline(always)]
    pub fn equal_to(self, byte: u8) -> u64 {
        Self(self.0 ^ (EACH_BYTE * u64::from(byte))).below(1)
    }

    #[inline(always)]
    pub fn twice_running(self, byte: u8) -> u64 {
        self.equal_to(byte) & self.equal_to(byte) >> 8
    }
}

/// Whether any part of the text passes the test. A short text is padded with the letter x.
#[inline(always)]
pub fn any(text: &str, test: impl Fn(Eight) -> u64) -> bool {
    let (mut rest, eight) = (text.as_bytes(), |bytes: &[u8; 8]| Eight(u64::from_be_bytes(*bytes)));
    let Some(last) = rest.last_chunk() else {
        let padding = EACH_BYTE * u64::from(b'x');
        return test(Eight(rest.iter().fold(padding, |all, &byte| all << 8 | u64::from(byte)))) != 0;
    };
    let mut found = test(eight(last));
    while let Some(first) = rest.first_chunk() {
        found |= test(eight(first));
        // The parts overlap, so that no two neighbours are parted.
        rest = &rest[7..];
    }
    found != 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tests_agree_with_looking_at_each_byte() {
        let (mut random, letters) = (
            fastrand::Rng::with_seed(4),
            Vec::from_iter("\0\t\u{1f}   !+,-~\u{7f}¬ñabcdefghijklmno".chars()),
        );
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..30)).filter_map(|_| random.choice(&letters)).collect();
            assert_eq!(
                any(&text, |eight| eight.below(b' ')),
                text.bytes().any(|byte| byte < b' '),
                "{text:?}"
            );
            assert_eq!(
                any(&text, |eight| eight.above(b'~')),
                text.bytes().any(|byte| byte > b'~'),
                "{text:?}"
            );
            assert_eq!(any(&text, |eight| eight.equal_to(b',')), text.contains(','), "{text:?}");
            assert_eq!(any(&text, |eight| eight.twice_running(b' ')), text.contains("  "), "{text:?}");
        }
    }
}
