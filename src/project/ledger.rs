//! Keeps the ledger of requests to the telephone company. Each edit of an MSAG or ALI record drafts one, and a later
//! file from the company confirms it.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::data::address::{Numbering, Parity, Span, fold, tidy};
use crate::data::legacy::{self, Analyzer, esn_key};
use crate::data::schema::{Behavior, Feature, LayerId, Role, Table};
use crate::engine::checks::Check;
use crate::engine::findings::Analysis;
use crate::engine::index::Model;
use crate::support::wording::{count, list};

/// The values of one MSAG or ALI record. An ALI record has its house number in `low`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    pub direction: String,
    pub street: String,
    pub low: String,
    pub high: String,
    pub odd_even: String,
    pub community: String,
    pub esn: String,
    /// An MSAG record's other fields that are filled, such as its exchange.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub other: BTreeMap<String, String>,
}

impl Record {
    /// Reads a row, or returns `None` if it is deleted or not there yet.
    pub fn of(table: &Table, row: usize) -> Option<Self> {
        if row >= table.layer.rows || table.layer.is_deleted(row) {
            return None;
        }
        let text = |role: Role| table.text(role, row).trim().to_owned();
        let mut other = BTreeMap::new();
        for field in (0..table.layer.fields.len())
            .filter(|&field| table.id == LayerId::Msag && table.roles.role_of(field).is_none())
        {
            let value = table.layer.columns[field].text(row).trim();
            if !value.is_empty() && *table.behaviors.of(field) != Behavior::OwnId {
                other.insert(table.field_name(field).to_owned(), value.to_owned());
            }
        }
        let street_roles: Vec<Role> =
            table.name_roles().iter().copied().filter(|&role| role != Role::PreDirection).collect();
        Some(Self {
            direction: text(Role::PreDirection),
            street: table.spell(&street_roles, row),
            low: if table.id == LayerId::Ali {
                tidy([table.number_text(row), &text(Role::NumberSuffix)])
            } else {
                text(Role::From)
            },
            high: text(Role::To),
            odd_even: text(Role::Parity),
            community: text(Role::MsagCommunity),
            esn: text(Role::Esn),
            other,
        })
    }

    /// Returns what a record is known by in another file, whose fields and padding may differ.
    fn key(&self) -> String {
        let parity = self.odd_even.get(..1).unwrap_or("B");
        let [low, high, esn] = [&self.low, &self.high, &self.esn].map(|number| esn_key(number));
        fold(&[&tidy([&self.direction, &self.street]), &low, &high, parity, &self.community, &esn].join("|"))
    }

    /// Returns the numbers from low to high, if the record has a range.
    fn span(&self) -> Option<Span> {
        let [low, high] = [&self.low, &self.high].map(|number| Some(Numbering::Plain.parse(number)?.number));
        let (low, high) = low.zip(high)?;
        let parity =
            Parity::parse(&self.odd_even).filter(|parity| matches!(parity, Parity::Odd | Parity::Even));
        (low <= high).then_some(Span { low, high, parity: parity.unwrap_or(Parity::Both) })
    }

    /// Returns the street and the community, in capitals.
    pub fn street_key(&self) -> [String; 2] {
        [fold(&tidy([&self.direction, &self.street])), fold(&self.community)]
    }

    /// Returns what is plainly wrong with the values of an MSAG record.
    pub fn flaw(&self) -> Option<&'static str> {
        let [low, high] = [&self.low, &self.high].map(|number| Numbering::Plain.parse(number));
        if self.street.is_empty() {
            Some("has no street")
        } else if low.is_some() && high.is_some() && self.span().is_none() {
            Some("has a low number above its high one")
        } else if self.esn.contains(|letter: char| !letter.is_ascii_digit()) {
            Some("has an ESN that is not a number")
        } else {
            None
        }
    }

    /// Returns the record in one line, such as "N MAIN ST 1-99 O, ADA, ESN 101".
    pub fn in_words(&self) -> String {
        let range =
            if self.high.is_empty() { self.low.clone() } else { format!("{}-{}", self.low, self.high) };
        let esn = if self.esn.is_empty() { String::new() } else { format!("ESN {}", self.esn) };
        let parts =
            [tidy([&self.direction, &self.street, &range, &self.odd_even]), self.community.clone(), esn];
        Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", ")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Drafted,
    Sent,
    Confirmed,
}

impl State {
    pub const ALL: [Self; 3] = [Self::Drafted, Self::Sent, Self::Confirmed];

    pub fn title(self) -> &'static str {
        match self {
            Self::Drafted => "Drafted",
            Self::Sent => "Sent",
            Self::Confirmed => "Confirmed",
        }
    }
}

/// One change that the telephone company is asked to make.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChangeRequest {
    /// The row in the ALI extract, counted from 1. An MSAG record has none, since it is known by its values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ali_row: Option<usize>,
    pub old: Option<Record>,
    pub new: Option<Record>,
    pub reason: String,
    /// The day on which it reached its state.
    pub date: String,
    pub state: State,
}

impl ChangeRequest {
    pub fn layer(&self) -> LayerId {
        if self.ali_row.is_some() { LayerId::Ali } else { LayerId::Msag }
    }

    pub fn action(&self) -> &'static str {
        match (&self.old, &self.new) {
            (None, _) => "Insert",
            (_, None) => "Delete",
            _ => "Change",
        }
    }
}

/// A record as it was before some edits.
pub(super) struct Before {
    record: Feature,
    values: Option<Record>,
}

impl Before {
    pub fn of(model: &Model, record: Feature) -> Self {
        Self { record, values: Record::of(&model.tables[record.layer], record.row()) }
    }
}

/// Words the reason for a change from its values. `agrees` says that the new record agrees with the GIS.
fn reason(analyzer: Analyzer, old: Option<&Record>, new: Option<&Record>, agrees: bool) -> String {
    let (old, new) = match (old, new) {
        (Some(old), Some(new)) => (old, new),
        (None, _) if agrees => return "The centerlines have these numbers.".into(),
        (None, _) => return "These numbers are in use.".into(),
        (_, None) => return "The record is no longer needed.".into(),
    };
    let [before, after] = [old, new].map(|record| {
        analyzer.analyze(legacy::Record {
            name: &record.street,
            vector: &record.direction,
            community: &record.community,
            ..Default::default()
        })
    });
    let is_only_respelt = (&before.vector, &before.street) == (&after.vector, &after.street);
    let mended =
        before.failures.iter().filter(|failure| is_only_respelt && !after.failures.contains(failure));
    let mut sentences: Vec<String> = mended.map(|failure| failure.explanation.clone()).collect();
    let parts = [
        (
            "street name",
            sentences.is_empty() && (&old.direction, &old.street) != (&new.direction, &new.street),
        ),
        (
            if new.high.is_empty() { "house number" } else { "range" },
            (&old.low, &old.high, &old.odd_even) != (&new.low, &new.high, &new.odd_even),
        ),
        ("community", old.community != new.community),
        ("ESN", old.esn != new.esn),
        ("other fields", old.other != new.other),
    ];
    let changed = list(parts.iter().filter(|(_, differs)| *differs).map(|(part, _)| part));
    if !changed.is_empty() {
        sentences
            .push(format!("Corrects the {changed}{}.", if agrees { " to agree with the GIS" } else { "" }));
    }
    tidy(sentences)
}

fn today() -> String {
    chrono::Local::now().date_naive().to_string()
}

fn checksum(table: &Table) -> u32 {
    let mut sum = 0_u32;
    for record in table.layer.live_rows().filter_map(|row| Record::of(table, row)) {
        sum = sum.wrapping_add(crc32fast::hash(record.key().as_bytes()));
    }
    sum
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    pub requests: Vec<ChangeRequest>,
    /// A checksum of each table as Fishbone left it. That table has the changes too, and so confirms nothing.
    own_copies: BTreeMap<LayerId, u32>,
}

impl Ledger {
    pub fn is_empty(&self) -> bool {
        self.requests.is_empty()
    }

    /// Drafts the requests for edited records. An edit of a record that has a draft already changes that draft, and
    /// undoing it takes the draft away.
    pub(super) fn note_edits(&mut self, analysis: &Analysis, edited: Vec<Before>) {
        let model = &analysis.model;
        let mut by_outcome = HashMap::<(Option<usize>, Option<Record>), Vec<usize>>::default();
        for (at, request) in
            self.requests.iter().enumerate().filter(|(_, request)| request.state == State::Drafted)
        {
            by_outcome.entry((request.ali_row, request.new.clone())).or_default().push(at);
        }
        let is_compared = Check::MsagNotInGis.why_not_run(model).is_none()
            || Check::AliNotInGis.why_not_run(model).is_none();
        let against_gis = analysis
            .findings()
            .filter(|finding| matches!(finding.check(), Check::MsagNotInGis | Check::AliNotInGis));
        let disagreeing: HashSet<Feature> = against_gis.map(|finding| finding.feature).collect();
        for Before { record, values: before } in edited {
            let (table, after) =
                (&model.tables[record.layer], Record::of(&model.tables[record.layer], record.row()));
            if before == after {
                continue;
            }
            let ali_row = (record.layer == LayerId::Ali).then(|| table.layer.row_number(record.row()));
            let drafts = by_outcome.entry((ali_row, before.clone())).or_default();
            // Of all the deletions, only that of this very record is taken back by an insertion.
            let earlier = drafts
                .iter()
                .rposition(|&at| before.is_some() || self.requests[at].old == after)
                .map(|at| drafts.remove(at));
            let old = earlier.map_or(before, |at| self.requests[at].old.clone());
            let reason = reason(
                model.settings.analyzer(),
                old.as_ref(),
                after.as_ref(),
                is_compared && !disagreeing.contains(&record),
            );
            let request =
                ChangeRequest { ali_row, old, new: after, reason, date: today(), state: State::Drafted };
            let same_outcome = by_outcome.get(&(ali_row, request.new.clone()));
            match earlier {
                Some(at) => self.requests[at] = request,
                // The same edit is made again after the file was read anew.
                None if same_outcome
                    .is_some_and(|drafts| drafts.iter().any(|&at| self.requests[at].old == request.old)) => {}
                None => self.requests.push(request),
            }
        }
        self.requests.retain(|request| request.old != request.new);
        self.explain_splits_and_merges();
        self.mark_repeats();
    }

    /// Says so in the reason of each draft that repeats a request which was sent and is not confirmed.
    fn mark_repeats(&mut self) {
        const REPEAT: &str = "Asked for before";
        let keys = |request: &ChangeRequest| {
            (request.ali_row, [&request.old, &request.new].map(|record| record.as_ref().map(Record::key)))
        };
        let sent = self.requests.iter().filter(|request| request.state == State::Sent);
        let sent_on = HashMap::from_iter(sent.map(|request| (keys(request), request.date.clone())));
        if sent_on.is_empty() {
            return;
        }
        for draft in self.requests.iter_mut().filter(|request| request.state == State::Drafted) {
            if let Some(date) = sent_on.get(&keys(draft))
                && !draft.reason.starts_with(REPEAT)
            {
                draft.reason = format!("{REPEAT}, on {date}. {}", draft.reason);
            }
        }
    }

    /// Returns how many requests are in a state.
    pub fn count_in(&self, state: State) -> usize {
        self.requests.iter().filter(|request| request.state == state).count()
    }

    /// Warns that the open telephone records have changes that the company has not made, if they may.
    pub fn caution(&self) -> Option<String> {
        let waiting = self.requests.len() - self.count_in(State::Confirmed);
        (waiting > 0).then(|| {
            format!(
                "The telephone company has yet to confirm {}. The rates count the changes that you made in your copy of its records, so its own rates may be lower.",
                count(waiting, "request")
            )
        })
    }

    /// Gives the drafts that together split or merge MSAG records a reason that names their counterpart.
    fn explain_splits_and_merges(&mut self) {
        let mut changes = HashMap::<[String; 2], Vec<[Record; 2]>>::default();
        let is_an_msag_draft =
            |request: &ChangeRequest| request.state == State::Drafted && request.layer() == LayerId::Msag;
        for request in self.requests.iter().filter(|request| is_an_msag_draft(request)) {
            if let (Some(old), Some(new)) = (&request.old, &request.new) {
                // A record may be renamed and split at once.
                for street in [old.street_key(), new.street_key()] {
                    changes.entry(street).or_default().push([old.clone(), new.clone()]);
                }
            }
        }
        let holds = |whole: &Record, part: &Record| {
            whole
                .span()
                .zip(part.span())
                .is_some_and(|(whole, part)| whole.low <= part.low && part.high <= whole.high)
        };
        for request in self.requests.iter_mut().filter(|request| is_an_msag_draft(request)) {
            let of_its_street = |record: &Record| changes.get(&record.street_key()).into_iter().flatten();
            let reason = match (&request.old, &request.new) {
                (None, Some(part)) => of_its_street(part)
                    .find(|[old, new]| holds(old, part) && old.span() != new.span())
                    .map(|[old, _]| format!("Split from {}.", old.in_words())),
                (Some(part), None) => of_its_street(part)
                    .find(|[old, new]| holds(new, part) && old.span() != new.span())
                    .map(|[_, new]| format!("Merged into {}.", new.in_words())),
                _ => None,
            };
            if let Some(reason) = reason {
                request.reason = reason;
            }
        }
    }

    /// Returns the ledger with the checksums of the tables as they are now, ready to be stored.
    pub fn sealed(&self, model: &Model) -> Self {
        let mut sealed = self.clone();
        for layer in [LayerId::Msag, LayerId::Ali] {
            if model.tables.has(layer) && self.requests.iter().any(|request| request.layer() == layer) {
                sealed.own_copies.insert(layer, checksum(&model.tables[layer]));
            }
        }
        sealed
    }

    /// Confirms the sent requests that a later file has carried out, and returns how many there were.
    pub(super) fn confirm(&mut self, model: &Model) -> usize {
        let mut confirmed = 0;
        for layer in [LayerId::Msag, LayerId::Ali] {
            let table = &model.tables[layer];
            let is_awaited =
                |request: &ChangeRequest| request.layer() == layer && request.state == State::Sent;
            if !model.tables.has(layer)
                || !self.requests.iter().any(is_awaited)
                || self.own_copies.get(&layer) == Some(&checksum(table))
            {
                continue;
            }
            let records: Vec<Record> =
                table.layer.live_rows().filter_map(|row| Record::of(table, row)).collect();
            let keys: HashSet<String> = records.iter().map(Record::key).collect();
            let requested: HashSet<String> =
                self.requests.iter().filter_map(|request| Some(request.new.as_ref()?.key())).collect();
            let mut unrequested = HashMap::<[String; 2], Vec<Span>>::default();
            for record in
                records.iter().filter(|record| layer == LayerId::Msag && !requested.contains(&record.key()))
            {
                unrequested.entry(record.street_key()).or_default().extend(record.span());
            }
            // A record that was only renumbered is not deleted.
            let lives_on = |record: &Record| {
                let mut spans = unrequested.get(&record.street_key()).into_iter().flatten();
                record.span().is_some_and(|own| spans.any(|span| span.shared_with(&own).is_some()))
            };
            for request in self.requests.iter_mut().filter(|request| is_awaited(request)) {
                let [old, new] = [&request.old, &request.new].map(|record| record.as_ref().map(Record::key));
                let is_carried_out = old != new
                    && (new.is_some() || !request.old.as_ref().is_some_and(lives_on))
                    && old.is_none_or(|key| !keys.contains(&key))
                    && new.is_none_or(|key| keys.contains(&key));
                if is_carried_out {
                    (request.state, request.date) = (State::Confirmed, today());
                    confirmed += 1;
                }
            }
        }
        confirmed
    }

    /// Moves some requests, given by their places in the list, to another state.
    pub fn set_state(&mut self, places: &[usize], state: State) {
        for &at in places {
            if let Some(request) = self.requests.get_mut(at).filter(|request| request.state != state) {
                (request.state, request.date) = (state, today());
            }
        }
    }
}
