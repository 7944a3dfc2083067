//! Copies cells as the tab-separated text that spreadsheets take, and pastes such text.

use super::rows::Column;
use crate::data::layer::{Layer, without_decimals};
use crate::data::schema::{Behavior, Feature, LayerId, Role};
use crate::engine::edit::Edits;
use crate::support::csv_cells::{guarded, report_cell_text};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::wording::count;

/// Returns the heading of the column of keys or row numbers.
pub fn key_title(layer: &Layer) -> &str {
    layer.key_name.as_deref().unwrap_or("Row")
}

pub fn key_text(layer: &Layer, row: usize) -> String {
    match (&layer.key_name, layer.key(row)) {
        (Some(_), Some(key)) => key.to_string(),
        (Some(_), None) => "new".into(),
        (None, _) => layer.row_number(row).to_string(),
    }
}

/// Returns some cells as text. Whole rows, which start with their keys, get a line of headings.
pub fn copied(layer: &Layer, rows: &[usize], columns: &[Column]) -> Result<String> {
    let mut writer = csv::WriterBuilder::new()
        .delimiter(b'\t')
        .quote_style(csv::QuoteStyle::Necessary)
        .from_writer(Vec::new());
    let line = |key: String, of_field: &dyn Fn(usize) -> String| {
        Vec::from_iter(columns.iter().filter_map(|&column| match column {
            Column::Key => Some(key.clone()),
            Column::Status => None,
            Column::Field(field) => Some(of_field(field)),
        }))
    };
    if columns.contains(&Column::Key) {
        writer.write_record(line(key_title(layer).into(), &|field| guarded(&layer.fields[field].name)))?;
    }
    for &row in rows {
        writer.write_record(line(key_text(layer, row), &|field| guarded(layer.columns[field].text(row))))?;
    }
    let bytes = writer.into_inner().map_err(|error| Error::new(error.to_string()))?;
    Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\n').into())
}

/// Reads tab-separated text. An empty line is one blank cell, which the csv crate would skip.
fn cells_of(text: &str) -> Result<Vec<Vec<String>>> {
    let (mut lines, mut record) = (Vec::new(), String::new());
    for line in text.lines() {
        record += line;
        let is_in_quotes =
            record.split('\t').any(|cell| cell.starts_with('"')) && record.matches('"').count() % 2 == 1;
        if is_in_quotes {
            record.push('\n');
            continue;
        }
        let mut reader =
            csv::ReaderBuilder::new().delimiter(b'\t').has_headers(false).from_reader(record.as_bytes());
        lines.push(match reader.records().next().transpose()? {
            Some(cells) => cells.iter().map(|cell| report_cell_text(cell).to_owned()).collect(),
            None => vec![String::new()],
        });
        record.clear();
    }
    if !record.is_empty() {
        bail!("a quotation mark in the pasted text is opened and never closed");
    }
    Ok(lines)
}

/// Where pasted text goes.
pub struct Paste {
    pub layer: LayerId,
    /// The listed rows from the first selected one down.
    pub rows: Vec<usize>,
    /// The selected rows, which one pasted line fills.
    pub selected: Vec<usize>,
    /// The shown fields from the current column rightward.
    pub fields: Vec<usize>,
}

impl Paste {
    /// Pastes lines under a line of headings. Each goes to the row that has its id, wherever that is listed.
    fn by_headings(&self, edits: &mut Edits, headings: &[String], lines: &[Vec<String>]) -> Result<()> {
        let table = &edits.model.tables[self.layer];
        let layer = &table.layer;
        let fields = Vec::from_iter(headings.iter().map(|heading| layer.field_named(heading)));
        let is_key =
            |place: usize| fields[place].is_none() && headings[place].eq_ignore_ascii_case(key_title(layer));
        if let Some(unknown) = (0..headings.len()).find(|&place| fields[place].is_none() && !is_key(place)) {
            bail!("{} has no field “{}”; leave that column out", layer.name, headings[unknown]);
        }
        // A row's number shifts when one before it is deleted, so only a key or a field of ids says which row a line is.
        let is_of_ids = |field: usize| {
            let is_named_so = table.field_name(field).to_lowercase().ends_with("id")
                && layer.columns[field].dictionary().len() > layer.live_count();
            is_named_so
                || table.roles.field(Role::Id) == Some(field)
                || *table.behaviors.of(field) == Behavior::OwnId
        };
        let of_the_key = (0..headings.len()).find(|&place| is_key(place) && layer.key_name.is_some());
        let Some(id_place) =
            of_the_key.or_else(|| fields.iter().position(|field| field.is_some_and(is_of_ids)))
        else {
            bail!(
                "with headings, the pasted rows need a column of IDs, such as OBJECTID or NGUID; without headings, they go in from the current cell"
            );
        };
        let mut rows_by_id = foldhash::HashMap::<String, Vec<usize>>::default();
        for row in layer.live_rows() {
            let id = fields[id_place].map_or_else(
                || key_text(layer, row),
                |field| without_decimals(layer.columns[field].text(row)).into(),
            );
            rows_by_id.entry(id).or_default().push(row);
        }
        for line in lines.iter().filter(|line| line.iter().any(|cell| !cell.is_empty())) {
            let id = line.get(id_place).map_or("", |id| without_decimals(id));
            let rows = rows_by_id.get(id).map_or(&[][..], Vec::as_slice);
            let &[row] = rows else {
                bail!(
                    "{} has {} with the {} “{id}”",
                    layer.name,
                    count(rows.len(), "row"),
                    headings[id_place]
                )
            };
            for (field, cell) in fields.iter().zip(line) {
                if let Some(field) = *field {
                    edits
                        .set(Feature::new(self.layer, row), field, cell)
                        .at_row(layer.row_number(row) - 1)?;
                }
            }
        }
        Ok(())
    }

    /// Adds the edits that paste a text. If any cell is refused, or falls outside the table, it fails.
    pub fn add_to(&self, edits: &mut Edits, text: &str) -> Result<()> {
        let (layer, lines) = (&edits.model.tables[self.layer].layer, cells_of(text)?);
        let is_a_heading =
            |cell: &&String| layer.field_named(cell).is_some() || cell.eq_ignore_ascii_case(key_title(layer));
        if let [headings, lines @ ..] = &lines[..]
            && !lines.is_empty()
            && 2 * headings.iter().filter(is_a_heading).count() > headings.len()
        {
            return self.by_headings(edits, headings, lines);
        }
        let (rows, times) = if lines.len() == 1 && self.selected.len() > 1 {
            (&self.selected, self.selected.len())
        } else {
            (&self.rows, 1)
        };
        if lines.len() > rows.len() || lines.iter().any(|line| line.len() > self.fields.len()) {
            bail!(
                "the pasted cells do not fit the table from the current cell; click the field's cell where they start"
            );
        }
        for (&row, line) in rows.iter().zip(lines.iter().cycle().take(lines.len() * times)) {
            for (&field, cell) in self.fields.iter().zip(line) {
                edits.set(Feature::new(self.layer, row), field, cell).at_row(layer.row_number(row) - 1)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::support::Sketch;

    #[test]
    fn cells_go_to_a_spreadsheet_as_text_and_come_back_to_their_own_rows() {
        let sketch = Sketch::default().road([1, 9, 2, 8], &[[0.0, 0.0], [90.0, 0.0]], "");
        let project = sketch
            .point(1, [0.0, 9.0], "Note=-2+3;SiteId=11")
            .point(3, [9.0, 9.0], "Note=a\t\"b\";SiteId=12")
            .point(5, [20.0, 9.0], "Note=c;SiteId=13")
            .open();
        let layer = &project.model().points().layer;
        let note = layer.field_named("Note").unwrap();
        let text = copied(
            layer,
            &[1, 0],
            &[Column::Key, Column::Status, Column::Field(note + 1), Column::Field(note)],
        )
        .unwrap();
        assert_eq!(text, "Row\tSiteId\tNote\n2\t12\t\"a\t\"\"b\"\"\"\n1\t11\t'-2+3");
        let pasted = |text: &str, selected: &[usize]| {
            let mut edits = Edits::new(project.model());
            Paste {
                layer: LayerId::Points,
                rows: vec![0, 1, 2],
                selected: selected.into(),
                fields: vec![note],
            }
            .add_to(&mut edits, text)?;
            Ok::<_, Error>([0, 1, 2].map(|row| edits.cell(Feature::point(row), note).to_owned()))
        };
        assert_eq!(pasted(&text, &[]).unwrap(), ["-2+3", "a\t\"b\"", "c"]);
        assert_eq!(
            pasted("Row\tSiteId\tNote\r\n2\t13\tz\r\n1\t11\tx\r\n", &[]).unwrap(),
            ["x", "a\t\"b\"", "z"]
        );
        assert_eq!(pasted("x\r\n\r\n\"two\nlines\"\r\n", &[0]).unwrap(), ["x", "", "two\nlines"]);
        assert_eq!(pasted("x\r\n", &[0, 2]).unwrap(), ["x", "a\t\"b\"", "x"]);
        for refused in ["1\n2\n3\n4", "x\ty", "Row\tNote\n1\tx", "SiteId\tNote\n9\tx", "Note\nx", "\"x"] {
            assert!(pasted(refused, &[0]).is_err(), "{refused}");
        }
    }
}
