//! Tests the built-in schemas against NENA's templates, and the reading of templates.

use std::collections::BTreeSet;

use super::support::shared;
use crate::data::layer::{Allowed, Field, FieldKind, Layer, LayerBuilder, ShapeKind};
use crate::data::nena::{Element, Schema, SchemaLayer, Theme, Version};
use crate::project::submission::schema_of_template;
use crate::support::progress::Progress;

fn template(file: &str) -> Schema {
    let path = shared(&format!("data/formats/nena-templates/{file}"));
    schema_of_template(&path, &Progress::default()).unwrap()
}

/// Returns a line for each fact about a layer.
fn facts(layer: &SchemaLayer) -> Vec<String> {
    let mut facts = vec![format!("{} {:?} {:?} {}", layer.name, layer.theme, layer.shape, layer.has_z)];
    for rule in &layer.fields {
        let Field { name, kind, nullable, default, .. } = &rule.field;
        let kind = if let FieldKind::DateTime(_) = kind { "time".into() } else { format!("{kind:?}") };
        let domain = match rule.field.allowed.as_deref() {
            Some(Allowed::Codes { name, codes }) => {
                format!("{name} {:?}", BTreeSet::from_iter(codes.iter().map(|(code, _)| code)))
            }
            other => format!("{other:?}"),
        };
        let term = layer.theme.and(rule.term);
        let name = name.trim_end_matches('_');
        facts.push(format!("{name} {kind} {:?} {nullable} {default:?} {term:?} {domain}", rule.width()));
    }
    facts
}

#[test]
#[ignore = "needs the shared data"]
fn the_built_in_schemas_equal_the_templates_in_the_shared_data() {
    for (version, file) in [
        (Version::Three, "v3.0/NG911_GISDataModelTemplate_v3.0.gdb.zip"),
        (Version::Two, "v2.0a/NG911_GISDataModelTemplate_v2.0a.gdb.zip"),
    ] {
        let (ours, theirs) = (version.schema(), template(file));
        assert_eq!((ours.layers.len(), version), (theirs.layers.len(), theirs.version));
        for layer in &ours.layers {
            let same = theirs.layers.iter().find(|other| other.name == layer.name).unwrap();
            assert_eq!(facts(layer).len(), facts(same).len(), "{}", layer.name);
            for (our_fact, their_fact) in facts(layer).into_iter().zip(facts(same)) {
                assert_eq!(our_fact, their_fact, "{}", layer.name);
            }
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_geopackage_template_in_the_shared_data_gets_the_domains_that_it_lacks() {
    let schema = template("v3.0/NG911_GISDataModelTemplate_v3.0.gpkg");
    let points = schema.layer(Theme::Points).unwrap();
    assert_eq!(points.rule_of(Element::PostType).unwrap().codes().len(), 389);
    assert_eq!(points.rule_named("Row").unwrap().name(), "Row_");
    assert!(points.has_z && Theme::REQUIRED.iter().all(|&theme| schema.layer(theme).is_some()));
}

fn empty(name: &str, kind: ShapeKind, fields: &str) -> Layer {
    LayerBuilder::new(name, fields.split(' ').map(|name| Field::new(name, FieldKind::Text)).collect(), kind)
        .finish()
}

#[test]
fn a_states_own_names_are_understood() {
    let layers = [
        empty("Hydrants", ShapeKind::Point, "NAME"),
        empty("Centerlines", ShapeKind::Line, "NGSEGID L_F_ADD L_T_ADD PRD RD STS MUNI_L ZIP_R SURFACE"),
        empty("ESB_LAW", ShapeKind::Polygon, "DISPLAYNAME"),
    ];
    let schema = Schema::of_template("state".into(), &layers).unwrap();
    assert_eq!(
        Vec::from_iter(schema.layers.iter().map(|layer| layer.theme)),
        [None, Some(Theme::Roads), Some(Theme::Police)]
    );
    let keys = Vec::from_iter(schema.layers[1].fields.iter().map(|rule| rule.key()));
    assert_eq!(keys.join(" "), "NGUID FromAddr ToAddr St_PreDir St_Name St_PosTyp A3 Post_Code SURFACE");
    assert!(Schema::of_template("state".into(), &layers[..1]).is_err());
}
