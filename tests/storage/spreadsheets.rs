//! Tables as a spreadsheet saves them again.

use paretoprox::{Solver, catalog};

use super::{CSV, CSV_2, CSV_3, TABLE, contents, parabolas};

type Cells = Vec<Vec<String>>;

fn cells_of(file: &str) -> Cells {
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(file.as_bytes());
    reader.into_records().map(|row| row.unwrap().iter().map(String::from).collect()).collect()
}

fn saved(rows: &Cells, separator: u8) -> String {
    let mut builder = csv::WriterBuilder::new();
    let mut writer = builder.delimiter(separator).flexible(true).from_writer(Vec::new());
    rows.iter().for_each(|row| writer.write_record(row).unwrap());
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

fn insert_column(rows: &mut Cells, at: usize, title: &str, cell: fn(usize) -> String) {
    for (index, row) in rows.iter_mut().enumerate() {
        row.insert(at, if index == 0 { title.into() } else { cell(index - 1) });
    }
}

fn respell(rows: &mut Cells, spelling: fn(&str) -> Option<String>) {
    for cell in rows[1..].iter_mut().flatten() {
        *cell = spelling(cell).unwrap_or(cell.clone());
    }
}

fn decimal_comma(cell: &str) -> Option<String> {
    cell.parse::<f64>().is_ok().then(|| cell.replace('.', ","))
}

#[test]
fn edits_that_keep_the_meaning_keep_the_front() {
    let edits: [fn(&mut Cells); 13] = [
        |_| {},
        |rows| respell(rows, decimal_comma),
        |rows| respell(rows, |cell| cell.parse::<u32>().is_ok().then(|| format!("{cell}.0"))),
        |rows| {
            respell(rows, |cell| {
                ["point", "Converged"].contains(&cell).then(|| cell.to_uppercase())
            })
        },
        |rows| rows.insert(0, vec!["Our front, as of 1.2.2026".into()]),
        |rows| rows.insert(1, vec!["kg".into(), "€".into()]),
        |rows| rows.push(vec!["1.1".into(), "Total".into()]),
        |rows| rows.iter_mut().for_each(|row| row.reverse()),
        |rows| rows.iter_mut().for_each(|row| row.rotate_left(1)),
        |rows| rows.iter_mut().for_each(|row| row.rotate_right(1)),
        |rows| insert_column(rows, 0, "", |index| index.to_string()),
        |rows| insert_column(rows, 1, "remarks", |_| "fine".into()),
        |rows| insert_column(rows, 3, "", |_| String::new()),
    ];
    for file in [CSV, CSV_2, CSV_3] {
        let expected = Ok(contents(&TABLE.parse(file).unwrap()));
        for (index, edit) in edits.iter().enumerate() {
            let mut rows = cells_of(file);
            edit(&mut rows);
            for separator in *b",;\t" {
                let table = saved(&rows, separator);
                for text in [format!("sep={}\r\n{table}", separator as char), table] {
                    assert_eq!(
                        TABLE.parse(&text).map(|f| contents(&f)),
                        expected,
                        "{index}: {text}"
                    );
                }
            }
        }
    }
}

#[test]
fn objectives_keep_their_order_wherever_their_columns_go() {
    let problem = catalog::find("MHHM2").unwrap().problem().named(["a", "b", "c"]);
    let front = Solver::default().front(&problem, &[0.0; 2], 6).unwrap();
    let mut rows = cells_of(&TABLE.text_of(&front));
    rows.iter_mut().for_each(|row| row.swap(1, 2));
    assert_eq!(TABLE.parse(saved(&rows, b',')).as_ref(), Ok(&front));
    insert_column(&mut rows, 1, "sum", |_| "2.5".into());
    assert_eq!(TABLE.parse(saved(&rows, b',')), Ok(front));
    rows[0][0] = "renamed".into();
    TABLE.assert_refuses(saved(&rows, b','), r#"no column is titled "a""#);
}

#[test]
fn an_objective_renamed_in_place_takes_the_new_name() {
    let front = TABLE.parse(CSV_2.replacen("'=A1", "mass", 1)).unwrap();
    assert_eq!(front.names()[0], "mass");
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause() {
    TABLE.assert_refuses(CSV_2.replace("Stalled,12", "Stalled,\"1,000\""), "thousands");
    let mut rows = cells_of(CSV_2);
    respell(&mut rows, decimal_comma);
    TABLE.assert_refuses(saved(&rows, b';').replace("Stalled;12", "Stalled;1.000"), "thousands");

    let front = Solver::default().front(&parabolas().named(["a", "a"]), &[3.0], 3).unwrap();
    let mut rows = cells_of(&TABLE.text_of(&front));
    rows.iter_mut().for_each(|row| row.reverse());
    TABLE.assert_refuses(saved(&rows, b','), r#"several columns are titled "a""#);

    let mut rows = cells_of(CSV);
    insert_column(&mut rows, 2, "sum", |index| if index < 2 { "2.5".into() } else { "".into() });
    TABLE.assert_refuses(saved(&rows, b','), "unclear which of the columns");
}
