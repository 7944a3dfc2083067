//! Measures how well an address range fits the structures along its side, and finds a narrower range that fits
//! better.

use super::Bone;
use crate::data::address::{HouseNumber, Parity, Span};

/// Returns how far along the road a fishbone's foot would lie from its structure if the range were `span`.
pub fn miss_m(span: Span, length_m: f64, bone: &Bone) -> f64 {
    (span.fraction(bone.number) * length_m - f64::from(bone.front_m)).abs()
}

pub fn total_miss_m(span: Span, length_m: f64, bones: &[Bone]) -> f64 {
    bones.iter().map(|bone| miss_m(span, length_m, bone)).sum()
}

/// Extrapolates the house numbers at the road's two ends from the spacing of the numbers along the side. Medians keep
/// one stray structure from deciding the result.
fn ends_by_interval(length_m: f64, bones: &[Bone]) -> Option<[f64; 2]> {
    const FEWEST_SAMPLES: usize = 3;
    let median = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    };
    let mut samples: Vec<(f64, f64)> =
        bones.iter().map(|bone| (bone.number.0.into(), bone.front_m.into())).collect();
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    samples.dedup_by_key(|sample| sample.0);
    let pairs = samples.iter().zip(samples.iter().skip(samples.len().div_ceil(3)));
    let metres_per_number = median(pairs.map(|(a, b)| (b.1 - a.1) / (b.0 - a.0)).collect())
        .filter(|&slope| slope > 0.0 && samples.len() >= FEWEST_SAMPLES)?;
    let first =
        median(samples.iter().map(|(number, front_m)| number - front_m / metres_per_number).collect())?;
    Some([first, first + length_m / metres_per_number])
}

/// Returns candidate ranges within `span` that still hold every structure. Each is trimmed to the lowest or highest
/// house number, or to the ends that the spacing of the numbers suggests.
pub fn narrower(span: Span, length_m: f64, bones: &[Bone]) -> Vec<Span> {
    let numbers = || bones.iter().map(|bone| bone.number);
    let (Some(least), Some(most)) = (numbers().min(), numbers().max()) else { return Vec::new() };
    let mut ends = vec![(span.low, most), (least, span.high), (least, most)];
    if let Some([first, last]) = ends_by_interval(length_m, bones) {
        let number = |value: f64| HouseNumber(value.round() as u32);
        ends.push((number(first).clamp(span.low, least), number(last).clamp(most, span.high)));
    }
    let spans = ends.into_iter().map(|(low, high)| Span { low, high, ..span });
    spans
        .filter_map(|cut| if span.parity == Parity::Both { Some(cut) } else { cut.only(span.parity) })
        .filter(|&cut| cut != span)
        .collect()
}

/// Returns the narrower range that fits best, if it at least halves the total miss.
pub fn best(span: Span, length_m: f64, bones: &[Bone]) -> Option<Span> {
    let total = |span| total_miss_m(span, length_m, bones);
    narrower(span, length_m, bones)
        .into_iter()
        .min_by(|&a, &b| total(a).total_cmp(&total(b)))
        .filter(|&cut| total(cut) * 2.0 <= total(span))
}
