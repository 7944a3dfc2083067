//! Reads and writes binary data. `Cursor` is for untrusted bytes: it checks every read, and rejects any count that
//! the remaining bytes could not hold.

use crate::data::geometry::Xy;
use crate::support::error::{Error, Result, bail};

#[derive(Clone)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    pub at: usize,
    pub big_endian: bool,
}

#[cold]
fn cut_short() -> Error {
    Error::new("the data ends too early; the file is damaged or cut short")
}

macro_rules! numbers {
    ($($kind:ident),*) => {$(
        #[inline]
        pub fn $kind(&mut self) -> Result<$kind> {
            let bytes = self.array()?;
            Ok(if self.big_endian { $kind::from_be_bytes(bytes) } else { $kind::from_le_bytes(bytes) })
        }
    )*};
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self::starting_at(bytes, 0)
    }

    pub fn starting_at(bytes: &'a [u8], at: usize) -> Self {
        Self { bytes, at, big_endian: false }
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let taken = self.rest().get(..length).ok_or_else(cut_short)?;
        self.at += length;
        Ok(taken)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let taken = *self.rest().first_chunk().ok_or_else(cut_short)?;
        self.at += N;
        Ok(taken)
    }

    numbers!(u8, u16, i16, u32, i32, u64, i64, f32, f64);

    pub fn xy(&mut self) -> Result<Xy> {
        Ok([self.f64()?, self.f64()?])
    }

    /// Returns `count`, or fails if the remaining bytes could not hold that many items.
    pub fn fitting(&self, count: u64, least_bytes_each: usize) -> Result<usize> {
        if count > (self.rest().len() / least_bytes_each) as u64 {
            bail!("it claims {count} items where there is no room for them; the file is damaged");
        }
        Ok(count as usize)
    }

    /// Reads a `u32` count of items, and checks it with `fitting`.
    pub fn count(&mut self, least_bytes_each: usize) -> Result<usize> {
        let count = self.u32()?;
        self.fitting(count.into(), least_bytes_each)
    }

    /// Reads a variable-length unsigned integer: seven bits per byte, lowest first.
    pub fn varuint(&mut self) -> Result<u64> {
        self.var_bits(0, 0)
    }

    /// Reads a variable-length signed integer. It is like `varuint`, but bit 0x40 of the first byte is the sign.
    pub fn varint(&mut self) -> Result<i64> {
        let first = self.u8()?;
        let low = u64::from(first & 0x3f);
        let size = if first & 0x80 == 0 { low } else { self.var_bits(low, 6)? } as i64;
        Ok(if first & 0x40 == 0 { size } else { size.wrapping_neg() })
    }

    fn var_bits(&mut self, mut value: u64, shift: u32) -> Result<u64> {
        for shift in (shift..70).step_by(7) {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f).wrapping_shl(shift);
            if byte & 0x80 == 0 {
                return Ok(value);
            }
        }
        bail!("a number never ends; the file is damaged")
    }
}

/// Reverses the order of equally sized items, leaving each item's bytes as they are.
pub fn reverse_items(bytes: &mut [u8], item_bytes: usize) {
    bytes.reverse();
    bytes.chunks_exact_mut(item_bytes).for_each(<[u8]>::reverse);
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| char::from(b"0123456789ABCDEF"[digit as usize]))
        .collect()
}

pub fn from_hexadecimal(digits: &str) -> Vec<u8> {
    (0..digits.len())
        .step_by(2)
        .filter_map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok())
        .collect()
}

/// Appends a number as `Cursor::varuint` reads it.
pub fn push_varuint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Appends a number as `Cursor::varint` reads it.
pub fn push_varint(out: &mut Vec<u8>, number: i64) {
    let size = number.unsigned_abs();
    let first = (size & 0x3f) as u8 | if number < 0 { 0x40 } else { 0 };
    if size >> 6 == 0 {
        out.push(first);
    } else {
        out.push(first | 0x80);
        push_varuint(out, size >> 6);
    }
}
