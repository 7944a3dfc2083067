//! What a check's findings depend on. Re-checking and the trials of fixes follow from this alone.

/// The rows that a check is given at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GroupKind {
    /// The points and centerline sides of one name in one place.
    Street,
    /// The rows of every layer that have one name as the telephone side writes it.
    LegacyName,
    /// The polygons of one boundary layer.
    Polygons,
}

/// Which of the group's rows decide whether a row has a finding. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Within {
    OwnRow,
    /// The rows that share a number with it, and the ranges that share one with those.
    SharedNumbers,
    /// Also the segments that meet its own, and whether those have fishbones.
    AdjoiningSegments,
    /// Also the points whose fishbones cross its own.
    CrossingFishbones,
    /// Any of them. This is never wrong, but each fix on a long street then checks the whole street.
    AllRows,
}

/// What a check looks at outside its group.
#[derive(Clone, Copy, PartialEq)]
pub enum Dependency {
    /// The centerlines within reach of a point that has no fishbone, as `Outcome::consulted` and `searched` have them.
    /// They decide the finding's reason, but never whether there is one or how grave it is.
    NearestMiss,
    /// The rows of the same layer that have the same id.
    SameId,
    /// The polygons of the boundary layers.
    Boundaries,
    /// The centerlines that it has contacts with, as `Model::network` has them.
    Contacts,
}

#[derive(Clone, Copy)]
pub struct Scope {
    pub group: GroupKind,
    pub within: Within,
    /// A bit for each `Dependency`.
    beyond: u8,
    /// Whether it is also given each boundary layer.
    pub with_polygons: bool,
}

impl Scope {
    pub const fn street(within: Within) -> Self {
        Self { group: GroupKind::Street, within, beyond: 0, with_polygons: false }
    }

    pub const fn legacy_name(within: Within) -> Self {
        Self { group: GroupKind::LegacyName, within, beyond: 0, with_polygons: false }
    }

    pub const POLYGONS: Self = Self { group: GroupKind::Polygons, ..Self::street(Within::AllRows) };

    pub const fn and_polygons(self) -> Self {
        Self { with_polygons: true, ..self }
    }

    pub fn covers(self, kind: GroupKind) -> bool {
        self.group == kind || (self.with_polygons && kind == GroupKind::Polygons)
    }

    pub const fn and(self, beyond: Dependency) -> Self {
        Self { beyond: self.beyond | 1 << beyond as u8, ..self }
    }

    /// Whether it judges each row of a street by that row's own values.
    pub fn is_of_values_alone(self) -> bool {
        self.group == GroupKind::Street
            && self.within == Within::OwnRow
            && self.beyond == 0
            && !self.with_polygons
    }

    pub fn reaches(self, beyond: Dependency) -> bool {
        self.beyond & 1 << beyond as u8 != 0
    }
}
