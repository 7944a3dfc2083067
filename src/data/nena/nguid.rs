//! Reads and writes NENA's globally unique ids, such as `urn:emergency:uid:gis:RCL:987:county.example`.

use super::is_domain_name;

const START: &str = "urn:emergency:uid:gis:";

/// The parts of an NGUID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nguid<'a> {
    /// The code of the feature's layer, such as RCL.
    pub indicator: &'a str,
    pub local: &'a str,
    /// The domain name of the agency that made the feature.
    pub agency: &'a str,
}

impl<'a> Nguid<'a> {
    /// Takes an NGUID apart, or returns `None` if it does not have NENA's form.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (indicator, rest) = text.strip_prefix(START)?.split_once(':')?;
        let (local, agency) = rest.rsplit_once(':')?;
        let is_sound = !indicator.is_empty()
            && indicator.bytes().all(|letter| letter.is_ascii_alphanumeric())
            && !local.is_empty()
            && local.bytes().all(|letter| letter.is_ascii_graphic())
            && is_domain_name(agency);
        is_sound.then_some(Self { indicator, local, agency })
    }

    /// Returns whether the NGUID suits a layer with this indicator. A sheriff's PolSheriff suits Pol, and any suits a blank.
    pub fn is_of_layer(self, indicator: &str) -> bool {
        self.indicator.get(..indicator.len()).is_some_and(|start| start.eq_ignore_ascii_case(indicator))
    }
}

impl std::fmt::Display for Nguid<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{START}{}:{}:{}", self.indicator, self.local, self.agency)
    }
}

/// Returns the local part of an id in the form of the model's first version, such as RCL12 of `RCL12@county.example`.
pub fn local_part_of_first_form(text: &str) -> Option<&str> {
    let (local, agency) = text.split_once('@')?;
    (!local.is_empty() && is_domain_name(agency)).then_some(local)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_nguid_has_an_indicator_a_local_id_and_an_agency() {
        let text = "urn:emergency:uid:gis:PolSheriff:{AD87-35}:county.example";
        let nguid = Nguid::parse(text).unwrap();
        assert_eq!((nguid.local, nguid.to_string().as_str()), ("{AD87-35}", text));
        assert!(nguid.is_of_layer("Pol") && !nguid.is_of_layer("RCL"));
        for ending in ["RCL:17", "RCL::a.example", "RCL:1 7:a.example", "RCL:17:county", ":17:a.example"] {
            assert_eq!(Nguid::parse(&format!("{START}{ending}")), None, "{ending}");
        }
        assert_eq!([Nguid::parse("17"), Nguid::parse("RCL17@a.example")], [None, None]);
    }
}
