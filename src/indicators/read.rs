//! Plain tables of points.

use std::io::Read;

use crate::error::Result;
use crate::text::{Checked, Notation, excerpt, malformed, read_text};

/// Reads a table of numbers with a point on each line, as other tools write their reference fronts.
///
/// Cells are separated by spaces, tabs, commas or semicolons, and may have decimal commas unless
/// commas separate them. Blank lines, comments from a `#`, titles above the numbers, columns that
/// are empty or hold remarks under a title, and an untitled first column of row numbers are passed
/// over. So several sets in one file come back as one.
///
/// ```
/// # use paretoprox::indicators::read_points;
/// let file = "cost;risk\n0,5;4\n2;1e-3\n";
/// assert_eq!(read_points(file.as_bytes())?, [[0.5, 4.0], [2.0, 0.001]]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
///
/// # Errors
///
/// [`Format`](crate::Error::Format), with the line, for a cell that is not a finite number or is
/// ambiguous, for lines of unequal length, and for a file with no points. [`Io`](crate::Error::Io)
/// if the reader fails.
pub fn read_points(mut reader: impl Read) -> Result<Vec<Vec<f64>>> {
    points_in(&read_text(&mut reader)?).map_err(malformed)
}

/// What a spreadsheet writes for a cell that has no value. These start no comment.
const ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#NAME?", "#NUM!", "#REF!", "#VALUE!"];

struct Line<'a> {
    number: usize,
    cells: Vec<&'a str>,
}

impl Line<'_> {
    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().copied().filter(|cell| !cell.is_empty())
    }

    fn starts_with_a_number(&self) -> bool {
        self.filled().next().is_some_and(Notation::is_like_a_number)
    }
}

fn points_in(text: &str) -> Checked<Vec<Vec<f64>>> {
    let texts = (1..).zip(text.lines().flat_map(|line| line.split('\r')));
    let lines = texts.map(|(number, text)| Line { number, cells: cells_of(text) });
    let lines: Vec<Line> = lines.filter(|line| !line.cells.is_empty()).collect();
    let first = lines.iter().position(Line::starts_with_a_number);
    let mut first = first.ok_or("no line starts with a number")?;
    let width = lines[first].cells.len();
    // A line that is shaped like a point is a damaged one, and no title.
    while first > 0
        && lines[first - 1].cells.len() == width
        && lines[first - 1].filled().any(Notation::is_number)
    {
        first -= 1;
    }
    let (headings, rows) = lines.split_at(first);
    if let Some(Line { number, cells }) = rows.iter().find(|row| row.cells.len() != width) {
        let (found, first) = (cells.len(), rows[0].number);
        return Err(format!("line {number} has {found} cells, but line {first} has {width}"));
    }
    let start = usize::from(headings.last().is_some_and(|titles| are_numbered(rows, titles)));
    // Under titles, a column with no number in it holds remarks.
    let counts = |cell: &str| match headings {
        [] => !cell.is_empty(),
        _ => Notation::is_like_a_number(cell) || ERRORS.contains(&cell),
    };
    let is_used = |&column: &usize| rows.iter().any(|row| counts(row.cells[column]));
    let columns: Vec<usize> = (start..width).filter(is_used).collect();
    let notation = Notation::of(rows.iter().flat_map(Line::filled));
    let number = |row: &Line, column: usize| {
        let (line, cell) = (row.number, row.cells[column]);
        let finite = |value: f64| value.is_finite().then_some(value).ok_or("a finite number");
        let fault = |needed| format!("line {line} has {}, but {needed} is needed", excerpt(cell));
        notation.parse(cell).and_then(finite).map_err(fault)
    };
    rows.iter().map(|row| columns.iter().map(|&column| number(row, column)).collect()).collect()
}

/// The cells up to the last that is not blank.
fn cells_of(line: &str) -> Vec<&str> {
    let starts_comment =
        |&(at, _): &(usize, &str)| !ERRORS.iter().any(|e| line[at..].starts_with(e));
    let line =
        line.match_indices('#').find(starts_comment).map_or(line, |(at, _)| &line[..at]).trim();
    // In `0,5 1,5` the commas are decimal, and in `0, 5` and `0,5` they are not.
    let words = || line.split([' ', '\t']).filter(|word| !word.is_empty());
    let commas_separate = words().count() == 1
        || words().any(|word| word.starts_with(',') || word.ends_with(','))
        || line.contains(',') && !words().map(unquoted).all(Notation::is_number);
    let mut cells: Vec<&str> = match line {
        _ if line.contains(';') => line.split(';').map(unquoted).collect(),
        _ if commas_separate => line.split(',').map(unquoted).collect(),
        _ => words().map(unquoted).collect(),
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

/// Whether the first column has no title and counts the rows, as pandas and R write it.
fn are_numbered(rows: &[Line], titles: &Line) -> bool {
    let counts_from = |first: usize| {
        rows.iter().zip(first..).all(|(row, count)| row.cells[0].parse() == Ok(count))
    };
    titles.filled().count() + 1 == rows[0].cells.len()
        && (titles.cells[0].is_empty() || titles.cells.len() > 1)
        && (counts_from(0) || counts_from(1))
}
