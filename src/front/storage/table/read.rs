//! Reading the table.

use std::io::Read;
use std::ops::Range;

use csv::{ErrorKind, ReaderBuilder, StringRecord};

use super::{EMPTY, FAILURE, LAST_COLUMNS, POINT, status_named, titles, unguarded, x_columns};
use crate::error::{Error, Result};
use crate::front::storage::{Checked, FORMAT, check_version, malformed, open, validated};
use crate::front::{Failure, Front};
use crate::number::Number;
use crate::solver::{Evaluations, Solution};

impl Front {
    /// Reads, bit for bit, what [`write_csv`](Self::write_csv) wrote in this or an earlier release.
    ///
    /// A byte-order mark, UTF-16, Windows line ends and blank rows change nothing. A file that is
    /// cut, inconsistent, of another kind or of a later version gets [`Error::Format`].
    pub fn read_csv(reader: impl Read) -> Result<Self> {
        let mut builder = ReaderBuilder::new();
        let records = builder.has_headers(false).flexible(true).from_reader(open(reader)?);
        let mut records = records
            .into_records()
            .map(|record| record.map(without_blank_end).map_err(from_csv))
            .filter(|record| !record.as_ref().is_ok_and(StringRecord::is_empty));

        let header =
            records.next().ok_or_else(|| malformed("the file is blank or cut short"))??;
        let first = records.next().transpose()?;
        // A later version may have other columns, so the version is judged before they are.
        let version = first.as_ref().and_then(|cells| version_in(cells.iter().next_back()?));
        version.map_or(Ok(()), check_version).map_err(malformed)?;
        let layout = Layout::of(&header).map_err(malformed)?;
        let first = first.ok_or_else(|| malformed("the file is cut short after its header"))?;

        let shared = layout.row(&first, 2).and_then(|row| row.shared()).map_err(malformed)?;
        let mut front = Self {
            maximized: Vec::new(),
            names: header.iter().take(layout.m).map(unguarded).collect(),
            solutions: Vec::new(),
            open_ends: shared.open_ends.clone(),
            failures: Vec::new(),
            error_bound: shared.error_bound.map(f64::from_bits),
            timed_out: shared.timed_out,
        };
        let mut rows = 0;
        for cells in std::iter::once(Ok(first)).chain(records) {
            rows += 1;
            let added = layout.row(&cells?, rows + 1).and_then(|row| row.add(&mut front, &shared));
            added.map_err(malformed)?;
        }
        if rows != shared.rows {
            let cause = if rows < shared.rows { "is cut short" } else { "has rows added" };
            return Err(malformed(format!("the file {cause}: {rows} rows of {}", shared.rows)));
        }
        if x_columns(&front) != layout.x_columns {
            let last = layout.x_columns - 1;
            return Err(malformed(format!("no row has a number under \"x{last}\"")));
        }
        validated(front).map_err(malformed)
    }
}

/// Spreadsheets pad rows with blank cells. The last cell of a whole row is never blank.
fn without_blank_end(mut cells: StringRecord) -> StringRecord {
    let blanks = cells.iter().rev().take_while(|cell| cell.trim().is_empty()).count();
    cells.truncate(cells.len() - blanks);
    cells
}

fn from_csv(error: csv::Error) -> Error {
    match error.kind() {
        ErrorKind::Io(cause) => Error::Io { kind: cause.kind(), message: cause.to_string() },
        _ => malformed(format!("the file is not text in UTF-8, or is cut short: {error}")),
    }
}

fn version_in(cell: &str) -> Option<u64> {
    cell.trim().strip_prefix(FORMAT)?.strip_prefix(' ')?.parse().ok()
}

/// Where the columns are. They are told by position, since an objective may have any name.
struct Layout<'a> {
    header: &'a StringRecord,
    m: usize,
    x_columns: usize,
}

impl<'a> Layout<'a> {
    fn of(header: &'a StringRecord) -> Checked<Self> {
        let cells: Vec<String> = header.iter().map(|title| title.trim().to_lowercase()).collect();
        let Some(lists) = cells.strip_suffix(&LAST_COLUMNS.map(String::from)) else {
            return Err(header_fault(&cells));
        };
        let m = lists.iter().rev().take_while(|title| title.starts_with("curvature")).count();
        let x_columns = lists.len().checked_sub(3 * m).filter(|_| m > 0);
        let x_columns =
            x_columns.ok_or("each objective needs a value, a weight and a curvature")?;
        let mut pairs = (m + 1..).zip(cells[m..].iter().zip(titles(m, x_columns)));
        match pairs.find(|(_, (found, expected))| **found != *expected) {
            Some((column, (found, expected))) => {
                Err(format!("column {column} is titled {found:?}, but {expected:?} is needed"))
            }
            None => Ok(Self { header, m, x_columns }),
        }
    }

    fn row(&'a self, cells: &'a StringRecord, number: usize) -> Checked<Row<'a>> {
        let (found, expected) = (cells.len(), self.header.len());
        if found != expected {
            let fault = if found < expected { "is cut short" } else { "is too long" };
            return Err(format!("row {number} {fault}: it has {found} cells, and not {expected}"));
        }
        Ok(Row { layout: self, cells, number })
    }

    /// The columns of the values, x, the weights and the curvatures.
    fn lists(&self) -> [Range<usize>; 4] {
        let (m, end) = (self.m, self.m + self.x_columns);
        [0..m, m..end, end..end + m, end + m..end + 2 * m]
    }

    /// The columns of [`LAST_COLUMNS`].
    fn last_columns(&self) -> [usize; LAST_COLUMNS.len()] {
        std::array::from_fn(|k| 3 * self.m + self.x_columns + k)
    }
}

/// Why a first row does not end in [`LAST_COLUMNS`].
fn header_fault(titles: &[String]) -> String {
    let last = titles.last().map_or(String::new(), |title| title.replace('"', ""));
    for (separator, name) in [(';', "semicolons"), ('\t', "tabs")] {
        if last.contains(&format!("rows{separator}format")) {
            return format!("its cells are separated by {name}: save it with commas");
        }
    }
    let known = LAST_COLUMNS.iter().filter(|&&known| titles.iter().any(|title| title == known));
    let cause = match known.count() > LAST_COLUMNS.len() / 2 {
        true => "has columns added, moved or missing",
        false => "is of another kind",
    };
    let last_columns = LAST_COLUMNS.join(",");
    format!("the file {cause}, or is cut short: its first row must end in `{last_columns}`")
}

/// What every row repeats.
#[derive(PartialEq)]
struct Shared {
    open_ends: Vec<usize>,
    timed_out: bool,
    /// As bits, so that a NaN equals itself.
    error_bound: Option<u64>,
    rows: usize,
}

struct Row<'a> {
    layout: &'a Layout<'a>,
    cells: &'a StringRecord,
    /// Counted from the header as 1, as in a spreadsheet.
    number: usize,
}

impl Row<'_> {
    fn shared(&self) -> Checked<Shared> {
        let [.., open_ends, timed_out, error_bound, rows, format] = self.layout.last_columns();
        let indices = |cell: &str| cell.split_whitespace().map(|end| end.parse().ok()).collect();
        let truth = |cell: &str| cell.to_ascii_lowercase().parse().ok();
        let cut = |fault| format!("the file is cut short or damaged: {fault}");
        check_version(self.read(format, "the format's version", version_in).map_err(cut)?)?;
        Ok(Shared {
            open_ends: self.read(open_ends, "a list of whole numbers", indices)?,
            timed_out: self.read(timed_out, "true or false", truth)?,
            error_bound: match self.is_blank(error_bound) {
                true => None,
                false => Some(self.real(error_bound)?.to_bits()),
            },
            rows: self.count(rows)?,
        })
    }

    fn add(&self, front: &mut Front, shared: &Shared) -> Checked<()> {
        if self.shared()? != *shared {
            let number = self.number;
            return Err(format!("rows 2 and {number} belong to different fronts"));
        }
        let [kind, ..] = self.layout.last_columns();
        match self.cells[kind].trim() {
            POINT => front.solutions.push(self.solution()?),
            FAILURE => front.failures.push(self.failure()?),
            EMPTY if shared.rows == 1 => {}
            _ => return Err(self.fault(kind, "`point` or `failure`")),
        }
        Ok(())
    }

    fn solution(&self) -> Checked<Solution> {
        let [values, x, weights, curvatures] = self.layout.lists();
        let [_, status, iterations, criticality, value_count, jacobian_count, ..] =
            self.layout.last_columns();
        Ok(Solution {
            values: self.reals(values)?,
            x: self.reals(self.filled(x))?,
            weights: self.reals(weights)?,
            curvatures: self.reals(curvatures)?,
            status: self.read(status, "a status", status_named)?,
            iterations: self.count(iterations)?,
            criticality: self.real(criticality)?,
            evaluations: Evaluations {
                values: self.count(value_count)?,
                jacobians: self.count(jacobian_count)?,
            },
            multipliers: Vec::new(),
            violation: 0.0,
            violated: Vec::new(),
        })
    }

    fn failure(&self) -> Checked<Failure> {
        let [_, x, ..] = self.layout.lists();
        let [_, status, _, _, _, _, message, ..] = self.layout.last_columns();
        Ok(Failure {
            end: Vec::new(),
            values: Vec::new(),
            is_harmless: false,
            start: self.reals(self.filled(x))?,
            status: match self.is_blank(status) {
                true => None,
                false => Some(self.read(status, "a status", status_named)?),
            },
            message: unguarded(&self.cells[message]),
        })
    }

    /// The columns up to the last that is not blank. A failed start may have had any length.
    fn filled(&self, columns: Range<usize>) -> Range<usize> {
        let last = columns.clone().rfind(|&column| !self.is_blank(column));
        columns.start..last.map_or(columns.start, |last| last + 1)
    }

    fn is_blank(&self, column: usize) -> bool {
        self.cells[column].trim().is_empty()
    }

    fn reals(&self, columns: Range<usize>) -> Checked<Vec<f64>> {
        columns.map(|column| self.real(column)).collect()
    }

    fn real(&self, column: usize) -> Checked<f64> {
        self.read(column, "a number such as -2.5e-3", Number::parse)
    }

    fn count(&self, column: usize) -> Checked<usize> {
        self.read(column, "a whole number", |cell| cell.parse().ok())
    }

    fn read<T>(&self, column: usize, needed: &str, parse: fn(&str) -> Option<T>) -> Checked<T> {
        parse(self.cells[column].trim()).ok_or_else(|| self.fault(column, needed))
    }

    fn fault(&self, column: usize, needed: &str) -> String {
        let (number, title) = (self.number, &self.layout.header[column]);
        let cell: String = self.cells[column].chars().take(40).collect();
        format!("row {number} has {cell:?} under {title:?}, but {needed} is needed")
    }
}
