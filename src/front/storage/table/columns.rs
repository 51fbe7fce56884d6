//! The table's columns, and finding them by their titles.

use std::collections::HashMap;

use csv::StringRecord;

use super::{plain, unguarded};
use crate::text::Checked;

/// Declares an enum of columns in the order written, each with its title and its first version.
macro_rules! columns {
    ($(#[$doc:meta])* $name:ident: $($column:ident $title:literal $since:literal,)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(super) enum $name {
            $($column,)*
        }

        impl $name {
            pub(super) const ALL: &[Self] = &[$(Self::$column,)*];

            pub(super) fn title(self) -> &'static str {
                [$($title,)*][self as usize]
            }

            pub(super) fn since(self) -> u64 {
                [$($since,)*][self as usize]
            }
        }
    };
}

columns! {
    /// Columns numbered from 0, which follow the objectives' values.
    List:
    X "x" 1,
    Weight "weight" 1,
    Curvature "curvature" 1,
    Multiplier "multiplier" 2,
    RowMultiplier "row_multiplier" 3,
    BoundMultiplier "bound_multiplier" 3,
    EndX "end_x" 2,
    EndValue "end_value" 2,
    Objective "objective" 2,
}

columns! {
    /// The columns after the lists.
    Field:
    Kind "kind" 1,
    Status "status" 1,
    Iterations "iterations" 1,
    Criticality "criticality" 1,
    ValueEvaluations "value_evaluations" 1,
    JacobianEvaluations "jacobian_evaluations" 1,
    Violation "violation" 2,
    Violated "violated" 2,
    Message "message" 1,
    Harmless "harmless" 2,
    Maximized "maximized" 2,
    OpenEnds "open_ends" 1,
    TimedOut "timed_out" 1,
    ErrorBound "error_bound" 1,
    Rows "rows" 1,
    Format "format" 1,
}

/// Whether these are the titles of a front, if perhaps not all of them.
pub(super) fn is_header(cells: &StringRecord) -> bool {
    let titles: Vec<String> = cells.iter().map(plain).collect();
    let known = Field::ALL.iter().filter(|field| titles.contains(&plain(field.title())));
    2 * known.count() > Field::ALL.len()
}

/// A column's plain title, and the user's name after it, as in `x3: width`.
pub(super) fn title_and_name(cell: &str, version: u64) -> (String, Option<String>) {
    /// The first version with such names.
    const NAMED: u64 = 3;
    let is_numbered = |title: &str| {
        let stem = title.trim_end_matches(|c: char| c.is_ascii_digit());
        stem != title && List::ALL.iter().any(|list| plain(list.title()) == stem)
    };
    match unguarded(cell).split_once(':') {
        Some((title, name)) if version >= NAMED && is_numbered(&plain(title)) => {
            (plain(title), Some(name.strip_prefix(' ').unwrap_or(name).into()))
        }
        _ => (plain(cell), None),
    }
}

/// Where each column is.
pub(super) struct Columns {
    lists: Vec<Vec<usize>>,
    fields: Vec<Option<usize>>,
    /// Those with any other title: the objectives' values, and what a user added.
    pub(super) others: Vec<usize>,
    /// Whether the values come first and the lists next, as they were written.
    pub(super) is_in_place: bool,
}

impl Columns {
    pub(super) fn of(header: &StringRecord, version: u64) -> Checked<Self> {
        let titles: Vec<String> =
            header.iter().map(|cell| title_and_name(cell, version).0).collect();
        // An objective may be named like any other column, so its place speaks first.
        let leading = values_in_place(&titles);
        let mut places: HashMap<&str, Vec<usize>> = HashMap::new();
        for (column, title) in titles.iter().enumerate().skip(leading.unwrap_or(0)) {
            places.entry(title).or_default().push(column);
        }
        let mut take = |title: &str| match places.remove(&*plain(title)).as_deref() {
            Some([a, b, ..]) => {
                Err(format!("columns {} and {} are both titled {title:?}", a + 1, b + 1))
            }
            found => Ok(found.map(|columns| columns[0])),
        };
        let (mut lists, mut fields) = (Vec::new(), Vec::new());
        for list in List::ALL {
            let mut columns = Vec::new();
            while version >= list.since()
                && let Some(column) = take(&format!("{}{}", list.title(), columns.len()))?
            {
                columns.push(column);
            }
            lists.push(columns);
        }
        for field in Field::ALL {
            fields.push(match version >= field.since() {
                true => Some(take(field.title())?.ok_or_else(|| missing(field.title()))?),
                false => None,
            });
        }
        let mut others: Vec<usize> = places.into_values().flatten().collect();
        others.extend(0..leading.unwrap_or(0));
        others.sort_unstable();
        let columns = Self { lists, fields, others, is_in_place: leading.is_some() };
        columns.check_objectives(version).map(|()| columns)
    }

    fn check_objectives(&self, version: u64) -> Checked<()> {
        let lists = [List::Weight, List::Curvature, List::Objective];
        let lists = || lists.into_iter().filter(|list| version >= list.since());
        let m = lists().map(|list| self.list(list).len()).fold(1, usize::max);
        match lists().find(|&list| self.list(list).len() < m) {
            Some(list) => Err(missing(&format!("{}{}", list.title(), self.list(list).len()))),
            None => Ok(()),
        }
    }

    pub(super) fn list(&self, list: List) -> &[usize] {
        &self.lists[list as usize]
    }

    /// `None` if the file's version has no such column.
    pub(super) fn field(&self, field: Field) -> Option<usize> {
        self.fields[field as usize]
    }
}

pub(super) fn missing(title: &str) -> String {
    format!("no column is titled {title:?}")
}

/// The number of objectives, if as many columns come before x, the weights and the curvatures.
fn values_in_place(titles: &[String]) -> Option<usize> {
    let first =
        |list: List| titles.iter().rposition(|title| *title == format!("{}0", list.title()));
    let (weights, curvatures) = (first(List::Weight)?, first(List::Curvature)?);
    let m = curvatures.checked_sub(weights).filter(|&m| 0 < m && m <= weights)?;
    let is_run = |list: List, titles: &[String]| {
        titles.iter().enumerate().all(|(k, title)| *title == format!("{}{k}", list.title()))
    };
    let is_whole =
        is_run(List::X, &titles[m..weights]) && is_run(List::Weight, &titles[weights..curvatures]);
    let has_all_x = m < weights || first(List::X).is_none_or(|column| column < m);
    (is_whole && has_all_x).then_some(m)
}
