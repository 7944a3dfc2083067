//! The cells of a row, as CSV or as separate texts.
//!
//! Numbers are spelt here, since the standard formatter would take longer than all the checks.

use crate::formats::delimited::push_report_cell;
use crate::geometry::Xy;

const EIGHT_DIGITS: u64 = 100_000_000;

/// A digit in each byte, the first in the lowest. Each step halves every group of digits at once.
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - tens * 10) << 8
}

#[inline]
fn push_last_digits(out: &mut Vec<u8>, digits: u64, count: u32) {
    let end = out.len() + count as usize;
    out.extend_from_slice(&((digits | u64::from_le_bytes([b'0'; 8])) >> (64 - 8 * count)).to_le_bytes());
    out.truncate(end);
}

#[inline(always)]
fn push_whole(out: &mut Vec<u8>, number: u64) {
    if number < 100 {
        let (tens, ones) = (number / 10, number % 10);
        return push_last_digits(out, (tens | ones << 8) << 48, 1 + u32::from(tens > 0));
    }
    if number >= EIGHT_DIGITS {
        return out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
    let digits = eight_digits(number);
    push_last_digits(out, digits, 8 - (digits.trailing_zeros() / 8).min(7));
}

pub trait Cells: Default {
    /// A cell of our own wording, which needs no quoting.
    fn spell(&mut self, write: impl FnOnce(&mut Vec<u8>));

    /// A cell that may hold anything.
    fn text(&mut self, text: &str);

    /// Cells that were written before.
    fn repeat(&mut self, cells: &Self);

    fn plain(&mut self, word: &str) {
        self.spell(|out| out.extend_from_slice(word.as_bytes()));
    }

    fn whole(&mut self, number: usize) {
        self.spell(|out| push_whole(out, number as u64));
    }

    /// `DECIMALS` is from 1 to 8.
    fn fixed<const DECIMALS: u32>(&mut self, number: f64) {
        let scale = 10_u64.pow(DECIMALS);
        let units = (number.abs() * scale as f64 + 0.5) as i64 as u64;
        self.spell(|out| {
            if number < 0.0 && units > 0 {
                out.push(b'-');
            }
            push_whole(out, units / scale);
            out.push(b'.');
            push_last_digits(out, eight_digits(units % scale), DECIMALS);
        });
    }

    fn position(&mut self, position: Option<Xy>) {
        match position {
            Some(position) => position.into_iter().for_each(|degrees| self.fixed::<7>(degrees)),
            None => (0..2).for_each(|_| self.plain("")),
        }
    }
}

impl Cells for Vec<String> {
    fn spell(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = Vec::new();
        write(&mut bytes);
        self.push(String::from_utf8_lossy(&bytes).into());
    }

    fn text(&mut self, text: &str) {
        self.push(text.into());
    }

    fn repeat(&mut self, cells: &Self) {
        self.extend_from_slice(cells);
    }
}

/// Each cell is followed by a comma, and the row's last one becomes its line end.
#[derive(Default)]
pub struct Csv(pub Vec<u8>);

impl Cells for Csv {
    #[inline]
    fn spell(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.0);
        self.0.push(b',');
    }

    fn text(&mut self, text: &str) {
        self.spell(|out| push_report_cell(out, text));
    }

    fn repeat(&mut self, cells: &Self) {
        self.0.extend_from_slice(&cells.0);
    }
}

impl Csv {
    pub fn end_row(&mut self) {
        self.0.pop();
        self.0.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_the_standard_formatter_writes_them() {
        let mut random = fastrand::Rng::with_seed(3);
        for number in
            (0..1000).map(|_| (random.f64() - 0.5) * 360.0).chain([0.0, 1.0, 0.999_999_99, -0.000_04])
        {
            let mut cells = Vec::new();
            cells.fixed::<7>(number);
            assert_eq!(cells, [format!("{number:.7}")]);
        }
        for number in (0..10_000).flat_map(|n| [n, n * 10_001, n * 10_000, EIGHT_DIGITS as usize + n]) {
            let mut cells = Vec::new();
            cells.whole(number);
            assert_eq!(cells, [number.to_string()]);
        }
    }
}
