//! Declares what a check's findings depend on. This alone decides what is checked again after an edit or in a trial.

/// The rows that a check is given at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GroupKind {
    /// The points and centerline sides of one name in one place.
    Street,
    /// The rows of every layer that have the same street name in its legacy form, as the MSAG writes it.
    LegacyName,
    /// The polygons of one boundary layer.
    Polygons,
}

/// Which of the group's rows decide whether a row has a finding. Each variant includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Within {
    OwnRow,
    /// The rows that share a house number with the row, and the ranges that share one with those.
    SharedNumbers,
    /// Also the segments that meet the row's segment, and whether those have fishbones.
    AdjoiningSegments,
    /// Also the points whose fishbones cross the row's fishbone.
    CrossingFishbones,
    /// Any row of the group. This is never wrong, but each trial on a long street then checks the whole street.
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
    /// The centerlines that the row has contacts with in `Model::network`.
    Contacts,
}

#[derive(Clone, Copy)]
pub struct Scope {
    pub group: GroupKind,
    pub within: Within,
    /// A bit for each `Dependency`.
    dependencies: u8,
    /// Whether the check also runs on the polygons of each boundary layer.
    pub with_polygons: bool,
}

impl Scope {
    pub const fn street(within: Within) -> Self {
        Self { group: GroupKind::Street, within, dependencies: 0, with_polygons: false }
    }

    pub const fn legacy_name(within: Within) -> Self {
        Self { group: GroupKind::LegacyName, within, dependencies: 0, with_polygons: false }
    }

    pub const POLYGONS: Self = Self { group: GroupKind::Polygons, ..Self::street(Within::AllRows) };

    pub const fn and_polygons(self) -> Self {
        Self { with_polygons: true, ..self }
    }

    /// Returns whether the check runs on groups of this kind.
    pub fn covers(self, kind: GroupKind) -> bool {
        self.group == kind || (self.with_polygons && kind == GroupKind::Polygons)
    }

    pub const fn and(self, dependency: Dependency) -> Self {
        Self { dependencies: self.dependencies | 1 << dependency as u8, ..self }
    }

    /// Returns whether the check judges each row of a street by that row's own values alone.
    pub fn is_of_values_alone(self) -> bool {
        self.group == GroupKind::Street
            && self.within == Within::OwnRow
            && self.dependencies == 0
            && !self.with_polygons
    }

    /// Returns whether the check has this dependency outside its group.
    pub fn reaches(self, dependency: Dependency) -> bool {
        self.dependencies & 1 << dependency as u8 != 0
    }
}
