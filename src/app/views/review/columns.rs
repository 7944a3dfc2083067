//! Chooses the attribute columns of the findings table, and finds the cell that each column edits in a row.

use std::collections::BTreeSet;

use super::focus::road_of;
use super::queue::{Queue, Row};
use crate::app::editor::{Editor, Place, shown_text};
use crate::app::workspace::Workspace;
use crate::data::address::Side;
use crate::data::schema::{Feature, LayerId, Role, Slot};
use crate::engine::checks::{Finding, Reason};
use crate::engine::findings::{Analysis, causes};
use crate::engine::index::{Member, Model};

pub struct Attribute {
    pub title: String,
    pub width: f32,
    /// The attribute that the column shows. A slot with a side is read from the row's centerline, and a slot without
    /// one from the row's own feature.
    slot: Slot,
}

pub fn attributes(model: &Model) -> Vec<Attribute> {
    let is_filled = |slot: Slot| {
        model.tables.iter().any(|table| {
            table.roles.field(slot).is_some_and(|field| table.layer.columns[field].filled().next().is_some())
        })
    };
    let by_parts = model.index.comparison.by_parts
        && (model.tables.has(LayerId::Points) || model.tables.has(LayerId::Roads));
    let own = |role: Role, title: &str, width| Attribute { title: title.into(), width, slot: role.into() };
    let of_side = |side: Side, role: Role| Attribute {
        title: format!("{} {}", role.title(), side.letter()),
        width: if role == Role::Parity { 62.0 } else { 56.0 },
        slot: role.on(side),
    };
    let mut columns = vec![own(Role::Number, "Number", 80.0)];
    if model.tables.has(LayerId::Roads) {
        columns.extend(
            Side::BOTH
                .into_iter()
                .flat_map(|side| [Role::From, Role::To, Role::Parity].map(|role| of_side(side, role))),
        );
    }
    columns.extend(if by_parts {
        vec![
            own(Role::PreDirection, "Dir", 54.0),
            own(Role::Name, "Name", 110.0),
            own(Role::PostType, "Type", 66.0),
        ]
    } else {
        vec![own(Role::Street, "Street", 150.0)]
    });
    columns.extend([
        own(Role::Municipality, "Municipality", 120.0),
        own(Role::MsagCommunity, "MSAG community", 120.0),
        own(Role::Esn, "ESN", 54.0),
    ]);
    columns.retain(|column| {
        matches!(column.slot.role, Role::Name | Role::Street)
            || is_filled(column.slot)
            || is_filled(column.slot.role.on(Side::Left))
    });
    columns
}

/// Returns the feature and field that a column edits in a row. A cause with several findings offers only the cells of
/// its source feature, because no one point can represent the others.
pub fn cell(analysis: &Analysis, queue: &Queue, row: Row, column: &Attribute) -> Option<(Feature, usize)> {
    let finding = queue.lead(row).finding;
    let own = if queue.size(row) == 1 { Some(finding.feature) } else { causes::source_feature(&finding) }?;
    cell_of(analysis, own, &finding, column)
}

/// Returns the text for a column in which a cause has no single cell to edit. This is the value that its findings
/// share, or the span of their house numbers, such as "101–149".
pub fn summary(analysis: &Analysis, queue: &Queue, row: Row, column: &Attribute) -> String {
    const MOST_READ: usize = 200;
    let findings = queue.entries(row).take(MOST_READ).map(|entry| entry.finding);
    let is_read_whole = queue.size(row) <= MOST_READ;
    if column.slot.role == Role::Number {
        let points = findings.filter(|finding| finding.feature.layer == LayerId::Points);
        let numbers = points
            .filter_map(|finding| analysis.model.index.numbers(Member::Point, finding.feature.row()).house());
        let numbers = BTreeSet::from_iter(numbers);
        return match numbers.first().zip(numbers.last()) {
            Some((low, high)) if is_read_whole && low == high => low.to_string(),
            Some((low, high)) if is_read_whole => format!("{low}–{high}"),
            Some(_) => "many".into(),
            None => String::new(),
        };
    }
    let cells = findings.filter_map(|finding| cell_of(analysis, finding.feature, &finding, column));
    let mut values = cells.map(|(feature, field)| shown_text(&analysis.model, feature, field));
    match values.next() {
        Some(first) if !values.all(|value| value == first) => "…".into(),
        Some(first) if !is_read_whole && !first.is_empty() => format!("{first}, …"),
        first => first.unwrap_or_default().into(),
    }
}

fn cell_of(
    analysis: &Analysis,
    own: Feature,
    finding: &Finding,
    column: &Attribute,
) -> Option<(Feature, usize)> {
    let feature =
        if column.slot.side.is_some() { Feature::road(road_of(analysis, own, Some(finding))?) } else { own };
    let table = &analysis.model.tables[feature.layer];
    let field = match column.slot.role {
        Role::Name | Role::Street => [column.slot.role, Role::Street, Role::Name, Role::Address]
            .into_iter()
            .find_map(|role| table.roles.field(role)),
        role => table
            .roles
            .field(Slot { role, side: column.slot.side.or(finding.side().map(|side| side.side())) }),
    };
    Some((feature, field?))
}

fn first_editor(workspace: &Workspace, order: impl Iterator<Item = usize>) -> Option<Editor> {
    let (row, columns) = (workspace.queue.current()?, attributes(workspace.project.model()));
    let mut cells = order.filter_map(|at| {
        Some((at, cell(&workspace.project.analysis, &workspace.queue, row, columns.get(at)?)?))
    });
    cells
        .next()
        .map(|(at, (feature, field))| Editor::new(&workspace.project, feature, field, Place::Table(at)))
}

/// Returns an editor for the cell that most likely needs changing.
pub fn likeliest_editor(workspace: &Workspace) -> Option<Editor> {
    let (focus, model) = (&workspace.focus, workspace.project.model());
    let (feature, finding) = (focus.feature?, focus.finding);
    let first_of_picked = || {
        workspace.selection.picked().last().and(
            [Role::Number, Role::Street, Role::Name]
                .into_iter()
                .find_map(|role| model.tables[feature.layer].roles.field(role)),
        )
    };
    if let Some(field) = finding.and_then(|finding| finding.field()).or_else(first_of_picked) {
        return Some(Editor::new(&workspace.project, feature, field, Place::AllFields));
    }
    let side = focus.side.map_or(Side::Left, |side| side.side());
    let is_below = || {
        focus.side.zip(focus.highlight.point).is_some_and(|(side, point)| {
            model.index.numbers(Member::Point, point).house() < model.range(side).from
        })
    };
    let wanted: &[Slot] = match finding?.reason {
        Reason::NameMismatch | Reason::StreetNotFound | Reason::BreaksConvention => {
            &[Role::Name.into(), Role::Street.into()]
        }
        Reason::PlaceMismatch => &[Role::Municipality.into()],
        Reason::WrongParity | Reason::EndsAgainstParity => &[Role::Parity.on(side), Role::From.on(side)],
        Reason::OutOfRange if is_below() => &[Role::From.on(side)],
        Reason::OutOfRange
        | Reason::RangeTooWide
        | Reason::RangeFit
        | Reason::EndMissing
        | Reason::OverlappingRanges
        | Reason::SharedNumbers => &[Role::To.on(side)],
        Reason::HighToLow | Reason::FromAboveTo | Reason::WrongSide => &[Role::From.on(side)],
        _ => &[],
    };
    let columns = attributes(model);
    first_editor(
        workspace,
        wanted
            .iter()
            .filter_map(|&slot| columns.iter().position(|column| column.slot == slot))
            .chain(0..columns.len()),
    )
}

/// Returns an editor for the next cell in the table's row, which is where Tab moves.
pub fn editor_after(workspace: &Workspace, place: Place) -> Option<Editor> {
    let Place::Table(column) = place else { return None };
    first_editor(workspace, (column + 1..attributes(workspace.project.model()).len()).chain(0..column))
}
