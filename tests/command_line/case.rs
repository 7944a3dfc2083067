//! Runs a small case of GeoJSON layers in several forms, so that a right result depends on neither the order of the rows
//! nor the way that the town is turned.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::Folder;

pub struct Case {
    pub folder: Folder,
}

/// What `check` wrote.
pub struct Checked {
    pub findings: Vec<BTreeMap<String, String>>,
    pub fixes: Vec<Value>,
}

impl Checked {
    /// Returns each finding as "severity reason", sorted.
    pub fn reasons(&self) -> Vec<String> {
        let mut reasons = Vec::new();
        for finding in &self.findings {
            reasons.push(format!("{} {}", finding["severity"], finding["reason"]));
        }
        reasons.sort();
        reasons
    }

    pub fn causes(&self) -> usize {
        self.findings.iter().map(|finding| finding["cause"].parse().unwrap()).max().unwrap_or(0)
    }

    /// Returns the first fix of each cause that has any.
    pub fn first_fixes(&self) -> Vec<&Value> {
        self.fixes.chunk_by(|a, b| a["cause"] == b["cause"]).map(|fixes| &fixes[0]).collect()
    }

    pub fn are_all_fixes_doubtful(&self) -> bool {
        self.fixes.iter().all(|fix| fix["confidence"] == "doubtful")
    }
}

/// Turns every position a quarter turn about `centre`, keeping the distances on the ground.
fn turn(coordinates: &mut Value, centre: [f64; 2]) {
    let Some(x) = coordinates[0].as_f64() else {
        return coordinates.as_array_mut().unwrap().iter_mut().for_each(|part| turn(part, centre));
    };
    let (y, narrowing) = (coordinates[1].as_f64().unwrap(), centre[1].to_radians().cos());
    *coordinates = [centre[0] - (y - centre[1]) / narrowing, centre[1] + (x - centre[0]) * narrowing].into();
}

impl Case {
    pub fn as_given(name: &str) -> Self {
        Self { folder: Folder::of_case(name) }
    }

    /// Returns the case as given, with its rows in the opposite order, and turned.
    pub fn in_every_form(name: &str) -> [Self; 3] {
        let forms = [(); 3].map(|()| Self::as_given(name));
        let start = forms[0].features("roads")[0]["geometry"]["coordinates"][0].clone();
        let centre = [0, 1].map(|axis| start[axis].as_f64().unwrap());
        for layer in forms[0].layers() {
            forms[1].change(&layer, |features| features.reverse());
            forms[2].change(&layer, |features| {
                for feature in features {
                    turn(&mut feature["geometry"]["coordinates"], centre);
                }
            });
        }
        forms
    }

    fn layers(&self) -> Vec<String> {
        self.folder.names(".").iter().filter_map(|file| Some(file.strip_suffix(".geojson")?.into())).collect()
    }

    pub fn features(&self, layer: &str) -> Vec<Value> {
        let collection: Value = serde_json::from_str(&self.folder.text(&format!("{layer}.geojson"))).unwrap();
        collection["features"].as_array().unwrap().clone()
    }

    /// Returns some fields of every row, joined by spaces, in sorted order.
    pub fn values(&self, layer: &str, fields: &str) -> Vec<String> {
        let mut rows = Vec::new();
        for feature in self.features(layer) {
            let cells =
                fields.split(' ').map(|field| feature["properties"][field].to_string().replace('"', ""));
            rows.push(cells.collect::<Vec<_>>().join(" "));
        }
        rows.sort();
        rows
    }

    pub fn change(&self, layer: &str, change: impl FnOnce(&mut Vec<Value>)) {
        let mut features = self.features(layer);
        change(&mut features);
        let collection = serde_json::json!({"type": "FeatureCollection", "features": features});
        self.folder.write(&format!("{layer}.geojson"), collection.to_string());
    }

    /// Replaces text in a layer's file, which must have it.
    pub fn reword(&self, layer: &str, old: &str, new: &str) {
        let file = format!("{layer}.geojson");
        let text = self.folder.text(&file);
        assert!(text.contains(old), "{old}");
        self.folder.write(&file, text.replace(old, new));
    }

    /// Runs a subcommand on all the layers, and returns what it printed.
    pub fn run(&self, command: &str) -> String {
        let mut arguments = command.to_string();
        for layer in self.layers() {
            let option = if layer == "points" || layer == "roads" { &layer } else { "boundary" };
            arguments += &format!("|--{option}|{layer}.geojson");
        }
        for table in
            ["msag", "ali"].into_iter().filter(|table| self.folder.path(&format!("{table}.csv")).exists())
        {
            arguments += &format!("|--{table}|{table}.csv");
        }
        self.folder.succeed(&arguments).printed
    }

    pub fn check_with(&self, options: &str) -> Checked {
        self.run(&format!("check|--out|out|--fixes=all{options}"));
        let mut findings = csv::Reader::from_path(self.folder.path("out/findings.csv")).unwrap();
        Checked {
            findings: findings.deserialize().map(Result::unwrap).collect(),
            fixes: serde_json::from_str(&self.folder.text("out/fixes.json")).unwrap(),
        }
    }

    pub fn check(&self) -> Checked {
        self.check_with("")
    }

    /// Applies the first fix of each cause in one run, and checks again.
    pub fn accept_all(&self) -> Checked {
        let causes: Vec<String> = (1..=self.check().causes()).map(|cause| cause.to_string()).collect();
        self.run(&format!("fix|--apply|--accept|{}", causes.join(",")));
        self.check()
    }
}
