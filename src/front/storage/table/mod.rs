//! A front as one rectangular CSV table: the columns, and the spelling of text in them.
//!
//! What belongs to the whole front is repeated in every row, so the rows may be put in any order.

mod read;
mod write;

use crate::front::Front;
use crate::solver::Status;

/// The columns after the values, x, the weights and the curvatures.
const LAST_COLUMNS: [&str; 12] = [
    "kind",
    "status",
    "iterations",
    "criticality",
    "value_evaluations",
    "jacobian_evaluations",
    "message",
    "open_ends",
    "timed_out",
    "error_bound",
    "rows",
    "format",
];

const POINT: &str = "point";
const FAILURE: &str = "failure";
/// The kind of the one row of a front that has neither points nor failures.
const EMPTY: &str = "empty";

/// The number of columns for x. A failed start may have had any length.
fn x_columns(front: &Front) -> usize {
    let points = front.solutions.iter().map(|solution| solution.x.len());
    points.chain(front.failures.iter().map(|failure| failure.start.len())).max().unwrap_or(0)
}

/// The titles after the names of the `m` objectives.
fn titles(m: usize, x_columns: usize) -> impl Iterator<Item = String> {
    let numbered = |stem: &'static str, count| (0..count).map(move |k| format!("{stem}{k}"));
    let lists = numbered("x", x_columns).chain(numbered("weight", m));
    lists.chain(numbered("curvature", m)).chain(LAST_COLUMNS.map(String::from))
}

/// Puts an apostrophe before text that a spreadsheet might take for a formula or a number.
fn guarded(text: &str) -> String {
    let is_risky = |first: char| {
        "'\"=+-@.＝＋－＠\u{feff}".contains(first)
            || first.is_ascii_digit()
            || first.is_whitespace()
            || first.is_control()
    };
    if text.starts_with(is_risky) { format!("'{text}") } else { text.into() }
}

/// Text that starts with a space was guarded, so a space before the cell is only padding.
fn unguarded(cell: &str) -> String {
    let cell = cell.trim_start();
    cell.strip_prefix('\'').unwrap_or(cell).into()
}

/// Spells each status both ways from one list, which the compiler checks to be whole.
macro_rules! statuses {
    ($($status:ident),*) => {
        fn status_name(status: Status) -> &'static str {
            match status {
                $(Status::$status => stringify!($status),)*
            }
        }

        fn status_named(name: &str) -> Option<Status> {
            match name {
                $(stringify!($status) => Some(Status::$status),)*
                _ => None,
            }
        }
    };
}

statuses!(
    Converged,
    IterationLimit,
    TimeLimit,
    Stopped,
    StepSearchFailed,
    Unbounded,
    InexactProx,
    Stalled,
    Infeasible
);
