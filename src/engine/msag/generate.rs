//! Generates an MSAG from the centerlines, merging adjoining ranges.

use std::collections::BTreeMap;

use crate::data::address::written_prefix;
use crate::data::address::{Coverage, Span, fold};
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy;
use crate::data::schema::{Feature, Role};
use crate::engine::index::{Model, SideId};

/// The centerline sides that share every value of an MSAG record except its numbers.
pub struct Street {
    pub direction: String,
    pub name: String,
    pub community: String,
    pub esn: String,
    pub prefix: String,
    /// One of the sides.
    pub side: SideId,
    pub spans: Vec<Span>,
}

/// Groups sides into streets, sorted as in an MSAG. Sides with no name or no usable range are skipped.
pub fn streets(model: &Model, sides: impl Iterator<Item = SideId>) -> Vec<Street> {
    let roads = model.roads();
    let mut streets = BTreeMap::<[String; 5], Street>::new();
    for side in sides {
        let Some(span) = model.range(side).span() else { continue };
        let community = fold(legacy::community(roads, Some(side.side()), side.road()));
        let (direction, name) = legacy::name(roads, side.road(), model.settings.analyzer(), &community);
        let esn = crate::data::layer::without_decimals(roads.text(Role::Esn.on(side.side()), side.road()))
            .to_owned();
        let prefix = written_prefix(model.index.text(model.index.side_numbers(side).prefix));
        if !name.is_empty() {
            let key =
                [name.clone(), direction.clone(), community.clone(), prefix.clone(), legacy::esn_key(&esn)];
            streets
                .entry(key)
                .or_insert(Street { direction, name, community, esn, prefix, side, spans: Vec::new() })
                .spans
                .push(span);
        }
    }
    streets.into_values().collect()
}

/// Generates an MSAG from the centerlines that are neither left out nor deleted.
pub fn from_roads(model: &Model) -> Layer {
    let counted = (0..model.roads().layer.rows).filter(|&road| model.index.counts(Feature::road(road)));
    let mut msag =
        LayerBuilder::of_text("MSAG", &["Dir", "Street", "Low", "High", "OddEven", "Community", "ESN"]);
    for Street { direction, name, community, esn, prefix, spans, .. } in
        &streets(model, counted.flat_map(SideId::both))
    {
        for run in Coverage::of(spans).runs() {
            let [low, high] = [run.low, run.high].map(|end| format!("{prefix}{end}"));
            msag.push([direction, name, &low, &high, run.parity.letter(), community, esn]);
        }
    }
    msag.finish()
}
