use super::*;
use crate::data::layer::{Field, FieldKind, LayerBuilder, ShapeKind};

fn addresses() -> Layer {
    let mut fields =
        Vec::from(["Number", "Street name", "Unit", "Order"].map(|name| Field::new(name, FieldKind::Text)));
    fields.push(Field::new("ESN", FieldKind::Integer { bits: 32 }));
    let mut builder = LayerBuilder::new("addresses", fields, ShapeKind::None);
    builder.push(["99", "O'NEIL", "", "a", "12"]);
    builder.push(["100", "PEÑA", "2", "b", "7"]);
    builder.push(["100", "MCDONALD", "", "c", ""]);
    builder.push(["1200", "ELM", "", "d", "112"]);
    builder.finish()
}

fn select(layer: &Layer, clause: &str) -> Vec<usize> {
    Expression::new(layer, clause).unwrap().select(layer, &Progress::default()).unwrap()
}

#[test]
fn a_clause_selects_as_sql_does_and_compares_numbers_in_text_as_numbers() {
    let mut layer = addresses();
    for (clause, rows) in [
        ("number > 99", &[1, 2, 3][..]),
        ("Number BETWEEN 100 AND 199 AND Unit IS NULL", &[2]),
        ("\"Street name\" = 'O''NEIL' OR esn = '7' -- a remark", &[0, 1]),
        ("\"Street name\" = 'elm'", &[]),
        ("\"Street name\" LIKE 'el%'", &[3]),
        ("ESN <> 12", &[1, 3]),
        ("mod(Number, 2) = 1", &[0]),
        ("Number IN (SELECT Number FROM layer GROUP BY Number HAVING count(*) > 1)", &[1, 2]),
        ("ESN = (SELECT max(other.ESN) FROM layer AS other WHERE other.Number = layer.Number)", &[0, 1, 3]),
    ] {
        assert_eq!(select(&layer, clause), rows, "{clause}");
    }
    layer.delete(3);
    assert_eq!(select(&layer, "ESN = (SELECT max(ESN) FROM layer)"), [0]);
    assert_eq!(
        [0, 1, 3].map(|field| field_in_sql(&layer, field)),
        ["Number", "\"Street name\"", "\"Order\""]
    );
}

#[test]
fn an_expression_has_a_value_for_each_row_that_is_asked_for() {
    let layer = addresses();
    for (expression, values) in [
        ("title(\"Street name\")", [Some("McDonald"), Some("Peña")]),
        ("lower(\"Street name\")", [Some("mcdonald"), Some("peña")]),
        ("lpad(ESN, 3, '0')", [None, Some("007")]),
        ("concat_ws(' ', Number, left(\"Street name\", 3), Unit)", [Some("100 MCD"), Some("100 PEÑ 2")]),
        ("0.1 + 0.2", [Some("0.3"); 2]),
        ("Number * 1.5", [Some("150"); 2]),
    ] {
        let found =
            Expression::new(&layer, expression).unwrap().values(&layer, &[2, 1], &Progress::default());
        assert_eq!(found.unwrap(), values.map(|value| value.map(String::from)), "{expression}");
    }
}

#[test]
fn a_wrong_expression_is_refused_at_its_mistake() {
    let layer = addresses();
    for (expression, marked, cause) in [
        ("ESN = 1 AND Numbr > 5", "Numbr", "the nearest is Number"),
        ("Unit = Rear", "Rear", "'Rear'"),
        ("Unit = \"Rear\"", "\"Rear\"", "'Rear'"),
        ("Unit = 'Rear", "'Rear", "never closed"),
        ("Unit = ‘Rear’", "‘", "curly"),
        ("ESN = = 1", "=", "does not belong"),
        ("ESN = 1 AND", "", "ends too early"),
        ("(ESN = 1", "", "never closed"),
        ("ESN = 1) OR (1", ")", "closes nothing"),
        ("uper(Unit)", "uper", "no function uper"),
        ("!Unit!", "!", "name alone"),
        ("$area > 5", "$area", "no field $area"),
        ("Number + ' ' + Unit", "+", "' ' is text"),
        ("Number * 2 - \"Street name\"", "-", "holds text such as 'O'NEIL'"),
        ("Number + upper(Unit)", "+", "upper gives text"),
        ("02461", "02461", "write '02461'"),
        ("max(ESN)", "max", "many rows"),
        ("1 ORDER BY ESN", "ORDER", "does not belong"),
        ("1; SELECT 2", ";", "does not belong"),
        ("load_extension('x')", "load_extension", "only this layer"),
    ] {
        let Err(mistake) = Expression::new(&layer, expression) else { panic!("{expression}") };
        assert_eq!(&expression[mistake.span.clone()], marked, "{mistake:?}");
        assert!(mistake.cause.contains(cause), "{mistake:?}");
    }
    let error = Error::from(Expression::new(&layer, "'ñ' = Numbr").err().unwrap());
    assert!(error.to_string().ends_with("\n  'ñ' = Numbr\n        ^^^^^"), "{error}");
}

#[test]
fn an_expression_reads_nothing_but_the_layer() {
    let layer = addresses().withholding(|field| field == 2, false);
    for expression in [
        "Unit",
        "(SELECT Unit FROM layer)",
        "(SELECT name FROM sqlite_master)",
        "(SELECT file FROM pragma_database_list)",
        "(WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n) SELECT max(i) FROM n)",
        "1; ATTACH 'other.db' AS other",
        "1); DELETE FROM layer; --",
        "readfile('x')",
    ] {
        assert!(Expression::new(&layer, expression).is_err(), "{expression}");
    }
}
