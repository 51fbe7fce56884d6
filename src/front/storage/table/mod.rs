//! A front as one rectangular CSV table: the columns, and the spelling of text in them.
//!
//! What belongs to the whole front is repeated in every row, so the rows may be put in any order.

mod columns;
mod objectives;
mod read;
mod sheet;
mod write;

use crate::solver::Status;

const POINT: &str = "point";
const FAILURE: &str = "failure";
/// The kind of the one row of a front that has neither points nor failures.
const EMPTY: &str = "empty";

/// A title or a word without its case, spaces and punctuation, which people and programs change.
fn plain(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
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

/// Text that starts with a space or a quote was guarded. So a space before the cell is padding,
/// and quotes after it are ones that the padding hid from the parser.
fn unguarded(cell: &str) -> String {
    let cell = cell.trim_start();
    let quoted = cell.strip_prefix('"').and_then(|rest| rest.trim_end().strip_suffix('"'));
    let text = quoted.map_or(cell.into(), |text| text.replace("\"\"", "\""));
    text.strip_prefix('\'').unwrap_or(&text).into()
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
            let name = plain(name);
            [$(Status::$status),*].into_iter().find(|&s| status_name(s).eq_ignore_ascii_case(&name))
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
