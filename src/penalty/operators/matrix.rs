//! What the operators with a matrix share.

use faer::MatRef;

use crate::error::{Error, Result};
use crate::kernels::{largest, power_of_two_below};

pub(super) fn check_entries(what: &'static str, matrix: MatRef<f64>) -> Result<()> {
    for (column, entries) in matrix.col_iter().enumerate() {
        if let Some(row) = entries.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::NonFinitePoint { what, row, column, value: entries[row] });
        }
    }
    Ok(())
}

pub(super) fn not_factored(what: &'static str) -> Error {
    Error::NotConverged { what, reason: "the matrix could not be factored".into() }
}

/// Copies x to `scaled`, in a unit near its largest entry so that no square overflows.
///
/// Returns the unit, or `None` if x is not finite.
pub(super) fn normalize(x: &[f64], scaled: &mut [f64]) -> Option<f64> {
    let unit = power_of_two_below(largest(x));
    scaled.iter_mut().zip(x).for_each(|(scaled, x)| *scaled = x / unit);
    x.iter().all(|x| x.is_finite()).then_some(unit)
}
