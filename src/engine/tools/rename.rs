//! Renames a street on its points, its centerlines and its telephone records at once.

use std::collections::BTreeSet;

use crate::data::address::words::{direction, is_whole_type, spelt_out, street_type};
use crate::data::address::{Anatomy, fold, in_case_of, tidy};
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy::{self, Record};
use crate::data::schema::{Behavior, Feature, LayerId, NAME_PARTS, NameFields, Role, Table};
use crate::engine::edit::Edits;
use crate::engine::index::{Key, Member, Model};
use crate::engine::msag::compare::{self, Zones};
use crate::support::error::{Context, Result, bail};
use crate::support::wording::{count, list};

/// The rows of every layer that have one street name.
pub struct NamedStreet {
    rows: Vec<Row>,
}

struct Row {
    member: Member,
    feature: Feature,
    /// The uppercase community, which is blank if the layer has none.
    community: String,
}

/// One address that a rename changes.
pub struct AffectedAddress {
    pub point: usize,
    pub old: String,
    pub new: String,
    pub community: String,
}

/// What a rename does.
pub struct Renamed {
    /// A sentence that counts the changed rows, followed by any that warn.
    pub sentences: Vec<String>,
    pub addresses: Vec<AffectedAddress>,
}

impl Renamed {
    /// Returns the list of the addresses that change, for telling the residents and the post office.
    pub fn table(&self, model: &Model) -> Layer {
        let mut table =
            LayerBuilder::of_text("Addresses", &["row", "old_address", "new_address", "community"]);
        for AffectedAddress { point, old, new, community } in &self.addresses {
            table.push(
                [&model.row_number(Feature::point(*point)).to_string(), old, new, community]
                    .map(String::as_str),
            );
        }
        table.finish()
    }
}

impl NamedStreet {
    /// Finds the rows whose own name or legacy name is `name`, however its type and directions are abbreviated.
    pub fn find(model: &Model, name: &str) -> Self {
        let (index, analyzer) = (&model.index, model.settings.analyzer());
        let wanted = analyzer.comparable(&fold(name));
        let mut names = BTreeSet::from_iter(index.legacy_group(&wanted).filter(|_| !wanted.is_empty()));
        for (group, key) in index.groups() {
            if matches!(key, Key::Street(street) if !wanted.is_empty() && analyzer.comparable(index.text(street.words)) == wanted)
            {
                names.extend(index.members(group).features().filter_map(|feature| {
                    Some(index.legacy_name(Member::of_layer(feature.layer).next()?, feature.row()))
                }));
            }
        }
        let mut rows = Vec::new();
        for members in names.into_iter().map(|group| index.members(group)) {
            let zones = Zones::new(model, members);
            for (member, row) in
                Member::ALL.into_iter().flat_map(|member| members.rows(member).map(move |row| (member, row)))
            {
                let community = match model.tables.has_telephone_side() {
                    true => index.text(zones.of(member, row).community).to_owned(),
                    false => fold(legacy::community(&model.tables[member.layer()], member.side(), row)),
                };
                rows.push(Row { member, feature: Feature::new(member.layer(), row), community });
            }
        }
        Self { rows }
    }

    /// Returns the communities that the name is used in.
    pub fn communities(&self) -> BTreeSet<&str> {
        self.rows.iter().map(|row| row.community.as_str()).collect()
    }

    /// Keeps only the rows in some uppercase communities. A centerline stays if either side does.
    pub fn only_in(mut self, communities: &BTreeSet<String>) -> Self {
        self.rows.retain(|row| communities.contains(&row.community));
        self
    }

    fn features(&self) -> BTreeSet<Feature> {
        self.rows.iter().map(|row| row.feature).collect()
    }

    /// Returns a row of the other street that has some of this one's numbers in the same community.
    fn clash_with(&self, model: &Model, other: &Self) -> Option<Feature> {
        let own = self.features();
        let span = |row: &Row| compare::span(model, row.member, row.feature.row());
        let clashes = |a: &Row, b: &Row| {
            a.feature.layer == b.feature.layer
                && a.community == b.community
                && span(a).zip(span(b)).is_some_and(|(a, b)| a.shared_with(&b).is_some())
        };
        let others = other.rows.iter().filter(|row| !own.contains(&row.feature) && row.member != Member::Ali);
        others.into_iter().find(|row| self.rows.iter().any(|own| clashes(own, row))).map(|row| row.feature)
    }
}

/// Writes a new name's type and directions as the `old` name has its type, spelled out or abbreviated, and in its case.
fn in_style_of(new: &str, old: &str) -> String {
    let [new_capitals, old_capitals] = [new, old].map(fold);
    let [capitals, old_words] =
        [&new_capitals, &old_capitals].map(|name| name.split(' ').collect::<Vec<_>>());
    let (anatomy, old_anatomy) = (Anatomy::of(&capitals), Anatomy::of(&old_words));
    let old_type = old_words
        .get(old_anatomy.core.end)
        .and_then(|word| street_type(word).filter(|entry| entry.word != entry.short).map(|_| *word));
    let Some(old_type) = old_type.filter(|_| old_anatomy.post_type) else { return in_case_of(new, old) };
    let mut words = Vec::new();
    for (at, typed) in new.split_whitespace().enumerate() {
        let short = direction(capitals[at])
            .map(|direction| direction.short)
            .or(street_type(capitals[at]).map(|entry| entry.short.as_str()));
        let restyled = if is_whole_type(old_type) { spelt_out(capitals[at]) } else { short };
        words.push(match restyled {
            Some(word) if !anatomy.core.contains(&at) => in_case_of(word, old),
            _ => in_case_of(typed, old),
        });
    }
    tidy(words)
}

/// Returns the values of a whole name's parts, for a layer that has fields for these roles.
fn parts_of(name: &str, has: impl Fn(Role) -> bool) -> Vec<(Role, String)> {
    let capitals = fold(name);
    let (anatomy, mut words) =
        (Anatomy::of(&Vec::from_iter(capitals.split(' '))), Vec::from_iter(name.split_whitespace()));
    let mut parts = Vec::new();
    for (role, start) in
        [(Role::PostDirection, anatomy.post_direction_at()), (Role::PostType, anatomy.core.end)]
    {
        if start < words.len() && !has(role) {
            break;
        }
        parts.push((role, tidy(words.drain(start.min(words.len())..))));
    }
    if has(Role::PreDirection) {
        parts.push((Role::PreDirection, tidy(words.drain(..anatomy.core.start.min(words.len())))));
    }
    parts.push((Role::Name, words.join(" ")));
    parts
}

/// Writes a name, as the MSAG has it, into a feature's legacy fields.
pub fn set_legacy_name(edits: &mut Edits, feature: Feature, name: &str) -> Result<()> {
    const PARTS: [Role; 4] = [Role::PreDirection, Role::Name, Role::PostType, Role::PostDirection];
    let roles = &edits.model.tables[feature.layer].roles;
    let has = |part: Role| PARTS.iter().zip(legacy::ROLES).any(|(&own, role)| own == part && roles.has(role));
    let parts = parts_of(name, has);
    for (part, role) in PARTS.into_iter().zip(legacy::ROLES) {
        edits.set_role(
            feature,
            role,
            parts.iter().find(|(own, _)| *own == part).map_or("", |(_, value)| value),
        )?;
    }
    Ok(())
}

/// Writes a name into every field of a point or a centerline that spells its street.
fn set_name(edits: &mut Edits, table: &Table, feature: Feature, name: &str) -> Result<()> {
    for roles in [&NAME_PARTS[..], &[Role::Street], &[Role::Address]] {
        let main = table.roles.field(if roles.len() > 1 { Role::Name } else { roles[0] });
        let follows = |field| {
            roles.len() == 1
                && matches!(table.behaviors.of(field), Behavior::Composed(recipe) if !recipe.has_tail)
        };
        let old = table.spell(roles, feature.row());
        if main.is_some_and(|field| !follows(field)) && !old.is_empty() {
            for (role, value) in table.respell(roles, feature.row(), &in_style_of(name, &old)) {
                edits.set_role(feature, role, &value)?;
            }
        }
    }
    Ok(())
}

/// Keeps a feature's name in the first fields for other names that are free. Returns whether there were any.
fn keep_old_name(edits: &mut Edits, other_names: &[NameFields], feature: Feature) -> Result<bool> {
    let model = edits.model;
    let layer = &model.tables[feature.layer].layer;
    let Some(fields) = other_names.iter().find(|fields| fields.spell(layer, feature.row()).is_empty()) else {
        return Ok(false);
    };
    for (part, value) in
        parts_of(&model.street_name(feature), |role| fields.parts.iter().any(|&(own, _)| own == role))
    {
        if let Some(&(_, field)) = fields.parts.iter().find(|&&(own, _)| own == part) {
            edits.set(feature, field, &value)?;
        }
    }
    Ok(true)
}

/// Gives a street another name. It is refused if another street of that name has some of its numbers in its community.
pub fn rename_street(edits: &mut Edits, street: &NamedStreet, name: &str) -> Result<Renamed> {
    let model = edits.model;
    if street.rows.is_empty() {
        bail!("no point, centerline or record has that name");
    }
    if name.trim().is_empty() {
        bail!("the new name is blank");
    }
    if let Some(other) = street.clash_with(model, &NamedStreet::find(model, name)) {
        bail!(
            "{} ({} {}) is in the same community, and would share numbers with this street",
            model.label(other),
            other.layer.noun(),
            model.row_label(other)
        );
    }
    let mut renamed = Renamed { sentences: Vec::new(), addresses: Vec::new() };
    let (mut counts, mut warnings, mut done) = (Vec::new(), Vec::new(), BTreeSet::new());
    for layer in [LayerId::Points, LayerId::Roads, LayerId::Msag, LayerId::Ali] {
        let (table, before) = (&model.tables[layer], done.len());
        let other_names = if layer.is_telephone() { Vec::new() } else { NameFields::other_names_in(table) };
        let mut not_kept = 0;
        for Row { feature, community, .. } in street.rows.iter().filter(|row| row.feature.layer == layer) {
            let (feature, row) = (*feature, feature.row());
            if !done.insert(feature) {
                continue;
            }
            let as_in_msag =
                model.settings.analyzer().analyze(Record { name, community, ..Record::default() });
            if layer.is_telephone() {
                edits.rename_record(feature, &as_in_msag.vector, &as_in_msag.street).at_row(row)?;
                continue;
            }
            not_kept += usize::from(!keep_old_name(edits, &other_names, feature).at_row(row)?);
            set_name(edits, table, feature, name).at_row(row)?;
            if !table.text(Role::LegacyName, row).trim().is_empty() {
                set_legacy_name(edits, feature, &tidy([&as_in_msag.vector, &as_in_msag.street]))
                    .at_row(row)?;
            }
            if layer == LayerId::Points {
                let (old, old_name) = (model.address(feature), model.street_name(feature));
                let new = old.replacen(&old_name, &in_style_of(name, &old_name), 1);
                renamed.addresses.push(AffectedAddress {
                    point: row,
                    old,
                    new,
                    community: community.clone(),
                });
            }
        }
        if done.len() > before {
            counts.push(count(done.len() - before, layer.noun()));
        }
        if not_kept > 0 && !other_names.is_empty() {
            warnings.push(format!(
                "The old name is not kept on {}, whose fields for other names are all in use.",
                count(not_kept, layer.noun())
            ));
        } else if not_kept > 0 && layer == LayerId::Roads {
            warnings.push(
                "The centerlines have no field for an old name, so it is kept only in the change log.".into(),
            );
        }
    }
    let capitals = fold(name);
    let words = Vec::from_iter(capitals.split(' '));
    let is_spelt_out = direction(words[0]).is_some_and(|direction| direction.short != words[0]);
    if is_spelt_out && Anatomy::of(&words).core.start > 0 {
        warnings.push(format!("{} may be a direction or a part of the name. The GIS takes it as a direction: check each layer's fields afterward.", words[0]));
    }
    let communities = list(street.communities().into_iter().filter(|community| !community.is_empty()));
    let place = if communities.is_empty() { String::new() } else { format!(", in {communities}") };
    renamed.sentences = [vec![format!("Renames {}{place}.", list(counts))], warnings].concat();
    Ok(renamed)
}
