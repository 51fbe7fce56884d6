//! Fronts in CSV and JSON: round trips, the files of each version, and files that must be refused.

#[path = "../common/mod.rs"]
mod common;
mod names;
mod spreadsheets;

use std::io::{self, Read, Write};
use std::time::Duration;

use paretoprox::{Error, Front, Problem, Result, Solution, Solver, Status, catalog};
use proptest::prelude::*;
use serde_json::{Value, json};

const CSV: &str = include_str!("../data/front-v1.csv");
const JSON: &str = include_str!("../data/front-v1.json");
const CSV_2: &str = include_str!("../data/front-v2.csv");
const JSON_2: &str = include_str!("../data/front-v2.json");
const CSV_3: &str = include_str!("../data/front-v3.csv");
const JSON_3: &str = include_str!("../data/front-v3.json");

struct Format {
    write: fn(&Front, &mut dyn Write) -> Result<()>,
    read: fn(&mut dyn Read) -> Result<Front>,
    version_1: &'static str,
    version_2: &'static str,
    version_3: &'static str,
}

const TABLE: Format = Format {
    write: |front, to| front.write_csv(to),
    read: |r| Front::read_csv(r),
    version_1: CSV,
    version_2: CSV_2,
    version_3: CSV_3,
};
const DOCUMENT: Format = Format {
    write: |front, to| front.write_json(to),
    read: |from| Front::read_json(from),
    version_1: JSON,
    version_2: JSON_2,
    version_3: JSON_3,
};
const FORMATS: [Format; 2] = [TABLE, DOCUMENT];

impl Format {
    fn text_of(&self, front: &Front) -> String {
        let mut file = Vec::new();
        (self.write)(front, &mut file).unwrap();
        String::from_utf8(file).unwrap()
    }

    fn parse(&self, file: impl AsRef<[u8]>) -> Result<Front> {
        (self.read)(&mut file.as_ref())
    }

    #[track_caller]
    fn assert_refuses(&self, file: impl AsRef<[u8]>, words: &str) {
        match self.parse(file) {
            Err(Error::Format { reason }) => assert!(reason.contains(words), "{words}: {reason}"),
            other => panic!("{words}: {other:?}"),
        }
    }
}

/// All that a front holds. `==` would confuse the two zeros, and fail on a NaN.
fn contents(front: &Front) -> (String, Vec<u64>) {
    let of_point = |Solution { x, values, weights, curvatures, criticality, .. }: &Solution| {
        [x, values, weights, curvatures, &[*criticality][..]].concat()
    };
    let starts = front.failures().iter().flat_map(|failure| failure.start.clone());
    let numbers = front.solutions().iter().flat_map(of_point).chain(starts);
    (format!("{front:?}"), numbers.chain(front.error_bound()).map(f64::to_bits).collect())
}

#[track_caller]
fn assert_round_trips(front: &Front) {
    for format in FORMATS {
        assert_eq!(contents(&format.parse(format.text_of(front)).unwrap()), contents(front));
    }
    let through_serde: Front = serde_json::from_value(json!(front)).unwrap();
    assert_eq!(contents(&through_serde), contents(front));
}

/// Its front is √F₀ + √F₁ = 1.
fn parabolas() -> Problem<'static> {
    problem!(1, |x| [x[0] * x[0], (x[0] - 1.0).powi(2)])
}

#[test]
fn every_kind_of_front_reads_back_bit_for_bit() {
    let solver = Solver::default();
    let three = catalog::find("FDS").unwrap().with_variables(5).unwrap().problem();
    let bad_starts = [vec![f64::NAN], vec![3.0], vec![1.0, 2.0, 3.0], vec![]];
    let fronts = [
        solver.front(&parabolas(), &[3.0], 30),
        solver.front(&parabolas(), &[3.0], 0),
        solver.front(&three, &[1.0; 5], 12),
        solver.front(&problem!(1, |x| [x[0].cosh()]), &[1.0], 5),
        solver.front(&problem!(1, |x| [x[0], 2.0 * x[0]]), &[1.0], 5),
        solver.front_from_many(&parabolas(), &bad_starts, 5),
        solver.clone().time_limit(Duration::ZERO).front(&parabolas(), &[3.0], 5),
    ];
    fronts.into_iter().for_each(|front| assert_round_trips(&front.unwrap()));
}

#[test]
fn files_of_version_1_give_their_known_contents() {
    for format in FORMATS {
        let front = format.parse(format.version_1).unwrap();
        assert_eq!(front.names(), ["=A1", "cost, in \"€\""]);
        assert_eq!(front.values(), [[0.1, 4.0], [1.0, -2.5]]);
        let whole = (front.open_ends(), front.error_bound(), front.timed_out());
        assert_eq!(whole, (&[1][..], Some(0.125), true));

        let [first, second] = front.solutions() else { panic!("{front:?}") };
        assert_eq!([first.x[0].to_bits(), first.x[1].to_bits()], [1 << 63, 1]);
        assert_eq!((first.status, first.iterations), (Status::Converged, 3));
        assert_eq!((first.evaluations.values, first.evaluations.jacobians), (5, 4));
        assert_eq!(first.criticality, 1e-9);
        assert_eq!(second.x, [0.1 + 0.2, f64::MIN]);
        assert_eq!(second.weights, [0.25, 0.75]);
        assert_eq!(second.curvatures, [1e-7, f64::INFINITY]);

        let [slow, bad] = front.failures() else { panic!("{front:?}") };
        assert_eq!((&slow.start[..], slow.status), (&[1.5, 2.0][..], Some(Status::IterationLimit)));
        assert_eq!((&bad.message[..], bad.status), ("-1 is bad;\nsee above", None));
        let bits: Vec<u64> = bad.start.iter().map(|number| number.to_bits()).collect();
        assert_eq!(bits, [0x7FF8 << 48, 0xFFF0 << 48, (0x7FF8 << 48) + 1]);

        assert!(front.maximized().is_empty() && !slow.is_harmless && slow.end.is_empty());
        assert_eq!((first.multipliers.len(), first.violation, first.violated.len()), (0, 0.0, 0));
    }
}

#[test]
fn files_of_version_2_give_their_known_contents() {
    for format in FORMATS {
        let front = format.parse(format.version_2).unwrap();
        assert_eq!(front.maximized(), [1]);
        assert_eq!(front.values(), [[0.1, 4.0], [1.0, 6.5]]);
        let [first, second] = front.solutions() else { panic!("{front:?}") };
        assert_eq!(first.multipliers, [0.0, -1.5, 7.0]);
        assert_eq!((second.status, second.violation), (Status::Stalled, 0.001));
        assert_eq!((second.multipliers.len(), &second.violated[..]), (0, &[0, 2][..]));
        let [lost, harmless] = front.failures() else { panic!("{front:?}") };
        assert_eq!([&lost.end[..], &lost.values], [[1.25, 3.0], [9.0, -8.0]]);
        assert_eq!((lost.is_harmless, harmless.is_harmless), (false, true));
        assert!(front.variable_names().is_empty() && first.row_multipliers.is_empty());
        assert_round_trips(&front);
    }
}

#[test]
fn version_3_is_what_is_written() {
    let front = DOCUMENT.parse(JSON_3).unwrap();
    assert_eq!(TABLE.text_of(&front), CSV_3);
    let tree = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_eq!(tree(&DOCUMENT.text_of(&front)), tree(JSON_3));
}

#[test]
fn every_status_keeps_its_name() {
    let statuses = [
        ("Converged", Status::Converged),
        ("IterationLimit", Status::IterationLimit),
        ("TimeLimit", Status::TimeLimit),
        ("Stopped", Status::Stopped),
        ("StepSearchFailed", Status::StepSearchFailed),
        ("Unbounded", Status::Unbounded),
        ("InexactProx", Status::InexactProx),
        ("Stalled", Status::Stalled),
        ("Infeasible", Status::Infeasible),
    ];
    for (name, status) in statuses {
        for format in FORMATS {
            let front = format.parse(format.version_1.replace("IterationLimit", name)).unwrap();
            assert_eq!(front.failures()[0].status, Some(status));
            assert_round_trips(&front);
        }
    }
}

#[test]
fn stored_fronts_merge() {
    let of = |points| Solver::default().front(&parabolas(), &[3.0], points).unwrap();
    let (coarse, fine) = (of(4), of(9));
    let first = TABLE.parse(TABLE.text_of(&coarse)).unwrap();
    let merged = first.merge(DOCUMENT.parse(DOCUMENT.text_of(&fine)).unwrap()).unwrap();
    assert!(merged.solutions().len() >= 11 && merged.error_bound() < coarse.error_bound());
    assert_eq!(merged, coarse.merge(fine).unwrap());
    assert_round_trips(&merged);
    assert!(matches!(merged.merge(TABLE.parse(CSV).unwrap()), Err(Error::Unsupported { .. })));
}

#[test]
fn names_stay_text_in_a_spreadsheet_and_come_back_unchanged() {
    let formulas = ["=A1", "+1", "-x", "@SUM(A1)", "\t=A1", "\r=A1", " =A1", "＝A1", "007", "'a"];
    let others = [
        "risk",
        "",
        "<b>&",
        "a,=B1",
        "a\r\nb",
        "x0",
        "curvature0",
        "format",
        "ID",
        "重さ",
        "weight2",
        "paretoprox front 9",
    ];
    for name in formulas.into_iter().chain(others) {
        let front = Solver::default().front(&parabolas().named([name; 2]), &[3.0], 2).unwrap();
        assert_round_trips(&front);
        let file = TABLE.text_of(&front);
        let header = csv::Reader::from_reader(file.as_bytes()).headers().unwrap().clone();
        let cell = if formulas.contains(&name) { format!("'{name}") } else { name.into() };
        assert_eq!([&header[0], &header[1], &header[2]], [&cell, &cell, "x0"]);
    }
}

#[test]
fn the_way_a_file_was_saved_changes_nothing() {
    for format in FORMATS {
        let front = Solver::default().front(&parabolas().named(["€", "é"]), &[3.0], 4).unwrap();
        let text = format.text_of(&front);
        let marked = format!("\u{feff}{text}\n");
        let files: [Vec<u8>; 5] = [
            format!("{text}\n").replace('\n', "\r\n").into(),
            format!("\n{}\n\n", text.replace('\n', "\n\n")).into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
        ];
        files.iter().for_each(|file| assert_eq!(format.parse(file).as_ref(), Ok(&front)));
        assert_eq!(format.parse(text.replace(',', ", ")), Ok(front));
    }
    let mut lines: Vec<&str> = CSV.lines().collect();
    lines.swap(1, 2);
    let sorted = lines.join("\n").replace("true", "TRUE").replace("1e-9", "1.00E-09");
    let sorted = sorted.replace("kind", "Kind").replace("front 1", "front 1,,") + "\n,,,\n";
    assert_eq!(contents(&TABLE.parse(sorted).unwrap()), contents(&TABLE.parse(CSV).unwrap()));
}

#[test]
fn a_file_cut_at_any_byte_is_refused_as_cut() {
    for format in FORMATS {
        format.assert_refuses("", "empty");
        for file in [format.version_1, format.version_2, format.version_3].map(str::as_bytes) {
            (1..file.len()).for_each(|len| format.assert_refuses(&file[..len], "cut short"));
        }
    }
}

#[test]
fn foreign_files_and_later_versions_are_refused() {
    for file in [JSON, "a,b\n1,2\n", "kind\nfish"] {
        TABLE.assert_refuses(file, "of another kind");
    }
    for file in ["{}", "[1, 2]", "null", r#"{"format": "other", "version": 1}"#] {
        DOCUMENT.assert_refuses(file, "of another kind");
    }
    DOCUMENT.assert_refuses(CSV, "JSON");
    DOCUMENT.assert_refuses(JSON.repeat(2), "not valid JSON");
    for format in FORMATS {
        format.assert_refuses([0; 100], "not text");
        format.assert_refuses(b"\xFF\xFEa", "UTF-16");
        assert!(matches!(format.parse(b"\x89PNG\r\n\x1a\n"), Err(Error::Format { .. })));
    }
    // A later version may have any layout.
    TABLE.assert_refuses("new,format\n7,paretoprox front 4", "version 4");
    DOCUMENT.assert_refuses(r#"{"format":"paretoprox front","version":4,"names":7}"#, "version 4");
}

#[test]
fn an_inconsistent_table_gets_its_row_and_cause() {
    let cases = [
        ("0.1,4.0", "0.1,four", r#"row 2 has "four" under "cost, in \"€\"", but a number"#),
        ("0.1,4.0", "0.1,", r#"row 2 has "" under"#),
        ("0.1,4.0", "0.1,inf", "point 0 has inf in its values"),
        ("0.1,4.0", "0.1,4,0", "row 2 is too long"),
        ("5e-324", "", "point 1 has x of length 2, but 1 is needed"),
        ("NaN:7ff8000000000001", "", r#"no row has a number under "x2""#),
        ("NaN:7ff8000000000001", "NaN:1", "row 5 has \"NaN:1\""),
        ("weight1", "weight2", r#"no column is titled "weight1""#),
        ("x1", "remarks", r#"no column is titled "x1""#),
        ("rows,format", "rows,format,Kind", r#"columns 10 and 22 are both titled "kind""#),
        ("Converged,12", "Converged,12.5", "a whole number is needed"),
        ("Converged,12", "Done,12", r#"row 3 has "Done" under "status""#),
        ("Converged,12", "Converged,-1", r#"row 3 has "-1" under "iterations""#),
        ("failure,Iter", "other,Iter", r#"row 4 has "other" under "kind""#),
        ("13,,1,true", "13,,1,false", "rows 2 and 3 belong to different fronts"),
        (",1,true", ",2,true", "objective 2 is an open end"),
        ("0.125,4", "-1,4", "the error bound is -1"),
        ("0.125,4", "0.125,3", "has rows added"),
        ("0.125,4", "0.125,18446744073709551615", "is cut short: 4 rows of"),
    ];
    for (from, to, words) in cases {
        TABLE.assert_refuses(CSV.replace(from, to), words);
    }
}

#[test]
fn an_inconsistent_document_gets_its_cause_through_serde_too() {
    let cases = [
        ("[0.1,4.0]", "[0.1]", "point 0 has values of length 1, but 2 is needed"),
        ("[0.1,4.0]", r#"[0.1,"NaN"]"#, "point 0 has NaN in its values"),
        ("[0.1,4.0]", "[0.1,null]", "expected a number"),
        ("[0.25,0.75]", "[]", "point 1 has weights of length 0"),
        ("[-0.0,5e-324]", "[]", "point 0 has no variables"),
        (r#"["=A1","cost, in \"€\""]"#, "[]", "no objectives"),
        (r#""error_bound":0.125,"#, "", "missing field `error_bound`"),
        (r#""version":1"#, r#""version":2"#, "missing field `maximized`"),
        ("true}", r#"true,"maximized":[2]}"#, "objective 2 is maximised, but there are 2"),
        ("null,", r#"null,"values":[1],"#, "failure 1 has 1 values, but 2 are needed"),
        (r#""version":1"#, r#""version":0"#, "no format version 0"),
    ];
    for (from, to, words) in cases {
        let file = JSON.replace(from, to);
        assert!(serde_json::from_str::<Front>(&file).unwrap_err().to_string().contains(words));
        DOCUMENT.assert_refuses(file, words);
    }
}

struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::TimedOut.into())
    }
}

#[test]
fn a_failure_to_read_or_write_is_not_blamed_on_the_file() {
    for format in FORMATS {
        let result = (format.read)(&mut format.version_1.as_bytes()[..300].chain(Broken));
        assert!(matches!(result, Err(Error::Io { kind: io::ErrorKind::TimedOut, .. })));
        let result = (format.write)(&TABLE.parse(CSV).unwrap(), &mut &mut [0; 300][..]);
        assert!(matches!(result, Err(Error::Io { kind: io::ErrorKind::WriteZero, .. })));
    }
}

fn any_float() -> impl Strategy<Value = f64> {
    prop_oneof![any::<u64>().prop_map(f64::from_bits), prop::num::f64::ANY, -1.0..1.0]
}

proptest! {
    #![proptest_config(common::cases(2000))]

    #[test]
    fn any_bits_and_any_text_read_back(
        numbers in [any_float(), any_float(), any_float()],
        texts in ["(?s).{0,6}", "[-=+'\",;a1 \t\r\n]{0,6}", "[-=+'\",;a1 \t\r\n]{0,6}"],
    ) {
        let mut point = DOCUMENT.parse(JSON)?.solutions()[0].clone();
        (point.criticality, point.curvatures) = (numbers[0], numbers[1..].to_vec());
        point.x = numbers.iter().map(|&v| if v.is_finite() { v } else { 0.0 }).collect();
        let mut tree: Value = serde_json::from_str(JSON)?;
        (tree["names"], tree["solutions"]) = (json!(texts[..2]), json!([point]));
        tree["failures"][0]["message"] = json!(texts[2]);
        let front: Front = serde_json::from_value(tree)?;
        let stored = &front.solutions()[0];
        let stored = [stored.criticality, stored.curvatures[0], stored.curvatures[1]];
        prop_assert_eq!(stored.map(f64::to_bits), numbers.map(f64::to_bits));
        assert_round_trips(&front);
    }

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_sound_front(at: prop::sample::Index, byte in 0..150u8) {
        for (format, file) in [(TABLE, CSV), (TABLE, CSV_2), (TABLE, CSV_3), (DOCUMENT, JSON), (DOCUMENT, JSON_3)] {
            let mut file = file.as_bytes().to_vec();
            *at.get_mut(&mut file) = byte;
            match format.parse(file) {
                Ok(front) => {
                    assert_round_trips(&front);
                    prop_assert!(front.clone().merge(front)?.knee().is_some());
                }
                Err(error) => prop_assert!(matches!(error, Error::Format { .. }), "{error:?}"),
            }
        }
    }
}
