//! Finds the number by which a GIS shows a feature: its OBJECTID, or a GeoPackage's fid.

use super::Layer;

impl Layer {
    /// Returns the field that holds the OBJECTID, where the format's own key is not that.
    ///
    /// Each export adds another beside the old one, as OBJECTID_1 and so on, so the one with no repeats is taken.
    pub fn object_id_field(&self) -> Option<usize> {
        let is_object_id =
            |name: &str| name.get(..8).is_some_and(|start| start.eq_ignore_ascii_case("objectid"));
        if self.key_name.as_deref().is_some_and(is_object_id) {
            return None;
        }
        let named = (0..self.fields.len())
            .filter(|&field| is_object_id(&self.fields[field].name) && !self.is_withheld(field));
        let values = |field: usize| self.columns[field].dictionary().len().min(self.rows);
        named
            .filter(|&field| 2 * values(field) > self.rows)
            .min_by_key(|&field| std::cmp::Reverse(values(field)))
    }

    /// Returns a row's OBJECTID or fid, given what `object_id_field` returned. It is blank where the layer has none,
    /// and for a new row until it is saved.
    pub fn object_id_in(&self, field: Option<usize>, row: usize) -> String {
        match field {
            Some(field) => super::without_decimals(self.columns[field].text(row)).to_owned(),
            None => self.key(row).map_or(String::new(), |key| key.to_string()),
        }
    }

    /// Returns a row's number as users are shown it, such as `12` or `12 (OBJECTID 345)`.
    pub fn row_label(&self, row: usize) -> String {
        let (number, field) = (self.row_number(row).to_string(), self.object_id_field());
        let id = self.object_id_in(field, row);
        let name = field
            .map(|field| self.fields[field].name.as_str())
            .or(self.key_name.as_deref())
            .unwrap_or_default();
        // A fid that only repeats the row number says nothing.
        if id.is_empty() || (id == number && !name.to_uppercase().starts_with("OBJECTID")) {
            number
        } else {
            format!("{number} ({name} {id})")
        }
    }
}
