//! Gathers the linear constraints among some parts.

use super::part::Part;
use crate::error::Result;
use crate::penalty::LinearRows;
use crate::penalty::operators::Atom;

pub(super) fn is_linear(part: &Part) -> bool {
    matches!(part.atom(), Some(Atom::Linear(_) | Atom::Flat(_)))
}

pub(super) fn gather(parts: &[&Part]) -> Result<LinearRows> {
    let mut rows = LinearRows::default();
    for part in parts {
        match part.atom() {
            Some(Atom::Linear(linear)) => {
                let entries = part.block.iter().enumerate().map(|(k, j)| (j, linear.normal.at(k)));
                rows.push(entries, linear.level, linear.is_equation)?;
            }
            Some(Atom::Flat(flat)) => rows.append(&flat.rows, |k| part.block.at(k))?,
            _ => {}
        }
    }
    Ok(rows)
}
