//! The text encodings of GIS files: the web's, and the DOS code pages that `encoding_rs` lacks.

use std::borrow::Cow;

use oem_cp::code_table::{DECODING_TABLE_CP_MAP, ENCODING_TABLE_CP_MAP};

use crate::support::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Web(&'static encoding_rs::Encoding),
    Dos(u16),
    /// A part of ISO 8859, which the web reads as a Windows code page with more letters.
    Iso(&'static encoding_rs::Encoding),
}

impl Default for Encoding {
    fn default() -> Self {
        Self::UTF_8
    }
}

impl Encoding {
    pub const UTF_8: Self = Self::Web(encoding_rs::UTF_8);
    pub const UTF_16LE: Self = Self::Web(encoding_rs::UTF_16LE);
    pub const UTF_16BE: Self = Self::Web(encoding_rs::UTF_16BE);
    pub const WINDOWS_1252: Self = Self::Web(encoding_rs::WINDOWS_1252);

    /// Reads a name as .cpg files spell it: `UTF-8`, `1252`, `ANSI 1252`, `CP437`, `88591`.
    pub fn named(label: &str) -> Option<Self> {
        let label = label.trim_matches(|letter: char| !letter.is_ascii_alphanumeric()).to_uppercase();
        let number =
            label.trim_start_matches("ANSI").trim_start_matches("OEM").trim_start_matches("CP").trim();
        match number.strip_prefix("8859") {
            Some(part) => Self::web(&format!("iso-8859-{}", part.trim_start_matches(['-', '_']))),
            None => number.parse().ok().and_then(Self::code_page).or_else(|| Self::web(&label)),
        }
    }

    pub fn code_page(number: u16) -> Option<Self> {
        match number {
            28591..=28605 => Self::web(&format!("iso-8859-{}", number - 28590)),
            65001 => Some(Self::UTF_8),
            932 => Self::web("shift_jis"),
            936 => Self::web("gbk"),
            949 => Self::web("euc-kr"),
            950 => Self::web("big5"),
            10000 => Self::web("macintosh"),
            _ if DECODING_TABLE_CP_MAP.contains_key(&number) => Some(Self::Dos(number)),
            _ => Self::web(&format!("windows-{number}")),
        }
    }

    fn web(label: &str) -> Option<Self> {
        let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())?;
        let label = label.to_lowercase();
        let is_widened =
            encoding.name().starts_with("windows") && (label.contains("8859") || label.contains("latin"));
        Some(if is_widened { Self::Iso(encoding) } else { Self::Web(encoding) })
    }

    pub fn name(self) -> String {
        match self {
            Self::Web(encoding) => encoding.name().into(),
            Self::Dos(number) => format!("code page {number}"),
            Self::Iso(_) => "ISO 8859".into(),
        }
    }

    /// Decodes bytes. Returns the text, and whether some bytes were invalid and became U+FFFD.
    pub fn decode(self, bytes: &[u8]) -> (Cow<'_, str>, bool) {
        match self {
            Self::Web(encoding) | Self::Iso(encoding) => encoding.decode_without_bom_handling(bytes),
            Self::Dos(number) => {
                let text = DECODING_TABLE_CP_MAP[&number].decode_string_lossy(bytes);
                let damaged = text.contains(char::REPLACEMENT_CHARACTER);
                (text.into(), damaged)
            }
        }
    }

    pub fn encode(self, text: &str) -> Result<Cow<'_, [u8]>> {
        let encoded = match self {
            _ if self == Self::UTF_16LE => Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            _ if self == Self::UTF_16BE => Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            Self::Web(encoding) => match encoding.encode(text) {
                (bytes, _, false) => Some(bytes),
                _ => None,
            },
            // Windows code pages have letters at these bytes, but ISO 8859 has control characters.
            Self::Iso(encoding) => match encoding.encode(text) {
                (bytes, _, false) if !bytes.iter().any(|byte| (0x80..0xa0).contains(byte)) => Some(bytes),
                _ => None,
            },
            Self::Dos(number) => {
                oem_cp::encode_string_checked(text, ENCODING_TABLE_CP_MAP[&number]).map(Cow::Owned)
            }
        };
        encoded.ok_or_else(|| {
            Error::new(format!("the file's encoding, {}, cannot hold every letter of “{text}”", self.name()))
        })
    }
}
