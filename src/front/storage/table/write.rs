//! Writing the table.

use std::io::{self, BufWriter, Write};

use super::columns::{Field, List};
use super::{EMPTY, FAILURE, POINT, guarded, status_name};
use crate::error::Result;
use crate::front::storage::{FORMAT, VERSION};
use crate::front::{Failure, Front};
use crate::number::Number;
use crate::solver::Solution;

impl Front {
    /// Writes the whole front as a table that a spreadsheet or pandas opens. Needs the feature `csv`.
    ///
    /// There is a row for each point, and then one for each [failure](Self::failures). The first
    /// columns are the objectives, under their names; `x0`, `x1`, … follow, as `x0: width` if they
    /// have names. A name such as `=A1` is written with an apostrophe before it, so that it stays text.
    ///
    /// ```
    /// use paretoprox::{Front, Solver, catalog};
    ///
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// let front = Solver::default().front(&problem, &[3.0; 50], 10)?;
    /// let mut file = Vec::new();
    /// front.write_csv(&mut file)?;
    /// assert_eq!(Front::read_csv(&file[..])?, front);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn write_csv(&self, mut writer: impl Write) -> Result<()> {
        Ok(write_table(self, &mut BufWriter::new(&mut writer))?)
    }
}

#[derive(Clone, Copy)]
enum Row<'a> {
    Point(&'a Solution),
    Failure(&'a Failure),
    Empty,
}

fn write_table(front: &Front, out: &mut dyn Write) -> io::Result<()> {
    let points = front.solutions.iter().map(Row::Point);
    let mut rows: Vec<Row> = points.chain(front.failures.iter().map(Row::Failure)).collect();
    if rows.is_empty() {
        rows.push(Row::Empty);
    }
    let names: Vec<String> = front.names.iter().map(|name| text_cell(name)).collect();
    let width = |&list: &List| match list {
        List::Weight | List::Curvature | List::Objective => (list, names.len()),
        _ => (
            list,
            rows.iter()
                .map(|row| row.list(list).len())
                .fold(names_of(front, list).len(), usize::max),
        ),
    };
    let lists: Vec<(List, usize)> = List::ALL.iter().map(width).collect();
    let names = names.join(",");

    write!(out, "{names},")?;
    for &(list, width) in &lists {
        (0..width).try_for_each(|k| match names_of(front, list).get(k) {
            Some(name) => write!(out, "{},", text_cell(&format!("{}{k}: {name}", list.title()))),
            None => write!(out, "{}{k},", list.title()),
        })?;
    }
    write!(out, "{}", Vec::from_iter(Field::ALL.iter().map(|field| field.title())).join(","))?;
    for row in &rows {
        // The line break comes before a row, so that the file has no byte to lose unnoticed.
        writeln!(out)?;
        write_numbers(out, row.values(), front.names.len())?;
        for &(list, width) in &lists {
            match list {
                List::Objective => write!(out, "{names},")?,
                _ => write_numbers(out, row.list(list), width)?,
            }
        }
        let cells = Field::ALL.iter().map(|&field| row.cell(field, front, rows.len()));
        write!(out, "{}", Vec::from_iter(cells).join(","))?;
    }
    out.flush()
}

fn names_of(front: &Front, list: List) -> &[String] {
    match list {
        List::X => front.variable_names(),
        List::Multiplier => front.constraint_names(),
        List::RowMultiplier => front.row_names(),
        _ => &[],
    }
}

fn write_numbers(out: &mut dyn Write, numbers: &[f64], width: usize) -> io::Result<()> {
    numbers.iter().try_for_each(|&number| write!(out, "{},", Number(number)))?;
    (numbers.len()..width).try_for_each(|_| out.write_all(b","))
}

impl<'a> Row<'a> {
    /// A failure's values have columns of their own, so that a chart of these shows the front.
    fn values(self) -> &'a [f64] {
        if let Self::Point(point) = self { &point.values } else { &[] }
    }

    fn list(self, list: List) -> &'a [f64] {
        match (self, list) {
            (Self::Point(point), List::X) => &point.x,
            (Self::Point(point), List::Weight) => &point.weights,
            (Self::Point(point), List::Curvature) => &point.curvatures,
            (Self::Point(point), List::Multiplier) => &point.multipliers,
            (Self::Point(point), List::RowMultiplier) => &point.row_multipliers,
            (Self::Point(point), List::BoundMultiplier) => &point.bound_multipliers,
            (Self::Failure(failure), List::X) => &failure.start,
            (Self::Failure(failure), List::EndX) => &failure.end,
            (Self::Failure(failure), List::EndValue) => &failure.values,
            _ => &[],
        }
    }

    fn cell(self, field: Field, front: &Front, rows: usize) -> String {
        let real = |number: f64| Number(number).to_string();
        let indices = |list: &[usize]| Vec::from_iter(list.iter().map(usize::to_string)).join(" ");
        match (self, field) {
            (Self::Point(_), Field::Kind) => POINT.into(),
            (Self::Point(point), Field::Status) => status_name(point.status).into(),
            (Self::Point(point), Field::Iterations) => point.iterations.to_string(),
            (Self::Point(point), Field::Criticality) => real(point.criticality),
            (Self::Point(point), Field::ValueEvaluations) => point.evaluations.values.to_string(),
            (Self::Point(point), Field::JacobianEvaluations) => {
                point.evaluations.jacobians.to_string()
            }
            (Self::Point(point), Field::Violation) => real(point.violation),
            (Self::Point(point), Field::Violated) => indices(&point.violated),
            (Self::Failure(_), Field::Kind) => FAILURE.into(),
            (Self::Failure(failure), Field::Status) => {
                failure.status.map_or("", status_name).into()
            }
            (Self::Failure(failure), Field::Message) => text_cell(&failure.message),
            (Self::Failure(failure), Field::Harmless) => failure.is_harmless.to_string(),
            (Self::Empty, Field::Kind) => EMPTY.into(),
            (_, Field::Maximized) => indices(&front.maximized),
            (_, Field::OpenEnds) => indices(&front.open_ends),
            (_, Field::TimedOut) => front.timed_out.to_string(),
            (_, Field::ErrorBound) => front.error_bound.map(real).unwrap_or_default(),
            (_, Field::Rows) => rows.to_string(),
            (_, Field::Format) => format!("{FORMAT} {VERSION}"),
            _ => String::new(),
        }
    }
}

/// Quotes all but plain words, since spreadsheets also split at tabs, semicolons and spaces.
fn text_cell(text: &str) -> String {
    // Excel takes a file that starts with ID for another format.
    if !text.starts_with("ID") && text.chars().all(|c| c.is_alphanumeric() || c == '_') {
        guarded(text)
    } else {
        format!("\"{}\"", guarded(text).replace('"', "\"\""))
    }
}
