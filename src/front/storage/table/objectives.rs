//! Which columns hold the objectives' values. Their titles are the user's own.

use super::columns::{List, missing};
use super::sheet::{Row, Sheet};
use super::{FAILURE, POINT, plain, unguarded};
use crate::text::{Checked, excerpt};

/// The name and the column of each objective.
pub(super) fn objectives(sheet: &Sheet, first: Row) -> Checked<Vec<(String, usize)>> {
    if sheet.version == 1 {
        let titled = |column: usize| (unguarded(&sheet.header[column]), column);
        return Ok(by_contents(sheet)?.into_iter().map(titled).collect());
    }
    // An edit of one row does not change a name that its title and another row agree on.
    let titles: Vec<String> =
        sheet.columns.others.iter().map(|&c| unguarded(&sheet.header[c])).collect();
    let name = |&column: &usize| {
        let mut spellings = sheet.rows().map(|row| unguarded(row.cell(column)));
        spellings.find(|name| titles.contains(name)).unwrap_or(unguarded(first.cell(column)))
    };
    by_name(sheet, sheet.columns.list(List::Objective).iter().map(name).collect())
}

fn by_name(sheet: &Sheet, names: Vec<String>) -> Checked<Vec<(String, usize)>> {
    let title = |column: usize| unguarded(&sheet.header[column]);
    let mut found: Vec<(String, usize)> = Vec::new();
    for (i, name) in names.iter().enumerate() {
        let titled = |form: fn(&str) -> String| -> Vec<usize> {
            let others = sheet.columns.others.iter().copied();
            others.filter(|&column| form(&title(column)) == form(name)).collect()
        };
        let exact = titled(str::to_owned);
        let matches = if exact.is_empty() { titled(plain) } else { exact };
        let objective = match matches[..] {
            _ if sheet.columns.is_in_place && matches.contains(&i) => (name.clone(), i),
            [column] => (name.clone(), column),
            // The user has renamed it.
            [] if sheet.columns.is_in_place => (title(i), i),
            [] => return Err(missing(name)),
            _ => return Err(format!("several columns are titled {}", excerpt(name))),
        };
        if found.iter().any(|other| other.1 == objective.1) {
            return Err(missing(name));
        }
        found.push(objective);
    }
    Ok(found)
}

/// Version 1 does not list the names, so once the columns have moved only their cells can tell.
fn by_contents(sheet: &Sheet) -> Checked<Vec<usize>> {
    let m = sheet.columns.list(List::Weight).len();
    if sheet.columns.is_in_place {
        return Ok((0..m).collect());
    }
    let points = || sheet.rows().filter(|row| row.is_a(POINT));
    let mut columns = sheet.columns.others.clone();
    columns.retain(|&column| {
        points().all(|row| row.real(column).is_ok())
            && sheet.rows().all(|row| !row.is_a(FAILURE) || row.is_blank(column))
    });
    if columns.len() > m {
        let counts_from = |first: usize, column| {
            sheet.rows().zip(first..).all(|(row, count)| row.count(column) == Ok(count))
        };
        columns.retain(|&column| !counts_from(0, column) && !counts_from(1, column));
    }
    // The points were written in ascending order of their values.
    let ascends = |columns: &[usize]| {
        let values = |row: Row| Vec::from_iter(columns.iter().flat_map(|&column| row.real(column)));
        points().map(values).is_sorted()
    };
    let reversed: Vec<usize> = columns.iter().rev().copied().collect();
    // Past two, that order shows which is first, but not which is next.
    let is_whole = columns.len() == m && (m <= 2 || columns[m - 1] - columns[0] == m - 1);
    let is_first = columns.first() == Some(&0) && columns.last() == Some(&(m - 1));
    match (ascends(&columns), ascends(&reversed)) {
        _ if is_whole && (m == 1 || is_first) => Ok(columns),
        (true, false) if is_whole => Ok(columns),
        (false, true) if is_whole => Ok(reversed),
        _ => {
            let titles: Vec<&str> = columns.iter().map(|&column| &sheet.header[column]).collect();
            Err(format!(
                "it is unclear which of the columns {titles:?} are its {m} objectives, and in \
                 what order: put those first, and x0 next"
            ))
        }
    }
}
