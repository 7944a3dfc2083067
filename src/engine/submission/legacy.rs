//! Fills the legacy fields from the MSAG, in its own spelling: the street's name, the ESN and the MSAG community.

use foldhash::HashMap;
use rayon::prelude::*;

use super::Remarks;
use super::cells::{Cells, Rows, column_of};
use super::mapping::{Source, fields_of};
use super::places::Holder;
use super::problems::{Problem, ProblemKind, Problems};
use super::streets::Streets;
use crate::data::address::words::{direction, street_type};
use crate::data::address::{Anatomy, KnownParts, Span, SpanIndex, fold, tidy};
use crate::data::layer::{Column, without_decimals};
use crate::data::legacy::{self, esn_key};
use crate::data::nena::Element;
use crate::data::schema::{LayerId, Role, Table};
use crate::engine::index::{GroupId, Member, Model, NameParts, Symbol};
use crate::support::wording::count;

/// The MSAG's records, by street and by number.
pub struct Msag<'a> {
    model: &'a Model,
    table: &'a Table,
    by_street: HashMap<GroupId, SpanIndex<usize>>,
    communities: foldhash::HashSet<Symbol>,
}

/// What the MSAG says of a point or a side.
#[derive(Clone, Copy, Default)]
pub struct Match {
    /// A record of its street, if there is one. It is one that has its numbers, if any does.
    of_street: Option<usize>,
    /// The record to take its ESN from, if all the records with its numbers agree on that.
    of_esn: Option<usize>,
    of_community: Option<usize>,
    has_numbers: bool,
}

/// Keeps the records that pass a test, if any do, and returns whether any did.
fn prefer(records: &mut Vec<usize>, passes: impl Fn(usize) -> bool) -> bool {
    let is_any = records.iter().any(|&record| passes(record));
    if is_any {
        records.retain(|&record| passes(record));
    }
    is_any
}

impl<'a> Msag<'a> {
    pub fn of(model: &'a Model) -> Option<Self> {
        let table = model.tables.has(LayerId::Msag).then(|| &model.tables[LayerId::Msag])?;
        let mut spans = HashMap::<GroupId, Vec<(Span, usize)>>::default();
        let mut communities = foldhash::HashSet::default();
        for row in table
            .layer
            .live_rows()
            .filter(|&row| model.index.counts(crate::data::schema::Feature::new(table.id, row)))
        {
            let span = model.index.numbers(Member::Msag, row).range.span_either_way();
            spans
                .entry(model.index.legacy_name(Member::Msag, row))
                .or_default()
                .extend(span.map(|span| (span, row)));
            communities.insert(model.index.zone(Member::Msag, row).community);
        }
        let by_street = spans.into_iter().map(|(group, spans)| (group, SpanIndex::new(spans))).collect();
        Some(Self { model, table, by_street, communities })
    }

    fn community(&self, record: usize) -> &str {
        self.model.index.text(self.model.index.zone(Member::Msag, record).community)
    }

    fn esn(&self, record: usize) -> &str {
        self.model.index.text(self.model.index.zone(Member::Msag, record).esn)
    }

    fn is_in(&self, record: usize, community: &str) -> bool {
        let own = self.community(record);
        let mut pairs = self.model.settings.allowances.same_communities();
        own == community || pairs.any(|[a, b]| (a == own && b == community) || (b == own && a == community))
    }

    /// Finds a row's records, given its community in capitals and its ESN as `esn_key` has it. Either may be blank.
    fn find(&self, member: Member, row: usize, community: &str, esn: &str) -> Match {
        let index = &self.model.index;
        let group = index.legacy_name(member, row);
        let Some(spans) = self.by_street.get(&group) else { return Match::default() };
        let numbers = index.numbers(member, row);
        let wanted = if member == Member::Point {
            numbers.house().map(Span::single)
        } else {
            numbers.range.span_either_way()
        };
        let sharing = wanted.into_iter().flat_map(|wanted| spans.sharing(wanted)).map(|(_, record)| record);
        let mut records: Vec<usize> =
            sharing.filter(|&record| index.numbers(Member::Msag, record).prefix == numbers.prefix).collect();
        let has_numbers = !records.is_empty();
        if !has_numbers {
            records.extend(index.members(group).rows(Member::Msag));
        }
        records.sort_unstable();
        let is_in_community = prefer(&mut records, |record| self.is_in(record, community));
        let has_esn = prefer(&mut records, |record| self.esn(record) == esn);
        // The same street and numbers in another town or zone are somebody else's.
        let is_of_known_town = !community.is_empty()
            && index.symbol(community).is_some_and(|own| self.communities.contains(&own));
        let is_elsewhere = !is_in_community && !has_esn && (is_of_known_town || !esn.is_empty());
        let agreed = |value: fn(&Self, usize) -> &str| {
            let first = records.first().copied().filter(|_| has_numbers && !is_elsewhere)?;
            records.iter().all(|&other| value(self, other) == value(self, first)).then_some(first)
        };
        Match {
            of_street: records.first().copied(),
            of_esn: agreed(Self::esn),
            of_community: agreed(Self::community),
            has_numbers: has_numbers && !is_elsewhere,
        }
    }

    /// Finds the records of each of a holder's rows, given its places.
    pub fn matches(&self, holder: &Holder, cells: &Cells) -> Vec<Match> {
        let member = holder.side.map_or(Member::Point, Member::of_side);
        let keys = |element: Element, key: fn(&str) -> String| {
            let column = &cells[&holder.term(element)];
            (column, Vec::from_iter(column.dictionary().values().map(key)))
        };
        let known = [
            keys(Element::MsagCommunity, fold),
            keys(Element::Municipality, fold),
            keys(Element::Esn, esn_key),
        ];
        let of_row = |(place, feature): (usize, &crate::data::schema::Feature)| {
            let [community, town, esn] =
                known.each_ref().map(|(column, keys)| keys[column.id(place) as usize].as_str());
            self.find(member, feature.row(), if community.is_empty() { town } else { community }, esn)
        };
        holder.rows.features.par_iter().enumerate().map(of_row).collect()
    }

    /// Fills a holder's blank ESNs and MSAG communities, and spells the others as the MSAG does.
    pub fn fill_zones(&self, holder: &Holder, matches: &[Match], cells: &mut Cells, remarks: &mut Remarks) {
        for (element, role) in [(Element::Esn, Role::Esn), (Element::MsagCommunity, Role::MsagCommunity)] {
            let term = holder.term(element);
            if holder
                .sheet
                .mapping
                .of(&holder.sheet.schema, term)
                .is_none_or(|source| *source == Source::Nothing)
            {
                continue;
            }
            let of_record = |record: usize| without_decimals(self.table.text(role, record));
            let key = if element == Element::Esn { esn_key } else { fold };
            let spellings: HashMap<String, &str> = self
                .table
                .roles
                .field(role)
                .into_iter()
                .flat_map(|field| self.table.layer.columns[field].filled())
                .map(|value| (key(value), without_decimals(value)))
                .collect();
            let own = &cells[&term];
            let respelt: Vec<Option<&str>> =
                own.dictionary().values().map(|value| spellings.get(&key(value)).copied()).collect();
            let (mut filled, mut undecided) = (0, Vec::new());
            let mut values = Vec::with_capacity(matches.len());
            for (place, found) in matches.iter().enumerate() {
                let record = if element == Element::Esn { found.of_esn } else { found.of_community };
                let is_forgiven = |record: usize| {
                    element == Element::MsagCommunity && self.is_in(record, &fold(own.text(place)))
                };
                values.push(match (own.text(place), record) {
                    ("", Some(record)) => {
                        filled += usize::from(!of_record(record).is_empty());
                        of_record(record)
                    }
                    ("", None) => {
                        undecided.extend(found.has_numbers.then_some(holder.rows.features[place]));
                        ""
                    }
                    (_, Some(record)) if is_forgiven(record) => of_record(record),
                    (value, _) => respelt[own.id(place) as usize].unwrap_or(value),
                });
            }
            if filled > 0 {
                remarks.note_filled(holder, element, filled, "the MSAG");
            }
            let name = holder.sheet.field_name(term);
            let message =
                format!("MSAG records with different values have these numbers, so {name} is left empty.");
            remarks
                .problems
                .add(Problem::new(holder.rows.theme, ProblemKind::NotConverted, name, message), undecided);
            let column = column_of(values);
            cells.insert(term, column);
        }
    }

    /// Splits a record's name into NENA's four legacy fields. `parts` is the same street's name as the GIS has it.
    fn name(&self, record: usize, parts: &NameParts, type_width: Option<usize>) -> [String; 4] {
        let [mut pre_direction, mut name, mut kind, mut post_direction] =
            [Role::PreDirection, Role::Street, Role::PostType, Role::PostDirection]
                .map(|role| tidy([self.table.text(role, record)]));
        let has = |element: Element| {
            Element::NAME_PARTS.iter().zip(parts).any(|(own, part)| *own == element && !part.is_empty())
        };
        // A part is taken from the name only if the MSAG has no column for it.
        let in_name = |role: Role, element: Element| Some(!self.table.roles.has(role) && has(element));
        let known = KnownParts {
            pre_direction: in_name(Role::PreDirection, Element::PreDirection),
            post_type: in_name(Role::PostType, Element::PostType),
            post_direction: in_name(Role::PostDirection, Element::PostDirection)
                .map(|has| has && kind.is_empty()),
        };
        let capitals = fold(&name);
        let anatomy = Anatomy::read(&Vec::from_iter(capitals.split(' ')), known, street_type);
        let mut words: Vec<&str> = name.split(' ').collect();
        let is_short_direction = |word: &str| word.len() <= 2 && direction(&fold(word)).is_some();
        if anatomy.post_direction_at() + 1 == words.len()
            && words.last().is_some_and(|last| is_short_direction(last))
        {
            post_direction = words.pop().unwrap_or_default().into();
        }
        let fits = |word: &&str| type_width.is_none_or(|most| word.chars().count() <= most);
        if anatomy.post_type && anatomy.core.end + 1 == words.len() && words.last().is_some_and(fits) {
            kind = words.pop().unwrap_or_default().into();
        }
        if anatomy.core.start == 1 && is_short_direction(words[0]) {
            pre_direction = words.remove(0).into();
        }
        name = words.join(" ");
        if !fits(&kind.as_str()) {
            name = tidy([name, std::mem::take(&mut kind)]);
        }
        [pre_direction, name, kind, post_direction]
    }
}

/// Returns the legacy names of a layer's rows: the MSAG's, or else those that the layer has. `matches` has the records
/// of the points, or of each side.
pub fn names(
    msag: Option<&Msag>,
    holder: &Holder,
    matches: &[&[Match]],
    streets: &Streets,
    remarks: &mut Remarks,
) -> Cells {
    let rows = holder.rows;
    let own = own_names(rows, &mut remarks.problems);
    let terms = Element::LEGACY_NAME_PARTS.map(Into::into);
    let Some(msag) = msag else {
        if own[1].filled().next().is_none() && holder.sheet.schema.place_of(Element::LegacyName).is_some() {
            remarks.notes.push(
                "The legacy street names are empty, since they must be the MSAG's and no MSAG is open."
                    .into(),
            );
        }
        return terms.into_iter().zip(own).collect();
    };
    let record_at = |place: usize| {
        matches.iter().map(|of_side| of_side[place]).max_by_key(|found| found.has_numbers)?.of_street
    };
    let type_width = holder.sheet.schema.rule_of(Element::LegacyType).and_then(|rule| rule.width());
    // Rows with no record are told apart by their own names, which they keep.
    let mut groups = HashMap::default();
    let group_at = |place: usize| {
        let next = groups.len();
        *groups.entry(record_at(place).ok_or(own.each_ref().map(|column| column.id(place)))).or_insert(next)
    };
    let groups: Vec<usize> = (0..rows.len()).map(group_at).collect();
    let columns = rows.by_group(
        |place| groups[place],
        &mut remarks.problems,
        |place| match record_at(place) {
            Some(record) => msag.name(record, streets.parts(rows.theme, place), type_width).into(),
            None => own.each_ref().map(|column| column.text(place).to_owned()).into(),
        },
    );
    let lacking = (0..rows.len()).filter(|&place| columns[1].text(place).is_empty()).count();
    if lacking > 0 {
        remarks.notes.push(format!(
            "The legacy street name is empty on {} whose street is not in the MSAG.",
            count(lacking, rows.table.id.noun())
        ));
    }
    terms.into_iter().zip(columns).collect()
}

fn own_names(rows: Rows, problems: &mut Problems) -> [Column; 4] {
    let fields = fields_of(rows.table, &legacy::ROLES, None);
    rows.by_fields(&fields, problems, |row| {
        legacy::ROLES.map(|role| tidy([rows.table.text(role, row)])).into()
    })
}
