//! Formats the cells of a report's rows, either as CSV or as separate strings.

use crate::data::geometry::Xy;
use crate::support::csv_cells::push_report_cell;

fn push_whole(out: &mut Vec<u8>, number: usize) {
    match number {
        0..10 => push_padded::<1>(out, number),
        10..100 => push_padded::<2>(out, number),
        _ => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
    }
}

/// Appends the last `DIGITS` digits of a number, with any zeros in front.
fn push_padded<const DIGITS: usize>(out: &mut Vec<u8>, number: usize) {
    let (mut digits, mut rest) = ([b'0'; DIGITS], number);
    for digit in digits.iter_mut().rev() {
        *digit += (rest % 10) as u8;
        rest /= 10;
    }
    out.extend_from_slice(&digits);
}

pub trait Cells: Default {
    /// Appends a cell whose text comes from the program, and so needs no quoting.
    fn spell(&mut self, write: impl FnOnce(&mut Vec<u8>));

    /// Appends a cell that may hold any text, such as an attribute value.
    fn text(&mut self, text: &str);

    /// Appends a copy of cells that were formatted earlier.
    fn repeat(&mut self, cells: &Self);

    fn plain(&mut self, word: &str) {
        self.spell(|out| out.extend_from_slice(word.as_bytes()));
    }

    fn whole(&mut self, number: usize) {
        self.spell(|out| push_whole(out, number));
    }

    /// Appends a number with `DECIMALS` decimal places, which must be at most 8.
    fn fixed<const DECIMALS: usize>(&mut self, number: f64) {
        let scale = 10_usize.pow(DECIMALS as u32);
        let scaled = (number.abs() * scale as f64 + 0.5) as usize;
        self.spell(|out| {
            if number < 0.0 && scaled > 0 {
                out.push(b'-');
            }
            push_whole(out, scaled / scale);
            out.push(b'.');
            push_padded::<DECIMALS>(out, scaled % scale);
        });
    }

    /// Appends two cells for longitude and latitude. Both are blank if there is no position.
    fn position(&mut self, position: Option<Xy>) {
        for axis in 0..2 {
            match position {
                Some(position) => self.fixed::<7>(position[axis]),
                None => self.plain(""),
            }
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

/// Rows of CSV text. Each cell is followed by a comma, and `end_row` replaces the last comma with a line end.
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
        for number in (0..19).flat_map(|power| [10_usize.pow(power) - 1, 10_usize.pow(power)]) {
            let mut cells = Vec::new();
            cells.whole(number);
            assert_eq!(cells, [number.to_string()]);
        }
    }
}
