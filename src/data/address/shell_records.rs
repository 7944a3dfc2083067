//! Recognizes the telephone records that only route wireless, VoIP, foreign-exchange and default calls. They are no
//! addresses.

use super::words::{direction, is_road_type};

/// The classes of service of such records, by name and by NENA's one-letter code. VoIP service at a fixed residence or
/// business has other classes, and a real address.
const CLASSES: [&str; 26] = [
    "WRLS", "WPH1", "WPH2", "MOBL", "CELL", "WCVC", "WDL1", "WDL2", "WIRELESS", "VOIP", "VMBL", "VNOM",
    "TELM", "TLMA", "TEXT", "RSFX", "BSFX", "RESFX", "BUSFX", "FX", "8", "G", "H", "J", "T", "V",
];
const PHRASES: [&str; 23] = [
    "WIRELESS",
    "WRLS",
    "CELLULAR",
    "CELL SITE",
    "CELL TOWER",
    "CELL PHONE",
    "CELL CALL",
    "MOBILE PHONE",
    "MOBILITY",
    "T MOBILE",
    "VERIZON",
    "VOIP",
    "VONAGE",
    "FX",
    "FOREIGN EXCHANGE",
    "DEFAULT",
    "TELEMATICS",
    "ONSTAR",
    "PANI",
    "ESRK",
    "ESQK",
    "NO RECORD",
    "OMNI SECTOR",
];

/// Returns whether an uppercase class of service is one that has no address.
pub fn is_shell_class(class: &str) -> bool {
    CLASSES.contains(&class)
}

/// Returns whether an uppercase street name is a label such as WIRELESS CALLER, or a cell sector such as OAK AVE - NE
/// SECTOR. WIRELESS WAY and CELL TOWER RD are streets.
pub fn is_shell_name(name: &str) -> bool {
    let words: Vec<&str> =
        name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let Some(last) = words.iter().rfind(|word| direction(word).is_none()) else { return false };
    if is_road_type(last) {
        return false;
    }
    let is_a_sector = words.len() > 2
        && (words.contains(&"SECTOR") || (name.contains('-') && ["SEC", "SECT", "OMNI"].contains(last)));
    let padded = format!(" {} ", words.join(" "));
    is_a_sector || PHRASES.iter().any(|phrase| padded.contains(&format!(" {phrase} ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_told_from_streets() {
        for name in [
            "WIRELESS",
            "VOIP 911 CALLER",
            "FX SERVICE",
            "US CELLULAR",
            "OAK AVE - NE SECTOR",
            "ELM ST - SW SEC",
            "DEFAULT ESN",
            "T-MOBILE",
        ] {
            assert!(is_shell_name(name), "{name}");
        }
        for name in [
            "WIRELESS WAY",
            "CELL TOWER RD N",
            "MOBILE HWY",
            "FOX",
            "SECTOR LN",
            "BROADWAY",
            "COUNTY ROAD FX RD",
        ] {
            assert!(!is_shell_name(name), "{name}");
        }
    }
}
