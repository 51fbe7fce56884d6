//! The cells of a front's table, out of all that a spreadsheet may have saved around them.

use csv::{ReaderBuilder, StringRecord};

use super::columns::{Columns, Field, is_header};
use super::{EMPTY, FAILURE, POINT, plain};
use crate::front::storage::{FORMAT, check_version};
use crate::number::Number;
use crate::text::{Checked, Notation, excerpt};

const SEPARATORS: [u8; 4] = *b",;\t|";

pub(super) struct Sheet {
    pub(super) header: StringRecord,
    pub(super) version: u64,
    pub(super) columns: Columns,
    /// Each with its number, counted from 1 as in a spreadsheet, but for blank lines.
    records: Vec<(usize, StringRecord)>,
    notation: Notation,
}

impl Sheet {
    pub(super) fn parse(text: &str) -> Checked<Self> {
        let below_header = |&separator: &u8| {
            let mut records = records(text, separator);
            Some((records.find(|(_, cells)| is_header(cells))?.1, records.collect::<Vec<_>>()))
        };
        let Some((header, mut records)) = SEPARATORS.iter().find_map(below_header) else {
            // A later version may have other columns.
            let mut records = SEPARATORS.iter().flat_map(|&separator| records(text, separator));
            records.find_map(|(_, cells)| stamp(&cells)).map_or(Ok(()), check_version)?;
            return Err("the file is of another kind, or is cut short: no row has the titles \
                        `kind`, `status`, …, `rows` and `format`"
                .into());
        };
        let version = records.iter().find_map(|(_, cells)| stamp(cells)).ok_or(format!(
            "the file is cut short, or has lost its column `format`: no row says `{FORMAT}`"
        ))?;
        check_version(version)?;
        let columns = Columns::of(&header, version)?;
        // Units, totals and remarks are passed over. The count of rows shows up any loss.
        records.retain(|(_, cells)| {
            let kind = columns.field(Field::Kind).and_then(|column| cells.get(column));
            kind.is_some_and(|kind| [POINT, FAILURE, EMPTY].contains(&&*plain(kind)))
                || stamp(cells).is_some()
        });
        let notation = Notation::of(records.iter().flat_map(|(_, cells)| cells));
        let sheet = Self { header, version, columns, records, notation };
        sheet.rows().try_for_each(|row| row.check_shape())?;
        Ok(sheet)
    }

    /// There is at least one.
    pub(super) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.records.iter().map(|(number, cells)| Row { sheet: self, cells, number: *number })
    }
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    let mut builder = ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(separator);
    // Text in memory, with rows of any length, leaves the parser no way to fail.
    (1..).zip(reader.from_reader(text.as_bytes()).into_records().map_while(Result::ok))
}

/// The version that a row states. It is in the last such cell, since a name may look like one.
fn stamp(cells: &StringRecord) -> Option<u64> {
    cells.iter().rev().find_map(version_in)
}

fn version_in(cell: &str) -> Option<u64> {
    let (format, version) = cell.trim().trim_matches('"').rsplit_once(char::is_whitespace)?;
    (plain(format) == plain(FORMAT)).then(|| version.parse().ok())?
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) sheet: &'a Sheet,
    cells: &'a StringRecord,
    pub(super) number: usize,
}

impl<'a> Row<'a> {
    fn check_shape(&self) -> Checked<()> {
        let (number, found, expected) = (self.number, self.cells.len(), self.sheet.header.len());
        if (expected..found).any(|column| !self.is_blank(column)) {
            return Err(format!("row {number} is too long: it has {found} cells, not {expected}"));
        }
        let version = |row: &Self, column| match version_in(row.cell(column)) {
            Some(version) if version == row.sheet.version => Ok(()),
            _ => Err(row.fault(column, &format!("`{FORMAT} {}`", row.sheet.version))),
        };
        let cut = |fault| format!("the file is cut short or damaged: {fault}");
        self.get(Field::Format, version).map_err(cut)
    }

    /// Reads a field, or gives its default if the file's version has none.
    pub(super) fn get<T: Default>(
        &self,
        field: Field,
        read: impl Fn(&Self, usize) -> Checked<T>,
    ) -> Checked<T> {
        self.sheet.columns.field(field).map_or(Ok(T::default()), |column| read(self, column))
    }

    pub(super) fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).unwrap_or_default()
    }

    pub(super) fn is_a(&self, kind: &str) -> bool {
        self.get(Field::Kind, |row, column| Ok(plain(row.cell(column)) == kind)) == Ok(true)
    }

    pub(super) fn is_blank(&self, column: usize) -> bool {
        self.cell(column).trim().is_empty()
    }

    pub(super) fn real(&self, column: usize) -> Checked<f64> {
        self.real_in(self.cell(column).trim()).map_err(|needed| self.fault(column, needed))
    }

    fn real_in(&self, text: &str) -> Result<f64, &'static str> {
        match text.contains("NaN") {
            true => Number::parse(text).ok_or("a number"),
            false => self.sheet.notation.parse(text),
        }
    }

    pub(super) fn count(&self, column: usize) -> Checked<usize> {
        self.count_in(self.cell(column).trim()).map_err(|needed| self.fault(column, needed))
    }

    fn count_in(&self, text: &str) -> Result<usize, &'static str> {
        text.parse().or_else(|_| {
            let real = self.real_in(text)?;
            let count = real as usize;
            if count as f64 == real { Ok(count) } else { Err("a whole number") }
        })
    }

    pub(super) fn indices(&self, column: usize) -> Checked<Vec<usize>> {
        let words = self.cell(column).split_whitespace();
        let indices: Result<_, _> = words.map(|word| self.count_in(word)).collect();
        indices.map_err(|_| self.fault(column, "a list of whole numbers"))
    }

    pub(super) fn truth(&self, column: usize) -> Checked<bool> {
        match self.count(column) {
            Ok(digit @ (0 | 1)) => Ok(digit == 1),
            _ => plain(self.cell(column)).parse().map_err(|_| self.fault(column, "true or false")),
        }
    }

    pub(super) fn fault(&self, column: usize, needed: &str) -> String {
        let (cell, title) = (excerpt(self.cell(column)), excerpt(&self.sheet.header[column]));
        format!("row {} has {cell} under {title}, but {needed} is needed", self.number)
    }
}
