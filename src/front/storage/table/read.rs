//! Reading the table.

use std::io::Read;

use super::columns::{Field, List, missing, title_and_name};
use super::objectives::objectives;
use super::sheet::{Row, Sheet};
use super::{EMPTY, FAILURE, POINT, plain, status_named, unguarded};
use crate::error::Result;
use crate::front::storage::validated;
use crate::front::{Failure, Front};
use crate::problem::Labels;
use crate::solver::{Evaluations, Solution, Status};
use crate::text::{Checked, malformed, read_text};

impl Front {
    /// Reads, bit for bit, what [`write_csv`](Self::write_csv) wrote in this or an earlier release.
    ///
    /// It also takes the table as a spreadsheet saves it: with semicolons or tabs, decimal commas,
    /// a title above, or columns added or moved. A file that is cut, inconsistent, ambiguous, of
    /// another kind or of a later version gets [`Error::Format`](crate::Error::Format).
    pub fn read_csv(mut reader: impl Read) -> Result<Self> {
        front_in(&read_text(&mut reader)?).map_err(malformed)
    }
}

fn front_in(text: &str) -> Checked<Front> {
    let sheet = Sheet::parse(text)?;
    let first = sheet.rows().next().ok_or("the file is cut short after its titles")?;
    let shared = Shared::of(first)?;
    let (names, values): (Vec<_>, Vec<_>) = objectives(&sheet, first)?.into_iter().unzip();
    let (mut solutions, mut failures) = (Vec::new(), Vec::new());
    for row in sheet.rows() {
        if Shared::of(row)? != shared {
            let (first, number) = (first.number, row.number);
            return Err(format!("rows {first} and {number} belong to different fronts"));
        } else if row.is_a(POINT) {
            solutions.push(solution(row, &values)?);
        } else if row.is_a(FAILURE) {
            failures.push(failure(row)?);
        } else if !(row.is_a(EMPTY) && shared.rows == 1) {
            row.get(Field::Kind, |row, kind| {
                Err::<(), _>(row.fault(kind, "`point` or `failure`"))
            })?;
        }
    }
    let rows = sheet.rows().len();
    if rows != shared.rows {
        let cause = if rows < shared.rows { "is cut short" } else { "has rows added" };
        return Err(format!("the file {cause}: {rows} rows of {}", shared.rows));
    }
    check_lists(&sheet, &values)?;
    let Shared { maximized, open_ends, timed_out, error_bound, .. } = shared;
    let error_bound = error_bound.map(f64::from_bits);
    let labels = Labels {
        objectives: None,
        variables: names_in(&sheet, List::X)?,
        constraints: names_in(&sheet, List::Multiplier)?,
        rows: names_in(&sheet, List::RowMultiplier)?,
    };
    validated(Front {
        names,
        labels,
        maximized,
        solutions,
        open_ends,
        failures,
        error_bound,
        timed_out,
    })
}

/// The names in a list's titles. Columns that only a failure fills come last, and have none.
fn names_in(sheet: &Sheet, list: List) -> Checked<Vec<String>> {
    let name = |&column: &usize| title_and_name(&sheet.header[column], sheet.version).1;
    let names: Vec<Option<String>> = sheet.columns.list(list).iter().map(name).collect();
    let count = names.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    let lacking = |k: usize| {
        format!("the title \"{}{k}\" has no name after a colon, but a later one has", list.title())
    };
    names
        .into_iter()
        .take(count)
        .enumerate()
        .map(|(k, name)| name.ok_or_else(|| lacking(k)))
        .collect()
}

/// Each list of columns was written with no gap in its numbers, and with a name or a use for its last.
fn check_lists(sheet: &Sheet, values: &[usize]) -> Checked<()> {
    let strays = sheet.columns.others.iter().filter(|column| !values.contains(column));
    let parts = |column: usize| title_and_name(&sheet.header[column], sheet.version);
    let strays: Vec<String> = strays.map(|&column| parts(column).0).collect();
    let lists = [List::X, List::Multiplier, List::RowMultiplier, List::BoundMultiplier, List::EndX];
    for list in lists.into_iter().filter(|list| sheet.version >= list.since()) {
        let (stem, columns) = (list.title(), sheet.columns.list(list));
        let number = |title: &String| title.strip_prefix(&plain(stem))?.parse::<usize>().ok();
        if strays.iter().filter_map(number).any(|number| number > columns.len()) {
            return Err(missing(&format!("{stem}{}", columns.len())));
        }
        let is_idle =
            |&last: &usize| parts(last).1.is_none() && sheet.rows().all(|row| row.is_blank(last));
        if columns.last().is_some_and(is_idle) {
            return Err(format!("no row has a number under \"{stem}{}\"", columns.len() - 1));
        }
    }
    Ok(())
}

/// What every row repeats.
#[derive(PartialEq)]
struct Shared {
    maximized: Vec<usize>,
    open_ends: Vec<usize>,
    timed_out: bool,
    /// As bits, so that a NaN equals itself.
    error_bound: Option<u64>,
    rows: usize,
}

impl Shared {
    fn of(row: Row) -> Checked<Self> {
        let bound =
            |row: &Row, column| (!row.is_blank(column)).then(|| row.real(column)).transpose();
        Ok(Self {
            maximized: row.get(Field::Maximized, Row::indices)?,
            open_ends: row.get(Field::OpenEnds, Row::indices)?,
            timed_out: row.get(Field::TimedOut, Row::truth)?,
            error_bound: row.get(Field::ErrorBound, bound)?.map(f64::to_bits),
            rows: row.get(Field::Rows, Row::count)?,
        })
    }
}

fn solution(row: Row, values: &[usize]) -> Checked<Solution> {
    Ok(Solution {
        values: reals(row, values)?,
        x: filled(row, List::X)?,
        weights: reals(row, row.sheet.columns.list(List::Weight))?,
        curvatures: reals(row, row.sheet.columns.list(List::Curvature))?,
        status: status(row)?.ok_or_else(|| format!("row {} has no status", row.number))?,
        iterations: row.get(Field::Iterations, Row::count)?,
        criticality: row.get(Field::Criticality, Row::real)?,
        evaluations: Evaluations {
            values: row.get(Field::ValueEvaluations, Row::count)?,
            jacobians: row.get(Field::JacobianEvaluations, Row::count)?,
        },
        multipliers: filled(row, List::Multiplier)?,
        violation: row.get(Field::Violation, Row::real)?,
        violated: row.get(Field::Violated, Row::indices)?,
        row_multipliers: filled(row, List::RowMultiplier)?,
        bound_multipliers: filled(row, List::BoundMultiplier)?,
        setting: Default::default(),
        caption: Default::default(),
    })
}

fn failure(row: Row) -> Checked<Failure> {
    Ok(Failure {
        start: filled(row, List::X)?,
        status: status(row)?,
        message: row.get(Field::Message, |row, column| Ok(unguarded(row.cell(column))))?,
        end: filled(row, List::EndX)?,
        values: filled(row, List::EndValue)?,
        is_harmless: row.get(Field::Harmless, Row::truth)?,
    })
}

fn status(row: Row) -> Checked<Option<Status>> {
    row.get(Field::Status, |row, column| {
        let named = || status_named(row.cell(column)).ok_or_else(|| row.fault(column, "a status"));
        (!row.is_blank(column)).then(named).transpose()
    })
}

/// A list up to its last cell that is not blank. The rows' lists may differ in length.
fn filled(row: Row, list: List) -> Checked<Vec<f64>> {
    let columns = row.sheet.columns.list(list);
    let last = columns.iter().rposition(|&column| !row.is_blank(column));
    reals(row, &columns[..last.map_or(0, |last| last + 1)])
}

fn reals(row: Row, columns: &[usize]) -> Checked<Vec<f64>> {
    columns.iter().map(|&column| row.real(column)).collect()
}
