//! Gives every feature its NGUID and its DateUpdate, keeping those of the previous submission.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use uuid::Uuid;

use super::cells::column_of;
use super::fitting::normalised;
use super::own_ids::{is_from_own_id, local_id};
use super::pairing::{Edition, Pairing};
use super::problems::{Problem, ProblemKind};
use super::{Remarks, Sheet};
use crate::data::layer::Layer;
use crate::data::nena::nguid::Nguid;
use crate::data::nena::times::{parse_time, spell_time};
use crate::data::nena::{Element, Theme};
use crate::engine::index::Model;
use crate::support::wording::{count, thousands};

/// The submission before this one.
#[derive(Clone, Default)]
pub struct Previous {
    pub layers: Vec<Layer>,
    /// The NGUIDs that still earlier submissions had, and it no longer has.
    pub retired: BTreeSet<String>,
}

/// What a row of the office's layer has to be known by.
#[derive(Clone, Default)]
struct OwnId {
    /// An NGUID that is well formed.
    nguid: Option<String>,
    /// The local id that its own id gives, if no other row has that.
    local: Option<String>,
}

fn own_ids(model: &Model, sheet: &Sheet) -> Vec<OwnId> {
    let (table, indicator) = (&model.tables[sheet.source], sheet.theme.indicator());
    let fields = sheet.mapping.of(&sheet.schema, Element::Nguid).map_or(&[][..], |source| source.fields());
    let mut ids = Vec::new();
    let mut uses = HashMap::<String, usize>::default();
    for feature in &sheet.features {
        let values = || fields.iter().map(|&field| table.layer.columns[field].text(feature.row()).trim());
        let nguid =
            values().find(|value| Nguid::parse(value).is_some_and(|nguid| nguid.is_of_layer(indicator)));
        let local = values()
            .filter(|value| !value.starts_with("urn:"))
            .find_map(|value| local_id(sheet.indicator(), value));
        if let Some(local) = &local {
            *uses.entry(local.to_lowercase()).or_default() += 1;
        }
        ids.push(OwnId { nguid: nguid.map(String::from), local });
    }
    for id in &mut ids {
        id.local.take_if(|local| uses[&local.to_lowercase()] > 1);
    }
    ids
}

/// Lists the features that share an NGUID of the office's own, in one layer or in several, and returns those NGUIDs.
pub fn list_repeated(model: &Model, sheets: &[Sheet], remarks: &mut Remarks) -> HashSet<String> {
    let mut holders = HashMap::<&str, Vec<(&Sheet, usize)>>::default();
    for sheet in sheets {
        for &field in
            sheet.mapping.of(&sheet.schema, Element::Nguid).map_or(&[][..], |source| source.fields())
        {
            let column = &model.tables[sheet.source].layer.columns[field];
            for (place, feature) in sheet.features.iter().enumerate() {
                let value = column.text(feature.row()).trim();
                if Nguid::parse(value).is_some() {
                    holders.entry(value).or_default().push((sheet, place));
                }
            }
        }
    }
    let mut repeated = Vec::from_iter(holders.into_iter().filter(|(_, holders)| holders.len() > 1));
    repeated.sort_by_key(|&(nguid, _)| nguid);
    for (nguid, holders) in &repeated {
        for &(sheet, place) in holders {
            let message = format!(
                "Features share NGUIDs such as {nguid}. One keeps each, and the others are given new ones."
            );
            let problem = Problem::new(
                sheet.theme,
                ProblemKind::RepeatedNguid,
                sheet.field_name(Element::Nguid.into()),
                message,
            );
            remarks.problems.add(problem, [sheet.features[place]]);
        }
    }
    repeated.into_iter().map(|(nguid, _)| nguid.into()).collect()
}

/// Gives out the NGUIDs of one submission.
pub struct Registrar<'a> {
    model: &'a Model,
    previous: &'a Previous,
    repeated: HashSet<String>,
    /// For each previous layer, which of its rows have a partner. It is empty for a layer that nothing was compared with.
    taken: Vec<Vec<bool>>,
    /// The NGUIDs that have been given in this submission.
    given: HashSet<String>,
    /// The local ids, in lowercase, that no new NGUID may have.
    barred: HashSet<String>,
    /// Makes the ids that are made up differ from those of every other month.
    namespace: Uuid,
}

/// Returns the NGUIDs of a submission's layer, if it has a field for them.
pub fn nguids_in(layer: &Layer) -> Option<&crate::data::layer::Column> {
    let terms = Theme::Roads.terms_in(&layer.fields);
    terms.iter().position(|term| *term == Some(Element::Nguid.into())).map(|field| &layer.columns[field])
}

fn local_of(nguid: &str) -> Option<String> {
    Nguid::parse(nguid).map(|nguid| nguid.local.to_lowercase())
}

impl<'a> Registrar<'a> {
    pub fn new(
        model: &'a Model,
        sheets: &[Sheet],
        previous: &'a Previous,
        repeated: HashSet<String>,
    ) -> Self {
        let before = previous.layers.iter().filter_map(nguids_in).flat_map(|column| column.filled());
        let mut barred: HashSet<String> =
            before.chain(previous.retired.iter().map(String::as_str)).filter_map(local_of).collect();
        let namespace = barred
            .iter()
            .fold(0, |all, local| all ^ Uuid::new_v5(&Uuid::NAMESPACE_OID, local.as_bytes()).as_u128());
        for sheet in sheets {
            barred.extend(own_ids(model, sheet).iter().filter_map(|id| local_of(id.nguid.as_ref()?)));
        }
        let taken = vec![Vec::new(); previous.layers.len()];
        Self {
            model,
            previous,
            repeated,
            taken,
            given: HashSet::default(),
            barred,
            namespace: Uuid::from_u128(namespace),
        }
    }

    /// Pairs a sheet's rows with the previous ones: by NGUID, by the office's own id, and then by likeness.
    fn pair(&self, pairing: &mut Pairing, ids: &[OwnId], indicator: &str) {
        /// The ids have been given out anew unless this share of them are on features like those that had them.
        const LEAST_RESEMBLING: f64 = 0.5;
        let Some(before) = nguids_in(pairing.old.layer) else { return };
        let olds = 0..pairing.old.layer.rows;
        let by_nguid: HashMap<&str, usize> = olds.clone().map(|old| (before.text(old).trim(), old)).collect();
        let by_local: HashMap<String, usize> =
            olds.clone().filter_map(|old| Some((local_of(before.text(old))?, old))).collect();
        let has_sure_nguid =
            |row: usize| ids[row].nguid.as_ref().is_some_and(|own| !self.repeated.contains(own));
        for row in (0..ids.len()).filter(|&row| has_sure_nguid(row)) {
            if let Some(&old) = ids[row].nguid.as_deref().and_then(|own| by_nguid.get(own)) {
                pairing.pair(row, old);
            }
        }
        let open: Vec<usize> = (0..ids.len()).filter(|&row| !has_sure_nguid(row)).collect();
        let same_id = |&row: &usize| Some((row, *by_local.get(&ids[row].local.as_ref()?.to_lowercase())?));
        let by_id: Vec<(usize, usize)> =
            open.iter().filter_map(same_id).filter(|&(_, old)| !pairing.is_taken[old]).collect();
        let resembling = by_id.iter().filter(|&&(row, old)| pairing.resembles(row, old)).count();
        let are_ids_kept = !by_id.is_empty() && resembling as f64 >= LEAST_RESEMBLING * by_id.len() as f64;
        if !are_ids_kept {
            return pairing.pair_rest(open, olds.collect());
        }
        for (row, old) in by_id {
            pairing.pair(row, old);
        }
        // A feature with a new id is a new feature, even where one with another id was deleted.
        let (with_id, without_id): (Vec<usize>, _) =
            open.into_iter().partition(|&row| ids[row].local.is_some());
        let is_made_up = |&old: &usize| {
            Nguid::parse(before.text(old)).is_some_and(|nguid| !is_from_own_id(indicator, nguid.local))
        };
        pairing.pair_rest(without_id, olds.clone().collect());
        pairing.pair_rest(with_id, olds.filter(is_made_up).collect());
    }

    /// Returns a local id for a feature that has none. The same feature gets the same one from the same files.
    fn made_up(&self, sheet: &Sheet, edition: &Edition, row: usize) -> String {
        let mut name = format!("{} {}", sheet.theme.indicator(), edition.address(row)).into_bytes();
        if sheet.zones.is_empty() {
            name.extend(edition.rounded_shape(row).flatten().flat_map(i32::to_le_bytes));
        }
        let mut id = Uuid::new_v5(&self.namespace, &name);
        while self.barred.contains(&id.to_string()) {
            id = Uuid::new_v5(&id, &name);
        }
        id.to_string()
    }

    fn new_nguid(&mut self, sheet: &Sheet, edition: &Edition, row: usize, id: &OwnId) -> String {
        let own = id.local.clone().filter(|local| !self.barred.contains(&local.to_lowercase()));
        let local = own.unwrap_or_else(|| self.made_up(sheet, edition, row));
        self.barred.insert(local.to_lowercase());
        Nguid { indicator: sheet.indicator(), local: &local, agency: &self.model.settings.submission.agency }
            .to_string()
    }

    /// Sets the NGUID and the DateUpdate of a layer that was made from a sheet.
    pub fn register(&mut self, sheet: &Sheet, layer: &mut Layer, remarks: &mut Remarks) {
        let ids = own_ids(self.model, sheet);
        let of_services = || {
            Theme::Services
                .find_in(&self.previous.layers)
                .filter(|_| Theme::OF_AGENCIES.contains(&sheet.theme))
        };
        let place = sheet.theme.find_in(&self.previous.layers).or_else(of_services);
        let (empty, unnumbered) = (Layer::default(), layer.clone());
        let [new, old] = Edition::both(
            sheet.theme,
            [&unnumbered, place.map_or(&unnumbered, |place| &self.previous.layers[place])],
        );
        let before = nguids_in(place.map_or(&empty, |_| old.layer));
        let mut is_taken = place.map_or(Vec::new(), |place| std::mem::take(&mut self.taken[place]));
        is_taken.resize(old.layer.rows, false);
        // Only an NGUID of this kind of layer can be kept.
        let is_unusable = |old: usize| {
            before
                .and_then(|before| Nguid::parse(before.text(old).trim()))
                .is_none_or(|nguid| !nguid.is_of_layer(sheet.theme.indicator()))
        };
        let mut is_barred: Vec<bool> =
            (0..is_taken.len()).map(|old| is_taken[old] || is_unusable(old)).collect();
        let mut pairing =
            Pairing { new: &new, old: &old, partners: vec![None; layer.rows], is_taken: &mut is_barred };
        if before.is_some() {
            self.pair(&mut pairing, &ids, sheet.indicator());
        }
        for &old in pairing.partners.iter().flatten() {
            is_taken[old] = true;
        }
        if let Some(field) = sheet.schema.place_of(Element::Nguid) {
            let kept = |row: usize| Some(before?.text(pairing.partners[row]?).trim());
            layer.columns[field] = column_of(self.nguids(sheet, &new, &ids, kept, remarks));
        }
        set_dates(sheet, layer, &pairing, remarks);
        if let Some(place) = place {
            let kept = pairing.partners.iter().flatten().count();
            let gone = (0..is_taken.len()).filter(|&old| !is_taken[old] && !is_unusable(old)).count();
            remarks.changes.push(format!(
                "{} since the previous submission: {} kept, {} new and {} deleted.",
                sheet.schema.name,
                count(kept, "NGUID"),
                thousands(layer.rows - kept),
                thousands(gone)
            ));
            self.taken[place] = is_taken;
        }
    }

    fn nguids<'k>(
        &mut self,
        sheet: &Sheet,
        edition: &Edition,
        ids: &[OwnId],
        kept: impl Fn(usize) -> Option<&'k str>,
        remarks: &mut Remarks,
    ) -> Vec<String> {
        let mut nguids = vec![String::new(); ids.len()];
        for (row, nguid) in nguids.iter_mut().enumerate() {
            if let Some(kept) = kept(row).filter(|&kept| self.given.insert(kept.into())) {
                *nguid = kept.into();
            }
        }
        // The order decides between features that are alike in place and address, so it must not be the file's.
        let mut open: Vec<usize> = (0..ids.len()).filter(|&row| nguids[row].is_empty()).collect();
        open.sort_by(|&a, &b| {
            edition
                .rounded_shape(a)
                .cmp(edition.rounded_shape(b))
                .then_with(|| edition.attributes(a).cmp(&edition.attributes(b)))
        });
        let name = sheet.field_name(Element::Nguid.into());
        for row in open {
            nguids[row] = match ids[row].nguid.clone().filter(|own| self.given.insert(own.clone())) {
                Some(own) => own,
                None => self.new_nguid(sheet, edition, row, &ids[row]),
            };
            self.given.insert(nguids[row].clone());
            if self.previous.retired.contains(&nguids[row]) {
                let message = format!(
                    "Your layer has NGUIDs, such as {}, of features that an earlier submission deleted. Clear them to get new ones.",
                    nguids[row]
                );
                remarks.problems.add(
                    Problem::new(sheet.theme, ProblemKind::ReturnedNguid, name, message),
                    [sheet.features[row]],
                );
            }
        }
        if let Some(rule) = sheet.schema.rule_of(Element::Nguid) {
            for (nguid, &feature) in nguids.iter_mut().zip(&sheet.features) {
                if let Some(violation) = rule.violation(nguid) {
                    remarks.problems.add(
                        Problem::of_violation(sheet.theme, rule, violation, nguid, "It is left out."),
                        [feature],
                    );
                    nguid.clear();
                }
            }
        }
        nguids
    }

    /// Returns the names of the previous submission's layers that no layer was compared with.
    pub fn layers_left_behind(&self) -> Vec<String> {
        let left = self.previous.layers.iter().zip(&self.taken).filter(|(_, taken)| taken.is_empty());
        left.map(|(layer, _)| layer.name.clone()).collect()
    }

    /// Returns every NGUID that has been deleted, by this submission or an earlier one.
    pub fn retired(self) -> BTreeSet<String> {
        let compared = self.previous.layers.iter().zip(&self.taken).filter(|(_, taken)| !taken.is_empty());
        let before = compared.filter_map(|(layer, _)| nguids_in(layer)).flat_map(|column| column.filled());
        let deleted = before.filter(|nguid| !self.given.contains(*nguid) && Nguid::parse(nguid).is_some());
        deleted.map(String::from).chain(self.previous.retired.iter().cloned()).collect()
    }
}

/// Dates the rows that the office has no date for: as before if they are unchanged, and otherwise now.
fn set_dates(sheet: &Sheet, layer: &mut Layer, pairing: &Pairing, remarks: &mut Remarks) {
    let Some(field) = sheet.schema.place_of(Element::DateUpdate) else { return };
    let rule = &sheet.schema.fields[field];
    let now = normalised(rule, &spell_time(chrono::SubsecRound::trunc_subsecs(chrono::Utc::now(), 0)));
    let before = pairing.old.field_of(Element::DateUpdate).map(|field| &pairing.old.layer.columns[field]);
    let fitting = |date: &str| {
        Some(normalised(rule, date)).filter(|date| !date.is_empty() && rule.violation(date).is_none())
    };
    let dates_before =
        Vec::from_iter(before.into_iter().flat_map(|before| before.dictionary().values()).map(fitting));
    let mut dated_now = 0;
    let date = |row: usize| {
        let kept = || {
            let old = pairing.partners[row].filter(|&old| pairing.is_unchanged(row, old))?;
            dates_before[before?.id(old) as usize].clone()
        };
        match layer.columns[field].text(row) {
            "" => kept().unwrap_or_else(|| {
                dated_now += 1;
                now.clone()
            }),
            own => own.to_owned(),
        }
    };
    let column = column_of((0..layer.rows).map(date));
    let has_stale_date = |&row: &usize| {
        pairing.partners[row].is_some_and(|old| {
            let date_before = || before.and_then(|before| parse_time(before.text(old)));
            let own = layer.columns[field].text(row);
            !own.is_empty() && !pairing.is_unchanged(row, old) && parse_time(own) <= date_before()
        })
    };
    let stale = (0..layer.rows).filter(has_stale_date).count();
    if stale > 0 {
        remarks.notes.push(format!(
            "{} of {} changed since the previous submission, but your own date for {} is no later than it was then.",
            count(stale, "feature"),
            sheet.schema.name,
            rule.name()
        ));
    }
    let tomorrow = chrono::Utc::now() + chrono::Days::new(1);
    if let Some(date) = column.filled().find(|date| parse_time(date).is_some_and(|time| time > tomorrow)) {
        remarks.notes.push(format!(
            "{} of {} has dates in the future, such as {date}.",
            rule.name(),
            sheet.schema.name
        ));
    }
    layer.columns[field] = column;
    if dated_now > 0 {
        remarks.notes.push(format!(
            "{} is the time of this conversion on {} of {} that had no date.",
            rule.name(),
            count(dated_now, "feature"),
            sheet.schema.name
        ));
    }
}
