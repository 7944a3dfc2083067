//! The cells of a row, as CSV or as separate texts.
//!
//! Numbers are spelt here, since the standard formatter would take longer than all the checks.

use crate::data::geometry::Xy;
use crate::support::csv_cells::push_report_cell;

const EIGHT_DIGITS: u64 = 100_000_000;

/// A digit in each byte, the first in the lowest. Each step halves every group of digits at once.
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - tens * 10) << 8
}

/// Room for a number, at the end of some text. Filling it costs less than pushing piece by piece.
struct Room<'a> {
    bytes: &'a mut [u8; Room::BYTES],
    filled: usize,
}

impl Room<'_> {
    /// Enough for a sign, eight digits, a point and eight decimals.
    const BYTES: usize = 24;

    #[inline(always)]
    fn fill(out: &mut Vec<u8>, spell: impl FnOnce(&mut Room)) {
        let start = out.len();
        out.extend_from_slice(&[0; Self::BYTES]);
        let mut room = Room { bytes: out.last_chunk_mut().expect("it was just added"), filled: 0 };
        spell(&mut room);
        let end = start + room.filled;
        out.truncate(end);
    }

    #[inline(always)]
    fn byte_if(&mut self, wanted: bool, byte: u8) {
        self.bytes[self.filled] = byte;
        self.filled += usize::from(wanted);
    }

    #[inline(always)]
    fn last_digits(&mut self, digits: u64, count: u32) {
        let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (64 - 8 * count);
        self.bytes[self.filled..][..8].copy_from_slice(&text.to_le_bytes());
        self.filled += count as usize;
    }

    /// Below `EIGHT_DIGITS`.
    #[inline(always)]
    fn whole(&mut self, number: u64) {
        if number < 100 {
            self.byte_if(number >= 10, b'0' + number as u8 / 10);
            return self.byte_if(true, b'0' + number as u8 % 10);
        }
        let digits = eight_digits(number);
        self.last_digits(digits, 8 - (digits.trailing_zeros() / 8).min(7));
    }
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

    #[inline]
    fn whole(&mut self, number: usize) {
        match number as u64 {
            EIGHT_DIGITS.. => self.plain(&number.to_string()),
            number => self.spell(|out| Room::fill(out, |room| room.whole(number))),
        }
    }

    /// `DECIMALS` is from 1 to 8.
    #[inline]
    fn fixed<const DECIMALS: u32>(&mut self, number: f64) {
        let scale = 10_u64.pow(DECIMALS);
        let units = (number.abs() * scale as f64 + 0.5) as i64 as u64;
        if units >= EIGHT_DIGITS * scale {
            return self.plain(&format!("{number:.0$}", DECIMALS as usize));
        }
        self.spell(|out| {
            Room::fill(out, |room| {
                room.byte_if((number < 0.0) & (units > 0), b'-');
                room.whole(units / scale);
                room.byte_if(true, b'.');
                room.last_digits(eight_digits(units % scale), DECIMALS);
            })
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
        for number in (0..1000).map(|_| (random.f64() - 0.5) * 360.0).chain([
            0.0,
            1.0,
            0.999_999_99,
            -0.000_04,
            -12_345_678.5,
            1e8,
        ]) {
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
