//! An MSAG made from the centerlines, with adjoining ranges merged.

use std::collections::BTreeMap;

use crate::data::address::written_prefix;
use crate::data::address::{Coverage, Span, fold};
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy;
use crate::data::schema::{Feature, Role};
use crate::engine::index::{Model, SideId};

/// Generates the MSAG, without the centerlines that do not count and the sides with no name or no usable range.
pub fn from_roads(model: &Model) -> Layer {
    let roads = model.roads();
    let mut streets = BTreeMap::<[String; 5], (String, Vec<Span>)>::new();
    let counted = (0..roads.layer.rows).filter(|&road| model.index.counts(Feature::road(road)));
    for side in counted.flat_map(SideId::both) {
        let Some(span) = model.range(side).span() else { continue };
        let community = fold(legacy::community(roads, Some(side.side()), side.road()));
        let (direction, street) = legacy::name(roads, side.road(), model.settings.analyzer(), &community);
        let esn = roads.text(Role::Esn.on(side.side()), side.road());
        let prefix = written_prefix(model.index.text(model.index.side_numbers(side).prefix));
        if !street.is_empty() {
            let (_, spans) = streets
                .entry([street, direction, community, prefix, legacy::esn_key(esn)])
                .or_insert_with(|| (legacy::without_decimals(esn).into(), Vec::new()));
            spans.push(span);
        }
    }
    let mut msag =
        LayerBuilder::of_text("MSAG", &["Dir", "Street", "Low", "High", "OddEven", "Community", "ESN"]);
    for ([street, direction, community, prefix, _], (esn, spans)) in &streets {
        for run in Coverage::of(spans).runs() {
            msag.push([
                direction,
                street,
                &format!("{prefix}{}", run.low),
                &format!("{prefix}{}", run.high),
                run.parity.letter(),
                community,
                esn,
            ]);
        }
    }
    msag.finish()
}
