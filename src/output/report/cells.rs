//! The cells of a row, as CSV or as separate texts.

use crate::data::geometry::Xy;
use crate::support::csv_cells::push_report_cell;

/// Appends a number's digits, with a point before the last `DECIMALS`. `format!` would take as long as all the checks.
fn push_digits<const DECIMALS: usize>(out: &mut Vec<u8>, mut number: u64) {
    const LONGEST: usize = 24;
    let digits = (number.max(1).ilog10() as usize).max(DECIMALS) + 1;
    let start = out.len();
    out.extend_from_slice(&[b'.'; LONGEST]);
    out.truncate(start + digits + usize::from(DECIMALS > 0));
    let (whole, rest) = out[start..].split_at_mut(digits - DECIMALS);
    let decimals = rest.last_chunk_mut::<DECIMALS>().expect("room was made for them");
    for part in [decimals.as_mut_slice(), whole] {
        for digit in part.iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
        }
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

    fn whole(&mut self, number: usize) {
        self.spell(|out| push_digits::<0>(out, number as u64));
    }

    /// A number with `DECIMALS` places.
    fn fixed<const DECIMALS: usize>(&mut self, number: f64) {
        let scaled = (number.abs() * 10_f64.powi(DECIMALS as i32) + 0.5) as u64;
        self.spell(|out| {
            if number < 0.0 && scaled > 0 {
                out.push(b'-');
            }
            push_digits::<DECIMALS>(out, scaled);
        });
    }

    /// Two cells: longitude and latitude, or blanks.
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
    }
}
