//! Says what each of NENA's fields holds, whatever a version of the model, a state or an office calls it.

use crate::data::address::Side;
use crate::data::schema::aliases::{Fit, Spellings, names_something_else, plain, side_words};
use crate::data::schema::range_names::range_slot;
use crate::data::schema::{LayerKind, Role, Slot};

macro_rules! elements {
    ($($element:ident: $role:expr, $nena:literal, $others:literal;)*) => {
        /// What a field of NENA's model holds. A field that is only ever copied, such as Seat, has no element.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Element { $($element,)* }

        const KNOWN: &[Known] = &[$(Known { element: Element::$element, role: $role, nena: $nena, others: $others },)*];
    };
}

struct Known {
    element: Element,
    /// The role of the field that holds the element in an office's layer.
    role: Option<Role>,
    /// NENA's names in all its versions, without `_L` or `_R`. The newest is first.
    nena: &'static str,
    /// Other real names, in lowercase and without underscores, the likeliest first. A role has its own list too.
    others: &'static str,
}

elements! {
    DiscrepancyAgency: None, "DiscrpAgID", "discrepancyagencyid discrepancyagency";
    DateUpdate: None, "DateUpdate", "dateupdated lastediteddate lastedited lastedit lasteditdate lupdate lastupdate \
        lastupdated updatedate updated editdate dateedited modified moddate datemodified lastmodified attdate geodate";
    Effective: Some(Role::Effective), "Effective", "effdate";
    Expire: Some(Role::Expire), "Expire", "expdate";
    Nguid: None, "NGUID Site_NGUID RCL_NGUID ES_NGUID PB_NGUID", "nenagloballyuniqueid ngsegid ngaddid";
    Country: None, "Country", "";
    State: Some(Role::State), "A1 State", "administrativelevel1";
    County: Some(Role::County), "A2 County", "administrativelevel2";
    Municipality: Some(Role::Municipality), "A3 Inc_Muni IncMuni", "administrativelevel3 incorporatedmunicipality";
    Community: Some(Role::Community), "A4 Uninc_Comm UnincCom", "administrativelevel4 unincorporatedcommunity";
    Neighborhood: None, "A5 Nbrhd_Comm NbrhdCom", "administrativelevel5 neighborhood nbrhd";
    NumberPrefix: Some(Role::NumberPrefix), "AddNum_Pre AdNumPre", "addressnumberprefix";
    Number: Some(Role::Number), "Add_Number", "";
    NumberSuffix: Some(Role::NumberSuffix), "AddNum_Suf", "addressnumbersuffix";
    CompleteNumber: None, "AddNum_Cmp", "addressnumbercomplete";
    Milepost: Some(Role::Milepost), "DistMarker Milepost Mile_Post", "";
    From: Some(Role::From), "FromAddr", "";
    To: Some(Role::To), "ToAddr", "";
    Parity: Some(Role::Parity), "Parity", "";
    PreModifier: Some(Role::PreModifier), "St_PreMod", "streetnamepremodifier";
    PreDirection: Some(Role::PreDirection), "St_PreDir", "streetnamepredirectional";
    PreType: Some(Role::PreType), "St_PreTyp", "streetnamepretype";
    Separator: Some(Role::Separator), "St_PreSep", "streetnamepretypeseparator";
    Name: Some(Role::Name), "St_Name", "";
    PostType: Some(Role::PostType), "St_PosTyp", "streetnameposttype";
    PostDirection: Some(Role::PostDirection), "St_PosDir", "streetnamepostdirectional";
    PostModifier: Some(Role::PostModifier), "St_PosMod", "streetnamepostmodifier";
    TravelDirection: None, "Dir_Travel", "";
    LegacyPreDirection: Some(Role::LegacyPreDirection), "LSt_PreDir", "legacystreetnamepredirectional";
    LegacyName: Some(Role::LegacyName), "LSt_Name", "legacystreetname";
    LegacyType: Some(Role::LegacyType), "LSt_Typ LSt_Type", "legacystreetnametype";
    LegacyPostDirection: Some(Role::LegacyPostDirection), "LSt_PosDir", "legacystreetnamepostdirectional";
    Esn: Some(Role::Esn), "ESN", "";
    MsagCommunity: Some(Role::MsagCommunity), "MSAGComm", "msagcommunityname";
    PostalCode: None, "Post_Code PostCode", "postalcode zip zipcode zip5 zipcd addrzip sitezip situszip";
    PostalExtension: None, "PostCodeEx Post_Code4", "postalcodeextension zip4 zipplus4 plus4";
    PostalCommunity: None, "Post_Comm PostComm", "postalcommunityname postalcommunity postalcity postcity postco \
        zipcity zipname uspscity citypostal cityposta";
    Building: Some(Role::Building), "Structure Building", "";
    Floor: Some(Role::Floor), "Floor", "floorlabel";
    Unit: Some(Role::Unit), "Unit", "";
    UnitType: None, "UnitPreTyp", "unitpretype unittype unittyp unitdesignator subaddresstype subaddrtype subaddtype";
    UnitValue: None, "UnitValue", "";
    Room: Some(Role::Room), "Room", "";
    Landmark: None, "Site LandmkName", "landmark landmarkname completelandmarkname lmk placename commonname";
    MoreLocation: None, "Addtl_Loc", "additionallocationinformation addtlloc";
    PlaceType: None, "Place_Type", "";
    Placement: None, "Placement", "placementmethod";
    Longitude: Some(Role::Longitude), "Longitude Long", "";
    Latitude: Some(Role::Latitude), "Latitude Lat", "";
    Elevation: None, "Elevation Elev", "";
    RoadClass: None, "RoadClass", "rdclass mtfcc class";
    OneWay: Some(Role::OneWay), "OneWay", "";
    SpeedLimit: None, "SpeedLimit", "spdlimit speedlim spdlmt postedspeed speed speedmph";
    Valid: Some(Role::Valid), "Valid", "";
    AgencyId: None, "Agency_ID", "agencyidentifier";
    ServiceUri: None, "ServiceURI", "";
    ServiceUrn: None, "ServiceURN", "";
    VcardUri: None, "AVcard_URI", "agencyvcarduri";
    DisplayName: None, "DsplayName", "displayname";
}

impl Element {
    /// The parts of a street name, in the order that they are spoken.
    pub const NAME_PARTS: [Self; 8] = [
        Self::PreModifier,
        Self::PreDirection,
        Self::PreType,
        Self::Separator,
        Self::Name,
        Self::PostType,
        Self::PostDirection,
        Self::PostModifier,
    ];

    pub const LEGACY_NAME_PARTS: [Self; 4] =
        [Self::LegacyPreDirection, Self::LegacyName, Self::LegacyType, Self::LegacyPostDirection];

    /// Returns the role of the field that holds this element in an office's layer, if there is such a role.
    pub fn role(self) -> Option<Role> {
        KNOWN[self as usize].role
    }

    /// Returns NENA's newest name for the element's field, such as A1.
    pub fn code(self) -> &'static str {
        KNOWN[self as usize].nena.split(' ').next().unwrap_or_default()
    }

    pub fn on(self, side: Option<Side>) -> Term {
        Term { element: self, side }
    }
}

/// An element, for one side of a centerline or for a whole feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term {
    pub element: Element,
    pub side: Option<Side>,
}

impl From<Element> for Term {
    fn from(element: Element) -> Self {
        element.on(None)
    }
}

impl Term {
    /// Reads one of NENA's own field names, of any version and in any letter case.
    pub fn of_nena_name(name: &str) -> Option<Self> {
        let side_at_end = |side: Side| {
            let (stem, mark) = name.rsplit_once('_')?;
            mark.eq_ignore_ascii_case(side.letter()).then_some((stem, Some(side)))
        };
        let (stem, side) = Side::BOTH.into_iter().find_map(side_at_end).unwrap_or((name, None));
        let known =
            KNOWN.iter().find(|known| known.nena.split(' ').any(|own| own.eq_ignore_ascii_case(stem)))?;
        Some(known.element.on(side))
    }

    /// Returns the role and side of the field that holds this term in an office's layer.
    pub fn slot(self) -> Option<Slot> {
        Some(Slot { role: self.element.role()?, side: self.side })
    }

    /// Ranks how well a field's name fits the term. Lower is better, and `None` means that it does not fit.
    pub fn rank_of_name(self, kind: LayerKind, name: &str) -> Option<usize> {
        /// The ranks of a role's names start here, after the element's own.
        const FIRST_OF_ROLE: usize = 100;
        if let Some(own) = Self::of_nena_name(name) {
            return (own == self).then_some(0);
        }
        let known = &KNOWN[self.element as usize];
        let letters = plain(name);
        let is_spelt = |stem: &str| match self.side {
            None => letters == stem,
            Some(side) => side_words(side)
                .iter()
                .any(|word| letters == format!("{stem}{word}") || letters == format!("{word}{stem}")),
        };
        let mut stems = known.nena.split(' ').chain(known.others.split_whitespace());
        if let Some(place) = stems.position(|stem| is_spelt(&plain(stem))) {
            return Some(1 + place);
        }
        let slot = self.slot()?;
        if matches!(self.element, Element::From | Element::To) {
            return range_slot(name).filter(|&(own, _)| own == slot).map(|_| FIRST_OF_ROLE);
        }
        let rank = Spellings::of(kind, slot).rank(name)?;
        (rank.fit < Fit::Maybe && !names_something_else(name)).then_some(FIRST_OF_ROLE + rank.place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_of_every_version_mean_one_element() {
        for name in ["A3_L", "IncMuni_L", "INCMUNI_l"] {
            assert_eq!(Term::of_nena_name(name), Some(Element::Municipality.on(Some(Side::Left))));
        }
        assert_eq!(Term::of_nena_name("Inc_Muni"), Some(Element::Municipality.into()));
        assert_eq!(Term::of_nena_name("ZIP"), None);
    }

    #[test]
    fn an_offices_name_fits_only_its_own_side() {
        let rank = |side, name| Element::PostalCode.on(side).rank_of_name(LayerKind::Roads, name);
        assert!(rank(Some(Side::Left), "ZIP_LEFT").is_some() && rank(Some(Side::Right), "RZIP").is_some());
        assert_eq!([rank(Some(Side::Right), "ZIP_LEFT"), rank(None, "ZIP_LEFT")], [None, None]);
    }
}
