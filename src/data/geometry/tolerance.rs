//! Tolerances: how near two positions must be to count as the same, for each purpose.

/// Reprojection alone moves a vertex by less than this, so smaller differences are ignored.
pub const NOISE_M: f64 = 0.01;

/// Two vertices this near to each other are snapped together, as the topology checks require.
pub const SNAPPED_M: f64 = 0.05;

/// Two centerlines this near to each other meet at an intersection, even if they were not snapped.
pub const MEETING_M: f64 = 0.5;

/// A position stays within this when its layer is exported in another coordinate system or datum.
pub const REEXPORTED_M: f64 = 1.0;

/// One block of a street continues another whose end is this near, even across a digitizing gap.
pub const NEXT_BLOCK_M: f64 = 3.0;

/// A field repeats its feature's position if it is within about two meters of it, which covers a shift between datums.
pub const REPEATED_POSITION_DEGREES: f64 = 2e-5;

/// The same as `REPEATED_POSITION_DEGREES`, for a field in the layer's feet or meters.
pub const REPEATED_POSITION_UNITS: f64 = 2.0;

/// A feature that has moved less than this, as a point does from a driveway to its house, is still the same feature.
pub const NUDGED_M: f64 = 15.0;
