//! Writing the table.

use std::io::{self, BufWriter, Write};

use super::{EMPTY, FAILURE, POINT, guarded, status_name, titles, x_columns};
use crate::error::Result;
use crate::front::storage::{FORMAT, VERSION};
use crate::front::{Failure, Front};
use crate::number::Number;
use crate::solver::Solution;

impl Front {
    /// Writes the whole front as a table that a spreadsheet or pandas opens. Needs the feature `csv`.
    ///
    /// There is a row for each point, and then one for each [failure](Self::failures). The first
    /// columns are the objectives, under their names; `x0`, `x1`, … follow. A name such as `=A1`
    /// is written with an apostrophe before it, so that it stays text.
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
    pub fn write_csv(&self, writer: impl Write) -> Result<()> {
        let mut table = Table {
            out: BufWriter::new(writer),
            m: self.names.len(),
            x_columns: x_columns(self),
            shared_cells: shared_cells(self),
        };
        table.header(&self.names)?;
        self.solutions.iter().try_for_each(|solution| table.point(solution))?;
        self.failures.iter().try_for_each(|failure| table.failure(failure))?;
        if self.solutions.is_empty() && self.failures.is_empty() {
            table.row([&[]; 4], &format!("{EMPTY},,,,,,"))?;
        }
        Ok(table.out.flush()?)
    }
}

/// The cells from `open_ends` on.
fn shared_cells(front: &Front) -> String {
    let open_ends: Vec<String> = front.open_ends.iter().map(usize::to_string).collect();
    let (open_ends, timed_out) = (open_ends.join(" "), front.timed_out);
    let error_bound = front.error_bound.map(|bound| Number(bound).to_string()).unwrap_or_default();
    let rows = (front.solutions.len() + front.failures.len()).max(1);
    format!("{open_ends},{timed_out},{error_bound},{rows},{FORMAT} {VERSION}")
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

struct Table<W: Write> {
    out: BufWriter<W>,
    m: usize,
    x_columns: usize,
    shared_cells: String,
}

impl<W: Write> Table<W> {
    fn header(&mut self, names: &[String]) -> io::Result<()> {
        let cells = names.iter().map(|name| text_cell(name)).chain(titles(self.m, self.x_columns));
        self.out.write_all(cells.collect::<Vec<_>>().join(",").as_bytes())
    }

    fn point(&mut self, solution: &Solution) -> io::Result<()> {
        let Solution { x, values, weights, curvatures, iterations, evaluations, .. } = solution;
        let (status, criticality) = (status_name(solution.status), Number(solution.criticality));
        let work = format!("{},{}", evaluations.values, evaluations.jacobians);
        let cells = format!("{POINT},{status},{iterations},{criticality},{work},");
        self.row([values, x, weights, curvatures], &cells)
    }

    fn failure(&mut self, Failure { start, status, message, .. }: &Failure) -> io::Result<()> {
        let (status, message) = (status.map_or("", status_name), text_cell(message));
        self.row([&[], start, &[], &[]], &format!("{FAILURE},{status},,,,,{message}"))
    }

    /// The line break comes before a row, so that the file has no byte to lose unnoticed.
    fn row(&mut self, lists: [&[f64]; 4], own_cells: &str) -> io::Result<()> {
        self.out.write_all(b"\n")?;
        for (list, columns) in lists.into_iter().zip([self.m, self.x_columns, self.m, self.m]) {
            list.iter().try_for_each(|&number| write!(self.out, "{},", Number(number)))?;
            (list.len()..columns).try_for_each(|_| self.out.write_all(b","))?;
        }
        write!(self.out, "{own_cells},{}", self.shared_cells)
    }
}
